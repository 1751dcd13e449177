"""The station's two ties to a factory system: a gate to ask, and a file of events to tell."""

import json
import os
import threading
from pathlib import Path

from ..errors import InputError, RecordError
from ..external_command import ExternalCommand
from ..records.record import Record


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
        return None if ran.status == 0 else ran.said or f"it ended with status {ran.status}"


class EventLog:
    """Opened for each line, so that a reader may move the file away to take what is in it."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._append(b"")
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(1)
                file.seek(max(0, path.stat().st_size - 1))
                end = file.read(1)
            if start not in (b"", b"{"):
                raise InputError(f"{path} holds something else than events. It was left as it is.")
            if end not in (b"", b"\n"):  # a line that a crash cut short
                self._append(b"\n")

    def add(self, record: Record) -> None:
        self._append(json.dumps(vars(record)).encode() + b"\n")

    def _append(self, data: bytes) -> None:
        try:
            with self._lock, self._path.open("ab") as file:
                file.write(data)
                file.flush()
                if self._path.is_file():
                    os.fsync(file.fileno())
        except OSError as error:
            raise RecordError(f"Cannot write the events to {self._path}: {error}.") from error
