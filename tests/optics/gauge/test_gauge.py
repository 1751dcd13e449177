"""A meter or a backlight that misleads: the panel is refused for the true cause, or ends right."""

import itertools
from dataclasses import replace

import pytest

from gammaprog import LightError
from gammaprog.curves import burn_calibrated, calibrate, program_panel
from gammaprog.optics.response import Response
from gammaprog.procedure.calls import gauge
from support.conditions import CONDITIONS, NOISY, Condition, under
from support.light import GREYS, lit, outputs_after_each_request, true_errors, write_recipe

FAULTS = {name: each for name, each in CONDITIONS.items() if each.cause}
ORDINARY = {name: each for name, each in CONDITIONS.items() if not each.cause}


@pytest.mark.parametrize("name", FAULTS)
def test_a_misleading_set_up_burns_nothing(name):
    results = under(FAULTS[name], 2)
    assert {(each.cause, each.burned) for each in results} == {(FAULTS[name].cause, False)}


@pytest.mark.parametrize("count", [5, pytest.param(30, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ORDINARY)
def test_good_panels_pass_and_are_within_tolerance(name, count):
    results = under(ORDINARY[name], count)
    assert {each.cause for each in results} == {""}
    assert max(each.error for each in results) <= 2


@pytest.mark.parametrize("cell", ["black", "white"])
@pytest.mark.parametrize("chip", GREYS)
def test_the_taps_stay_in_order_and_are_put_back(chip, cell):
    recipe = write_recipe(chip=chip, cell=cell)
    (start,), names = recipe.banks.values(), recipe.gamma.channels
    with lit(recipe, f"seed=5&cell={cell}") as (dongle, simulator, optics):
        dongle.set(start, latch=True)
        panel, before = simulator.panel, simulator.panel.outputs
        seen = outputs_after_each_request(simulator)
        assert gauge(dongle, recipe, optics).normally_white == (cell == "white")
    assert (panel.outputs, panel.stores, panel.violations) == (before, [], [])
    assert len(optics.samples) <= 16 and len(seen) > 10
    for outputs in seen:
        codes = [outputs[name] for name in names]
        assert all(a > b for a, b in itertools.pairwise(codes))
        assert recipe.fixed(None).items() <= outputs.items()


@pytest.mark.parametrize(
    "options",
    [{"cell": "white"}, {"chip": "buf08821a", "greys": [32, 64, 128, 192]}, {"more": "lut = true"}],
)
def test_dimming_is_found_with_other_recipes(options):
    query = f"backlight=adaptive&cell={options.get('cell', 'black')}"
    assert under(Condition(query, recipe=options), 1)[0].cause == "dimming"


@pytest.mark.parametrize("dimmed", [lambda level: level < 0.3, lambda level: level < 1])
def test_dimming_in_one_step_is_found_wherever_the_step_is(dimmed):
    def prepare(panel, n):
        panel.light._backlight = lambda: 0.97 if dimmed(panel.light.level) else 1

    assert under(Condition(""), 1, prepare=prepare)[0].cause == "dimming"


def test_a_declared_lut_does_not_excuse_limited_range_video():
    condition = Condition("video=limited", recipe={"more": "lut = true\ncontrast = [100, 2000]"})
    assert under(condition, 1)[0].cause == "limited"


def test_under_a_lut_the_target_follows_white_as_the_taps_move_it():
    recipe = write_recipe(chip="buf08821a", more='lut = true\ntarget = "2.8"')
    with lit(recipe, "seed=5&lut_white=240") as (dongle, simulator, optics):
        found = calibrate(dongle, recipe, optics)
    assert found.after.levels[255] < 0.99 * found.before.levels[255]
    assert max(map(abs, true_errors(simulator.panel, [64, 160], power=2.8).values())) <= 2
    greys = [sample.grey for sample in optics.samples]
    assert [255] * 6 not in [greys[n : n + 6] for n in range(len(greys))]  # no hunt for a fault


def test_the_wait_is_lengthened_only_for_slow_light():
    recipe = write_recipe()
    for response_ms, wait in ((15, 0.3), (45, 0.6), (100, 1.2)):
        with lit(recipe, f"seed=5&response_ms={response_ms}") as (dongle, _, optics):
            found = calibrate(dongle, recipe, optics)
        assert optics.settle == wait
        assert any("settles slowly" in each for each in found.warnings) == (wait > 0.3)
    with (
        lit(recipe, "response_ms=900") as (dongle, _, optics),
        pytest.raises(LightError, match=r"--settle 9\.6"),
    ):
        calibrate(dongle, recipe, optics)


@pytest.mark.parametrize("step", [0.1, 0.034263, 0.02])
def test_the_step_of_a_coarse_meter_is_named(step):
    recipe = write_recipe()
    with (
        lit(recipe, f"seed=5&meter_step={step}") as (dongle, _, optics),
        pytest.raises(LightError, match=f"steps of {step:.2g} cd"),
    ):
        calibrate(dongle, recipe, optics)


def test_a_close_call_with_a_rather_coarse_meter_is_no_fault_of_the_panel():
    results = under(Condition("meter_step=0.01"), 8, seed=300)
    assert {each.cause for each in results} == {"", "resolution"}
    assert all(each.error <= 2 for each in results if each.burned)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"meter_floor": 0.6}, "black"),
        ({"stray_light": -0.34}, "black"),  # a meter that was zeroed with light in it
        ({"stray_light": 2}, "stray"),
    ],
)
def test_black_is_judged_on_every_panel(change, cause):
    def prepare(panel, n):
        if n == 4:
            panel.light.numbers |= change

    *earlier, last = under(Condition(""), 5, seed=0, prepare=prepare)
    assert not any(each.cause for each in earlier)
    assert (last.cause, last.burned) == (cause, False)


