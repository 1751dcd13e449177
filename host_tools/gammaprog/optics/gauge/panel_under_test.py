"""The panel that is being calibrated: its taps to move, and its greys to read."""

from collections.abc import Callable, Sequence

from ...recipes.recipe import Recipe
from ..instruments.optics import Optics, read_or_zero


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
        self._curve = self.taps.curve(self.spans)

    @property
    def greys(self) -> Sequence[int]:
        """Each pair's."""
        return self.settings.greys[:: -1 if self.normally_white else 1]

    @property
    def middle_grey(self) -> int:
        """The middle tap's, which is never black or white."""
        return self.settings.greys[(len(self.settings.greys) - 1) // 2]

    def put(self, spans: list[int]) -> None:
        self.spans, self._curve = spans, self.taps.curve(spans)
        self._show(self._curve)

    def walk_to(self, curve: dict[str, int]) -> None:
        """For a long way, where one tap that is written late would be out of order."""
        for codes in self.taps.way(self._curve, curve):
            self._show(codes)
        self._curve = curve

    def read(self, grey: int) -> float:
        return read_or_zero(self.optics, grey, self.settings.white)

    def shift(self, step: int) -> None:
        """Show the recipe's curve, with every free pair's span changed by as much."""
        self.put(self.taps.moved(self.start, {n: self.start[n] + step for n in self.taps.free}))

    @property
    def darker(self) -> int:
        """The sign of a change of span that takes a grey towards black."""
        return 1 if self.normally_white else -1

    def darken(self) -> None:
        """Take every free pair as far towards black as it may go."""
        self.shift(2 * self.settings.reach * self.darker)
