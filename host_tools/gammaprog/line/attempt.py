"""What the steps for one panel share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from gammacore.errors import GammaprogError

from ..dongle import Dongle
from ..optics.instruments import Optics
from ..optics.ramp import Ramp
from ..optics.trim import Vcom
from ..recipes.recipe import Recipe, Trim
from ..records.record import Record
from ..records.store import Records

Progress = Callable[[str, float | None], None]
"""Told "trimming", "measuring" or "burning", and what part of that is done, if known."""
Trimmer = Callable[[Dongle, Trim], int | Vcom]
Gate = Callable[[Record], str | None]
"""Asked before each panel is touched. It returns why not, or None to let the panel through."""


class StopError(GammaprogError):
    """A step's own verdict on the attempt."""

    def __init__(self, outcome: str, cause: str, reason: str) -> None:
        super().__init__(reason)
        self.outcome, self.cause = outcome, cause


class Rework(NamedTuple):
    reason: str
    since: str


@dataclass
class Attempt:
    """What the steps share. `recipe` becomes this very panel's as they go."""

    dongle: Dongle
    records: Records
    record: Record
    scanned: str
    recipe: Recipe
    trimmer: Trimmer | None = None
    gate: Gate | None = None
    rework: Rework | None = None
    history: list[Record] = field(default_factory=list)  # the serial's earlier attempts
    resumed: list[Record] = field(default_factory=list)  # those of them that this one finishes
    progress: Progress = lambda stage, part: None
    optics_on: Callable[[Dongle], Optics] | None = None
    optics: Optics | None = None
    trimmed: dict[str, int] | None = None  # the curve that was shown during the trim
    planned: Recipe | None = None  # with [gamma], once `recipe` has this panel's taps
    measured: Ramp | None = None  # under those taps, before the burn
