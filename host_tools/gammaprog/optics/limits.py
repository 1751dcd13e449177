"""What a panel's light must be like, apart from its taps: black, white, and the greys between."""

import statistics
from itertools import pairwise

from ..errors import LightError
from ..settings import Gamma
from .instruments.optics import Optics, nearest_eight_bit
from .ramp import Ramp

_LCD_CONTRAST = 300, 10_000  # a recipe's own limits can widen these


def check_black(settings: Gamma, black: float, white: float) -> None:
    """Every target hangs on black, so a black that cannot be the panel's own is refused."""
    advice = (
        "Black is under the meter's range, or the backlight dims at black. Let the meter choose "
        "its range, zero it in the dark, and turn off dimming."
    )
    if black <= 0:
        raise LightError("black", f"Black reads as no light at all, which no LCD gives. {advice}")
    contrast = white / black
    limits = (*_LCD_CONTRAST, *(settings.contrast or ()))
    if contrast > max(limits):
        raise LightError(
            "black", f"The contrast reads {contrast:.0f}:1, which no LCD has. {advice}"
        )
    if contrast < min(limits):
        raise LightError(
            "stray",
            f"Black reads {black:.3g} cd/m2, so the contrast is only {contrast:.0f}:1. Stray "
            "light seems to reach the probe. Put the probe flat on the panel, and shade it. If "
            "these panels do have so little contrast, set contrast under [gamma].",
        )


def check_limits(settings: Gamma, black: float, white: float) -> None:
    """The recipe's limits on white and on contrast."""
    check_black(settings, black, white)
    if settings.luminance and not settings.luminance[0] <= white <= settings.luminance[1]:
        least, most = settings.luminance
        raise LightError(
            "luminance", f"White is {white:.4g} cd/m2, and the recipe allows {least:g} to {most:g}."
        )
    if settings.contrast and not settings.contrast[0] <= white / black <= settings.contrast[1]:
        least, most = settings.contrast
        raise LightError(
            "contrast",
            f"The contrast is {white / black:.0f}:1, and the recipe allows {least:g} to {most:g}. "
            "Stray light at the probe lowers it too.",
        )


def check_between(optics: Optics, tuned: Ramp) -> Ramp:
    """If the recipe has `between`, judge the greys midway between taps, and add them to `tuned`."""
    settings, levels = tuned.settings, tuned.levels
    if not settings.between:
        return tuned

    def error(grey: int) -> float:
        return Ramp.of(levels, settings).errors[grey]

    for grey in _midway_greys(settings):
        levels[grey] = optics.read(grey, settings.white)
        if abs(error(grey)) > settings.between:  # one bad reading must not fail a panel
            again = [optics.read(grey, settings.white) for _ in range(2)]
            levels[grey] = statistics.median([levels[grey], *again])
        if abs(error(grey)) > settings.between:
            raise LightError(
                "between",
                f"Grey {grey}, between two taps, is {error(grey):+.1f}% off its target, and the "
                f"recipe allows {settings.between:g}%. No tap can correct that. The limit is the "
                "key between, under [gamma].",
            )
    return Ramp.of(levels, settings)


def _midway_greys(settings: Gamma) -> list[int]:
    taps = sorted({0, *settings.greys, settings.white})
    midway = {nearest_eight_bit((low + high) / 2, settings.white) for low, high in pairwise(taps)}
    return sorted(midway - set(taps))
