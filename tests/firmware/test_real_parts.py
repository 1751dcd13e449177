"""Chips, buses and buttons that do not behave as the datasheets' main readings say."""

import json

import pytest

import lint_firmware
from support.process import gammaprog
from support.rigs import CHIPS, ROOT, SimRig, curve_for, pairs

ON_CHIP = ["buf20820", "buf08821a", "buf08821b"]
SIBLINGS = [
    ("buf20820", "buf16820"),
    ("buf20820", "buf20800"),
    ("buf08821a", "buf16821"),
    ("buf08821a", "buf22821"),
    ("buf08821b", "buf08832"),
]


@pytest.mark.parametrize("chip", ON_CHIP)
def test_registers_never_pass_for_memory_when_an_acquire_does_nothing(sim, chip):
    panel = sim.seat(chip, acquire="ignored")
    curve = curve_for(panel)
    sim.ok(f"set {pairs(curve)} latch")
    lines = [sim.burn_line(curve), sim.burn_line({"out1": 1023}), f"verify {pairs(curve)}"]
    lines += ["check out1=1", "stored", "acquire", "acquire out2"]
    for line in lines + [sim.lock_line()] * (chip == "buf20820"):
        sim.refuses(line, "verify", "loads nothing")
        assert (panel.stores, panel.outputs) == ([], curve)


def test_an_acquire_that_does_nothing_on_the_dongle_itself(pico):
    pico.seat("buf08821a", acquire="ignored")
    pico.ok("set out1=900 latch")
    pico.refuses("verify out1=900", "verify", "loads nothing")


@pytest.mark.parametrize("locking", [False, True])
def test_a_supply_that_fails_at_the_store_is_no_ok(sim, locking):
    panel = sim.seat("buf20820")
    panel.chip.otp[5] = 7

    def brown_out(store, supply):
        panel.build["acquire"] = "ignored"
        return False

    panel.record = brown_out
    sim.refuses(sim.lock_line() if locking else sim.burn_line({"out1": 900}), "verify", "V_S")


def test_a_lock_that_stops_volatile_writes_too_still_verifies(sim):
    panel = sim.seat("buf20820", locks="all")
    sim.burn({"out1": 900})
    assert sim.ok(sim.lock_line()) == {"locked": "1"}
    sim.ok("verify out1=900")
    sim.refuses("verify out1=901", "verify", "loads 900")
    assert panel.violations == []


def test_registers_that_keep_nothing_prove_nothing(sim):
    panel = sim.seat("buf08821a")
    panel.chip.put = lambda word: None
    sim.refuses("verify out1=512", "verify", "does not keep")


@pytest.mark.parametrize("quirk", [{"pointers": "any"}, {"last_nack": "lost"}])
@pytest.mark.parametrize("chip", CHIPS)
def test_force_burns_a_part_that_seems_to_take_any_pointer(sim, chip, quirk):
    panel = sim.seat(chip, **quirk)
    sim.ok(f"chip {chip} force" + " eeprom=24c04" * (chip == "buf12840"))
    sim.burn(curve_for(panel))
    assert (panel.stored(), panel.violations) == (curve_for(panel), [])
    other = sim.seat("buf20820" if "buf08821" in chip else "buf08821a")
    sim.refuses("check out1=1", "wrongchip")
    assert other.stores == []


def test_a_first_dac_that_looks_like_a_die_id_is_not_one(sim):
    panel = sim.seat("buf20820", pointers="any")
    panel.chip.with_noise = lambda code: 0x2000 | code
    sim.ok("chip buf20820 force")
    sim.burn({"out1": 0x275})
    sim.ok("chip buf20820 force")


@pytest.mark.parametrize(("chip", "sibling"), SIBLINGS)
def test_a_sibling_is_named_and_never_stored_in(sim, chip, sibling):
    sim.seat(chip)
    sim.ok(f"chip {chip}")
    panel = sim.seat(chip, sibling=sibling)
    burn = sim.burn_line(curve_for(panel))
    for line in (burn, "chip", f"chip {chip}"):
        sim.refuses(line, "wrongchip", sibling)
    sim.ok(f"chip {chip} force")
    sim.ok("set out1=5 latch")
    for line in [burn, "check out1=1"] + [sim.lock_line()] * (chip == "buf20820"):
        sim.refuses(line, "wrongchip", sibling)
    assert (panel.stores, panel.outputs["out1"]) == ([], 5)


