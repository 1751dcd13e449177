"""The BUF08821. `sequence` picks what follows OUT8: "jump" to VCOM, or ten "dummy" words.

A chip that works in the same way is a subclass with its own `CHANNELS`, `ADDRESSES` and `die_id`.
"""

from functools import partial
from itertools import pairwise
from typing import ClassVar

from .device import GammaBuffer, Store, Surroundings

_DIE_REV, _DIE_ID, _MAX_BANK = 0b111100, 0b111101, 0b111111
# The datasheet's times, in microseconds, each at the slow end of its tolerance.
_GENERAL_ACQUIRE_US, _SINGLE_ACQUIRE_US, _STORE_US, _RESET_US = 280 + 30, 36 + 4, 250, 560


class Buf08821A(GammaBuffer):
    CHANNELS: ClassVar = [f"out{n}" for n in range(1, 9)] + ["vcom"]
    ADDRESSES: ClassVar[list[int]] = [*range(8), 0b010010]  # of each channel's register
    BANKS = 2
    KEPT: ClassVar = [*GammaBuffer.KEPT, "cells", "writes", "max_bank"]
    SIBLINGS: ClassVar[dict[str, int]] = {
        "buf16821": 0x5927,
        "buf22821": 0x5925,
        "buf08832": 0x2280,
    }
    die_id = 0b0010001001110101

    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        self.cells = [[512] * len(self.CHANNELS) for _ in range(self.BANKS)]
        self.writes = [[0] * len(self.CHANNELS) for _ in range(self.BANKS)]
        self.max_bank = 0
        self.die_id = self.SIBLINGS.get(around.build["sibling"], self.die_id)
        self._bksel_moved = -1e9
        self._channel_at = {address: channel for channel, address in enumerate(self.ADDRESSES)}
        self._jumps = dict(pairwise(self.ADDRESSES))

    def limit(self, channel: int, code: int) -> int:
        """What a register makes of a code."""
        return code

    def stored(self, bank: int) -> list[int]:
        return [self.limit(channel, code) for channel, code in enumerate(self.cells[bank])]

    def power_up(self) -> None:
        self.registers = [self.stored(bank) for bank in range(self.BANKS)]
        self.max_bank = 0
        self.move_outputs()

    def reset(self) -> None:
        self.land_after(_RESET_US, self.power_up)
        self.need_quiet(_RESET_US, "a reset")

    def point(self, byte: int) -> bool:
        command, address = byte >> 6, byte & 0b111111
        reads_a_fact = address >= _DIE_REV and not command
        if command == 0b11 or not (address in self._channel_at or reads_a_fact):
            return False
        self.pointer = address
        if command and self.acquires:
            if self.around.now - self._bksel_moved < 20:
                self.around.violations.append("an acquire came within 20 us of BKSEL moving")
            only = None if command == 0b10 else self._channel_at[address]
            takes_us = _GENERAL_ACQUIRE_US if only is None else _SINGLE_ACQUIRE_US
            self.land_after(takes_us, partial(self._load, only))
            self.need_quiet(takes_us, "an acquire")
        return True

    def _load(self, only: int | None) -> None:
        channels = range(len(self.CHANNELS)) if only is None else [only]
        for channel in channels:
            self.registers[self.bank][channel] = self.stored(self.bank)[channel]
        self.move_outputs(only)
        self.max_bank = max(0, *(self.writes[self.bank][channel] - 1 for channel in channels))

    def put(self, word: int) -> None:
        channel, kind, code = self._channel_at.get(self._advance()), word >> 14, word & 0x3FF
        if channel is None or self.ignores(word):
            return
        self.registers[self.bank][channel] = self.limit(channel, code)
        if kind == 0b01:
            self._program(channel, code)
        elif word >> 15:
            self.move_outputs()

    def get(self) -> int:
        at = self._advance()
        if at in self._channel_at:
            return self.with_noise(self.register_read(self._channel_at[at]))
        if at >= _DIE_REV and self.words:
            self.around.violations.append("die ID, revision and MaxBank must be read singly")
        return {_DIE_REV: 0, _DIE_ID: self.die_id, _MAX_BANK: self.max_bank}.get(at, 0xFFFF)

    def register_read(self, channel: int) -> int:
        return self.registers[self.bank][channel]

    def pin_moved(self, pin: str) -> None:
        if pin == "bksel":
            self.check_quiet("BKSEL moved")
            self._bksel_moved = self.around.now
            self.move_outputs()

    def _advance(self) -> int:
        at = self.pointer
        if self.around.build["sequence"] == "jump" and at in self._jumps:
            self.pointer = self._jumps[at]
        else:
            self.pointer = at + 1
        return at

    def _program(self, channel: int, code: int) -> None:
        if self.words:
            self.around.violations.append("only one word may be stored in a transfer")
        self.move_outputs(channel)
        self.begin_store()
        self.need_quiet(_STORE_US, "a store")
        takes = self.around.record(Store(self.bank, self.CHANNELS[channel], code), (9.0, 20.0))
        if self.writes[self.bank][channel] == 16:
            self.around.violations.append(f"{self.CHANNELS[channel]} was stored a 17th time")
            return
        self.writes[self.bank][channel] += 1
        if takes:
            self.cells[self.bank][channel] = code


class Buf08821B(Buf08821A):
    """VCOM's bits 9-7 are 011. `vcom_read` picks whether they read back "fixed" or as "zero"."""

    die_id = 0b0010001001111101

    def limit(self, channel: int, code: int) -> int:
        return 0b011_0000000 | code % 128 if channel == 8 else code

    def register_read(self, channel: int) -> int:
        code = super().register_read(channel)
        return code % 128 if channel == 8 and self.around.build["vcom_read"] == "zero" else code
