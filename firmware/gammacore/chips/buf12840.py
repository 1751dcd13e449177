"""BUF12840: 12 gamma channels, two banks, loaded from an external EEPROM. From TI's datasheet."""

from ..bus import MASTER_MS
from ..errors import NoChipError, RangeError, RequestSyntaxError, VerifyError, WrongChipError
from ..native import const
from .base import LATCH, Chip
from .eeprom import ADDRESS, SIZES, Eeprom
from .outputs import SavedOutputs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..errors import DongleError
    from .base import Codes, Curve

_READ_AGAIN = const(0x1C)  # data bit 0. It follows bank 1's last register: never run past a bank.
_LAST = const(11)
BANK_BYTES = const(24)
LAYOUTS = {"low": (0, 24), "high": (361, 405)}  # Table 4, EA1 = 0 and 1: where each bank starts


class Buf12840(Chip):
    NAME = "buf12840"
    CHANNELS = tuple(["out%d" % n for n in range(12)])
    POINTERS = tuple(range(12))
    SIGNATURE = (0x1B,)
    BANKS = 2
    BANK_STRIDE = 0x10
    BOOT_KHZ = 100  # Master Mode Clock Speed: it cannot keep step with a faster master
    OPTIONS = ("eeprom", "layout")
    STORE_VS_MV = None
    VS_MV = (9000, 20000)
    HEADROOM_MV = ((300, 300),) * 12

    @classmethod
    def check_values(cls, options: "dict[str, str]") -> None:
        part, layout = options.get("eeprom"), options.get("layout", "low")
        if layout not in LAYOUTS:
            raise RangeError("layout= must be low (EA1 = 0) or high (EA1 = 1).")
        if part is None:
            return
        if part not in SIZES:
            raise RangeError("eeprom= must be one of %s." % " ".join(sorted(SIZES, key=_size)))
        if LAYOUTS[layout][1] + BANK_BYTES > SIZES[part]:
            raise RangeError(
                "A %s has %d bytes, and layout=high reaches byte 428." % (part, SIZES[part])
            )

    def acquire(self, bank: int) -> "Codes":
        codes = self._reload(bank)
        if codes is not None:
            return codes
        if not self.bus.answers(ADDRESS):
            raise NoChipError(
                "No EEPROM answers at 0x50: it is missing, stuck busy, or its address pins "
                "are not grounded."
            )
        advice = ""
        if "eeprom" in self.options:  # a part that is too small for EA1 loads nothing either
            self._eeprom().check_answers()
            advice = ", and that the EEPROM's type is %s, as named" % self.options["eeprom"]
        raise VerifyError(
            "The chip did not load from its EEPROM within %d ms. Check that EN is high%s."
            % (MASTER_MS, advice)
        )

    def check_ready(self) -> None:
        if "eeprom" not in self.options:
            raise RequestSyntaxError(
                "The EEPROM's type is never guessed: name it first, as in "
                "chip buf12840 eeprom=24c04 layout=low."
            )

    def check_store(self, change: "Curve", stored: "Codes", bank: int) -> None:
        eeprom, layout = self._eeprom(), self.options.get("layout", "low")
        start = LAYOUTS[layout][bank]
        if change.channels:
            eeprom.check_edid(start)
        images = [eeprom.read(each, BANK_BYTES) for each in LAYOUTS[layout]]
        loaded = [tuple(stored) if each == bank else self.read_twice(each) for each in (0, 1)]
        if loaded != [decode(image) for image in images]:
            raise WrongChipError(
                "The chip loaded other codes than a %s holds with layout=%s. Check the EEPROM's "
                "type and the EA0 and EA1 pins." % (self.options["eeprom"], layout)
            )
        self._start, self._held = start, images[bank]
        if change.channels:
            # Equal banks, as in a blank part, would have matched under any type.
            banks_differ = loaded[0] != loaded[1]
            self._needs_trial = not banks_differ or self._has_copy(eeprom, bank, loaded[bank])

    def _has_copy(self, eeprom: Eeprom, bank: int, codes: "Codes") -> bool:
        """Whether the bank's codes also stand in a second place.

        The chip may have loaded them from there, or the two places may be the same bytes.
        """
        other_layouts = [starts[bank] for starts in LAYOUTS.values() if starts[bank] != self._start]
        found = False
        for at in other_layouts + eeprom.twins(self._start):
            if eeprom.reaches(at) and decode(eeprom.read(at, BANK_BYTES)) == codes:
                found = True
        return found

    def try_store(self, change: "Curve", bank: int, written: "set[int]") -> None:
        """Where the contents prove neither type nor layout, a first word of the curve has to."""
        if not self._needs_trial:
            return
        eeprom, old, new = self._eeprom(), self._held, self._wanted(change)
        tried = _trial_bytes(old, new)
        eeprom.check_addressing(self._start)
        twins = eeprom.twins(self._start + tried[-1])
        before = [eeprom.read(twin, 1) for twin in twins]
        self._write_singly(new, tried, written)
        refusal: "DongleError"
        if [eeprom.read(twin, 1) for twin in twins] != before:
            refusal = eeprom.too_small()
        elif self.acquire(bank) != decode(self._held):
            refusal = VerifyError(
                "One word was tried and put back, since the chip loads something else. Check "
                "layout= against the EA1 pin, and the EEPROM's type."
            )
        else:
            return
        self._write_singly(old, tried, written)
        written.clear()
        raise refusal

    def store(self, change: "Curve", bank: int, written: "set[int]") -> None:
        self._write(self._wanted(change), written)

    def mismatch_hint(self) -> str:
        return " Check layout= against the EA1 pin." if "eeprom" in self.options else ""

    def test_pins(self, bank: int) -> str:
        if not self.bus.answers(ADDRESS):
            return " eeprom=missing"
        with SavedOutputs(self, bank):
            loads = self._reload(bank) is not None
        return " eeprom=ok en=" + ("ok" if loads else "low")

    def _eeprom(self) -> Eeprom:
        return Eeprom(self.bus, self.controls, self.options["eeprom"])

    def _wanted(self, change: "Curve") -> bytearray:
        new = bytearray(self._held)
        for channel in change.channels:
            new[2 * channel] = change.codes[channel] >> 8
            new[2 * channel + 1] = change.codes[channel] & 0xFF
        return new

    def _write_singly(self, image: bytearray, places: range, written: "set[int]") -> None:
        """A part with two address bytes takes a lone byte for the second, and stores nothing."""
        for at in places:
            step = bytearray(self._held)
            step[at] = image[at]
            self._write(step, written)

    def _write(self, new: bytearray, written: "set[int]") -> None:
        touched: "set[int]" = set()
        try:
            self._eeprom().update(self._start, self._held, new, touched)
        finally:
            written.update([at // 2 for at in touched])
        self._held = new

    def _reload(self, bank: int) -> "Codes | None":
        """Read Again. Returns the bank's codes, or None if the chip loaded nothing.

        With EN low the command does nothing, and registers that were merely set would pass
        for stored ones. So an LSB is changed first, and must be seen to be replaced.
        """
        self.unstage()
        pointer = _LAST + bank * self.BANK_STRIDE
        for _ in range(2):  # the first mark may happen to be the stored code
            mark = self.read_bits(pointer, 0x3FF) ^ 1
            self.write_word(pointer, mark, LATCH)
            if self.read_bits(pointer, 0x3FF) != mark:
                raise VerifyError("A register does not keep what is written. Check V_SD.")
            try:
                self.write_word(_READ_AGAIN, 1)
            finally:
                self.controls.wait_ms(MASTER_MS)
            codes = self.read_twice(bank)
            if codes[_LAST] != mark:
                return codes
        return None


def decode(image: "bytes | bytearray") -> "tuple[int, ...]":
    """A bank's codes from its EEPROM bytes. The order is not documented; a reload proves it."""
    return tuple([(image[at] & 3) << 8 | image[at + 1] for at in range(0, BANK_BYTES, 2)])


def _trial_bytes(old: bytearray, new: bytearray) -> range:
    """Which of a bank's bytes to write, so that the chip loads one other code."""
    for high in range(0, BANK_BYTES, 2):
        if old[high] & 3 != new[high] & 3:  # the chip ignores the other bits
            return range(high, high + 1)
    changed_lows = [low for low in range(1, BANK_BYTES, 2) if old[low] != new[low]]
    low = changed_lows[0]
    return range(low - 1, low + 1)  # a low byte comes after its high one, as in any burn


def _size(part: str) -> int:
    return SIZES[part]
