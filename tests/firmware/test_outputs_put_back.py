"""A verb that moves the outputs for a moment puts them back, or says that it could not."""

import itertools
import json
from unittest import mock

import pytest

from gammaprog.cli import run
from gammaprog.sim import Simulator
from gammaprog.sim.i2c import Fault
from support.rigs import CHIPS, SimRig, curve_for, pairs

LOOKING = ["stored", "status", "pins", "probe registers", "check out1=1023", "acquire out2"]
BUILDS = [{}, {"pointers": "any"}, {"last_nack": "lost"}, {"acquire": "ignored"}]
MOST_TRANSFERS_TO_PUT_BACK = 9  # only a fault in one of these may leave the outputs moved
SAYS_SO = "The outputs could not be put back."


def showing_a_curve(rig, chip, **build):
    """With one more code staged, which the next latch must show."""
    panel = rig.seat(chip, **build)
    rig.ok(f"chip {chip} force" + (" eeprom=24c04" if panel.eeprom else ""))
    rig.ok(f"set {pairs(curve_for(panel))} latch")
    rig.ok("set out3=11")
    return panel


def held(panel):
    return panel.outputs, [list(bank) for bank in panel.chip.registers]


@pytest.mark.parametrize(
    ("chip", "line"),
    [
        *((chip, line) for chip in ("buf20820", "buf08821a", "buf12840") for line in LOOKING),
        *(("buf08821a", f"{line} bank=1") for line in ("stored", "readback", "check out1=1")),
        ("buf08821a", "bank 1"),
        ("buf20820", "acquire"),
        ("buf20820", "verify out1=0"),
    ],
)
def test_after_a_failure_in_any_transfer(chip, line):
    clean = SimRig()
    showing_a_curve(clean, chip).transfers.clear()
    clean.ok(line)
    failures = admitted = 0
    for index in range(len(clean.panel.transfers)):
        rig = SimRig()
        panel = showing_a_curve(rig, chip)
        before = held(panel)
        rig.hardware.fault = Fault("address_nack", index)
        reply = rig.ask(line)
        if SAYS_SO in reply:
            assert "outputs=moved" in reply
            admitted += 1
        elif reply.startswith("err") and not is_after_a_whole_acquire(line, panel):
            assert held(panel) == before, (index, reply)
        failures += reply.startswith("err")
    assert admitted <= MOST_TRANSFERS_TO_PUT_BACK and admitted < failures


def is_after_a_whole_acquire(line, panel):
    """`verify` is meant to leave the stored curve on the outputs."""
    return line.startswith("verify") and panel.outputs == panel.stored()


def test_a_refusal_in_the_other_bank_keeps_what_is_staged(pico_line):
    panel = showing_a_curve(pico_line, "buf08821a", vs=5)
    before = held(panel)
    pico_line.refuses("check out1=1 bank=1", "supply")
    assert held(panel) == before


def test_a_panel_that_is_pulled_cannot_be_put_back(sim):
    showing_a_curve(sim, "buf20820")
    sim.hardware.fault = Fault("pulled", after=13)
    sim.refuses("stored", "nochip", SAYS_SO)


def test_under_another_chips_name(pico_line):
    panel = pico_line.seat("buf20820")
    pico_line.ok(f"set {pairs(curve_for(panel))} latch")
    pico_line.ok("chip buf08821b force")
    pico_line.refuses("status", "bus")
    assert panel.outputs == curve_for(panel)


def test_what_is_staged_under_another_chips_name_still_waits_for_its_latch(sim):
    panel = sim.seat("buf20820")
    for line in (f"set {pairs(curve_for(panel))} latch", "chip buf08821a force", "set out3=11"):
        sim.ok(line)
    before = held(panel)
    sim.ok("stored")
    assert held(panel) == before


def test_a_forced_part_with_fewer_channels_than_its_name(sim):
    panel = sim.seat("buf08821a", sibling="buf16821")
    for line in ("chip buf08821a force", f"set {pairs(curve_for(panel))} latch"):
        sim.ok(line)
    sim.ok("chip buf20820 force")
    sim.ok("stored")
    assert panel.outputs == curve_for(panel)


def test_a_bank_that_is_named_under_another_chips_name(sim):
    panel = sim.seat("buf12840")
    sim.ok(f"set {pairs(curve_for(panel))} latch")
    sim.ok("chip buf08821a force")
    before = held(panel)
    sim.refuses("stored bank=0", "verify", "BKSEL")
    assert held(panel) == before


def test_a_forced_part_that_does_not_take_a_code_back_is_reported(sim):
    panel = showing_a_curve(sim, "buf20820")
    sim.ok("chip buf08821a force")
    put = panel.chip.put
    panel.chip.put = lambda word: None if panel.chip.pointer == 12 else put(word)
    sim.refuses("stored", "verify", SAYS_SO)


def test_a_forced_part_is_not_refused_for_pointers_that_read_as_noise(sim):
    panel, noise = showing_a_curve(sim, "buf20820", last_nack="lost"), itertools.count()
    get = panel.chip.get
    panel.chip.get = lambda: next(noise) if panel.transfers[-2] == "74 w 1a nack P" else get()
    sim.ok("stored")
    assert next(noise) > 1


@pytest.mark.parametrize("name", ["buf20820", "buf08821b"])
def test_acquire_of_one_channel_moves_no_other_in_a_forced_part(sim, name):
    panel = sim.seat("buf20820", pointers="any")
    curve = curve_for(panel) | {"vcom1": 100}
    sim.ok("chip buf20820 force")
    sim.ok(f"set {pairs(curve)} latch")
    sim.ok(f"chip {name} force")
    sim.ok("acquire out1")
    assert panel.outputs == curve | {"out1": 0}


def test_the_write_disable_register_is_never_written_back(sim):
    panel = showing_a_curve(sim, "buf20820")
    panel.chip.lock_register = True  # which an acquire will clear
    sim.ok("chip buf08821a force")
    sim.ask("stored")
    assert not [each for each in panel.transfers if each.startswith("74 w 14 8")]


def surveyed(simulator, name, capsys):
    open_sim = Simulator.from_url
    with mock.patch.object(
        Simulator, "from_url", lambda url: simulator if url.endswith("ours") else open_sim(url)
    ):
        run(["--json", "--port", "sim://ours", "survey", "--chip", name, "--force"])
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("build", BUILDS, ids=str)
@pytest.mark.parametrize("chip", CHIPS)
def test_a_survey_under_any_name(capsys, chip, build):
    for name in CHIPS:
        rig = SimRig()
        panel = showing_a_curve(rig, chip, **build)
        rig.ok("latch")
        before = held(panel)
        assert not surveyed(rig.simulator, name, capsys).get("warnings"), name
        assert (held(panel), panel.stores) == (before, []), name


def test_a_survey_warns_if_it_could_not_put_them_back(capsys):
    rig = SimRig()
    panel = showing_a_curve(rig, "buf20820")
    put = panel.chip.put
    panel.chip.put = lambda word: None if panel.chip.pointer == 12 else put(word)
    assert SAYS_SO in surveyed(rig.simulator, "buf08821a", capsys)["warnings"][0]
