"""The BUF12840. `order` picks the EEPROM's byte order, which the datasheet does not give.

`loads` picks what Read Again loads: "both" banks, or the one "shown". It says each in one place.
"""

from collections.abc import Callable
from typing import ClassVar

from .device import GammaBuffer, Surroundings
from .eeprom import Eeprom

_READ_AGAIN = 0b11100
_STARTS = {"low": (0, 24), "high": (361, 405)}  # by the EA1 pin
_DOWNLOAD_US, _MASTER_US = 10_000, 25_000  # the most that the datasheet gives for each


class Buf12840(GammaBuffer):
    CHANNELS: ClassVar = [f"out{n}" for n in range(12)]
    BANKS = 2
    eeprom: Eeprom | None = None  # what it finds when it is bus master

    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        if around.build["eeprom"] != "none":
            self.eeprom = Eeprom(around, around.build["eeprom"])

    def stored(self, bank: int) -> list[int]:
        return self._download(bank) or [0] * 12

    def power_up(self) -> None:
        self.registers = [self.stored(0), self.stored(1)]
        self.move_outputs()

    def reset(self) -> None:
        self._become_master(self.power_up)

    def point(self, byte: int) -> bool:
        self.pointer = byte
        return byte == _READ_AGAIN or (byte < 0b100000 and byte & 0b1111 < 12)

    def put(self, word: int) -> None:
        at = self.pointer
        self.pointer += 1
        if self.words and at & 0b1111 >= 12:
            self.around.violations.append("a sequential write ran past its bank")
        if at == _READ_AGAIN:
            if word & 1:
                self._become_master(self._read_again)
        elif at < 0b100000 and at & 0b1111 < 12:
            self.registers[at >> 4][at & 0b1111] = word & 0x3FF
            if word >> 15 or not self.around.pin("ld"):
                self.move_outputs()

    def get(self) -> int:
        bank, channel = divmod(self.pointer, 16)
        self.pointer += 1
        return (
            self.with_noise(self.registers[bank][channel]) if bank < 2 and channel < 12 else 0xFFFF
        )

    def pin_moved(self, pin: str) -> None:
        if not self.around.pin("ld"):  # with LD high, BKSEL alone moves nothing
            self.move_outputs()

    def _become_master(self, download: Callable[[], None]) -> None:
        self.land_after(_DOWNLOAD_US, download)
        self.need_quiet(_MASTER_US, "the chip's turn as bus master")

    def _read_again(self) -> None:
        banks = [0, 1] if self.around.build["loads"] == "both" else [self.bank]
        for bank in banks:
            if codes := self._download(bank):
                self.registers[bank] = codes
                self.move_outputs()

    def _download(self, bank: int) -> list[int] | None:
        eeprom = self.eeprom
        if not self.around.pin("en") or eeprom is None or eeprom.stuck:
            return None
        start = _STARTS[self.around.build["layout"]][bank]
        if not eeprom.reaches(start):
            return None
        held = bytes(eeprom.memory[at % len(eeprom.memory)] for at in range(start, start + 24))
        words = [held[at : at + 2] for at in range(0, 24, 2)]
        if self.around.build["order"] == "little":
            return [int.from_bytes(word, "little") & 0x3FF for word in words]
        return [int.from_bytes(word, "big") & 0x3FF for word in words]
