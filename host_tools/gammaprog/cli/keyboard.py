"""Single keys from a terminal, on any system."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..line.scans import BURST_SECONDS, PAUSE_SECONDS, Key

_NAMES = {"\r": "c-m", "\n": "c-j", "\t": "c-i", "\x7f": "c-h"}


class Keyboard:
    def __init__(self, source: Any) -> None:
        self._source = source
        self._waiting: deque[Key] = deque()
        self._last = 0.0

    def poll(self) -> Key | None:
        """The next key, or None after a moment without one."""
        if not self._waiting:
            presses = self._source.read_keys()
            if not presses:
                time.sleep(0.01)
                presses = self._source.read_keys()
            if not presses and time.monotonic() - self._last > BURST_SECONDS:
                presses = self._source.flush_keys()  # Esc, with nothing after it
            for name in (name for press in presses for name in _names(press)):
                now = time.monotonic()
                gap = now - self._last
                self._waiting.append(Key(name, burst=gap < BURST_SECONDS, late=gap > PAUSE_SECONDS))
                self._last = now
            if self._source.closed:
                self._waiting.append(Key("eof"))
        return self._waiting.popleft() if self._waiting else None

    def wait(self) -> str:
        """The next key's name. Ctrl-C raises, as it would outside."""
        while not (key := self.poll()):
            pass
        if key.name == "c-c":
            raise KeyboardInterrupt
        return key.name


@contextmanager
def keyboard() -> Iterator[Keyboard]:
    from prompt_toolkit.input import create_input

    source = create_input()
    with source.raw_mode():
        yield Keyboard(source)


def _names(press: Any) -> list[str]:
    name = getattr(press.key, "value", press.key)
    if name == "<bracketed-paste>":  # as which a Windows console delivers a scanner's burst
        return [_NAMES.get(char, char) for char in press.data]
    return [name]
