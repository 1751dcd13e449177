"""The curves being edited, with undo. It knows nothing of the panel."""

from gammacore.chips import Chip

from ...channels import gamma_channels
from ...procedure.identity.stamps import Stamps
from ...recipes.recipe import Banks

_UNDO_DEPTH = 500


class Editor:
    def __init__(self, chip: type[Chip], banks: Banks) -> None:
        self.chip, self.banks, self.first = chip, banks, banks
        self.stamps: Stamps = {}
        self.past: list[tuple[Banks, Stamps]] = []
        self.future: list[tuple[Banks, Stamps]] = []
        self._gesture: str | None = None

    def change(self, changes: Banks, stamps: Stamps, gesture: str | None = None) -> None:
        """Changes that share a `gesture`, such as one drag, are undone together."""
        after = {bank: codes | changes.get(bank, {}) for bank, codes in self.banks.items()}
        if after != self.banks:
            if gesture is None or gesture != self._gesture:
                self.past = [*self.past[-_UNDO_DEPTH:], (self.banks, self.stamps)]
            self.banks, self.future, self._gesture = after, [], gesture
        self.stamps = stamps

    def stamps_without(self, changes: Banks) -> Stamps:
        """For codes that owe nothing to those before them."""
        return {
            (bank, name): stamp
            for (bank, name), stamp in self.stamps.items()
            if name not in changes.get(bank, {})
        }

    def measured(self, bank: int | None) -> set[str]:
        return {channel for its_bank, channel in self.stamps if its_bank == bank}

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

    def _travel(
        self, source: list[tuple[Banks, Stamps]], other: list[tuple[Banks, Stamps]]
    ) -> None:
        if source:
            other.append((self.banks, self.stamps))
            self.banks, self.stamps = source.pop()
            self._gesture = None
