"""What --meter and --patterns name, opened for a command and joined to each of its dongles."""

import functools
import threading
import time
from collections.abc import Callable, Collection
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import click

from ..dongle import Dongle
from ..errors import InputError, import_extra
from ..formats.optical import INVERSIONS, Flicker, Gamma
from ..optics import eye
from ..optics.instruments import FlickerMeter, Meter, Optics, Patterns
from ..optics.meters.argyll import Argyll
from ..optics.meters.ca410 import Ca410
from ..optics.meters.command import CommandMeter
from ..optics.meters.cr100 import Cr100
from ..optics.patterns.command import CommandPatterns, described
from ..optics.patterns.pgenerator import PGenerator
from ..optics.trim import MeterTrim, Vcom
from ..recipes.recipe import Recipe, Trim
from .app import App
from .terminal import at_terminal

if TYPE_CHECKING:
    from ..sim.instruments import SimInstruments

_PROBES = ("ca410", "cr100", "argyll")
_SHARED = ("page", "pgenerator")
_NO_FLICKER = ("cr100", "argyll")
_MID_GREY = 128, 255
# Seconds from a change to a reading. The sensor's window begins gently, so it needs little.
_SETTLE = {"grey": 0.3, "meter": 0.1, "simulator": 0.1, "sensor": 0.02, "pattern": 0.1}


