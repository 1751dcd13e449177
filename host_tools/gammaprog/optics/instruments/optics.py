"""A light meter and a source of test patterns: what each must do, and the two at work together."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from ...errors import InputError, LightError
from .fitness import Gauge

FLAT = "flat"


class Meter(Protocol):
    """What your own luminance meter must have. It does not need to inherit from this class.

    `name` and `serial` identify the meter in the records.
    """

    name: str
    serial: str

    def luminance(self) -> float:
        """Measure, and return the luminance in cd/m2. Raise `LightError` if that fails."""


@runtime_checkable
class FlickerMeter(Protocol):
    def flicker(self, hz: float) -> float:
        """In percent, peak to peak over the mean. `hz` is where VCOM's flicker lies."""


class Patterns(Protocol):
    """What your own pattern source must have. It does not need to inherit from this class."""

    def show(self, grey: int, white: int, pattern: str) -> None:
        """Send the level `grey` to the panel, and return when it is being sent.

        `grey` is from 0 to `white`. `pattern` is "flat" for a plain grey. For a flicker pattern, it
        is the panel's inversion: "dot", "column" or "line".
        """


class TooDarkError(LightError):
    """A meter says that the light is under its range. That is not a reading of zero."""

    def __init__(self, message: str) -> None:
        super().__init__("black", message)


@dataclass
class MeterNotes:
    """What a meter has warned of, and how it was set. A driver keeps its own in `notes`."""

    warnings: list[str] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def take_from(self, meter: object) -> None:
        """The meter then forgets its warnings, so that the next panel gets only its own."""
        theirs = getattr(meter, "notes", None)
        if isinstance(theirs, MeterNotes):
            self.settings |= theirs.settings
            while theirs.warnings:
                self.warn(theirs.warnings.pop(0))


class EarlierPanel(NamedTuple):
    """One that passed under the same recipe: its codes, and the light that they gave, by grey."""

    codes: Mapping[str, int]
    levels: Mapping[int, float]


class Sample(NamedTuple):
    """One reading of the meter: the `grey` level, and its `luminance` in cd/m2."""

    grey: int
    luminance: float


@dataclass
class Optics:
    """The instruments that measure one panel.

    - `meter`, `patterns`: a `Meter` and a `Patterns`.
    - `settle`: how many seconds to wait between a change and its reading.
    - `progress`: a function that is called with each `Sample`. It may raise to stop the work.
    - `sleep`: the function that waits. It is given seconds.
    - `samples`: every reading so far.

    The first calibration makes the gauge check. It lengthens `settle` if the light needs that.
    The attributes `gauge`, `notes` and `history` are for gammaprog's own use.
    """

    meter: Meter
    patterns: Patterns
    settle: float = 0.3
    progress: Callable[[Sample], None] = lambda sample: None
    sleep: Callable[[float], None] = lambda seconds: time.sleep(seconds)
    samples: list[Sample] = field(default_factory=list)
    notes: MeterNotes = field(default_factory=MeterNotes, init=False, repr=False)
    gauge: Gauge | None = field(default=None, init=False, repr=False)  # once it has passed
    history: Sequence[EarlierPanel] = field(default=(), init=False, repr=False)  # a line gives it

    def read(self, grey: int, white: int) -> float:
        """Show the level `grey`, from 0 to `white`, and return its luminance in cd/m2.

        Raises `LightError` if the meter's reading is not a possible luminance.
        """
        self.patterns.show(grey, white, FLAT)
        self.sleep(self.settle)
        try:
            reading = self.meter.luminance()
        finally:
            self.notes.take_from(self.meter)
        # A dark reading may fall a little under the meter's zero.
        if not (
            isinstance(reading, int | float) and math.isfinite(reading) and -0.1 < reading < 1e6
        ):
            raise LightError("meter", f"The meter read {reading!r}, which is not a luminance.")
        self.samples.append(Sample(grey, max(0.0, reading)))
        self.progress(self.samples[-1])
        return self.samples[-1].luminance

    def warnings(self) -> list[str]:
        """Return the warnings of the gauge check and of the meter."""
        return [*(self.gauge.warnings() if self.gauge else ()), *self.notes.warnings]


def read_or_zero(optics: Optics, grey: int, white: int) -> float:
    """For callers that refuse a zero themselves, once they have found why it is so dark."""
    try:
        return optics.read(grey, white)
    except TooDarkError as error:
        optics.notes.warn(str(error))
        return 0.0


def nearest_eight_bit(grey: float, white: int) -> int:
    """The nearest grey that a source with only 8 bits can show."""
    step = max(1, white / 255)
    return round(step * round(grey / step))


def eight_bit(grey: int, white: int) -> int:
    """For a source that has only 8 bits."""
    level = round(grey * 255 / white)
    if round(level * white / 255) != grey:
        raise InputError(f"Grey {grey} of {white} is no 8-bit level. Use --patterns COMMAND.")
    return level
