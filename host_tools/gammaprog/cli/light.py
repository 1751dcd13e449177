"""Measure a panel's grey scale, and calibrate it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..files import check_writable, write_file
from ..optics.calibration.taps import CalibratedTaps
from ..optics.instruments.optics import Optics, Sample
from ..optics.plot import check_plot, plot_ramps
from ..optics.ramp import Ramp, measure
from ..procedure.job import Job
from ..recipes.plot import PICTURES
from ..recipes.recipe import Recipe
from ..recipes.writer import SUFFIXES, render, save
from ..settings import Gamma
from .app import App
from .burn import yes_option
from .front_end import TerminalFrontEnd, run_in_terminal
from .instrument_options import instrument_options
from .instruments import Instruments
from .options import FILE, Setup, command, parse_greys, setup_options
from .terminal import at_terminal

_recipe = click.argument("recipe_file", metavar="RECIPE", type=FILE)
_plot = click.option(
    "--plot", type=FILE, help="Draw the readings and the target in this PNG or SVG file."
)


@command("measure")
@_recipe
@click.option(
    "--greys",
    metavar="0,64,...",
    help="The grey levels to measure. The default is the taps and sixteen even steps.",
)
@click.option("-o", "--output", type=FILE, help="Save the readings as CSV.")
@_plot
@instrument_options
@setup_options(table=True)
def measure_command(
    app: App,
    recipe_file: Path,
    greys: str | None,
    output: Path | None,
    plot: Path | None,
    instruments: Instruments,
    setup: Setup,
) -> None:
    """Measure the panel's grey levels, and compare them with the recipe's target.

    It changes no code.
    """
    recipe = setup.offline(setup.read(recipe_file))
    settings = recipe.gamma or Gamma()
    chosen = parse_greys(greys, settings.white) if greys else None
    if output and output.suffix.lower() in PICTURES and not plot:
        output, plot = None, output
    _check_files(recipe_file, output, (".csv",), plot)
    instruments.prepare(None, [app.port_name], greys=True)
    in_process = "sim" in (instruments.meter, instruments.patterns)
    optics = instruments.optics(app.dongle if in_process else None, recipe.gamma)
    with showing_progress(app, optics):
        ramp = measure(optics, settings, chosen)
    app.table(
        ["grey", "cd/m2", "target", "error", ""],
        [
            [
                g.grey,
                f"{g.luminance:.4g}",
                f"{g.target:.4g}",
                f"{g.error:+.1f}%",
                "tap" if g.tap else "",
            ]
            for g in ramp.greys
        ],
    )
    _sum_up(app, ramp)
    app.caution(optics.warnings())
    if output:
        write_file(output, ramp.csv(optics.meter.name).encode())
    if plot:
        plot_ramps({"measured": ramp}, recipe.name, bool(app.simulated), plot)
    app.result(**ramp.facts(), **meter_facts(optics))


@command("calibrate")
@_recipe
@click.option("-o", "--output", type=FILE, help="Save this panel's calibrated curve to this file.")
@click.option(
    "--burn", is_flag=True, help="Burn the calibrated curve, and measure the light again."
)
@yes_option
@_plot
@instrument_options
@setup_options(table=True)
def calibrate_command(
    app: App,
    recipe_file: Path,
    output: Path | None,
    burn: bool,
    yes: bool,
    plot: Path | None,
    instruments: Instruments,
    setup: Setup,
) -> None:
    """Adjust the taps with a light meter, until the panel meets the recipe's [gamma].

    It stores nothing without --burn.
    """
    source = setup.read(recipe_file)
    if not source.gamma:
        raise InputError(f"{recipe_file} has no [gamma] table. gammaprog init --gamma writes one.")
    _check_files(recipe_file, output, SUFFIXES, plot)
    if output:
        render(setup.offline(source), output.suffix)  # which refuses an image of the wrong chip
    app.require_consent("burn", needed=burn and not yes)
    recipe = setup.online(app, source)
    instruments.prepare(recipe, [app.port_name], greys=True)
    optics = instruments.optics(app.dongle, recipe.gamma)
    show_findings = partial(_show_and_save, app, recipe, output, plot)
    job = Job(
        dongle=app.dongle,
        recipe=recipe,
        front_end=TerminalFrontEnd(app, yes=yes, show_findings=show_findings),
        trimmer=partial(instruments.trim, limits=recipe.flicker),
        optics=optics,
        storing=burn,
    )
    with showing_progress(app, optics):
        run_in_terminal(app, job)
    _report(app, job, optics)


def _report(app: App, job: Job, optics: Optics) -> None:
    assert job.tuned
    (codes,) = job.recipe.banks.values()
    facts: dict[str, Any] = {
        "chip": job.recipe.chip,
        "codes": codes,
        "normally_white": job.tuned.normally_white,
        "before": job.tuned.before.facts(),
        "after": (job.light or job.tuned.after).facts(),
        "burned": job.storing,
        "gauge": optics.gauge.facts() if optics.gauge else None,
        **meter_facts(optics),
    }
    if job.vcom:
        facts |= {"vcom": job.vcom.code, "flicker": job.vcom.flicker}
    if job.light:
        locked = ", locked" if job.recipe.lock else ""
        app.say(
            f"Burned and verified: {job.written} written{locked}. From memory, the worst tap is "
            f"{job.light.worst.error:+.1f}% off. {len(optics.samples)} readings.",
            fg="green",
        )
        facts |= asdict(job.burned())
    else:
        app.say("The curve is on the outputs. Nothing was stored.")
    app.result(**facts)


def _show_and_save(
    app: App, recipe: Recipe, output: Path | None, plot: Path | None, job: Job
) -> None:
    assert job.tuned
    _erase_progress(app)
    if recipe.trim and job.vcom:
        app.say(f"{recipe.trim.channel} is at {job.vcom.code}.")
        if job.vcom.flicker is not None:
            app.say(f"Its flicker is {job.vcom.flicker:.2f}%.")
    _show(app, recipe, job.tuned)
    if output:
        save(job.recipe, output)
    if plot:
        ramps = {"before": job.tuned.before, "after": job.tuned.after}
        plot_ramps(ramps, recipe.name, bool(app.simulated), plot)


def _show(app: App, recipe: Recipe, found: CalibratedTaps) -> None:
    codes, before = found.codes, {each.grey: each for each in found.before.greys}
    greys = sorted(found.after.settings.greys, reverse=found.normally_white)
    pairs = dict(zip(greys, recipe.taps.pairs, strict=True))
    rows = []
    for each in (each for each in found.after.greys if each.tap):
        upper, lower, high, low = pairs[each.grey]
        moves = [
            f"{name} {codes[name]} ({codes[name] - was:+d})"
            for name, was in ((upper, high), (lower, low))
        ]
        errors = [f"{ramp.error:+.1f}%" for ramp in (before[each.grey], each)]
        rows.append([each.grey, *moves, f"{each.luminance:.4g}", *errors])
    app.say(f"Normally {'white' if found.normally_white else 'black'} panel.")
    app.table(["grey", "upper tap", "lower tap", "cd/m2", "before", "after"], rows)
    _sum_up(app, found.after)


def _sum_up(app: App, ramp: Ramp) -> None:
    figures, verdict = ramp.summary()
    app.say(figures)
    step = ramp.worst_step
    is_good = ramp.within and (step is None or step.within)
    app.say(verdict, fg="green" if is_good else "yellow")


def meter_facts(optics: Optics) -> dict[str, Any]:
    meter = optics.meter
    return {
        "readings": len(optics.samples),
        "meter": meter.name,
        "meter_serial": meter.serial,
        "meter_warnings": optics.notes.warnings,
        "meter_settings": optics.notes.settings,
    }


def _check_files(
    recipe: Path, output: Path | None, suffixes: tuple[str, ...], plot: Path | None
) -> None:
    """Before the readings, which take a while."""
    if output:
        if output.suffix.lower() not in suffixes:
            raise InputError(f"{output}: name a {' or '.join(suffixes)} file.")
        if output.resolve() == recipe.resolve():
            raise InputError(f"{output} is the recipe itself. Name another file.")
        check_writable(output)
    if plot:
        check_plot(plot)


@contextmanager
def showing_progress(app: App, optics: Optics) -> Iterator[None]:
    def tell(sample: Sample) -> None:
        app.echo(f"\rReading {len(optics.samples)}: grey {sample.grey}, {sample.luminance:.4g}   ")

    if _shows_progress(app):
        optics.progress = tell
    try:
        yield
    finally:
        _erase_progress(app)


def _shows_progress(app: App) -> bool:
    return at_terminal() and not app.json


def _erase_progress(app: App) -> None:
    if _shows_progress(app):
        app.echo(f"\r{'':44}\r")
