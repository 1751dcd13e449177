"""The luminance that a grey level should have, by standard."""

import math
from bisect import bisect_left
from collections.abc import Callable

from ..errors import InputError
from ..settings import target_key

Target = Callable[[float, float, float], float]
"""Luminance from the grey level (0 to 1) and the panel's black and white luminances."""

# DICOM PS3.14, section 7.1: log10 L is a ratio of these polynomials in ln j.
_GSDF_TOP = (-1.3011877, 8.0242636e-2, 1.3646699e-1, -2.5468404e-2, 1.3635334e-3)
_GSDF_BOTTOM = (1.0, -2.5840191e-2, -1.0320229e-1, 2.8745620e-2, -3.1978977e-3, 1.2992634e-4)
_JND_STEPS = 10_000  # per just-noticeable difference, in the search for a luminance's index


def target_named(name: str) -> Target:
    """ "srgb", "bt1886", "dicom", or a power such as "2.2"."""
    gamma = target_key(name)
    if isinstance(gamma, str):
        return {"srgb": _srgb, "bt1886": _bt1886, "dicom": _dicom}[gamma]
    return lambda grey, black, white: black + (white - black) * math.pow(grey, gamma)


def gsdf(index: float) -> float:
    """The luminance in cd/m2 of a just-noticeable-difference index, 1 to 1023."""
    top, bottom = (
        sum(factor * math.log(index) ** power for power, factor in enumerate(factors))
        for factors in (_GSDF_TOP, _GSDF_BOTTOM)
    )
    return math.pow(10, top / bottom)


def _srgb(grey: float, black: float, white: float) -> float:
    """IEC 61966-2-1."""
    linear = grey / 12.92 if grey <= 0.04045 else math.pow((grey + 0.055) / 1.055, 2.4)
    return black + (white - black) * linear


def _bt1886(grey: float, black: float, white: float) -> float:
    """ITU-R BT.1886, annex 1: a (V + b)^2.4, with a and b set by black and white."""
    low, high = math.pow(black, 1 / 2.4), math.pow(white, 1 / 2.4)
    return math.pow(low + (high - low) * grey, 2.4)


def _dicom(grey: float, black: float, white: float) -> float:
    if not 0.0499 <= black < white <= 4000:
        raise InputError(
            f"DICOM's function covers 0.05 to 4000 cd/m2, and the panel reads {black:.3g} to "
            f"{white:.4g}. Give luminances in cd/m2, with the ambient light included."
        )
    steps = range(1022 * _JND_STEPS)
    low, high = (
        1 + bisect_left(steps, level, key=lambda step: gsdf(1 + step / _JND_STEPS)) / _JND_STEPS
        for level in (black, white)
    )
    return gsdf(low + (high - low) * grey)
