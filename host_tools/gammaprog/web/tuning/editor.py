"""The curves being edited, with undo. It knows nothing of the panel."""

from gammacore.chips import Chip

from ...formats.names import gamma_channels
from ...recipes.recipe import Banks

_UNDO_DEPTH = 500


class Editor:
    def __init__(self, chip: type[Chip], banks: Banks) -> None:
        self.chip, self.banks, self.first = chip, banks, banks
        self.past: list[Banks] = []
        self.future: list[Banks] = []
        self._gesture: str | None = None

    def change(self, changes: Banks, gesture: str | None = None) -> None:
        """Changes that share a `gesture`, such as one drag, are undone together."""
        after = {bank: codes | changes.get(bank, {}) for bank, codes in self.banks.items()}
        if after != self.banks:
            if gesture is None or gesture != self._gesture:
                self.past = [*self.past[-_UNDO_DEPTH:], self.banks]
            self.banks, self.future, self._gesture = after, [], gesture

    def undo(self) -> None:
        self._travel(self.past, self.future)

    def redo(self) -> None:
        self._travel(self.future, self.past)

    def clamp(self, channel: str, code: int) -> int:
        low, high = self.chip.CODE_LIMITS.get(channel, (0, 1023))
        return min(high, max(low, code))

    def partner(self, channel: str) -> str | None:
        """The tap for the same grey in the other polarity."""
        taps = gamma_channels(self.chip)
        return taps[-1 - taps.index(channel)] if channel in taps else None

    def _travel(self, source: list[Banks], other: list[Banks]) -> None:
        if source:
            other.append(self.banks)
            self.banks, self._gesture = source.pop(), None
