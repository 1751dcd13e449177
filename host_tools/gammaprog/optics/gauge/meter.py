"""The half of the gauge check that moves no tap: settling, noise and resolution."""

import math
import statistics
from itertools import pairwise
from typing import NamedTuple

from ...errors import LightError
from ...settings import Gamma
from ..instruments.faults import check_lit
from ..instruments.fitness import Noise
from ..instruments.optics import FLAT, Optics, read_or_zero
from ..limits import check_black

# As parts of the tolerance, at the darkest tap:
_AFTERGLOW = 0.15  # what may be left of white when black is read
_LEAST_NOISE = 0.1
_MOST_NOISE = 1 / 3
_CLOSE_CALL = 0.25  # noise above this is measured with more readings
_COARSEST = 0.5

_REPEATS, _MORE_REPEATS = 5, 15
_SHORTEST_WAIT, _LONGEST_WAIT = 0.1, 5.0  # seconds, that a wait is lengthened to
_FINEST = 1000  # steps in the darkest tap's light; a finer meter counts as having none


class Fall(NamedTuple):
    """Readings in this order: white, black at once, the darkest tap, and black again."""

    white: float
    early_black: float
    darkest_tap: list[float]
    black: float


def wait_until_settled(optics: Optics, settings: Gamma) -> Fall:
    """Double `optics.settle` until black, read straight after white, is as dark as it gets."""
    given = optics.settle
    while not _has_settled(optics, settings, fall := _read_fall(optics, settings)):
        longer = max(_SHORTEST_WAIT, 2 * optics.settle)
        if longer > _LONGEST_WAIT:
            tried, optics.settle = optics.settle, given
            raise LightError(
                "settle",
                f"The light is still falling {tried:g} s after white has turned to black: it reads "
                f"{fall.early_black:.3g}, and later {fall.black:.3g}. Give --settle {longer:g} or "
                "more, or turn off what fades the picture.",
            )
        optics.settle = longer
    check_lit({0: fall.black, settings.white: fall.white}, settings.white)
    return fall


def find_noise(optics: Optics, settings: Gamma, fall: Fall) -> Noise:
    """Raise unless the meter is quiet enough and fine enough for the tolerance."""
    grey, tolerance = _darkest_tap(settings), settings.tolerance / 100
    levels = fall.darkest_tap
    if not any(levels):  # then black is under the meter's range too
        check_black(settings, 0, fall.white)
    if _percent_scatter(levels) > _CLOSE_CALL * settings.tolerance:
        levels = levels + _read(optics, settings, [grey] * _MORE_REPEATS)
    level = max(statistics.fmean(levels), fall.black)
    resolution = _resolution(optics, settings, fall)
    if resolution > _COARSEST * tolerance * level:
        raise LightError(
            "resolution",
            f"The meter reads in steps of {resolution:.2g} cd/m2, which is "
            f"{100 * resolution / level:.1f}% of grey {grey}. A tolerance of "
            f"{settings.tolerance:g}% needs {_COARSEST * tolerance * level:.2g} or finer. Have the "
            "meter give more digits, or use another.",
        )
    _check_scatter(settings, levels)
    variances = ((_scatter(levels) / level) ** 2,) * (len(levels) - 1)
    return Noise(level, _LEAST_NOISE * tolerance, resolution, dark=variances, bright=variances)


def check_still_quiet(optics: Optics, settings: Gamma) -> None:
    """Before something else is blamed for what a noisy meter could have done."""
    _check_scatter(settings, _read(optics, settings, [_darkest_tap(settings)] * _MORE_REPEATS))


def _check_scatter(settings: Gamma, levels: list[float]) -> None:
    scatter = _percent_scatter(levels)
    if scatter > _MOST_NOISE * settings.tolerance:
        raise LightError(
            "noise",
            f"Readings of grey {_darkest_tap(settings)} scatter by {scatter:.2f}%, and a tolerance "
            f"of {settings.tolerance:g}% allows {_MOST_NOISE * settings.tolerance:.2f}%. Let the "
            "meter read for longer, and check its sync.",
        )


def _darkest_tap(settings: Gamma) -> int:
    return min(grey for grey in settings.greys if grey > 0)


def _read(optics: Optics, settings: Gamma, greys: list[int]) -> list[float]:
    return [read_or_zero(optics, grey, settings.white) for grey in greys]


def _read_fall(optics: Optics, settings: Gamma) -> Fall:
    greys = [settings.white, 0, *[_darkest_tap(settings)] * _REPEATS, 0]
    white, early_black, *darkest_tap, black = _read(optics, settings, greys)
    return Fall(white, early_black, darkest_tap, black)


def _has_settled(optics: Optics, settings: Gamma, fall: Fall) -> bool:
    harmless = _AFTERGLOW * settings.tolerance / 100 * fall.darkest_tap[-1]
    allowed = fall.black + max(harmless, 3 * _scatter(fall.darkest_tap))
    if fall.early_black <= allowed:
        return True
    # Try once more, because noise alone must not slow every panel of a run.
    optics.patterns.show(settings.white, settings.white, FLAT)
    optics.sleep(optics.settle)
    return read_or_zero(optics, 0, settings.white) <= allowed


def _scatter(levels: list[float]) -> float:
    """A standard deviation, from the steps between readings, so that a slow drift adds little."""
    return math.sqrt(statistics.fmean((b - a) ** 2 / 2 for a, b in pairwise(levels)))


def _percent_scatter(levels: list[float]) -> float:
    return 100 * _scatter(levels) / (statistics.fmean(levels) or 1)


def _resolution(optics: Optics, settings: Gamma, fall: Fall) -> float:
    """The largest step of which every reading is a whole number."""
    level = max(*fall.darkest_tap, fall.black)
    seen = {fall.early_black, fall.black, *fall.darkest_tap}
    if len(seen) < 5:  # so few could share a step by chance
        lighter = [grey for grey in settings.greys if grey > _darkest_tap(settings)]
        seen |= {fall.white, *_read(optics, settings, lighter[:2])}
    for count in range(1, _FINEST):
        steps = [each * count / level for each in seen]
        if all(abs(each - round(each)) < 1e-4 for each in steps):
            return level / count
    return 0.0
