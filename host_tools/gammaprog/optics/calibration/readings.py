"""One panel's readings: which of them still hold, and how sure they make each tap's error."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ..gauge.panel_under_test import PanelUnderTest
from ..instruments.faults import check_lit
from ..instruments.fitness import Gauge
from ..limits import check_black
from ..targets import target_named

_SURE = 3  # standard deviations
_NEGLIGIBLE = 0.1  # of the tolerance: what a neighbour's move may change, with no new reading


class Reading(NamedTuple):
    spans: Sequence[int]
    level: float


class Readings:
    """`noise` starts as the gauge's, and learns from every grey that is read twice."""

    def __init__(self, panel: PanelUnderTest, gauge: Gauge) -> None:
        self._panel, self._coupling, self.noise = panel, gauge.coupling, gauge.noise
        self._taken: dict[int, list[Reading]] = defaultdict(list)
        self._target = target_named(panel.settings.target)
        self.ends = 0, panel.settings.white
        self.first: dict[int, float] = {}  # each grey's first reading

    def read(self, grey: int) -> float:
        level = self._panel.read(grey)
        self.add(grey, level)
        return level

    def add(self, grey: int, level: float) -> None:
        if grey > 0 and (earlier := self.levels(grey)):
            self.noise = self.noise.with_repeat(earlier[-1], level)
        self._taken[grey].append(Reading(self._panel.spans, level))
        self.first.setdefault(grey, level)

    def read_ends_if_needed(self) -> None:
        if missing := [grey for grey in self.ends if not self.levels(grey)]:
            for grey in missing:
                self.read(grey)
            self.check_ends()

    def check_ends(self) -> None:
        black, white = map(self.level, self.ends)
        check_lit({0: black, self.ends[1]: white}, self.ends[1])
        check_black(self._panel.settings, black, white)

    def forget(self) -> None:
        self._taken.clear()

    def of(self, grey: int) -> list[Reading]:
        """All of them, under whatever curve."""
        return self._taken[grey]

    def levels(self, grey: int, spans: Sequence[int] | None = None) -> list[float]:
        """Those that hold for `spans`, which by default are the ones on the outputs."""
        now = spans or self._panel.spans
        return [each.level for each in self._taken[grey] if self._holds(grey, each.spans, now)]

    def level(self, grey: int) -> float:
        return statistics.fmean(self.levels(grey))

    def aim(self, grey: int) -> float:
        return self._target(grey / self.ends[1], *map(self.level, self.ends))

    def error(self, grey: int) -> float:
        """In percent."""
        return 100 * (self.level(grey) / self.aim(grey) - 1)

    def doubt(self, grey: int) -> float:
        """How far `error` may be from the truth, in percent."""
        variance = 0.0
        for each, weight in self._weights(grey).items():
            rounding = self.noise.resolution**2 / 12  # which no averaging removes
            variance += weight**2 * (self._variance(each) + rounding)
        return _SURE * 100 * math.sqrt(variance) / self.aim(grey)

    def most_useful(self, grey: int) -> int:
        """Of black, white and `grey`, the one whose next reading would most lessen the doubt."""
        gains = {
            each: weight**2 * self._variance(each) / (len(self.levels(each)) + 1)
            for each, weight in self._weights(grey).items()
        }
        return max(gains, key=gains.__getitem__)

    def _variance(self, grey: int) -> float:
        return self.noise.at(self.level(grey)) ** 2 / len(self.levels(grey))

    def _weights(self, grey: int) -> dict[int, float]:
        """How much of a mistake in `grey`, in black and in white goes into the grey's error."""
        black, white = map(self.level, self.ends)
        part, aim = grey / self.ends[1], self.aim(grey)
        return {
            grey: 1.0,
            0: (self._target(part, 1.01 * black, white) - aim) / (0.01 * black),
            self.ends[1]: (aim - self._target(part, black, 0.99 * white)) / (0.01 * white),
        }

    def _holds(self, grey: int, then: Sequence[int], now: Sequence[int]) -> bool:
        panel = self._panel
        if then == now:
            return True
        if grey in self.ends:
            if not panel.settings.lut:
                return True
            nearest = sorted(panel.taps.free, key=lambda n: abs(panel.greys[n] - grey))[:2]
            return all(then[n] == now[n] for n in nearest)
        n = panel.greys.index(grey)
        if then[n] != now[n]:
            return False
        # Whatever a ladder should do, a tap's neighbours are the ones that could disturb it.
        moved = max(abs(then[m] - now[m]) for m in (n - 1, n, n + 1) if 0 <= m < len(now))
        if not moved:
            return True
        return moved * self._coupling.get(grey, math.inf) <= _NEGLIGIBLE * panel.settings.tolerance
