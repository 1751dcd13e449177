"""Check, write, verify: once for all chips. Every nonvolatile write starts here."""

from array import array

from .chips.base import Curve
from .chips.detect import confirm_identity, refuse_sibling
from .chips.outputs import SavedOutputs
from .errors import ConfirmError, SupplyError, UnsupportedError, VerifyError
from .protocol import burn_token, lock_token
from .rails import MARGINAL, UNCHECKED, VSD_MV, judge, volts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .chips.base import Chip, Codes
    from .interfaces import Hardware


class _Plan:
    """What memory holds now, the words that must change, and the reply's ` left=N`, if any."""

    def __init__(self, stored: "Codes", change: Curve, wear: bytes) -> None:
        self.stored, self.change, self.wear = stored, change, wear


class Job:
    """One request that reads or writes nonvolatile memory.

    A method that takes `written` adds each channel to it before that channel's word goes out.
    """

    def __init__(
        self, hardware: "Hardware", chip: "Chip", bank: int, *, bank_is_named: bool
    ) -> None:
        self._hardware, self._chip, self._bank = hardware, chip, bank
        self._relies_on_bksel = bank_is_named or bank != 0  # then BKSEL has to be proved

    def stored(self) -> "Codes":
        self._confirm_chip_and_enter_bank()
        with SavedOutputs(self._chip, self._bank):
            return self._chip.acquire(self._bank)

    def verify(self, curve: Curve) -> None:
        self._confirm_chip_and_enter_bank()
        with SavedOutputs(self._chip, self._bank, only_on_failure=True):
            stored = self._chip.acquire(self._bank)
        self._compare(curve, stored, hint="")
        self._confirm_bank_and_chip_again()

    def check(self, curve: Curve) -> bytes:
        self._chip.check_ready()
        supply = self._check_chip_and_supply()
        with SavedOutputs(self._chip, self._bank):
            plan = self._plan(curve)
        to_write = len(plan.change.channels)
        to_keep = len(curve.channels) - to_write
        return b"ok write=%d keep=%d supply=%s%s confirm=%s" % (
            to_write,
            to_keep,
            supply,
            plan.wear,
            self._burn_token(curve),
        )

    def burn(self, curve: Curve, token: bytes, written: "set[int]") -> bytes:
        chip = self._chip
        chip.check_ready()
        _check_token(token, self._burn_token(curve))
        self._hardware.hold_interrupt()
        supply = self._check_chip_and_supply()
        with SavedOutputs(chip, self._bank, only_on_failure=True):
            plan = self._plan(curve)
            to_write = len(plan.change.channels)
            if to_write:
                chip.try_store(plan.change, self._bank, written)
        wear = plan.wear
        if to_write:
            try:
                self._store_and_verify(plan, written)
            except VerifyError as error:
                if supply == MARGINAL:
                    error.fields["supply"] = "marginal"
                    error.message += " The supply is marginal."
                raise
            wear = chip.read_wear()
        self._confirm_bank_and_chip_again()
        kept = len(curve.channels) - to_write
        return b"ok written=%d kept=%d supply=%s%s" % (to_write, kept, supply, wear)

    def check_lock(self) -> bytes:
        token = self._lock_token()
        supply = self._check_chip_and_supply()
        with SavedOutputs(self._chip, self._bank):
            needs_lock = self._plan_lock()
        counts = b"write=1 keep=0" if needs_lock else b"write=0 keep=1"
        return b"ok %s supply=%s confirm=%s" % (counts, supply, token)

    def lock(self, token: bytes, written: "set[int]") -> bytes:
        _check_token(token, self._lock_token())
        self._hardware.hold_interrupt()
        supply = self._check_chip_and_supply()
        with SavedOutputs(self._chip, self._bank, only_on_failure=True):
            needs_lock = self._plan_lock()
        if needs_lock:
            written.add(0)  # the lock is no channel, but it counts as one word
            self._chip.lock()
        self._confirm_bank_and_chip_again()
        return b"ok locked=1 supply=marginal" if supply == MARGINAL else b"ok locked=1"

    def _confirm_chip_and_enter_bank(self) -> None:
        confirm_identity(self._chip)  # panels are swapped between requests
        if self._relies_on_bksel:
            self._chip.enter(self._bank)

    def _confirm_bank_and_chip_again(self) -> None:
        if self._relies_on_bksel:
            self._chip.confirm_bank(self._bank)
        # A bus that is open or shorted reads as steady ones or zeros, which are codes too.
        confirm_identity(self._chip)

    def _check_chip_and_supply(self) -> bytes:
        """Enter the bank, and raise if this chip or its rails rule out a store.

        Returns the reply's `supply`.
        """
        vsd = self._check_rail("vsd", "V_SD", VSD_MV)
        self._confirm_chip_and_enter_bank()
        refuse_sibling(self._chip)
        if self._chip.STORE_VS_MV is None:  # it stores with V_SD alone
            return vsd
        vs = self._check_rail("vs", "V_S", self._chip.STORE_VS_MV)
        return MARGINAL if vsd == MARGINAL else vs

    def _check_rail(self, rail: str, label: str, limits: "tuple[int, int]") -> bytes:
        """Raise if the rail is surely outside `limits`. Returns its `supply`."""
        if rail not in self._hardware.wired:
            return UNCHECKED
        level = self._hardware.millivolts(rail)
        supply = judge(rail, level, limits)
        if supply is None:
            raise SupplyError(
                "%s is %s V, and storing needs %s V to %s V. Check the panel's supply."
                % (label, volts(level), volts(limits[0]), volts(limits[1])),
                {rail: volts(level)},
            )
        return supply

    def _plan(self, curve: Curve) -> _Plan:
        """Read memory, and raise unless it can take `curve`."""
        chip, codes = self._chip, curve.codes
        stored = chip.acquire(self._bank)
        wear = chip.read_wear()
        change = Curve([n for n in curve.channels if stored[n] != codes[n]], codes)
        chip.check_store(change, stored, self._bank)
        return _Plan(stored, change, wear)

    def _store_and_verify(self, plan: _Plan, written: "set[int]") -> None:
        """The whole bank is verified, also the words that were to stay as they are."""
        chip, change = self._chip, plan.change
        chip.store(change, self._bank, written)
        expected = Curve(chip.all, array("H", plan.stored))
        for channel in change.channels:
            expected.codes[channel] = change.codes[channel]
        if chip.acquire_again(expected.codes, self._bank) != tuple(expected.codes):
            # That quick read may itself be wrong, so a full acquire decides.
            self._compare(expected, chip.acquire(self._bank), hint=chip.mismatch_hint())

    def _plan_lock(self) -> bool:
        """Whether the chip still needs its lock. Raises if it must not be locked."""
        stored = self._chip.acquire(self._bank)
        if self._chip.locked():
            return False
        self._chip.check_lock(stored)
        return True

    def _compare(self, curve: Curve, stored: "Codes", hint: str) -> None:
        chip, codes = self._chip, curve.codes
        wrong = [n for n in curve.channels if stored[n] != codes[n]]
        if not wrong:
            return
        first, others = wrong[0], wrong[1:]
        also = "; also wrong: " + chip.names(others) if others else ""
        raise VerifyError(
            "%s loads %d from memory, not %d%s.%s"
            % (chip.CHANNELS[first], stored[first], codes[first], also, hint),
            {"channels": chip.names(wrong)},
        )

    def _burn_token(self, curve: Curve) -> bytes:
        return burn_token(self._chip.NAME, self._bank, self._chip.pairs(curve))

    def _lock_token(self) -> bytes:
        if not self._chip.LOCKABLE:
            raise UnsupportedError("%s has no write disable." % self._chip.NAME)
        return lock_token(self._chip.NAME)


def _check_token(given: bytes, expected: bytes) -> None:
    if given != expected:
        raise ConfirmError(
            "The token is for another chip, bank or curve. Run check, and give the one it returns."
        )
