"""What a dongle has been told, and so must be told again once it has restarted."""

from dataclasses import dataclass

from .replies import ChipInfo


@dataclass
class Selection:
    """The speed is restored at once. The rest needs a panel, and waits for a request that does."""

    speed: str = ""  # the requests that chose them
    chip: str = ""
    inherited_chip: str = ""  # in place of `chip`, if an earlier program chose a store clock
    bank: int = 0  # the one shown
    close_request: str = ""  # a request that withdraws what was said of only one panel
    needs_replay: bool = False  # the dongle has yet to hear `chip` and `bank` again

    def restarted(self) -> list[str]:
        """Returns the requests to send at once."""
        self.needs_replay = bool(self.chip or self.inherited_chip or self.bank)
        return [self.speed] if self.speed else []

    def chip_request(self) -> str:
        chosen = self.chip or self.inherited_chip
        return chosen if self.needs_replay and chosen else "chip keep"

    def note_store_clock(self, chip: ChipInfo) -> None:
        """A dongle that has lost this option refuses nothing: it stores at its usual clock."""
        khz = chip.options.get("store_khz")
        self.inherited_chip = f"chip {chip.name} addr={chip.addr} store_khz={khz}" if khz else ""

    def bank_requests(self, banks: int) -> list[str]:
        """Once the chip is identified. Without them a repeated burn would go to the other bank."""
        return [f"bank {self.bank}"] if self.needs_replay and self.bank and banks > 1 else []

    def restored(self, bank: int) -> None:
        self.bank, self.needs_replay = bank, False
