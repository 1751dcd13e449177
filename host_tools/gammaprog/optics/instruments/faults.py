"""Telling a fault of the set-up from a panel that is merely off its target."""

from collections.abc import Mapping
from itertools import pairwise

from ...errors import LightError
from .optics import Optics, read_or_zero

_DARK = 0.02  # cd/m2: less than even a lit panel's black
_DIM = 5.0
_GONE = 0.02  # of the light that there was
_LEAST_CONTRAST = 3
_SAME = 0.015  # readings this close show no change of grey
_FALLS = 0.1  # a lighter grey is this much darker than the one before


def check_levels(optics: Optics, levels: Mapping[int, float], white: int) -> None:
    """Raise if a ramp, read upwards, cannot be a working panel's. In doubt it reads more."""
    check_lit(levels, white)
    lit = max(levels.values())
    _check_top(optics, levels, white)
    for (low, below), (grey, level) in pairwise(sorted(levels.items())):
        if level < (1 - _FALLS) * below - 1e-4 * lit:
            raise LightError(
                "order",
                f"Grey {grey} reads darker than grey {low}: {level:.4g} against {below:.4g}. The "
                "meter may be read before the pattern has changed. If so, raise --settle. "
                "Otherwise the taps are out of order.",
            )


def check_lit(levels: Mapping[int, float], white: int) -> None:
    """There must be light, and far more of it at white than at black."""
    lit = max(levels.values())
    if lit < _DARK:
        raise LightError(
            "dark",
            f"The meter sees no light: white reads {levels[white]:.3f}. Its probe is capped or off "
            "the panel, or else the backlight is dead.",
        )
    check_still_lit(levels[white], lit)
    if lit < _LEAST_CONTRAST * levels[0] and min(levels.values()) > lit / _LEAST_CONTRAST:
        raise stuck(levels[0], levels[white])


def unmoved(grey: int) -> LightError:
    return LightError(
        "taps",
        f"Moving its taps does not change grey {grey}. Check that the meter is on this panel. "
        "Check greys and channels under [gamma].",
    )


def stuck(black: float, white: float) -> LightError:
    message = (
        f"The pattern seems stuck: black reads {black:.4g} and white {white:.4g}. Check that the "
        "patterns reach this panel, and that its outputs hold a curve."
    )
    if white < _DIM:
        message += " So little light may also mean a dead backlight."
    return LightError("stuck", message)


def check_still_lit(white: float, earlier: float) -> None:
    if white < _GONE * earlier:
        raise LightError(
            "backlight",
            "The light went out: the backlight has died, the probe has left the panel, or the "
            "picture has gone black.",
        )


def limited_range(sign: str, otherwise: str = "") -> LightError:
    return LightError(
        "limited",
        f"The video signal seems to have a limited range, 16 to 235: {sign}. Set both the "
        f"pattern source and the panel's input to full-range RGB. {otherwise}".strip(),
    )


def _check_top(optics: Optics, levels: Mapping[int, float], white: int) -> None:
    """Light that stops rising before white: a saturated probe, clipped video or a stuck pattern."""
    foot, knee = round(white * 16 / 255), round(white * 235 / 255)

    known = dict(levels)

    def same(one: int, other: int, within: float = _SAME) -> bool:
        for grey in {one, other} - {*known}:
            known[grey] = read_or_zero(optics, grey, white)
        low, high = sorted((known[one], known[other]))
        return high - low <= within * high + 1e-6 * levels[white]

    below = max(grey for grey in levels if grey <= knee)
    foot_rises = any(0 < grey <= foot and not same(grey, 0) for grey in levels)
    top = below if foot_rises or same(below, white) else knee
    if not same(top, white):
        return
    if (black := read_or_zero(optics, 0, white)) > levels[white] / _LEAST_CONTRAST:
        raise stuck(black, levels[white])
    if same(foot, 0):
        raise limited_range(f"grey {foot} is as dark as black, and {knee} as bright as white")
    if same(top, white, _SAME / 2):
        raise saturated(levels[white])


def saturated(level: float) -> LightError:
    return LightError(
        "saturated",
        f"The probe seems saturated: the lightest greys all read {level:.4g}. Dim the backlight, "
        "or use a probe with more range.",
    )
