"""Check a meter and its patterns against a recipe's tolerance."""

from pathlib import Path

import click

from ..errors import InputError
from ..optics.instruments.fitness import Gauge
from ..procedure.calls import gauge
from .app import App
from .instrument_options import instrument_options
from .instruments import Instruments
from .light import meter_facts, showing_progress
from .options import FILE, Setup, command, setup_options
from .terminal import ending_as_ctrl_c


@command("gauge")
@click.argument("recipe_file", metavar="RECIPE", type=FILE)
@instrument_options
@setup_options(table=True)
def gauge_command(app: App, recipe_file: Path, instruments: Instruments, setup: Setup) -> None:
    """Check that the meter and the patterns are fit for the recipe's tolerance.

    It stores nothing.
    """
    source = setup.read(recipe_file)
    if not source.gamma:
        raise InputError(f"{recipe_file} has no [gamma] table. gammaprog init --gamma writes one.")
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
