"""A line that calibrates each panel, or trims it with the dongle's sensor."""

import itertools
import json
import time
from dataclasses import replace
from pathlib import Path

import pytest

from gammaprog import LightError
from gammaprog.line import Station
from gammaprog.optics.vcom.trim import Vcom
from gammaprog.sim.i2c import DongleReset
from support.light import lit, optics_on, true_errors, write_recipe
from support.process import gammaprog


@pytest.fixture
def line(records):
    recipe = write_recipe(vcom="trim = [400, 470]")
    with lit(recipe, "seed=5") as (dongle, simulator, _):

        def optics(dongle):
            made = optics_on(simulator, recipe)
            read = made.meter.luminance
            made.meter.luminance = lambda: scan.spoil(read())
            return made

        def scan(serial, vcom=430, rework=None, **edits):
            edited = replace(recipe, **edits)
            station = Station(
                edited, records, station="s", operator="o", optics=optics, rework=rework
            )
            return station.process(dongle, serial, lambda *_: vcom)

        scan.simulator, scan.spoil, scan.greys = simulator, float, recipe.gamma.greys
        yield scan


def test_each_panel_gets_its_own_curve_and_its_readings_are_recorded(line, records):
    panels = [line.simulator.seat() for _ in range(3)]
    for n, panel in enumerate(panels):
        line.simulator.seat(panel)
        assert line(f"SN{n}").outcome == "pass"
    for panel, record in zip(panels, records.each(), strict=True):
        truth = true_errors(panel, line.greys)
        assert record.codes_intended["shown"].items() <= panel.stored().items()
        assert (record.meter, record.meter_serial) == ("simulator", "sim")
        assert record.gamma_error == pytest.approx(max(map(abs, truth.values())), abs=0.8)
        errors = {each["grey"]: each["error"] for each in record.light["after"]["greys"]}
        assert errors == pytest.approx(truth, abs=0.9) and len(record.light["readings"]) > 20
    assert len({str(panel.stored()) for panel in panels}) == 3


def test_a_calibrated_panel_is_known_under_another_serial(line, records):
    first = line.simulator.panel
    assert line("SN1").outcome == "pass"
    assert line("SN2").cause == "same_panel"
    line.simulator.seat().light.choices["backlight"] = "off"
    assert line("SN3").cause == "dark"
    line.simulator.seat(first).power_cycle()
    assert "holds the curve already" in line("SN4").reason


def test_an_interrupted_burn_is_finished_with_the_recorded_codes(line):
    panel = line.simulator.panel
    record = panel.record

    def fifth_fails(store, needs):
        if len(panel.stores) == 5:
            panel.record = record
            raise DongleReset
        return record(store, needs)

    panel.record = fifth_fails
    first = line("SN1")
    assert first.outcome == "interrupted" and len(panel.stores) == 5
    line.spoil = lambda level: level * 0.9 + 0.002
    second = line("SN1", vcom=444, stop_after=3)
    assert (second.outcome, second.codes_intended) == ("pass", first.codes_intended)
    assert second.light["after"]["within"] and panel.violations == []


def test_wrong_light_after_the_burn_never_passes_however_often_it_is_scanned(line):
    panel = line.simulator.panel
    line.spoil = lambda level: level * (1.06 if panel.stores and 50 < level < 100 else 1)
    assert [(each.outcome, each.cause) for each in (line("SN1"), line("SN1"))] == [
        ("fail", "light")
    ] * 2


def test_a_meter_in_trouble_is_no_fault_of_the_panel(line):
    def lost(level):
        if when():
            raise LightError("meter", "It was lost.")
        return level

    panel, line.spoil = line.simulator.panel, lost
    when = lambda: True  # noqa: E731
    assert (line("SN1").verdict, panel.stores) == ("SCAN AGAIN", [])
    when = lambda: panel.stores  # noqa: E731
    assert line("SN1").outcome == "interrupted"
    line.spoil, stores = float, list(panel.stores)
    assert (line("SN1").outcome, panel.stores) == ("pass", stores)


def run(*arguments, scans):
    done = gammaprog("line", "run", "lit.toml", "--json", *arguments, stdin=scans)
    return json.loads(done.stdout)


