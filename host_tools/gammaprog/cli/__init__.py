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

# By the section of --help: each command, and the module that has it.
_SECTIONS = {
    "Start here": "demo:simulate flash:set_up doctor:set_up set:try_curves burn:burn",
    "Look at a panel": "chip:look status:look readback:look stored:look survey:set_up",
    "Try curves, storing nothing": (
        "latch:look acquire:look bank:look play:try_curves tune:tune trim:trim reset:look"
    ),
    "With a light meter": "gauge:light measure:light calibrate:light",
    "Store and check": "check:burn verify:burn lock:burn backup:burn",
    "Curve files and recipes": "init:edit_curves curve:edit_curves",
    "Production": "line:run_line records:review_records",
    "The dongle": (
        "list:set_up info:set_up speed:set_up button:look led:look help:set_up sim:simulate"
    ),
}
_MODULES = dict(each.split(":") for section in _SECTIONS.values() for each in section.split())
_STATUS_BY_CODE = {"syntax": 2, "range": 2, "unsupported": 2, "checksum": 3, "internal": 3}
_HINTS: dict[type[DongleError], str] = {  # the dongle knows nothing of our commands
    OtherChipError: "If it is meant to be another kind, run gammaprog chip.",
    MaybeBlankError: "To do that, give --blank 512, or put blank = 512 under [chip] in a recipe.",
    EepromNotNamedError: (
        "On the command line, give the part on your panel and the level of the chip's EA1 pin, "
        "such as --eeprom 24c04 --layout low."
    ),
}
_STORE_KHZ_HINT = "Give --store-khz, or put store_khz under [chip] in a recipe, from 2 to 400."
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
        return sorted(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        module = importlib.import_module(f"{__name__}.{_MODULES[cmd_name]}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _MODULES))
        for title, section in _SECTIONS.items():
            names = [each.partition(":")[0] for each in section.split()]
            commands = {name: self.get_command(ctx, name) for name in names}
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
        if "store_khz" in error.fields:
            error.add_note(_STORE_KHZ_HINT)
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
