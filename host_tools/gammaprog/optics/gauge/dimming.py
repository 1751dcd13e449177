"""Whether the backlight changes with the picture.

With the taps bunched together, two greys can be given the same drive. They must then give the same
light. Black's and white's taps never move, so the nearest tap is brought to one code from each.
"""

import statistics
from typing import NamedTuple

from ...errors import LightError
from ...recipes.taps import Side
from ..instruments.faults import unmoved
from ..instruments.optics import nearest_eight_bit
from .meter import Fall, check_still_quiet
from .panel_under_test import PanelUnderTest

_MOST = 0.3  # of the tolerance
_SUSPECT = 4 / 3  # times a limit: one reading that differs by more is a reason to take more
# In percent. They leave room for the one code between an end's taps and the nearest.
_MOST_AT_WHITE, _MOST_AT_BLACK = 1.0, 5.0
_NEVER_NOISE = 20  # percent
_REPEATS = 4
_LIGHTER = 1.1  # the darkest tap's light grows at least so much, when it is driven as white is


class Patch(NamedTuple):
    """A picture, and where the taps are while it is read: as `Taps.bunched(pair, side)`."""

    grey: int
    pair: int
    side: Side


class Comparison(NamedTuple):
    """Two patches that must give the same light, within `limit` percent."""

    darker: Patch
    lighter: Patch
    limit: float


class DimmingCheck:
    """`fall` was read under the recipe's curve."""

    def __init__(self, panel: PanelUnderTest, fall: Fall) -> None:
        self._panel, self._fall = panel, fall
        self._seen: dict[Patch, float] = {}

    def run(self) -> float | None:
        """The change in percent, or None if the taps cannot be bunched. Too much is raised.

        It also finds whether the panel is normally white. Unless it raises, it puts the taps back.
        """
        panel = self._panel
        has_room = all(panel.taps.bunched(panel.taps.free[0], side) for side in ("inner", "outer"))
        if len(panel.greys) < 2 or not has_room:
            return None
        self._find_direction()
        changes = {each: self._judge(each) for each in self._comparisons()}
        panel.walk_to(panel.taps.curve(panel.spans))
        # At black, a percent is so little light that it would only show the meter's noise.
        telling = [change for each, change in changes.items() if each.darker.grey > 0]
        return max(telling, key=abs, default=None)

    def _find_direction(self) -> None:
        panel, free = self._panel, self._panel.taps.free
        grey = min(grey for grey in panel.greys if grey > 0)
        enough = _LIGHTER * max(self._fall.darkest_tap)
        if self._first_look(Patch(grey, free[0], "outer")) > enough:
            panel.normally_white = False
        elif self._first_look(Patch(grey, free[-1], "inner")) > enough:
            panel.normally_white = True
        else:
            raise unmoved(grey)

    def _comparisons(self) -> list[Comparison]:
        panel, settings = self._panel, self._panel.settings
        greys, limit = panel.greys, _MOST * settings.tolerance
        free = sorted(panel.taps.free, key=greys.__getitem__)
        dark, light = free[0], free[-1]
        ladder = [0, *(greys[n] for n in free), settings.white]
        if dark == light:
            dark_grey, light_grey = (self._beside(ladder[1], end) for end in (0, settings.white))
        else:
            dark_grey = self._beside(ladder[1], ladder[2])
            light_grey = self._beside(ladder[-2], ladder[-3])
        white_side: Side = "inner" if panel.normally_white else "outer"
        black_side: Side = "outer" if panel.normally_white else "inner"
        found = []
        if self._touches_its_end(dark, white_side):
            white = Patch(settings.white, dark, white_side)
            nearest = white._replace(grey=light_grey)
            found.append(Comparison(nearest, white, max(limit, _MOST_AT_WHITE)))
        if dark != light:  # near white, where the light is strong
            darker, lighter = (
                Patch(dark_grey, dark, white_side),
                Patch(light_grey, light, white_side),
            )
            found.append(Comparison(darker, lighter, limit))
        if self._touches_its_end(light, black_side):
            black = Patch(0, light, black_side)
            found.append(Comparison(black, black._replace(grey=dark_grey), _MOST_AT_BLACK))
        return found

    def _beside(self, tap: int, towards: int) -> int:
        """A grey just inside the bunch. The tap's own could fall outside it, as under a LUT."""
        return nearest_eight_bit(tap + (towards - tap) / 8, self._panel.settings.white)

    def _touches_its_end(self, pair: int, side: Side) -> bool:
        """Whether that bunch comes within one code of black's or white's own taps."""
        taps = self._panel.taps
        curve, end = taps.bunched(pair, side), taps.pairs[0 if side == "inner" else -1]
        assert curve  # as `run` has seen to
        is_fixed = end.upper not in taps.channels
        return is_fixed and any(abs(curve[name] - end.high) == 1 for name in taps.channels)

    def _judge(self, comparison: Comparison) -> float:
        darker, lighter, limit = comparison
        change = _percent(self._first_look(darker), self._first_look(lighter))
        if abs(change) <= _SUSPECT * limit:
            return change
        before, changes = self._read(lighter), []
        for _ in range(_REPEATS):  # by turns, which cancels a drift
            level, after = self._read(darker), self._read(lighter)
            changes.append(_percent(level, (before + after) / 2))
            before = after
        change = statistics.fmean(changes)
        if abs(change) > max(limit, min(2 * statistics.stdev(changes), _NEVER_NOISE)):
            if abs(change) < _NEVER_NOISE:
                check_still_quiet(self._panel.optics, self._panel.settings)
            raise LightError(
                "dimming",
                f"The backlight changes with the picture: at the same drive, grey {darker.grey} "
                f"gives {abs(change):.1f}% {'more' if change > 0 else 'less'} light than grey "
                f"{lighter.grey}. Turn off dynamic contrast, local dimming and any adaptive "
                "backlight. If there is none, check that the recipe's greys are the driver's.",
            )
        return change

    def _first_look(self, patch: Patch) -> float:
        ends = {0: self._fall.black, self._panel.settings.white: self._fall.white}
        if patch.grey in ends and not self._panel.settings.lut:  # their taps have not moved
            return ends[patch.grey]
        if patch not in self._seen:
            self._seen[patch] = self._read(patch)
        return self._seen[patch]

    def _read(self, patch: Patch) -> float:
        curve = self._panel.taps.bunched(patch.pair, patch.side)
        assert curve  # as `run` has seen to
        self._panel.walk_to(curve)
        return self._panel.read(patch.grey)


def _percent(level: float, reference: float) -> float:
    """0 if both are under the meter's range, which is not the backlight's doing."""
    return 100 * (level - reference) / (max(level, reference) or 1)