def test_fixtures_trim_with_their_own_sensors_and_calibrate():
    write_recipe(vcom="trim = [400, 470]\nmax_flicker = 1")
    url = "sim://buf20820?board=pico_light"
    fixtures = [
        f"--fixture=a={url}&id=a&seed=3&best_vcom=421&inversion=line",
        f"--fixture=b={url}&id=b&seed=8&best_vcom=455&pwm_hz=240&lit=900&room=0.1",
    ]
    ran = run(*fixtures, "--meter=dongle", "--patterns=sim", scans="a SN1\nb SN2\n")
    found = {r["serial"]: (r["outcome"], r["vcom"], r["vcom_method"]) for r in ran["records"]}
    assert found == {"SN1": ("pass", 421, "sensor"), "SN2": ("pass", 455, "sensor")}
    assert [r["flicker"] for r in ran["records"]] == pytest.approx([0.5, 0.5], abs=0.12)


def test_too_much_flicker_fails_before_anything_is_burned():
    write_recipe(vcom="trim = [400, 470]\nmax_flicker = 0.3")
    port = "--port=sim://buf20820?board=pico_light&state=p.json"
    (record,) = run(port, "--meter=dongle", scans="SN1\n")["records"]
    assert (record["outcome"], record["cause"], record["codes_intended"]) == (
        "fail",
        "flicker",
        None,
    )
    assert record["flicker"] == pytest.approx(0.5, abs=0.12)
    assert not any(json.loads(gammaprog(port, "stored", "--json").stdout)["codes"].values())


def test_one_probe_cannot_serve_two_fixtures():
    write_recipe()
    two = ["--fixture=a=sim://buf20820", "--fixture=b=sim://buf20820"]
    assert "one panel" in run(*two, "--meter=ca410:loop://", scans="")["message"]
    assert not Path("records.sqlite").exists()


def test_the_openhtf_plug(monkeypatch):
    pytest.importorskip("openhtf")
    from gammaprog.line.htf import GammaprogPlug
    from gammaprog.sim import simulator_of

    recipe = write_recipe()
    monkeypatch.setenv("GAMMAPROG_PORT", "sim://buf20820?seed=5")
    plug = GammaprogPlug()
    simulator = simulator_of(plug.dongle)
    assert plug.calibrate("lit.toml", optics_on(simulator, recipe)).within
    plug.verify("lit.toml")
    plug.tearDown()
    assert simulator.panel.stored()["out8"] != recipe.banks[None]["out8"]


def test_a_rework_measures_a_one_time_chip_again(line):
    assert line("SN1").outcome == "pass"
    time.sleep(0.01)  # a rework admits what passed before it began
    stores, again = list(line.simulator.panel.stores), line("SN1", rework="label")
    assert (again.outcome, again.written, line.simulator.panel.stores) == ("pass", 0, stores)
    assert again.light["after"]["within"]


def test_a_panel_that_is_swapped_during_its_calibration_is_not_burned(line):
    def swap(level):
        if next(count) == at:
            line.simulator.seat()
        return level

    line.spoil = swap
    for at in (3, 12, 18):
        count = itertools.count()
        record = line(f"SN{at}")
        assert (record.verdict, record.cause, line.simulator.panel.stores) == (
            "SCAN AGAIN",
            "changed",
            [],
        )
        line.simulator.seat()


def test_a_panel_that_is_swapped_during_a_trim_by_eye_is_not_burned(records):
    recipe = replace(write_recipe(vcom="trim = [400, 470]"), gamma=None)
    with lit(recipe) as (dongle, simulator, _):
        station = Station(recipe, records, station="s", operator="o")
        record = station.process(dongle, "SN1", lambda *_: simulator.seat() and Vcom(430, "eye"))
    assert (record.cause, simulator.panel.stores) == ("changed", [])


@pytest.mark.parametrize(("query", "meter"), [("probe=saturated", "dongle"), ("", "missing.py")])
def test_a_flicker_meter_in_trouble_is_no_fault_of_the_panel(query, meter):
    write_recipe(chip="buf08821a", vcom="trim = [400, 470]")
    port = f"--port=sim://buf08821a?board=pico_light&{query}"
    (record,) = run(port, f"--meter={meter}", "--patterns=sim", scans="SN1\n")["records"]
    assert record["outcome"] == "refused"
