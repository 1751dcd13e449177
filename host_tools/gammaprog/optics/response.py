"""The drive that gives a luminance, from the few points that a grey ramp has at its taps."""

import math
from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

_PAST_BLACK, _PAST_WHITE = 0.1, 0.05  # how far the response goes on, beyond the ends that are used
_DISTINCT = 0.1  # once straightened; points that are closer may differ by noise alone
# As parts of a chord. A cubic whose two slopes lie within these never stops, or turns back.
_SLOPE_LIMITS = 0.2, 2.8


class Response:
    """`points` are a drive, in any unit, and the luminance that it gave.

    The curve through them never turns back, so more light always asks for a step the same way.
    """

    def __init__(self, points: Iterable[tuple[float, float]], black: float, white: float) -> None:
        self._black, self._white = black, white
        known = [(self._straightened(level), drive) for drive, level in sorted(points)]
        if known[0] > known[-1]:
            known.reverse()
        self._points = known[:1]
        for x, drive in known[1:]:
            last_x, last_drive = self._points[-1]
            if x > last_x + _DISTINCT and drive != last_drive:
                self._points.append((x, drive))
        self._slopes = _slopes(self._points)

    def drive(self, luminance: float) -> float:
        """A cubic between each two points, and a straight line beyond the ends."""
        x = self._straightened(luminance)
        after = bisect_right(self._points, x, key=lambda point: point[0])
        if after in (0, len(self._points)):
            end = max(0, after - 1)
            end_x, end_drive = self._points[end]
            return end_drive + self._slopes[end] * (x - end_x)
        (x0, drive0), (x1, drive1) = self._points[after - 1 : after + 1]
        part, chord = (x - x0) / (x1 - x0), (drive1 - drive0) / (x1 - x0)
        leaving, arriving = (slope - chord for slope in self._slopes[after - 1 : after + 1])
        bow = (1 - part) * (leaving * (1 - part) - arriving * part)
        return drive0 + (x - x0) * (chord + bow)

    def step(self, level: float, aim: float) -> float:
        """The change of drive that takes the light from `level` to `aim`."""
        return self.drive(aim) - self.drive(level)

    def _straightened(self, luminance: float) -> float:
        """Any cell's response is an S, flat at both ends, and so nearly straight as a logit."""
        floor, ceiling = (1 - _PAST_BLACK) * self._black, (1 + _PAST_WHITE) * self._white
        least = 1e-6 * self._white
        return math.log(max(least, luminance - floor) / max(least, ceiling - luminance))


def _slopes(points: list[tuple[float, float]]) -> list[float]:
    """At each point, that of a cubic through the four nearest points, within safe limits."""
    if len(points) < 2:
        return [0.0]
    xs, drives = np.array(points).T
    chords = np.diff(drives) / np.diff(xs)
    slopes = []
    for n, x in enumerate(xs):
        near = np.argsort(np.abs(xs - x))[:4]
        slope = np.linalg.solve(np.vander(xs[near] - x), drives[near])[-2]
        gentler = min(chords[max(0, n - 1) : n + 1], key=abs)
        slopes.append(float(gentler * np.clip(slope / gentler, *_SLOPE_LIMITS)))
    return slopes
