"""The station's two ties to a factory system: a gate to ask, and a file of events to tell."""

import json
import os
import threading
from collections.abc import Callable
from pathlib import Path

from gammacore.errors import GammaprogError

from ..errors import InputError, RecordError
from ..external_command import ExternalCommand
from ..records.record import Record
from ..records.store import Records

_CANNOT_ASK = 75  # an exit status: EX_TEMPFAIL
_BATCH = 1000


Gate = Callable[[Record], str | None]
"""Asked before each panel is touched. It returns why not, or None to let the panel through."""


class GateDownError(GammaprogError):
    """A gate could not ask its factory system."""


class CommandGate:
    """A `Gate` that runs a command, and lets a panel through only on status 0."""

    def __init__(self, command: str, seconds: float) -> None:
        self._command, self._seconds = ExternalCommand("gate", command), seconds
        if not self._command.exists():
            raise InputError(f"The gate command {self._command.program!r} was not found.")

    def __call__(self, record: Record) -> str | None:
        keys = ("serial", "recipe", "recipe_hash", "station", "fixture", "operator", "rework")
        environment = {f"GAMMAPROG_{key.upper()}": getattr(record, key) or "" for key in keys}
        ran = self._command.run(environment, self._seconds)
        if ran.status == 0:
            return None
        said = ran.said or f"it ended with status {ran.status}"
        if ran.status is None or ran.status == _CANNOT_ASK or ran.status < 0:  # or it was killed
            raise GateDownError(said.rstrip("."))
        return said


class EventLog:
    """Gets every finished record at least once. Making one sends what an earlier run could not.

    The file is opened for each write, so that a reader may move it away to take what is in it.
    """

    def __init__(self, path: Path, records: Records) -> None:
        self._path, self._outbox, self._lock = path, records.outbox, threading.Lock()
        self._append(b"")
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(1)
                file.seek(max(0, path.stat().st_size - 1))
                end = file.read(1)
            if start not in (b"", b"{"):
                raise InputError(
                    f"{path} is not an events file. It was left as it is. Give --events another "
                    "file."
                )
            if end not in (b"", b"\n"):  # a line that a crash cut short
                self._append(b"\n")
        self._outbox.open(str(path.resolve()))
        records.mark_interrupted()
        self._outbox.take_over()
        self._catch_up()

    def add(self, record: Record) -> None:
        """`record` has just been finished. Any that were finished before it go first."""
        with self._lock:
            if record.cause == "record":  # it could not be saved, so it is in no outbox
                self._append(_line(record))
            else:
                self._catch_up()

    def _catch_up(self) -> None:
        while waiting := self._outbox.waiting(_BATCH):
            self._append(b"".join(map(_line, waiting)))
            try:
                self._outbox.remove(waiting)
            except RecordError:  # they stay, and are sent a second time
                return

    def _append(self, data: bytes) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(data)
                file.flush()
                if self._path.is_file():
                    os.fsync(file.fileno())
        except OSError as error:
            raise RecordError(f"Cannot write the events to {self._path}: {error}.") from error


def _line(record: Record) -> bytes:
    return json.dumps(vars(record)).encode() + b"\n"
