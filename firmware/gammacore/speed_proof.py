"""Proof that the bus carries high-speed transfers, before a word is written at that speed.

Weak pull-ups lose clocks. A lost clock shifts the bits that follow, and could turn a word into a
store. So the proof only reads.
"""

from .bus import disagreement
from .errors import BusError, NoChipError
from .native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .bus import Bus
    from .interfaces import Port

_FIRST_REGISTER = b"\x00"
_BYTES = const(16)  # every chip has eight registers from there on
_READS = const(4)


class BusTooSlowError(BusError):
    """The chip is there, and high-speed transfers do not reach it whole."""


def prove_high_speed(bus: "Bus", address: int) -> None:
    """Raise unless the chip reads at high speed as it does at 400 kHz. A pass is remembered."""
    if not bus.high_speed or bus.high_speed_proved:
        return
    expected = _read(bus, bus.i2c, address)
    if _reads_as(bus, bus.high_speed, address, expected):
        bus.high_speed_proved = True
        return
    bus.distrust()
    # This read raises if the panel has gone, which is no fault of the pull-ups.
    if _read(bus, bus.i2c, address) != expected:
        raise disagreement()
    raise BusTooSlowError(
        "The chip answers at 400 kHz, and not reliably at 3400. High-speed mode needs 1 kOhm "
        "pull-ups, short wires and no level shifter. Check the pull-ups, or use speed 400."
    )


def _reads_as(bus: "Bus", port: "Port", address: int, expected: bytearray) -> bool:
    try:
        for _ in range(_READS):
            if _read(bus, port, address) != expected:
                return False
    except (BusError, NoChipError):
        return False
    return True


def _read(bus: "Bus", port: "Port", address: int) -> bytearray:
    words = bytearray(_BYTES)
    bus.port = port
    try:
        bus.read(address, _FIRST_REGISTER, words)
    finally:
        bus.port = bus.i2c
    for high in range(0, _BYTES, 2):
        words[high] &= 3  # the bits above a code read back as anything
    return words
