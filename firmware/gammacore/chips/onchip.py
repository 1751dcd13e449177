"""Acquire and store as the two chips with on-chip memory do them.

The times are the BUF08821's. The BUF20820's datasheet gives none, so it gets the same.
Each wait is kept after a failed transfer too, since the chip may have heard all of it.
"""

from ..bus import disagreement, refused
from ..errors import VerifyError
from ..native import const, keep_at_hand, micropython
from .base import Chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..bus import Bus
    from ..controls import Controls
    from .base import Codes, Curve

_GENERAL_ACQUIRE = b"\x80"  # pointer bits 7-6 = 10
_GENERAL_ACQUIRE_US = const(310)
_SINGLE_ACQUIRE = const(0x40)  # pointer bits 7-6 = 01
_SINGLE_ACQUIRE_US = const(40)
_STORE = const(0x40)  # bits 15-14 = 01
_STORE_US = const(250)  # any traffic sooner can corrupt the word


class OnChip(Chip):
    def __init__(
        self, bus: "Bus", controls: "Controls", address: int, options: "dict[str, str]"
    ) -> None:
        super().__init__(bus, controls, address, options)
        keep_at_hand(self, "code_in unstage acquire_once acquire_word store_word word_frame")

    def acquire(self, bank: int) -> "Codes":
        # All of it twice: after an acquire that went unheard, the registers would pass for memory.
        codes = self.acquire_once(bank)
        if self.acquire_once(bank) != codes:
            raise disagreement()
        return codes

    def acquire_once(self, bank: int) -> "Codes":
        self.unstage()
        try:
            self.bus.write(self.address, _GENERAL_ACQUIRE)
        finally:
            self.controls.wait_us(_GENERAL_ACQUIRE_US)
        return self.read(bank)

    def acquire_channel(self, channel: int, bank: int) -> int:
        self.staged.get(bank, {}).pop(channel, None)
        self.acquire_word(self.POINTERS[channel])
        code = self.read_twice(bank)[channel]
        if bank in self.shown:
            shown = self.shown[bank] = list(self.shown[bank])
            shown[channel] = code
        return code

    @micropython.native
    def store(self, change: "Curve", bank: int, written: "set[int]") -> None:
        for channel in change.channels:
            pointer, code = self.POINTERS[channel], change.codes[channel]
            written.add(channel)
            self.store_word(pointer, code)
            # A store loads the register whether or not the memory took it.
            self.acquire_word(pointer)
            if self.code_in(channel, self.read_word(pointer)) != code:
                held = self.code_in(channel, self.read_bits(pointer, 0x3FF))
                if held != code:
                    raise VerifyError(
                        "%s holds %d after %d was stored, so the burn stopped there. Check V_S; "
                        "if it is right, the word is faulty."
                        % (self.CHANNELS[channel], held, code),
                        {"channels": self.CHANNELS[channel]},
                    )

    def code_in(self, channel: int, word: int) -> int:
        return word & 0x3FF

    def acquire_word(self, pointer: int) -> None:
        self._pointer[0] = _SINGLE_ACQUIRE | pointer
        try:
            self.bus.write(self.address, self._pointer)
        finally:
            self.controls.wait_us(_SINGLE_ACQUIRE_US)

    def store_word(self, pointer: int, code: int) -> None:
        try:
            sent = self.bus.store(self.address, self.word_frame(pointer, code, _STORE))
        finally:
            self.controls.wait_us(_STORE_US)
        if sent != 3:
            raise refused(self.address, sent, 3)
