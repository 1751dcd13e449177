"""Whether a calibration's readings can be trusted with a burn; and if not, what is to blame.

Every target rests on one reading of black and one of white, so both are read again.
"""

import math
import statistics

from ..errors import LightError
from .faults import check_levels, check_still_lit, limited_range, saturated
from .panel_under_test import PanelUnderTest
from .ramp import Ramp

# As parts of the tolerance:
_STEADY = 0.25  # a repeat that differs by more is a reason to measure the noise
_DRIFT = 0.5
_REPEATS = 3


def repeats(panel: PanelUnderTest, after: Ramp) -> bool:
    """Whether black and white read as they did. The taps are left as they were."""
    tuned, white, tolerance = panel.spans, panel.settings.white, panel.settings.tolerance
    panel.darken()  # which black and white must not notice
    again = {grey: panel.read(grey) for grey in (0, white)}
    _check_unclipped(panel, after.levels[white], again[white])
    panel.put(tuned)
    shifts = _shifts(after, again)
    worst = max(abs(each.error - shifts[each.grey]) for each in after.greys if each.tap)
    return max(map(abs, shifts.values())) <= _STEADY * tolerance and worst <= tolerance


def diagnose(panel: PanelUnderTest, first: Ramp) -> None:
    """Spend some readings on finding a fault of the set-up, which is raised."""
    white, limit = panel.settings.white, _DRIFT * panel.settings.tolerance
    panel.put(panel.start)
    ends = {grey: panel.read(grey) for grey in (0, white)}
    check_still_lit(ends[white], first.levels[white])
    check_levels(panel.optics, ends, white)
    _check_unclipped(panel, first.levels[white], ends[white])
    plain, darkened = [ends[white]], []
    for _ in range(_REPEATS):  # by turns, which cancels a drift
        panel.darken()
        darkened.append(panel.read(white))
        panel.put(panel.start)
        plain.append(panel.read(white))
    level = statistics.fmean(plain)
    bends = [b - (a + c) / 2 for a, b, c in zip(plain, darkened, plain[1:], strict=False)]
    fall, noise = (
        100 * each / level for each in (-statistics.fmean(bends), statistics.stdev(bends))
    )
    if fall > max(limit, 2 * noise) and max(darkened) < level:
        raise limited_range("white moves with the taps below it")
    if abs(drift := 100 * (level / first.levels[white] - 1)) > max(limit, 2 * noise):
        raise LightError(
            "drift",
            f"The backlight is drifting: white changed by {drift:+.1f}% during the calibration. "
            "Let it warm up, turn off any dynamic dimming, and keep the probe still. Too short a "
            "--settle looks the same.",
        )
    panel.read(0)  # the first after white may not have settled
    black = statistics.fmean(panel.read(0) for _ in range(2))
    moved = _shifts(first, {0: black, white: first.levels[white]})
    if max(map(abs, moved.values())) > max(limit, 2 * noise):
        raise LightError(
            "drift",
            f"Black read {first.levels[0]:.3g} at first, and now {black:.3g}, which moves the dark "
            "greys' targets. Seat the probe before starting, and keep stray light out. Too short a "
            "--settle looks the same.",
        )


def _shifts(ramp: Ramp, ends: dict[int, float]) -> dict[int, float]:
    """By how many percent each tap's target would move, with these for black and white."""
    white = ramp.settings.white
    if ends[white] <= ends[0]:
        return dict.fromkeys(ramp.levels, math.inf)
    other = Ramp.of(ramp.levels | ends, ramp.settings)
    return {
        a.grey: 100 * (b.target / a.target - 1) if 0 < a.grey < white else 0.0
        for a, b in zip(ramp.greys, other.greys, strict=True)
    }


def averaged(panel: PanelUnderTest) -> tuple[Ramp, LightError | None]:
    """Fresh readings of every grey, and the error if they leave too little room for noise."""
    greys, tolerance = sorted({0, *panel.greys, panel.settings.white}), panel.settings.tolerance
    sweeps = [{grey: panel.read(grey) for grey in greys} for _ in range(_REPEATS)]
    by_grey = {grey: [sweep[grey] for sweep in sweeps] for grey in greys}
    levels = {grey: statistics.fmean(each) for grey, each in by_grey.items()}
    check_levels(panel.optics, levels, panel.settings.white)
    variances = [statistics.variance(by_grey[g]) / (levels[g] or 1) ** 2 for g in greys if g]
    ramp, noise = Ramp.of(levels, panel.settings), 100 * math.sqrt(statistics.fmean(variances))
    if abs(ramp.worst.error) + 2 * noise * math.sqrt(2 / _REPEATS) <= tolerance:
        return ramp, None
    return ramp, LightError(
        "tolerance",
        f"Grey {ramp.worst.grey} is {ramp.worst.error:+.1f}% off, and readings scatter by "
        f"{noise:.1f}%: too much to be sure of a tolerance of {tolerance:g}%. Slow the meter "
        "down, raise --settle, or widen the tolerance.",
    )


def _check_unclipped(panel: PanelUnderTest, first: float, again: float) -> None:
    """White that repeats to its last digit may be the most that the probe can read."""
    if again == first and panel.read(math.floor(0.99 * panel.settings.white)) == again:
        raise saturated(again)
