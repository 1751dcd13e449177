"""A line starts each panel from the passes before it, and still judges it by its own readings."""

import shutil
import statistics
from dataclasses import replace
from pathlib import Path

import pytest

from gammaprog.curves import calibrate, load
from gammaprog.line import Records, Station
from gammaprog.line.learning import Learning
from support.conditions import Condition, new_lot, under
from support.light import lit, optics_on, outputs_after_each_request, true_errors, write_recipe


def median_readings(results):
    assert [each for each in results if each.cause or each.error > 2] == []
    return statistics.median(each.readings for each in results)


def test_a_median_of_24_readings_from_the_sixth_panel_on():
    assert median_readings(under(Condition(""), 14)[5:]) <= 24


def test_a_new_lot_passes_in_at_most_a_third_more_readings():
    learning, without = (
        under(Condition(""), 9, prepare=new_lot(6), history=history)[6:]
        for history in (True, False)
    )
    assert median_readings(learning) <= 4 / 3 * median_readings(without)


def test_taps_that_disturb_each_other_are_still_read_again():
    recipe = write_recipe()
    # The inner taps are in truth a third of the way to the one below.
    wired = replace(
        recipe, gamma=recipe.gamma._replace(greys=(0, 16, 27, 53, 85, 117, 171, 224, 255))
    )
    with lit(wired, "seed=1&light_noise=0") as (dongle, simulator, optics):
        for _ in range(4):  # the second measures how much they disturb
            panel = simulator.seat()
            after = calibrate(dongle, recipe, optics).after
            assert after.errors == pytest.approx(true_errors(panel, after.levels), abs=0.25)


@pytest.fixture
def line(records):
    """Four panels have passed on it."""
    recipe = write_recipe(more="reach = 30")
    with lit(recipe, "seed=1") as (dongle, simulator, _):

        def scan(serial):
            return scan.station.process(dongle, serial)

        def restart():
            scan.station = Station(
                recipe, records, station="s", operator="o", optics=lambda _: scan.optics()
            )

        scan.optics = lambda: optics_on(simulator, recipe)
        scan.simulator, scan.recipe, scan.dongle, scan.restart = simulator, recipe, dongle, restart
        restart()
        for n in range(4):
            simulator.seat()
            assert scan(f"EARLIER{n}").outcome == "pass"
        yield scan


def test_the_gauge_is_checked_once_a_run_and_the_history_outlives_the_run(line, records):
    line.restart()
    for serial in ("SN1", "SN2"):
        line.simulator.seat()
        line(serial)
    lights = [record.light for record in records.each()]
    begins_with_white = [light["readings"][0][0] == 255 for light in lights]
    assert begins_with_white == [True, False, False, False, True, False]
    assert [grey for grey, _ in lights[-1]["readings"][:3]] == [0, 255, 16]


def test_a_meter_on_a_finished_panel_passes_no_other(line):
    with lit(line.recipe, "light_noise=0") as (other, finished, _):
        other.set(line.recipe.banks[None], latch=True)
        line.optics = lambda: optics_on(finished, line.recipe)
        panel = line.simulator.seat()
        assert (line("SN1").cause, panel.stores) == ("taps", [])


def test_reach_counts_from_the_recipe_and_not_from_the_history(line):
    panel, (start,) = line.simulator.seat(), line.recipe.banks.values()
    panel.light._threshold += 0.6
    line.dongle.set(start, latch=True)
    seen = outputs_after_each_request(line.simulator)
    assert (line("SN1").cause, panel.stores) == ("reach", [])
    curves = [outputs for outputs in seen if outputs["out1"] == start["out1"]]  # not blank memory
    assert max(abs(outputs[name] - start[name]) for outputs in curves for name in start) == 30


@pytest.mark.parametrize(
    ("option", "value", "cause", "verdict"),
    [
        ("video", "limited", "limited", "SCAN AGAIN"),
        ("video", "clipped", "limited", "SCAN AGAIN"),
        ("video", "stuck", "stuck", "FAIL"),
        ("probe", "saturated", "saturated", "SCAN AGAIN"),
        ("backlight", "drifting", "drift", "FAIL"),
        ("backlight", "dynamic", "black", "SCAN AGAIN"),
    ],
)
def test_a_fault_is_named_with_history_too(line, option, value, cause, verdict):
    panel = line.simulator.seat()
    panel.light.choices[option] = value
    record = line("SN1")
    assert (record.cause, record.verdict, panel.stores) == (cause, verdict, [])


def test_only_whole_passes_of_this_recipe_are_history(line, records):
    good = next(records.each())
    for n, change in enumerate(
        [
            {"recipe_hash": "other"},
            {"outcome": "fail"},
            {"simulated": False},
            {"light": {"readings": []}},
            {"light": {"after": {"greys": [{"grey": 0, "luminance": None}]}}},
            {"codes_intended": {"shown": dict.fromkeys(good.codes_intended["shown"], 512)}},
        ]
    ):
        records.save(replace(good, uid=f"uid{n}", serial=f"ODD{n}", **change))
    optics = Learning(lambda _: line.optics(), line.recipe, records)(line.dongle)
    assert len(optics.history) == 4


def test_a_record_of_release_0_2_is_history():
    shutil.copytree(Path(__file__).parents[1] / "releases/0.2.0", ".", dirs_exist_ok=True)
    with Records("records.db") as records:
        (old,) = [each for each in records.each() if each.light and each.outcome == "pass"]
        recipe = next(
            each
            for each in map(load, ("lit.toml", "calibrated.toml"))
            if each.digest == old.recipe_hash
        )
        with lit(recipe) as (dongle, _, optics):
            (earlier,) = Learning(lambda _: optics, recipe, records)(dongle).history
    assert earlier.codes.items() <= old.codes_intended["shown"].items()


def test_a_burn_that_a_new_run_finishes_waits_for_slow_light(line):
    panel = line.simulator.seat()
    panel.dead.add("out5")
    assert line("SN1").cause == "verify"
    panel.dead.clear()
    panel.light.numbers["response_ms"] = 80
    line.restart()
    assert line("SN1").outcome == "pass"
