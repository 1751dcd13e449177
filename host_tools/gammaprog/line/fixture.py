"""One fixture, on a thread of its own, so that a dongle that hangs holds up no other."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Literal, NamedTuple, Protocol, Self

from gammacore.errors import BusError, DongleError, GammaprogError, NoChipError

from ..channels import chip_named
from ..dongle import Dongle
from ..errors import LinkError
from ..procedure.identity.hold import with_parting_mark
from ..procedure.job import Stage, Trimmer
from ..records.record import Record
from .burns import by_number
from .labels import read_label
from .station import Station
from .verdicts import as_problem

Remedy = Literal["rescan", "wait", "name the fixture"]


class Dropped(str):
    """The reason in words, which is all that a program's own display needs; and its `remedy`."""

    remedy: Remedy

    def __new__(cls, why: str, remedy: Remedy = "rescan") -> Self:
        dropped = super().__new__(cls, why)
        dropped.remedy = remedy
        return dropped


BUSY = Dropped("its fixture is still busy", "wait")
SHIFT_ENDED = Dropped("the shift ended")


Lights = Literal["pass", "fail", "busy", "off"]

_POLL_SECONDS = 0.05
_RETRY_SECONDS = 1.0
_STALL_SECONDS = 1.0
_UNREADABLE: dict[str, int] = {}  # the outputs of another kind of chip
_VERDICTS: dict[str, Lights] = {"pass": "pass", "fail": "fail"}
_FINISH, _POLL = object(), object()


class _Press(NamedTuple):
    serial: str | None  # the only one that it may start
    over: Record | None  # the result that was showing when it was pressed


class FixtureStatus(NamedTuple):
    stage: Literal["waiting", "offline", "seat", "done"] | Stage = "waiting"
    serial: str = ""
    part: float | None = None  # of the stage, that is done
    record: Record | None = None
    problem: str = ""


class Display(Protocol):
    """What a `Fixture` reports to. It does not need to inherit from this class.

    In each method, `fixture` is the fixture's name. If a method raises, the fixture starts no more
    panels. An optional method `cleared(fixture, record)` is called when a PASS or FAIL ends.
    """

    def tell(self, fixture: str, text: str) -> None:
        """Show `text` to the operator."""

    def dropped(self, fixture: str, serial: str, why: Dropped) -> None:
        """Show that `serial` was scanned but not started. `why` is the reason, as text."""

    def result(self, fixture: str, record: Record) -> None:
        """Show the finished `record`."""


def tell_cleared(display: Display, fixture: str, record: Record) -> None:
    """A program's own display may have no `cleared`."""
    if cleared := getattr(display, "cleared", None):
        cleared(fixture, record)


