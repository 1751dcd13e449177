"""Commands on curve files, which need no dongle."""

from dataclasses import replace
from pathlib import Path

import click

from gammacore.chips import BY_NAME

from ..errors import InputError
from ..files import write_file
from ..formats import image
from ..formats.reader import is_table, read_source
from ..recipes.recipe import Recipe
from ..recipes.starter import starter
from ..recipes.writer import save
from .app import App, Group
from .fit_curves import fit
from .options import FILE, Setup, bank_option, command, setup_options, show_recipe
from .plots import plot_curve

_file = click.argument("file", type=FILE)
_target = click.argument("target", metavar="[OUTPUT]", type=FILE, required=False)
_output = click.option("-o", "--output", type=FILE, help="The file to write.")
_setup = setup_options(bus=False, table=True)


@command("init")
@click.argument("chip", type=click.Choice(list(BY_NAME), case_sensitive=False))
@_target
@_output
@click.option("--gamma", is_flag=True, help="Add a [gamma] table, to calibrate each panel.")
def init_command(
    app: App, chip: str, target: Path | None, output: Path | None, gamma: bool
) -> None:
    """Write a recipe for CHIP that you can edit.

    The default file name is CHIP.toml.
    """
    path = target or output or Path(f"{chip}.toml")
    if path.exists() or path.suffix.lower() != ".toml":
        raise InputError(
            f"{path} cannot be the new recipe. Give a file name that ends in .toml and does not "
            "exist yet."
        )
    write_file(path, starter(BY_NAME[chip], calibrated=gamma).encode())
    _wrote(app, path)


@click.group("curve", cls=Group)
def curve_command() -> None:
    """Show, compare, convert, plot and fit curves."""


@curve_command.command("show")
@_file
@bank_option
@_setup
@click.pass_obj
def show(app: App, file: Path, bank: int | None, setup: Setup) -> None:
    """Show a curve file or recipe, as the chip will get it."""
    _show(app, setup.offline(setup.read(file), bank))


@curve_command.command("diff")
@_file
@click.argument("other", type=FILE, required=False)
@bank_option
@click.option(
    "--live",
    is_flag=True,
    help="Compare with the panel's present codes, and not with its stored codes.",
)
@setup_options(table=True)
@click.pass_obj
def diff(
    app: App, file: Path, other: Path | None, bank: int | None, live: bool, setup: Setup
) -> None:
    """Compare FILE with OTHER, or with the panel. Exit status 1 means that they differ."""
    source, settings = setup.read(file), []
    if other:
        second = setup.read(other) if is_table(other) else read_source(other)
        setup = replace(setup, chip=setup.chip or source.chip or second.chip)
        first, last = setup.offline(source, bank), setup.offline(second, bank)
        theirs = last.banks
        if source.is_recipe and second.is_recipe:
            settings = [
                key
                for key in ("trim", "lock", "rails", "options")
                if getattr(first, key) != getattr(last, key)
            ]
        if len(first.banks) == len(theirs) == 1 and None in {*first.banks, *theirs}:
            theirs = dict(zip(first.banks, theirs.values(), strict=True))
    else:
        first = setup.online(app, source, bank)
        read = app.dongle.readback if live else app.dongle.stored
        theirs = {
            each: {channel: code for channel, code in read(bank=each).items() if channel in codes}
            for each, codes in first.banks.items()
        }
    found = []
    for each in dict.fromkeys([*first.banks, *theirs]):
        ours, others = first.banks.get(each, {}), theirs.get(each, {})
        for channel in dict.fromkeys([*ours, *others]):
            a, b = ours.get(channel), others.get(channel)
            if a != b:
                steps = None if a is None or b is None else b - a
                mv = round(1000 * steps * first.scale.step, 1) if steps and first.scale else None
                found.append(
                    {"bank": each, "channel": channel, "a": a, "b": b, "codes": steps, "mv": mv}
                )
    app.status = 1 if found or settings else 0
    if found:
        head = ["bank", "channel", file.name, other.name if other else "panel", "codes", "mV"]
        app.table(head, [list(row.values()) for row in found])
    if settings:
        app.say(f"The recipes differ in {', '.join(settings)}.")
    elif not found:
        app.say("No differences.")
    app.result(differences=found, settings=settings)


@curve_command.command("convert")
@_file
@_target
@_output
@bank_option
@click.option("--volts", is_flag=True, help="Write volts in place of codes.")
@_setup
@click.pass_obj
def convert(
    app: App,
    file: Path,
    target: Path | None,
    output: Path | None,
    bank: int | None,
    volts: bool,
    setup: Setup,
) -> None:
    """Save FILE in another format.

    The name of OUTPUT gives the format: .csv, .tsv, .xlsx, .json or .toml.
    """
    path, recipe = _destination(target, output), setup.offline(setup.read(file), bank)
    app.warn(recipe.warnings())
    save(recipe, path, volts=volts)
    _wrote(app, path)


@curve_command.command("plot")
@_file
@_target
@_output
@_setup
@click.pass_obj
def plot_(app: App, file: Path, target: Path | None, output: Path | None, setup: Setup) -> None:
    """Draw the voltage of each tap in FILE, as PNG or SVG."""
    path = _destination(target, output)
    plot_curve(setup.offline(setup.read(file)), path)
    _wrote(app, path)


@curve_command.command("image")
@_file
@_target
@_output
@bank_option
@_setup
@click.pass_obj
def image_(
    app: App, file: Path, target: Path | None, output: Path | None, bank: int | None, setup: Setup
) -> None:
    """Write the EEPROM image of a BUF12840, as a .hex or .bin file.

    Without OUTPUT, it shows the curves in FILE.
    """
    path = target or output
    recipe = replace(setup, chip=image.CHIP.NAME).offline(setup.read(file), bank)
    if path is None:
        _show(app, recipe)
        return
    if path.suffix.lower() in image.SUFFIXES and len(recipe.banks) == 1:
        missing = 0 if 1 in recipe.banks else 1
        app.warn([f"The image has no curve for bank {missing}."])
    save(recipe, path)
    _wrote(app, path)


curve_command.add_command(fit)


def _show(app: App, recipe: Recipe) -> None:
    trim = {"trim": recipe.trim._asdict()} if recipe.trim else {}
    show_recipe(app, recipe, sources=True, warnings=recipe.warnings(), **trim)
    if recipe.trim:
        app.say(f"{recipe.trim.channel} is trimmed from {recipe.trim.low} to {recipe.trim.high}.")
    if recipe.lock:
        app.say("The chip is locked after the burn.")
    app.warn(recipe.warnings())


def _destination(target: Path | None, output: Path | None) -> Path:
    if path := target or output:
        return path
    raise InputError("Name the file to write, after FILE or with -o.")


def _wrote(app: App, path: Path) -> None:
    app.say(f"Wrote {path}.")
    app.result(file=str(path))
