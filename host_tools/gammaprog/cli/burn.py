"""Commands that write nonvolatile memory, or compare it with a curve."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

import click

from ..errors import InputError
from ..procedure.job import Goal, Job
from ..procedure.plan import Plan, refuse_uncalibrated
from ..recipes.on_panel import backup, verify_recipe
from ..recipes.recipe import Recipe
from ..recipes.writer import save
from .app import App
from .front_end import TerminalFrontEnd, report_burn, report_dry_run, run_in_terminal
from .instruments import Instruments, instrument_options
from .options import FILE, Setup, bank_option, command, curve_argument, setup_options

yes_option = click.option(
    "-y", "--yes", is_flag=True, help="Do not ask for confirmation before storing."
)
_dry_run = click.option(
    "--dry-run", "only_check", is_flag=True, help="Make the checks, and store nothing."
)
_vcom = click.option(
    "--vcom", type=int, metavar="CODE", help="This panel's VCOM, for a recipe that trims VCOM."
)


@command("check")
@curve_argument
@bank_option
@_vcom
@setup_options(table=True)
def check_command(
    app: App, curve: tuple[str, ...], bank: int | None, vcom: int | None, setup: Setup
) -> None:
    """Make every check for a burn of CURVE, and store nothing.

    `gammaprog check lock` makes the checks for a lock.
    """
    if curve == ("lock",):
        _check_lock(app, setup)
        return
    recipe = setup.online(app, setup.source(curve), bank)
    if vcom is not None:
        recipe = recipe.with_vcom(vcom)
    job = Job(dongle=app.dongle, recipe=recipe, goal=Goal.DRY_RUN, is_measured_later=True)
    report_dry_run(app, run_in_terminal(app, job).planned)


@command("burn")
@curve_argument
@bank_option
@yes_option
@_dry_run
@_vcom
@instrument_options
@setup_options(table=True)
def burn_command(
    app: App,
    curve: tuple[str, ...],
    bank: int | None,
    yes: bool,
    only_check: bool,
    vcom: int | None,
    instruments: Instruments,
    setup: Setup,
) -> None:
    """Store CURVE in the panel and verify it; this cannot be undone.

    CURVE is a recipe, a curve file, or pairs such as out1=900. The command makes its checks first,
    and asks you to confirm.
    """
    source = setup.source(curve)
    app.require_consent("burn", needed=not (yes or only_check))
    recipe = setup.online(app, source, bank)
    if vcom is not None:
        recipe = recipe.with_vcom(vcom)
    refuse_uncalibrated(recipe)  # before any instrument is opened
    if recipe.trim:
        instruments.prepare(recipe, [app.port_name])
    job = Job(
        dongle=app.dongle,
        recipe=recipe,
        goal=Goal.DRY_RUN if only_check else Goal.BURN,
        front_end=TerminalFrontEnd(app, yes=yes),
        trimmer=partial(instruments.trim, limits=recipe.flicker),
    )
    found = run_in_terminal(app, job)
    if only_check:
        report_dry_run(app, found.planned)
    else:
        report_burn(app, found)


@command("verify")
@curve_argument
@bank_option
@setup_options(table=True)
def verify_command(app: App, curve: tuple[str, ...], bank: int | None, setup: Setup) -> None:
    """Check that the panel's memory holds CURVE.

    It loads the outputs from memory, and stores nothing.
    """
    recipe = setup.online(app, setup.source(curve), bank)
    verify_recipe(app.dongle, recipe)
    held = (
        "a curve within the recipe's reach. Only measure shows its light"
        if recipe.gamma
        else "the curve"
    )
    app.say(f"Verified: nonvolatile memory holds {held}.", fg="green")
    app.result(chip=recipe.chip)


@command("lock")
@yes_option
@_dry_run
@setup_options(rails=False)
def lock_command(app: App, yes: bool, only_check: bool, setup: Setup) -> None:
    """Lock a BUF20820 against any further burn; this cannot be undone."""
    if only_check:
        _check_lock(app, setup)
        return
    app.require_consent("lock", needed=not yes)
    job = Job(dongle=app.dongle, recipe=_lock_alone(app, setup), front_end=_Locking(app, yes=yes))
    if run_in_terminal(app, job).planned.lock:
        app.say("Locked and verified.", fg="green")
        app.result(locked=True, write=1)
    else:
        _report_locked_already(app)


@command("backup")
@click.argument("file", type=FILE, required=False)
@click.option("-o", "--output", type=FILE, help="Another way to give FILE.")
@setup_options()
def backup_command(app: App, file: Path | None, output: Path | None, setup: Setup) -> None:
    """Save the panel's stored codes as a recipe.

    FILE must end in .toml. Burn that file to restore the codes.
    """
    path = file or output
    if path is None or path.suffix.lower() != ".toml":
        raise InputError("A backup is saved as a recipe. Give a file name that ends in .toml.")
    if path.exists():
        raise InputError(f"{path} exists, and may be another panel's only backup. Name a new file.")
    setup.select(app)
    name = "backup of a simulated panel" if app.simulated else "backup of a panel"
    recipe = backup(app.dongle, setup.rails, name)
    save(recipe, path)
    banks = "1 bank" if len(recipe.banks) == 1 else f"{len(recipe.banks)} banks"
    app.say(f"Saved {banks} to {path}.")
    app.result(chip=recipe.chip, file=str(path))


class _Locking(TerminalFrontEnd):
    def show(self, plan: Plan) -> None:
        if plan.lock:
            _show_lock(self._app, plan)

    def question(self, plan: Plan) -> str:
        return "Lock the chip? No word can ever be changed again."


def _lock_alone(app: App, setup: Setup) -> Recipe:
    chip = setup.select(app).name
    options = setup.options.as_text()
    return Recipe(name="The lock", chip=chip, banks={None: {}}, options=options, lock=True)


def _check_lock(app: App, setup: Setup) -> None:
    job = Job(dongle=app.dongle, recipe=_lock_alone(app, setup), goal=Goal.DRY_RUN)
    plan = run_in_terminal(app, job).planned
    if not (plan.lock and plan.lock_check):
        _report_locked_already(app)
        return
    app.caution(plan.warnings)
    if not app.json:
        _show_lock(app, plan)
    app.say("The chip can be locked. Nothing was stored.")
    app.result(locked=False, **asdict(plan.lock_check))


def _show_lock(app: App, plan: Plan) -> None:
    app.caution(plan.warnings)
    app.table(["channel", "stays at"], app.dongle.stored().items(), err=app.json)


def _report_locked_already(app: App) -> None:
    app.say("The chip is locked already.")
    app.result(locked=True, write=0)
