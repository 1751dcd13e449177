"""The panel that is being calibrated: its taps to move, and its greys to read."""

from collections.abc import Callable, Sequence

from ..recipes.recipe import Recipe
from .instruments import Optics


class PanelUnderTest:
    """It starts with the recipe's curve on the outputs. `spans` are its pairs' just now."""

    def __init__(
        self, recipe: Recipe, optics: Optics, show: Callable[[dict[str, int]], None]
    ) -> None:
        self.taps, self.optics, self._show = recipe.taps, optics, show
        assert recipe.gamma  # or it would have no taps
        self.settings = recipe.gamma
        self.normally_white = False
        self.spans = self.start = [pair.span for pair in self.taps.pairs]

    @property
    def greys(self) -> Sequence[int]:
        """Each pair's."""
        return self.settings.greys[:: -1 if self.normally_white else 1]

    def put(self, spans: list[int]) -> None:
        self.spans = spans
        self._show(self.taps.curve(spans))

    def read(self, grey: int) -> float:
        return self.optics.read(grey, self.settings.white)

    def shift(self, step: int) -> None:
        """Show the recipe's curve, with every free pair's span changed by as much."""
        self.put(self.taps.moved(self.start, {n: self.start[n] + step for n in self.taps.free}))

    def darken(self) -> None:
        """Take every free pair as far towards black as it may go."""
        self.shift(2 * self.settings.reach * (1 if self.normally_white else -1))
