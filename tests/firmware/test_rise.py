"""`sense rise`, and what `doctor` makes of it."""

import pytest

from gammaprog.sim.i2c import Fault
from support import protocol_emu
from support.released import old_dongle
from support.rigs import curve_for, pairs


@pytest.mark.parametrize(("scl", "sda"), [(60, 500), (300, 120), (2500, 4000)])
def test_the_rp2040_times_each_line(emulated, scl, sda):
    emulated.seat("buf20820")
    emulated.pico.rise_ns.update(scl=scl, sda=sda)
    reply = emulated.ok("sense rise")
    found = int(reply["scl_rise"]), int(reply["sda_rise"])
    # The emulator drops about a tenth of the PIO's cycles, and the count's step is 32 ns.
    assert found == pytest.approx((scl, sda), rel=0.15, abs=64)


def test_a_line_that_hardly_rises_does_not_hang_the_dongle(emulated):
    emulated.seat("buf20820")
    emulated.ok("readback")
    emulated.pico.rise_ns.update(sda=400_000)
    assert emulated.ok("sense rise")["sda_rise"] == "100000"
    emulated.wait(1)


@pytest.mark.parametrize("khz", [400, 3400])
def test_it_makes_no_start_and_the_bus_works_afterwards(emulated_line, khz):
    rig, panel = emulated_line, emulated_line.seat("buf20820")
    rig.ok(f"speed {khz}")
    rig.ok("readback")
    rig.pico.edges.clear()
    panel.transfers.clear()
    rig.ok("sense rise")
    levels = [(1, 1), *(edge[1:] for edge in rig.pico.edges)]
    assert levels == [(1, 1), (0, 1), (0, 0), (0, 1), (1, 1)] and not panel.transfers
    rig.ok(f"set {pairs(curve_for(panel))} latch")
    assert rig.codes("readback") == curve_for(panel)


@pytest.mark.parametrize("kind", ["timeout", "dongle_reset"])
def test_its_clock_never_completes_a_half_sent_store(sim, kind):
    panel, line = sim.seat("buf20820"), sim.burn_line({"out1": 900})
    sim.ok("chip")
    panel.transfers.clear()
    sim.ok(line)
    store = list(panel.transfers).index("74 w 00 43 84 P")
    panel = sim.seat("buf20820")
    sim.hardware.fault = Fault(kind, store, 2)
    sim.send(line.encode() + b"\n")
    assert panel.transfers[-1] == "74 w 00 43"
    for _ in range(10):
        sim.ok("sense rise")
    assert panel.stores == []


def rise_findings(cli, *arguments, status):
    findings = cli(*arguments, "doctor", "--json", status=status).json["findings"]
    return {each["check"]: each for each in findings if "rise" in each["check"]}


@pytest.mark.parametrize(
    ("ns", "khz", "verdict", "advice"),
    [
        (170, 400, "ok", "allows 300."),
        (290, 400, "note", "too near to be sure"),
        (500, 400, "fail", "pull-ups, such as 2.2 kOhm, or shorter wires, or use --speed 100"),
        (500, 100, "ok", "allows 1000."),
        (2500, 400, "fail", "Even --speed 100 is too fast"),
        (2500, 100, "fail", "pull-ups"),
        (170, 3400, "fail", "1 kOhm"),
    ],
)
def test_the_doctor_judges_it_by_the_speed(cli, ns, khz, verdict, advice):
    port = ["--port", f"sim://buf20820?rise_ns={ns}", "--speed", khz]
    found = rise_findings(cli, *port, status=int(verdict == "fail"))
    assert [each["verdict"] for each in found.values()] == [verdict, verdict]
    assert advice in found["SDA rise"]["detail"]


def test_the_doctor_fails_one_slow_line_on_the_rp2040(emulated, cli):
    emulated.seat("buf20820")
    emulated.dirty, protocol_emu.Serial.pico = True, emulated.pico
    emulated.pico.rise_ns.update(scl=100, sda=500)
    found = rise_findings(cli, "--port", "emu://", "--timeout", 600, status=1)
    assert (found["SCL rise"]["verdict"], found["SDA rise"]["verdict"]) == ("ok", "fail")


def test_an_older_dongle_is_still_examined_and_surveyed(cli, tmp_path):
    with old_dongle(tmp_path / "old", "buf20820", release="0.3.0") as port:
        assert "flash" in rise_findings(cli, "--port", port, status=0)["rise"]["detail"]
        assert "cannot be told with this firmware" in cli("--port", port, "survey").out
