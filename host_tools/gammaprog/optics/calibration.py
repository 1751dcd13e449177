"""Tuning a panel's taps to a target, against a meter; then burning them, and looking again."""

import statistics
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from ..dongle import Dongle
from ..dongle.replies import Burned
from ..errors import InputError, LightError
from ..recipes.program import burn_recipe, preview, select, shown_bank
from ..recipes.recipe import Recipe
from .faults import check_levels, check_still_lit
from .instruments import Optics
from .outputs import check_still_shown, put_back_on_failure
from .panel_under_test import PanelUnderTest
from .ramp import Ramp, measure

_RECHECKS = 2  # of two sweeps each


@dataclass(frozen=True)
class Calibration:
    """`recipe` is this one panel's. `after` was read with just its codes on the outputs."""

    recipe: Recipe
    before: Ramp
    after: Ramp
    normally_white: bool


def calibrate(dongle: Dongle, recipe: Recipe, optics: Optics) -> Calibration:
    """Bring every tap within tolerance, and leave the curve on the outputs, unstored.

    Anything else raises `LightError`, and puts the outputs back.
    """
    from .tuning import Tuning  # which loads numpy

    if recipe.trim:
        raise InputError(f"{recipe.name} trims VCOM: give this panel's with Recipe.with_vcom.")
    panel = PanelUnderTest(dongle, recipe, optics)
    select(dongle, recipe.chip, recipe.options)
    with put_back_on_failure(dongle):
        preview(dongle, recipe)
        try:
            before = measure(optics, recipe.gamma, panel.settings.greys)
        except LightError:
            panel.put(panel.start)  # a panel that lost power would be blamed on the pattern
            raise
        after = Tuning(panel, before).run()
    codes = panel.taps.curve(panel.spans)
    return Calibration(recipe.with_taps(codes), before, after, panel.normally_white)


def burn_calibrated(dongle: Dongle, found: Calibration, optics: Optics) -> tuple[Burned, Ramp]:
    """Burn a calibration, and read the light that the panel's own memory then gives."""
    check_still_shown(dongle, *found.recipe.banks.values())
    burned = burn_recipe(dongle, found.recipe)
    try:
        return burned, check_light(dongle, found.recipe, optics, found.after)
    except LightError as error:
        raise LightError(error.cause, f"The curve was burned. {error}") from error


def check_light(dongle: Dongle, recipe: Recipe, optics: Optics, earlier: Ramp) -> Ramp:
    """After an acquire, every tap must be within tolerance. `earlier` supplies only black."""
    settings, (bank,) = earlier.settings, recipe.banks
    white = settings.white
    with _acquired(dongle, bank):
        greys = sorted({*settings.greys, white} - {0})
        levels = {grey: optics.read(grey, white) for grey in greys}
        levels[0] = earlier.levels[0] * levels[white] / earlier.levels[white]
        check_still_lit(levels[white], earlier.levels[white])
        sweeps = [levels]
        for _ in range(_RECHECKS):  # one bad reading must not scrap a panel
            if Ramp.of(levels, settings).within:
                break
            sweeps += [{grey: optics.read(grey, white) for grey in (0, *greys)} for _ in range(2)]
            levels = {grey: statistics.median(each[grey] for each in sweeps) for grey in levels}
        return _judged(optics, levels, earlier)


def check_stored_light(dongle: Dongle, recipe: Recipe, optics: Optics) -> Ramp:
    """The same, for a panel whose readings from before its burn are not at hand."""
    assert recipe.gamma
    (bank,), white = recipe.banks, recipe.gamma.white
    with _acquired(dongle, bank):
        black = statistics.median(optics.read(0, white) for _ in range(3))
        ends = measure(optics, recipe.gamma, ()).levels | {0: black}
    return check_light(dongle, recipe, optics, Ramp.of(ends, recipe.gamma))


@contextmanager
def _acquired(dongle: Dongle, bank: int | None) -> Iterator[None]:
    loaded, hidden = dongle.acquire(bank=bank), bank not in (None, shown_bank(dongle))
    if hidden:
        dongle.set(loaded, latch=True)
    try:
        yield
    finally:
        if hidden:
            dongle.acquire()


def _judged(optics: Optics, levels: Mapping[int, float], earlier: Ramp) -> Ramp:
    settings = earlier.settings
    lit = levels[settings.white] > levels[0]
    if not (lit and (ramp := Ramp.of(levels, settings)).within):
        check_levels(optics, levels, settings.white)
        worst = Ramp.of(levels, settings).worst
        raise LightError(
            "light",
            f"With the curve loaded from memory, grey {worst.grey} is {worst.error:+.1f}% off its "
            f"target, and the tolerance is {settings.tolerance:g}%.",
        )
    return ramp
