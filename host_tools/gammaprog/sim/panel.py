"""A panel: a gamma buffer, perhaps an EEPROM, their supplies and pins, and one I2C bus."""

import random
from collections import deque
from collections.abc import Callable
from typing import Any, cast

from ..errors import InputError
from ..files import check_keys
from .buf08821 import Buf08821A, Buf08821B
from .buf12840 import Buf12840
from .buf20820 import Buf20820
from .device import Device, GammaBuffer, Store
from .eeprom import PARTS, Eeprom
from .light import CHOICES, NUMBERS, Light
from .sensor import NUMBERS as SENSOR
from .sensor import Sensor

MODELS: dict[str, type[GammaBuffer]] = {
    "buf20820": Buf20820,
    "buf08821a": Buf08821A,
    "buf08821b": Buf08821B,
    "buf12840": Buf12840,
}
_SIBLINGS = [name for model in MODELS.values() for name in model.SIBLINGS]
# What the panel is made of; the first choice is the default. A state file keeps these.
BUILD: dict[str, list[str]] = {
    "addr": ["0x74", "0x75"],
    "blank": ["0", "512"],
    "sequence": ["jump", "dummy"],
    "vcom_read": ["fixed", "zero"],
    "eeprom": ["24c04", *(part for part in PARTS if part != "24c04"), "none"],
    "layout": ["low", "high"],
    "order": ["big", "little"],
    "loads": ["both", "shown"],
    "protect": ["ignore", "refuse"],
    "blocks": ["decoded", "ignored"],
    "acquire": ["loads", "ignored"],
    "pointers": ["valid", "any"],
    "locks": ["memory", "all"],
    "sibling": ["none", *dict.fromkeys(_SIBLINGS)],
    "pullups": ["dongle", "panel"],
    "rise": ["fast", "slow"],
    "sda_low": ["timeout", "eio"],
    "last_nack": ["seen", "lost"],
    "store_clock": ["any", "slow"],
    "after_store": ["answers", "silent"],
    "landing": ["together", "in_turn"],
    "busy": ["answers", "silent"],
}
_TIMES = ["acquire_us", "single_us", "store_us", "rise_ns"]
_UNDRIVEN = {"ld": 1, "bksel": 0, "en": 1, "wp": 0}  # the panel's own pull resistors
_LEVELS = {"vs": 15.0, "vsd": 3.3, "best_vcom": 430.0, "noise": 0.02}
OPTIONS = [*BUILD, *_UNDRIVEN, *_LEVELS, *_TIMES, *CHOICES, *NUMBERS, *SENSOR]
_LOG_LENGTH = 20_000


def _built(key: str) -> Any:
    """One of a panel's `build`, as an attribute."""

    def get(panel: "Panel") -> str | int:
        value = panel.build[key]
        return int(value, 0) if key in ("addr", "blank") else value

    def put(panel: "Panel", value: object) -> None:
        panel.build[key] = _choice(key, value, BUILD[key])

    return property(get, put)


