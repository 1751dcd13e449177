"""A control chart: whether a figure, panel after panel, has drifted from how it began."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

BASELINE = 25  # points
_WEIGHT = 0.2  # of each new point in the moving average
RANGE_IN_SIGMAS = 1.128  # the mean distance between two normal values
_DRIFT_SIGMAS = 4  # more than the usual 3, since sigma is known from only the baseline
LEAST_SIGMA = {"vcom": 0.3, "gamma_error": 0.02}  # where all of a baseline happens to be alike


@dataclass(frozen=True)
class Trend:
    """`limits` are the low one, the centre and the high one; None until there is a baseline."""

    points: list[float]
    averages: list[float]
    drifted: list[bool]
    limits: tuple[float, float, float] | None

    @property
    def is_drifting(self) -> bool:
        return any(self.drifted[-1:])

    def last(self, count: int) -> "Trend":
        parts = (self.points[-count:], self.averages[-count:], self.drifted[-count:])
        return Trend(*parts, self.limits)


def trend(points: Sequence[float], least_sigma: float) -> Trend:
    """The first points set the limits. A drift is an exponentially weighted average off centre."""
    if len(points) < BASELINE:
        return Trend(list(points), [], [False] * len(points), None)
    first = points[:BASELINE]
    centre = average = statistics.fmean(first)
    ranges = statistics.fmean(abs(b - a) for a, b in pairwise(first))
    sigma = max(least_sigma, ranges / RANGE_IN_SIGMAS)
    most = _DRIFT_SIGMAS * sigma * math.sqrt(_WEIGHT / (2 - _WEIGHT) + 1 / BASELINE)
    low, high, averages = centre - 3 * sigma, centre + 3 * sigma, []
    for point in points:
        average += _WEIGHT * (min(high, max(low, point)) - average)  # one odd panel is no drift
        averages.append(average)
    drifted = [abs(each - centre) > most for each in averages]
    return Trend(list(points), averages, drifted, (low, centre, high))
