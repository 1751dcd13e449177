"""Noticing that a recipe has changed on disk, under a station that goes on with the old one."""

import math
import time
from pathlib import Path

from ..errors import InputError
from ..files import read_bytes
from ..formats.reader import read_source
from ..recipes.resolve import resolve

_LOOK_SECONDS = 1.0


class RecipeFiles:
    """Loads `recipe`, and keeps what its file and the files that it names held at the time."""

    def __init__(self, path: Path) -> None:
        self._held: dict[Path, bytes] = {}
        self._changed: list[str] = []
        self._looked_at = -math.inf
        self.recipe = resolve(read_source(path, self._read))

    def changed(self) -> list[str]:
        """The names of those that hold something else, or are gone. It may be asked often."""
        if time.monotonic() > self._looked_at + _LOOK_SECONDS:
            self._looked_at = time.monotonic()
            self._changed = [path.name for path, old in self._held.items() if not _holds(path, old)]
        return self._changed

    def _read(self, path: Path) -> bytes:
        data = self._held[path] = read_bytes(path)
        return data


def _holds(path: Path, data: bytes) -> bool:
    try:
        return read_bytes(path) == data
    except InputError:
        return False
