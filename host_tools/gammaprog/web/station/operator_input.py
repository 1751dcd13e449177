"""The station page's input: each window's keys, and the trims that are steered in its tiles."""

import itertools
import queue
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from ...dongle import Dongle
from ...line.fixture import Dropped
from ...line.scans import BURST_SECONDS, PAUSE_SECONDS, Key, TypedScans
from ...line.shift import Shift
from ...optics.vcom import eye
from ...recipes.recipe import Trim

_NAMES = {"Enter": "c-m", "Tab": "c-i", "Backspace": "c-h"}
_MOST_WINDOWS = 50


@dataclass
class EyeTrim:
    number: int
    limits: Trim
    code: int = 0
    keys: queue.SimpleQueue[str] = field(default_factory=queue.SimpleQueue)


@dataclass
class _Window:
    scans: TypedScans
    taken: int = 0  # keys
    just_focused: bool = False


class PageInput:
    def __init__(self, shift: Shift) -> None:
        self.trims: dict[str, EyeTrim] = {}  # by fixture; the first has the keyboard
        self.speaker = ""  # the window that was used last, and so the one to make sounds
        self._shift, self._lock = shift, threading.RLock()
        self._guard = eye.SecondPressGuard()
        self._windows: dict[str, _Window] = {}
        self._numbers, self._closed = itertools.count(1), False

    def typed(self, window: str) -> str:
        return self._windows[window].scans.typed if window in self._windows else ""

    def idle(self) -> None:
        """To be called again and again, so that a scan which ends in Tab is handed over."""
        with self._lock:
            for window in self._windows.values():
                window.scans.idle()

    def keys(self, window: str, first: int, keys: Sequence[tuple[str, float]]) -> None:
        """Each with the seconds since the last. They are numbered, so none is taken twice."""
        with self._lock:
            if window not in self._windows:
                if len(self._windows) > _MOST_WINDOWS:
                    del self._windows[next(iter(self._windows))]
                scans = TypedScans(
                    partial(self._shift.scan, ahead=False), self._shift.press, lambda text: None
                )
                self._windows[window] = _Window(scans)
            own, self.speaker = self._windows[window], window
            if first > own.taken:
                self._forget(own, "part of it did not arrive")
                own.just_focused = True
            for name, gap in keys[max(0, own.taken - first) :]:
                self._key(own, Key(_named(name), gap < BURST_SECONDS, gap > PAUSE_SECONDS))
            own.taken = max(own.taken, first + len(keys))

    def steer(self, fixture: str, number: int, key: str) -> None:
        """A button in a tile, which also gives that trim the keyboard."""
        with self._lock:
            if (trim := self.trims.get(fixture)) and trim.number == number:
                self.trims = {fixture: trim} | self.trims
                self._guard.lift(fixture)
                if key in eye.KEYS:
                    trim.keys.put(key)

    def trim(self, fixture: str, dongle: Dongle, limits: Trim) -> int:
        """On the fixture's own thread."""
        with self._lock:
            trim = EyeTrim(next(self._numbers), limits)
            self._guard.trim_begins(fixture)
            self.trims = self.trims | {fixture: trim}
            if self._closed:
                trim.keys.put("eof")
        try:
            return eye.trim_by_eye(
                dongle, limits, trim.keys.get, lambda code: setattr(trim, "code", code)
            )
        finally:
            with self._lock:
                self.trims = {name: each for name, each in self.trims.items() if each is not trim}
                self._guard.trim_ends(fixture, waiting=self.trims)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for trim in self.trims.values():
                trim.keys.put("eof")

    def _key(self, window: _Window, key: Key) -> None:
        scans = window.scans
        fixture, trim = next(iter(self.trims.items()), ("", None))
        cut_into, window.just_focused = window.just_focused and key.burst, key.name == "focus"
        if self._closed:
            return
        if key.name in ("focus", "blur"):
            losers = self._windows.values() if key.name == "focus" else [window]
            for each in losers:
                self._forget(each, "the window lost the keyboard, or was loaded again")
        elif (
            trim
            and key.name in eye.KEYS
            and not (scans.is_in_label(key) and key.name == eye.ACCEPT)
        ):
            if self._guard.lets_through(fixture, key.name):
                trim.keys.put(key.name)
            scans.passed_by(key)
        else:
            if cut_into:  # the label began before this window could hear it, so it is refused
                scans.add("\ufffd")
            scans.key(key)

    def _forget(self, window: _Window, why: str) -> None:
        window.scans.pause()
        for typed in window.scans.take():
            self._shift.dropped("", typed, Dropped(why))


def _named(name: str) -> str:
    """From a browser's name for a key to a terminal's."""
    return name if len(name) == 1 else _NAMES.get(name, name.lower().replace("arrow", ""))
