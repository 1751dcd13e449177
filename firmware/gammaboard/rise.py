"""Timing a bus line's rise. PIO counts it, since a loop of the processor's has no steady pace."""

# The assembler supplies the instructions' names while it runs the function.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, index, arg-type, untyped-decorator"

import time

import machine
import rp2
from micropython import const

_STATE_MACHINE = const(1)  # `highspeed` has the first
_COUNT_CYCLES = const(4)  # 32 ns. The emulator cannot keep up with a shorter loop.
_MOST_COUNTS = const(3125)  # 100 us at 125 MHz
_HOLD_AND_COUNT_US = const(150)


@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
def _count_down() -> None:
    """Given a count, it lets the line go. It gives back what is left when the line is high."""
    pull()
    mov(x, osr)
    mov(y, osr)
    label("hold")  # for 50 us, so that a slow line gets all the way down
    jmp(y_dec, "hold")[1]
    set(pindirs, 0)
    label("low")
    jmp(pin, "high")[1]
    jmp(x_dec, "low")[1]
    set(x, 0)
    label("high")
    mov(isr, x)
    push()


def time_rise(line: machine.Pin) -> int:
    """In ns, from letting the line go until the pin reads high."""
    counter = rp2.StateMachine(_STATE_MACHINE, _count_down, set_base=line, jmp_pin=line)
    counter.active(1)
    try:
        counter.put(_MOST_COUNTS)
        time.sleep_us(_HOLD_AND_COUNT_US)
        counts: int = _MOST_COUNTS - counter.get()
    finally:
        counter.active(0)
    megahertz: int = machine.freq() // 1_000_000
    return counts * _COUNT_CYCLES * 1000 // megahertz
