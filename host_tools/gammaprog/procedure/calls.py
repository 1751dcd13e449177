"""The procedure for Python programs: all of it in one call, or a part at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from ..dongle import Dongle
from ..dongle.replies import Burned
from ..errors import InputError, PanelChangedError
from ..optics.calibration import Tuned
from ..optics.gauge import Gauge, check_gauge
from ..optics.instruments import Optics
from ..optics.panel_under_test import PanelUnderTest
from ..optics.ramp import Ramp
from ..optics.trim import MeterTrim
from ..recipes.on_panel import select
from ..recipes.recipe import Recipe
from .hold import Evidence, Hold
from .job import FrontEnd, Job, Trimmer
from .plan import BankCheck, Plan, dry_run
from .steps import new_hold, run


@dataclass(frozen=True)
class Programmed:
    """A panel that was burned and verified. `recipe` has this panel's own codes.

    `vcom` is None without a trim. `light` was read from memory, and is None without [gamma].
    """

    recipe: Recipe
    burned: Burned
    vcom: int | None
    light: Ramp | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Calibration:
    """`recipe` is this one panel's. `after` was read with its codes on the outputs."""

    recipe: Recipe
    before: Ramp
    after: Ramp
    normally_white: bool
    warnings: tuple[str, ...] = field(default=(), compare=False)
    _evidence: Evidence | None = field(default=None, compare=False, repr=False)


class _Program(FrontEnd):
    def __init__(self, confirm: Callable[[Plan], bool] | None) -> None:
        self._confirm = confirm
        self.stops_on_wrong_supply = confirm is None  # nobody would read the warning in time

    def approve(self, plan: Plan) -> None:
        if self._confirm and not self._confirm(plan):
            raise InputError("The burn was not confirmed. Nothing was written.")


def program_panel(
    dongle: Dongle,
    recipe: Recipe,
    *,
    flicker: Callable[[], float] | None = None,
    trimmer: Trimmer | None = None,
    optics: Optics | None = None,
    confirm: Callable[[Plan], bool] | None = None,
) -> Programmed:
    """Check, trim, calibrate, burn and verify the seated panel. The burn cannot be undone.

    A recipe that trims VCOM needs `flicker`, which waits for the panel to settle and returns its
    flicker in percent; or your own `trimmer(dongle, limits)`, which returns a code. A recipe with
    [gamma] needs `optics`.

    `confirm(plan)` is asked before anything is stored, and must return True. The plan has `write`,
    `keep`, `lock` and `warnings`. Without `confirm`, this call is the confirmation, and a panel on
    another V_S than the recipe's raises `SupplyError`.

    If the panel is changed or loses power before its burn, `LightError` is raised with the cause
    "changed". If a burn of trimmed or calibrated codes is cut short, they are saved as
    `unfinished-*.toml`, and a note on the error says how to finish it.
    """
    if flicker and trimmer:
        raise InputError("Give program_panel either flicker or trimmer, not both.")
    if flicker:
        trimmer = partial(MeterTrim(flicker).run, limits=recipe.flicker)
    if recipe.trim and not trimmer:
        raise InputError(
            f"{recipe.name} trims VCOM. Give flicker or trimmer, or use Recipe.with_vcom."
        )
    if recipe.gamma and not optics:
        raise InputError(
            f"{recipe.name} has [gamma], so each panel must be calibrated. Give optics."
        )
    job = Job(
        dongle=dongle, recipe=recipe, front_end=_Program(confirm), trimmer=trimmer, optics=optics
    )
    run(job)
    burned, vcom = job.burned(), job.vcom.code if job.vcom else None
    return Programmed(job.recipe, burned, vcom, job.light, burned.warnings)


def check_recipe(dongle: Dongle, recipe: Recipe) -> list[BankCheck]:
    """Make every check of every bank, and read what each holds. Stores nothing."""
    return dry_run(dongle, recipe).banks


def burn_recipe(dongle: Dongle, recipe: Recipe) -> Burned:
    """Burn every bank, having checked them all first; then lock, if the recipe says so.

    No warning stops it: read them in the result's `warnings`, or use `program_panel`.
    """
    job = Job(dongle=dongle, recipe=recipe)
    run(job)
    return job.burned()


def gauge(dongle: Dongle, recipe: Recipe, optics: Optics) -> Gauge:
    """The gauge check alone. However it ends, the outputs are put back."""
    select(dongle, recipe.chip, recipe.chip_options)
    (curve,) = recipe.banks.values()
    hold = new_hold(dongle, recipe)
    try:
        hold.show(curve)
        return check_gauge(PanelUnderTest(recipe, optics, hold.show))
    finally:
        hold.put_back()
        if hold.is_lost:
            raise PanelChangedError


def calibrate(dongle: Dongle, recipe: Recipe, optics: Optics) -> Calibration:
    """Bring every tap within tolerance, and leave the curve on the outputs, unstored.

    Anything else raises `LightError`, and puts the outputs back.
    """
    if not recipe.gamma:
        raise InputError(f"{recipe.name} has no [gamma] table, with the grey level of each tap.")
    job = Job(dongle=dongle, recipe=recipe, optics=optics, storing=False)
    run(job)
    assert job.tuned
    (curve,) = job.recipe.banks.values()
    return Calibration(
        job.recipe,
        job.tuned.before,
        job.tuned.after,
        job.tuned.normally_white,
        tuple(job.warnings),
        job.held.evidence(curve),
    )


def burn_calibrated(dongle: Dongle, found: Calibration, optics: Optics) -> tuple[Burned, Ramp]:
    """Burn a calibration, and read the light that the panel's own memory then gives.

    The panel must have stayed seated and powered since `calibrate`, with the curve on its outputs.
    """
    recipe = found.recipe
    (curve,) = recipe.banks.values()
    select(dongle, recipe.chip, recipe.chip_options)
    hold = Hold(dongle, recipe.banks, working=None)
    (bank,) = recipe.banks
    earlier = found._evidence or Evidence(memory={}, outputs=curve)
    is_repeat = earlier.burn_was_sent and curve.items() <= hold.memory(bank).items()
    if not (hold.fits(earlier) or is_repeat):
        raise PanelChangedError
    job = Job(
        dongle=dongle,
        recipe=recipe,
        optics=optics,
        hold=hold,
        tuned=Tuned(curve, found.before, found.after, found.normally_white),
        light_target=found.after.settings,
        has_own_codes=True,
    )
    try:
        run(job)
    finally:
        earlier.burn_was_sent |= job.store_sent
    assert job.light
    return job.burned(), job.light
