"""What --meter and --patterns name, opened for a command and joined to each of its dongles."""

import functools
import threading
import time
from collections.abc import Callable, Collection
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import click

from ..dongle import Dongle
from ..errors import InputError, import_extra
from ..optics.instruments import meters
from ..optics.instruments import patterns as sources
from ..optics.instruments.meters.command import CommandMeter
from ..optics.instruments.optics import FlickerMeter, Meter, MeterNotes, Optics, Patterns
from ..optics.instruments.patterns.command import CommandPatterns, NotedPatterns
from ..optics.vcom import eye
from ..optics.vcom.frame_rate import trim_and_check_frame_rate
from ..optics.vcom.trim import MID_GREY, MeterTrim, Vcom
from ..recipes.recipe import Recipe, Trim
from ..settings import INVERSIONS, Flicker, Gamma
from .app import App, Seconds
from .terminal import at_terminal

if TYPE_CHECKING:
    from ..sim.simulator import SimInstruments

_Method = Literal["meter", "simulator", "sensor"]
_Wait = Literal[_Method, "grey", "pattern"]

# Seconds from a change to a reading. The sensor's window begins gently, so it needs little.
_SETTLE: dict[_Wait, float] = {
    "grey": 0.3,
    "meter": 0.1,
    "simulator": 0.1,
    "sensor": 0.02,
    "pattern": 0.1,
}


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
    _frame_rates_seen: set[tuple[str, str, float]] = field(default_factory=set)  # by dongle

    def prepare(
        self, recipe: Recipe | None, ports: Collection[str], *, greys: bool = False
    ) -> None:
        """Refuse now what could not work, and open what fixtures share. `greys` will be read."""
        simulated = all(port.startswith("sim://") for port in ports)
        if simulated and not self.meter and (greys or self._trim_needs_meter(recipe)):
            self.meter = "sim"
        if greys and not self.patterns:
            self.patterns = "sim" if self.meter == "sim" else "page"
        if "sim" in (self.meter, self.patterns) and not simulated:
            raise InputError(
                "The meter and the patterns named sim work only with a simulated panel. Use a "
                "port such as --port sim://buf20820, or name a real instrument."
            )
        if greys:
            self._check_reads_greys()
        if recipe and recipe.trim:
            self._check_trim(recipe)
        if len(ports) > 1:
            self._check_serves_several_panels(greys=greys)
        self._open()

    def by_eye(self) -> bool:
        """Whether nothing here reads flicker."""
        has_flicker_meter = self.meter is not None and meters.reads_flicker(self.meter)
        return not (self.sensor or has_flicker_meter)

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
        patterns = self._patterns(dongle, None, shown)
        sleep = self._sleep(dongle)
        limits = limits or Flicker()

        def show(inversion: str) -> None:
            assert patterns
            patterns.show(*MID_GREY, inversion)
            sleep(self._seconds("pattern"))

        def environment() -> dict[str, str]:
            code = dongle.readback(trim.channel)[trim.channel]
            return {"GAMMAPROG_VCOM": str(code)} | _named(dongle) | shown

        if self.by_eye():
            if patterns:
                show(limits.inversion or INVERSIONS[0])
            return Vcom((steer or self.at_keyboard)(dongle, trim), "eye")
        method, read = self._flicker(dongle, limits.frame_rate / 2, environment)
        trimmer = MeterTrim(
            read,
            method,
            decibels=self.decibels and method == "meter",
            settle=functools.partial(sleep, self._seconds(method)),
            show=show if patterns else None,
        )
        notes = MeterNotes()
        # Fixtures that share a source must agree on its pattern, so the first finds it for all.
        unknown = self._source and not (limits.inversion or self._inversion)
        with self._finding if unknown else nullcontext():
            limits = limits._replace(inversion=limits.inversion or self._inversion)
            try:
                found = self._run_trim(trimmer, dongle, trim, limits)
            finally:  # or the next panel would get this one's warnings
                notes.take_from(self._probe)
            self._inversion = found.inversion if self._source else None
        return found._replace(notes=notes)

    def at_keyboard(self, dongle: Dongle, trim: Trim, key: Callable[[], str] | None = None) -> int:
        """`key` waits for the next key. With None, this takes over the keyboard itself."""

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

    def _run_trim(self, trimmer: MeterTrim, dongle: Dongle, trim: Trim, limits: Flicker) -> Vcom:
        """Each sensor's first trim also checks the frame rate."""
        key = dongle.info().id, dongle.info().port, limits.frame_rate
        if not self.sensor or key in self._frame_rates_seen:
            return trimmer.run(dongle, trim, limits)
        found = trim_and_check_frame_rate(trimmer, dongle, trim, limits)
        self._frame_rates_seen.add(key)
        return found

    def _is_attended(self) -> bool:
        return at_terminal() or self.app.has_page

    def _trim_needs_meter(self, recipe: Recipe | None) -> bool:
        if self.sensor:
            return False
        return _limits_flicker(recipe) or not self._is_attended()

    def _check_reads_greys(self) -> None:
        if self.meter:
            return
        message = f"Reading greys needs a luminance meter: --meter {meters.usage()} or a command."
        if self.sensor:
            message += " The dongle's sensor is too coarse for dark greys, so give --meter twice."
        raise InputError(message)

    def _check_trim(self, recipe: Recipe) -> None:
        if self.by_eye() and _limits_flicker(recipe):
            raise InputError(
                "The recipe has max_flicker, so its trim needs a flicker meter. Give --meter."
            )
        if self.by_eye() and not self._is_attended():
            raise InputError(
                "Trimming VCOM needs a terminal for the arrow keys, or a flicker meter: "
                f"--meter dongle, {meters.flicker_usage()} or a command."
            )
        if self.patterns:
            sources.check_shows_flicker(self.patterns)

    def _check_serves_several_panels(self, *, greys: bool) -> None:
        one_probe = meters.serves_one_panel(self.meter or "")
        one_source = self.patterns == "page" or sources.serves_one_panel(self.patterns or "")
        if one_probe or (greys and one_source):
            raise InputError(
                "One probe or one grey pattern can serve only one panel. Start a separate line "
                "run for each fixture. Or give commands to --meter and --patterns: a command is "
                "told which dongle it is for."
            )

    def _open(self) -> None:
        """Commands and simulated instruments are not opened here: each dongle gets its own."""
        if self.meter:
            self._probe = meters.open_probe(self.meter)
            self._close_at_the_end(self._probe)
        if self.patterns == "page":
            self._source = self.page or self._serve_page()
        elif self.patterns:
            self._source = sources.open_source(self.patterns)
            self._close_at_the_end(self._source)

    def _close_at_the_end(self, instrument: Meter | Patterns | None) -> None:
        if close := getattr(instrument, "close", None):
            self.app.opened.callback(close)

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
    ) -> tuple[_Method, Callable[[], float]]:
        if self.sensor:
            if "light" not in dongle.info().wired:
                raise InputError(
                    f"Board {dongle.info().board} has no light sensor. Wire one, and run "
                    "gammaprog flash --board pico_light."
                )
            return "sensor", lambda: dongle.light(round(hz)).flicker
        meter = self._meter(dongle, environment)
        assert isinstance(meter, FlickerMeter)  # or the trim would be by eye
        method: _Method = "simulator" if self.meter == "sim" else "meter"
        return method, lambda: meter.flicker(hz)

    def _patterns(
        self, dongle: Dongle | None, gamma: Gamma | None, shown: dict[str, str]
    ) -> Patterns | None:
        if self.patterns == "sim":
            return NotedPatterns(_simulated(dongle, gamma), shown)
        if not self.patterns:
            return None
        return NotedPatterns(self._source or CommandPatterns(self.patterns, _named(dongle)), shown)

    def _seconds(self, after: _Wait) -> float:
        return _SETTLE[after] if self.settle is None else self.settle

    def _sleep(self, dongle: Dongle | None) -> Callable[[float], None]:
        """A simulated panel under simulated instruments has a clock of its own."""
        own = self.meter in (None, "sim") and self.patterns in (None, "sim")
        in_process = dongle and dongle.info().port.startswith("sim://")
        return _simulated(dongle, None).sleep if own and in_process else time.sleep


