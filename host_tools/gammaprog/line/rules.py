"""What may happen to a panel, by its serial's history and by what it holds. No I/O.

`decide` is the only place that says so. It keeps the line's first three promises: see the safety
page. The chips have no serial number, so all that it knows of a panel is inferred.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..channels import chip_named
from ..procedure.identity.trace import Memory
from ..recipes.recipe import Recipe
from ..records.record import Cause, Record, Subcause
from .burns import Burn, burns_in


class Refusal(NamedTuple):
    """`reason` tells the operator what to do. With `needs_reseating`, the panel gets a mark."""

    cause: Cause
    reason: str
    subcause: Subcause | None = None
    needs_reseating: bool = False


_IF_PROGRAMMED = "If panels arrive programmed, set preprogrammed = true under [line] in the recipe."


@dataclass(frozen=True, kw_only=True)
class Seen:
    """The panel in the fixture, and what the records have of other serials."""

    memory: Memory
    is_marked: bool  # so it has had power ever since this fixture's last attempt
    previous: Record | None  # that last attempt, if it was another serial's
    was_told_to_reseat: bool  # at this serial's last scan
    unfinished: Sequence[Record]  # other serials' burns that have not passed
    passed_as: str | None  # a serial whose pass left a bank as this panel has it
    is_like_new: bool  # new panels have been seen to arrive with this memory


@dataclass(frozen=True, kw_only=True)
class Case:
    """One scan. `history` is the serial's, in the order of the ids and not of the clock."""

    serial: str
    history: Sequence[Record]
    recipe: Recipe
    is_rework: bool

    @cached_property
    def burns(self) -> list[Burn]:
        return burns_in(self.history)

    @property
    def last_burn(self) -> Burn | None:
        return self.burns[-1] if self.burns else None


@dataclass(frozen=True)
class Go:
    """With `finishing`, the panel gets that burn's codes, and is not trimmed or calibrated."""

    finishing: Burn | None = None


def decide(case: Case, seen: Seen | None) -> Refusal | Go:
    """Before the panel is read, `seen` is None, and only the serial is judged."""
    for serial_rule in _SERIAL_RULES:
        if refusal := serial_rule(case):
            return refusal
    if seen is None:
        return Go()
    for panel_rule in _PANEL_RULES:
        if refusal := panel_rule(case, seen):
            return refusal
    return Go(finishing=_burn_to_finish(case, seen))


# The serial


def _is_being_burned(case: Case) -> Refusal | None:
    if busy := [each for each in case.history if each.outcome == "open"]:
        return Refusal("duplicate", f"This serial is being burned on {busy[0].dongle}.")
    return None


def _has_passed(case: Case) -> Refusal | None:
    burn = case.last_burn
    if not (burn and burn.passed) or case.is_rework:
        return None
    reason = f"This serial already passed, at {burn.last.finished}."
    unseen = [each for each in case.history if each.may_have_written and not each.codes_after]
    if any(each.codes_before == burn.last.codes_before for each in unseen):
        reason += (
            " But that panel held nothing of an earlier burn that was cut short, so two panels may "
            "have been scanned as this serial. Check this one with --rework before it is shipped."
        )
    return Refusal("duplicate", reason)


def _is_in_rework(case: Case) -> Refusal | None:
    burn, passed_once = case.last_burn, any(each.outcome == "pass" for each in case.history)
    if burn and passed_once and not case.is_rework:
        return Refusal(
            "rework",
            f"A rework of this panel under {_recipe_of(burn)} did not pass, so its earlier pass "
            "no longer counts. To finish it, start the station with --rework.",
        )
    return None


def _was_begun_by_another_recipe(case: Case) -> Refusal | None:
    burn = case.last_burn
    if burn and not case.is_rework and not burn.is_of(case.recipe):
        return Refusal(
            "other_recipe",
            f"This panel's burn was begun under {_recipe_of(burn)}, with other codes. "
            "To finish it, start the station with that recipe. If that recipe was a mistake, use "
            "--rework.",
        )
    return None


# The panel


def _has_not_left_the_fixture(case: Case, seen: Seen) -> Refusal | None:
    if not seen.previous:
        return None
    as_it_was_left = any(burn.is_in(seen.memory) for burn in burns_in([seen.previous]))
    # By its memory alone, ask only once. The mark then shows whether that was done.
    is_suspect = as_it_was_left and not (seen.was_told_to_reseat or _may_arrive_so(case, seen))
    if seen.is_marked or is_suspect:
        return Refusal(
            "same_panel",
            f"This looks like {seen.previous.serial}, still in the fixture. Take it out, seat "
            f"{case.serial} and scan again.",
            needs_reseating=True,
        )
    return None


