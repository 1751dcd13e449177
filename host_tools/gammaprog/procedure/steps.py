"""What is done to one panel, in order. A step stops the job by raising."""

from collections.abc import Callable

from gammacore.errors import SupplyError, VerifyError

from ..dongle import Dongle
from ..dongle.api import present_bank
from ..dongle.notices import supply_warnings
from ..errors import InputError, LightError, PanelChangedError
from ..optics.calibration.after_burn import check_light
from ..optics.calibration.taps import calibrate_taps
from ..optics.vcom.trim import Vcom, check_flicker, recheck_flicker
from ..recipes.on_panel import select
from ..recipes.recipe import Recipe
from .failure import clear_up
from .hold import Hold
from .job import Job
from .plan import first_warnings, make_plan, wrong_supply

Step = Callable[[Job], None]


def check(job: Job) -> None:
    """Take hold of the panel, and refuse now what could not be burned later."""
    dongle, recipe = job.dongle, job.recipe
    if recipe.trim and not job.trimmer:
        raise InputError(
            f"{recipe.name} trims VCOM, so each panel needs its own VCOM code. Give it with "
            "Recipe.with_vcom."
        )
    if job.storing and not job.optics:
        refuse_uncalibrated(recipe)
    job.front_end.begins("checking", job)
    select(dongle, recipe.chip, recipe.chip_options)
    job.hold = job.hold or new_hold(dongle, recipe)
    trimmed = recipe.trim.channel if recipe.trim else None
    job.hold.show(_starting_curve(dongle, recipe), not_witness=trimmed)
    about_supply = wrong_supply(dongle, recipe)
    if about_supply and job.front_end.stops_on_wrong_supply:
        raise SupplyError(about_supply)
    job.warn(first_warnings(dongle, recipe, about_supply))
    _plan(job)


def trim(job: Job) -> None:
    recipe = job.recipe
    if not (recipe.trim and job.trimmer):
        return
    job.front_end.begins("trimming", job)
    with job.held.lending(recipe.trim.channel):
        given = job.trimmer(job.dongle, recipe.trim)
    found = given if isinstance(given, Vcom) else Vcom(given, "trimmer")
    check_flicker(found, recipe.flicker)
    job.recipe = recipe.with_vcom(found.code)
    job.held.show({recipe.trim.channel: found.code})
    job.vcom, job.flicker_limits, job.has_own_codes = found, recipe.flicker, True
    if found.notes:
        job.warn(found.notes.warnings)


def calibrate(job: Job) -> None:
    recipe = job.recipe
    if not (recipe.gamma and job.optics):
        return
    job.front_end.begins("measuring", job)
    tuned = calibrate_taps(recipe, job.optics, job.held.show)
    if job.vcom and recipe.taps.moves_a_centre(tuned.codes):
        job.vcom = recheck_flicker(job.vcom, job.flicker_limits, job.optics)
    job.warn(job.optics.warnings())
    job.held.check_outputs()  # before anyone is shown the readings
    job.recipe = recipe.with_taps(tuned.codes)
    job.tuned, job.light_target, job.has_own_codes = tuned, recipe.gamma, True


def confirm(job: Job) -> None:
    """Ask the last question. Then make sure that the panel is still the one that was checked."""
    if job.vcom or job.tuned:
        job.front_end.measured(job)
    if job.storing:
        if job.planned.recipe is not job.recipe:
            _plan(job)
        job.front_end.approve(job.planned)
    job.held.confirm()


def burn(job: Job) -> None:
    job.front_end.begins("burning", job)
    for each in job.planned.banks:
        if each.check.write:
            job.store_sent = True
            burned = job.burns[each.bank] = job.dongle.burn(each.codes, bank=each.bank)
            job.warn(supply_warnings(burned.supply))
            if burned.written != each.check.write:
                raise PanelChangedError.during_burn()
    if job.planned.lock:
        job.store_sent = True
        job.dongle.lock()


def verify(job: Job) -> None:
    """Read from memory whatever the dongle's last store has not just read from there."""
    dongle, plan = job.dongle, job.planned
    burned = [each for each in plan.banks if each.check.write]
    last_store = burned[-1] if burned and not plan.lock else None
    for each in plan.banks:
        if each is not last_store:
            dongle.verify(each.codes, bank=each.bank)
    if plan.recipe.lock and not plan.lock and not dongle.status().locked:
        raise VerifyError("The curve is right, but the chip is not locked as the recipe asks.")
    # Reading a bank has loaded its registers, which ends a mark there.
    if not any(job.held.is_working_in(each.bank) for each in plan.banks):
        job.held.remove_mark()
    job.verified = True


def look_again(job: Job) -> None:
    """Read the light that the panel's own memory gives."""
    if not (job.light_target and job.optics):
        return
    job.front_end.begins("measuring", job)
    (bank,) = job.recipe.banks
    earlier = job.tuned.after if job.tuned else None
    try:
        job.light = check_light(job.dongle, bank, job.light_target, job.optics, earlier)
    except LightError as error:
        _refuse_another_panels_light(job)
        raise LightError(error.cause, f"The curve was burned. {error}") from error
    _refuse_another_panels_light(job)
    job.warn(job.optics.warnings())


STEPS: tuple[Step, ...] = (
    check,
    trim,
    calibrate,
    confirm,  # nothing is stored before this has passed
    burn,
    verify,
    look_again,
)


def run(job: Job, *, pause_before: Step | None = None) -> None:
    """Take `job` through the steps that it has not yet had.

    After a failure that stored nothing, the outputs are as they were before the job.
    """
    try:
        for step in STEPS[job.steps_done :]:
            if step is pause_before or (step is burn and not job.storing):
                return
            step(job)
            job.steps_done += 1
    except BaseException as error:  # Ctrl-C too
        clear_up(job, error)
        raise


def new_hold(dongle: Dongle, recipe: Recipe) -> Hold:
    """It works in the bank that is shown, unless the job has nothing to do with that bank."""
    shown_is_used = recipe.needs_measuring or recipe.banks.keys() & {None, present_bank(dongle)}
    return Hold(dongle, recipe.banks, None if shown_is_used else next(iter(recipe.banks)))


def refuse_uncalibrated(recipe: Recipe) -> None:
    if recipe.gamma:
        raise InputError(
            f"{recipe.name} has [gamma], so its curve is only the start of a calibration. Burn it "
            "with gammaprog calibrate --burn, or with program_panel in Python."
        )


def _starting_curve(dongle: Dongle, recipe: Recipe) -> dict[str, int]:
    """What must be on the outputs while the light is read."""
    if not recipe.needs_measuring:
        return {}
    return recipe.banks.get(present_bank(dongle)) or next(iter(recipe.banks.values()))


def _refuse_another_panels_light(job: Job) -> None:
    ((bank, codes),) = job.recipe.banks.items()
    if not codes.items() <= job.dongle.stored(bank=bank).items():
        raise PanelChangedError("The curve was burned, but the panel was then changed.")


def _plan(job: Job) -> None:
    if job.storing:
        job.plan = make_plan(job.dongle, job.recipe, job.held.memory, job.warnings)
        job.warn(list(job.plan.warnings))