def test_a_meter_that_turns_noisy_is_blamed_and_not_the_panel():
    def prepare(panel, n):
        panel.light.noise = 0.02 if n else 0.002

    results = under(Condition(""), 4, prepare=prepare)
    assert [(each.cause, each.burned) for each in results[1:]] == [("noise", False)] * 3


def test_noise_after_the_burn_scraps_nothing():
    recipe = write_recipe()
    with lit(recipe, f"seed=1&{NOISY}") as (dongle, simulator, optics):
        for _ in range(6):
            panel = simulator.seat()
            found = calibrate(dongle, recipe, optics)
            panel.light.noise = 0.012
            assert burn_calibrated(dongle, found, optics)[1].within


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("luminance = [400, 500]", "luminance"),
        ("luminance = [100, 300]", "luminance"),
        ("contrast = [1200, 2000]", "contrast"),
        ("contrast = [400, 700]", "contrast"),
        ("between = 1", "between"),
    ],
)
def test_a_limit_of_the_recipe_fails_a_panel_before_its_burn(limit, cause):
    (result,) = under(Condition("", recipe={"more": limit}), 1, seed=0)
    assert (result.cause, result.burned) == (cause, False)


def test_limits_that_a_panel_meets_even_with_little_contrast():
    recipe = write_recipe(more="luminance = [250, 450]\ncontrast = [100, 300]\nbetween = 10")
    with lit(recipe, "seed=5&contrast=150") as (dongle, simulator, optics):
        program_panel(dongle, recipe, optics=optics)
    midway = [8, 24, 48, 80, 112, 160, 208, 240]
    assert {sample.grey for sample in optics.samples} >= set(midway)
    assert max(map(abs, true_errors(simulator.panel, midway).values())) <= 10


def test_another_tolerance_gets_a_check_of_its_own():
    recipe = write_recipe(more="tolerance = 10")
    with lit(recipe, "seed=5&meter_step=0.02") as (dongle, _, optics):
        calibrate(dongle, recipe, optics)
        with pytest.raises(LightError, match="steps of"):
            calibrate(dongle, replace(recipe, gamma=recipe.gamma._replace(tolerance=2)), optics)


def test_the_response_never_turns_back_where_taps_are_close_in_light():
    points = [(54, 360.0), (150, 360.2), (230, 270), (330, 80), (480, 4), (800, 0.362), (888, 0.36)]
    response = Response(points, 0.36, 360)
    drives = [response.drive(0.36 * 1.02**n) for n in range(349)]
    assert all(a > b for a, b in itertools.pairwise(drives))


@pytest.mark.parametrize(
    ("query", "cause"), [("stray_light=2", "stray"), ("contrast=20000", "black")]
)
def test_the_gauge_check_itself_refuses_a_black_that_no_lcd_has(query, cause):
    recipe = write_recipe()
    with lit(recipe, f"seed=5&{query}") as (dongle, _, optics), pytest.raises(LightError) as raised:
        gauge(dongle, recipe, optics)
    assert raised.value.cause == cause


@pytest.mark.parametrize(("scatter", "is_fit"), [(0.62, True), (0.72, False)])
def test_noise_may_be_a_third_of_the_tolerance(scatter, is_fit):
    """The darkest tap reads high and low by turns, which gives that `scatter` in percent."""
    recipe, signs = write_recipe(), itertools.cycle([1, -1])
    with lit(recipe, "seed=5&light_noise=0") as (dongle, simulator, optics):
        light, read = simulator.panel.light, simulator.panel.light.read

        def noisy():
            is_darkest_tap = round(255 * light.level) == recipe.gamma.greys[1]
            return read() * (1 + next(signs) * scatter / 100 / 2**0.5 if is_darkest_tap else 1)

        light.read = noisy
        if is_fit:
            assert gauge(dongle, recipe, optics).facts()["noise"] == pytest.approx(
                scatter, abs=0.02
            )
        else:
            with pytest.raises(LightError, match=r"scatter by 0.7\d%.* allows 0.67%"):
                gauge(dongle, recipe, optics)
