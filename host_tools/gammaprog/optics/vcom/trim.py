"""Finding the VCOM at which a panel flickers least. Nothing here stores anything."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Literal, NamedTuple

from gammacore.errors import GammaprogError

from ...channels import chip_named
from ...dongle import Dongle
from ...errors import InputError, TrimError
from ...recipes.recipe import Trim
from ...recipes.resolve import vcom_channel
from ...settings import INVERSIONS, Flicker
from ..instruments.optics import MeterNotes, Optics

TrimMethod = Literal["eye", "meter", "sensor", "simulator", "trimmer"]
"""How a VCOM was found. "trimmer" is a program's own."""

MID_GREY = 128, 255  # and white: where flicker is read
SENSOR_NOISE = 0.1  # percent of flicker, for the dongle's sensor
_STANDS_OUT = 2  # times the flicker of the next pattern


class Trimmed(NamedTuple):
    """The result of `trim_vcom`.

    `code` is the best VCOM code. `readings` is the flicker at each code that was tried. Readings in
    dB are converted to ratios.
    """

    code: int
    readings: dict[int, float]


class Vcom(NamedTuple):
    """One panel's, and how it was found."""

    code: int
    method: TrimMethod
    readings: dict[int, float] | None = None
    flicker: float | None = None  # percent, at `code` or at the nearest code that was read
    inversion: str | None = None
    read_again: Callable[[], float] | None = None  # the flicker as it is now, in percent
    notes: MeterNotes | None = None


def trim_vcom(
    dongle: Dongle,
    meter: Callable[[], float],
    low: int,
    high: int,
    *,
    channel: str | None = None,
    decibels: bool = False,
    settle: float = 0.0,
) -> Trimmed:
    """Find the VCOM code with the least flicker, and leave it on the output. It stores nothing.

    - `dongle`: the dongle that the panel is on.
    - `meter`: a function that returns the flicker.
    - `low`, `high`: the lowest and highest codes to try. They must be at least 4 apart.
    - `channel`: "vcom1" or "vcom2", for a BUF20820, which needs it.
    - `decibels`: True if `meter` returns dB.
    - `settle`: how many seconds to wait between a change and its reading.

    Raises `TrimError` if it finds no clear minimum, and puts VCOM back. Raises `InputError` if the
    limits are too close, or the chip has no such VCOM channel.
    """
    chip = chip_named(dongle.selected().name)
    trim = Trim(vcom_channel(chip, channel, 'Give channel="vcom1" or channel="vcom2".'), low, high)
    found = MeterTrim(meter, decibels=decibels, settle=lambda: time.sleep(settle)).run(dongle, trim)
    dongle.set({trim.channel: found.code}, latch=True)
    return Trimmed(found.code, found.readings or {})


class MeterTrim(NamedTuple):
    """A trim with a meter. `show` puts up an inversion's pattern, and waits for it."""

    meter: Callable[[], float]
    method: TrimMethod = "meter"
    decibels: bool = False
    settle: Callable[[], None] = lambda: None
    show: Callable[[str], None] | None = None

    def run(self, dongle: Dongle, trim: Trim, limits: Flicker | None = None) -> Vcom:
        """It leaves VCOM where it was read last. If it fails, it puts VCOM back."""
        from .minimum import search  # which loads numpy

        (channel, low, high), limits = trim, limits or Flicker()
        for limit in (low, high):
            chip_named(dongle.selected().name).check_code(channel, limit)
        if high - low < 4:
            raise InputError("The trim's limits must be 4 codes apart or more, the lower first.")
        known: dict[int, float] = {}
        noise = SENSOR_NOISE if self.method == "sensor" else 0.0
        to_percent = 100 if self.decibels else 1

        def read(code: int) -> float:
            dongle.set({channel: code}, latch=True)
            return self._read()

        def once(code: int) -> float:
            if code not in known:
                known[code] = read(code)
            return known[code]

        with put_back_on_failure(dongle, channel):
            inversion = limits.inversion
            if self.show and not inversion:
                inversion, known = _responding(self.show, read, (low, high))
            elif self.show and inversion:
                self.show(inversion)
            code, readings = search(once, low, high, noise)
            if limits.max_flicker:
                once(code)
            nearest = known[min(known, key=lambda each: abs(each - code))]
            found = Vcom(
                code,
                self.method,
                readings,
                nearest * to_percent,
                inversion,
                read_again=lambda: self._read() * to_percent,
            )
            check_flicker(found, limits)
        return found

    def _read(self) -> float:
        self.settle()
        reading, most = self.meter(), 500 if self.decibels else 1e100
        if not (isinstance(reading, int | float) and abs(reading) < most):
            raise TrimError(f"The meter read {reading!r}, which is not a usable number.")
        return 10 ** (reading / 20) if self.decibels else reading


class FlickerError(TrimError):
    """The panel flickers too much at its best VCOM."""

    def __init__(self, message: str, found: Vcom) -> None:
        super().__init__(message)
        self.found = found


def check_flicker(found: Vcom, limits: Flicker | None) -> None:
    if not (limits and limits.max_flicker):
        return
    if found.flicker is None:
        raise InputError("The recipe has max_flicker, so its trim needs a meter.")
    if found.flicker > limits.max_flicker:
        raise FlickerError(
            f"The least flicker is {found.flicker:.2f}%, at VCOM {found.code}, and the recipe "
            f"allows {limits.max_flicker:g}%.",
            found,
        )


def recheck_flicker(found: Vcom, limits: Flicker | None, optics: Optics) -> Vcom:
    """Judge `max_flicker` again, since taps that have moved off their centre unbalance the cell."""
    if not (limits and limits.max_flicker and found.read_again):
        return found
    levels = []
    patterns = [found.inversion] if found.inversion else INVERSIONS
    for inversion in patterns:
        optics.patterns.show(*MID_GREY, inversion)
        optics.sleep(optics.settle)
        levels.append(found.read_again())
    found = found._replace(flicker=max(levels))
    if max(levels) > limits.max_flicker:
        raise FlickerError(
            f"With its taps calibrated, the panel flickers by {max(levels):.2f}% at VCOM "
            f"{found.code}, and the recipe allows {limits.max_flicker:g}%.",
            found,
        )
    return found


def _responding(
    show: Callable[[str], None], read: Callable[[int], float], ends: tuple[int, int]
) -> tuple[str, dict[int, float]]:
    """The pattern that brings out the flicker, left showing; and its reading at one end."""
    for code in ends:  # one of which is far from the best VCOM
        readings = {}
        for inversion in reversed(INVERSIONS):  # so that the commonest is the one left showing
            show(inversion)
            readings[inversion] = read(code)
        *_, second, best = sorted(readings, key=readings.__getitem__)
        if readings[best] > _STANDS_OUT * readings[second]:
            if best != INVERSIONS[0]:
                show(best)
            return best, {code: readings[best]}
    raise TrimError(
        "No flicker pattern stands out from the others. Check that the patterns reach the panel "
        "pixel for pixel. Check frame_rate under [vcom], or set inversion there."
    )


@contextmanager
def put_back_on_failure(dongle: Dongle, channel: str) -> Iterator[None]:
    """Ctrl-C counts as a failure. Writing any other channel could hide a swap of the panel."""
    before = dongle.read_once()[channel]
    try:
        yield
    except BaseException:
        with suppress(GammaprogError):  # the first failure is the one to tell
            dongle.set({channel: before}, latch=True)
        raise
