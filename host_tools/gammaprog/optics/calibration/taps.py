"""Calibrating a panel's taps to a target, against a meter that has been checked."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ...errors import LightCause, LightError
from ...recipes.recipe import Recipe
from ..gauge.check import check_gauge
from ..gauge.meter import check_still_quiet
from ..gauge.panel_under_test import PanelUnderTest
from ..gauge.repeatability import check_full_range, diagnose
from ..instruments.fitness import Gauge
from ..instruments.optics import Optics
from ..limits import check_between, check_limits
from ..ramp import Ramp
from .readings import Readings

_FEWEST_EARLIER = 3  # panels, to learn from
_MISSES: tuple[LightCause, ...] = ("taps", "reach", "tolerance")  # which other faults can mimic


@dataclass(frozen=True)
class CalibratedTaps:
    """`after` was read with `codes` on the taps. `before` has each grey's first reading.

    That is under the recipe's curve, unless the panel was started from earlier ones.
    """

    codes: dict[str, int]
    before: Ramp
    after: Ramp
    normally_white: bool


def calibrate_taps(
    recipe: Recipe, optics: Optics, show: Callable[[dict[str, int]], None]
) -> CalibratedTaps:
    """Bring every tap within tolerance, and judge the recipe's limits; or raise `LightError`.

    It starts with the recipe's curve on the outputs. `show` puts other codes there.
    """
    from .starts import find_coupling  # which loads numpy

    panel = PanelUnderTest(recipe, optics, show)
    settings = panel.settings
    earlier = optics.gauge if optics.gauge and optics.gauge.settings == settings else None
    gauge = optics.gauge = earlier or check_gauge(panel)
    panel.normally_white = bool(gauge.normally_white)
    try:
        readings, after = _from_history(panel, gauge) or _from_ramp(panel, gauge)
    except LightError as error:
        if error.cause in ("tolerance", "drift", "limited"):  # which noise can mimic
            optics.gauge = None  # so that it is made again, if this raises
            check_still_quiet(optics, settings)
            optics.gauge = gauge
        raise
    check_limits(settings, after.levels[0], after.levels[settings.white])
    after = check_between(optics, after)
    if (earlier or optics.history) and not gauge.coupling:  # worth it only for a run of panels
        gauge = replace(gauge, coupling=find_coupling(panel, readings))
    optics.gauge = replace(gauge, noise=readings.noise)
    before = Ramp.of(readings.first, settings)
    return CalibratedTaps(panel.taps.curve(panel.spans), before, after, panel.normally_white)


def _can_learn(optics: Optics, gauge: Gauge) -> bool:
    return len(optics.history) >= _FEWEST_EARLIER and gauge.normally_white is not None


def _from_history(panel: PanelUnderTest, gauge: Gauge) -> tuple[Readings, Ramp] | None:
    """None if that does not work. History must never be the reason why a panel is refused."""
    from .starts import start_from_history

    if not _can_learn(panel.optics, gauge):
        return None
    readings = Readings(panel, gauge)
    try:
        return readings, start_from_history(panel, readings)
    except LightError as error:
        if error.cause not in (*_MISSES, "stray"):
            raise
    panel.put(panel.start)
    return None


def _from_ramp(panel: PanelUnderTest, gauge: Gauge) -> tuple[Readings, Ramp]:
    from .starts import start_from_ramp

    readings = Readings(panel, gauge)
    try:
        return readings, start_from_ramp(panel, readings)
    except LightError as error:
        if error.cause in _MISSES:
            diagnose(panel, Ramp.of(readings.first, panel.settings))
        elif error.cause == "stray":  # limited-range video lifts black too
            check_full_range(panel, *(readings.first[grey] for grey in readings.ends))
        raise
