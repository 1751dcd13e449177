"""`gammaprog line run`: the operator's scanner and keyboard, joined to the fixtures."""

import getpass
import math
import os
import re
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gammacore.errors import GammaprogError

from ..dongle import Dongle
from ..errors import HaltedError, InputError, RecordError, import_extra
from ..files import read_bytes
from ..formats.reader import read_source
from ..line import Records, Station
from ..line.factory import CommandGate, EventLog
from ..line.shift import Shift
from ..procedure.job import Trimmer
from ..recipes.recipe import Recipe, Trim
from ..recipes.resolve import resolve
from .app import App, Group
from .instruments import Instruments, instrument_options
from .operator_input import OperatorInput
from .options import FILE
from .review_records import records_option
from .screen import Screen
from .terminal import Printer, at_terminal, ending_as_ctrl_c

if TYPE_CHECKING:
    from ..web.station.server import StationPage

_ByEye = Callable[[str, Dongle, Trim], int]
_KEPT_PANEL = re.compile(r"sim://.*[?&]state=[^&]", re.IGNORECASE)
_ONE_PANEL_ONLY = (
    "The port has state=, so the same simulated panel stays in the fixture. A second serial will "
    "be refused. To get a new blank panel for each serial, leave state= out of the port."
)
_LOOK_SECONDS = 1.0  # between two looks at the recipe's files
_BADGE = "(?i)OP:(.*)"
_LAST_WORD_SECONDS = 0.5  # for a page to hear why its station is going


@click.group("line", cls=Group)
def line_command() -> None:
    """Run a production line."""


@line_command.command("run")
@click.argument("recipe_file", metavar="RECIPE", type=FILE)
@click.option(
    "--fixture",
    "named",
    multiple=True,
    metavar="[NAME=]DONGLE",
    help="A fixture's name and the port of its dongle. Repeat it for each fixture.",
)
@click.option("--station", help="The station's name in the records. The default is this PC's name.")
@click.option(
    "--operator",
    help="The operator's name in the records. The default is the user who is logged in.",
)
@click.option(
    "--start",
    type=click.Choice(["press", "scan"]),
    help="What starts a panel. With press, Enter or the button starts it. With scan, the "
    "scan starts it. The default is press in a terminal, and scan in a pipe.",
)
@click.option(
    "--rework",
    metavar="REASON",
    help="Allow a panel to be burned again after it has passed. REASON goes in the records.",
)
@click.option(
    "--gate",
    metavar="COMMAND",
    help="Run this command before each panel. The panel is refused unless the exit status is 0.",
)
@click.option(
    "--events", type=FILE, help="Add each finished record to this file, as one line of JSON."
)
@click.option("--page", is_flag=True, help="Show the station in a browser on this PC.")
@click.option(
    "--badge",
    metavar="PATTERN",
    help="A regular expression for the scan of an operator's badge. [default with --page: OP:(.*)]",
)
@records_option
@instrument_options
@click.pass_obj
def run(
    app: App,
    recipe_file: Path,
    named: tuple[str, ...],
    station: str | None,
    operator: str | None,
    start: str | None,
    rework: str | None,
    gate: str | None,
    events: Path | None,
    page: bool,
    badge: str | None,
    records: Path,
    instruments: Instruments,
) -> None:
    """Burn a panel for each scanned serial, show PASS or FAIL, and keep a record.

    Ctrl-C ends the shift. Exit status 1 means that at least one scan did not pass.
    """
    files, ports = _RecipeFiles(recipe_file), _ports(named)
    recipe = files.recipe
    app.has_page, badges = page, _pattern(badge or (_BADGE if page else None))
    if page:
        import_extra("flask", "web")
    if recipe.trim or recipe.gamma:
        instruments.prepare(recipe, [*ports.values()] or [app.port_name], greys=bool(recipe.gamma))
    asker = None if gate is None else CommandGate(gate, app.timeout)
    with Records(records) as store:
        store.check_writable()
        rules = Station(
            recipe,
            store,
            station=station or socket.gethostname(),
            operator=operator or _user(),
            gate=asker,
            rework=rework,
            optics=partial(instruments.optics, gamma=recipe.gamma),
        )
        screen, log = Screen(app), EventLog(events, store) if events else None
        shift = Shift(rules, screen, log, badges)
        screen.figures = shift.figures
        dongles = _dongles(app, ports)
        on_scan = (start or ("press" if page or at_terminal() else "scan")) == "scan"
        with _unblockable(app, shift) as must_stop:
            _warn(app, recipe, [*ports.values()] or [app.port_name])
            screen.show_heading = partial(_show_heading, app, recipe, store.path, shift)
            screen.show_heading()
            start_fixtures = partial(_start, shift, dongles, instruments, recipe, on_scan)
            if page:
                from ..web.station.server import StationPage

                served = StationPage(rules, shift, files.changed)
                _on_page(app, served, shift, instruments, start_fixtures)
            else:
                operator_input = OperatorInput(app, shift, instruments, must_stop)
                start_fixtures(operator_input.trim)
                operator_input.serve()
    _report(app, shift, shift.trouble())


