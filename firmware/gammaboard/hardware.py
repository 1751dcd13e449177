"""gammacore's `Hardware` on an RP2040, wired as the board file says."""

import errno
import json
import time
from binascii import hexlify

import micropython
from machine import ADC, I2C, Pin, unique_id
from micropython import const

from gammacore.controls import AT_REST

from .vsync import Vsync

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from gammacore.interfaces import Port

_CTRL_C = const(3)
_ADC_MV = const(3300)
_SAMPLES = const(16)  # the ADC has under nine good bits
_PRESS_MS = const(10)  # shorter than a finger, longer than noise
_BOARD_FILE = __file__.rpartition("/")[0] + "/board.json"  # `gammaprog flash` writes it
_PICO = {"name": "pico", "pins": {"sda": 4, "scl": 5}, "sense": {}}


def open_board() -> "Rp2040":
    """As board.json describes it. With no such file it is a `pico`, which has three wires."""
    try:
        hardware = Rp2040(_read_board())
        hardware.open_i2c(400)  # which refuses pins that are no pair of an I2C block
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(
            "%s does not describe a board (%r). Run gammaprog flash, or delete that file to start "
            "as board pico." % (_BOARD_FILE, error)
        )
    return hardware


def _read_board() -> "dict[str, Any]":
    try:
        with open(_BOARD_FILE) as file:
            board: "dict[str, Any]" = json.load(file)
    except OSError as error:
        if error.args[0] != errno.ENOENT:
            raise
        return _PICO
    return board


class Rp2040:
    simulated = False

    def __init__(self, board: "dict[str, Any]") -> None:
        pins, sense = board["pins"], board["sense"]
        self.name: str = board["name"]
        self.serial = hexlify(unique_id()).decode()
        self.wired: "set[str]" = (set(pins) | set(sense)) - {"sda", "scl"}
        # EN goes last: it also switches on the buffer that passes the others to the panel.
        en_last = [name for name in AT_REST if name != "en"] + ["en"]
        self.outputs: "dict[str, Callable[[int], object]]" = {
            name: Pin(pins[name], Pin.OUT, value=AT_REST[name]) for name in en_last if name in pins
        }
        self.wait_us = time.sleep_us
        self.interrupt_held = False
        self._numbers: "tuple[int, int]" = (pins["scl"], pins["sda"])
        self._scl, self._sda = Pin(pins["scl"]), Pin(pins["sda"])
        self._high_speed: "Port | None" = None
        self._rails = {
            name: (ADC(Pin(rail["pin"])), rail["ratio"])
            for name, rail in sense.items()
            if name != "light"
        }
        if "light" in sense:
            from .sampler import Sampler

            self.light_full_mv: int = sense["light"]["full_mv"]
            self._sampler = Sampler(sense["light"]["pin"])
        self._vsync = Vsync(pins["vsync"]) if "vsync" in pins else None
        self._pressed = False
        self._down_ms: "int | None" = None
        if "button" in pins:
            self._button = Pin(pins["button"], Pin.IN, Pin.PULL_UP)
            self._button.irq(self._button_moved, Pin.IRQ_FALLING | Pin.IRQ_RISING)

    def open_i2c(self, khz: int) -> "Port":
        block = self._numbers[1] >> 1 & 1
        return I2C(block, scl=self._scl, sda=self._sda, freq=khz * 1000)

    def open_high_speed(self) -> "Port":
        if self._high_speed is None:
            from .highspeed import HighSpeed  # the PIO assembler is slow to load

            self._high_speed = HighSpeed(*self._numbers)
        return self._high_speed

    def drive_bus(self, scl: int, sda: int) -> None:
        for pin, level in ((self._scl, scl), (self._sda, sda)):
            if level:
                pin.init(Pin.IN, Pin.PULL_UP)
            else:
                pin.init(Pin.OUT, Pin.PULL_UP, value=0)
        time.sleep_us(5)

    def bus_levels(self) -> "tuple[int, int]":
        return self._scl.value(), self._sda.value()

    def time_rise(self, line: str) -> int:
        from .rise import time_rise  # the PIO assembler is slow to load

        return time_rise(self._scl if line == "scl" else self._sda)

    def millivolts(self, rail: str) -> int:
        adc, ratio = self._rails[rail]
        total = 0
        for _ in range(_SAMPLES):
            total += adc.read_u16()
        return int(total / _SAMPLES / 65535 * _ADC_MV * ratio)

    def sample_light(self, count: int) -> "Sequence[int]":
        return self._sampler.take(count)

    def take_press(self) -> bool:
        pressed, self._pressed = self._pressed, False
        return pressed

    def on_vsync(self, handler: "Callable[[bool], None] | None") -> None:
        if self._vsync:
            self._vsync.listen(handler)

    def wait_ms(self, ms: int) -> None:
        # sleep_ms lets the core idle, but counts whole milliseconds and may end early.
        start = time.ticks_us()
        time.sleep_ms(ms - 1)
        time.sleep_us(max(0, ms * 1000 - time.ticks_diff(time.ticks_us(), start)))

    def hold_interrupt(self) -> None:
        self.interrupt_held = True
        micropython.kbd_intr(-1)

    def release_interrupt(self) -> None:
        micropython.kbd_intr(_CTRL_C)
        self.interrupt_held = False

    def park(self) -> None:
        """Leave the board safe for the REPL: a soft reset keeps outputs driven."""
        self.release_interrupt()
        self.on_vsync(None)
        for name, setter in self.outputs.items():
            setter(AT_REST[name])

    def _button_moved(self, pin: Pin) -> None:
        """A press counts on its release, so neither a spike nor a jammed button starts a burn."""
        now = time.ticks_ms()
        if not pin.value():
            # It runs late, so a release that bounces may be seen as low. The press goes on.
            if self._down_ms is None:
                self._down_ms = now
        elif self._down_ms is not None:
            if time.ticks_diff(now, self._down_ms) >= _PRESS_MS:
                self._pressed = True
            self._down_ms = None
