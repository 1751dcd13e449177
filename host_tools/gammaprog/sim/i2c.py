"""machine.I2C as it behaves on the RP2040, and the faults that a production line adds to it."""

import errno
from dataclasses import dataclass
from typing import Protocol

from .panel import Panel
from .wires import Wires

FAULTS = (
    "address_nack",
    "data_nack",
    "lost_clock",
    "timeout",
    "arbitration",
    "sda_low",
    "flipped_read",
    "pulled",
    "power_dip",
    "dongle_reset",
)
_ETIMEDOUT = 110  # MicroPython's, whatever the PC's is


class DongleReset(BaseException):
    """The dongle lost power in mid-request. No firmware can catch that."""


@dataclass
class Fault:
    """One of `FAULTS`, to strike `after` so many more transfers, once `byte` bytes are through."""

    kind: str
    after: int = 0
    byte: int = 0


class BusHardware(Protocol):
    """What the I2C block needs of the simulated dongle that it is in."""

    panel: Panel
    wires: Wires

    def spend(self, us: float) -> None: ...
    def next_fault(self) -> Fault | None: ...


class SimI2C:
    def __init__(self, hardware: BusHardware, khz: int) -> None:
        self._hardware, self.khz = hardware, khz

    def writeto(self, address: int, data: bytes | bytearray, stop: bool = True, /) -> int:
        fault = self._begin(address << 1)
        for at, byte in enumerate(data):
            if fault and fault.byte == at and not self._strike(fault, reading=False):
                return self._end(at)
            self._spend(9)
            if not self._hardware.panel.write(byte):
                if fault and fault.byte > at:
                    self._strike(fault, reading=False)
                is_last = at == len(data) - 1
                if is_last and self._hardware.panel.build["last_nack"] == "lost":
                    return self._end(len(data))
                return self._end(at)
        if fault and fault.byte >= len(data) and not self._strike(fault, reading=False):
            return self._end(len(data) - 1)  # the last byte arrived, and its acknowledge did not
        return self._end(len(data)) if stop else len(data)

    def readfrom_into(self, address: int, buffer: bytearray, /) -> None:
        fault = self._begin(address << 1 | 1)
        for at in range(len(buffer)):
            due = fault if fault and min(fault.byte, len(buffer) - 1) == at else None
            if due:
                self._strike(due, reading=True)
            self._spend(9)
            buffer[at] = self._hardware.panel.read()
            if due and due.kind == "flipped_read":
                buffer[at] ^= 1
        self._end(0)

    def _begin(self, address_byte: int) -> Fault | None:
        hardware, panel = self._hardware, self._hardware.panel
        fault = hardware.next_fault()
        scl, sda = hardware.wires.levels()
        if not scl:
            raise self._timeout()
        if not sda:  # no START can be made, and a clock or two go out before the block gives up
            for level in (0, 1):
                hardware.wires.drive(level, 1)
            raise self._sda_held()
        hardware.wires.settle()
        if self.khz > 400 and not panel.high_speed:
            panel.start()
            hardware.spend(10 * 1000 / 400)
            panel.address(0b00001000)
        panel.start()
        self._spend(10)
        if (fault and fault.kind == "address_nack") or not panel.address(address_byte):
            if fault:
                self._strike(fault, reading=False)
            self._end(0)
            raise OSError(errno.EIO)
        return fault

    def _strike(self, fault: Fault, reading: bool) -> bool:
        """Returns whether the transfer goes on."""
        hardware, kind = self._hardware, fault.kind
        if kind == "pulled":
            hardware.panel.power_off()
        elif kind == "power_dip":
            hardware.panel.power_cycle()
        elif kind == "lost_clock" and not reading:
            hardware.wires.acknowledge_late()
            return False
        elif kind == "arbitration":
            self._end(0)  # the winner's STOP
            raise OSError(errno.EIO)
        elif kind in ("timeout", "sda_low", "dongle_reset"):
            hardware.wires.abandon(reading=reading)
            if kind == "dongle_reset":
                raise DongleReset
            if kind == "sda_low":
                hardware.wires.shorted.add("sda")
                raise self._sda_held()
            raise self._timeout()
        return kind != "data_nack"

    def _timeout(self) -> OSError:
        self._hardware.spend(50_000)
        return OSError(_ETIMEDOUT)

    def _sda_held(self) -> OSError:
        """Silicon is reported to time out; "eio" is a block that calls it lost arbitration."""
        eio = self._hardware.panel.build["sda_low"] == "eio"
        return OSError(errno.EIO) if eio else self._timeout()

    def _spend(self, bits: int) -> None:
        self._hardware.spend(bits * 1000 / self.khz)

    def _end(self, count: int) -> int:
        self._spend(1)
        self._hardware.panel.stop()
        return count
