"""Tuning a panel's taps to a target, against a meter; and checking its light after the burn."""

import statistics
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from ..dongle.api import Dongle, present_bank
from ..errors import LightError
from ..formats.optical import Gamma
from ..recipes.recipe import Recipe
from .faults import check_levels, check_still_lit
from .instruments import Optics
from .panel_under_test import PanelUnderTest
from .ramp import Ramp, measure

_RECHECKS = 2  # of two sweeps each


@dataclass(frozen=True)
class Tuned:
    """`before` was read under the recipe's curve, and `after` with `codes` on the taps."""

    codes: dict[str, int]
    before: Ramp
    after: Ramp
    normally_white: bool


def tune_taps(recipe: Recipe, optics: Optics, show: Callable[[dict[str, int]], None]) -> Tuned:
    """Bring every tap within tolerance, or raise `LightError`.

    It starts with the recipe's curve on the outputs. `show` puts other codes there.
    """
    from .tuning import Tuning  # which loads numpy

    panel = PanelUnderTest(recipe, optics, show)
    before = measure(optics, panel.settings, panel.settings.greys)
    after = Tuning(panel, before).run()
    return Tuned(panel.taps.curve(panel.spans), before, after, panel.normally_white)


def check_light(
    dongle: Dongle, bank: int | None, settings: Gamma, optics: Optics, earlier: Ramp | None
) -> Ramp:
    """With `bank` loaded from memory, every tap must be within tolerance.

    `earlier` is the ramp from before the burn, if it is at hand. It supplies only black.
    """
    white = settings.white
    with _acquired(dongle, bank):
        earlier = earlier or _black_and_white(optics, settings)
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


def _black_and_white(optics: Optics, settings: Gamma) -> Ramp:
    black = statistics.median(optics.read(0, settings.white) for _ in range(3))
    return Ramp.of(measure(optics, settings, ()).levels | {0: black}, settings)


@contextmanager
def _acquired(dongle: Dongle, bank: int | None) -> Iterator[None]:
    loaded = dongle.acquire(bank=bank)
    hidden = bank not in (None, present_bank(dongle))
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
