"""Whether the backlight changes with the picture.

With all taps bunched together, every grey can be given the same drive. Each must then give the
same light. The bunch lies near white, where the light is strong and one code matters little.
"""

import statistics

from ..errors import LightError
from ..recipes.taps import Side
from .faults import unmoved
from .panel_under_test import PanelUnderTest

# As parts of the tolerance:
_SUSPECT = 0.4  # one reading that differs by more is a reason to take more
_MOST = 0.3

_NEVER_NOISE = 20  # percent
_REPEATS = 4
_RESPONDS = 0.05  # the least change of light between the two ends of a curve


def find_dimming(panel: PanelUnderTest, scatter: float) -> float | None:
    """In percent; it raises if that is too much. None if the taps cannot be bunched.

    `scatter` is the meter's noise in percent, which must not be taken for dimming.
    It also finds whether the panel is normally white. Unless it raises, it puts the taps back.
    """
    greys = list(panel.settings.greys)
    if panel.settings.lut and 0 not in greys:  # the outer greys may be mapped outside our taps
        greys = greys[1:-1]
    if len(greys) < 2 or not panel.taps.bunched(0, "inner"):
        return None
    middle, lightest = panel.middle_grey, greys[-1]
    inner, outer = _read(panel, middle, "inner"), _read(panel, middle, "outer")
    if abs(outer - inner) <= _RESPONDS * max(inner, outer):
        raise unmoved(middle)
    panel.normally_white = inner > outer
    side: Side = "inner" if panel.normally_white else "outer"
    reference = _read(panel, lightest, side)
    if not reference:
        raise unmoved(lightest)
    levels, changes = {middle: max(inner, outer), greys[0]: _read(panel, greys[0], side)}, []
    for grey, level in sorted(levels.items()):
        change = 100 * (level / reference - 1)
        if abs(change) > _SUSPECT * panel.settings.tolerance:
            change, spread = _compare_with_care(panel, grey, lightest, side)
            by_noise = min(2 * max(spread, scatter), _NEVER_NOISE)
            if abs(change) > max(_MOST * panel.settings.tolerance, by_noise):
                raise _dimming(grey, lightest, change)
        changes.append(change)
    panel.walk_to(panel.taps.curve(panel.spans))
    return max(changes, key=abs)


def _read(panel: PanelUnderTest, grey: int, side: Side) -> float:
    curve = panel.taps.bunched(panel.greys.index(grey), side)
    assert curve  # there is room at both ends, or at neither
    panel.walk_to(curve)
    return panel.read(grey)


def _compare_with_care(
    panel: PanelUnderTest, grey: int, lightest: int, side: Side
) -> tuple[float, float]:
    """How many percent more light `grey` gives: the mean, and the standard deviation."""
    before, changes = _read(panel, lightest, side), []
    for _ in range(_REPEATS):  # by turns, which cancels a drift
        level, after = _read(panel, grey, side), _read(panel, lightest, side)
        changes.append(100 * (2 * level / max(before + after, 1e-9) - 1))
        before = after
    return statistics.fmean(changes), statistics.stdev(changes)


def _dimming(grey: int, lightest: int, change: float) -> LightError:
    return LightError(
        "dimming",
        f"The backlight changes with the picture: at the same drive, grey {grey} gives "
        f"{abs(change):.1f}% {'more' if change > 0 else 'less'} light than grey {lightest}. Turn "
        "off dynamic contrast, local dimming and any adaptive backlight.",
    )
