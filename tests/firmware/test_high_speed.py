"""No word goes out at high speed until reads have shown that the bus carries it."""

import pytest

from gammaprog.sim.i2c import Fault
from support.rigs import SimRig

MASTER_CODE = "04 w nack"
WRITERS = ["set out1=5 latch", "set out1=5", "latch", "show 0", "show 0 sync", "play 0"]
WRITERS += ["queue 1 2 3 4 5 6 7 8 9"]


def words_sent(panel):
    """The transfers that have more than an address and a pointer."""
    return [each for each in panel.transfers if " w " in each and len(each.split()) > 4]


def test_weak_pull_ups_are_named_and_the_speed_stays(rig):
    panel = rig.seat("buf08821a", rise="slow")
    rig.ok("speed 100")
    rig.refuses("speed 3400", "bus", "pull-ups")
    assert rig.ok("speed") == {"khz": "100"} and words_sent(panel) == []
    rig.ok("set out1=5 latch")


@pytest.mark.parametrize("line", WRITERS)
@pytest.mark.parametrize("first", ["no panel", "a good panel, then chip", "a good panel, pulled"])
def test_a_panel_that_is_seated_later_is_proved_too(sim, first, line):
    panel = sim.seat("buf08821a")
    sim.ok("chip buf08821a")
    sim.ok("cache 1 2 3 4 5 6 7 8 9 slot=0")
    if first == "no panel":
        panel.power_off()
    sim.ok("speed 3400")
    if first == "a good panel, pulled":
        panel.power_off()
        sim.refuses("readback", "nochip")
    panel = sim.seat("buf08821a", rise="slow")
    if first == "a good panel, then chip":
        sim.ok("chip")
    sim.refuses(line, "bus", "pull-ups")
    assert words_sent(panel) == []


def test_a_proof_from_before_the_chip_was_detected_does_not_count(sim):
    sim.ok("speed 3400")
    panel = sim.seat("buf08821a", rise="slow")
    sim.refuses("set out1=5 latch", "bus", "pull-ups")
    assert words_sent(panel) == []


def test_a_transfer_that_failed_while_playing_voids_the_proof(sim):
    panel = sim.seat("buf08821a")
    for line in ("speed 3400", "cache 1 2 3 4 5 6 7 8 9 slot=0", "play 0"):
        sim.ok(line)
    panel.build["rise"] = "slow"
    sim.wait(40)
    sim.refuses("set out1=5 latch", "bus", "pull-ups")


def test_one_wrong_bit_in_any_high_speed_read_fails_the_proof():
    for read in range(1, 5):  # read 0 is the one at 400 kHz
        rig = SimRig()
        rig.hardware.fault = Fault("flipped_read", after=2 * read + 1, byte=15)
        rig.refuses("speed 3400", "bus", "pull-ups")


def test_a_panel_that_is_pulled_during_the_proof_does_not_blame_the_pull_ups(sim):
    sim.ok("speed 3400")
    sim.ok("chip")
    sim.hardware.fault = Fault("pulled", after=2)
    assert "pull-ups" not in sim.refuses("set out1=5 latch", "nochip")


def test_a_panel_is_proved_once(sim):
    sim.ok("speed 3400")
    sim.ok("readback")
    sim.panel.transfers.clear()
    sim.ok("set out1=5 latch")
    assert list(sim.panel.transfers) == [MASTER_CODE, "74 w 00 80 05 P"]


@pytest.mark.parametrize("khz", [400, 3400])
@pytest.mark.parametrize("line", ["set out1=5 latch", "readback"])
def test_the_request_after_a_lost_clock_frees_sda_and_works(sim, khz, line):
    sim.ok(f"speed {khz}")
    sim.ok("readback")
    sim.hardware.fault = Fault("lost_clock")
    sim.refuses(line, "bus", "refused byte 1")
    assert sim.wires.levels() == (1, 0)
    sim.ok(line)


def test_detection_goes_on_after_a_lost_clock(sim):
    sim.hardware.fault = Fault("lost_clock")
    assert sim.ok("chip")["chip"] == "buf20820"


def test_no_clock_is_given_into_a_store_that_lost_one():
    clean, rig = SimRig(), SimRig()
    clean.burn({"out1": 900})
    store = list(clean.panel.transfers).index("74 w 00 43 84 P")
    rig.hardware.fault = Fault("lost_clock", after=store, byte=1)
    rig.refuses(rig.burn_line({"out1": 900}), "bus", "written=1")
    clocks = rig.wires.clocks
    rig.refuses("readback", "bus", "power-cycle")
    assert rig.wires.clocks == clocks
