"""The `gammaprog` command. Scripts start it once per panel, so a command loads only its module."""

import importlib
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from gammacore import VERSION
from gammacore.errors import DongleError, GammaprogError

from ..errors import (
    EepromNotNamedError,
    InputError,
    LightError,
    LinkError,
    MaybeBlankError,
    OtherChipError,
    RecordError,
    TrimError,
    with_notes,
)
from .app import App, Group
from .terminal import enable_colours

_MODULES = {
    "set_up": "list info help flash doctor survey speed",
    "look": "chip status bank reset readback acquire stored latch button led",
    "try_curves": "set play",
    "burn": "check burn verify lock backup",
    "trim": "trim",
    "light": "measure calibrate",
    "gauge": "gauge",
    "edit_curves": "curve init",
    "run_line": "line",
    "review_records": "records",
    "simulate": "sim demo",
    "tune": "tune",
}
_COMMANDS = {name: module for module, names in _MODULES.items() for name in names.split()}
_SECTIONS = {
    "Start here": "demo flash doctor set burn",
    "Look at a panel": "chip status readback stored survey",
    "Try curves, storing nothing": "latch acquire bank play tune trim reset",
    "With a light meter": "gauge measure calibrate",
    "Store and check": "check verify lock backup",
    "Curve files and recipes": "init curve",
    "Production": "line records",
    "The dongle": "list info speed button led help sim",
}
_STATUS_BY_CODE = {"syntax": 2, "range": 2, "unsupported": 2, "checksum": 3, "internal": 3}
_HINTS: dict[type[DongleError], str] = {  # the dongle knows nothing of our commands
    OtherChipError: "If it is meant to be another kind, run gammaprog chip.",
    MaybeBlankError: "To do that, give --blank 512, or put blank = 512 under [chip] in a recipe.",
    EepromNotNamedError: (
        "On the command line, give the part on your panel and the level of the chip's EA1 pin, "
        "such as --eeprom 24c04 --layout low."
    ),
}
_HINTS_BY_FIELD = {
    "store_khz": "Give --store-khz, or put store_khz under [chip] in a recipe, from 2 to 400.",
}
_HINTS_BY_CODE = {  # for a burn that is refused because of some of its channels
    "conflict": (
        "Check that the panel and the curve are the right ones. To see what the chip holds, run "
        "gammaprog stored. If an earlier burn was interrupted, finish that burn. Otherwise this "
        "curve needs a blank chip."
    ),
    "locked": (
        "A lock cannot be undone. To see what the chip holds, run gammaprog stored. "
        "To burn this curve, use another chip."
    ),
    "worn": (
        "If the panel can use its other bank, burn that one with --bank. "
        "Otherwise, replace the chip."
    ),
}
_LOCAL_ERRORS = {
    InputError: ("input", 2),
    RecordError: ("record", 2),
    LinkError: ("link", 3),
    TrimError: ("trim", 1),
}


class _Commands(Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"{__name__}.{_COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for title, names in _SECTIONS.items():
            commands = {name: self.get_command(ctx, name) for name in names.split()}
            with formatter.section(title):
                formatter.write_dl(
                    [
                        (name.ljust(width), command.get_short_help_str(200))
                        for name, command in commands.items()
                        if command
                    ]
                )


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="gammaprog")
def gammaprog() -> None:
    """Program LCD gamma buffers through an RP2040 dongle.

    To try a command without hardware, add --port sim://buf08821a.

    The exit status is 0 for success, and 1 if the panel failed or you answered no. It is 2 if the
    command line or a file is wrong. It is 3 if the dongle, its link or an instrument failed.
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    enable_colours()
    sys.exit(run(sys.argv[1:] if arguments is None else arguments))


def run(arguments: Sequence[str]) -> int:
    """The exit status."""
    app = App(json="--json" in arguments)
    try:
        status = gammaprog.main(list(arguments), "gammaprog", standalone_mode=False, obj=app)
        return status if isinstance(status, int) else app.status
    except click.ClickException as error:
        if app.json:
            app.fail("usage", error.format_message())
        else:
            error.show()
        return 2
    except click.Abort as error:
        notes = getattr(error.__cause__, "__notes__", [])
        app.fail("declined", " ".join(["Stopped at your request.", *notes]))
        return 1
    except DongleError as error:
        if hint := _HINTS.get(type(error)):
            error.add_note(hint)
        elif "channels" in error.fields and error.code in _HINTS_BY_CODE:
            error.add_note(_HINTS_BY_CODE[error.code])
        for field, hint in _HINTS_BY_FIELD.items():
            if field in error.fields:
                error.add_note(hint)
        app.fail(error.code, with_notes(error), error.fields)
        return _STATUS_BY_CODE.get(error.code, 1)
    except LightError as error:
        app.fail(error.cause, with_notes(error))
        return 3 if error.cause in ("meter", "patterns") else 1
    except GammaprogError as error:
        code, status = next(v for kind, v in _LOCAL_ERRORS.items() if isinstance(error, kind))
        offers = [offer.choices.given() for offer in getattr(error, "offers", ())]
        app.fail(code, with_notes(error), {"choices": offers} if offers else None)
        return status
    finally:
        app.close()
