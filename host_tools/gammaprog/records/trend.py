"""A control chart: whether a figure, panel after panel, has drifted from how it began."""

import math
import statistics
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise

Bounds = tuple[float | None, float | None]

BASELINE = 25  # points
_WEIGHT = 0.2  # of each new point in the moving average
_RANGE_IN_SIGMAS = 1.128  # the mean distance between two normal values
_DRIFT_SIGMAS = 4  # more than the usual 3, since sigma is known from only the baseline
LEAST_SIGMA = {"vcom": 0.3, "gamma_error": 0.02}  # where all of a baseline happens to be alike
_MOST_POINTS = 200
_NO_BOUNDS: Bounds = (None, None)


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
    sigma = max(least_sigma, ranges / _RANGE_IN_SIGMAS)
    most = _DRIFT_SIGMAS * sigma * math.sqrt(_WEIGHT / (2 - _WEIGHT) + 1 / BASELINE)
    low, high, averages = centre - 3 * sigma, centre + 3 * sigma, []
    for point in points:
        average += _WEIGHT * (min(high, max(low, point)) - average)  # one odd panel is no drift
        averages.append(average)
    drifted = [abs(each - centre) > most for each in averages]
    return Trend(list(points), averages, drifted, (low, centre, high))


@dataclass
class Series:
    """One figure of each passed panel, in order, with its time and the limits that its recipe set.

    `bounds` are the latest, and have held since the value at `bounded_from`.
    """

    values: "array[float]" = field(default_factory=lambda: array("f"))
    times: "array[float]" = field(default_factory=lambda: array("d"))  # POSIX seconds
    bounds: Bounds = _NO_BOUNDS
    bounded_from: int = 0

    def add(self, value: float, started: str, bounds: Bounds | None) -> None:
        if (bounds or _NO_BOUNDS) != self.bounds:
            self.bounds, self.bounded_from = bounds or _NO_BOUNDS, len(self.values)
        self.values.append(value)
        self.times.append(datetime.fromisoformat(started).timestamp())

    @property
    def is_constant(self) -> bool:
        return min(self.values) == max(self.values)

    @property
    def panels_per_point(self) -> int:
        return math.ceil(len(self.values) / _MOST_POINTS)

    def chart(self, least_sigma: float) -> tuple[Trend, list[float]]:
        """Its points, each the mean of `panels_per_point` values; and when each point began."""
        size = self.panels_per_point
        starts = range(len(self.values) % size, len(self.values), size)  # the newest are in
        means = [statistics.fmean(self.values[at : at + size]) for at in starts]
        return trend(means, least_sigma / math.sqrt(size)), [self.times[at] for at in starts]

    def cpk(self) -> float | None:
        """From the mean to the nearer bound, in three sigmas of the step from panel to panel."""
        values, (low, high) = self.values[self.bounded_from :], self.bounds
        if self.bounds == _NO_BOUNDS or len(values) < BASELINE:
            return None
        mean = statistics.fmean(values)
        sigma = statistics.fmean(abs(b - a) for a, b in pairwise(values)) / _RANGE_IN_SIGMAS
        below = math.inf if low is None else mean - low
        above = math.inf if high is None else high - mean
        return min(below, above) / (3 * sigma) if sigma else None
