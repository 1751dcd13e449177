"""`gammaprog records`: look up, summarise, report, export, back up and sync."""

from dataclasses import asdict
from datetime import datetime, time
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..files import check_writable, write_file
from ..records.export import export
from ..records.period import products
from ..records.store import Records
from ..records.summary import Selection
from ..records.sync import sync
from ..web.report.pages import panel_report, period_report
from .app import App, Group
from .options import FILE, Decorator

records_option = click.option(
    "--records",
    type=FILE,
    envvar="GAMMAPROG_RECORDS",
    default=lambda: Path(click.get_app_dir("gammaprog", roaming=False), "records.sqlite"),
    help="The SQLite file of the records. The default is in your settings folder. [env: "
    "GAMMAPROG_RECORDS]",
)
_DAY = click.DateTime(["%Y-%m-%d"])


def _times(ctx: click.Context, option: click.Parameter, given: str | None) -> tuple[time, ...]:
    try:
        words = {word.strip() for word in given.split(",")} if given else set()
        return tuple(sorted({datetime.strptime(word, "%H:%M").time() for word in words}))
    except ValueError:
        raise click.BadParameter("give times with commas between, as 06:00,14:00,22:00.") from None


def _selection_options(function: Any) -> Any:
    options: list[Decorator] = [
        records_option,
        click.option("--until", type=_DAY, help="The last day to include."),
        click.option("--since", type=_DAY, help="The first day to include."),
        click.option(
            "--shifts",
            metavar="06:00,14:00,...",
            callback=_times,
            help="The local time at which each shift begins. A day begins with the earliest shift.",
        ),
        click.option(
            "--local", is_flag=True, help="Count days in this PC's time zone. The default is UTC."
        ),
        click.option("--recipe", help="Use only the records of the recipe with this name."),
    ]
    for option in options:
        function = option(function)
    return function


def _selection(
    recipe: str | None, since: datetime | None, until: datetime | None, **clock: Any
) -> Selection:
    first, last = (day.date() if day else None for day in (since, until))
    return Selection(recipe, first, last, **clock)


@click.group("records", cls=Group)
def records_command() -> None:
    """Show, export and copy the production records."""


@records_command.command("show")
@click.argument("serial")
@records_option
@click.pass_obj
def show(app: App, serial: str, records: Path) -> None:
    """Show every attempt on SERIAL. Exit status 1 means that there is none."""
    with Records(records, create=False) as store:
        found = store.of_serial(serial)
    app.status = 0 if found else 1
    if found:
        app.table(
            ["started (UTC)", "outcome", "recipe", "station", "operator", "VCOM", "left", "reason"],
            [
                [
                    r.started,
                    _marked(r.outcome, simulated=r.simulated),
                    r.recipe,
                    r.station,
                    r.operator,
                    f"{r.vcom} ({r.vcom_method})" if r.vcom_method else r.vcom,
                    r.writes_left,
                    (f"Rework: {r.rework}. {r.reason}" if r.rework else r.reason).strip(),
                ]
                for r in found
            ],
        )
    else:
        app.say(f"{serial} has no record in {records}.")
    app.result(records=[asdict(record) for record in found])


@records_command.command("summary")
@_selection_options
@click.pass_obj
def summary(app: App, /, records: Path, **chosen: Any) -> None:
    """Show the yield, the failure causes and the VCOM spread.

    The figures are by recipe and day, and by fixture and recipe revision.
    """
    with Records(records, create=False) as store:
        days = store.summary(_selection(**chosen))
    rows = []
    for day in days:
        when = f"{day['day']} {day['shift'] or ''}".strip()
        vcom = "{min}/{mean:.1f}/{max}, {sd:.1f}".format(**day["vcom"]) if day["vcom"] else ""
        recipe = _marked(day["recipe"], simulated=day["simulated"])
        rows.append([when, recipe, *_figures(day), vcom])
        rows += [
            ["", f"  fixture {each['fixture']}", *_figures(each), ""] for each in day["fixtures"]
        ]
        rows += [
            ["", f"  revision {each['hash'][:12]}", *_figures(each), ""]
            for each in day["revisions"]
        ]
    head = ["day", "recipe", "panels", "passed", "yield", "first pass", "failures"]
    app.table([*head, "VCOM min/mean/max, sd"], rows)
    app.result(summary=days)


def _marked(text: str, *, simulated: bool) -> str:
    return f"{text} (simulated)" if simulated else text


def _figures(of: dict[str, Any]) -> list[object]:
    shares = ["" if of[key] is None else f"{of[key]:.1%}" for key in ("yield", "first_pass_yield")]
    causes = ", ".join(f"{cause} {count}" for cause, count in of["failures"].items())
    return [of["panels"], of["passed"], *shares, causes]


@records_command.command("backup")
@click.argument("file", type=FILE)
@records_option
@click.pass_obj
def backup(app: App, file: Path, records: Path) -> None:
    """Copy all records to the new file FILE.

    A line may keep running meanwhile.
    """
    with Records(records, create=False) as store:
        count = store.backup(file)
    app.say(f"Copied {count} records to {file}.")
    app.result(file=str(file), count=count)


@records_command.command("export")
@click.argument("file", type=FILE)
@_selection_options
@click.pass_obj
def export_(app: App, /, file: Path, records: Path, **chosen: Any) -> None:
    """Write the records to FILE: .csv, .xlsx or .jsonl."""
    with Records(records, create=False) as store:
        count = export(store.each(_selection(**chosen)), file)
    app.say(f"Wrote {count} records to {file}.")
    app.result(file=str(file), count=count)


@records_command.command("report")
@click.argument("file", type=FILE)
@click.option("--serial", help="Report on this one panel: its history and its measured curve.")
@_selection_options
@click.pass_obj
def report(app: App, /, file: Path, serial: str | None, records: Path, **chosen: Any) -> None:
    """Write a report with yield, failure causes and control charts.

    FILE must end in .html. The page needs no other file.
    """
    if file.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{file} cannot be a report. Give a file name that ends in .html.")
    check_writable(file)
    selection = _selection(**chosen)
    if selection.since and selection.until and selection.since > selection.until:
        raise InputError(f"--since {selection.since} is after --until {selection.until}.")
    if serial is not None and selection != Selection():
        raise InputError(
            "--serial shows a panel's whole history. Leave out the options that choose a period "
            "or a recipe."
        )
    with Records(records, create=False) as store:
        if serial is None:
            page = period_report(products(store, selection), selection, records)
        elif history := store.of_serial(serial):
            page = panel_report(history, records)
        else:
            raise InputError(f"{serial} has no record in {records}.")
    write_file(file, page.encode(errors="replace"))
    app.say(f"Wrote {file}.")
    app.result(file=str(file))


@records_command.command("sync")
@click.argument("url")
@records_option
@click.pass_obj
def sync_(app: App, url: str, records: Path) -> None:
    """Copy new and changed records to the PostgreSQL database at URL.

    It is safe to repeat this command.
    """
    with Records(records, create=False) as store:
        count = sync(store, url)
    app.say(f"Copied {count} records.")
    app.result(count=count)
