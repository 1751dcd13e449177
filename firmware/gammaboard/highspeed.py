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

# Orders to the state machine, sent from bit 15 down. A 1 among the SDA bits pulls the line low.
_BYTE = const(0b1 << 15)  # then nine SDA bits
_START = const(0b001 << 13)
_RESTART = const(0b0101 << 12)
_STOP = const(0b0110 << 12)

_FRESH = const(0x100)  # flags beside the address byte: enter the mode first; end with a STOP
_LAST = const(0x200)


@micropython.viper
def _order(word: int) -> int:
    pio = ptr32(_PIO0)
    pio[_TXF0] = word << 16
    while pio[_FSTAT] & _RX_EMPTY:  # the program never waits on a line, so this ends
        pass
    return int(pio[_RXF0])


@micropython.viper
def _transfer(setup: ptr32, data: ptr8, size: int, address: int) -> int:
    """Returns how many bytes went, or -1 if the address byte was not acknowledged."""
    pio = ptr32(_PIO0)
    io = ptr32(_IO_BANK0)
    if address & _FRESH:
        io[setup[0]] = _FUNCTION_PIO0
        io[setup[1]] = _FUNCTION_PIO0
        pio[_SM0_CLKDIV] = setup[2]
        _order(_START)
        _order(_BYTE | (_MASTER_CODE ^ 0xFF) << 7)  # nobody may acknowledge it
        _order(_RESTART)  # still slow: devices change mode only during this clock
        pio[_SM0_CLKDIV] = setup[3]
    else:
        _order(_RESTART)
    reading = address & 1
    expected = (address & 0xFF) << 1  # its bits, then a low acknowledge
    pio[_TXF0] = (_BYTE | (expected ^ 0x1FE) << 6) << 16
    at = -1
    while at < size:
        # The next order is made while this byte is on the wire, and sent once that is answered.
        byte = data[at + 1] if at + 1 < size else 0
        word = (_BYTE | (int(at + 2 < size) if reading else (byte ^ 0xFF) << 1) << 6) << 16
        while pio[_FSTAT] & _RX_EMPTY:
            pass
        seen = pio[_RXF0]
        if reading and at >= 0:
            data[at] = seen >> 1
        elif seen != expected:  # refused, or someone else holds SDA
            break
        at += 1
        if at < size:
            pio[_TXF0] = word
        expected = byte << 1
    if address & _LAST or at < size:
        _order(_STOP)
        io[setup[0]] = _FUNCTION_I2C
        io[setup[1]] = _FUNCTION_I2C
    return at


class HighSpeed:
    """A `Port`. Nothing here allocates unless it fails, so an interrupt handler may call it."""

    def __init__(self, scl: int, sda: int) -> None:
        clock: int = machine.freq()
        slow, fast = (-(-clock // (_BIT_CYCLES * hz)) << 16 for hz in (400_000, 3_400_000))
        self._setup = array("I", (2 * scl + 1, 2 * sda + 1, slow, fast))
        self._entry = _FRESH
        sda_pin = machine.Pin(sda)
        rp2.StateMachine(
            0, program, set_base=machine.Pin(scl), out_base=sda_pin, in_base=sda_pin
        ).active(1)

    def writeto(self, address: int, data: "bytes | bytearray", stop: bool = True) -> int:
        size = len(data)
        flags = self._entry | _LAST if stop else self._entry
        sent = _transfer(self._setup, data, size, address << 1 | flags)
        self._entry = _FRESH if stop or sent < size else 0
        if sent < 0:
            raise OSError(_EIO)
        return sent

    def readfrom_into(self, address: int, buffer: bytearray) -> None:
        entry, self._entry = self._entry, _FRESH
        if _transfer(self._setup, buffer, len(buffer), address << 1 | 1 | entry | _LAST) < 0:
            raise OSError(_EIO)
