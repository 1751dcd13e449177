"""What a dongle has been told, and so must be told again once it has restarted."""

from dataclasses import dataclass

_CHIPLESS = ("info", "help", "speed", "sense", "light", "button", "led", "reset", "stop", "chip")


@dataclass
class Selection:
    """The speed is restored at once. The rest needs a panel, and waits for a request that does."""

    speed: str = ""  # the requests that chose them
    chip: str = ""
    bank: int = 0  # the one shown
    close_request: str = ""  # a request that withdraws what was said of only one panel
    needs_replay: bool = False  # the dongle has yet to hear `chip` and `bank` again

    def restarted(self) -> list[str]:
        """Returns the requests to send at once."""
        self.needs_replay = bool(self.chip or self.bank)
        return [self.speed] if self.speed else []

    def is_due(self, request: str) -> bool:
        """Whether the chip must be identified before `request`."""
        return self.needs_replay and request.partition(" ")[0] not in _CHIPLESS

    def chip_request(self) -> str:
        return (self.needs_replay and self.chip) or "chip keep"

    def bank_requests(self, banks: int) -> list[str]:
        """Once the chip is identified. Without them a repeated burn would go to the other bank."""
        return [f"bank {self.bank}"] if self.needs_replay and self.bank and banks > 1 else []

    def restored(self, bank: int) -> None:
        self.bank, self.needs_replay = bank, False
