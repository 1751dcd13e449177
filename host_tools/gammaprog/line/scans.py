"""From keys or characters to whole scans. Nothing is cut off, and nothing is joined."""

import time
from collections.abc import Callable
from typing import NamedTuple

# A scanner's keys come closer together than this, and a finger's do not.
BURST_SECONDS = 0.05
PAUSE_SECONDS = 1.0  # and no scanner stops for this long in a label
_ENDS = {"c-m": "\r", "c-j": "\n", "c-i": "\t"}
_LONGEST = 1000
_UNREADABLE = "\ufffd"  # no serial may hold it, so a label that does is refused
_GROUP_SEPARATOR = "\x1d"  # GS1's. Scanners send it as Ctrl-] or as F8.
_UNKNOWN_CHARACTERS = ("dead", "process", "unidentified")  # a browser's names for them


class Key(NamedTuple):
    """`name` is a character, "eof", or prompt_toolkit's name, such as "up", "f2" or "c-m".

    `burst`: it came right after the key before. `late`: after a pause.
    """

    name: str
    burst: bool = False
    late: bool = False


class Scans:
    """Gathers characters. A scan ends at Enter, and Enter by itself is a press.

    Tab ends a scan too, unless it turns out to stand inside a label, as in LOT<Tab>SERIAL<Enter>.
    So what Tab has ended is held back until the line ends or the input pauses.
    """

    TAB_SECONDS = PAUSE_SECONDS
    A_LINE_IS_ONE_LABEL = True  # even if its last field ends in Tab too

    def __init__(self, scan: Callable[[str], None], press: Callable[[], None]) -> None:
        self.typed = ""
        self._scan, self._press = scan, press
        self._before_tabs: list[str] = []
        self._ends = ""  # the run of them that came last
        self._added_at = 0.0

    def add(self, char: str, *, burst: bool = True) -> None:
        self._added_at = time.monotonic()
        if char not in "\r\n\t":
            self.typed, self._ends = (self.typed + char)[:_LONGEST], ""
        elif char == "\t":
            if self.typed.strip(" "):
                self._before_tabs.append(self.typed)
            self.typed = ""
        elif burst and self._ends and char not in self._ends:  # CR LF, LF CR or Tab CR is one end
            self._ends += char
        else:
            self._ends = char
            if self.A_LINE_IS_ONE_LABEL and self._before_tabs and not self.typed:
                self.typed = self._before_tabs.pop()
            if not self.end():
                self._press()

    def end(self) -> bool:
        """Hand over all that is held. Returns whether there was any."""
        scans = self.take()
        for scan in scans:
            self._scan(scan)
        return bool(scans)

    def take(self) -> list[str]:
        """The scans that are held, finished or not. They are forgotten here."""
        fields, last = self._before_tabs, self.typed
        self._before_tabs, self.typed = [], ""
        return ["\t".join([*fields, last])] if last.strip(" ") else fields

    def pause(self) -> None:
        """Nothing more of this line is coming, so a Tab at its end has ended it."""
        if self._before_tabs and not self.typed:
            self._ends = "\t"
            self.end()

    def idle(self) -> None:
        """To be called again and again while no input comes."""
        if time.monotonic() > self._added_at + self.TAB_SECONDS:
            self.pause()


class TypedScans(Scans):
    """The same at a keyboard, where there are other keys, and what is typed has to be shown."""

    TAB_SECONDS = 0.25
    A_LINE_IS_ONE_LABEL = False  # Enter after Tab may be a key of its own

    def __init__(
        self, scan: Callable[[str], None], press: Callable[[], None], echo: Callable[[str], None]
    ) -> None:
        super().__init__(scan, press)
        self._echo = echo
        self._stray = False  # a trim has gone on since `typed` was
        self._glued = False  # a burst has come after a pause, onto what was typed before
        self._held_back = ""  # a key that is part of a label only if a character follows at once

    def is_in_label(self, key: Key) -> bool:
        """Whether a scanner is sending it, among the characters of a label."""
        return key.burst and bool(self.typed or self._before_tabs) and not self._stray

    def passed_by(self, key: Key) -> None:
        """A key has gone to a trim. What a finger typed before it was no part of a scan."""
        self.typed = self.typed if key.burst else ""
        self._held_back = _UNREADABLE if self.typed else ""
        self._stray = True

    def key(self, key: Key) -> None:
        name = _UNREADABLE if key.name in _UNKNOWN_CHARACTERS else key.name
        if self._stray and not key.burst:
            self.typed = ""
        if not key.burst:
            self.pause()
        held_back, self._held_back = self._held_back, ""
        if held_back and key.burst and len(name) == 1:
            self.add(held_back)
        in_label, self._stray = self.is_in_label(key), False
        if not key.burst:
            self._glued = key.late and len(name) == 1 and self.typed[-1:] not in ("", " ")
        if name in _ENDS:
            if self._glued and self.typed:  # most likely a stray key and then a scan: refused
                self.add(_UNREADABLE)
            self._glued = False
            if self.typed:
                self._echo("\n")
            self.add(_ENDS[name], burst=key.burst)
        elif name == "c-h":
            if self.typed:
                self._echo("\b \b")
            self.typed = self.typed[:-1]
        elif len(name) == 1:
            self._echo(name if name.isprintable() else "?")
            self.add(name)
        elif in_label:  # kept, so that the label is refused and not passed without it
            self.add(_as_character(name))
        else:
            self._held_back = _as_character(name)
            if name == "escape":
                self._echo("\b \b" * len(self.typed))
                self.typed = ""


def _as_character(key: str) -> str:
    """A control character for a key that is none, but has come inside a label."""
    if key == "f8":
        return _GROUP_SEPARATOR
    is_control = key.startswith("c-") and len(key) == 3
    return chr(ord(key[2]) & 0x1F) if is_control else "\x1b"