def _holds_another_serials_burn(case: Case, seen: Seen) -> Refusal | None:
    if _is_own(case, seen) or _may_arrive_so(case, seen) or seen.is_like_new:
        return None
    for record in filter(None, [seen.previous, *seen.unfinished]):
        if any(burn.is_in(seen.memory) for burn in burns_in([record])):
            return Refusal(
                "same_panel",
                f"This panel holds what was burned as {record.serial}. Check its label. If it was "
                f"scanned as {record.serial} by mistake, it has to keep that serial.",
            )
    return None


def _arrived_with_the_curve(case: Case, seen: Seen) -> Refusal | None:
    recipe = case.recipe
    if case.burns or recipe.preprogrammed or not any(recipe.banks.values()):
        return None
    if _holds_recipe(case, seen):
        return Refusal(
            "same_panel",
            "This panel holds the curve already, so it was burned under another serial. "
            + _IF_PROGRAMMED,
        )
    return None


def _passed_as_another_serial(case: Case, seen: Seen) -> Refusal | None:
    may_be_new = case.recipe.preprogrammed and not case.burns
    if seen.passed_as and not (may_be_new or _is_own(case, seen) or _may_arrive_so(case, seen)):
        return Refusal(
            "same_panel",
            f"This panel holds what {seen.passed_as} passed with, so it was burned under another "
            f"serial. To burn it again, scan that serial with --rework. {_IF_PROGRAMMED}",
        )
    return None


def _is_not_the_serials_panel(case: Case, seen: Seen) -> Refusal | None:
    """A panel that lost power inside a store, or whose word has faded, is still its serial's."""
    if not case.burns or _is_own(case, seen):
        return None
    has_a_trace = any(burn.left_a_trace_in(seen.memory) for burn in case.burns)
    should_have_one = any(burn.changed_memory or burn.passed for burn in case.burns)
    # A rework may follow a burn at a bench, but nothing makes a panel new again.
    may_be_rewritten = case.is_rework and not case.burns[0].found_it_like(seen.memory)
    if should_have_one and not (has_a_trace or may_be_rewritten):
        return Refusal(
            "other_panel",
            f"This panel holds nothing of what was burned as {case.serial}. Check its label. If "
            "that is right, another panel has had this serial, and this one needs a new label.",
        )
    if case.recipe.needs_measuring and not case.is_rework:
        return Refusal(
            "rework",
            f"This panel is not as the burn of {case.serial} left it. Check its label. If that is "
            "right, start the station with --rework, which measures the panel again.",
        )
    return None


# The first that gives a refusal decides.
_SERIAL_RULES: tuple[Callable[[Case], Refusal | None], ...] = (
    _is_being_burned,
    _has_passed,
    _is_in_rework,
    _was_begun_by_another_recipe,
)
_PANEL_RULES: tuple[Callable[[Case, Seen], Refusal | None], ...] = (
    _has_not_left_the_fixture,
    _holds_another_serials_burn,
    _arrived_with_the_curve,
    _passed_as_another_serial,
    _is_not_the_serials_panel,
)


def _burn_to_finish(case: Case, seen: Seen) -> Burn | None:
    """A panel that holds no word of its burn could be any panel, so it is measured again."""
    burn = _burn_held(case, seen)
    if not (burn and burn.is_of(case.recipe)):
        return None
    if chip_named(case.recipe.chip).ONE_TIME:  # it can take no other codes, even in a rework
        return burn
    was_judged = burn.passed or burn.last.cause == "light"
    return None if case.is_rework and was_judged else burn


def _burn_held(case: Case, seen: Seen) -> Burn | None:
    """The last burn; or an unfinished one before it, if another panel got this serial meanwhile."""
    burns = [burn for burn in case.burns if burn is case.last_burn or not burn.passed]
    return next((burn for burn in reversed(burns) if burn.is_in(seen.memory)), None)


def _is_own(case: Case, seen: Seen) -> bool:
    """Whether the panel is just as a burn under this serial can have left it."""
    if _burn_held(case, seen):
        return True
    if not (case.last_burn and case.last_burn.changed_nothing_in(seen.memory)):
        return False
    # Any panel can match a burn that changed nothing. An earlier one, in another bank, says more.
    changed = [burn for burn in case.burns if burn.changed_memory]
    return not changed or changed[-1].left_a_trace_in(seen.memory)


def _holds_recipe(case: Case, seen: Seen) -> bool:
    return all(case.recipe.is_in(bank, seen.memory[bank or 0]) for bank in case.recipe.banks)


def _may_arrive_so(case: Case, seen: Seen) -> bool:
    return case.recipe.preprogrammed and _holds_recipe(case, seen)


def _recipe_of(burn: Burn) -> str:
    return f"recipe {burn.last.recipe} ({burn.last.recipe_hash[:12]})"
