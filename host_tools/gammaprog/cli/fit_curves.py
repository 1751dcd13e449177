"""`gammaprog curve fit`: codes for a target, from readings that were taken earlier."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal

import click

from ..channels import chip_named
from ..errors import InputError
from ..files import read_bytes
from ..formats.reader import read_source
from ..formats.tables.ti3 import is_ti3
from ..optics.fitting.fit import Fit, fit_curve, read_measurements
from ..recipes.volts import rails_advice, scale_of
from ..recipes.writer import save
from ..settings import Gamma, read_gamma
from .app import App, Command
from .options import FILE, Setup, parse_greys, setup_options

_Normally = Literal["black", "white"]


@click.command("fit", cls=Command)
@click.argument("measurements", type=FILE)
@click.option("--greys", metavar="0,64,...", help="The grey level of each tap.")
@click.option("--target", help="The target: a gamma, srgb, bt1886 or dicom. [default: 2.2]")
@click.option(
    "--centre",
    "--center",
    type=float,
    metavar="VOLTS",
    help="The voltage between the two polarities. The default is the middle of the chip's range.",
)
@click.option("--white", type=int, help="The grey level of white. [default: 255]")
@click.option(
    "--channels",
    metavar="out1,...",
    help="The channels to use, from the highest voltage to the lowest. [default: all]",
)
@click.option(
    "--curve",
    type=FILE,
    help="For a table by grey level: the curve that the panel had when it was measured.",
)
@click.option(
    "--normally",
    type=click.Choice(["black", "white"]),
    help="For a table by grey level: what the panel shows when it is not driven.",
)
@click.option("-o", "--output", type=FILE, help="The file to write.")
@setup_options(bus=False, table=True)
@click.pass_obj
def fit(
    app: App,
    measurements: Path,
    greys: str | None,
    target: str | None,
    centre: float | None,
    white: int | None,
    channels: str | None,
    curve: Path | None,
    normally: _Normally | None,
    output: Path | None,
    setup: Setup,
) -> None:
    """Compute a curve from a table of measured luminance.

    The table lists luminance by volts across the cell, or by grey level. A table by grey level
    needs --curve and --normally. The result has the codes for both polarities.
    """
    stated: dict[str, Any] = {
        "greys": greys and parse_greys(greys),
        "target": target,
        "white": white,
        "channels": channels and channels.split(","),
    }
    given = {key: value for key, value in stated.items() if value is not None}
    if curve:
        if centre is not None:
            raise InputError("With --curve, each pair of taps keeps its own centre.")
        result, gamma = _from_ramp(measurements, curve, given, normally, setup)
    else:
        gamma = Gamma()._replace(**given)
        result = _from_volts(measurements, gamma, centre, setup)
    if output:
        save(result.recipe, output)
    app.say(
        f"Normally {'white' if result.normally_white else 'black'} panel, target {gamma.target}."
    )
    app.table(
        ["channel", "grey", "code", "volts", "target", "luminance", "error"],
        [
            [
                t.channel,
                t.grey,
                t.code,
                f"{t.volts:.3f}",
                f"{t.target:.4g}",
                f"{t.luminance:.4g}",
                f"{t.error:+.2f}%",
            ]
            for t in result.taps
        ],
    )
    app.warn(result.recipe.warnings())
    app.result(
        chip=result.recipe.chip,
        codes=next(iter(result.recipe.banks.values())),
        normally_white=result.normally_white,
        taps=[asdict(tap) for tap in result.taps],
        warnings=result.recipe.warnings(),
    )


def _from_volts(path: Path, gamma: Gamma, centre: float | None, setup: Setup) -> Fit:
    if is_ti3(str(path), read_bytes(path)):
        raise InputError(
            f"{path} is a grey ramp. Give --curve with the curve that the panel had during the "
            "measurement."
        )
    points = read_measurements(path, **setup.choices.given())
    if not (setup.chip and gamma.greys):
        raise InputError(
            "A fit needs --greys, --chip and --vs. A BUF20820 also needs --vrefh and --vrefl."
        )
    chip = chip_named(setup.chip)
    if not scale_of(chip, setup.rails):  # fit_curve would not name the options
        raise InputError(f"A fit needs the rails. {rails_advice(chip, setup.rails, 'options')}")
    found = fit_curve(
        points,
        gamma.greys,
        chip=setup.chip,
        rails=setup.rails,
        target=gamma.target,
        centre=centre,
        white=gamma.white,
        channels=gamma.channels or None,
    )
    return replace(found, recipe=replace(found.recipe, options=setup.options.as_text()))


def _from_ramp(
    path: Path, curve: Path, given: dict[str, Any], normally: _Normally | None, setup: Setup
) -> tuple[Fit, Gamma]:
    """What is `given` stands before the recipe's own [gamma]."""
    from ..optics.fitting.refit import read_ramp, refit_curve

    if not normally:
        raise InputError(
            "A ramp does not show which taps give black. Give --normally black for a VA or IPS "
            "panel, or --normally white for a TN panel."
        )
    source = read_source(curve)
    own = source.gamma._asdict() if source.gamma else {}
    recipe = setup.offline(replace(source, gamma=read_gamma("The fit", own | given)))
    if not (gamma := recipe.gamma):
        raise InputError("A fit needs --chip and --vs. A BUF20820 also needs --vrefh and --vrefl.")
    points = read_ramp(path, gamma.white, setup.choices)
    found = refit_curve(points, recipe, normally_white=normally == "white")
    return replace(found, recipe=replace(found.recipe, gamma=gamma if own else None)), gamma
