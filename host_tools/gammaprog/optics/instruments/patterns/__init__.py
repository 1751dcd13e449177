"""Sources of test patterns, one to a file, and the list of them. The browser page is in `web`.

`--patterns` takes NAME:ARGUMENT. Any text that names no entry of `SOURCES` is a command.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ....errors import InputError
from ..optics import Patterns
from .pgenerator import PGenerator


@dataclass(frozen=True)
class SourceKind:
    """`driver` is called once, with the text after the colon. `title` is for messages."""

    name: str
    driver: Callable[[str], Patterns]
    title: str
    usage: str
    shows_flicker: bool


SOURCES = [
    SourceKind(
        "pgenerator",
        PGenerator,
        title="PGenerator",
        usage="pgenerator:HOST[:PORT]",
        shows_flicker=False,
    ),
]


def usage() -> str:
    """How to name each source, for help."""
    return ", ".join(kind.usage for kind in SOURCES)


def serves_one_panel(text: str) -> bool:
    """A generator shows one grey at a time. A command is told the dongle, so it serves several."""
    return _kind_of(text) is not None


def check_shows_flicker(text: str) -> None:
    kind = _kind_of(text)
    if kind and not kind.shows_flicker:
        raise InputError(
            f"{kind.title} cannot show a flicker pattern, and the recipe trims VCOM. "
            "Use --patterns page, or a command."
        )


def open_source(text: str) -> Patterns | None:
    """None if `text` names no entry."""
    kind = _kind_of(text)
    return kind.driver(text.partition(":")[2]) if kind else None


def _kind_of(text: str) -> SourceKind | None:
    name = text.partition(":")[0]
    return next((kind for kind in SOURCES if kind.name == name), None)
