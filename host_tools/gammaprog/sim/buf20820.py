"""The BUF20820. `blank` picks the revision: 0 for the later one, 512 for revision C.

`locks` picks what write disable stops: writes to "memory", or "all" of them.

The datasheet gives no times, so the model takes any. `landing` picks whether the words of a general
acquire arrive "together" or "in_turn". `busy` picks whether the chip "answers" meanwhile, or is
"silent". Traffic does a store no harm, since the datasheet sends several with no pause.
"""

from functools import partial
from typing import ClassVar

from .device import GammaBuffer, Store, Surroundings

_WRITE_DISABLE = 0b10100
_LACKING = {"buf16820": range(0b01110, 0b10010), "buf20800": [_WRITE_DISABLE]}  # pointers
# Guesses. A BUF08821 loads 9 words in 280 us, and this chip has 21. The other two are a BUF08821's.
_TIMES = {"acquire_us": 650.0, "single_us": 40.0, "store_us": 250.0}
_SIBLINGS_DIE_ID = 0b111101  # undefined here, but nothing else tells this chip from a BUF22821


class Buf20820(GammaBuffer):
    CHANNELS: ClassVar = [f"out{n}" for n in range(1, 19)] + ["vcom1", "vcom2"]
    KEPT: ClassVar = [*GammaBuffer.KEPT, "otp", "locked", "lock_register"]
    SIBLINGS = _LACKING

    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        self.otp: list[int | None] = [None] * 20  # None until a word is programmed
        self.locked = self.lock_register = False
        self._lacking = _LACKING.get(around.build["sibling"], ())
        self._times = _TIMES | around.times
        self._storing: dict[int, int] = {}  # by pointer: what it loads until its store ends

    def stored(self, bank: int) -> list[int]:
        return [int(self.around.build["blank"]) if word is None else word for word in self.otp]

    def power_up(self) -> None:
        self.registers[0], self.lock_register = self.stored(0), self.locked
        self._storing = {}
        self.move_outputs()

    def reset(self) -> None:
        self._general_acquire()

    def address(self, address: int, reading: bool) -> bool:
        if self.around.build["busy"] == "silent" and self.is_busy:
            return False
        return super().address(address, reading)

    def point(self, byte: int) -> bool:
        command, address = byte >> 5, byte & 0b11111
        if command not in (0b000, 0b010, 0b100):
            if byte != _SIBLINGS_DIE_ID:
                self.around.violations.append(f"pointer {byte:#04x} has undefined top bits")
            return False
        if address > _WRITE_DISABLE or address in self._lacking:
            return False
        self.pointer = address
        if not self.acquires:
            return True
        if command == 0b100:
            self._general_acquire()
        elif command == 0b010:
            self._acquire(address, self._times["single_us"])
        return True

    def put(self, word: int) -> None:
        at, kind, code = self.pointer, word >> 14, word & 0x3FF
        self.pointer += 1
        if at > _WRITE_DISABLE or (at == _WRITE_DISABLE and self.words):
            self.around.violations.append("a sequential write ran past VCOM2")
            return
        if at in self._lacking or (self.locked and self.around.build["locks"] == "all"):
            return
        if self.ignores(word):
            return
        if at == _WRITE_DISABLE:
            self.lock_register = bool(code & 1)
        else:
            self.registers[0][at] = code
        if kind == 0b01:
            self._program(at, code)
        if kind == 0b10 or not self.around.pin("ld"):
            self.move_outputs()

    def get(self) -> int:
        at = self.pointer
        self.pointer += 1
        if at < _WRITE_DISABLE:
            return self.with_noise(self.dacs[at])
        return self.with_noise(0x201 if self.lock_register else 0x200)

    def pin_moved(self, pin: str) -> None:
        if not self.around.pin("ld"):
            self.move_outputs()

    def _general_acquire(self) -> None:
        words = _WRITE_DISABLE + 1
        for at in range(words):
            share = (at + 1) / words if self.around.build["landing"] == "in_turn" else 1
            self._acquire(at, share * self._times["acquire_us"])

    def _acquire(self, at: int, takes_us: float) -> None:
        self.land_after(takes_us, partial(self._load, at, self._cell(at)))

    def _cell(self, at: int) -> int:
        """What memory gives now."""
        if at in self._storing:
            return self._storing[at]
        return int(self.locked) if at == _WRITE_DISABLE else self.stored(0)[at]

    def _load(self, at: int, word: int) -> None:
        if at == _WRITE_DISABLE:
            self.lock_register = bool(word)
        else:
            self.registers[0][at] = word
            self.move_outputs(at)

    def _program(self, at: int, code: int) -> None:
        place = "lock" if at == _WRITE_DISABLE else self.CHANNELS[at]
        self.begin_store()
        self._storing[at] = self._cell(at)
        self.land_after(self._times["store_us"], partial(self._storing.pop, at, 0))
        takes = self.around.record(Store(0, place, code), (8.5, 18.0)) and not self.locked
        if at == _WRITE_DISABLE:
            if takes and code & 1:
                self.locked = True
            return
        self.move_outputs(at)
        if takes and self.around.build["sibling"] != "buf20800":  # which has no memory
            self.otp[at] = (self.otp[at] or 0) | code