@dataclass
class Instruments:
    """`sensor`: the dongle's own reads flicker, and `meter` is then for luminance alone."""

    app: App
    meter: str | None = None
    sensor: bool = False
    patterns: str | None = None
    decibels: bool = False
    settle: float | None = None
    no_browser: bool = False
    page: Patterns | None = None  # that of a command which serves one itself
    _probe: Meter | None = None
    _source: Patterns | None = None
    _inversion: str | None = None
    _finding: threading.Lock = field(default_factory=threading.Lock)

    def prepare(self, recipe: Recipe | None, ports: Collection[str], greys: bool = False) -> None:
        """Refuse now what could not work, and open what fixtures share. `greys` will be read."""
        simulated = all(port.startswith("sim://") for port in ports)
        attended = at_terminal() or self.app.has_page
        limit = recipe and recipe.flicker and recipe.flicker.max_flicker
        if (
            simulated
            and not self.meter
            and (greys or (not self.sensor and (limit or not attended)))
        ):
            self.meter = "sim"
        if greys:
            self.patterns = self.patterns or ("sim" if self.meter == "sim" else "page")
        if "sim" in (self.meter, self.patterns) and not simulated:
            raise InputError("sim is for a simulated panel, such as --port sim://buf20820.")
        if greys and not self.meter:
            raise InputError(
                "Reading greys needs a luminance meter: --meter ca410:PORT, cr100:PORT, argyll "
                "or a command."
                + " The dongle's sensor is too coarse for dark greys, so give --meter twice."
                * self.sensor
            )
        if recipe and recipe.trim:
            self._check_trim(bool(limit), attended)
        shared = _kind(self.meter) in _PROBES or (greys and _kind(self.patterns) in _SHARED)
        if len(ports) > 1 and shared:
            raise InputError(
                "One probe or one grey pattern serves one panel. Start a line run for each "
                "fixture, or use commands, which are told the dongle."
            )
        self._open()

    def by_eye(self) -> bool:
        return not self.sensor and _kind(self.meter) in (None, *_NO_FLICKER)

    def optics(self, dongle: Dongle | None, gamma: Gamma | None) -> Optics:
        shown: dict[str, str] = {}
        patterns = self._patterns(dongle, gamma, shown)
        if not (self.meter and patterns):
            raise InputError("Reading greys needs a luminance meter: start again with --meter.")
        meter = self._meter(dongle, lambda: _named(dongle) | shown)
        return Optics(meter, patterns, self._seconds("grey"), sleep=self._sleep(dongle))

    def trim(
        self,
        dongle: Dongle,
        trim: Trim,
        limits: Flicker | None,
        steer: Callable[[Dongle, Trim], int] | None = None,
    ) -> Vcom:
        """`steer` makes a trim by eye, where the command has the operator's keys already."""
        shown: dict[str, str] = {}
        patterns, sleep, limits = (
            self._patterns(dongle, None, shown),
            self._sleep(dongle),
            limits or Flicker(),
        )

        def show(inversion: str) -> None:
            assert patterns
            patterns.show(*_MID_GREY, inversion)
            sleep(self._seconds("pattern"))

        def environment() -> dict[str, str]:
            code = dongle.readback(trim.channel)[trim.channel]
            return {"GAMMAPROG_VCOM": str(code)} | _named(dongle) | shown

        if self.by_eye():
            if patterns:
                show(limits.inversion or INVERSIONS[0])
            return Vcom((steer or self.at_keyboard)(dongle, trim), "eye")
        method, read = self._flicker(dongle, limits.frame_rate / 2, environment)
        settle = functools.partial(sleep, self._seconds(method))
        trimmer = MeterTrim(
            read, method, self.decibels and method == "meter", settle, show if patterns else None
        )
        # Fixtures that share a source must agree on its pattern, so the first finds it for all.
        unknown = self._source and not (limits.inversion or self._inversion)
        with self._finding if unknown else nullcontext():
            found = trimmer.run(
                dongle, trim, limits._replace(inversion=limits.inversion or self._inversion)
            )
            self._inversion = found.inversion if self._source else None
        return found

    def _check_trim(self, has_limit: bool, attended: bool) -> None:
        if self.by_eye() and has_limit:
            raise InputError("The recipe has max_flicker, so its trim needs a flicker meter.")
        if self.by_eye() and not attended:
            raise InputError(
                "Trimming VCOM needs a terminal for the arrow keys, or a flicker meter: "
                "--meter dongle, ca410:PORT or a command."
            )
        if _kind(self.patterns) == "pgenerator":
            raise InputError(
                "PGenerator cannot show a flicker pattern, and the recipe trims VCOM. "
                "Use --patterns page, or a command."
            )

    def _open(self) -> None:
        kind, where = _kind(self.meter), (self.meter or "").partition(":")[2]
        if kind in ("ca410", "cr100"):
            if not where:
                raise InputError(f"Give the meter's port too: --meter {kind}:COM4.")
            probe: Ca410 | Cr100 = Ca410(where) if kind == "ca410" else Cr100(where)
            self._probe = self.app.opened.enter_context(closing(probe))
        elif kind == "argyll":
            self._probe = Argyll(where)
        if _kind(self.patterns) == "pgenerator":
            source = PGenerator((self.patterns or "").partition(":")[2])
            self._source = self.app.opened.enter_context(closing(source))
        elif self.patterns == "page":
            self._source = self.page or self._serve_page()

    def _serve_page(self) -> Patterns:
        import_extra("flask", "web")
        from ..web.patterns import serving_patterns

        page, url = self.app.opened.enter_context(serving_patterns())
        self.app.note(f"Patterns are at {url}\nMove that page to the panel, and press Full screen.")
        if not self.no_browser:
            click.launch(url)
        return page

    def _meter(self, dongle: Dongle | None, environment: Callable[[], dict[str, str]]) -> Meter:
        if self.meter == "sim":
            return _simulated(dongle, None)
        return self._probe or CommandMeter(self.meter or "", environment)

    def _flicker(
        self, dongle: Dongle, hz: float, environment: Callable[[], dict[str, str]]
    ) -> tuple[str, Callable[[], float]]:
        if self.sensor:
            if "light" not in dongle.info().wired:
                raise InputError(
                    f"Board {dongle.info().board} has no light sensor. Wire one, and run "
                    "gammaprog flash --board pico_light."
                )
            return "sensor", lambda: dongle.light(round(hz)).flicker
        meter = self._meter(dongle, environment)
        assert isinstance(meter, FlickerMeter)  # or the trim would be by eye
        return "simulator" if self.meter == "sim" else "meter", lambda: meter.flicker(hz)

    def _patterns(
        self, dongle: Dongle | None, gamma: Gamma | None, shown: dict[str, str]
    ) -> Patterns | None:
        if self.patterns == "sim":
            return _Noted(_simulated(dongle, gamma), shown)
        if not self.patterns:
            return None
        return _Noted(self._source or CommandPatterns(self.patterns, _named(dongle)), shown)

    def _seconds(self, after: str) -> float:
        return _SETTLE[after] if self.settle is None else self.settle

    def _sleep(self, dongle: Dongle | None) -> Callable[[float], None]:
        """A simulated panel under simulated instruments has a clock of its own."""
        own = self.meter in (None, "sim") and self.patterns in (None, "sim")
        in_process = dongle and dongle.info().port.startswith("sim://")
        return _simulated(dongle, None).sleep if own and in_process else time.sleep

    def at_keyboard(self, dongle: Dongle, trim: Trim, key: Callable[[], str] | None = None) -> int:
        def show(code: int) -> None:
            limit = " (at the limit)" if code in (trim.low, trim.high) else ""
            self.app.echo(f"\r{trim.channel} {code:4}{limit:15}")

        if key is None:
            from .keyboard import keyboard  # which loads the line's package

            with keyboard() as own:
                return self.at_keyboard(dongle, trim, own.wait)
        self.app.note(eye.HELP)
        try:
            return eye.trim_by_eye(dongle, trim, key, show)
        finally:
            self.app.echo("\n")


@dataclass
class _Noted:
    """Keeps what is on the panel, for a meter's command to be told."""

    source: Patterns
    shown: dict[str, str]

    def show(self, grey: int, white: int, pattern: str) -> None:
        self.source.show(grey, white, pattern)
        self.shown.update(described(grey, white, pattern))


def _kind(name: str | None) -> str | None:
    return name and name.partition(":")[0]


def _named(dongle: Dongle | None) -> dict[str, str]:
    return {"GAMMAPROG_DONGLE": dongle.info().id} if dongle else {}


def _simulated(dongle: Dongle | None, gamma: Gamma | None) -> "SimInstruments":
    from ..sim import simulator_of
    from ..sim.instruments import SimInstruments

    simulator = dongle and simulator_of(dongle)
    assert simulator  # as `prepare` has seen to
    return SimInstruments(simulator, gamma)
