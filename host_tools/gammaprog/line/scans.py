"""From keys or characters to whole scans. Nothing is cut off, and nothing is joined."""

from collections.abc import Callable
from typing import NamedTuple

# A scanner's keys come closer together than this, and a finger's do not.
BURST_SECONDS = 0.05
PAUSE_SECONDS = 1.0  # and no scanner stops for this long in a label
_ENDS = {"c-m": "\r", "c-j": "\n", "c-i": "\t"}
_LONGEST = 1000


class Key(NamedTuple):
    """`name` is a character, "eof", or prompt_toolkit's name, such as "up", "f2" or "c-m".

    `burst`: it came right after the key before. `late`: after a pause.
    """

    name: str
    burst: bool = False
    late: bool = False


class Scans:
    """Gathers characters. A scan ends at Enter or Tab, and Enter by itself is a press."""

    def __init__(self, scan: Callable[[str], None], press: Callable[[], None]) -> None:
        self.typed = ""
        self._scan, self._press = scan, press
        self._ends = ""  # the run of them that came last

    def add(self, char: str, *, burst: bool = True) -> None:
        if char not in "\r\n\t":
            self.typed, self._ends = (self.typed + char)[:_LONGEST], ""
        elif burst and self._ends and char not in self._ends:  # CR LF, LF CR or Tab CR is one end
            self._ends += char
        else:
            text, self.typed, self._ends = self.typed, "", char
            if text.strip(" "):
                self._scan(text)
            elif char != "\t":
                self._press()


class TypedScans(Scans):
    """The same at a keyboard, where there are other keys, and what is typed has to be shown."""

    def __init__(
        self, scan: Callable[[str], None], press: Callable[[], None], echo: Callable[[str], None]
    ) -> None:
        super().__init__(scan, press)
        self._echo = echo
        self._stray = False  # a trim has gone on since `typed` was
        self._glued = False  # a burst has come after a pause, onto what was typed before

    def is_in_label(self, key: Key) -> bool:
        """Whether a scanner is sending it, among the characters of a label."""
        return key.burst and bool(self.typed) and not self._stray

    def passed_by(self, key: Key) -> None:
        """A key has gone to a trim. What a finger typed before it was no part of a scan."""
        self.typed = self.typed if key.burst else ""
        self._stray = True

    def key(self, key: Key) -> None:
        name = key.name
        if self._stray and not key.burst:
            self.typed = ""
        in_label, self._stray = self.is_in_label(key), False
        if not key.burst:
            self._glued = key.late and len(name) == 1 and self.typed[-1:] not in ("", " ")
        if name in _ENDS:
            if self._glued and self.typed:  # most likely a stray key and then a scan: refused
                self.add("\ufffd")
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
            self.add(chr(ord(name[2]) & 0x1F) if name[:-1] == "c-" else "\x1b")
        elif name == "escape":
            self._echo("\b \b" * len(self.typed))
            self.typed = ""