def _start(
    shift: Shift,
    dongles: dict[str, Callable[[], Dongle]],
    instruments: Instruments,
    recipe: Recipe,
    on_scan: bool,
    by_eye: _ByEye,
) -> None:
    def trimmer_for(name: str) -> Trimmer:
        return partial(instruments.trim, limits=recipe.flicker, steer=partial(by_eye, name))

    shift.start(dongles, trimmer_for, on_scan)


def _on_page(
    app: App,
    page: "StationPage",
    shift: Shift,
    instruments: Instruments,
    start_fixtures: Callable[[_ByEye], None],
) -> None:
    """Scans that reach a terminal or a pipe count too, so that none is left for a shell to run."""
    from ..web.guard import serving

    def must_stop() -> bool:
        return page.ended.is_set() or shift.trouble() is not None

    start_fixtures(page.operator_input.trim)
    with serving(page.make_app) as url:
        (app.note if app.json else app.say)(f"The station is at {url}")
        if not instruments.no_browser:
            click.launch(url)
        try:
            OperatorInput(app, shift, instruments, must_stop, page.operator_input.close).serve(
                past_the_end=True
            )
        finally:
            page.ended.set()
            time.sleep(_LAST_WORD_SECONDS)


def _pattern(text: str | None) -> re.Pattern[str] | None:
    try:
        return re.compile(text) if text else None
    except re.error as error:
        raise InputError(f"--badge is no regular expression: {error}.") from error


def _dongles(app: App, ports: dict[str, str]) -> dict[str, Callable[[], Dongle]]:
    if ports:
        return {name: partial(app.open, port) for name, port in ports.items()}
    dongle = app.dongle  # with one fixture, there is no shift without it
    return {"": lambda: dongle}


def _warn(app: App, recipe: Recipe, ports: list[str]) -> None:
    app.caution(recipe.warnings())
    if any(_KEPT_PANEL.match(port) for port in ports):
        app.caution([_ONE_PANEL_ONLY])
    if recipe.takes_any_label:
        app.caution(["The recipe has no serial_pattern, so any label is accepted as a serial."])


def _show_heading(app: App, recipe: Recipe, records: Path, shift: Shift) -> None:
    app.say(f"Recipe {recipe.name} ({recipe.digest[:12]}); records in {records}")
    advice = dict.fromkeys(shift.unfinished(), "Seat it and scan it to finish.")
    for serial, text in (advice | shift.not_for_this_run).items():
        app.note(f"Interrupted: {serial}. {text}", fg="yellow")


@contextmanager
def _unblockable(app: App, shift: Shift) -> Iterator[Callable[[], bool]]:
    """In here no write blocks or raises, and a request to end is as Ctrl-C.

    Yields a function that says whether the station must stop.
    """

    def must_stop() -> bool:
        if printer.failure and not app.has_page:
            shift.stop(HaltedError(f"The results cannot be shown: {printer.failure}."))
        return shift.trouble() is not None

    printer = app.printer = Printer()
    try:
        with ending_as_ctrl_c(), suppress(KeyboardInterrupt):
            yield must_stop
    finally:
        printer.close()
        app.printer = None
        must_stop()
        if printer.failure:
            sys.stdout = open(os.devnull, "w")  # noqa: SIM115 (or Python fails again on its way out)


def _report(app: App, shift: Shift, trouble: GammaprogError | None) -> None:
    records, lost, figures = shift.records, shift.not_started, shift.figures()
    app.status = int(bool(lost) or any(record.outcome != "pass" for record in records))
    if records:
        app.simulated = any(record.simulated for record in records)
    facts = {
        "panels": figures["panels"],
        "passed": figures["passed"],
        "not_started": lost,
        "records": [asdict(record) for record in records],
    }
    if trouble:
        listed = f" Not started: {', '.join(lost)}." if lost else ""
        code, status = ("record", 2) if isinstance(trouble, RecordError) else ("halted", 1)
        app.fail(code, f"THE STATION HAS STOPPED. {trouble}{listed}", facts)
        app.status = status
    else:
        app.result(**facts)


def _ports(named: tuple[str, ...]) -> dict[str, str]:
    ports: dict[str, str] = {}
    for each in named:
        name, equals, port = each.partition("=")
        if not equals or "://" in name:
            name = port = each
        if (
            not name
            or " " in name
            or name.lower() in map(str.lower, ports)
            or (port in ports.values() and not port.startswith("sim://"))
        ):
            raise InputError(
                f"--fixture {each} cannot be used. Write --fixture NAME=PORT. Each fixture needs "
                "its own one-word name and its own dongle."
            )
        ports[name] = port
    return ports


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""


class _RecipeFiles:
    """Loads `recipe`, and notices if its file, or one that it names, changes on disk."""

    def __init__(self, path: Path) -> None:
        self._held: dict[Path, bytes] = {}
        self._changed: list[str] = []
        self._looked_at = -math.inf
        self.recipe = resolve(read_source(path, self._read))

    def changed(self) -> list[str]:
        """The names of those that hold something else, or are gone. It may be asked often."""
        if time.monotonic() > self._looked_at + _LOOK_SECONDS:
            self._looked_at = time.monotonic()
            self._changed = [path.name for path, old in self._held.items() if not _holds(path, old)]
        return self._changed

    def _read(self, path: Path) -> bytes:
        data = self._held[path] = read_bytes(path)
        return data


def _holds(path: Path, data: bytes) -> bool:
    try:
        return read_bytes(path) == data
    except InputError:
        return False
