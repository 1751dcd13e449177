"""One figure of each passed panel, in order, with its time and the limits that its recipe set."""

import math
import statistics
from array import array
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise

from .trend import BASELINE, RANGE_IN_SIGMAS, Trend, trend

Bounds = tuple[float | None, float | None]

_MOST_POINTS = 200
_NO_BOUNDS: Bounds = (None, None)


@dataclass
class Series:
    """`bounds` are the latest, and have held since the value at `bounded_from`."""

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
        sigma = statistics.fmean(abs(b - a) for a, b in pairwise(values)) / RANGE_IN_SIGMAS
        below = math.inf if low is None else mean - low
        above = math.inf if high is None else high - mean
        return min(below, above) / (3 * sigma) if sigma else None
