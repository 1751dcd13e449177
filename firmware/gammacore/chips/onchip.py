"""Acquire and store as the two chips with on-chip memory do them.

The times are the BUF08821's. The BUF20820's datasheet gives none, so it gets the same.
Each wait is kept after a failed transfer too, since the chip may have heard all of it.
"""

from ..bus import disagreement, refused
from ..errors import NoChipError, RangeError, VerifyError
from ..native import const, keep_at_hand, micropython
from .base import LATCH, Chip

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
_MARK = const(0b11)  # two bits, so that no single bit misread can hide it
# The I2C block's counters end near 1.2 kHz. At 2 kHz a store is well inside its 50 ms timeout.
STORE_KHZ = (2, 400)


class OnChip(Chip):
    OPTIONS: "tuple[str, ...]" = ("store_khz",)

    def __init__(
        self, bus: "Bus", controls: "Controls", address: int, options: "dict[str, str]"
    ) -> None:
        super().__init__(bus, controls, address, options)
        self._store_khz = store_khz_in(options)
        keep_at_hand(self, "code_in unstage acquire_word store_word word_frame")

    @classmethod
    def check_values(cls, options: "dict[str, str]") -> None:
        store_khz_in(options)

    def acquire(self, bank: int) -> "Codes":
        codes = self._load(bank)
        if self.acquire_again(codes, bank) != codes:
            raise disagreement()
        return codes

    def acquire_again(self, codes: "Codes", bank: int) -> "Codes":
        mark = self._mark(0, codes[0])
        loaded = self._load(bank)
        self._check_replaced(0, mark, loaded[0])
        return loaded

    def load_channel(self, channel: int, bank: int) -> int:
        pointer = self.POINTERS[channel]
        self.acquire_word(pointer)
        code = self._code(channel)
        mark = self._mark(channel, code)
        self.acquire_word(pointer)
        again = self._code(channel)
        self._check_replaced(channel, mark, again)
        if again != code:
            raise disagreement()
        return code

    def _load(self, bank: int) -> "Codes":
        self.unstage()
        try:
            self.bus.write(self.address, _GENERAL_ACQUIRE)
        finally:
            self.controls.wait_us(_GENERAL_ACQUIRE_US)
        return self.read(bank)

    def _mark(self, channel: int, code: int) -> "int | None":
        """Change a register, so that the next acquire can be seen to replace it.

        After one that is acknowledged and does nothing, the registers would pass for memory.
        """
        mark = code ^ _MARK
        self.write_word(self.POINTERS[channel], mark, LATCH)
        for _ in range(2):  # the first read may be the one that is wrong
            if self._code(channel) == mark:
                return mark
        if self.locked():  # write disable may stop volatile writes too, and then none can deceive
            return None
        raise VerifyError("A register does not keep what is written. Check V_SD and V_S.")

    def _check_replaced(self, channel: int, mark: "int | None", loaded: int) -> None:
        if loaded == mark:
            self.write_word(self.POINTERS[channel], loaded ^ _MARK, LATCH)
            raise VerifyError(
                "The chip acknowledges an acquire and loads nothing, so its memory cannot be "
                "read. Check V_S."
            )

    def _code(self, channel: int) -> int:
        return self.code_in(channel, self.read_word(self.POINTERS[channel]))

    @micropython.native
    def store(self, change: "Curve", bank: int, written: "set[int]") -> None:
        for channel in change.channels:
            pointer, code = self.POINTERS[channel], change.codes[channel]
            written.add(channel)
            self.store_word(pointer, code)
            # A store loads the register whether or not the memory took it.
            try:
                self.acquire_word(pointer)
            except NoChipError:
                raise silent_after_store("burn")
            if self.code_in(channel, self.read_word(pointer)) != code:
                self._read_again_or_stop(change, channel)

    def _read_again_or_stop(self, change: "Curve", channel: int) -> None:
        """For a word that was read back wrong. The read may have been at fault."""
        name, code = self.CHANNELS[channel], change.codes[channel]
        held = self.code_in(channel, self.read_bits(self.POINTERS[channel], 0x3FF))
        if held == code:
            return
        what = "%s holds %d after %d was stored, so the burn stopped there." % (name, held, code)
        if channel == change.channels[0]:
            raise self.first_store_failed(what, {"channels": name})
        raise VerifyError(
            what + " Check V_S; if it is right, the word is faulty.", {"channels": name}
        )

    def first_store_failed(self, what: str, fields: "dict[str, str]") -> VerifyError:
        """No store has been seen to take, so the clock may be to blame, and not the word."""
        khz = self._store_khz or self.bus.i2c_khz
        fields["store_khz"] = str(khz)
        return VerifyError(
            "%s Check V_S. If it is right, the chip may need another clock than %d kHz for its "
            "stores: set store_khz. If no clock helps, the word is faulty." % (what, khz),
            fields,
        )

    def code_in(self, channel: int, word: int) -> int:
        return word & 0x3FF

    def acquire_word(self, pointer: int) -> None:
        self._pointer[0] = _SINGLE_ACQUIRE | pointer
        try:
            self.bus.write(self.address, self._pointer)
        finally:
            self.controls.wait_us(_SINGLE_ACQUIRE_US)

    @micropython.native
    def store_word(self, pointer: int, code: int) -> None:
        khz = self._store_khz
        try:
            sent = self.bus.store(self.address, self.word_frame(pointer, code, _STORE), khz)
        finally:
            self.controls.wait_us(_STORE_US)
            if khz:
                self.bus.resume_clock()
        if sent != 3:
            raise refused(self.address, sent, 3)


def store_khz_in(options: "dict[str, str]") -> "int | None":
    """None if it was not given. Raises unless it is a decimal number in range."""
    if "store_khz" not in options:
        return None
    text, (slowest, fastest) = options["store_khz"], STORE_KHZ
    is_number = 1 <= len(text) <= 3 and not text.strip("0123456789")
    if not (is_number and slowest <= int(text) <= fastest):
        raise RangeError("store_khz= must be a whole number from %d to %d." % STORE_KHZ)
    return int(text)


def silent_after_store(verb: str) -> NoChipError:
    return NoChipError(
        "The chip acknowledged a store, and then stopped answering. Check that the panel is "
        "seated. If it is, power-cycle it and repeat the same %s, which goes on from there." % verb
    )
