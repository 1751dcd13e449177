"""Calibration, judged by the simulated panel's true light and by its memory."""

import itertools
import statistics
from dataclasses import replace

import pytest

from gammaprog import InputError, LightError, VerifyError
from gammaprog.curves import (
    Rails,
    burn_calibrated,
    burn_recipe,
    calibrate,
    load,
    measure,
    save,
    verify_recipe,
)
from gammaprog.procedure.calls import gauge
from support.light import GREYS, lit, true_errors, write_recipe


def worst(panel, recipe):
    return max(map(abs, true_errors(panel, recipe.gamma.greys).values()))


def gauged(dongle, recipe, optics):
    """So that the readings which follow are the calibration's own."""
    optics.gauge = gauge(dongle, recipe, optics)
    optics.samples.clear()


def after_reading(optics, count, action):
    def progress(sample):
        if len(optics.samples) == count:
            action()

    optics.progress = progress


@pytest.mark.parametrize("cell", ["black", "white"])
@pytest.mark.parametrize("chip", GREYS)
def test_every_chip_and_kind_of_cell(chip, cell):
    recipe = write_recipe(chip=chip, cell=cell)
    (start,), names = recipe.banks.values(), recipe.gamma.channels
    with lit(recipe, f"cell={cell}&seed=5") as (dongle, simulator, optics):
        panel, found = simulator.panel, calibrate(dongle, recipe, optics)
        assert abs(found.before.worst.error) > 5 and panel.stores == []
        assert found.normally_white == (cell == "white")
        burn_calibrated(dongle, found, optics)
        panel.power_cycle()
        simulator.hardware.wait_ms(50)
        verify_recipe(dongle, recipe)
    assert worst(panel, recipe) <= 2 and panel.violations == []
    codes = [panel.stored()[name] for name in names]
    assert all(a > b for a, b in itertools.pairwise(codes))
    for upper, lower in zip(names, reversed(names), strict=True):
        assert abs(panel.stored()[upper] + panel.stored()[lower] - start[upper] - start[lower]) <= 1
    ends = [0, len(names) // 2 - 1, len(names) // 2, -1]
    assert [codes[n] for n in ends] == [start[names[n]] for n in ends]


@pytest.mark.parametrize("count", [15, pytest.param(200, marks=pytest.mark.slow)])
def test_panels_come_within_tolerance_in_a_median_of_28_readings(count):
    recipe, readings = write_recipe(), []
    with lit(recipe, "seed=1") as (dongle, simulator, optics):
        for _ in range(count):
            panel = simulator.seat()
            optics.samples.clear()
            burn_calibrated(dongle, calibrate(dongle, recipe, optics), optics)
            readings.append(len(optics.samples))
            assert worst(panel, recipe) <= 2
    assert statistics.median(readings) <= 28


@pytest.mark.parametrize("target", ["srgb", "bt1886", "dicom", "2.4"])
def test_other_targets(target):
    recipe = write_recipe(more=f'target = "{target}"\ntolerance = 3')
    with lit(recipe, "seed=2") as (dongle, _, optics):
        assert not calibrate(dongle, recipe, optics).before.within
        assert measure(optics, recipe.gamma).within


def test_taps_that_leave_black_and_white_to_the_panel():
    recipe = write_recipe(chip="buf08821a", greys=[32, 64, 128, 192])
    with lit(recipe, "seed=5") as (dongle, simulator, optics):
        calibrate(dongle, recipe, optics)
    assert worst(simulator.panel, recipe) <= 2


def test_a_bank_that_is_not_shown():
    recipe = write_recipe(chip="buf08821a")
    recipe = replace(recipe, banks={1: recipe.banks[None]})
    with lit(recipe, "seed=5") as (dongle, simulator, optics):
        found = calibrate(dongle, recipe, optics)
        assert burn_calibrated(dongle, found, optics)[1].within
    assert simulator.panel.stored(1) == found.recipe.banks[1]
    assert {store.bank for store in simulator.panel.stores} == {1}


@pytest.mark.parametrize("chip", ["buf20820", "buf08821a"])
@pytest.mark.parametrize(
    ("fault", "more", "cause"),
    [
        ("video=stuck", "", "stuck"),
        ("probe=capped", "", "dark"),
        ("probe=saturated", "", "saturated"),
        ("backlight=off", "", "dark"),
        ("backlight=drifting", "", "drift"),
        ("video=limited", "", "limited"),
        ("video=clipped", "", "limited"),
        ("", 'target = "3.2"\nreach = 10', "reach"),
    ],
)
def test_each_fault_is_named_and_the_outputs_go_back(chip, fault, more, cause):
    recipe = write_recipe(chip=chip, more=more)
    for seed in range(4):
        with lit(recipe, f"seed={seed}&{fault}") as (dongle, simulator, optics):
            before = simulator.panel.outputs
            with pytest.raises(LightError) as caught:
                calibrate(dongle, recipe, optics)
        assert caught.value.cause == cause, (seed, caught.value)
        assert (simulator.panel.outputs, simulator.panel.stores) == (before, [])


@pytest.mark.parametrize("fault", ["video=stuck", "backlight=off", "probe=capped", "video=limited"])
def test_a_fault_at_any_reading_never_ends_in_a_wrong_curve(fault):
    recipe, (key, value) = write_recipe(chip="buf12840"), fault.split("=")
    for count in range(1, 32):
        with lit(recipe, "seed=5") as (dongle, simulator, optics):
            light = simulator.panel.light
            after_reading(optics, count, lambda: light.choices.update({key: value}))  # noqa: B023
            try:
                calibrate(dongle, recipe, optics)
            except LightError:
                continue
        light.choices |= {"video": "full", "backlight": "on"}
        assert worst(simulator.panel, recipe) <= 2


def test_a_meter_that_looks_at_another_panel():
    recipe = write_recipe()
    with lit(recipe, "seed=5") as (dongle, _, _), lit(recipe, "seed=6") as (other, _, optics):
        other.set(recipe.banks[None], latch=True)
        with pytest.raises(LightError, match="on this panel"):
            calibrate(dongle, recipe, optics)


@pytest.mark.parametrize("reading", [float("nan"), float("inf"), -3.0, None, "12"])
def test_nonsense_from_a_meter(reading):
    recipe = write_recipe()
    with lit(recipe) as (dongle, _, optics):
        optics.meter.luminance = lambda: reading
        with pytest.raises(LightError, match="not a luminance"):
            calibrate(dongle, recipe, optics)


def test_a_tolerance_finer_than_a_code():
    recipe = write_recipe(more="tolerance = 0.2")
    with (
        lit(recipe, "seed=5&light_noise=0") as (dongle, _, optics),
        pytest.raises(LightError, match="At best"),
    ):
        calibrate(dongle, recipe, optics)


def test_ctrl_c_puts_the_outputs_back():
    def interrupt():
        raise KeyboardInterrupt

    recipe = write_recipe()
    with lit(recipe, "seed=5") as (dongle, simulator, optics):
        before = simulator.panel.outputs
        after_reading(optics, 13, interrupt)
        with pytest.raises(KeyboardInterrupt):
            calibrate(dongle, recipe, optics)
    assert simulator.panel.outputs == before


def test_a_tap_that_is_out_of_reach_is_reported_before_a_close_call():
    recipe = write_recipe()
    far_too_light = [997, 915, 867, 823, 778, 741, 676, 625, 539]
    far_too_light += [485, 399, 348, 283, 246, 201, 157, 109, 27]
    curve = dict(zip(recipe.gamma.channels, far_too_light, strict=True))
    recipe = replace(recipe, banks={None: curve | {"vcom1": 430}}, rails=Rails(16, 15.5, 0.5))
    with lit(recipe, "seed=11&vs=16") as (dongle, _, optics), pytest.raises(LightError) as refusal:
        calibrate(dongle, recipe, optics)
    assert refusal.value.cause == "reach"


def test_no_tap_ever_leaves_its_reach_or_its_order():
    recipe = write_recipe(more='target = "4"\nreach = 25')
    (start,) = recipe.banks.values()
    with lit(recipe, "seed=5") as (dongle, simulator, optics):
        gauged(dongle, recipe, optics)
        seen = []
        optics.progress = lambda sample: seen.append(simulator.panel.outputs)
        with pytest.raises(LightError, match="reach"):
            calibrate(dongle, recipe, optics)
    for outputs in seen:
        assert max(abs(outputs[name] - code) for name, code in start.items()) <= 25
        assert all(outputs[a] > outputs[b] for a, b in itertools.pairwise(recipe.gamma.channels))


def test_a_panel_changed_after_its_calibration_is_not_burned():
    recipe = write_recipe()
    with lit(recipe, "seed=5") as (dongle, simulator, optics):
        found, other = calibrate(dongle, recipe, optics), simulator.seat()
        with pytest.raises(LightError, match="changed"):
            burn_calibrated(dongle, found, optics)
    assert other.stores == []


def test_light_that_is_wrong_after_the_burn_is_a_failure():
    recipe = write_recipe()
    with lit(recipe, "seed=5") as (dongle, simulator, optics):
        found = calibrate(dongle, recipe, optics)
        simulator.panel.vs = 14.7
        with pytest.raises(LightError, match=r"was burned.*loaded from memory"):
            burn_calibrated(dongle, found, optics)


def test_the_starting_curve_is_never_burned_and_verify_knows_the_limits():
    recipe = write_recipe(chip="buf08821a", more="reach = 20")
    (start,) = recipe.banks.values()
    with lit(recipe) as (dongle, simulator, _):
        with pytest.raises(InputError, match="calibrate --burn"):
            burn_recipe(dongle, recipe)
        assert simulator.panel.stores == []
        for moves, fault in (
            ({"out2": 20, "out7": -20}, None),
            ({"out2": 21, "out7": -21}, "reach"),
            ({"out2": 5}, "centre"),
            ({"out1": -1}, "out1"),
        ):
            dongle.burn({name: code + moves.get(name, 0) for name, code in start.items()})
            if fault:
                with pytest.raises(VerifyError, match=fault):
                    verify_recipe(dongle, recipe)
            else:
                verify_recipe(dongle, recipe)


def test_measure_reports_gamma_and_contrast():
    recipe = write_recipe(chip="buf12840")
    with lit(recipe, "light_noise=0") as (dongle, simulator, optics):
        dongle.set(recipe.banks[None], latch=True)
        ramp, light = measure(optics, recipe.gamma), simulator.panel.light
    assert ramp.gamma == pytest.approx(2.2, abs=0.02) and ramp.within
    assert ramp.contrast == pytest.approx(light.luminance(1) / light.luminance(0), rel=1e-3)
    truth = true_errors(simulator.panel, ramp.levels)
    assert {each.grey: each.error for each in ramp.greys} == pytest.approx(truth, abs=0.05)


def test_gamma_is_saved_with_its_recipe_and_changes_its_hash():
    recipe = write_recipe(vcom='trim = [400, 460]\nmax_flicker = 2\ninversion = "line"')
    save(recipe, "again.toml")
    assert load("again.toml").digest == recipe.digest
    assert (
        len(
            {
                each.digest
                for each in (recipe, replace(recipe, gamma=None), replace(recipe, flicker=None))
            }
        )
        == 3
    )


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("greys = [0, 64, 160, 255]", "", "needs greys"),
        ("160, 255]", "160, 200, 255]", "10 different channels"),
        ("160, 255]", "64, 255]", "must differ"),
        ("0, 64, 160, 255]", "0, 16, 48, 63]", "white = 63"),
        ("255]", '255]\ntolerance = "2%"', "no unit"),
        ("255]", "255]\ntolerance = nan", "tolerance"),
        ("255]", "255]\nluminance = 300", "two numbers"),
        ("255]", "255]\nluminance = [450, 250]", "the least and then the most"),
        ("255]", '255]\ncontrast = ["600:1", 900]', "contrast is two numbers"),
        ("255]", "255]\ncontrast = [600, inf]", "contrast is two numbers"),
        ("255]", "255]\nbetween = 0", "between"),
        ("255]", '255]\nlut = "yes"', "true or false"),
        ("255]", "255]\ngrays = 1", "Did you mean greys"),
        ("255]", '255]\ntarget = "2,2"', "target"),
        ("255]", '255]\nchannels = ["out1", "vcom"]', "not a gamma output"),
        ("out2 = ", "out2 = 1000 #", "out2 is not below out1"),
        ("out2 = ", "# ", "no out2"),
        ("[rails]\nvs = 15.0", "", r"needs \[rails\]"),
        ("[curve]", "[bank1]\nout1 = 900\n[bank0]", "one curve"),
        ("value = 430", "value = 430\nmax_flicker = 2", "for a trim"),
        ("value = 430", "trim = [400, 460]\nframe_rate = 0", "frame_rate"),
    ],
)
def test_a_bad_table_is_refused(old, new, said, tmp_path):
    write_recipe(chip="buf08821a")
    path = tmp_path / "lit.toml"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=said):
        load(path)


