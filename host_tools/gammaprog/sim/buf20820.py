"""The BUF20820. `blank` picks the revision: 0 for the later one, 512 for revision C.

`locks` picks what write disable stops: writes to "memory", or "all" of them.
"""

from typing import ClassVar

from .device import GammaBuffer
from .surroundings import Store, Surroundings

_WRITE_DISABLE = 0b10100
_LACKING = {"buf16820": range(0b01110, 0b10010), "buf20800": [_WRITE_DISABLE]}  # pointers


class Buf20820(GammaBuffer):
    CHANNELS: ClassVar = [f"out{n}" for n in range(1, 19)] + ["vcom1", "vcom2"]
    KEPT: ClassVar = [*GammaBuffer.KEPT, "otp", "locked", "lock_register"]
    SIBLINGS = _LACKING

    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        self.otp: list[int | None] = [None] * 20  # None until a word is programmed
        self.locked = self.lock_register = False
        self._lacking = _LACKING.get(around.build["sibling"], ())

    def stored(self, bank: int) -> list[int]:
        return [int(self.around.build["blank"]) if word is None else word for word in self.otp]

    def power_up(self) -> None:
        self.registers[0], self.lock_register = self.stored(0), self.locked
        self.move_outputs()

    def reset(self) -> None:
        self.power_up()
        self.need_quiet(560, "a reset")

    def point(self, byte: int) -> bool:
        command, address = byte >> 5, byte & 0b11111
        if address > _WRITE_DISABLE or command not in (0b000, 0b010, 0b100):
            return False
        if address in self._lacking:
            return False
        self.pointer = address
        if not self.acquires:
            return True
        # This datasheet has no times; these are its sibling's.
        if command == 0b100:
            self.power_up()
            self.need_quiet(310, "a general acquire")
        elif command == 0b010:
            if address == _WRITE_DISABLE:
                self.lock_register = self.locked
            else:
                self.registers[0][address] = self.stored(0)[address]
                self.move_outputs(address)
            self.need_quiet(40, "a single acquire")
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

    def _program(self, at: int, code: int) -> None:
        place = "lock" if at == _WRITE_DISABLE else self.CHANNELS[at]
        self.begin_store()
        takes = self.around.record(Store(0, place, code), (8.5, 18.0)) and not self.locked
        if at == _WRITE_DISABLE:
            if takes and code & 1:
                self.locked = True
            return
        self.move_outputs(at)
        if takes and self.around.build["sibling"] != "buf20800":  # which has no memory
            self.otp[at] = (self.otp[at] or 0) | code
