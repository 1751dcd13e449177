"""What the line does before and after the procedure. A step ends the attempt by raising."""

from collections.abc import Callable
from contextlib import suppress

from gammacore.errors import BusError, DongleError, NoChipError

from ..channels import chip_named
from ..dongle.api import present_bank
from ..dongle.notices import supply_warnings
from ..errors import LinkError, PanelChangedError
from ..optics.vcom.trim import FlickerError
from ..procedure.hold import Hold
from ..procedure.job import Job
from ..procedure.steps import look_again, run
from ..recipes.on_panel import finishing_recipe, select_afresh
from ..recipes.recipe import Recipe
from ..records.record import BankCodes, bank_key
from .admission import admit, ask_gate
from .attempt import Attempt
from .burns import Burn
from .front_end import LineFrontEnd
from .optical import note_light
from .seating import banks_to_read, look_up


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


def read_panel(attempt: Attempt) -> None:
    assert attempt.case
    banks = banks_to_read(attempt.dongle, attempt.case)
    hold = attempt.hold = Hold(attempt.dongle, banks, working=None)
    attempt.record.codes_before = {bank_key(n): hold.memory(n) for n in attempt.recipe.banks}
    attempt.seen = look_up(attempt, hold)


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
    admit,  # the serial
    ask_gate,
    sense_rails,
    select_chip,
    read_panel,
    admit,  # and now the panel
    program,
)


def _job(attempt: Attempt) -> Job:
    recipe = attempt.recipe
    optics = attempt.optics_on(attempt.dongle) if recipe.gamma and attempt.optics_on else None
    return Job(
        dongle=attempt.dongle,
        recipe=_with_codes_of(attempt.finishing, attempt) if attempt.finishing else recipe,
        front_end=LineFrontEnd(attempt),
        trimmer=attempt.trimmer,
        optics=optics,
        hold=attempt.hold,
        light_target=recipe.gamma,
    )


def _with_codes_of(burn: Burn, attempt: Attempt) -> Recipe:
    record, recipe = attempt.record, finishing_recipe(attempt.recipe, burn.before.values())
    if recipe.trim and (trim := burn.trim) and trim.vcom is not None:
        record.vcom, record.flicker = trim.vcom, trim.flicker
        record.vcom_method = trim.vcom_method or "trimmer"
        recipe = recipe.with_vcom(trim.vcom)
    if recipe.gamma:
        (codes,) = burn.codes.values()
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


def _stored(attempt: Attempt) -> BankCodes:
    return {bank_key(bank): attempt.dongle.stored(bank=bank) for bank in attempt.recipe.banks}
