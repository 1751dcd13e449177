"""What is done to one panel, in order. A step stops the job by raising."""

from collections.abc import Callable

from gammacore.errors import SupplyError, VerifyError

from ..dongle import Dongle
from ..dongle.notices import firmware_warnings, supply_warnings
from ..errors import InputError, LightError, PanelChangedError
from ..optics.calibration.after_burn import check_light
from ..optics.calibration.taps import calibrate_taps
from ..optics.vcom.trim import Vcom, check_flicker, recheck_flicker
from ..recipes.on_panel import select
from ..recipes.recipe import Recipe
from .failure import clear_up
from .identity.hold import Hold
from .job import Found, Goal, Job, OwnCodes
from .plan import make_plan, refuse_uncalibrated, wrong_supply

Step = Callable[[Job, Found], None]


def refuse_unmeasured(job: Job, found: Found) -> None:
    """Codes that each panel needs for itself cannot come from the recipe."""
    recipe = job.recipe
    if job.is_measured_later:
        return
    if recipe.trim and not job.trimmer:
        raise InputError(
            f"{recipe.name} trims VCOM, so each panel needs its own VCOM code. Give flicker= or "
            "trimmer= to program_panel, or fix the VCOM with Recipe.with_vcom."
        )
    if job.goal is not Goal.MEASURE and not job.optics:
        refuse_uncalibrated(recipe)


def take_hold(job: Job, found: Found) -> None:
    dongle, recipe = job.dongle, job.recipe
    job.front_end.begins("checking", found)
    select(dongle, recipe.chip, recipe.chip_options)
    if job.goal is not Goal.DRY_RUN:  # which must not latch what the user has staged
        found.hold = job.hold or new_hold(dongle, recipe)
        trimmed = recipe.trim.channel if recipe.trim else None
        found.hold.show(_starting_curve(dongle, recipe), not_witness=trimmed)


def check(job: Job, found: Found) -> None:
    """Refuse now what could not be burned later."""
    found.warn(firmware_warnings(job.dongle) + job.recipe.warnings())
    if about_supply := wrong_supply(job.dongle, job.recipe):
        if job.front_end.stops_on_wrong_supply:
            raise SupplyError(about_supply)
        found.warn([about_supply])
    if job.goal is not Goal.MEASURE:
        _plan(job, found)


def trim(job: Job, found: Found) -> None:
    recipe = found.recipe
    if not (recipe.trim and job.trimmer):
        return
    job.front_end.begins("trimming", found)
    with found.held.lending(recipe.trim.channel):
        given = job.trimmer(job.dongle, recipe.trim)
    vcom = given if isinstance(given, Vcom) else Vcom(given, "trimmer")
    check_flicker(vcom, recipe.flicker)
    found.recipe = recipe.with_vcom(vcom.code)
    found.held.show({recipe.trim.channel: vcom.code})
    found.vcom = vcom
    if vcom.notes:
        found.warn(vcom.notes.warnings)


def calibrate(job: Job, found: Found) -> None:
    recipe = found.recipe
    if not (recipe.gamma and job.optics):
        return
    job.front_end.begins("measuring", found)
    taps = calibrate_taps(recipe, job.optics, found.held.show)
    if found.vcom and recipe.taps.moves_a_centre(taps.codes):
        found.vcom = recheck_flicker(found.vcom, job.recipe.flicker, job.optics)
    found.warn(job.optics.warnings())
    found.held.check_outputs()  # before anyone is shown the readings
    found.recipe, found.taps = recipe.with_taps(taps.codes), taps


def confirm(job: Job, found: Found) -> None:
    """Ask the last question. Then make sure that the panel is still the one that was checked."""
    if found.vcom or found.taps:
        job.front_end.measured(found)
    if job.goal is Goal.BURN:
        if found.planned.recipe is not found.recipe:
            _plan(job, found)
        job.front_end.approve(found.planned)
    found.held.confirm()


