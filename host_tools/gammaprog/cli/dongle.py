"""Commands about the dongle itself."""

import os
from dataclasses import asdict

import click

from ..boards import load_board
from ..doctor import examine
from ..errors import LinkError
from ..flash import flash
from ..ports import usb_ports
from .app import App
from .options import Setup, command, setup_options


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
        app.say("No RP2040 board with MicroPython is plugged in.")
    app.result(dongles=found)


@command("info")
def info_command(app: App) -> None:
    """Identify the dongle."""
    app.facts({"product": "gammaprog", **asdict(app.dongle.info())})


@command("help")
@click.argument("verb", required=False)
def help_command(app: App, verb: str | None) -> None:
    """Ask the dongle for its protocol's verbs, or for one verb's form."""
    app.facts(app.dongle.request(f"help {verb or ''}"))


@command("speed")
@click.argument("khz", type=click.Choice(["100", "400", "3400"]), required=False)
def speed_command(app: App, khz: str | None) -> None:
    """Show or set the bus speed, which the dongle keeps until it is unplugged."""
    app.facts({"khz": app.dongle.speed(int(khz) if khz else None)})


@command("flash")
@click.option("--board", default="pico", help="pico (default), pico_line, xiao_rp2040 or a file.")
def flash_command(app: App, board: str) -> None:
    """Put the firmware on a board that has MicroPython 1.23 or later."""
    port = app.port or os.environ.get("GAMMAPROG_PORT")
    info = flash(port, load_board(board), app.timeout, app.say)
    app.say(f"Dongle {info.id} on {info.port} runs firmware {info.firmware} for {info.board}.")
    app.result(**asdict(info))


@command("doctor")
@setup_options(rails=False)
def doctor_command(app: App, setup: Setup) -> None:
    """Check port, firmware, bus, rails, chip and pins. Stores nothing."""
    findings = list(examine(app.dongle, lambda: setup.select(app)))
    app.status = int(any(finding.verdict == "fail" for finding in findings))
    app.table(["check", "verdict", "detail"], findings)
    app.result(findings=[finding._asdict() for finding in findings])
