"""Find one panel's VCOM."""

from dataclasses import replace
from functools import partial
from typing import Any

import click

from ..errors import InputError
from ..formats.source import Source, as_code
from ..formats.values import parse_value
from ..procedure.job import Found, Goal, Job
from ..procedure.plan import refuse_uncalibrated
from ..recipes.recipe import Recipe
from .app import App
from .burn import yes_option
from .front_end import TerminalFrontEnd, report_burn, run_in_terminal
from .instruments import Instruments, instrument_options
from .options import Setup, command, setup_options


@command("trim")
@click.argument("recipe_file", metavar="[RECIPE]", required=False)
@click.option(
    "--min", "low", metavar="VCOM", help="The lowest VCOM allowed: a code, or volts such as 5.8V."
)
@click.option("--max", "high", metavar="VCOM", help="The highest VCOM allowed: a code, or volts.")
@click.option("--channel", help="The channel to trim on a BUF20820: vcom1 or vcom2.")
@click.option(
    "--burn",
    is_flag=True,
    help="Burn the VCOM that was found. If you give a recipe, burn its curves too.",
)
@yes_option
@instrument_options
@setup_options(table=True)
def trim_command(
    app: App,
    recipe_file: str | None,
    low: str | None,
    high: str | None,
    channel: str | None,
    burn: bool,
    yes: bool,
    instruments: Instruments,
    setup: Setup,
) -> None:
    """Find the VCOM with the least flicker, by eye or with a meter.

    It stores nothing without --burn.
    """
    source = setup.source([recipe_file]) if recipe_file else Source("The trim", "trim")
    if low and high:
        limits = as_code(parse_value(low)), as_code(parse_value(high))
        source = replace(
            source, trim=limits, vcom=None, vcom_channel=channel or source.vcom_channel
        )
    elif low or high or channel or not source.trim:
        raise InputError(
            "A trim needs its limits. Give both --min and --max, or a recipe that has trim under "
            "[vcom]. --channel works only with --min and --max."
        )
    app.require_consent("burn", needed=burn and not yes)
    recipe = setup.online(app, source)
    if burn:
        refuse_uncalibrated(recipe)  # before any instrument is opened
    instruments.prepare(recipe, [app.port_name])
    job = Job(
        dongle=app.dongle,
        recipe=recipe,
        front_end=TerminalFrontEnd(app, yes=yes, show_findings=partial(_show, app, recipe)),
        trimmer=partial(instruments.trim, limits=recipe.flicker),
        goal=Goal.BURN if burn else Goal.MEASURE,
    )
    found = run_in_terminal(app, job)
    if burn:
        report_burn(app, found, **_facts(recipe, found))
    else:
        app.say("Nothing was stored.")
        app.result(**_facts(recipe, found))


def _facts(recipe: Recipe, found: Found) -> dict[str, Any]:
    assert recipe.trim and found.vcom
    vcom, scale = found.vcom, recipe.scale
    return {
        "channel": recipe.trim.channel,
        "code": vcom.code,
        "volts": round(scale.volts(vcom.code), 4) if scale else None,
        "readings": vcom.readings or {},
        "flicker": vcom.flicker,
        "inversion": vcom.inversion,
    }


def _show(app: App, recipe: Recipe, found: Found) -> None:
    assert recipe.trim and found.vcom
    vcom, scale = found.vcom, recipe.scale
    volts = f" ({scale.volts(vcom.code):.3f} V)" if scale else ""
    readings = f", after {len(vcom.readings)} readings" if vcom.readings else ""
    app.say(f"{recipe.trim.channel} is at {vcom.code}{volts}{readings}.")
    if vcom.flicker is not None:
        pattern = f", on the {vcom.inversion} pattern" if vcom.inversion else ""
        app.say(f"Its flicker is {vcom.flicker:.2f}%{pattern}.")
