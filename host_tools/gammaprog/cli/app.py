"""What all commands share: the global options, the dongle, and the two kinds of output."""

import difflib
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import click

from ..dongle import Dongle
from ..dongle.notices import firmware_warnings, speed_warnings
from ..errors import InputError
from ..files import printable
from .terminal import Printer, at_terminal

_SIMULATED = "SIMULATED panel: no hardware is involved."


class Seconds(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(seconds := super().convert(value, param, ctx)):
            self.fail("nan is not a time.", param, ctx)
        return seconds


@dataclass
class App:
    json: bool = False
    port: str | None = None
    speed: str | None = None
    timeout: float = 5.0
    trace: bool = False
    status: int = 0
    simulated: bool | None = None
    wire: list[str] | None = None  # every request and reply, for a command that reports them
    printer: Printer | None = None  # while no write may block or raise
    has_page: bool = False  # someone works it from a browser
    opened: ExitStack = field(default_factory=ExitStack)  # closed when the command ends
    _cautions: list[str] = field(default_factory=list)
    _dongle: Dongle | None = None

    def open(self, port: str | None) -> Dongle:
        khz = int(self.speed) if self.speed else None
        traced = self.trace or self.wire is not None
        dongle = Dongle.open(
            port, speed=khz, timeout=self.timeout, trace=self._trace if traced else None
        )
        self.caution(firmware_warnings(dongle) + (speed_warnings(dongle, khz) if khz else []))
        return dongle

    def _trace(self, line: str) -> None:
        if self.wire is not None:
            self.wire.append(line)
        if self.trace:
            self.note(line)

    @property
    def port_name(self) -> str:
        """As far as it is known without opening it."""
        return self.port or os.environ.get("GAMMAPROG_PORT", "")

    @property
    def dongle(self) -> Dongle:
        if self._dongle is None:
            self._dongle = self.open(self.port)
            self.mark(simulated=self._dongle.info().simulated)
        return self._dongle

    def mark(self, *, simulated: bool) -> None:
        if simulated and not self.simulated:
            self.say(_SIMULATED, fg="magenta")
        self.simulated = simulated or bool(self.simulated)

    def close(self) -> None:
        self.opened.close()
        if self._dongle:
            self._dongle.close()

    def say(self, text: str, **style: Any) -> None:
        """For people. With --json it is left out."""
        if not self.json:
            self._write(partial(click.secho, _harmless(text), **style))

    def note(self, text: str, **style: Any) -> None:
        self._write(partial(click.secho, _harmless(text), err=True, **style))

    def echo(self, text: str) -> None:
        """Our own text, as it is, for someone at the keyboard."""
        self._write(partial(click.echo, _encodable(text), nl=False, err=True))

    def wipe(self) -> bool:
        """Clear the screen, if someone works at one. Returns whether it did."""
        if self.json or not (at_terminal() and sys.stdout.isatty()):
            return False
        self._write(click.clear)
        return True

    def _write(self, write: Callable[[], None]) -> None:
        if self.printer:
            self.printer.put(write)
        else:
            write()

    def warn(self, warnings: Iterable[str]) -> None:
        if self.json:
            return
        for warning in warnings:
            self.note(f"Warning: {warning}", fg="yellow")

    def caution(self, warnings: Iterable[str]) -> None:
        """Warnings that may come up in any command. With --json they join its `warnings`."""
        new = [warning for warning in warnings if warning not in self._cautions]
        self._cautions += new
        self.warn(new)

    def already_shown(self, warnings: Iterable[str]) -> None:
        self._cautions += warnings

    def table(
        self, head: Sequence[str], rows: Iterable[Sequence[object]], err: bool = False
    ) -> None:
        if self.json and not err:
            return
        from rich.box import SIMPLE_HEAD
        from rich.console import Console
        from rich.table import Table

        cells = [["" if cell is None else _harmless(str(cell)) for cell in row] for row in rows]
        table = Table(box=SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(head))
        for n, title in enumerate(head):
            numbers = any(head) and all(_is_number(row[n]) for row in cells)
            table.add_column(title, justify="right" if numbers else "left", overflow="fold")
        for row in cells:
            table.add_row(*row)
        console = Console(stderr=err, markup=False, highlight=False, emoji=False)
        console.width = console.width if console.is_terminal else 200
        console.print(table)

    def facts(self, facts: Mapping[str, Any]) -> None:
        """A result that is a few named values."""
        rows = [(key, _for_people(value)) for key, value in facts.items() if value is not None]
        self.table(["", ""], rows)
        self.result(**facts)

    def result(self, **fields: Any) -> None:
        """For scripts: the one object that --json prints."""
        if self.json:
            marked = {} if self.simulated is None else {"simulated": self.simulated}
            if self._cautions:
                fields["warnings"] = list(
                    dict.fromkeys([*self._cautions, *fields.get("warnings", [])])
                )
            click.echo(json.dumps({"ok": self.status == 0, **marked, **fields}))

    def fail(self, code: str, message: str, fields: Mapping[str, Any] | None = None) -> None:
        self.status = 1
        details: dict[str, Any] = dict(fields or {})
        if "written" in details:
            details["written"] = int(details["written"])
        if "channels" in details:
            details["channels"] = details["channels"].split(",")
        self.result(error=code, message=message, **details)
        if not self.json:
            self.note(f"Error ({code}): {message}", fg="red")

    def require_consent(self, what: str, *, needed: bool) -> None:
        if needed and not at_terminal():
            raise InputError(
                f"A {what} cannot be undone, so it must be confirmed. There is no terminal to ask "
                "on. Add --yes to confirm it."
            )

    def ask(self, question: str) -> None:
        click.confirm(question, abort=True, err=True)


def _harmless(text: str) -> str:
    """Names from files and scanners must not steer the terminal, or stop its encoder."""
    return _encodable("\n".join(map(printable, text.split("\n"))))


def _encodable(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    return text.encode(encoding, "replace").decode(encoding)


def _is_number(cell: str) -> bool:
    return not cell.strip("0123456789.+-%")


def _for_people(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return " ".join(f"{key}={each}" for key, each in value.items()) or "none"
    return " ".join(value) or "none" if isinstance(value, tuple | list) else value


def _global_options() -> list[click.Parameter]:
    """They may stand before or after the command."""

    def keep(ctx: click.Context, option: click.Parameter, value: object) -> None:
        if value is not None and value is not False:
            setattr(ctx.ensure_object(App), str(option.name), value)

    def option(name: str, text: str, **kind: Any) -> click.Option:
        return click.Option([name], help=text, callback=keep, expose_value=False, **kind)

    return [
        option(
            "--port",
            "The dongle: a device, a USB serial number, a URL or sim://CHIP. [env: GAMMAPROG_PORT]",
            metavar="PORT",
        ),
        option("--json", "Print the result as one JSON object.", is_flag=True),
        option(
            "--speed", "Set the I2C bus speed, in kHz.", type=click.Choice(["100", "400", "3400"])
        ),
        option(
            "--timeout",
            "How many seconds to wait for each reply. [default: 5]",
            type=Seconds(0.01, 3600),
            metavar="S",
        ),
        option("--trace", "Show each request and reply, on stderr.", is_flag=True),
    ]


class Command(click.Command):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.params += _global_options()


class Group(click.Group):
    command_class = Command

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.params += _global_options()

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        names, typed = self.list_commands(ctx), args[0]
        if typed not in names and not (typed.startswith("-") or ctx.resilient_parsing):
            close = difflib.get_close_matches(typed.lower(), names, 2)
            hint = f" Did you mean {' or '.join(close)}?" if close else ""
            ctx.fail(f"No such command {typed!r}.{hint}")
        return super().resolve_command(ctx, args)
