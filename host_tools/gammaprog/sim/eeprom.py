"""A 24Cxx. `protect` picks what write protection does: "ignore" the data, or "refuse" it.

With `blocks` "ignored" it answers at 0x50 to 0x57, and drops address bits that it does not need.
"""

from .device import Device, Store, Surroundings

PARTS = {  # bytes, page size, address bytes
    "24c01": (128, 8, 1),
    "24c02": (256, 8, 1),
    "24c04": (512, 16, 1),
    "24c08": (1024, 16, 1),
    "24c16": (2048, 16, 1),
    "24c32": (4096, 32, 2),
    "24c64": (8192, 32, 2),
    "24c128": (16384, 64, 2),
    "24c256": (32768, 64, 2),
    "24c512": (65536, 128, 2),
}
WRITE_US = 5000


class Eeprom(Device):
    def __init__(self, around: Surroundings, part: str) -> None:
        super().__init__(around)
        size, self._page, self._width = PARTS[part]
        self.part = part
        self.memory = bytearray(b"\xff" * size)
        self.cycles = 0
        self.hangs = False  # a fault: the next write never ends
        self.stuck = False
        self._blocks = max(1, size // 256) if self._width == 1 else 1
        if around.build["blocks"] == "ignored":
            self._blocks = 8
        self._at = self._next_at = self._address_bytes = 0
        self._pending: dict[int, int] = {}
        self._ready = 0.0

    def reaches(self, offset: int) -> bool:
        """Whether it answers a master that addresses this byte."""
        return self._width == 2 or offset >> 8 < self._blocks

    def power_up(self) -> None:
        self._pending, self._ready, self.stuck = {}, 0.0, False

    def start(self) -> None:
        self._pending = {}  # only a STOP begins a write

    def address(self, address: int, reading: bool) -> bool:
        self._next_at, self._address_bytes = address - 0x50, 0
        return (
            0 <= self._next_at < self._blocks and not self.stuck and self.around.now >= self._ready
        )

    def write(self, byte: int) -> bool:
        if self.around.high_speed:
            self.around.violations.append("the EEPROM was addressed in high-speed mode")
        if self._address_bytes < self._width:
            self._next_at = self._next_at << 8 | byte
            self._address_bytes += 1
            if self._address_bytes == self._width:
                self._at = self._next_at % len(self.memory)
            return True
        if self.around.pin("wp"):
            return self.around.build["protect"] == "ignore"
        offset = self._at % self._page
        if self._pending and offset == 0:
            self.around.violations.append("an EEPROM write wrapped around its page")
        self._pending[self._at] = byte
        self._at += (offset + 1) % self._page - offset
        return True

    def read(self) -> int:
        byte = self.memory[self._at]
        self._at = (self._at + 1) % len(self.memory)
        return byte

    def stop(self) -> None:
        pending, self._pending = self._pending, {}
        if pending:
            self.cycles += 1
            self._ready = self.around.now + self.around.times.get("store_us", WRITE_US)
            self.stuck = self.hangs
        for at, byte in pending.items():
            if self.around.record(Store(None, at, byte), None):
                self.memory[at] = byte
