"""From a grey ramp, and the curve that it was measured under, to the curve for a target."""

import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...files import read_bytes
from ...formats.choices import Choices
from ...formats.containers.sheets import read_sheets
from ...formats.tables.measurements import Measurements, read_table
from ...formats.tables.ti3 import is_ti3, read_ti3
from ...recipes.recipe import Recipe
from ...recipes.taps import Taps
from ...recipes.volts import STEPS
from ...settings import Gamma
from ..ramp import Ramp
from ..response import Response
from .fit import Fit, FitTap


def read_ramp(path: Path, white: int, choices: Choices) -> Measurements:
    """Greys, and the luminance of each."""
    name, data = str(path), read_bytes(path)
    if is_ti3(name, data):
        return read_ti3(name, data, white)
    return read_table(name, read_sheets(name, data), choices, by="grey")


def refit_curve(points: Measurements, recipe: Recipe, *, normally_white: bool) -> Fit:
    """Black's and white's taps stay, and every other pair keeps its centre."""
    gamma, scale = recipe.gamma, recipe.scale
    assert gamma and scale
    if gamma.target.lower() == "dicom" and points.relative:
        raise InputError(f"DICOM's function needs cd/m2, and the readings are {points.relative!r}.")
    ((bank, codes),) = recipe.banks.items()
    taps = Taps(gamma._replace(reach=STEPS), codes, scale)
    ramp = Ramp.of(_at_taps(points, gamma), gamma)
    greys = sorted(gamma.greys, reverse=normally_white)  # the least driven first
    levels = ramp.levels
    aims = {each.grey: each.target for each in ramp.greys}
    known = [(pair.span, levels[grey]) for pair, grey in zip(taps.pairs, greys, strict=True)]
    drive = Response(known, levels[0], levels[gamma.white]).drive
    wanted = {n: drive(aims[greys[n]]) for n in taps.free}
    spans = taps.moved([pair.span for pair in taps.pairs], wanted)
    curve, found = codes | taps.curve(spans), []
    for n, (pair, grey) in enumerate(zip(taps.pairs, greys, strict=True)):
        per_percent = drive(1.01 * aims[grey]) - drive(aims[grey])
        error = (spans[n] - wanted[n]) / per_percent if n in wanted and per_percent else 0.0
        gives = aims[grey] * (1 + error / 100)
        found += [
            FitTap(name, grey, curve[name], scale.volts(curve[name]), aims[grey], gives, error)
            for name in pair[:2]
        ]
    found.sort(key=lambda tap: -tap.code)
    report = replace(recipe.reading, warnings=[*recipe.reading.warnings, *points.warnings])
    fitted = replace(recipe, banks={bank: curve}, asked={}, reading=report)
    return Fit(fitted, found, normally_white=normally_white)


def _at_taps(points: Measurements, gamma: Gamma) -> dict[int, float]:
    by_grey: dict[float, list[float]] = {}
    for grey, level in points:
        by_grey.setdefault(grey, []).append(level)
    greys = sorted(by_grey)
    if not greys or (greys[0], greys[-1]) != (0, gamma.white):
        raise InputError(f"The ramp must run from black to white, grey 0 to {gamma.white}.")
    for tap in gamma.greys:
        if min(abs(grey - tap) for grey in greys) > gamma.white / 32:
            raise InputError(
                f"Grey {tap} is a tap, and the ramp has no reading at it or near it. Measure that "
                "grey too."
            )
    # Between readings, light is nearly straight in its square root.
    roots = [statistics.fmean(by_grey[grey]) ** 0.5 for grey in greys]
    levels = {
        g: float(np.interp(g, greys, roots)) ** 2 for g in sorted({0, *gamma.greys, gamma.white})
    }
    rising = [*levels.values()]
    if rising != sorted(rising) or rising[-1] <= 2 * rising[0]:
        raise InputError("The ramp's luminance does not rise from each tap to the next.")
    return levels
