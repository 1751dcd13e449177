"""An acquire of on-chip memory, and the proof that it has ended.

Until a load ends, a read gives the old register, which would pass for memory. So a register is
first changed by two bits: a mark. The load has ended when memory has replaced the mark.
"""

from ..errors import NoChipError, VerifyError
from ..native import const, keep_at_hand, micropython
from .base import LATCH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    from .base import Codes
    from .onchip import OnChip

    ByChannel = TypeVar("ByChannel", Codes, dict[int, int])

LONGEST_US = const(10_000)  # the most that a wait is lengthened to
PATIENCE_MS = const(50)  # how long a chip gets before it is said to have done nothing
# Two bits, so that no single bit misread can hide a mark. Memory may happen to hold a mark, and
# two channels are marked, so the third is sure to differ from both.
MARKS = (0b011, 0b110, 0b101)


class Acquire:
    """One kind of acquire, general or single. `wait_us` grows if this chip proves to need more."""

    def __init__(self, chip: "OnChip", wait_us: int) -> None:
        self._chip, self.wait_us = chip, wait_us
        self._command = bytearray(1)
        keep_at_hand(self, "send")

    @micropython.native
    def send(self, command: int, wait_us: int) -> None:
        """It waits after a failed transfer too, since the chip may have heard all of it."""
        chip = self._chip
        self._command[0] = command
        try:
            chip.bus.write(chip.address, self._command)
        finally:
            chip.controls.wait_us(wait_us)

    def load(
        self, command: int, shown: "dict[int, int]", read: "Callable[[], ByChannel]"
    ) -> "ByChannel":
        """Send `command`, and return what `read` gives once the load has ended.

        `shown` has the channels to mark, with the codes that their registers hold.
        """
        chip = self._chip
        for bits in MARKS:
            while True:
                marks = mark(chip, shown, bits)
                if not marks:
                    self.wait_us = LONGEST_US  # since no shorter wait can be proved
                self.send(command, self.wait_us)
                try:
                    codes = read()
                    if _are_replaced(marks, codes):
                        if bits != MARKS[0]:
                            self._prove_again(command, mark(chip, shown, bits), read)
                        return codes
                except NoChipError:
                    pass  # a chip that is still loading may not answer
                chip.controls.wait_ms(PATIENCE_MS)
                if not _are_replaced(marks, read()):
                    break
                self._wait_longer()
        mark(chip, shown, 0)  # which takes the marks away
        raise VerifyError(
            "The chip acknowledges an acquire and loads nothing within %d ms, so its memory "
            "cannot be read. Check V_S." % PATIENCE_MS
        )

    def _prove_again(
        self, command: int, marks: "dict[int, int]", read: "Callable[[], ByChannel]"
    ) -> None:
        """After an acquire that seemed to do nothing. The load just seen may have been its own."""
        self.send(command, LONGEST_US)
        if not _are_replaced(marks, read()):
            raise _too_slow()

    def _wait_longer(self) -> None:
        if self.wait_us >= LONGEST_US:
            raise _too_slow()
        self.wait_us = min(2 * self.wait_us, LONGEST_US)


@micropython.native
def mark(chip: "OnChip", shown: "dict[int, int]", bits: int) -> "dict[int, int]":
    """Returns the marks by channel. There are none on a chip whose lock stops all writes."""
    marks = {}
    for channel in sorted(shown):
        code = marks[channel] = shown[channel] ^ bits
        chip.write_word(chip.POINTERS[channel], code, LATCH)
        # Twice, since the first read may be the one that is wrong.
        if chip.read_code(channel) != code and chip.read_code(channel) != code:
            if chip.locked():  # then no register can differ from memory
                return {}
            raise VerifyError("A register does not keep what is written. Check V_SD and V_S.")
    return marks


def _are_replaced(marks: "dict[int, int]", codes: "Codes | dict[int, int]") -> bool:
    return all([codes[channel] != marks[channel] for channel in marks])


def _too_slow() -> VerifyError:
    return VerifyError(
        "The chip takes more than %d ms to load from its memory, which is longer than this "
        "firmware allows. Please send us the report of gammaprog survey." % (LONGEST_US // 1000)
    )
