"""The line's five promises, judged by what is really in the panels.

Each excuse here is a limit that the safety page states.
"""

import json
import os
from typing import NamedTuple
from unittest import mock

from ..light import true_errors

# LINE_SEARCH_ONLY=NAME looks for one fault alone, so that it is not hidden behind the others.
ONLY = os.environ.get("LINE_SEARCH_ONLY")


def require(holds, promise, fault, *facts):
    assert holds or ONLY not in (None, fault), f"promise {promise}, {fault}: {facts}"


class Before(NamedTuple):
    """One attempt's start: the unit that was seated, and every unit's memory."""

    unit: object
    memories: dict
    serials: dict  # that each unit had been burned as
    is_rescan: bool  # of the panel and the serial of this fixture's last attempt


def judge_attempt(world, place, before, record):
    """Also brings the truth about each unit up to date."""
    for unit in world.units:
        if record.rework and record.codes_intended and record.serial in unit.burned_as:
            unit.may_change = True  # an engineer has given its serial other codes
        if unit.memory() != before.memories[unit]:
            _judge_stores(world, unit, before, record)
    if record.outcome == "pass":
        _judge_pass(world, place, before, record)
    elif before.unit and is_under_own_label(world, before.unit, record.serial):
        _judge_screen(before, record)


def is_under_own_label(world, unit, serial):
    """No slip has given this panel's label to another, or another's to it."""
    others = [each for each in world.units if each is not unit]
    taken = any(serial in each.burned_as for each in others)
    return serial == unit.label and unit.burned_as <= {serial} and not taken


def _judge_stores(world, unit, before, record):
    require(record.codes_intended, 2, "stored with no intent", record)
    begun = None if world.rework or unit.may_change else unit.begun
    if begun and begun.serial == record.serial:
        if begun.recipe != record.recipe:
            fault = "finished by another recipe"
        elif begun.recipe_hash != record.recipe_hash:
            fault = "measured again after an edit"
        else:
            fault = "measured again"
        require(begun.codes_intended == record.codes_intended, 2, fault, begun, record)
    elif begun:
        recipe, memory = world.recipe, before.memories[unit]
        holds_curve = all(recipe.is_in(bank, memory[bank or 0]) for bank in recipe.banks)
        could_arrive_so = (recipe.preprogrammed and holds_curve) or memory == world.as_delivered
        is_excused = could_arrive_so or _has_a_double(world, unit, before, record.serial)
        require(is_excused, 2, "finished under another label", begun, record)
    unit.begun, unit.may_change = record, False
    unit.burned_as.add(record.serial)


def _judge_pass(world, place, before, record):
    recipe = world.recipe
    holders = [unit for unit in place.touched if _holds(unit, recipe, record)]
    require(holders, 1, "does not hold the recipe", record)
    unit = next((each for each in holders if each.begun is record), holders[-1])
    if not _has_a_double(world, unit, before, record.serial):
        require(_suits(unit, recipe, record), 1, "another panel's codes", record)
        owners = [each for each in world.units if each.passed and each is not unit]
        twice = any(each.passed.serial == record.serial for each in owners)
        is_own = record.serial in before.serials[unit]
        require(not twice or is_own, 1, "one label passed on two panels", record)
    unit.begun, unit.passed = None, record
    unit.burned_as.add(record.serial)
    place.earner = unit


def _has_a_double(world, unit, before, serial):
    """Whether, for all that anyone has seen, the real `serial` could hold what this one holds."""
    memory = before.memories[unit]
    for other in world.units:
        if other is not unit and serial in other.burned_as:
            last = other.begun or other.passed
            unseen = [] if last.codes_after else [last.codes_before]
            possible = [last.codes_intended, *unseen]
            if all(
                code == held[channel]
                or any(code == _codes_for(each, bank).get(channel) for each in possible)
                for bank, held in enumerate(before.memories[other])
                for channel, code in memory[bank].items()
            ):
                return True
    return False


def _codes_for(banks, bank):
    return banks.get(str(bank)) or (banks.get("shown", {}) if bank == 0 else {})


def _holds(unit, recipe, record):
    for bank in recipe.banks:
        held = unit.panel.stored(bank or 0)
        own = _codes_for(record.codes_intended, bank or 0)
        if not (recipe.fixed(bank).items() <= held.items() and own.items() <= held.items()):
            return False
    return not recipe.lock or unit.panel.chip.locked


def _suits(unit, recipe, record):
    panel = unit.panel
    if recipe.trim and abs(panel.stored()[recipe.trim.channel] - panel.best_vcom) > 1:
        return False
    if recipe.gamma:
        with (  # as after a power-up
            mock.patch.object(panel.chip, "dacs", panel.chip.stored(0)),
            mock.patch.object(panel, "powered", new=True),
        ):
            errors = true_errors(panel, recipe.gamma.greys).values()
        return max(map(abs, errors)) <= recipe.gamma.tolerance + 0.1
    return True


def _judge_screen(before, record):
    """An operator can only do what the screen says if it is true."""
    unit = before.unit
    if record.cause == "duplicate":
        require(unit.passed and not unit.begun, 3, "called passed, and is not", record)
    if before.is_rescan:
        require(record.cause != "same_panel", 3, "called the previous panel", record)


def judge_green(world, place):
    greens = world.greens(place)
    if greens and place.unit not in (None, place.earner):
        could_know = place.was_seen_empty or place.unit.panel.outputs != place.earned_outputs
        require(not could_know, 4, "green over another panel", greens)
    if place.verdict_stands:
        require(len(greens) == 3, 4, "a verdict went too soon", greens)


def judge_events(world):
    """Just after a start."""
    sent = [json.loads(line) for line in world.events.read_text().splitlines()]
    changes = world.records.changed_since(0, 10_000)
    finished = [(record.uid, record.outcome) for _, record in changes if record.outcome != "open"]
    first_times = list(dict.fromkeys((each["uid"], each["outcome"]) for each in sent))
    require(first_times == finished, 5, "an event is missing", first_times, finished)
