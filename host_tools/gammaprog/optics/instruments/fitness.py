"""What a gauge check has found out about a meter and its patterns."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...settings import Gamma

_KEPT = 40  # repeats; older ones no longer tell of today's meter
_CAUTION = 3  # so many repeats double their variance; many more hardly raise it


@dataclass(frozen=True)
class Noise:
    """How far one reading may be from the truth.

    It is known from repeated readings, each kept as a variance relative to its light.
    `dark` are those at the darkest tap, whose light is `dark_level`, and `bright` all others.
    A few repeats may agree by luck, so the noise is never taken to be under `least`.
    `resolution` is the meter's step in cd/m2, or 0 if it is too fine to see.
    """

    dark_level: float
    least: float
    resolution: float
    dark: tuple[float, ...]
    bright: tuple[float, ...]

    @property
    def at_darkest_tap(self) -> float:
        """As measured: a standard deviation, as a part of the light."""
        return math.sqrt(statistics.fmean(self.dark))

    def at(self, level: float) -> float:
        """A standard deviation in cd/m2. It has a fixed part, and one that grows with the light."""
        relative = max(self.least**2, _cautious(self.bright))
        fixed = max(0, _cautious(self.dark) - relative) * self.dark_level**2
        return math.sqrt(fixed + relative * max(level, self.dark_level) ** 2)

    def with_repeat(self, first: float, second: float) -> "Noise":
        level = (first + second) / 2
        variance = ((first - second) / max(level, self.dark_level)) ** 2 / 2
        if level < 2 * self.dark_level:
            return replace(self, dark=(*self.dark, variance)[-_KEPT:])
        return replace(self, bright=(*self.bright, variance)[-_KEPT:])


def _cautious(variances: tuple[float, ...]) -> float:
    return statistics.fmean(variances) * (1 + _CAUTION / len(variances))


@dataclass(frozen=True)
class Gauge:
    """What a check found, which holds for any panel under `settings`.

    `settle` is the wait that the light needs, and `settle_given` the one that was asked for.
    `dimming` is in percent. It and `normally_white` are None if the taps could not be bunched.
    `coupling` is measured later, if at all: by grey, the most percent that its light changes
    when a neighbouring pair's span changes by one.
    """

    settings: Gamma
    noise: Noise
    settle: float
    settle_given: float
    black: float
    white: float
    dimming: float | None
    normally_white: bool | None
    coupling: Mapping[int, float] = field(default_factory=dict)

    def warnings(self) -> list[str]:
        found = []
        if self.settle > self.settle_given:
            found.append(
                f"The light settles slowly, so each reading waits {self.settle:g} s, and not "
                f"{self.settle_given:g} s."
            )
        if self.dimming is None:
            found.append("Dimming was not checked: the recipe's taps are too few, or too close.")
        return found

    def facts(self) -> dict[str, Any]:
        return {
            "noise": 100 * self.noise.at_darkest_tap,
            "resolution": self.noise.resolution or None,
            "settle": self.settle,
            "dimming": self.dimming,
            "black": self.black,
            "white": self.white,
        }
