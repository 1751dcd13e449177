"""A station's fixtures for one run: whose each scan is, what came of it, and when to stop."""

import difflib
import re
import statistics
import threading
from collections import deque
from collections.abc import Callable, Mapping
from datetime import datetime
from itertools import islice
from typing import Any

from gammacore.errors import GammaprogError

from ..dongle import Dongle
from ..errors import HaltedError, RecordError
from ..files import printable
from ..procedure.job import Trimmer
from ..records.record import Record
from ..records.serials import as_printed, serial_key, without_prefix
from ..records.summary import COUNTED, Tally
from ..records.trend import LEAST_SIGMA, Trend, trend
from .factory import EventLog
from .fixture import BUSY, Display, Dropped, Fixture, tell_cleared
from .station import Station

_NOTICES = 3
_CYCLES = 25  # the latest, whose median is the cycle time


class Shift:
    """Every scan ends in `records` or in `not_started`. The one unnamed fixture is named "".

    A scan that matches `badge` changes the operator.
    """

    def __init__(
        self,
        station: Station,
        display: Display,
        events: EventLog | None = None,
        badge: re.Pattern[str] | None = None,
    ) -> None:
        self._badge = badge
        self._unfinished: dict[str, str] = {}
        self.not_for_this_run: dict[str, str] = {}  # interrupted serials, each with the reason
        for record, refusal in station.unfinished():
            if refusal:
                self.not_for_this_run[record.serial] = refusal.reason
            else:
                self._unfinished[serial_key(record.serial)] = record.serial
        self._cycles: deque[float] = deque(maxlen=_CYCLES)
        self._series: dict[str, list[float]] = {name: [] for name in LEAST_SIGMA}
        self._trends: dict[str, Trend] = {}
        self.records: list[Record] = []
        self.not_started: list[str] = []
        self.notices: list[tuple[int, str, Dropped]] = []  # the latest of those, numbered
        self.has_fresh_notice = False  # so a PASS may stand over a panel that was not started
        self.fixtures: dict[str, Fixture] = {}
        self._station, self._display, self._events = station, display, events
        self._tally = Tally()
        self._lock, self._noticing = threading.RLock(), threading.Lock()
        self._trouble: GammaprogError | None = None
        self._chosen: Fixture | None = None
        self._named = False  # and no serial has followed its name yet
        self._named_over: Record | None = None  # the result that it showed at the time

    def start(
        self,
        dongles: Mapping[str, Callable[[], Dongle]],
        trimmer_for: Callable[[str], Trimmer],
        on_scan: bool,
    ) -> None:
        for name, connect in dongles.items():
            self.fixtures[name.casefold()] = Fixture(
                name, connect, self._station, self, trimmer_for(name), start_on_scan=on_scan
            )

    def scan(self, text: str, *, ahead: bool = True) -> None:
        """A badge; or a serial, a fixture's name, or both with a blank between.

        Unless `ahead`, a busy fixture takes none, which would cover its coming verdict.
        """
        text = text.strip(" ")
        if self._take_badge(text):
            return
        name, rest = _first_word(as_printed(text))
        if name and name.casefold() in self.fixtures:
            self._chosen, self._named, text = self.fixtures[name.casefold()], True, rest.strip(" ")
            self._named_over = self._chosen.status.record
        elif text and "" not in self.fixtures and (why := self._misdirected(name, rest)):
            self._chosen, self._named = None, False
            self.dropped("", text, Dropped(why, "name the fixture"))
            return
        elif len(self.fixtures) == 1:
            (self._chosen,) = self.fixtures.values()
        if self._chosen and text:
            self._named = False
            if self._chosen.busy and not ahead:
                self.dropped(self._chosen.name, text, BUSY)
            else:
                self._chosen.scan(text)

    def press(self, *, ahead: bool = False) -> None:
        """For the fixture last scanned. Only a script presses `ahead`, while that one is busy."""
        if self._chosen and (ahead or not self._chosen.busy):
            self._chosen.press()

    @property
    def chosen(self) -> Fixture | None:
        """The one that Enter starts."""
        return self._chosen

    @property
    def awaiting(self) -> Fixture | None:
        """The one whose name was scanned, and whose serial is to follow."""
        return self._chosen if self._named else None

    def is_between_panels(self, fixture: Fixture) -> bool:
        """Whether its name has been scanned since its last result, and its next serial not yet."""
        return fixture is self.awaiting and fixture.status.record is self._named_over

    def latest(self, count: int) -> list[Record]:
        """The last panels, the newest first. A refused scan is no panel."""
        with self._lock:
            panels = (each for each in reversed(self.records) if each.outcome in COUNTED)
            return list(islice(panels, count))

    def unfinished(self) -> list[str]:
        return list(self._unfinished.copy().values())  # with no lock, which a display may not take

    def trouble(self) -> GammaprogError | None:
        """Why the station cannot go on, if it cannot."""
        try:
            self._station.check_records()
        except RecordError as error:
            self.stop(error)
        halts = [fixture.halted for fixture in self.fixtures.values()]
        if halts and all(halts):
            self.stop(HaltedError(f"The line is halted: {halts[0]}."))
        return self._trouble

    def stop(self, why: GammaprogError) -> None:
        """No panel is started from now on."""
        with self._lock:
            self._trouble = self._trouble or why
        for fixture in list(self.fixtures.values()):
            fixture.halted = fixture.halted or "the station has stopped"

    def withdraw_doubtful_verdicts(self) -> None:
        """For a display that cannot ask each fixture whether it is in doubt, as the page does."""
        for fixture in self.fixtures.values():
            if (record := fixture.status.record) and fixture.is_in_doubt:
                self.cleared(fixture.name, record)

    def is_idle(self) -> bool:
        return all(fixture.is_idle() for fixture in self.fixtures.values())

    def finish(self) -> None:
        """Let each present panel end, and start no other."""
        for fixture in self.fixtures.values():
            fixture.abandon()
        for fixture in self.fixtures.values():
            fixture.finish()

    def figures(self) -> dict[str, Any]:
        with self._lock:
            cycle = statistics.median(self._cycles) if self._cycles else None
            return self._tally.figures() | {"cycle_seconds": cycle}

    def trends(self) -> dict[str, Trend]:
        """Of the panels that passed, by the record's field."""
        with self._lock:
            self._trends = self._trends or {
                name: trend(points, LEAST_SIGMA[name]) for name, points in self._series.items()
            }
            return self._trends

    # As the fixtures' display

    def tell(self, fixture: str, text: str) -> None:
        self._display.tell(fixture, text)

    def dropped(self, fixture: str, serial: str, why: Dropped) -> None:
        with self._noticing:
            self.not_started.append(serial)
            self.notices = [*self.notices, (len(self.not_started), serial, why)][-_NOTICES:]
            self.has_fresh_notice = True
        self._display.dropped(fixture, serial, why)

    def cleared(self, fixture: str, record: Record) -> None:
        tell_cleared(self._display, fixture, record)

    def result(self, fixture: str, record: Record) -> None:
        with self._lock:
            self.records.append(record)
            if record.outcome in COUNTED:
                self._count(record)
            try:
                if self._events:
                    self._events.add(record)
            except RecordError as error:
                self.stop(error)
            with self._noticing:
                self.notices = [n for n in self.notices if record.serial not in n[1].split()]
                self.has_fresh_notice = False
            self._display.result(fixture, record)

    def _count(self, record: Record) -> None:
        key = serial_key(record.serial)
        self._tally.add(key, record.outcome, record.cause, key not in self._tally.passed)
        if record.outcome == "interrupted":
            self._unfinished[key] = record.serial
        elif record.outcome == "pass" or record.may_have_written:
            self._unfinished.pop(key, None)
        if record.outcome == "pass" and record.finished:
            began, ended = map(datetime.fromisoformat, (record.started, record.finished))
            self._cycles.append((ended - began).total_seconds())
            self._trends = {}
            for name, points in self._series.items():
                if (value := getattr(record, name)) is not None:
                    points.append(value)

    def _take_badge(self, text: str) -> bool:
        if not self._badge or self._station.fits_pattern(as_printed(text)):
            return False
        # As it was scanned, if that matches: a name keeps its wide letters and spaces.
        found = self._badge.fullmatch(without_prefix(text))
        if not (badge := found or self._badge.fullmatch(as_printed(text))):
            return False
        name = printable((badge[badge.lastindex or 0] or "").strip())
        self._station.operator = name or self._station.operator
        self.tell("", f"The operator is now {self._station.operator}.")
        return True

    def _misdirected(self, name: str, rest: str) -> str:
        """A slip in a fixture's name must not be burned as a serial, nor go to the last fixture."""
        close = difflib.get_close_matches(name.casefold(), self.fixtures, 1, 0.7)
        if len(self.fixtures) == 1:  # whose name need not be scanned, so almost all is a serial
            is_slip = bool(close) and name.isalpha() and name.casefold()[0] == close[0][0]
        else:
            is_slip = bool(close or rest)
        if is_slip and not self._station.fits_pattern(f"{name} {rest}".strip()):
            return f"there is no fixture {name!r}" + "".join(f", only {each}" for each in close)
        return "" if self._named or len(self.fixtures) == 1 else "scan the fixture's name first"


def _first_word(text: str) -> tuple[str, str]:
    """It, and what follows the blank or the Tab after it."""
    word, *rest = re.split(r"[ \t]", text, maxsplit=1)
    return word, "".join(rest)