class Fixture:
    """Runs one fixture on its own thread. **It burns each panel that is scanned and started.**

    It handles scans and presses in order. It connects again if its dongle is lost. A PASS or FAIL
    stays until a panel is seated again, a serial is scanned, or start is pressed.

    - `name`: the fixture's name, for the display and the records.
    - `connect`: a function that opens and returns the fixture's `Dongle`.
    - `station`: the `Station` that programs the panels.
    - `display`: a `Display`, which gets messages and results.
    - `trimmer`: as in `program_panel`.
    - `start_on_scan`: True to start at the scan, without a press.
    - `change_panel`: a function that is given the `Dongle` before each new serial but the first.
      Use it where a machine changes the panels.

    It has these attributes:

    - `status`: its `stage`, `serial`, `part`, `record` and `problem` say what is happening now.
    - `busy`: True while it programs a panel.
    - `halted`: the reason why it starts no more panels, or "".
    - `simulated`: True if its dongle is simulated.
    """

    def __init__(
        self,
        name: str,
        connect: Callable[[], Dongle],
        station: Station,
        display: Display,
        trimmer: Trimmer | None = None,
        *,
        start_on_scan: bool = False,
        change_panel: Callable[[Dongle], None] = Dongle.ask_for_next_panel,
    ) -> None:
        self.name, self._connect, self._station = name, connect, station
        self._display, self._trimmer, self._start_on_scan = display, trimmer, start_on_scan
        self._change_panel = change_panel
        self._dongle: Dongle | None = None
        self._events: queue.Queue[object] = queue.Queue()
        self._waiting = ""  # the serial that has been scanned and not yet started
        self._seated = ""
        self._abandoned = False
        self._failures = 0  # in a row
        self._watch: _Watch | None = None  # while a PASS or a FAIL stands
        self._led_is_stuck = False  # it should be off, and the dongle has not heard that
        self._clearing = threading.Lock()
        self.status, self.simulated = FixtureStatus(), False
        self.busy = False  # with a panel
        self.halted = ""  # why it starts no more panels
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def scan(self, serial: str) -> None:
        """Give the fixture a scanned `serial`. It returns at once, and the result comes later."""
        self._clear_verdict()  # at once: the fixture's own thread may be held up by its dongle
        self._events.put(serial)

    def press(self, serial: str | None = None) -> None:
        """Start the panel whose serial is waiting, as the button does. It returns at once.

        With `serial`, it does nothing if another serial is waiting by then.
        """
        self._events.put(_Press(serial, self.status.record))

    @property
    def is_in_doubt(self) -> bool:
        """Internal: whether a verdict is showing, and its panel has not been seen for too long."""
        watch = self._watch
        return watch is not None and watch.is_stalled

    def is_idle(self) -> bool:
        """Return True if every scan and press so far has been handled."""
        return not self._events.unfinished_tasks

    def abandon(self) -> None:
        """Start no more panels. The scans that are waiting are dropped."""
        self._abandoned = True

    def finish(self, abandon: bool = False) -> None:
        """Wait until all scans and presses are handled. Then close the dongle and end the thread.

        With `abandon=True`, it finishes only the present panel.
        """
        self._abandoned |= abandon
        self._events.put(_FINISH)
        while self._thread.is_alive():
            self._thread.join(0.2)  # in steps, for Windows to deliver a Ctrl-C

    def _run(self) -> None:
        """Nothing may end this loop but `finish`, or later scans would be swallowed."""
        try:
            self._reach()
            self._light("off")
        except Exception as error:
            self.status = FixtureStatus("offline", problem=str(error))
            self._safely(self._display.tell, str(error))
        while (event := self._next_event()) is not _FINISH:
            if isinstance(event, str):
                self._take_scan(event)
            elif isinstance(event, _Press):
                self._take_press(event)
            else:
                self._poll()
            self._events.task_done()
        self._drop_waiting(SHIFT_ENDED)
        if self._watch:
            self._watch.end()
        if self._dongle:
            self._light("off")  # nobody watches the fixture from now on
            self._dongle.close()

    def _next_event(self) -> object:
        while True:
            seconds = _RETRY_SECONDS if self._led_is_stuck else None
            if self._waiting or self._watch:
                seconds = _POLL_SECONDS
            try:
                return self._events.get(timeout=seconds)
            except queue.Empty:
                self._poll()

    def _poll(self) -> None:
        if self._led_is_stuck:
            self._light("off")
        if self._watch and self._watch.sees_another_panel():
            self._end_verdict()
        if (self._waiting or self._watch) and self._button():
            self.press()

    def _take_scan(self, scan: str) -> None:
        self._end_verdict()
        if self._waiting != scan:
            self._drop_waiting(Dropped("another was scanned"))
        self._waiting = scan
        self._work(start=self._start_on_scan)

    def _take_press(self, press: _Press) -> None:
        if self._waiting:
            if press.serial in (None, self._serial_in(self._waiting)):
                self._work(start=True)
        # A second press of the key that started a panel must not take away its verdict.
        elif self._watch and press.serial is None and press.over is self.status.record:
            self._end_verdict()
            self._safely(self._display.tell, "Nothing was started. Scan a serial first.")

    def _work(self, *, start: bool) -> None:
        if self.halted or self._abandoned:
            self._drop_waiting(Dropped(self.halted) if self.halted else SHIFT_ENDED)
        serial, self._waiting = self._waiting, ""
        if not serial:
            return
        self.status = FixtureStatus("checking", self._serial_in(serial))
        try:
            record = self._step(serial, start=start)
        except Exception as error:
            record = self._station.new_record(self._dongle, serial, self.name)
            self._station.conclude(record, as_problem(error))
        self.busy = False
        if record:
            self._show(record)

    def _step(self, serial: str, *, start: bool) -> Record | None:
        dongle = self._reach()
        if refusal := self._station.screen(dongle, serial, self.name):
            return refusal
        if start:
            self.busy = True
            if self._seated not in ("", serial):
                self._change_panel(dongle)
            self._seated = serial
            self._light("busy")
            return self._station.process(dongle, serial, self._trimmer, self.name, self._progress)
        self._light("off")
        self._button()  # a press from before the scan does not count
        self._waiting, self.status = serial, FixtureStatus("seat", self._serial_in(serial))
        self._safely(
            self._display.tell, f"Seat {self._serial_in(serial)}, then press Enter or the button."
        )
        return None

    def _serial_in(self, scan: str) -> str:
        return read_label(scan, self._station.recipe).serial

    def _progress(self, stage: Stage, part: float | None) -> None:
        self.status = self.status._replace(stage=stage, part=part)

    def _drop_waiting(self, why: Dropped) -> None:
        serial, self._waiting = self._waiting, ""
        if serial:
            self.status = self.status if self.status.record else FixtureStatus()
            self._safely(self._display.dropped, serial, why)

    def _safely(self, show: Callable[..., None], *what: object) -> None:
        try:
            show(self.name, *what)
        except Exception as error:  # a panel whose result nobody sees could be shipped
            self.halted = f"its display failed with {error!r}"

    def _reach(self) -> Dongle:
        if self._dongle is None:
            self._dongle = self._connect()
            self.simulated = self._dongle.info().simulated
        with suppress(LinkError):  # a dongle replugged between panels fails one request
            self._dongle.sense()
            return self._dongle
        self._dongle.sense()
        return self._dongle

    def _show(self, record: Record) -> None:
        self._failures = {"pass": 0, "fail": self._failures + 1}.get(record.outcome, self._failures)
        self._safely(self._display.result, record)
        self.status = FixtureStatus("done", record.serial, record=record)
        if record.outcome in _VERDICTS:
            self._stand_by(record)
        else:
            self._light("off")
        if 0 < self._station.recipe.stop_after <= self._failures and not self.halted:
            count = f"{record.serial} was failure {self._failures} in a row"
            why = f"{count}. Check its contacts, and start again"
            self._safely(self._display.tell, f"This fixture is halted: {why}.")
            self.halted = why

    def _stand_by(self, verdict: Record) -> None:
        """Light its LED, and begin to watch its panel."""
        assert self._dongle  # which a verdict needs
        self._watch = _Watch(self._dongle, verdict)
        self._button()  # a press from before the verdict does not count
        if self._watch.sees_another_panel():
            self._end_verdict()
        else:
            self._light(_VERDICTS[verdict.outcome])

    def _end_verdict(self) -> None:
        """Take it off the screens and the LEDs. It never comes back."""
        self._clear_verdict()
        watch, self._watch = self._watch, None
        if watch:
            self._light("off")
            watch.end()

    def _clear_verdict(self) -> None:
        """From the screens. Any thread may call this."""
        with self._clearing:
            record = self.status.record
            if not (record and record.outcome in _VERDICTS):
                return
            self.status = FixtureStatus()
        self._safely(partial(tell_cleared, self._display), record)

    # These two raise nothing: the next request tells what is wrong.

    def _light(self, lights: Lights) -> None:
        try:
            if self._dongle and {"pass_led", "fail_led"} & {*self._dongle.info().wired}:
                self._dongle.led(lights)
            self._led_is_stuck = False
        except Exception:
            self._led_is_stuck = lights == "off"

    def _button(self) -> bool:
        """Whether it was pressed since this was last asked."""
        with suppress(Exception):
            if self._dongle and "button" in self._dongle.info().wired:
                return self._dongle.button()
        return False


