"""What is done to one panel, in order. A step ends the attempt by raising."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from gammacore.errors import BusError, DongleError, NoChipError

from ..dongle.notices import supply_warnings
from ..errors import LinkError
from ..formats.names import chip_named
from ..recipes.program import (
    burn_recipe,
    check_banks,
    select_afresh,
    verify_recipe,
    worst_supply,
)
from ..recipes.recipe import Recipe
from ..recipes.volts import rails_mismatch
from ..records.record import BankCodes, Record
from ..records.serials import as_printed
from .attempt import Attempt, StopError
from .optical import calibrate_taps, check_light_from_memory, refuse_changed_panel, trim_vcom
from .seating import continues, is_marked, stale_reason

_MID_SCALE = 512


def admit_serial(attempt: Attempt) -> None:
    scanned, record, pattern = attempt.scanned, attempt.record, attempt.recipe.serial_pattern
    serial = as_printed(scanned)
    if not serial or serial != record.serial or serial != serial.strip() or "\ufffd" in serial:
        raise StopError("refused", "serial", "That is not a serial number. Scan it again.")
    if pattern and not any(re.fullmatch(pattern, each, re.ASCII) for each in (serial, scanned)):
        raise StopError("refused", "serial", f"The serial does not match {pattern}. Scan it again.")
    attempt.records.check_present()
    attempt.records.mark_interrupted()
    attempt.history = [
        each for each in attempt.records.of_serial(serial) if each.simulated == record.simulated
    ]
    for each in attempt.history:
        if each.outcome == "open":
            raise StopError(
                "refused", "duplicate", f"This serial is being burned on {each.dongle}."
            )
        # One that passed since the rework began has been scanned twice.
        if each.outcome == "pass" and not (attempt.rework and each.started < attempt.rework.since):
            raise StopError(
                "refused", "duplicate", f"This serial already passed, at {each.finished}."
            )
    if attempt.rework and any(each.outcome == "pass" for each in attempt.history):
        record.rework = attempt.rework.reason


def ask_gate(attempt: Attempt) -> None:
    if attempt.gate and (refusal := attempt.gate(attempt.record)) is not None:
        raise StopError("refused", "gate", f"The gate refused this panel: {refusal}")


def sense_rails(attempt: Attempt) -> None:
    sense = attempt.dongle.sense()
    attempt.record.vs, attempt.record.vsd = sense.vs, sense.vsd


def select_chip(attempt: Attempt) -> None:
    """By name and afresh, so that no option or staged code is left from before."""
    dongle = attempt.dongle
    try:
        chip = select_afresh(dongle, attempt.recipe.chip, attempt.recipe.options)
    except BusError as error:
        lines = dongle.sense()
        if lines.scl or lines.sda:
            raise
        raise NoChipError("No panel: it may be unpowered, or not seated.") from error
    if chip.banks > 1 and "bksel" in dongle.info().wired and dongle.bank():
        dongle.bank(0)


def read_memory(attempt: Attempt) -> None:
    attempt.record.codes_before = _stored(attempt)


def refuse_stale_panel(attempt: Attempt) -> None:
    record, recipe = attempt.record, attempt.recipe
    marked = is_marked(attempt.dongle, recipe, record.codes_before or {})
    if reason := stale_reason(attempt.records, record, recipe, marked, attempt.history):
        raise StopError("refused", "same_panel", reason)


def check_rails(attempt: Attempt) -> None:
    for mismatch in rails_mismatch(attempt.recipe.rails, attempt.record.vs):
        raise StopError("fail", "supply", f"{mismatch} Nothing was written.")


def resume_earlier_burn(attempt: Attempt) -> None:
    record, recipe = attempt.record, attempt.recipe
    # One-time memory can take no second calibration, so a rework measures the one that it holds.
    for_good = recipe.gamma and chip_named(recipe.chip).ONE_TIME
    for each in attempt.history:
        same = each.may_have_written and (
            each.recipe_hash == record.recipe_hash or _is_calibration_of(recipe, each)
        )
        # Otherwise a rework begins anew, with every check.
        if not for_good and (each.outcome == "pass" or (attempt.rework and each.cause == "light")):
            attempt.resumed = []
        elif same and continues(each, record.codes_before or {}):
            attempt.resumed.append(each)
    if attempt.resumed and "blank" in chip_named(recipe.chip).OPTIONS:
        at_first = (attempt.resumed[0].codes_before or {}).values()
        if {code for codes in at_first for code in codes.values()} == {_MID_SCALE}:
            attempt.recipe = replace(recipe, options=recipe.options | {"blank": "512"})


def check_burn(attempt: Attempt) -> None:
    """Every check of the dongle's, and the recipe's reserve of writes."""
    reserve = attempt.recipe.reserve
    checks = check_banks(attempt.dongle, attempt.recipe).values()
    attempt.record.supply = worst_supply(checks)
    counted = [(check.left, check.write) for check in checks if check.left is not None]
    attempt.record.writes_left = min((left for left, _ in counted), default=None)
    for left, write in counted:
        if write and left <= reserve and not attempt.resumed:
            raise StopError(
                "fail",
                "reserve",
                f"The chip has {left} writes left, and the recipe keeps {reserve} in reserve. "
                "Nothing was written.",
            )


def record_intent(attempt: Attempt) -> None:
    intended = {_key(bank): codes for bank, codes in attempt.recipe.banks.items()}
    with attempt.records.transaction():
        admit_serial(attempt)  # another fixture may have taken it meanwhile
        attempt.records.save(replace(attempt.record, codes_intended=intended))
    attempt.record.codes_intended = intended


def burn(attempt: Attempt) -> None:
    record = attempt.record
    attempt.progress("burning", None)
    try:
        burned = burn_recipe(attempt.dongle, attempt.recipe)
    except DongleError as error:
        record.written = error.written
        with suppress(DongleError, LinkError):
            record.codes_after = _stored(attempt)
        raise
    record.written, record.writes_left = burned.written, burned.left
    record.supply = burned.supply
    record.reason = " ".join(supply_warnings(burned.supply))


def verify(attempt: Attempt) -> None:
    verify_recipe(attempt.dongle, attempt.recipe)


def note_result(attempt: Attempt) -> None:
    record, recipe = attempt.record, attempt.recipe
    if chip_named(recipe.chip).LOCKABLE:  # `verify` has just read a lock that was asked for
        record.locked = recipe.lock or attempt.dongle.status().locked
    after = record.codes_after = _stored(attempt)
    if record.vcom is None:
        vcoms = (code for codes in after.values() for name, code in codes.items() if "vcom" in name)
        record.vcom = next(vcoms, None)
        given = any("vcom" in name for codes in recipe.banks.values() for name in codes)
        record.vcom_method = None if record.vcom is None else "recipe" if given else "untouched"


STEPS: tuple[Callable[[Attempt], None], ...] = (
    admit_serial,
    ask_gate,
    sense_rails,
    select_chip,
    read_memory,
    refuse_stale_panel,
    check_rails,
    resume_earlier_burn,
    trim_vcom,
    calibrate_taps,
    refuse_changed_panel,
    check_burn,
    record_intent,  # nothing is stored before this
    burn,
    verify,
    note_result,
    check_light_from_memory,
)


def _is_calibration_of(recipe: Recipe, earlier: Record) -> bool:
    """As when the recipe has since been edited, but not its curve."""
    if not (recipe.gamma and earlier.light and earlier.chip == recipe.chip):
        return False
    ((bank, start),), trim = recipe.banks.items(), recipe.trim
    codes = (earlier.codes_intended or {}).get(_key(bank), {})
    trimmed = not trim or trim.low <= codes.get(trim.channel, -1) <= trim.high
    return trimmed and start.keys() <= codes.keys() and recipe.is_in(bank, codes)


def _key(bank: int | None) -> str:
    return "shown" if bank is None else str(bank)


def _stored(attempt: Attempt) -> BankCodes:
    return {_key(bank): attempt.dongle.stored(bank=bank) for bank in attempt.recipe.banks}
