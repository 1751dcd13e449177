"""Acquire and store as the two chips with on-chip memory do them."""

from ..bus import disagreement, refused
from ..errors import NoChipError, RangeError, VerifyError
from ..native import const, keep_at_hand, micropython
from .acquires import LONGEST_US, PATIENCE_MS, Acquire
from .base import Chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..bus import Bus
    from ..controls import Controls
    from .base import Codes, Curve

GENERAL_ACQUIRE = const(0x80)  # pointer bits 7-6 = 10
SINGLE_ACQUIRE = const(0x40)  # pointer bits 7-6 = 01
_STORE = const(0x40)  # bits 15-14 = 01
# The I2C block's counters end near 1.2 kHz. At 2 kHz a store is well inside its 50 ms timeout.
STORE_KHZ = (2, 400)


class OnChip(Chip):
    OPTIONS: "tuple[str, ...]" = ("store_khz",)
    # The first wait after each. It is lengthened for a chip that proves slower.
    GENERAL_ACQUIRE_US: int
    SINGLE_ACQUIRE_US: int
    STORE_US: int

    def __init__(
        self, bus: "Bus", controls: "Controls", address: int, options: "dict[str, str]"
    ) -> None:
        super().__init__(bus, controls, address, options)
        self._store_khz, self._store_us = store_khz_in(options), self.STORE_US
        self.general = Acquire(self, self.GENERAL_ACQUIRE_US)
        self.single = Acquire(self, self.SINGLE_ACQUIRE_US)
        keep_at_hand(self, "code_in read_code write_word store_word word_frame")

    @classmethod
    def check_values(cls, options: "dict[str, str]") -> None:
        store_khz_in(options)

    def acquire(self, bank: int) -> "Codes":
        codes = self._load({channel: self.read_code(channel) for channel in self.ends()}, bank)
        if self.read(bank) != codes:
            raise disagreement()
        return codes

    def acquire_again(self, codes: "Codes", bank: int) -> "Codes":
        return self._load({channel: codes[channel] for channel in self.ends()}, bank)

    def _load(self, shown: "dict[int, int]", bank: int) -> "Codes":
        self.unstage()
        return self.general.load(GENERAL_ACQUIRE, shown, lambda: self.read(bank))

    def ends(self) -> "tuple[int, int]":
        """The first channel and the last. Words may land one by one, so a proof needs both."""
        last = self.all[-1]
        if not self.is_recognised():  # a forced part may have fewer channels
            while last > 1 and not self.bus.offer(self.address, bytes((self.POINTERS[last],))):
                last -= 1
        return 0, last

    def load_channel(self, channel: int, bank: int) -> int:
        code = self._load_word(channel, self.read_code(channel))
        if self.read_code(channel) != code:
            raise disagreement()
        return code

    def _load_word(self, channel: int, shown: int) -> int:
        command = SINGLE_ACQUIRE | self.POINTERS[channel]
        codes = self.single.load(
            command, {channel: shown}, lambda: {channel: self.read_code(channel)}
        )
        return codes[channel]

    def check_store(self, change: "Curve", stored: "Codes", bank: int) -> None:
        if change.channels:
            self.prove_single(stored)
            self.check_words(change, stored)

    def prove_single(self, stored: "Codes") -> None:
        """Each store is read back through a single acquire, so prove one and find its wait."""
        self._load_word(0, stored[0])

    def check_words(self, change: "Curve", stored: "Codes") -> None:
        """Raise unless this kind of memory can take every word of `change`."""
        raise NotImplementedError

    @micropython.native
    def read_code(self, channel: int) -> int:
        return self.code_in(channel, self.read_word(self.POINTERS[channel]))

    @micropython.native
    def store(self, change: "Curve", bank: int, written: "set[int]") -> None:
        single = self.single
        for channel in change.channels:
            pointer, code = self.POINTERS[channel], change.codes[channel]
            written.add(channel)
            self.store_word(pointer, code)
            try:
                # A store loads the register whether or not the memory took it.
                single.send(SINGLE_ACQUIRE | pointer, single.wait_us)
                if self.code_in(channel, self.read_word(pointer)) == code:
                    continue
            except NoChipError:
                pass
            self._look_again_or_stop(change, channel)

    def _look_again_or_stop(self, change: "Curve", channel: int) -> None:
        """For a word that did not read back. Its store may have been slow, or the read wrong."""
        name, code = self.CHANNELS[channel], change.codes[channel]
        self.controls.wait_ms(PATIENCE_MS)
        try:
            held = self.load_channel(channel, 0)
        except NoChipError:
            raise silent_after_store("burn")
        if held == code:
            self._store_us = LONGEST_US
            return
        what = "%s holds %d, %d ms after %d was stored, so the burn stopped there." % (
            name,
            held,
            PATIENCE_MS,
            code,
        )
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

    @micropython.native
    def code_in(self, channel: int, word: int) -> int:
        return word & 0x3FF

    def acquire_word(self, pointer: int) -> None:
        """With the wait that `check_store` has found, and no proof of its own."""
        self.single.send(SINGLE_ACQUIRE | pointer, self.single.wait_us)

    @micropython.native
    def store_word(self, pointer: int, code: int) -> None:
        khz = self._store_khz
        try:
            sent = self.bus.store(self.address, self.word_frame(pointer, code, _STORE), khz)
        finally:  # the chip may have heard all of a transfer that failed
            self.controls.wait_us(self._store_us)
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
        "The chip acknowledged a store, and still does not answer %d ms later. Check that the "
        "panel is seated. If it is, power-cycle it and repeat the same %s, which goes on from "
        "there." % (PATIENCE_MS, verb)
    )
