"""BUF20820: 18 gamma and 2 VCOM channels, one-time memory. TI SBOS330, revision C and later."""

from ..errors import ConflictError, LockedError, NoChipError, RangeError, VerifyError
from ..native import const
from .acquires import LONGEST_US, PATIENCE_MS
from .onchip import SINGLE_ACQUIRE, OnChip, silent_after_store, store_khz_in
from .outputs import SavedOutputs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .base import Codes, Curve

_WRITE_DISABLE = const(0x14)  # bit 0
_MID_SCALE = const(512)  # a blank word in revision C; the later revision says 0
_LD_FAULTS = {
    "low": "The outputs move without a latch: LD is held low.",
    "open": "A pulse on LD does not move the outputs: it is open or held high.",
}


class Buf20820(OnChip):
    NAME = "buf20820"
    CHANNELS = tuple(["out%d" % n for n in range(1, 19)] + ["vcom1", "vcom2"])
    POINTERS = tuple(range(20))
    SIGNATURE = (0x0C, 0x0E, _WRITE_DISABLE)
    SIBLINGS = {"buf16820": (None, (0x0C, _WRITE_DISABLE)), "buf20800": (None, (0x0C, 0x0E))}
    ONE_TIME = True
    LOCKABLE = True
    OPTIONS = ("blank", "store_khz")
    # The datasheet gives no times. Related chips take up to 830 us for a general acquire, and the
    # other two are the BUF08821's.
    GENERAL_ACQUIRE_US = 1000
    SINGLE_ACQUIRE_US = 40
    STORE_US = 250
    TIMES_ARE_GUESSED = True
    STORE_VS_MV = (8500, 18000)
    VS_MV = (7000, 18000)
    HAS_REFERENCES = True
    HEADROOM_MV = ((600, 200),) * 9 + ((200, 800),) * 9 + ((600, 200),) * 2

    @classmethod
    def check_values(cls, options: "dict[str, str]") -> None:
        if options.get("blank", "0") not in ("0", "512"):
            raise RangeError("blank= must be 0 or 512.")
        store_khz_in(options)

    def check_words(self, change: "Curve", stored: "Codes") -> None:
        self.acquire_word(_WRITE_DISABLE)
        if self.read_bits(_WRITE_DISABLE, 1):
            raise LockedError(
                "The chip is locked and holds another curve.",
                {"channels": self.names(change.channels)},
            )
        codes = change.codes
        stuck = [channel for channel in change.channels if stored[channel] & ~codes[channel]]
        if stuck and (self.options.get("blank") == "512" or set(stored) == {_MID_SCALE}):
            stuck = [channel for channel in stuck if stored[channel] != _MID_SCALE]
        if stuck:
            first = stuck[0]
            message = "%s holds %d, and one-time memory cannot change that to %d" % (
                self.CHANNELS[first],
                stored[first],
                change.codes[first],
            )
            if len(stuck) > 1:
                message += "; the same goes for " + self.names(stuck[1:])
            message += "."
            if _MID_SCALE in [stored[channel] for channel in stuck]:
                message += " If 512 is a blank word on this chip, select it with blank=512."
            raise ConflictError(message, {"channels": self.names(stuck)})

    def status(self, bank: int) -> str:
        return " locked=%d" % self.locked()

    def locked(self) -> bool:
        """This bit cannot be marked, since a 1 may stop all writes. So it gets the longest wait."""
        self.single.send(SINGLE_ACQUIRE | _WRITE_DISABLE, LONGEST_US)
        return self.read_bits(_WRITE_DISABLE, 1) == 1

    def check_lock(self, stored: "Codes") -> None:
        if set(stored) in ({0}, {_MID_SCALE}):
            raise ConflictError("The chip is blank, and a lock would keep it so. Burn it first.")
        self.prove_single(stored)

    def lock(self) -> None:
        self.store_word(_WRITE_DISABLE, 1)
        self.controls.wait_ms(PATIENCE_MS)
        try:
            self.write_word(_WRITE_DISABLE, 0)  # the register only, so a 1 must come from memory
        except NoChipError:
            raise silent_after_store("lock")
        if not self.locked():
            raise self.first_store_failed(
                "The write-disable bit did not take within %d ms." % PATIENCE_MS, {}
            )

    def stage(self, curve: "Curve", bank: int) -> None:
        super().stage(curve, bank)
        if "ld" in self.controls.wired and self.read(bank) != tuple(self.shown[bank]):
            self.unstage()
            self.check_hold()

    def latch(self, bank: int) -> None:
        staged = self.staged.get(bank)
        super().latch(bank)
        if staged and "ld" in self.controls.wired:
            codes = self.read(bank)
            if any([codes[channel] != staged[channel] for channel in staged]):
                self.check_hold()

    def check_hold(self) -> None:
        verdict = self._test_ld()
        if verdict in _LD_FAULTS:
            raise VerifyError(_LD_FAULTS[verdict] + " Check the LD wire.")

    def test_pins(self, bank: int) -> str:
        return " ld=" + self._test_ld()

    def _test_ld(self) -> str:
        """A read returns the DAC, so one staged LSB shows what LD does."""
        code = self.read_bits(0, 0x3FF)
        with SavedOutputs(self, 0, only_on_failure=True) as saved:
            self.write_word(0, code ^ 1)
            if self.read_bits(0, 0x3FF) != code:
                self.write_word(0, code)  # nothing can be staged while LD is low
                return "low"
            verdict = "high"
            if "ld" in self.controls.wired:
                self.controls.pulse_ld()
                verdict = "open" if self.read_bits(0, 0x3FF) == code else "ok"
        saved.put_back()
        return verdict
