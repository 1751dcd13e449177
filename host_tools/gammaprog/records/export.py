"""Records as CSV, xlsx or JSON Lines, written one at a time."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import replacing
from .record import COLUMNS, Record, to_row

_SHEET_ROWS = 1_048_576
_OURS = ("started", "finished")  # every other text may be someone's own
# What a spreadsheet would run, or would turn into a number, a date or a truth value.
_NOT_LEFT_ALONE = re.compile(
    r"""[=+\-@'#\s]|[\d.,:/%$() -]+(e[-+]?\d+|[ap]m?)?$|(true|false)$|
    [\d ./-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\d ./-]+$|
    \d+[ ./-]?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*$""",
    re.I | re.X,
)


def export(records: Iterable[Record], path: Path) -> int:
    """Returns how many were written."""
    writers = {".csv": _csv, ".xlsx": _xlsx, ".jsonl": _json_lines}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: records are exported as {', '.join(writers)}.")
    count = 0

    def counted() -> Iterator[Record]:
        nonlocal count
        for record in records:
            count += 1
            yield record

    with replacing(path) as draft:
        writers[path.suffix.lower()](counted(), draft)
    return count


def _csv(records: Iterable[Record], path: Path) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for record in records:
            writer.writerow(map(_as_text, COLUMNS, to_row(record)))


def _as_text(column: str, value: Any) -> Any:
    """CSV has no types, so a leading apostrophe is what keeps text as text."""
    risky = isinstance(value, str) and column not in _OURS and _NOT_LEFT_ALONE.match(value)
    return f"'{value}" if risky else value


def _json_lines(records: Iterable[Record], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(json.dumps(vars(record)) + "\n" for record in records)


def _xlsx(records: Iterable[Record], path: Path) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    path.touch()  # fail now rather than after a million rows
    book = openpyxl.Workbook(write_only=True)

    def new_sheet() -> Any:
        sheet = book.create_sheet("Records")
        for column in _OURS:  # or a date shows as ####
            sheet.column_dimensions[get_column_letter(COLUMNS.index(column) + 1)].width = 20
        sheet.append(COLUMNS)
        return sheet

    def cell(column: str, value: Any) -> Any:
        if column in _OURS and value:  # a spreadsheet's dates have no zone, so these stay UTC
            return datetime.fromisoformat(value).replace(tzinfo=None)
        if not (isinstance(value, str) and value.startswith(("=", "#"))):
            return value
        text = WriteOnlyCell(sheet, value)
        text.data_type = "s"  # openpyxl would make it a formula or an error
        return text

    sheet = new_sheet()
    for n, record in enumerate(records):
        if n and n % (_SHEET_ROWS - 1) == 0:
            sheet = new_sheet()
        sheet.append(list(map(cell, COLUMNS, to_row(record))))
    book.save(path)
