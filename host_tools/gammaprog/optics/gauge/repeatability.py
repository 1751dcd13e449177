"""Whether black and white stay as they were; and if not, what is to blame.

Every target rests on those two, so both are read again when the taps have been tuned.
"""

import math
import statistics

from ...errors import LightError
from ..instruments.faults import check_levels, check_still_lit, limited_range, saturated
from ..instruments.fitness import Noise
from ..limits import check_black
from ..ramp import Ramp
from .panel_under_test import PanelUnderTest

# As parts of the tolerance:
_STEADY = 0.25  # a repeat that differs by more, and by more than noise, has a cause
_MOVED = 0.5
_DRIFT = 1.0  # a slower drift only needs fresh readings
_REPEATS = 3
_LIFTED = 1.5  # no table that balances white makes black so many times lighter


def read_ends_again(panel: PanelUnderTest, white_before: float) -> dict[int, float]:
    """Black and white. The taps are left as they were."""
    tuned, white = panel.spans, panel.settings.white
    if not panel.settings.lut:
        panel.darken()  # which black and white must not notice
    again = {grey: panel.read(grey) for grey in (0, white)}
    _check_unclipped(panel, white_before, again[white])
    panel.put(tuned)
    return again


def is_steady(ramp: Ramp, again: dict[int, float], noise: Noise) -> bool:
    """Whether black and white, read `again`, agree with those of `ramp`."""
    for grey, level in again.items():
        before = ramp.levels[grey]
        is_noise = abs(level - before) <= 3 * math.sqrt(2) * noise.at(before)
        if not is_noise and _shift(ramp, {grey: level}) > _STEADY * ramp.settings.tolerance:
            return False
    return True


def check_full_range(panel: PanelUnderTest, black: float, white: float) -> None:
    """With limited-range video, black and white lie between the taps, and move with them.

    So they do under a declared LUT. But that lifts black by little, if at all.
    """
    settings = panel.settings
    panel.darken()
    level = panel.read(0 if settings.lut else settings.white)
    panel.put(panel.start)
    if settings.lut:
        if black > _LIFTED * level > 0:
            raise limited_range("black is far lighter than its own taps make it")
    elif level < white * (1 - _MOVED * settings.tolerance / 100):
        _white_by_turns(panel, panel.read(settings.white))


def diagnose(panel: PanelUnderTest, first: Ramp) -> None:
    """Spend some readings on finding a fault of the set-up, which is raised.

    Black and white in `first` were read under the recipe's curve.
    """
    white, tolerance = panel.settings.white, panel.settings.tolerance
    panel.put(panel.start)
    ends = {grey: panel.read(grey) for grey in (0, white)}
    check_still_lit(ends[white], first.levels[white])
    check_levels(panel.optics, ends, white)
    _check_unclipped(panel, first.levels[white], ends[white])
    level, noise = _white_by_turns(panel, ends[white])
    if abs(drift := 100 * (level / first.levels[white] - 1)) > max(_DRIFT * tolerance, 2 * noise):
        raise LightError(
            "drift",
            f"The backlight is drifting: white changed by {drift:+.1f}% during the calibration. "
            "Let it warm up, turn off any dynamic dimming, and keep the probe still. If that "
            "does not help, raise --settle.",
        )
    panel.read(0)  # the first after white may not have settled
    black = statistics.fmean(panel.read(0) for _ in range(2))
    check_black(panel.settings, black, level)
    if _shift(first, {0: black}) > max(_DRIFT * tolerance, 2 * noise):
        raise LightError(
            "drift",
            f"Black read {first.levels[0]:.3g} at first, and now {black:.3g}. That moves the "
            "targets of the dark greys. Seat the probe before you start, and keep stray light "
            "out. If that does not help, raise --settle.",
        )


def _white_by_turns(panel: PanelUnderTest, just_read: float) -> tuple[float, float]:
    """White, and its noise in percent. Raises if it follows the taps, and no LUT is declared."""
    settings, plain, darkened = panel.settings, [just_read], []
    for _ in range(_REPEATS):  # by turns, which cancels a drift
        panel.darken()
        darkened.append(panel.read(settings.white))
        panel.put(panel.start)
        plain.append(panel.read(settings.white))
    level = statistics.fmean(plain)
    check_still_lit(level, max(just_read, *darkened, 1e-9))
    bends = [b - (a + c) / 2 for a, b, c in zip(plain, darkened, plain[1:], strict=False)]
    fall, noise = (
        100 * each / level for each in (-statistics.fmean(bends), statistics.stdev(bends))
    )
    follows = fall > max(_MOVED * settings.tolerance, 2 * noise) and max(darkened) < level
    if follows and not settings.lut:
        raise limited_range(
            "white moves with the taps below it",
            "If it is the timing controller that maps the greys, put lut = true under [gamma].",
        )
    return level, noise


def _shift(ramp: Ramp, ends: dict[int, float]) -> float:
    """By how many percent a tap's target would move at most, with `ends` for black or white."""
    white, levels = ramp.settings.white, ramp.levels | ends
    if not 0 < levels[0] < levels[white]:
        return math.inf
    pairs = zip(ramp.greys, Ramp.of(levels, ramp.settings).greys, strict=True)
    return max(100 * abs(b.target / a.target - 1) for a, b in pairs if 0 < a.grey < white)


def _check_unclipped(panel: PanelUnderTest, first: float, again: float) -> None:
    """White that repeats to its last digit may be the most that the probe can read."""
    if again == first and panel.read(math.floor(0.99 * panel.settings.white)) == again:
        raise saturated(again)
