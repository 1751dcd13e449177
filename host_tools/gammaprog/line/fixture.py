"""One fixture, on a thread of its own, so that a dongle that hangs holds up no other."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Literal, NamedTuple, Protocol

from ..dongle.api import Dongle, ask_port_for_panel
from ..errors import LinkError
from ..procedure.job import Stage, Trimmer
from ..records.record import Record
from ..records.serials import as_printed
from .dropped import SHIFT_ENDED, Dropped
from .station import Station
from .verdicts import as_problem

_BUTTON_SECONDS = 0.05
_FINISH = object()


class _Press(NamedTuple):
    serial: str | None = None  # the only one that it may start


class FixtureStatus(NamedTuple):
    stage: Literal["waiting", "offline", "seat", "done"] | Stage = "waiting"
    serial: str = ""
    part: float | None = None  # of the stage, that is done
    record: Record | None = None
    problem: str = ""


class Display(Protocol):
    def tell(self, fixture: str, text: str) -> None: ...
    def dropped(self, fixture: str, serial: str, why: Dropped) -> None: ...
    def result(self, fixture: str, record: Record) -> None: ...


class Fixture:
    """Takes scans and presses in order. It keeps one connection, and mends it when it breaks.

    `change_panel` is called before a new serial's panel is started, where no operator does that.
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
        change_panel: Callable[[Dongle], None] = ask_port_for_panel,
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
        self.status, self.simulated = FixtureStatus(), False
        self.busy = False  # with a panel
        self.halted = ""  # why it starts no more panels
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def scan(self, serial: str) -> None:
        self._events.put(serial)

    def press(self, serial: str | None = None) -> None:
        """With `serial`, it does nothing if another is waiting by then."""
        self._events.put(_Press(serial))

    def is_idle(self) -> bool:
        """Whether every scan and press so far has been dealt with."""
        return not self._events.unfinished_tasks

    def abandon(self) -> None:
        """Start no more panels: the scans that wait are dropped."""
        self._abandoned = True

    def finish(self, abandon: bool = False) -> None:
        """Return once all scans are dealt with; with `abandon`, once the present panel is."""
        self._abandoned |= abandon
        self._events.put(_FINISH)
        while self._thread.is_alive():
            self._thread.join(0.2)  # in steps, for Windows to deliver a Ctrl-C

    def _run(self) -> None:
        """Nothing may end this loop but `finish`, or later scans would be swallowed."""
        try:
            self._light(self._reach(), "off")
        except Exception as error:
            self.status = FixtureStatus("offline", problem=str(error))
            self._safely(self._display.tell, str(error))
        while (event := self._events_or_button()) is not _FINISH:
            self._take(event)
            self._events.task_done()
        self._drop_waiting(SHIFT_ENDED)
        if self._dongle:
            self._dongle.close()

    def _events_or_button(self) -> object:
        while True:
            try:
                return self._events.get(timeout=_BUTTON_SECONDS if self._waiting else None)
            except queue.Empty:
                if self._button():
                    self.press()

    def _take(self, event: object) -> None:
        if isinstance(event, str):
            if self._waiting != event:
                self._drop_waiting(Dropped("another was scanned"))
            self._waiting = event
        elif isinstance(event, _Press) and event.serial not in (None, as_printed(self._waiting)):
            return
        if self.halted or self._abandoned:
            self._drop_waiting(Dropped(self.halted) if self.halted else SHIFT_ENDED)
        serial, self._waiting = self._waiting, ""
        if not serial:
            return
        self.status = FixtureStatus(
            "checking", as_printed(serial)
        )  # so the last verdict is gone at once
        try:
            record = self._step(serial, start=isinstance(event, _Press) or self._start_on_scan)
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
            self._light(dongle, "busy")
            return self._station.process(dongle, serial, self._trimmer, self.name, self._progress)
        self._light(dongle, "off")
        self._button()  # a press from before the scan does not count
        self._waiting, self.status = serial, FixtureStatus("seat", as_printed(serial))
        self._safely(
            self._display.tell, f"Seat {as_printed(serial)}, then press Enter or the button."
        )
        return None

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
        if self._dongle:
            self._light(
                self._dongle, record.outcome if record.outcome in ("pass", "fail") else "off"
            )
        if 0 < self._station.recipe.line.stop_after <= self._failures and not self.halted:
            count = f"{record.serial} was failure {self._failures} in a row"
            why = f"{count}. Check its contacts, and start again"
            self._safely(self._display.tell, f"This fixture is halted: {why}.")
            self.halted = why

    def _light(self, dongle: Dongle, state: str) -> None:
        if {"pass_led", "fail_led"} & {*dongle.info().wired}:
            with suppress(Exception):  # the next request will tell what is wrong
                dongle.led(state)

    def _button(self) -> bool:
        with suppress(Exception):
            return bool(
                self._dongle and "button" in self._dongle.info().wired and self._dongle.button()
            )
        return False
