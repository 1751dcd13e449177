"""Commands that read greys: measure, calibrate and gauge."""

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
from ..optics.instruments.fitness import Gauge
from ..optics.instruments.optics import Optics, Sample
from ..optics.ramp import Ramp, measure
from ..procedure.calls import gauge
from ..procedure.job import Found, Goal, Job
from ..recipes.recipe import Recipe
from ..recipes.writer import SUFFIXES, render, save
from ..settings import Gamma, require_gamma
from .app import App
from .burn import yes_option
from .front_end import TerminalFrontEnd, run_in_terminal
from .instruments import Instruments, instrument_options
from .options import FILE, Setup, command, parse_greys, setup_options
from .plots import PICTURES, check_plot, plot_ramps
from .terminal import at_terminal, ending_as_ctrl_c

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
    require_gamma(str(recipe_file), source.gamma)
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
        goal=Goal.BURN if burn else Goal.MEASURE,
    )
    with showing_progress(app, optics):
        found = run_in_terminal(app, job)
    _report(app, found, optics)


def _report(app: App, found: Found, optics: Optics) -> None:
    assert found.taps
    (codes,) = found.recipe.banks.values()
    facts: dict[str, Any] = {
        "chip": found.recipe.chip,
        "codes": codes,
        "normally_white": found.taps.normally_white,
        "before": found.taps.before.facts(),
        "after": (found.light or found.taps.after).facts(),
        "burned": found.verified,
        "gauge": optics.gauge.facts() if optics.gauge else None,
        **meter_facts(optics),
    }
    if found.vcom:
        facts |= {"vcom": found.vcom.code, "flicker": found.vcom.flicker}
    if found.light:
        locked = ", locked" if found.recipe.lock else ""
        app.say(
            f"Burned and verified: {found.written} written{locked}. From memory, the worst tap is "
            f"{found.light.worst.error:+.1f}% off. {len(optics.samples)} readings.",
            fg="green",
        )
        facts |= asdict(found.burned())
    else:
        app.say("The curve is on the outputs. Nothing was stored.")
    app.result(**facts)


def _show_and_save(
    app: App, recipe: Recipe, output: Path | None, plot: Path | None, found: Found
) -> None:
    assert found.taps
    _erase_progress(app)
    if recipe.trim and found.vcom:
        app.say(f"{recipe.trim.channel} is at {found.vcom.code}.")
        if found.vcom.flicker is not None:
            app.say(f"Its flicker is {found.vcom.flicker:.2f}%.")
    _show(app, recipe, found.taps)
    if output:
        save(found.recipe, output)
    if plot:
        ramps = {"before": found.taps.before, "after": found.taps.after}
        plot_ramps(ramps, recipe.name, bool(app.simulated), plot)


def _show(app: App, recipe: Recipe, taps: CalibratedTaps) -> None:
    codes, before = taps.codes, {each.grey: each for each in taps.before.greys}
    greys = sorted(taps.after.settings.greys, reverse=taps.normally_white)
    pairs = dict(zip(greys, recipe.taps.pairs, strict=True))
    rows = []
    for each in (each for each in taps.after.greys if each.tap):
        upper, lower, high, low = pairs[each.grey]
        moves = [
            f"{name} {codes[name]} ({codes[name] - was:+d})"
            for name, was in ((upper, high), (lower, low))
        ]
        errors = [f"{ramp.error:+.1f}%" for ramp in (before[each.grey], each)]
        rows.append([each.grey, *moves, f"{each.luminance:.4g}", *errors])
    app.say(f"Normally {'white' if taps.normally_white else 'black'} panel.")
    app.table(["grey", "upper tap", "lower tap", "cd/m2", "before", "after"], rows)
    _sum_up(app, taps.after)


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


@command("gauge")
@_recipe
@instrument_options
@setup_options(table=True)
def gauge_command(app: App, recipe_file: Path, instruments: Instruments, setup: Setup) -> None:
    """Check that the meter and the patterns are fit for the recipe's tolerance.

    It stores nothing.
    """
    source = setup.read(recipe_file)
    require_gamma(str(recipe_file), source.gamma)
    recipe = setup.online(app, source)
    instruments.prepare(None, [app.port_name], greys=True)
    optics = instruments.optics(app.dongle, recipe.gamma)
    with ending_as_ctrl_c(), showing_progress(app, optics):
        found = optics.gauge = gauge(app.dongle, recipe, optics)
    for name, finding in _findings(found).items():
        app.say(f"{name:12}{finding}")
    app.caution(optics.warnings())
    app.say(
        f"Fit for a tolerance of {found.settings.tolerance:g}%. {len(optics.samples)} readings; "
        "nothing was stored.",
        fg="green",
    )
    app.result(**found.facts(), **meter_facts(optics), warnings=optics.warnings())


def _findings(found: Gauge) -> dict[str, str]:
    noise, dimming = found.noise, found.dimming
    step = f"steps of {noise.resolution:.2g} cd/m2" if noise.resolution else "too fine to see"
    return {
        "Noise": f"{100 * noise.at_darkest_tap:.2f}% of the darkest tap's light",
        "Resolution": step,
        "Settling": f"from white to black within {found.settle:g} s",
        "Dimming": "not checked" if dimming is None else f"none: {dimming:+.1f}% between pictures",
        "Contrast": f"{found.white / found.black:.0f}:1, with white at {found.white:.4g} cd/m2",
    }
