"""What the line does before and after the procedure. A step ends the attempt by raising."""

from collections.abc import Callable
from contextlib import suppress

from gammacore.errors import BusError, DongleError, NoChipError

from ..dongle.api import present_bank
from ..dongle.notices import supply_warnings
from ..errors import LinkError, PanelChangedError
from ..formats.names import chip_named
from ..optics.trim import FlickerError
from ..procedure.job import Job
from ..procedure.steps import look_again, new_hold, run
from ..recipes.on_panel import finishing_recipe, select_afresh
from ..recipes.recipe import Recipe
from ..records.record import BankCodes, Record, bank_key
from .admission import admit_serial, ask_gate
from .attempt import Attempt, StopError
from .front_end import LineFrontEnd
from .optical import note_light
from .seating import continues, is_marked, stale_reason


def sense_rails(attempt: Attempt) -> None:
    sense = attempt.dongle.sense()
    attempt.record.vs, attempt.record.vsd = sense.vs, sense.vsd


def select_chip(attempt: Attempt) -> None:
    """By name and afresh, so that no option or staged code is left from before."""
    dongle = attempt.dongle
    try:
        select_afresh(dongle, attempt.recipe.chip, attempt.recipe.chip_options)
    except BusError as error:
        lines = dongle.sense()
        if lines.scl or lines.sda:
            raise
        raise NoChipError("No panel: it may be unpowered, or not seated.") from error
    if present_bank(dongle) != 0:
        dongle.bank(0)


def read_memory(attempt: Attempt) -> None:
    hold = attempt.hold = new_hold(attempt.dongle, attempt.recipe)
    attempt.record.codes_before = {bank_key(n): hold.memory(n) for n in attempt.recipe.banks}


def refuse_stale_panel(attempt: Attempt) -> None:
    record, recipe = attempt.record, attempt.recipe
    assert attempt.hold
    marked = is_marked(attempt.dongle, recipe, attempt.hold)
    if reason := stale_reason(attempt.records, record, recipe, marked, attempt.history):
        raise StopError("refused", "same_panel", reason)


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


def program(attempt: Attempt) -> None:
    record, job = attempt.record, _job(attempt)
    try:
        run(job, pause_before=look_again)
        _note_burn(attempt, job)
        run(job)
    except FlickerError as error:
        record.vcom, record.flicker = error.found.code, error.found.flicker
        raise
    except DongleError as error:
        if job.store_sent and not job.verified:
            record.written = error.written
            with suppress(DongleError, LinkError):
                record.codes_after = _stored(attempt)
        raise
    finally:
        note_light(record, job)
        if not (job.store_sent or job.verified):  # so the intent came to nothing
            record.codes_intended = None


STEPS: tuple[Callable[[Attempt], None], ...] = (
    admit_serial,
    ask_gate,
    sense_rails,
    select_chip,
    read_memory,
    refuse_stale_panel,
    resume_earlier_burn,
    program,
)


def _job(attempt: Attempt) -> Job:
    recipe = attempt.recipe
    optics = attempt.optics_on(attempt.dongle) if recipe.gamma and attempt.optics_on else None
    return Job(
        dongle=attempt.dongle,
        recipe=_resumed_recipe(attempt) if attempt.resumed else recipe,
        front_end=LineFrontEnd(attempt),
        trimmer=attempt.trimmer,
        optics=optics,
        hold=attempt.hold,
        light_target=recipe.gamma,
    )


def _resumed_recipe(attempt: Attempt) -> Recipe:
    """With what was found before. A new trim or calibration could differ from what is stored."""
    record, first, last = attempt.record, attempt.resumed[0], attempt.resumed[-1]
    recipe = finishing_recipe(attempt.recipe, (first.codes_before or {}).values())
    if recipe.trim and last.vcom is not None:
        stored = {codes[recipe.trim.channel] for codes in (record.codes_before or {}).values()}
        if last.vcom in stored or recipe.gamma:  # calibrated taps are right for no other VCOM
            record.vcom, record.flicker = last.vcom, last.flicker
            record.vcom_method = last.vcom_method or "trimmer"
            recipe = recipe.with_vcom(last.vcom)
    if recipe.gamma:
        (codes,) = (last.codes_intended or {}).values()
        recipe = recipe.with_taps(codes)
    return recipe


def _note_burn(attempt: Attempt, job: Job) -> None:
    record, recipe, burned = attempt.record, job.recipe, job.burned()
    record.written, record.writes_left, record.supply = burned.written, burned.left, burned.supply
    record.reason = " ".join(supply_warnings(burned.supply))
    if chip_named(recipe.chip).LOCKABLE:  # the procedure has read a lock that was asked for
        record.locked = recipe.lock or attempt.dongle.status().locked
    after = _stored(attempt)
    if not all(codes.items() <= after[bank_key(n)].items() for n, codes in recipe.banks.items()):
        raise PanelChangedError.during_burn()
    record.codes_after = after
    vcoms = [code for codes in after.values() for name, code in codes.items() if "vcom" in name]
    if record.vcom is None and vcoms:
        given = any("vcom" in name for codes in recipe.banks.values() for name in codes)
        record.vcom, record.vcom_method = vcoms[0], "recipe" if given else "untouched"


def _is_calibration_of(recipe: Recipe, earlier: Record) -> bool:
    """As when the recipe has since been edited, but not its curve."""
    if not (recipe.gamma and "readings" in (earlier.light or {}) and earlier.chip == recipe.chip):
        return False
    ((bank, start),), trim = recipe.banks.items(), recipe.trim
    codes = (earlier.codes_intended or {}).get(bank_key(bank), {})
    trimmed = not trim or trim.low <= codes.get(trim.channel, -1) <= trim.high
    return trimmed and start.keys() <= codes.keys() and recipe.is_in(bank, codes)


def _stored(attempt: Attempt) -> BankCodes:
    return {bank_key(bank): attempt.dongle.stored(bank=bank) for bank in attempt.recipe.banks}
