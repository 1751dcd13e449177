"""BUF08821A and B: 8 gamma channels and VCOM, two banks, 16 writes a word. From TI's datasheet."""

from ..errors import DongleError, VerifyError, WornError
from ..native import const
from .base import LATCH
from .onchip import OnChip
from .outputs import SavedOutputs, undo_after

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .base import Codes, Curve

_DIE_REV = const(0x3C)
_MAX_BANK = const(0x3F)  # writes so far, less one: 0 after none and after one
_WORN = const(15)
_VCOM = const(8)


class Buf08821A(OnChip):
    NAME = "buf08821a"
    CHANNELS = tuple(["out%d" % n for n in range(1, 9)] + ["vcom"])
    # The gap gives VCOM its own transfer: the datasheet has two accounts of what follows OUT8.
    POINTERS = (0, 1, 2, 3, 4, 5, 6, 7, 0x12)
    DIE_ID = 0x2275
    SIBLINGS = {"buf16821": (0x5927, ()), "buf22821": (0x5925, ()), "buf08832": (0x2280, ())}
    BANKS = 2
    HAS_LD = False
    COUNTS_WRITES = True
    GENERAL_ACQUIRE_US = 310
    SINGLE_ACQUIRE_US = 40
    STORE_US = 250  # any traffic sooner can corrupt the word
    STORE_VS_MV = VS_MV = (9000, 20000)
    HEADROOM_MV = ((300, 300),) * 9
    _most_used = _WORN  # MaxBank after the last general acquire
    _is_away = False  # BKSEL has been moved, and `leave` has yet to undo that
    _displaced: "SavedOutputs | None" = None

    def facts(self) -> str:
        die = self.fingerprint[0]
        options = super().facts()
        if die is None:
            return options
        return "%s die=0x%04x revision=%d" % (options, die, self.read_bits(_DIE_REV, 0xFFFF))

    def check_bank(self, bank: int) -> None:
        self.controls.require("bksel")

    def enter(self, bank: int) -> None:
        self._go_to(bank)
        if bank == self.controls.bank:
            self.leave()

    def _go_to(self, bank: int) -> None:
        # Moving BKSEL latches, so whatever is staged has to be staged again.
        if self.staged or not self.is_recognised():
            self._displaced = SavedOutputs(self, self.controls.bank)
        self._is_away = True
        self.unstage()
        self.confirm_bank(bank)

    def confirm_bank(self, bank: int) -> None:
        if not self._bksel_switches(bank):
            raise VerifyError(
                "BKSEL does not switch banks: it is strapped or open. Check the BKSEL wire."
            )

    def leave(self) -> None:
        if not self._is_away:
            return
        displaced = self._displaced
        self._is_away, self._displaced = False, None
        self.controls.drive("bksel", self.controls.bank)
        self.unstage()
        if displaced:
            displaced.put_back()

    def switch(self, bank: int) -> None:
        self._go_to(bank)
        self._is_away, self._displaced = False, None
        self.controls.bank = bank

    def check_words(self, change: "Curve", stored: "Codes") -> None:
        if self._most_used < _WORN:
            return
        worn = []
        for channel in change.channels:
            self.acquire_word(self.POINTERS[channel])
            if self._max_bank() == _WORN:
                worn.append(channel)
        if worn:
            raise WornError(
                "All 16 writes of %s are used, so this bank cannot take another curve."
                % self.names(worn),
                {"channels": self.names(worn)},
            )

    def read_wear(self) -> bytes:
        self._most_used = self._max_bank()
        return b" left=%d" % (_WORN - self._most_used)

    def status(self, bank: int) -> str:
        with SavedOutputs(self, bank):
            self.acquire(bank)
            return self.read_wear().decode()

    def test_pins(self, bank: int) -> str:
        if "bksel" not in self.controls.wired:
            return ""
        with SavedOutputs(self, bank):
            switches = self._bksel_switches(bank)
        return " bksel=" + ("ok" if switches else "stuck")

    def _max_bank(self) -> int:
        return self.read_bits(_MAX_BANK, 0xF)

    def _bksel_switches(self, bank: int) -> bool:
        """Whether an LSB changed in the other bank stays out of `bank`. Ends in `bank`."""
        try:
            code, other = self._out1_in(bank), self._out1_in(1 - bank)
            try:
                self.write_word(0, code ^ 1, LATCH)
                apart = self._out1_in(bank) == code
                marked = self._out1_in(1 - bank) == code ^ 1
                self.write_word(0, other, LATCH)
            except DongleError as error:
                undo_after(error, lambda: self._set_out1_in(1 - bank, other))
                raise
        finally:
            self.controls.drive("bksel", bank)
        return apart and marked

    def _out1_in(self, bank: int) -> int:
        """Leaves BKSEL at `bank`."""
        self.controls.drive("bksel", bank)
        return self.read_bits(0, 0x3FF)

    def _set_out1_in(self, bank: int, code: int) -> None:
        self.controls.drive("bksel", bank)
        self.write_word(0, code, LATCH)


class Buf08821B(Buf08821A):
    """VCOM's bits 9-7 are fixed at 011. The datasheet does not say whether they read back so."""

    NAME = "buf08821b"
    DIE_ID = 0x227D
    CODE_LIMITS = {"vcom": (384, 511)}

    def read(self, bank: int) -> "tuple[int, ...]":
        codes = super().read(bank)
        return codes[:_VCOM] + (self.code_in(_VCOM, codes[_VCOM]),)

    def code_in(self, channel: int, word: int) -> int:
        return word & 0x7F | 0x180 if channel == _VCOM else word & 0x3FF
