"""The procedure for Python programs: all of it in one call, or a part at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from ..dongle import Dongle
from ..dongle.replies import Burned
from ..errors import InputError, PanelChangedError
from ..optics.gauge.check import check_gauge
from ..optics.gauge.panel_under_test import PanelUnderTest
from ..optics.instruments.fitness import Gauge
from ..optics.instruments.optics import Optics
from ..optics.ramp import Ramp
from ..optics.vcom.trim import MeterTrim
from ..recipes.on_panel import select
from ..recipes.recipe import Recipe
from ..settings import require_gamma
from .identity.hold import Evidence, Hold
from .job import Found, FrontEnd, Goal, Job, OwnCodes, Trimmer
from .plan import BankCheck, Plan
from .steps import new_hold, run


@dataclass(frozen=True)
class Programmed:
    """The result of `program_panel`: a panel that was burned and verified.

    - `recipe`: the recipe, with this panel's own codes.
    - `burned`: the result of the burn, for all banks together.
    - `vcom`: the VCOM code that the trim found. It is None without a trim.
    - `light`: the light that was measured after the burn. It is None without `[gamma]`.
    - `warnings`: sentences for the user.
    """

    recipe: Recipe
    burned: Burned
    vcom: int | None
    light: Ramp | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate`. Give it to `burn_calibrated`.

    - `recipe`: the recipe, with this panel's own codes.
    - `before`, `after`: the light with the starting curve, and with the calibrated curve.
    - `normally_white`: True if the panel is white when it is not driven.
    - `warnings`: sentences for the user.
    """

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


class _BurnOfEvidence(FrontEnd):
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence

    def ended(self, found: Found, error: BaseException | None) -> None:
        self._evidence.burn_was_sent |= found.store_sent


def program_panel(
    dongle: Dongle,
    recipe: Recipe,
    *,
    flicker: Callable[[], float] | None = None,
    trimmer: Trimmer | None = None,
    optics: Optics | None = None,
    confirm: Callable[[Plan], bool] | None = None,
) -> Programmed:
    """Do the whole job for one panel. **It burns the panel, and a burn cannot be undone.**

    It checks, trims VCOM, calibrates, burns, verifies, and measures the light again. It skips the
    steps that `recipe` does not ask for. It locks the chip if the recipe says so.

    - `dongle`: the dongle that the panel is on.
    - `flicker`: a function that waits for the panel to settle, and returns its flicker in percent.
      A recipe that trims VCOM needs `flicker` or `trimmer`.
    - `trimmer`: your own trim. It is called as `trimmer(dongle, limits)` with a `Trim`, and returns
      the VCOM code.
    - `optics`: the meter and the pattern source. A recipe with `[gamma]` needs them.
    - `confirm`: a function that is given the `Plan` before anything is stored. It must return True
      to allow the burn. Without `confirm`, this call is the confirmation.

    It raises the errors of `Dongle.burn`, and these:

    - `InputError`: an argument that the recipe needs is missing, or `confirm` did not return True.
    - `SupplyError`: the panel's V_S is more than 5% from the recipe's. With `confirm`, this is only
      a warning in the plan.
    - `TrimError`: the trim failed.
    - `LightError`: the calibration failed, or the light is wrong after the burn. Its `cause` is
      "changed" if the panel was changed or lost power.

    If a burn of trimmed or calibrated codes is interrupted, the codes are saved as
    `unfinished-*.toml`. A note on the error says how to finish the burn.
    """
    if flicker and trimmer:
        raise InputError("Give program_panel either flicker or trimmer, not both.")
    if flicker:
        trimmer = partial(MeterTrim(flicker).run, limits=recipe.flicker)
    front_end = _Program(confirm)
    found = run(
        Job(dongle=dongle, recipe=recipe, front_end=front_end, trimmer=trimmer, optics=optics)
    )
    burned, vcom = found.burned(), found.vcom.code if found.vcom else None
    return Programmed(found.recipe, burned, vcom, found.light, burned.warnings)


def check_recipe(dongle: Dongle, recipe: Recipe) -> list[BankCheck]:
    """Make every check for a burn of `recipe` on `dongle`. It stores nothing.

    It returns a `BankCheck` for each bank that has codes. It raises the error with which the dongle
    would refuse the burn.
    """
    job = Job(dongle=dongle, recipe=recipe, goal=Goal.DRY_RUN, is_measured_later=True)
    return run(job).planned.banks


def burn_recipe(dongle: Dongle, recipe: Recipe) -> Burned:
    """Burn `recipe` into the panel on `dongle`, and verify it. **A burn cannot be undone.**

    It checks every bank before it burns the first. It then locks the chip, if the recipe says so. A
    warning does not stop it, so read `warnings` in the result. To see the warnings before the burn,
    use `program_panel`.

    It raises the errors of `Dongle.burn`. It raises `InputError` if the recipe still needs a trim
    or a calibration, and `LightError` with the cause "changed" if the panel was changed.
    """
    return run(Job(dongle=dongle, recipe=recipe)).burned()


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
    """Adjust the taps of the panel on `dongle` until its light is on target. It stores nothing.

    `recipe` gives the target, in `[gamma]`. `optics` measures the light. The calibrated curve stays
    on the outputs. A warning does not stop it, so read `warnings` in the result.

    Raises `LightError` if a tap cannot be brought within tolerance, and puts the outputs back.
    Raises `InputError` if the recipe has no `[gamma]`, or still needs a VCOM trim.
    """
    require_gamma(recipe.name, recipe.gamma)
    found = run(Job(dongle=dongle, recipe=recipe, goal=Goal.MEASURE, optics=optics))
    assert found.taps
    (curve,) = found.recipe.banks.values()
    return Calibration(
        found.recipe,
        found.taps.before,
        found.taps.after,
        found.taps.normally_white,
        tuple(found.warnings),
        found.held.evidence(curve),
    )


def burn_calibrated(dongle: Dongle, found: Calibration, optics: Optics) -> tuple[Burned, Ramp]:
    """Burn a calibration into the panel on `dongle`. **A burn cannot be undone.**

    `found` is the result of `calibrate`. Since that call, the panel must have stayed seated and
    powered, with the curve on its outputs. It returns the result of the burn, and the light that
    `optics` measures after it. A warning does not stop it, so read `warnings` in the `Burned`.

    It raises the errors of `Dongle.burn`. It raises `LightError` if the panel was changed, or if
    the light is wrong after the burn.
    """
    recipe = found.recipe
    ((bank, curve),) = recipe.banks.items()
    select(dongle, recipe.chip, recipe.chip_options)
    hold, earlier = Hold(dongle, [bank], working=None), found._evidence or Evidence({}, curve)
    if not hold.fits(earlier, bank):
        raise PanelChangedError
    job = Job(
        dongle=dongle,
        recipe=recipe,
        front_end=_BurnOfEvidence(earlier),
        optics=optics,
        hold=hold,
        own_codes=OwnCodes(found.after.settings, found.after),
    )
    done = run(job)
    assert done.light
    return done.burned(), done.light
