"""Holding on to one panel, so that what was found for it is stored in no other.

A panel is known by its memory, and by a witness: one register that differs from that memory. A
panel loses power when it leaves the fixture, and every register is then loaded from memory again.
The witness is gone, unless we write it again ourselves.

Usually some output differs from memory anyway. If none does, one is moved by a code: a mark. A line
also leaves a mark on a panel that it has finished with, to know whether that panel has been taken
out by the next scan.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

from gammacore.errors import GammaprogError

from ...channels import chip_named, gamma_channels
from ...dongle import Dongle
from ...errors import PanelChangedError
from .trace import Memory

Codes = dict[str, int]


class Witness(NamedTuple):
    channel: str
    code: int


@dataclass
class Evidence:
    """What a later hold must find, for its panel to be the same one."""

    memory: Memory
    curve: Codes  # on the outputs
    witness: Witness | None = None
    burn_was_sent: bool = False  # of `curve`. That has changed both the memory and the outputs.


class Hold:
    """Making one only reads: the memory of `banks`, and the registers of the bank `working`.

    The first `show` takes hold. From then on, every change of those registers must go through
    `show`, which never writes the witness again. A bank of None is the one that is shown now.
    """

    def __init__(self, dongle: Dongle, banks: Iterable[int | None], working: int | None) -> None:
        self._dongle = dongle
        self._shown_at_first = dongle.present_bank()
        self._working = self._number(working)
        numbers = dict.fromkeys(map(self._number, [*banks, working]))
        self.memories = {bank: dongle.stored(bank=self._on_wire(bank)) for bank in numbers}
        self.found = self._read()  # the registers, before we changed any
        self._wanted = dict(self.found)  # what the caller has asked for
        self._expected = dict(self.found)  # what the registers hold, as far as we know
        self._witness: Witness | None = None
        self.is_lost = False  # the panel has been seen to be another

    def memory(self, bank: int | None) -> Codes:
        """As it was at the start."""
        return self.memories[self._number(bank)]

    def show(self, codes: Mapping[str, int], *, not_witness: str | None = None) -> None:
        """Put `codes` on the outputs. If they are just what memory holds, add a mark."""
        self._wanted |= codes
        old, new = self._witness, self._next_witness(not_witness)
        target = self._wanted | {new.channel: new.code}
        if old is None:
            self._write_if_changed(target)
        else:
            self._write_if_changed({c: code for c, code in target.items() if c != old.channel})
            if new != old:  # the old witness must be seen once more, after the new one is there
                self.check_outputs()
                self._write_if_changed({old.channel: target[old.channel]})
        self._witness = new

    @contextmanager
    def lending(self, channel: str) -> Iterator[None]:
        """Let a trimmer move `channel` by itself. Afterwards, `show` the code that it found."""
        self.show({}, not_witness=channel)
        self._expected.pop(channel, None)
        self._dongle.take_moved()
        try:
            yield
        finally:
            # A program's own trimmer may move other outputs too. That is not a swap.
            moved = self._dongle.take_moved()
            self._expected = {c: code for c, code in self._expected.items() if c not in moved}
            if self._witness and self._witness.channel in moved:
                self._witness = None

    def confirm(self) -> None:
        """Raise `PanelChangedError` unless this is still the same panel, and it kept its power."""
        for bank, codes in self.memories.items():
            if self._dongle.stored(bank=self._on_wire(bank)) != codes:
                self.is_lost = True
        self.check_outputs()

    def check_outputs(self) -> None:
        """The half of `confirm` that takes one request, and moves no output."""
        if not self.is_lost and not self._expected.items() <= self._read().items():
            self.is_lost = not self._ignores_writes()
        if self.is_lost:
            raise PanelChangedError

    def evidence(self, curve: Codes) -> Evidence:
        """For a burn that comes in a later call. `curve` is on the outputs."""
        return Evidence(self.memories, curve, self._witness)

    def fits(self, earlier: Evidence, bank: int | None) -> bool:
        """Whether this is the panel of `earlier`, whose curve is for `bank`."""
        if earlier.burn_was_sent and earlier.curve.items() <= self.memory(bank).items():
            return True
        same_memory = all(self.memories.get(n, held) == held for n, held in earlier.memory.items())
        outputs = earlier.curve | dict([earlier.witness] if earlier.witness else [])
        return same_memory and outputs.items() <= self.found.items()

    @property
    def has_parting_mark(self) -> bool:
        """Whether the panel has had power ever since `leave_parting_mark`."""
        return self.found == with_parting_mark(self.memory(None))

    def remove_mark(self) -> None:
        """Let go, and leave on the outputs just what was asked for."""
        if self._witness:
            channel, self._witness = self._witness.channel, None
            self._write_if_changed({channel: self._wanted[channel]})

    def is_working_in(self, bank: int | None) -> bool:
        return self._number(bank) == self._working

    def put_back(self) -> None:
        """Let go, and undo every change of the outputs.

        A panel that was swapped in gets its own curve, from its memory, and not the old outputs.
        It raises nothing: the failure that led here is the one to report.
        """
        with suppress(GammaprogError):
            with suppress(PanelChangedError):
                self.confirm()
            if self.is_lost:
                self._dongle.acquire(bank=self._on_wire(self._working))
            else:
                self._write_if_changed(self.found)
                self._wanted, self._witness = dict(self.found), None

    def _next_witness(self, not_witness: str | None) -> Witness:
        """Any output that differs from memory will do. Only if none does is one moved."""
        memory, old = self.memories[self._working], self._witness
        differing = [
            Witness(channel, code)
            for channel, code in self._wanted.items()
            if code != memory[channel] and channel != not_witness
        ]
        # One code, on an outermost tap. The cell is saturated there, so its light hardly changes.
        first, *_, last = gamma_channels(chip_named(self._dongle.selected().name))
        marks = [Witness(channel, memory[channel] ^ 1) for channel in (first, last)]
        best = differing if differing else marks
        if old and old in best:
            return old
        # While one witness takes over from another, both must be there.
        return next(each for each in differing + marks if not old or each.channel != old.channel)

    def _ignores_writes(self) -> bool:
        """A lock may stop volatile writes too. Such a chip has no witness, and takes no store."""
        if not (self._witness and chip_named(self._dongle.selected().name).LOCKABLE):
            return False
        channel = self._witness.channel
        before = self._read()[channel]
        self._write({channel: before ^ 1})
        after = self._read()[channel]
        self._write({channel: before})
        return after == before

    def _write_if_changed(self, codes: Codes) -> None:
        if not codes.items() <= self._expected.items():
            # If the request fails, nobody knows what these registers hold.
            self._expected = {c: code for c, code in self._expected.items() if c not in codes}
            self._write(codes)
            self._expected |= codes

    def _write(self, codes: Codes) -> None:
        self._dongle.set(codes, bank=self._on_wire(self._working), latch=True)

    def _read(self) -> Codes:
        return self._dongle.read_once(self._on_wire(self._working))

    def _number(self, bank: int | None) -> int:
        return self._shown_at_first if bank is None else bank

    def _on_wire(self, bank: int) -> int | None:
        """Naming the bank that is shown would make a BUF08821 flash the other."""
        return None if bank == self._dongle.present_bank() else bank


def with_parting_mark(codes: Codes) -> Codes:
    """Not on the first tap: a hold's own mark is there, and a station that is killed leaves it."""
    channel = list(codes)[1]
    return codes | {channel: codes[channel] ^ 1}


def leave_parting_mark(dongle: Dongle) -> None:
    dongle.set(with_parting_mark(dongle.acquire()), latch=True)
