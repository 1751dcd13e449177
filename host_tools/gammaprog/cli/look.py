"""Commands that look at the panel, or move it without a curve."""

from dataclasses import asdict, replace
from pathlib import Path

import click

from gammacore.chips import BY_NAME

from ..channels import channel_of, parse_name
from ..errors import InputError
from ..recipes.on_panel import select_afresh
from ..recipes.recipe import Recipe
from ..recipes.volts import Rails
from ..recipes.writer import save
from .app import App
from .options import FILE, Setup, bank_option, command, setup_options, show_recipe

output_option = click.option(
    "-o", "--output", type=FILE, help="Save the codes as a curve file, such as a CSV."
)


def report_codes(app: App, setup: Setup, codes: dict[str, int], output: Path | None = None) -> None:
    chip = BY_NAME[app.dongle.selected().name]
    recipe = Recipe(
        name="panel",
        chip=chip.NAME,
        banks={None: codes},
        rails=setup.rails,
        options=setup.options.as_text(),
    )
    if output:
        save(recipe, output)
    if not setup.rails.given() and not chip.HAS_REFERENCES and "vs" in app.dongle.info().wired:
        vs = app.dongle.sense().vs or 0
        if chip.VS_MV[0] <= 1000 * vs <= chip.VS_MV[1]:
            recipe = replace(recipe, rails=Rails(vs))
            app.say(f"Volts are from V_S as measured: {vs:.2f} V.")
    show_recipe(app, recipe)
    if output:
        app.say(f"Saved to {output}.")


def _pins(app: App, setup: Setup, names: tuple[str, ...]) -> list[str]:
    chip, parsed = BY_NAME[setup.select(app).name], [parse_name(name) for name in names]
    if None in parsed:
        raise InputError(f"{names[parsed.index(None)]!r} is not a channel name.")
    return [channel_of(name, chip) for name in parsed if name]


@command("chip")
@click.argument("name", type=click.Choice(list(BY_NAME), case_sensitive=False), required=False)
@setup_options(rails=False)
def chip_command(app: App, name: str | None, setup: Setup) -> None:
    """Detect the chip, or select one. The dongle keeps the choice until it is unplugged."""
    if setup.options.blank is not None:
        raise InputError(
            "The dongle does not keep --blank, because it is true of one panel only. Give "
            "--blank to gammaprog burn."
        )
    chip = select_afresh(app.dongle, name or setup.chip, setup.options)
    facts = {"chip": chip.name, **asdict(chip)}
    del facts["name"]
    if not app.json:
        facts |= {"addr": hex(chip.addr), "die": chip.die and hex(chip.die)}
    app.facts(facts)


@command("status")
@bank_option
@setup_options(rails=False)
def status_command(app: App, bank: int | None, setup: Setup) -> None:
    """Show whether the chip is locked, how many writes are left, and the rails."""
    app.facts({"chip": setup.select(app).name, **asdict(app.dongle.status(bank=bank))})


@command("bank")
@click.argument("bank", type=click.IntRange(0, 1), required=False)
def bank_command(app: App, bank: int | None) -> None:
    """Show or switch the bank that the panel shows."""
    app.facts({"bank": app.dongle.bank(bank)})


@command("reset")
def reset_command(app: App) -> None:
    """Send an I2C general-call reset.

    Every device on the bus that supports it will reset.
    """
    app.dongle.reset()
    app.say("Reset.")
    app.result()


@command("latch")
def latch_command(app: App) -> None:
    """Move all outputs to the codes that were set."""
    app.dongle.latch()
    app.say("Latched.")
    app.result()


@command("readback")
@click.argument("channels", nargs=-1)
@bank_option
@output_option
@setup_options()
def readback_command(
    app: App, channels: tuple[str, ...], bank: int | None, output: Path | None, setup: Setup
) -> None:
    """Read the chip's present codes, which may differ from the stored codes.

    Give CHANNELS to read only those.
    """
    report_codes(app, setup, app.dongle.readback(*_pins(app, setup, channels), bank=bank), output)


@command("acquire")
@click.argument("channels", nargs=-1)
@bank_option
@setup_options()
def acquire_command(app: App, channels: tuple[str, ...], bank: int | None, setup: Setup) -> None:
    """Load the outputs from nonvolatile memory.

    Give CHANNELS to load only those. It stores nothing.
    """
    report_codes(app, setup, app.dongle.acquire(*_pins(app, setup, channels), bank=bank))


@command("stored")
@bank_option
@output_option
@setup_options()
def stored_command(app: App, bank: int | None, output: Path | None, setup: Setup) -> None:
    """Read the codes in nonvolatile memory.

    The outputs move for a moment and are put back.
    """
    setup.select(app)
    report_codes(app, setup, app.dongle.stored(bank=bank), output)


@command("button")
def button_command(app: App) -> None:
    """Say whether the fixture's button was pressed since you last asked."""
    app.facts({"pressed": app.dongle.button()})


@command("led")
@click.argument("state", type=click.Choice(["pass", "fail", "busy", "off"]))
def led_command(app: App, state: str) -> None:
    """Light the fixture's LEDs."""
    app.dongle.led(state)
    app.facts({"led": state})