@pytest.mark.parametrize("spoil", [lambda level: 0.0, lambda level: level + 0.05])
def test_a_wrong_first_reading_of_black_is_caught_before_the_burn(spoil):
    recipe = write_recipe()
    with lit(recipe, "seed=5") as (dongle, _, optics):
        gauged(dongle, recipe, optics)
        read = optics.meter.luminance
        optics.meter.luminance = lambda: read() if optics.samples else spoil(read())
        with pytest.raises(LightError, match="Black read"):
            calibrate(dongle, recipe, optics)


def test_a_loss_of_power_at_any_reading_is_noticed():
    recipe = write_recipe(chip="buf12840")
    for count in range(1, 28):
        with lit(recipe, "seed=5") as (dongle, simulator, optics):

            def cycle(simulator=simulator):
                simulator.panel.power_cycle()
                simulator.hardware.wait_ms(50)

            after_reading(optics, count, cycle)
            with pytest.raises(LightError, match="lost power"):
                calibrate(dongle, recipe, optics)


def test_a_noisy_meter_is_found_out_before_the_burn():
    recipe, stored = write_recipe(), 0
    for seed in range(1, 13):
        with lit(recipe, f"seed={seed}&light_noise=0.015") as (dongle, simulator, optics):
            with pytest.raises(LightError):
                burn_calibrated(dongle, calibrate(dongle, recipe, optics), optics)
            stored += bool(simulator.panel.stores)
    assert stored == 0


def test_one_bad_reading_after_the_burn_scraps_nothing():
    recipe = write_recipe()
    with lit(recipe, "seed=5") as (dongle, _, optics):
        found, read, factors = calibrate(dongle, recipe, optics), optics.meter.luminance, [0.9]
        optics.meter.luminance = lambda: read() * (factors.pop() if factors else 1)
        assert burn_calibrated(dongle, found, optics)[1].within
