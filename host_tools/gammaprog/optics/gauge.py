"""The gauge check: are this meter and these patterns fit for a recipe's tolerance?"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..formats.optical import Gamma
from .dimming import DimmingCheck
from .faults import check_levels
from .gauge_meter import find_noise, wait_until_settled
from .limits import check_black
from .noise import Noise
from .panel_under_test import PanelUnderTest
from .repeatability import check_full_range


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


def check_gauge(panel: PanelUnderTest) -> Gauge:
    """Raise `LightError` unless they are fit. The taps end as they began, unless it raises."""
    optics, settings = panel.optics, panel.settings
    settle_given = optics.settle
    fall = wait_until_settled(optics, settings)
    check_levels(optics, {0: fall.black, settings.white: fall.white}, settings.white)
    # Dimming comes first: it would make black and the darkest tap too dark to read well.
    dimming = DimmingCheck(panel, fall).run()
    noise = find_noise(optics, settings, fall)
    if dimming is not None:  # so it is known which way is darker
        check_full_range(panel, fall.black, fall.white)
    check_black(settings, fall.black, fall.white)
    return Gauge(
        settings,
        noise,
        optics.settle,
        settle_given,
        fall.black,
        fall.white,
        dimming,
        normally_white=None if dimming is None else panel.normally_white,
    )
