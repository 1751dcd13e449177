"""A panel's grey scale as it was measured, beside its target."""

import math
import re
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

from ..settings import Gamma, target_key
from .instruments.faults import check_levels
from .instruments.optics import Optics
from .targets import target_named

_STEPS = 16
_DICOM_LIMIT = 10  # percent, in the contrast of any step


@dataclass(frozen=True)
class Grey:
    """One grey level of a `Ramp`.

    - `grey`: the level.
    - `luminance`, `target`: what was measured and what is wanted, in cd/m2.
    - `error`: their difference, in percent of the target.
    - `tap`: True if the level has a tap. Only then can a code correct the error.
    """

    grey: int
    luminance: float
    target: float
    error: float
    tap: bool


@dataclass(frozen=True)
class Step:
    """From one grey to a lighter one. `error` is in percent of the contrast that it should have."""

    low: int
    high: int
    error: float

    @property
    def within(self) -> bool:
        return abs(self.error) <= _DICOM_LIMIT

    @classmethod
    def of(cls, low: Grey, high: Grey) -> "Step":
        measured = (high.luminance - low.luminance) / (high.luminance + low.luminance or 1)
        wanted = (high.target - low.target) / (high.target + low.target)
        return cls(low.grey, high.grey, 100 * (measured / wanted - 1))


@dataclass(frozen=True)
class Ramp:
    """A panel's measured grey levels, with their targets.

    `greys` runs from black to white. The target runs between this panel's own black and white.
    `settings` is the `Gamma` that gives the target.
    """

    greys: list[Grey]
    settings: Gamma

    @classmethod
    def of(cls, levels: Mapping[int, float], settings: Gamma) -> "Ramp":
        """Internal: from `levels`, which are cd/m2 by grey level, with black and white."""
        wanted, white = target_named(settings.target), settings.white
        greys = []
        for grey, level in sorted(levels.items()):
            aim = level if grey in (0, white) else wanted(grey / white, levels[0], levels[white])
            error = 100 * (level / aim - 1) if aim else 0.0
            greys.append(Grey(grey, level, aim, error, tap=grey in settings.greys))
        return cls(greys, settings)

    @property
    def levels(self) -> dict[int, float]:
        """The luminance in cd/m2, by grey level."""
        return {each.grey: each.luminance for each in self.greys}

    @property
    def errors(self) -> dict[int, float]:
        """The error in percent, by grey level."""
        return {each.grey: each.error for each in self.greys}

    @property
    def worst(self) -> Grey:
        """The tap with the largest error. If there are no taps, it is the worst of all greys."""
        taps = [each for each in self.greys if each.tap] or self.greys
        return max(taps, key=lambda each: abs(each.error))

    @property
    def within(self) -> bool:
        """True if the error of `worst` is within the tolerance."""
        return abs(self.worst.error) <= self.settings.tolerance

    @property
    def contrast(self) -> float | None:
        """White divided by black. It is None if black read as zero."""
        black, white = self.greys[0].luminance, self.greys[-1].luminance
        return white / black if black else None

    @property
    def gamma(self) -> float | None:
        """The gamma that fits best, after black is subtracted. None if too few greys are lit."""
        black, white = self.greys[0].luminance, self.greys[-1].luminance
        points = [
            (math.log(each.grey / self.settings.white), math.log(above / (white - black)))
            for each in self.greys
            if (above := each.luminance - black) > 0.1 * black
        ]
        if len(points) < 2:
            return None
        xs, ys = zip(*points, strict=True)
        return statistics.linear_regression(xs, ys, proportional=True).slope

    @property
    def worst_step(self) -> Step | None:
        """Internal: DICOM's contrast response. None for other targets, and for too few greys."""
        usual = self.settings.white / _STEPS
        if target_key(self.settings.target) != "dicom":
            return None
        if any(high.grey - low.grey > 1.5 * usual for low, high in pairwise(self.greys)):
            return None
        spaced = self.greys[:1]
        for each in self.greys:  # between closer greys, the contrast is mostly noise
            if each.grey - spaced[-1].grey >= 0.75 * usual:
                spaced.append(each)
        steps = [Step.of(low, high) for low, high in pairwise(spaced)]
        return max(steps, key=lambda step: abs(step.error))

    def target_line(self) -> list[tuple[float, float]]:
        """Internal: 65 pairs of grey level and target in cd/m2, for drawing."""
        wanted, white = target_named(self.settings.target), self.settings.white
        ends = self.greys[0].luminance, self.greys[-1].luminance
        return [(white * n / 64, wanted(n / 64, *ends)) for n in range(65)]

    def summary(self) -> tuple[str, str]:
        """Return two texts for the user: the figures, and whether they are within tolerance."""
        worst, settings = self.worst, self.settings
        figures = [f"Target {settings.target}"]
        if self.gamma:
            figures.append(f"fitted gamma {self.gamma:.2f}")
        if self.contrast:
            figures.append(f"contrast {self.contrast:.0f}:1")
        kind = "tap" if worst.tap else "grey"
        side = "within" if self.within else "OUTSIDE"
        verdict = (
            f"The worst {kind}, {worst.grey}, is {worst.error:+.1f}% off: {side} the tolerance "
            f"of {settings.tolerance:g}%."
        )
        if step := self.worst_step:
            side = "within" if step.within else "OUTSIDE"
            verdict += (
                f" The contrast response is {step.error:+.1f}% off from grey {step.low} to "
                f"{step.high}: {side} DICOM's limit of {_DICOM_LIMIT}%."
            )
        return f"{', '.join(figures)}.", verdict

    def csv(self, meter: str) -> str:
        """Return the readings as CSV text for `curve fit`. `meter` is the meter's name."""
        name = re.sub(r"^\W+|[^\w .-]", "", meter, flags=re.ASCII)  # and so never a formula
        rows = [
            f"{g.grey},{g.luminance:.6g},{g.target:.6g},{g.error:.2f},{name}" for g in self.greys
        ]
        return "\n".join(["grey,luminance (cd/m2),target (cd/m2),error (%),meter", *rows, ""])

    def facts(self) -> dict[str, Any]:
        """Return the figures and the readings as a dict, ready for JSON."""
        facts: dict[str, Any] = {
            "target": self.settings.target,
            "tolerance": self.settings.tolerance,
            "gamma": self.gamma,
            "contrast": self.contrast,
            "worst_error": self.worst.error,
            "within": self.within,
            "greys": [asdict(each) for each in self.greys],
        }
        if step := self.worst_step:
            facts["contrast_response"] = asdict(step) | {
                "limit": _DICOM_LIMIT,
                "within": step.within,
            }
        return facts


def measure(optics: Optics, settings: Gamma | None, greys: Iterable[int] | None = None) -> Ramp:
    """Measure a panel's grey levels with `optics`. It changes no code.

    - `settings`: the target, usually `recipe.gamma`. None means gamma 2.2, with white at 255.
    - `greys`: the levels to measure. The default is the taps and sixteen even steps. Black and
      white are always measured.

    Raises `LightError` if an instrument fails, or if the readings show a fault such as a dark
    panel.
    """
    settings = settings or Gamma()
    white = settings.white
    if greys is None:
        steps = (min(255, 256 * n // _STEPS) for n in range(_STEPS))
        greys = [*settings.greys, *(round(level * white / 255) for level in steps)]
    # Upwards, since a cell takes longest to settle when it falls to a dark grey.
    levels = {grey: optics.read(grey, white) for grey in sorted({0, *greys, white})}
    check_levels(optics, levels, white)
    return Ramp.of(levels, settings)
