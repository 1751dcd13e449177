"""Light meters, one to a file, and the list of them. No driver here has met its instrument.

`--meter` takes NAME or NAME:ARGUMENT. Any text that names no entry of `METERS` is a command.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ....errors import InputError
from ..optics import Meter
from .argyll import Argyll
from .ca410 import Ca410
from .cr100 import Cr100


@dataclass(frozen=True)
class MeterKind:
    """`driver` is the meter's class. It is called once, with the text after the colon."""

    name: str
    driver: Callable[[str], Meter]
    needs_port: bool = False

    @property
    def usage(self) -> str:
        return f"{self.name}:PORT" if self.needs_port else self.name

    @property
    def reads_flicker(self) -> bool:
        return hasattr(self.driver, "flicker")


METERS = [
    MeterKind("ca410", Ca410, needs_port=True),
    MeterKind("cr100", Cr100, needs_port=True),
    MeterKind("argyll", Argyll),
]


def usage() -> str:
    """How to name each meter, for help and for errors."""
    return ", ".join(kind.usage for kind in METERS)


def flicker_usage() -> str:
    return ", ".join(kind.usage for kind in METERS if kind.reads_flicker)


def reads_flicker(text: str) -> bool:
    """A command is trusted to, since it is told what to measure."""
    kind = _kind_of(text)
    return kind is None or kind.reads_flicker


def serves_one_panel(text: str) -> bool:
    """A probe sits on one panel. A command is told the dongle, so it can serve several."""
    return _kind_of(text) is not None


def open_probe(text: str) -> Meter | None:
    """None if `text` names no entry."""
    kind = _kind_of(text)
    if kind is None:
        return None
    argument = text.partition(":")[2]
    if kind.needs_port and not argument:
        raise InputError(f"Give the meter's port too: --meter {kind.name}:COM4.")
    return kind.driver(argument)


def _kind_of(text: str) -> MeterKind | None:
    name = text.partition(":")[0]
    return next((kind for kind in METERS if kind.name == name), None)
