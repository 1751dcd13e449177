"""Running a user's own command: no shell, a deadline, and our data only in its environment."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, NamedTuple

from .errors import InputError

_KEPT_BYTES = 8000


class Ran(NamedTuple):
    """`status` is None if it did not start, or did not end; `said` then tells which."""

    status: int | None
    out: str
    err: str

    @property
    def said(self) -> str:
        """Its last line, on stdout or else on stderr."""
        return (self.out.strip() or self.err.strip() or " ").splitlines()[-1].strip()[:300]


class ExternalCommand:
    def __init__(self, what: str, text: str) -> None:
        try:
            words = shlex.split(text, posix=sys.platform != "win32")
        except ValueError as error:
            raise InputError(f"The {what} command is not valid: {error}.") from error
        if not words:
            raise InputError(f"The {what} command is empty.")
        if (
            sys.platform == "win32"
        ):  # where quotes stay in the words, and a script cannot run itself
            words = [
                word[1:-1] if word[0] == word[-1] and word[0] in "\"'" else word for word in words
            ]
        self.program = words[0]
        runs_itself = sys.platform != "win32" and shutil.which(words[0])
        script = words[0].lower().endswith(".py") and not runs_itself
        self._words = [sys.executable, *words] if script else words

    def exists(self) -> bool:
        return bool(shutil.which(self.program)) or os.path.isfile(self.program)

    def run(self, environment: Mapping[str, str], seconds: float) -> Ran:
        # Files, because a pipe stays open for as long as any child of the command lives.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            try:
                process = subprocess.Popen(
                    self._words,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    env={**os.environ, **environment},
                    start_new_session=True,
                )
            except OSError as error:
                return Ran(None, "", f"{self.program} did not run: {error.strerror}")
            try:
                return Ran(process.wait(seconds), _end_of(out), _end_of(err))
            except subprocess.TimeoutExpired:
                return Ran(None, "", f"{self.program} did not finish in {seconds:g} s")
            finally:
                if process.returncode is None:
                    _kill(process)


def _kill(process: "subprocess.Popen[bytes]") -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _end_of(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _KEPT_BYTES))
    data = file.read()
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("mbcs" if sys.platform == "win32" else "utf-8", "replace")
