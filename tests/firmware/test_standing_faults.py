"""Faults that stay: each gets its own error, and costs as little as it can."""

import itertools

import pytest

from gammaprog.sim.i2c import Fault
from support.rigs import SimRig, curve_for, token

EDID_HEADER = bytes.fromhex("00ffffffffffff00")


@pytest.mark.parametrize(
    ("chip", "good", "bad"),
    [("buf20820", [9, 18], [0, 8.0, 19]), ("buf08821a", [9.5, 20], [0, 8.5, 21])],
)
def test_sensed_supply(sim, chip, good, bad):
    for vs in bad:
        panel = sim.seat(chip, vs=vs)
        sim.refuses(sim.burn_line({"out1": 900}), "supply", f"V_S is {vs:.2f} V")
        sim.refuses("check out1=900", "supply")
        assert panel.stores == []
    for vs in good:
        sim.seat(chip, vs=vs)
        assert sim.burn({"out1": 900})["supply"] == "ok"


def test_sensed_logic_supply(sim):
    panel = sim.ready("buf12840", vsd=1.5)
    sim.refuses(sim.burn_line({"out1": 900}), "supply", "V_SD")
    panel.vsd, panel.vs = 3.3, 0
    sim.burn({"out1": 900})
    assert panel.stored()["out1"] == 900


@pytest.mark.parametrize("chip", ["buf20820", "buf08821a", "buf08821b"])
@pytest.mark.parametrize("vs", [0, 7, 21])
def test_unsensed_supply_spends_one_word(chip, vs):
    rig = SimRig("pico")
    panel = rig.seat(chip, vs=vs)
    assert "Check V_S" in rig.refuses(rig.burn_line(curve_for(panel)), "verify", "written=1")
    assert len(panel.stores) == 1
    panel.vs = 15
    rig.burn(curve_for(panel))
    assert panel.stored() == curve_for(panel)


@pytest.mark.parametrize(("board", "code"), [("pico", "verify"), ("pico_line", "supply")])
def test_a_lock_without_supply_is_not_ok(board, code):
    rig = SimRig(board)
    panel = rig.seat("buf20820", vs=0)
    panel.chip.otp[0] = 900
    rig.refuses(rig.lock_line(), code, "V_S")
    assert rig.ok("status")["locked"] == "0"


@pytest.mark.parametrize("chip", ["buf20820", "buf08821a"])
def test_a_dead_cell_stops_the_burn_there(sim, chip):
    panel = sim.seat(chip)
    panel.dead.add("out3")
    sim.refuses(sim.burn_line(curve_for(panel)), "verify", "channels=out3 written=3")
    assert [store.place for store in panel.stores] == ["out1", "out2", "out3"]


def test_a_dead_eeprom_byte(sim):
    panel = sim.ready("buf12840")
    panel.dead.add(9)
    sim.refuses(sim.burn_line(curve_for(panel)), "verify", "faulty")
    assert max(store.place for store in panel.stores) < 16


def test_a_word_disturbed_by_a_later_store_fails_the_burn(sim):
    panel = sim.seat("buf20820")
    record = panel.record

    def disturbing(store, supply):
        if store.place == "out2":
            panel.chip.otp[7] = 4
        return record(store, supply)

    panel.record = disturbing
    sim.refuses(sim.burn_line({"out1": 900, "out2": 800}), "verify", "out8 loads 4")


def test_a_locked_chip_that_is_right_passes(sim):
    panel = sim.seat("buf20820")
    sim.burn({"out1": 900})
    sim.ok(sim.lock_line())
    sim.ok(sim.lock_line())
    assert sim.burn({"out1": 900})["written"] == "0"
    assert len(panel.stores) == 2


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize(
    "line", ["verify out1=512 bank=1", "stored bank=0", "readback bank=1", "bank 1"]
)
def test_strapped_bksel_never_passes_one_bank_for_the_other(sim, level, line):
    sim.seat("buf08821a", bksel=level)
    sim.refuses(line, "verify", "BKSEL")
    assert sim.ok("bank") == {"bank": "0"}


def test_ld_strapped_low(sim):
    panel = sim.seat("buf20820", ld=0)
    sim.refuses("set out1=900", "verify", "LD is held low")
    sim.refuses("queue" + " 5" * 20, "verify", "LD is held low")
    sim.burn(curve_for(panel))
    assert panel.stored() == curve_for(panel)


def test_ld_strapped_low_is_normal_where_ld_is_not_wired():
    rig = SimRig("pico")
    panel = rig.seat("buf20820", ld=0)
    rig.ok("set out1=900")
    rig.ok("check out1=1")
    assert panel.outputs["out1"] == 900


def test_en_low(sim):
    panel = sim.ready("buf12840", en=0)
    sim.ok("set out0=900 latch")
    before = panel.outputs
    sim.refuses(sim.burn_line({"out0": 900}), "verify", "EN is high")
    assert (panel.stores, panel.outputs) == ([], before)
    sim.refuses("verify out0=900", "verify", "EN is high")


def test_no_eeprom(sim):
    sim.seat("buf12840", eeprom="none")
    sim.refuses("acquire", "nochip", "No EEPROM")


@pytest.mark.parametrize("part", ["24c04", "24c64"])
@pytest.mark.parametrize(("protect", "code"), [("ignore", "verify"), ("refuse", "locked")])
def test_write_protected(sim, part, protect, code):
    panel = sim.ready("buf12840", eeprom=part, wp=1, protect=protect)
    assert "WP" in sim.refuses(sim.burn_line(curve_for(panel)), code, "written=0")
    assert panel.stores == []


