"""What the line's steps for one panel share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

from gammacore.errors import GammaprogError

from ..dongle import Dongle
from ..optics.instruments.optics import Optics
from ..procedure.hold import Hold
from ..procedure.job import Stage, Trimmer
from ..recipes.recipe import Recipe
from ..records.record import Cause, Outcome, Record
from ..records.store import Records
from .burns import Burn
from .labels import Label
from .refusal import Refusal
from .rules import Case, Seen

Progress = Callable[[Stage, float | None], None]
"""Told each stage, and what part of it is done, if that is known."""
Gate = Callable[[Record], str | None]
"""Asked before each panel is touched. It returns why not, or None to let the panel through."""


class GateDownError(GammaprogError):
    """A gate could not ask its factory system."""


class StopError(GammaprogError):
    """A step's own verdict on the attempt."""

    def __init__(self, outcome: Outcome, cause: Cause, reason: str) -> None:
        super().__init__(reason)
        self.outcome: Outcome = outcome
        self.cause: Cause = cause
        self.refusal: Refusal | None = None

    @classmethod
    def refusing(cls, refusal: Refusal) -> Self:
        error = cls("refused", refusal.cause, refusal.reason)
        error.refusal = refusal
        return error


class Rework(NamedTuple):
    """`after_id` is the last record's from before it began."""

    reason: str
    after_id: int


@dataclass(kw_only=True)
class Attempt:
    """One scan of one serial."""

    dongle: Dongle
    records: Records
    record: Record
    label: Label
    recipe: Recipe
    gate: Gate | None
    rework: Rework | None
    trimmer: Trimmer | None = None
    progress: Progress = lambda stage, part: None
    optics_on: Callable[[Dongle], Optics] | None = None

    # The steps fill these in.
    case: Case | None = None
    hold: Hold | None = None
    seen: Seen | None = None
    finishing: Burn | None = None
