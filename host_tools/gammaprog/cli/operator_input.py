"""The one keyboard or pipe of a line: it scans for every fixture, and steers one trim at a time."""

import codecs
import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ..dongle import Dongle
from ..line.fixture import SHIFT_ENDED
from ..line.scans import Key, Scans, TypedScans
from ..line.shift import Shift
from ..optics.vcom import eye
from ..recipes.recipe import Trim
from .app import App
from .instruments import Instruments
from .keyboard import keyboard
from .terminal import at_terminal


class Pipe:
    """Standard input, read on a thread so that the station can stop while it is silent."""

    def __init__(self) -> None:
        self._chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._decoder: codecs.IncrementalDecoder | None = None
        self._start = b""
        threading.Thread(target=self._read, daemon=True).start()

    def poll(self) -> str | None:
        """What has come, which may be nothing; None at the end.

        Bytes that are not UTF-8 become characters that no serial may have.
        """
        try:
            chunk = self._chunks.get(timeout=0.05)
        except queue.Empty:
            return ""
        ended, chunk = not chunk, self._start + chunk
        if not self._decoder:
            if len(chunk) < 2 and chunk in (b"\xff", b"\xfe") and not ended:
                self._start = chunk
                return ""
            wide = chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # from PowerShell
            kind = codecs.getincrementaldecoder("utf-16" if wide else "utf-8")
            self._decoder, self._start = kind("replace" if wide else "surrogateescape"), b""
        text = self._decoder.decode(chunk, final=ended).replace("\ufeff", "")
        if ended and text:
            self._chunks.put(b"")
        return None if ended and not text else text

    def _read(self) -> None:
        with suppress(OSError, AttributeError, ValueError):
            # Unbuffered: Python cannot exit while a thread waits inside a buffered read.
            source = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
            while chunk := source.read(4096):
                self._chunks.put(chunk)
        self._chunks.put(b"")


class OperatorInput:
    """`must_stop` is asked all the time whether the station can go on."""

    def __init__(
        self,
        app: App,
        shift: Shift,
        instruments: Instruments,
        must_stop: Callable[[], bool],
        on_close: Callable[[], None] = lambda: None,
    ) -> None:
        self._app, self._shift, self._must_stop = app, shift, must_stop
        self._instruments, self._on_close = instruments, on_close
        self._turn = threading.Lock()
        self._trim_keys: queue.SimpleQueue[str] | None = None
        self._trimming = ""  # the fixture that those keys are for
        self._guard, self._closed = eye.SecondPressGuard(), False

    def trim(self, fixture: str, dongle: Dongle, trim: Trim) -> int:
        """By eye."""
        with self._turn:
            self._guard.trim_begins(fixture)
            self._trimming = fixture
            keys = self._trim_keys = queue.SimpleQueue()
            advice = " Begin with an arrow." if self._guard.is_guarded(fixture) else ""
            self._app.note(f"Trim the panel in {fixture or 'the fixture'}.{advice}")
            try:
                return self._instruments.at_keyboard(
                    dongle, trim, lambda: "eof" if self._closed else keys.get()
                )
            finally:
                self._trim_keys = None
                self._guard.trim_ends(fixture)

    def close(self) -> None:
        self._closed = True
        self._on_close()
        if keys := self._trim_keys:
            keys.put("eof")

    def serve(self, *, past_the_end: bool = False) -> None:
        """Until the shift ends, and its panels with it. A page outlasts the end of a pipe."""
        try:
            if at_terminal():
                self._serve_terminal()
            else:
                self._serve_pipe()
            while past_the_end and not (self._closed or self._must_stop()):
                time.sleep(0.05)
        finally:
            self.close()
            self._shift.finish()

    def _serve_pipe(self) -> None:
        """Until its end, and then until every scan is dealt with."""
        pipe, scans = Pipe(), Scans(self._shift.scan, partial(self._shift.press, ahead=True))
        try:
            while not self._must_stop() and (text := pipe.poll()) is not None:
                for char in text:
                    scans.add(char)
                scans.idle()
            scans.end()
            while not (self._shift.is_idle() or self._must_stop()):
                time.sleep(0.02)
        except KeyboardInterrupt:
            self._drop(scans)
            raise
        finally:
            while text := pipe.poll():  # so that these are listed too
                for rest in text.split():
                    self._shift.dropped("", rest, SHIFT_ENDED)

    def _serve_terminal(self) -> None:
        """Until Ctrl-C. No other key ends a shift, since a label could hold it."""
        scans = TypedScans(self._shift.scan, self._shift.press, self._app.echo)
        several = len(self._shift.fixtures) > 1
        with keyboard() as keys:
            self._shift.tell(
                "", "Scan a fixture's name, then a serial." if several else "Scan a serial."
            )
            try:
                while not self._must_stop():
                    if (key := keys.poll()) and not self._take(key, scans):
                        break
                    scans.idle()
                    self._shift.withdraw_doubtful_verdicts()
            finally:
                self.close()
                self._shift.finish()
                # What was scanned meanwhile must not be left for the shell to run.
                late = TypedScans(
                    partial(self._shift.dropped, "", why=SHIFT_ENDED),
                    lambda: None,
                    self._app.echo,
                )
                *whole, late.typed = scans.take() or [""]
                for scan in whole:
                    self._shift.dropped("", scan, SHIFT_ENDED)
                while (key := keys.poll()) and key.name != "eof":
                    late.key(key)
                self._drop(late)

    def _take(self, key: Key, scans: TypedScans) -> bool:
        """Returns whether the shift goes on."""
        in_label, trim_keys = scans.is_in_label(key), self._trim_keys
        if key.name == "eof" or (key.name == "c-c" and not in_label):
            return False
        if trim_keys and key.name in eye.KEYS and not (in_label and key.name == eye.ACCEPT):
            if self._guard.lets_through(self._trimming, key.name):
                trim_keys.put(key.name)
            scans.passed_by(key)
        else:
            scans.key(key)
        return True

    def _drop(self, scans: Scans) -> None:
        for scan in scans.take():
            self._shift.dropped("", scan, SHIFT_ENDED)