def test_wp_is_low_only_while_writing(sim):
    panel = sim.ready("buf12840")
    sim.burn({"out0": 1})
    panel.eeprom.hangs = True
    sim.refuses(sim.burn_line({"out0": 2}), "bus", "still busy")
    assert panel.pin("wp") == 1


@pytest.mark.parametrize("used", [False, True])
@pytest.mark.parametrize(
    ("fitted", "named", "layout"),
    [
        ("24c04", "24c64", "low"),
        ("24c64", "24c04", "low"),
        ("24c16", "24c32", "high"),
        ("24c64", "24c04", "high"),
    ],
)
def test_the_wrong_address_width_changes_no_byte(sim, used, fitted, named, layout):
    panel = sim.ready("buf12840", eeprom=fitted, layout=layout)
    if used:
        sim.burn(curve_for(panel, 1))
    before = bytes(panel.eeprom.memory)
    sim.ok(f"chip buf12840 eeprom={named} layout={layout}")
    reply = sim.ask(sim.burn_line(curve_for(panel)))
    assert reply.startswith("err") and "written=0" in reply and named in reply
    assert panel.eeprom.memory == before


def test_a_smaller_page_than_named_does_no_harm(sim):
    panel = sim.seat("buf12840", eeprom="24c02")
    sim.ok("chip buf12840 eeprom=24c16")
    sim.burn(curve_for(panel))
    assert (panel.stored(), panel.violations) == (curve_for(panel), [])


def test_the_wrong_layout(sim):
    panel = sim.ready("buf12840", layout="high")
    sim.burn(curve_for(panel, 1))
    panel.stores.clear()
    sim.ok("chip buf12840 eeprom=24c04 layout=low")
    sim.refuses(sim.burn_line(curve_for(panel)), "wrongchip", "EA1")
    assert panel.stores == []
    sim.seat("buf12840", layout="high")  # blank, where it shows only afterwards
    sim.refuses(sim.burn_line(curve_for(panel)), "verify", "layout=")


@pytest.mark.parametrize(
    ("layout", "extensions", "bank", "safe"),
    [
        ("low", 0, 0, False),
        ("low", 0, 1, False),
        ("high", 1, 0, True),
        ("high", 2, 0, False),
        ("high", 2, 1, True),
    ],
)
def test_an_edid_is_protected(sim, layout, extensions, bank, safe):
    panel = sim.ready("buf12840", layout=layout)
    panel.eeprom.memory[:8], panel.eeprom.memory[126] = EDID_HEADER, extensions
    reply = sim.ask(sim.burn_line(curve_for(panel), bank))
    assert reply.startswith("ok" if safe else "err protected")
    assert bool(panel.stores) == safe


@pytest.mark.parametrize(
    ("chip", "cut", "byte"), [("buf08821a", "74 w 00 42 ff P", 2), ("buf12840", "50 w 18", 1)]
)
def test_recovery_gives_no_clocks_to_what_could_become_a_store(chip, cut, byte):
    def burn(fault):
        rig = SimRig("pico")
        panel = rig.ready(chip)
        panel.transfers.clear()
        rig.hardware.fault = fault
        return rig, rig.ask(rig.burn_line({panel.chip.CHANNELS[0]: 0x2FF}))

    index = list(burn(None)[0].panel.transfers).index(cut)
    rig, reply = burn(Fault("sda_low", index, byte))
    assert reply.startswith("err bus")
    for _ in range(10):
        rig.refuses("readback", "bus", "SDA is stuck low")
    assert (rig.wires.clocks, rig.panel.stores) == (0, [])


def test_a_defect_is_an_error_and_not_the_end(sim):
    sim.seat("buf20820")
    sim.hardware.millivolts = lambda rail: 1 // 0
    sim.refuses(sim.burn_line({"out1": 1}), "internal", "written=0")
    assert sim.codes("readback out1") == {"out1": 0}


def test_bksel_is_proved_for_a_bank_that_was_chosen_earlier(sim):
    sim.seat("buf08821a")
    sim.ok("bank 1")
    panel = sim.seat("buf08821a", bksel=0)
    confirm = token("buf08821a", "bank=1 out1=900")
    sim.refuses(f"burn out1=900 confirm={confirm}", "verify", "BKSEL")
    assert panel.stores == []


def test_bksel_that_opens_during_a_burn_is_no_ok(sim):
    panel = sim.seat("buf08821a")
    point = panel.chip.point

    def open_at_the_acquire(byte):
        if byte == 0x80:
            panel.straps["bksel"] = 0
        return point(byte)

    panel.chip.point = open_at_the_acquire
    sim.refuses(sim.burn_line({"out1": 900}, bank=1), "verify", "BKSEL")


@pytest.mark.parametrize("chip", ["buf20820", "buf08821a"])
@pytest.mark.parametrize("verb", ["burn", "verify"])
@pytest.mark.parametrize("unheard", [0, 1])
def test_an_unheard_acquire_does_not_pass_registers_for_memory(sim, chip, verb, unheard):
    panel = sim.seat(chip)
    sim.ok("set out1=900 latch")
    point, count = panel.chip.point, itertools.count()
    panel.chip.point = lambda byte: point(0 if byte == 0x80 and next(count) == unheard else byte)
    reply = sim.ask(sim.burn_line({"out1": 900}) if verb == "burn" else "verify out1=900")
    assert reply.startswith("ok") == (panel.stored()["out1"] == 900)


def test_ld_open(sim):
    sim.seat("buf20820", ld=1)
    sim.ok("set out1=900")
    sim.refuses("latch", "verify", "LD wire")
    sim.refuses("queue" + " 5" * 20, "verify", "LD wire")
