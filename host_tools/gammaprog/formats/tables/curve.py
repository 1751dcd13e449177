"""From a file's sheets to its curve: classify, choose the sheets, judge, and try the offers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError
from ..cells import Sheet
from ..choices import Choices, settle
from ..containers.pairs import pair_sheet
from ..source import Source
from ..statements import mentions
from .classify import classify
from .judge import SheetJudge
from .sheet_choice import choose_sheets, pass_over
from .table import Role, Table

_MOST_CLASSIFIED = 60_000  # cells; a larger sheet is only searched for channels


def read_curve(
    file: str, sheets: Sequence[Sheet], choices: Choices, pins: frozenset[str] = frozenset()
) -> Source:
    classified, room = {}, _MOST_CLASSIFIED
    for sheet in sorted(sheets, key=lambda sheet: len(sheet.cells)):
        room -= len(sheet.cells)
        classified[sheet] = _classified(sheet, pins) if room > 0 else _skimmed(sheet, pins)
    tables = [classified[sheet] for sheet in sheets]
    tries = max(2, min(60, _MOST_CLASSIFIED // (1 + sum(len(t.roles) for t in tables))))

    def read(tried: Choices) -> Source:
        source = _read(file, tables, tried)
        is_an_offer = tried != choices
        if is_an_offer and _is_a_fragment(source, choose_sheets(file, tables, tried)):
            raise InputError("That would leave out most of the table.")
        return source

    return settle(read, choices, _preview, tries)


def _is_a_fragment(source: Source, tables: list[Table]) -> bool:
    """Whether it has a channel or two, from a table with several times as many."""
    channels = len({entry.name for entry in source.entries})
    if not 0 < channels < 3:
        return False
    named = {name for table in tables for block in table.blocks for name in block.channels.names}
    loose = [(table, cell) for table in tables for row in table.notes for cell in row]
    strays = [cell for table, cell in loose if table.roles[cell] is Role.UNKNOWN]
    lines = Counter(("row", cell.row) for cell in strays)
    lines.update(("column", cell.column) for cell in strays)
    return max(len(named), max(lines.values(), default=0)) >= 4 * channels


def _skimmed(sheet: Sheet, pins: frozenset[str]) -> Table:
    """It is raw data, most likely. A curve at its top or its side will still show."""
    words = {cell.text[:30] for cell in sheet.cells.values() if not cell.text[0].isdigit()}
    if any(map(mentions, words)):
        return Table(sheet, too_large=True)
    corner = {at: cell for at, cell in sheet.cells.items() if max(at) < 40}
    return _classified(replace(sheet, cells=corner), pins)


def _classified(sheet: Sheet, pins: frozenset[str]) -> Table:
    table = classify(sheet, pins)
    if table.blocks or sheet.split == "=":
        return table
    lines = {
        r: " ".join(c.text for c in dict.fromkeys(row.values())) for r, row in sheet.grid().items()
    }
    pairs = pair_sheet(sheet.file, sheet.title, lines, pins)
    return classify(pairs, pins) if pairs else table


def _read(file: str, tables: list[Table], choices: Choices) -> Source:
    source = Source(file)
    chosen = choose_sheets(file, tables, choices)
    for table in chosen:
        SheetJudge(table, choices, source).read()
    for table in tables:
        if all(table is not each for each in chosen):
            pass_over(table, choices, source, chosen, tables)
    return source


def _preview(source: Source) -> str:
    entries = source.entries or next(iter(source.bare.values()))
    firsts = []
    for entry in entries[:3]:
        name = f"{entry.name} " if source.entries else ""
        unit = " V" if entry.value.unit == "v" else ""
        firsts.append(f"{name}{entry.value.number:g}{unit}")
    if len(entries) > 3:
        firsts.append(f"... ({len(entries)} values)")
    return ", ".join(firsts)
