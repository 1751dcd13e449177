"""The panel that is being calibrated: its taps to move, and its greys to read."""

from collections.abc import Sequence

from ..dongle import Dongle
from ..recipes.recipe import Recipe
from .instruments import Optics
from .outputs import check_still_shown


class PanelUnderTest:
    """It starts with the recipe's curve on the outputs. `spans` are its pairs' just now."""

    def __init__(self, dongle: Dongle, recipe: Recipe, optics: Optics) -> None:
        self.taps, self.optics, self._dongle = recipe.taps, optics, dongle
        assert recipe.gamma  # or it would have no taps
        self.settings = recipe.gamma
        self.normally_white = False
        self.spans = self.start = [pair.span for pair in self.taps.pairs]
        (self._shown,) = recipe.banks.values()

    @property
    def greys(self) -> Sequence[int]:
        """Each pair's."""
        return self.settings.greys[:: -1 if self.normally_white else 1]

    def put(self, spans: list[int]) -> None:
        """Setting the taps would hide a loss of power, so that is looked for first."""
        check_still_shown(self._dongle, self._shown)
        self.spans, self._shown = spans, self._shown | self.taps.curve(spans)
        self._dongle.set(self.taps.curve(spans), latch=True)

    def read(self, grey: int) -> float:
        return self.optics.read(grey, self.settings.white)

    def shift(self, step: int) -> None:
        """Show the recipe's curve, with every free pair's span changed by as much."""
        self.put(self.taps.moved(self.start, {n: self.start[n] + step for n in self.taps.free}))

    def darken(self) -> None:
        """Take every free pair as far towards black as it may go."""
        self.shift(2 * self.settings.reach * (1 if self.normally_white else -1))