class _Watch:
    """While a PASS or a FAIL stands: is its panel still the one in the fixture? It only reads."""

    def __init__(self, dongle: Dongle, verdict: Record) -> None:
        self._dongle, self._looked_at = dongle, time.monotonic()
        self._was_empty = False
        self._boot_khz = chip_named(verdict.chip).BOOT_KHZ
        self._usual_khz: int | None = None  # while the bus is slowed
        # The outputs that its panel may show. If the record cannot tell, the first look does.
        self._expected: list[dict[str, int]] = []
        if verdict.outcome == "pass" and (stored := by_number(verdict.codes_after).get(0)):
            self._expected = [stored, with_parting_mark(stored)]

    @property
    def is_stalled(self) -> bool:
        """Whether the panel has been out of sight for long enough to be changed."""
        return time.monotonic() > self._looked_at + _STALL_SECONDS

    def sees_another_panel(self) -> bool:
        """A panel that comes back to an empty fixture counts as another."""
        try:
            self._slow_the_bus()
            outputs = self._dongle.read_once()
        except (NoChipError, BusError):
            self._was_empty, self._looked_at = True, time.monotonic()
            return False
        except DongleError:
            outputs = _UNREADABLE
        except Exception:  # the dongle is gone, so there could be any panel
            return True
        if self._was_empty or (self._expected and outputs not in self._expected):
            return True
        self._expected, self._looked_at = [outputs], time.monotonic()
        return False

    def end(self) -> None:
        if self._usual_khz:
            with suppress(GammaprogError):  # the bus then stays slow, which does no harm
                self._dongle.speed(self._usual_khz)

    def _slow_the_bus(self) -> None:
        """Any look may come while the next panel powers up, and is itself the bus master."""
        if self._boot_khz and not self._usual_khz:
            usual_khz = self._dongle.speed()
            self._dongle.speed(self._boot_khz)
            self._usual_khz = usual_khz
