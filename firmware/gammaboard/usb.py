"""The serve loop on USB stdio."""

import sys

from gammacore.native import const, micropython, ptr8
from gammacore.protocol import MAX_LINE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gammacore.session import Session

    from .hardware import Rp2040

_CTRL_C = const(3)
_LF = const(10)
_CR = const(13)


@micropython.viper
def _read_line(readinto: object, one: object, line: ptr8, room: int) -> int:
    """Read up to a line end, keeping at most `room` bytes. Returns their count, or -1 for Ctrl-C.

    readline() is a third faster, but the raw one does not stop at CR, and the text one throws
    away a line of bad UTF-8 without saying whether it had ended.
    """
    byte = ptr8(one)
    size = 0
    while True:
        readinto(one)  # type: ignore[operator]
        if byte[0] == _LF or byte[0] == _CR:
            return size
        if byte[0] == _CTRL_C:
            return -1
        if size < room:
            line[size] = byte[0]
            size += 1


def serve(session: "Session", hardware: "Rp2040") -> None:
    stdio: "Any" = sys
    readinto, write, handle = stdio.stdin.buffer.readinto, stdio.stdout.buffer.write, session.handle
    one = bytearray(1)
    line = memoryview(bytearray(MAX_LINE + 1))  # the extra byte tells the core "too long"
    try:
        while True:
            size = _read_line(readinto, one, line, MAX_LINE + 1)
            if size < 0:  # it came as data, during a burn
                raise KeyboardInterrupt
            if size:
                write(handle(bytes(line[:size])))
                if hardware.interrupt_held:
                    hardware.release_interrupt()
    finally:
        hardware.park()
