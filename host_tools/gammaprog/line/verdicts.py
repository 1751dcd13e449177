"""From what stopped an attempt to its outcome. Only a fault of the panel is a "fail"."""

from typing import Self, cast

from gammacore.errors import DongleError, GammaprogError, SensorError

from ..errors import LightCause, LightError, LinkError, RecordError, TrimCutShortError, TrimError
from ..optics.vcom.trim import FlickerError
from ..records.record import Cause, DongleCause, Outcome
from .rules import Refusal

_NOT_THE_PANEL: tuple[LightCause, ...] = (
    "meter", "patterns", "limited", "saturated", "changed",
    "dimming", "black", "stray", "noise", "resolution", "settle", "frame_rate",
)  # fmt: skip
_TROUBLE: dict[type[GammaprogError], Cause] = {
    LinkError: "link",
    RecordError: "record",
    GammaprogError: "internal",
}


class StopError(GammaprogError):
    """The line's own verdict on an attempt."""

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


def as_problem(error: Exception) -> GammaprogError:
    return error if isinstance(error, GammaprogError) else GammaprogError(repr(error))


def judge(problem: GammaprogError | None, *, begun: bool) -> tuple[Outcome, Cause]:
    """`begun` says whether a store may have been sent."""
    excused: Outcome = "interrupted" if begun else "refused"
    match problem:
        case None:
            return "pass", ""
        case StopError():
            return problem.outcome, problem.cause
        case TrimCutShortError():
            return "refused", "trim"
        case FlickerError():
            return "fail", "flicker"
        case TrimError():
            return "fail", "trim"
        case SensorError() if problem.fields.get("light") == "saturated":
            return "refused", "saturated"
        case DongleError():
            return "fail", cast(DongleCause, problem.code)
        case LightError():
            return excused if problem.cause in _NOT_THE_PANEL else "fail", problem.cause
        case _:
            return excused, _TROUBLE.get(type(problem), "input")
