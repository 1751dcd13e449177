"""Commands about the dongle itself."""

import json
import time
from dataclasses import asdict
from pathlib import Path

import click

from gammacore import VERSION

from ..dongle import Dongle
from ..dongle.boards import load_board
from ..dongle.doctor import examine, rise_times
from ..dongle.flash import flash
from ..dongle.notices import speed_warnings
from ..dongle.ports import OTHER_BOARDS, usb_ports
from ..dongle.survey import OUTPUTS_MOVED, survey
from ..errors import InputError, LinkError
from ..files import write_file
from .app import App
from .options import FILE, Setup, command, setup_options


@command("list")
def list_command(app: App) -> None:
    """List the RP2040 boards on this PC, and say which are dongles."""
    found = []
    for port in usb_ports():
        board = {"port": port.device, "id": port.serial_number, "board": None, "firmware": None}
        try:
            with app.open(port.device) as dongle:
                info = dongle.info()
            found.append(board | {"board": info.board, "firmware": info.firmware, "problem": None})
        except LinkError as error:
            found.append(board | {"problem": str(error)})
    if found:
        app.table(list(found[0]), [list(board.values()) for board in found])
    else:
        app.say(f"No Pico with MicroPython is plugged in. {OTHER_BOARDS}")
    app.result(dongles=found)


@command("info")
def info_command(app: App) -> None:
    """Show the dongle's id, firmware version and board."""
    app.facts({"product": "gammaprog", **asdict(app.dongle.info())})


@command("help")
@click.argument("verb", required=False)
def help_command(app: App, verb: str | None) -> None:
    """List the verbs of the dongle's line protocol, or show how to write VERB."""
    app.facts(app.dongle.request(f"help {verb or ''}"))


@command("speed")
@click.argument("khz", type=click.Choice(["100", "400", "3400"]), required=False)
def speed_command(app: App, khz: str | None) -> None:
    """Show or set the bus speed, which the dongle keeps until it is unplugged."""
    now = app.dongle.speed(int(khz) if khz else None)
    if khz:
        app.caution(speed_warnings(app.dongle, now))
    app.facts({"khz": now})


@command("flash")
@click.option(
    "--board",
    default="pico",
    help="The board: pico, pico_line, pico_light, xiao_rp2040 or a board file. [default: pico]",
)
def flash_command(app: App, board: str) -> None:
    """Put the firmware on an RP2040 board that has MicroPython 1.23 or later.

    The RP2350, which a Pico 2 has, is not supported.
    """
    info = flash(app.port_name or None, load_board(board), app.timeout, app.say)
    app.say(f"Dongle {info.id} on {info.port} runs firmware {info.firmware} for {info.board}.")
    app.result(**asdict(info))


@command("doctor")
@setup_options(rails=False)
def doctor_command(app: App, setup: Setup) -> None:
    """Check the port, firmware, bus, rails, chip and pins. It stores nothing."""
    findings = list(examine(app.dongle, lambda: setup.select(app)))
    app.status = int(any(finding.verdict == "fail" for finding in findings))
    app.table(["check", "verdict", "detail"], findings)
    app.result(findings=[finding._asdict() for finding in findings])


@command("survey")
@click.option(
    "-o", "--output", type=FILE, help="The file for the report. [default: survey-DATE-TIME.json]"
)
@setup_options(rails=False)
def survey_command(app: App, output: Path | None, setup: Setup) -> None:
    """Compare a real chip with the simulator's model, and save a report.

    It stores nothing. If the chip is not recognised, add --chip NAME --force.
    """
    if setup.options.force and not setup.chip:
        raise InputError(
            "--force needs --chip. Give the name that is printed on the chip, or the supported "
            "chip that is most like it."
        )
    wire = app.wire = []
    dongle = app.dongle
    answers = survey(dongle, lambda: setup.select(app), setup.options.as_text().get("addr"))
    rises = rise_times(dongle)
    unknown = answers[-1].question == "chip"
    chip = None if unknown else dongle.selected().name
    board = "pico_line" if {"ld", "bksel"} & {*dongle.info().wired} else "pico"
    model = _model_answers(chip, board) if chip else {}
    rows = [
        {"question": each.question, "chip": each.answer, "model": model.get(each.question)}
        for each in answers
    ]
    options = dict(option.split("=") for each in answers for option in each.options)
    url = chip and f"sim://{chip}?" + "&".join(map("=".join, options.items()))
    found = {"chip": chip, "answers": rows, "options": options, "simulator": url}
    app.status = int(unknown)
    app.table(
        ["question", "this chip", "the model", ""],
        [[*row.values(), "" if row["model"] in (None, row["chip"]) else "differs"] for row in rows],
    )
    if rises:
        app.say("SCL rises in about {scl_rise} ns, and SDA in {sda_rise} ns.".format(**rises))
    app.say(f"The simulator matches it as {url}" if url else "Go on with --chip NAME --force.")
    if OUTPUTS_MOVED in answers:
        app.caution(
            ["The outputs could not be put back. Set them again, or power-cycle the panel."]
        )
    path = output or Path(time.strftime("survey-%Y%m%d-%H%M%S.json"))
    about = {"format": 1, "tool": VERSION, "dongle": asdict(dongle.info())}
    report = {**about, **found, "sense": asdict(dongle.sense()) | rises, "wire": wire}
    write_file(path, json.dumps(report, indent=2).encode() + b"\n")
    app.say(f"Nothing was stored. Please send {path} to gammaprog's maintainers.")
    app.result(file=str(path), **found)


def _model_answers(chip: str, board: str) -> dict[str, str]:
    with Dongle.open(f"sim://{chip}?board={board}") as model:
        return {each.question: each.answer for each in survey(model, model.chip)}
