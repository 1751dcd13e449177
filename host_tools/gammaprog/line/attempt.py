"""What the line's steps for one panel share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from gammacore.errors import GammaprogError

from ..dongle import Dongle
from ..optics.instruments import Optics
from ..procedure.hold import Hold
from ..procedure.job import Stage, Trimmer
from ..recipes.recipe import Recipe
from ..records.record import Cause, Outcome, Record
from ..records.store import Records

Progress = Callable[[Stage, float | None], None]
"""Told each stage, and what part of it is done, if that is known."""
Gate = Callable[[Record], str | None]
"""Asked before each panel is touched. It returns why not, or None to let the panel through."""


class StopError(GammaprogError):
    """A step's own verdict on the attempt."""

    def __init__(self, outcome: Outcome, cause: Cause, reason: str) -> None:
        super().__init__(reason)
        self.outcome: Outcome = outcome
        self.cause: Cause = cause


class Rework(NamedTuple):
    reason: str
    since: str


@dataclass
class Attempt:
    """One scan of one serial."""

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
    hold: Hold | None = None