def burn(job: Job, found: Found) -> None:
    job.front_end.begins("burning", found)
    for each in found.planned.banks:
        if each.check.write:
            found.store_sent = True
            burned = found.burns[each.bank] = job.dongle.burn(each.codes, bank=each.bank)
            found.warn(supply_warnings(burned.supply))
            if burned.written != each.check.write:
                raise PanelChangedError.during_burn()
    if found.planned.lock:
        found.store_sent = True
        job.dongle.lock()


def verify(job: Job, found: Found) -> None:
    """Read from memory whatever the dongle's last store has not just read from there."""
    dongle, plan = job.dongle, found.planned
    burned = [each for each in plan.banks if each.check.write]
    last_store = burned[-1] if burned and not plan.lock else None
    for each in plan.banks:
        if each is not last_store:
            dongle.verify(each.codes, bank=each.bank)
    if plan.recipe.lock and not plan.lock and not dongle.status().locked:
        raise VerifyError("The curve is right, but the chip is not locked as the recipe asks.")
    # Reading a bank has loaded its registers, which ends a mark there.
    if not any(found.held.is_working_in(each.bank) for each in plan.banks):
        found.held.remove_mark()
    found.verified = True
    job.front_end.verified(found)


def look_again(job: Job, found: Found) -> None:
    """Read the light that the panel's own memory gives."""
    own = OwnCodes(job.recipe.gamma, found.taps.after) if found.taps else job.own_codes
    if not (own and own.target and job.optics):
        return
    job.front_end.begins("measuring", found)
    (bank,) = found.recipe.banks
    try:
        found.light = check_light(job.dongle, bank, own.target, job.optics, own.ramp)
    except LightError as error:
        _refuse_another_panels_light(job.dongle, found.recipe)
        raise LightError(error.cause, f"The curve was burned. {error}") from error
    _refuse_another_panels_light(job.dongle, found.recipe)
    found.warn(job.optics.warnings())


STEPS: tuple[Step, ...] = (
    refuse_unmeasured,
    take_hold,
    check,
    trim,
    calibrate,
    confirm,  # nothing is stored before this has passed
    burn,
    verify,
    look_again,
)
_LAST_STEP = {Goal.DRY_RUN: check, Goal.MEASURE: confirm, Goal.BURN: look_again}


def run(job: Job) -> Found:
    """After a failure that stored nothing, the outputs are as they were before the job."""
    found = Found(job.recipe, job.hold)
    try:
        _take_steps(job, found)
    except BaseException as error:
        job.front_end.ended(found, error)
        raise
    job.front_end.ended(found, None)
    return found


def _take_steps(job: Job, found: Found) -> None:
    try:
        for step in STEPS[: STEPS.index(_LAST_STEP[job.goal]) + 1]:
            step(job, found)
    except BaseException as error:  # Ctrl-C too
        clear_up(job, found, error)
        raise


def new_hold(dongle: Dongle, recipe: Recipe) -> Hold:
    """It works in the bank that is shown, unless the job has nothing to do with that bank."""
    shown_is_used = recipe.needs_measuring or recipe.banks.keys() & {None, dongle.present_bank()}
    return Hold(dongle, recipe.banks, None if shown_is_used else next(iter(recipe.banks)))


def _starting_curve(dongle: Dongle, recipe: Recipe) -> dict[str, int]:
    """What must be on the outputs while the light is read."""
    if not recipe.needs_measuring:
        return {}
    return recipe.banks.get(dongle.present_bank()) or next(iter(recipe.banks.values()))


def _refuse_another_panels_light(dongle: Dongle, recipe: Recipe) -> None:
    ((bank, codes),) = recipe.banks.items()
    if not codes.items() <= dongle.stored(bank=bank).items():
        raise PanelChangedError("The curve was burned, but the panel was then changed.")


def _plan(job: Job, found: Found) -> None:
    memory = found.hold.memory if found.hold else lambda bank: job.dongle.stored(bank=bank)
    found.plan = make_plan(job.dongle, found.recipe, memory, found.warnings)
    found.warn(list(found.plan.warnings))
