"""An I2C controller for the chips' 3.4 MHz mode, on PIO: the RP2040's I2C block stops at 1 MHz.

It borrows the pins from the I2C block at the master code and returns them at the STOP.
Both lines are open drain. Times are from the BUF12840's Table 6.
"""

from array import array

import machine
import rp2

from gammacore.native import const, micropython, ptr8, ptr32

from .highspeed_pio import program

_PIO0 = const(0x50200000)  # registers, as indices of 32-bit words:
_FSTAT = const(1)
_TXF0 = const(4)
_RXF0 = const(8)
_SM0_CLKDIV = const(0x32)
_RX_EMPTY = const(0x100)
_IO_BANK0 = const(0x40014000)  # GPIOn_CTRL is word 2n + 1
_FUNCTION_I2C = const(3)
_FUNCTION_PIO0 = const(6)

_BIT_CYCLES = const(19)  # 11 low and 8 high: at 3.4 MHz the least is 160 ns low, 60 ns high
_MASTER_CODE = const(0x08)
_EIO = const(5)

# Orders to the state machine, sent from bit 31 down. A 1 among the SDA bits pulls the line low.
_BYTE = const(0b1)  # then nine SDA bits
_START = const(0b001)
_RESTART = const(0b0101)
_STOP = const(0b0110)


@micropython.viper
def _order(word: int) -> int:
    pio = ptr32(_PIO0)
    pio[_TXF0] = word
    while pio[_FSTAT] & _RX_EMPTY:  # the program never waits on a line, so this ends
        pass
    return int(pio[_RXF0])


@micropython.viper
def _move(data: ptr8, size: int, reading: int) -> int:
    """Send or receive bytes. Returns how many went, stopping at one not acknowledged."""
    pio = ptr32(_PIO0)
    for at in range(size):
        if reading:
            bits = 1 if at < size - 1 else 0
        else:
            bits = (data[at] ^ 0xFF) << 1
        pio[_TXF0] = (_BYTE << 9 | bits) << 22
        while pio[_FSTAT] & _RX_EMPTY:
            pass
        seen = pio[_RXF0]
        if reading:
            data[at] = seen >> 1
        elif seen & 1 or seen >> 1 != data[at]:  # refused, or someone else holds SDA
            return at
    return size


@micropython.viper
def _open(setup: ptr32, address: int, fresh: int) -> int:
    """Address a device, entering the mode first if `fresh`. Returns whether it acknowledged."""
    pio = ptr32(_PIO0)
    if fresh:
        io = ptr32(_IO_BANK0)
        io[setup[0]] = _FUNCTION_PIO0
        io[setup[1]] = _FUNCTION_PIO0
        pio[_SM0_CLKDIV] = setup[2]
        _order(_START << 29)
        _order((_BYTE << 9 | (_MASTER_CODE ^ 0xFF) << 1) << 22)  # nobody may acknowledge it
        pio[_SM0_CLKDIV] = setup[3]
    _order(_RESTART << 28)
    return int(int(_order((_BYTE << 9 | (address ^ 0xFF) << 1) << 22)) == address << 1)


@micropython.viper
def _close(setup: ptr32) -> object:
    _order(_STOP << 28)
    io = ptr32(_IO_BANK0)
    io[setup[0]] = _FUNCTION_I2C
    io[setup[1]] = _FUNCTION_I2C
    return None


class HighSpeed:
    """A `Port`. Nothing here allocates unless it fails, so an interrupt handler may call it."""

    def __init__(self, scl: int, sda: int) -> None:
        clock: int = machine.freq()
        slow, fast = (-(-clock // (_BIT_CYCLES * hz)) << 16 for hz in (400_000, 3_400_000))
        self._setup = array("I", (2 * scl + 1, 2 * sda + 1, slow, fast))
        self._fresh = True
        sda_pin = machine.Pin(sda)
        rp2.StateMachine(
            0, program, set_base=machine.Pin(scl), out_base=sda_pin, in_base=sda_pin
        ).active(1)

    def writeto(self, address: int, data: "bytes | bytearray", stop: bool = True) -> int:
        self._address(address << 1)
        sent = _move(data, len(data), 0)
        if stop or sent != len(data):
            _close(self._setup)
        else:
            self._fresh = False
        return sent

    def readfrom_into(self, address: int, buffer: bytearray) -> None:
        self._address(address << 1 | 1)
        _move(buffer, len(buffer), 1)
        _close(self._setup)

    def _address(self, byte: int) -> None:
        fresh, self._fresh = self._fresh, True
        if not _open(self._setup, byte, fresh):
            _close(self._setup)
            raise OSError(_EIO)