class Panel:
    """A simulated panel with the chip named `chip`.

    `options` are the panel's options of a `sim://` URL. An option that gives a pin a level ties the
    pin to that level. A wrong chip or option raises `InputError`.

    A test can read these attributes:

    - `stores`: every nonvolatile write, as a `Store`.
    - `violations`: a sentence for every datasheet rule that was broken.
    - `transfers`: the latest bus transfers, as text.
    - `shown`: the latest changes of the outputs, each as a time in microseconds and the codes.
    - `name`, `build`: the chip's name, and the options that say how the panel is made. `addr`,
      `blank`, `sequence`, `vcom_read`, `layout`, `order`, `protect` and `loads` give one option
      each.
    - `times`: the options that give a time, such as `acquire_us`, as far as they were given.
    - `straps`, `driven`: the levels of the pins that are tied, and of those that the dongle drives.
    - `powered`, `power_ups`: whether the power is on, and how often `power_cycle` was called.
    - `high_speed`: True while the bus is in high-speed mode.

    A test can change these, to make a fault:

    - `vs`, `vsd`: the rails, in volts.
    - `best_vcom`, `noise`: the code with the least flicker, and the flicker meter's relative noise.
    - `dead`: a set of the channels, "lock" or EEPROM addresses that fail to store.

    `chip`, `eeprom`, `devices`, `light`, `sensor` and `clock` are the parts of the model.
    """

    addr, blank, sequence, vcom_read = map(_built, ("addr", "blank", "sequence", "vcom_read"))
    layout, order, protect, loads = map(_built, ("layout", "order", "protect", "loads"))

    def __init__(self, chip: str, **options: object) -> None:
        if chip not in MODELS:
            raise InputError(f"There is no simulated {chip!r}. There are {', '.join(MODELS)}.")
        check_keys("The simulator", options, OPTIONS)
        self.name = chip
        self.build = {
            key: _choice(key, options.get(key, can[0]), can) for key, can in BUILD.items()
        }
        if self.build["sibling"] not in ("none", *MODELS[chip].SIBLINGS):
            raise InputError(f"A {self.build['sibling']} is no sibling of the {chip}.")
        self.straps = {
            pin: int(_choice(pin, options[pin], ["0", "1"])) for pin in _UNDRIVEN if pin in options
        }
        self.vs, self.vsd, self.best_vcom, self.noise = (
            _number(key, options.get(key, level)) for key, level in _LEVELS.items()
        )
        self.times = {key: _number(key, options[key], 1e6) for key in _TIMES if key in options}
        self.clock: Callable[[], float] = lambda: 0.0
        self.driven: dict[str, int] = {}
        self.dead: set[str | int] = set()  # channels, "lock" or EEPROM bytes that will not take
        self.stores: list[Store] = []
        self.violations: list[str] = []
        self.transfers: deque[str] = deque(maxlen=_LOG_LENGTH)
        self.shown: deque[tuple[float, tuple[int, ...]]] = deque(maxlen=_LOG_LENGTH)
        self.powered, self.power_ups = True, 0
        self.high_speed = False
        self.chip: Any = MODELS[chip](self)
        self.eeprom = cast(Eeprom | None, self.chip.eeprom)
        self.devices: list[Device] = [self.chip]
        if self.eeprom:
            self.devices.append(self.eeprom)
        self._listening: list[Device] = []
        self._random = random.Random(0)
        self.chip.power_up()
        self.light = Light(
            self,
            {key: _choice(key, options.get(key, can[0]), can) for key, can in CHOICES.items()},
            {key: _number(key, options.get(key, usual), 1e9) for key, usual in NUMBERS.items()},
        )
        self.sensor = Sensor(
            lambda: (self.light.brightness(), self.true_flicker()),
            {key: _number(key, options.get(key, usual), 1e6) for key, usual in SENSOR.items()},
        )

    @property
    def now(self) -> float:
        """The simulated time, in microseconds."""
        return self.clock()

    @property
    def outputs(self) -> dict[str, int]:
        """The codes on the output pins, by channel."""
        self.chip.catch_up()
        return dict(zip(self.chip.CHANNELS, self.chip.dacs, strict=True))

    @property
    def drags_bus(self) -> bool:
        """Internal: whether it holds both bus lines low, because its pull-ups have no power."""
        return self.build["pullups"] == "panel" and not (self.powered and self.vsd)

    def stored(self, bank: int = 0) -> dict[str, int]:
        """Return the codes that `bank` would load at power-up, by channel."""
        return dict(zip(self.chip.CHANNELS, self.chip.stored(bank), strict=True))

    def power_off(self) -> None:
        """Turn the power off. To the dongle, this is the same as a panel that was taken out."""
        self.powered, self._listening = False, []

    def power_cycle(self) -> None:
        """Turn the power off and on again. The chip loads its stored codes."""
        self.powered, self._listening, self.high_speed = True, [], False
        if self.eeprom:
            self.eeprom.power_up()
        self.chip.forget_transfer()
        self.power_ups += 1
        self.chip.power_up()

    def true_flicker(self) -> float:
        """Return the flicker in percent, without noise.

        It is least at `best_vcom`. A pattern that does not suit the panel hides nearly all of it.
        """
        vcom = [code for channel, code in self.outputs.items() if channel.startswith("vcom")]
        level = 0.5 + 0.25 * abs(vcom[0] - self.best_vcom) if vcom else 5.0
        return level if self.light.pattern == self.light.choices["inversion"] else level / 50

    def flicker(self) -> float:
        """Return what a flicker meter would read, in percent, with noise."""
        return self.true_flicker() * (1 + self._random.uniform(-self.noise, self.noise))

    # Pins

    def pin(self, name: str) -> int:
        """Return the level, 0 or 1, of the pin `name`: "ld", "bksel", "en" or "wp"."""
        return (_UNDRIVEN | self.driven | self.straps)[name]

    def drive(self, name: str, level: int) -> None:
        """Drive the pin `name` to `level`, 0 or 1. A pin that is tied does not move."""
        self.chip.catch_up()
        before = self.pin(name)
        self.driven[name] = level
        if self.powered and self.pin(name) != before and name in ("ld", "bksel"):
            self.chip.pin_moved(name)

    def record(self, store: Store, needs_vs: tuple[float, float] | None) -> bool:
        """Internal: note a model's write. Returns whether it takes, at a V_S within `needs_vs`."""
        self.stores.append(store)
        if self.high_speed:
            self.violations.append(f"{store.place} was stored in high-speed mode")
        if needs_vs and not needs_vs[0] <= self.vs <= needs_vs[1]:
            self.violations.append(f"{store.place} was stored with V_S at {self.vs:g} V")
            return False
        return store.place not in self.dead

    # The bus, a byte at a time

    def start(self) -> None:
        """Internal: an I2C START."""
        self._listening = []
        for device in self._powered_devices():
            device.start()

    def address(self, byte: int) -> bool:
        """Internal: the address byte, with its read bit. Returns whether a device acknowledges."""
        address, reading = byte >> 1, bool(byte & 1)
        if byte >> 3 == 0b00001:  # the master code
            self.high_speed = True
        hears_no_clock = self.high_speed and self.build["rise"] == "slow"
        awake = [] if hears_no_clock else self._powered_devices()
        self._listening = [device for device in awake if device.address(address, reading)]
        self.transfers.append(f"{address:02x} {'r' if reading else 'w'}")
        return self._logged(bool(self._listening))

    def write(self, byte: int) -> bool:
        """Internal: one data byte. Returns whether a device acknowledges."""
        self.transfers[-1] += f" {byte:02x}"
        self._listening = [device for device in self._listening if device.write(byte)]
        return self._logged(bool(self._listening))

    def read(self) -> int:
        """Internal: one data byte. It is 0xFF if no device answers."""
        self.transfers[-1] += " .."
        return self._listening[0].read() if self._listening else 0xFF

    def stop(self) -> None:
        """Internal: an I2C STOP."""
        for device in self._powered_devices():
            device.stop()
        self._listening, self.high_speed = [], False
        if self.transfers and not self.transfers[-1].endswith("P"):
            self.transfers[-1] += " P"

    def _powered_devices(self) -> list[Device]:
        return self.devices if self.powered else []

    def _logged(self, acknowledged: bool) -> bool:
        if not acknowledged:
            self.transfers[-1] += " nack"
        return acknowledged


def _choice(key: str, given: object, choices: list[str]) -> str:
    value = hex(given) if key == "addr" and isinstance(given, int) else str(given).lower()
    if value not in choices:
        raise InputError(f"The simulator's {key} must be one of {', '.join(choices)}.")
    return value


def _number(key: str, given: object, most: float = 1023) -> float:
    try:
        if 0 <= float(str(given)) <= most:
            return float(str(given))
    except ValueError:
        pass
    raise InputError(f"The simulator's {key} must be a number from 0 up, not {given!r}.")