@pytest.mark.parametrize(
    ("chip", "rails"),
    [
        ("buf20820", {"vsd": 1.95}),
        ("buf08821a", {"vsd": 5.6}),
        ("buf12840", {"vsd": 1.95}),
    ],
)
def test_a_rail_inside_the_adcs_allowance_is_marginal(sim, chip, rails):
    sim.ready(chip, **rails)
    assert sim.ok("check out1=900")["supply"] == sim.burn({"out1": 900})["supply"] == "marginal"
    if chip == "buf20820":
        assert sim.ok(sim.lock_line())["supply"] == "marginal"


@pytest.mark.parametrize("vs", [8.25, 18.3])
def test_a_burn_that_fails_on_a_marginal_supply_says_so(sim, vs):
    sim.seat("buf20820", vs=vs)  # at which the model's cells do not take
    assert sim.ok("check out1=900")["supply"] == "marginal"
    sim.refuses(sim.burn_line({"out1": 900}), "verify", "supply=marginal written=1")


@pytest.mark.parametrize("high_us", [5, 25, 100])
def test_a_button_that_bounces_on_release_is_one_press(emulated_line, high_us):
    rig = emulated_line
    rig.ok("button")
    for level, us in ((0, 15_000), (1, high_us), (0, 500), (1, 2000)):
        rig.pico.set_input("button", level)
        rig.wait(us / 1000)
    assert [rig.ok("button")["pressed"] for _ in range(2)] == ["1", "0"]


@pytest.mark.parametrize("sda_low", ["timeout", "eio"])
@pytest.mark.parametrize(("line", "other"), [("SDA", "SCL"), ("SCL", "SDA")])
def test_the_line_that_is_held_is_the_one_named(sim, sda_low, line, other):
    sim.seat("buf08821a", sda_low=sda_low)
    sim.ok("readback")
    sim.wires.shorted.add(line.lower())
    for _ in range(2):
        assert other not in sim.refuses("readback", "bus", line)


def test_an_unpowered_panel_that_drags_the_bus_down(rig):
    panel = rig.seat("buf08821a", pullups="panel")
    rig.ok("readback")
    panel.power_off()
    for _ in range(2):
        rig.refuses("readback", "bus", '"The panel may be unpowered')
    panel.power_cycle()
    assert rig.codes("readback vcom") == {"vcom": 512}


@pytest.mark.parametrize("chip", CHIPS)
def test_probe_sends_no_word_and_no_acquire(chip):
    rig = SimRig()
    panel = rig.seat(chip, addr=0x75, pointers="any")
    rig.ok("probe")
    sent = [each.removesuffix(" P").split()[2:] for each in panel.transfers if "75 w" in each]
    assert {len(each) for each in sent} == {1}
    pointers = {int(each[0], 16) for each in sent}
    # Detection needs 0x3D. The rest from 0x20 up are for a chip that has shown its die ID.
    assert pointers == {*range(0x40 if "buf08821" in chip else 0x20), 0x3D}


def test_the_lint_finds_super_in_a_classmethod(tmp_path):
    (tmp_path / "chip.py").write_text("class A:\n @classmethod\n def f(cls):\n  super().f()\n")
    assert "chip.py:4" in next(lint_firmware.faults(tmp_path))
    assert list(lint_firmware.faults(ROOT / "firmware")) == []


@pytest.mark.parametrize("chip", CHIPS)
def test_the_command_burns_each_chip_on_the_emulator(emulated_line, chip):
    rig = emulated_line
    panel, rig.dirty = rig.seat(chip), True
    curve = pairs(curve_for(panel)).split() + ["--eeprom", "24c04"] * (chip == "buf12840")
    with rig.pico.on_a_pty() as port:
        done = gammaprog("--port", port, "--timeout", 120, "--json", "burn", *curve, "--yes")
    assert json.loads(done.stdout)["supply"] == "ok", done
    assert (panel.stored(), panel.violations) == (curve_for(panel), [])
