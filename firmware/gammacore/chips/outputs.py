"""Putting the outputs back after a request has moved them, or saying that this failed."""

from ..bus import RefusedError
from ..errors import DongleError, VerifyError
from ..native import const
from .base import LATCH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .base import Chip

_POINTERS = const(0x1C)  # no chip of the family has an output from here up
_WRITE_DISABLE = const(0x14)  # on a BUF20820, which the part may be: never written here


class SavedOutputs:
    """The outputs of `bank`, and what is staged. A `with` block puts them back at its end.

    With `only_on_failure`, a block that succeeds leaves the outputs where it has moved them.
    """

    def __init__(self, chip: "Chip", bank: int, *, only_on_failure: bool = False) -> None:
        self._chip, self._only_on_failure = chip, only_on_failure
        self._snapshot = chip.snapshot(bank)
        # A forced part may have outputs that its driver does not know. An acquire moves them too.
        self._by_pointer = {} if chip.is_recognised() else self._read_every_pointer()

    def __enter__(self) -> "SavedOutputs":
        return self

    def __exit__(self, kind: object, error: "BaseException | None", traceback: object) -> None:
        if isinstance(error, Exception):
            undo_after(error, self.put_back)
        elif error is None and not self._only_on_failure:
            self.put_back()

    def replace(self, bank: int, channel: int, code: int) -> None:
        """Have one channel end at `code`, and not where it was."""
        chip = self._chip
        at = bank if chip.BANK_STRIDE else 0
        _, shown, staged = self._snapshot[at]
        staged.pop(channel, None)
        self._snapshot[at] = (bank, [code if n == channel else shown[n] for n in chip.all], staged)
        # Any pointer that read as this channel did may lead to the same register.
        was = self._by_pointer.get(chip.POINTERS[channel] + bank * chip.BANK_STRIDE)
        self._by_pointer = {p: held for p, held in self._by_pointer.items() if held != was}

    def put_back(self) -> None:
        try:
            self._chip.restore(self._snapshot)
            if self._by_pointer:
                self._put_back_by_pointer()
        except DongleError as error:
            note_moved_outputs(error)
            raise

    def _put_back_by_pointer(self) -> None:
        chip, moved = self._chip, self._moved_pointers()
        if not moved:
            return
        for pointer in moved:
            if pointer != _WRITE_DISABLE:
                # Not `write`: a part may let a pointer be read, and refuse a word for it.
                frame = chip.word_frame(pointer, self._by_pointer[pointer], LATCH)
                chip.bus.offer(chip.address, frame)
        if any([staged for _, _, staged in self._snapshot]):  # those writes have latched it
            chip.restore(self._snapshot)
        if self._moved_pointers():
            raise VerifyError("The part does not take its codes back as a %s would." % chip.NAME)

    def _moved_pointers(self) -> "list[int]":
        now, before = self._read_every_pointer(), self._by_pointer
        differing = [pointer for pointer in sorted(before) if now.get(pointer) != before[pointer]]
        if not differing:
            return []
        again = self._read_every_pointer()  # a pointer with no register behind it may read as noise
        return [pointer for pointer in differing if again.get(pointer) == now.get(pointer)]

    def _read_every_pointer(self) -> "dict[int, int]":
        codes = {}
        for pointer in range(_POINTERS):
            try:
                codes[pointer] = self._chip.read_word(pointer) & 0x3FF
            except RefusedError:
                pass  # the part has no such register
        return codes


def undo_after(error: Exception, undo: "Callable[[], None]") -> None:
    """Try `undo`. The first fault is the one to report, so a second is only noted in it."""
    try:
        undo()
    except DongleError:
        if isinstance(error, DongleError):
            note_moved_outputs(error)


def note_moved_outputs(error: DongleError) -> None:
    if "outputs" not in error.fields:
        error.fields["outputs"] = "moved"
        error.message += " The outputs could not be put back."