def _limits_flicker(recipe: Recipe | None) -> bool:
    return bool(recipe and recipe.flicker and recipe.flicker.max_flicker)


def _named(dongle: Dongle | None) -> dict[str, str]:
    return {"GAMMAPROG_DONGLE": dongle.info().id} if dongle else {}


def _simulated(dongle: Dongle | None, gamma: Gamma | None) -> "SimInstruments":
    from ..sim.simulator import SimInstruments, simulator_of

    simulator = dongle and simulator_of(dongle)
    assert simulator  # as `prepare` has seen to
    return SimInstruments(simulator, gamma)


def instrument_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command its `instruments`."""

    @click.option(
        "--meter",
        "named_meters",
        multiple=True,
        metavar="METER",
        help=f"The light meter: {meters.usage()}, sim or a command. "
        "For flicker, dongle means the board's own sensor.",
    )
    @click.option(
        "--patterns",
        metavar="SOURCE",
        help=f"What shows the test patterns: page, {sources.usage()}, sim or a command.",
    )
    @click.option("--decibels", is_flag=True, help="The meter's command prints flicker in dB.")
    @click.option(
        "--settle",
        type=Seconds(0, 60),
        metavar="S",
        help="How many seconds to wait between a change and its reading. [default: 0.3 for "
        "greys, 0.1 for VCOM]",
    )
    @click.option(
        "--no-browser", is_flag=True, help="Print the page's address, and do not open a browser."
    )
    @functools.wraps(function)
    def with_instruments(*arguments: Any, named_meters: tuple[str, ...], **given: Any) -> Any:
        others = [each for each in named_meters if each != "dongle"]
        instruments = Instruments(
            click.get_current_context().ensure_object(App),
            meter=others[-1] if others else None,
            sensor="dongle" in named_meters,
            patterns=given.pop("patterns"),
            decibels=given.pop("decibels"),
            settle=given.pop("settle"),
            no_browser=given.pop("no_browser"),
        )
        return function(*arguments, instruments=instruments, **given)

    return with_instruments
