"""Asking the rules, and the factory's gate, whether a scan may go on."""

from ..recipes.recipe import Recipe
from ..records.record import Record
from ..records.store import Records
from .attempt import Attempt, GateDownError, Rework, StopError
from .labels import Label
from .refusal import Refusal
from .rules import Case, decide


def admit(attempt: Attempt) -> None:
    """By the records as they are now, and by the panel too once it has been seen."""
    if attempt.label.refusal:
        raise StopError.refusing(attempt.label.refusal)
    attempt.records.check_present()
    attempt.records.mark_interrupted()
    case = attempt.case = case_of(
        attempt.records, attempt.label, attempt.record, attempt.recipe, attempt.rework
    )
    decision = decide(case, attempt.seen)
    if isinstance(decision, Refusal):
        raise StopError.refusing(decision)
    attempt.finishing = decision.finishing
    if attempt.rework and case.is_rework and case.burns:
        attempt.record.rework = attempt.rework.reason


def case_of(
    records: Records, label: Label, like: Record, recipe: Recipe, rework: Rework | None
) -> Case:
    """Simulated panels and real ones have histories of their own; `like` says which this is."""
    # Before the recipe had a label_pattern, the whole label was the serial.
    history = records.history([label.serial, label.whole], simulated=like.simulated)
    passes = [number for number, each in history.items() if each.outcome == "pass"]
    # A serial that has passed since the rework began has been scanned twice.
    is_rework = rework is not None and max(passes, default=0) <= rework.after_id
    return Case(
        serial=label.serial, history=list(history.values()), recipe=recipe, is_rework=is_rework
    )


def ask_gate(attempt: Attempt) -> None:
    if not attempt.gate:
        return
    try:
        why_not = attempt.gate(attempt.record)
    except GateDownError as error:
        reason = f"The gate is down, so this panel was not checked: {error}. Scan it again later."
        raise StopError.refusing(Refusal("gate", reason, "gate_down")) from error
    if why_not is not None:
        raise StopError.refusing(Refusal("gate", f"The gate refused this panel: {why_not}"))
