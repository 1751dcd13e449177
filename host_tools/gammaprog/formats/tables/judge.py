"""The second pass: a classified table is accepted only if nothing unknown could bear on it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...errors import InputError
from ..cells import Cell, Sheet
from ..choices import Choices, doubt, in_range, range_of, settle, sheet_word
from ..containers.pairs import pair_sheet
from ..source import Source
from ..statements import (
    banks_in,
    channels_valued,
    gives_a_value,
    mentions,
    mentions_bank,
    says_hex,
    scale_in,
    titled_bank,
)
from ..values import MOST_VOLTS, Entry, is_number, readings
from ..words import meanings
from .classify import MOST_CHANNELS, Block, Table, classify
from .columns import BlockReader
from .headings import read_heading, unit_cell
from .units import read_values

_MOST_CLASSIFIED = 60_000  # cells; a larger sheet is only searched for channels
_UNIT_NOTE = re.compile(r"[(\[]? ?(\w+) ?: ?(\w+) ?[)\]]?")


def read_curve(
    file: str, sheets: Sequence[Sheet], choices: Choices, pins: frozenset[str] = frozenset()
) -> Source:
    tables, room = [], _MOST_CLASSIFIED
    for sheet in sorted(sheets, key=lambda sheet: len(sheet.cells)):
        room -= len(sheet.cells)
        tables.append((sheets.index(sheet), _classified(sheet, pins, room > 0)))
    ordered = [table for _, table in sorted(tables, key=lambda pair: pair[0])]
    tries = max(2, min(60, _MOST_CLASSIFIED // (1 + sum(len(t.roles) for t in ordered))))
    return settle(lambda tried: _read(file, ordered, tried), choices, _preview, tries)


def _classified(sheet: Sheet, pins: frozenset[str], whole: bool) -> Table:
    if not whole:  # raw data, most likely, and a curve at its top or its side will still show
        words = {cell.text[:30] for cell in sheet.cells.values() if not cell.text[0].isdigit()}
        if any(map(mentions, words)):
            return Table(sheet, too_large=True)
        sheet = replace(sheet, cells={at: c for at, c in sheet.cells.items() if max(at) < 40})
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
    chosen = _choose_sheets(file, tables, choices)
    for table in chosen:
        _SheetJudge(table, choices, source).read()
    for table in tables:
        if all(table is not each for each in chosen):
            _pass_over(table, choices, source, chosen, tables)
    return source


def _choose_sheets(file: str, tables: list[Table], choices: Choices) -> list[Table]:
    visible = [table for table in tables if table.sheet.visible]
    if choices.sheet is not None:
        return _named_sheets(file, tables, choices.sheet)
    curves = [table for table in visible if table.blocks or table.too_large or _bare_list(table)]
    if any(not block.guessed for table in curves for block in table.blocks):
        curves = [t for t in curves if not t.blocks or any(map(_is_like_a_curve, t.blocks))]
    if not curves:
        strays = [(t.sheet.where, cell) for t in visible for cell in t.having("unknown")]
        hint = f" {strays[0][1]} belongs to no channel." if strays else ""
        raise InputError(
            f"{file} holds no curve.{hint} It needs rows such as OUT1,900 under channel,code."
        )
    if len(curves) > 1 and not _are_banks(curves):
        banks = [table for table in curves if banks_in(table.sheet.title)]
        groups = [[table] for table in curves] + [banks] * (len(banks) > 1 and _are_banks(banks))
        titles = ", ".join(repr(table.sheet.title) for table in curves)
        raise doubt(
            f"{file} has something like a curve on each of {titles}.",
            sheet=[_sheet_words(group, tables) for group in groups],
        )
    return curves


def _is_like_a_curve(block: Block) -> bool:
    """A parts list counts from 1 too, but its numbers do not fall or rise throughout."""
    for column in block.columns if block.guessed else ():
        numbers = [min(readings(cell.text), default=0) for cell in column.filled][:8]
        steady = numbers in (sorted(numbers), sorted(numbers, reverse=True))
        if steady and len({*numbers}) > 3 and column.role != "channel":
            return True
    return not block.guessed


def _named_sheets(file: str, tables: list[Table], given: str) -> list[Table]:
    named = {str(n): table for n, table in enumerate(tables, 1)}
    named |= {table.sheet.title.casefold().strip(): table for table in tables}
    words = [given] if given.casefold().strip() in named else given.split(",")
    found = [named.get(word.casefold().strip()) for word in words]
    chosen = [table for table in found if table and table.sheet.visible and table.sheet.title]
    if len(chosen) < len(words):
        titles = ", ".join(repr(t.sheet.title) for t in tables if t.sheet.visible and t.sheet.title)
        raise InputError(f"{file} shows no sheet {given!r}. It has {titles or 'no sheets'}.")
    return chosen


def _are_banks(tables: list[Table]) -> bool:
    banks = [titled_bank(table.sheet.title) for table in tables]
    return None not in banks and len({*banks}) == len(banks)


def _sheet_words(group: list[Table], tables: list[Table]) -> str:
    numbers = {id(table): n for n, table in enumerate(tables, 1)}
    return ",".join(sheet_word(table.sheet.title, numbers[id(table)]) for table in group)


def _pass_over(
    table: Table, choices: Choices, source: Source, chosen: list[Table], tables: list[Table]
) -> None:
    """Another sheet may still say something of the curve."""
    sheet = table.sheet
    if sheet.cells or not sheet.visible:
        source.reading.passed_over.append(
            f"{'' if sheet.visible else 'hidden '}sheet {sheet.title!r}"
        )
    if not table.blocks:
        source.reading.rails += [
            (r, v, f"sheet {sheet.title!r}, {c.place}") for r, v, c in table.rails
        ]
    names = {entry.name for entry in source.entries}
    for row in table.notes if choices.sheet is None else ():
        if all(cell.text[0].isdigit() and len(cell.text) < 12 for cell in row):
            continue
        text = " ".join(cell.text for cell in row[:50])
        of_codes = {"code", "value", "output"} & meanings(text.lower())
        scaled = of_codes and _fitting_unit(text, source.entries) is not None
        named = {*channels_valued(f"{sheet.title} {text}")}
        if scaled or named - names or (named and "=" in text):
            raise doubt(
                f"{sheet.where}: {replace(row[0], text=text)} may bear on the curve. Make sure "
                "that it does not.",
                sheet=[_sheet_words(chosen, tables)],
            )


class _SheetJudge:
    """Adds one sheet's curve to `source`."""

    def __init__(self, table: Table, choices: Choices, source: Source) -> None:
        self._table, self._choices, self._source = table, choices, source
        self._where = table.sheet.where
        self._entries: list[Entry] = []
        self._cells: list[Cell] = []  # of `_entries`
        self._picked_names: list[str] = []
        self._skipped: list[str] = []

    def read(self) -> None:
        table, source = self._table, self._source
        if table.too_large:
            raise InputError(f"{self._where} is too large. Save the curve by itself.")
        if table.blocks:
            self._read_blocks()
        elif cells := _bare_list(table):
            self._read_bare_list(cells)
        else:
            raise InputError(f"{self._where} holds no curve.")
        self._check_statements()
        if not self._by_range():
            self._check_marks()
            self._check_strays()
        self._check_repeats()
        prefix = f"sheet {table.sheet.title!r}, " * bool(table.sheet.title)
        source.reading.rails += [(r, volts, prefix + cell.place) for r, volts, cell in table.rails]
        source.reading.passed_over += [prefix + each for each in self._passed_over()]
        if table.blocks:
            source.entries += self._entries
        else:
            source.bare[self._entries[0].bank] = self._entries

    def _read_blocks(self) -> None:
        table, reading = self._table, self._source.reading
        sizes = [(len(block.channels.cells), len(block.columns)) for block in table.blocks]
        if max(map(sum, zip(*sizes, strict=True))) > 20 * MOST_CHANNELS:
            raise InputError(f"{self._where} has more rows or columns than any curve.")
        reader = BlockReader(table, self._choices, reading, self._stated_unit())
        for entry, cell in reader.entries():
            self._add(entry, cell)
        self._skipped, self._picked_names = reader.passed_over, reader.picked_names

    def _read_bare_list(self, cells: list[Cell]) -> None:
        column = self._choices.column
        if column is not None:
            cells = [cell for cell in cells if in_range(column, cell)]
            if not cells:
                raise InputError(
                    f"{self._where} is one list of numbers, with no column {column!r}."
                )
        words = [cell for row in self._table.notes for cell in row if not is_number(cell.text)]
        heads = [
            read_heading(c.text)
            for c in words
            if (c.row, c.column) <= (cells[0].row, cells[0].column)
        ]
        heading = heads[-1] if heads else read_heading("")
        of_a_curve = bool(words) and "gamma" in words[0].text.lower() and not heading.scale
        if column is None and not (
            of_a_curve or (heading.kind in ("value", "none") and heading.whole)
        ):
            raise doubt(
                f"{self._where}: are the numbers from {cells[0]} on a curve?",
                column=[range_of(cells)],
            )
        units = [[heading.unit, self._stated_unit()]] * len(cells)
        for entry, cell in zip(
            read_values(self._table.sheet, cells, units, self._choices, self._source.reading),
            cells,
            strict=True,
        ):
            self._add(entry, cell)
        self._source.reading.assumed.append(
            "The values are for every channel, in the chip's order."
        )

    def _add(self, entry: Entry, cell: Cell) -> None:
        """With the bank of its heading, or else the nearest title above, or else its sheet."""
        above = [(title, bank) for title, bank in self._table.titles if title.row < cell.row]
        nearest = [(title, bank) for title, bank in above if title.row == above[-1][0].row]
        over = [bank for title, bank in nearest if title.column <= cell.column]
        titled = over[-1] if over else nearest[0][1] if nearest else None
        bank = titled if entry.bank is None else entry.bank
        of_sheet = titled_bank(self._table.sheet.title)
        if None not in (bank, of_sheet) and bank != of_sheet:
            raise InputError(
                f"{self._where}: {cell} is in bank {bank}, and the sheet says otherwise."
            )
        bank = of_sheet if bank is None else bank
        if bank not in (None, 0, 1):
            raise InputError(f"{self._where}: the banks are 0 and 1, not {bank}.")
        self._entries.append(entry._replace(bank=bank))
        self._cells.append(cell)

    def _stated_unit(self) -> str:
        """From a note such as "Unit: mV"."""
        for text, _ in self._notes():
            match = _UNIT_NOTE.fullmatch(text) or re.fullmatch(r"(\w+) (\w+)", text)
            if match and meanings(match[1].lower()) == {"unit"} and (unit := unit_cell(match[2])):
                return unit
        return ""

    def _notes(self) -> Iterator[tuple[str, str]]:
        """Each row of loose text, and where it is; the sheet's title too."""
        if title := self._table.sheet.title:
            yield title, "its name"
        for row in self._table.notes:
            text = " ".join(cell.text for cell in row[:50])
            if not all(is_number(cell.text) for cell in row):
                yield text, str(replace(row[0], text=text))

    def _remarks(self) -> list[Cell]:
        """The text in the table's own columns of notes."""
        columns = [c for block in self._table.blocks for c in block.columns if c.role == "note"]
        return [cell for column in columns for cell in column.filled if not is_number(cell.text)]

    def _check_statements(self) -> None:
        remarks = [(cell.text, str(cell)) for cell in self._remarks()]
        for text, place in [*self._notes(), *remarks] if self._choices.unit is None else ():
            if (unit := _fitting_unit(text, self._entries)) is not None:
                raise doubt(
                    f"{self._where}: {place} states a unit or a scale that the values do not. "
                    "Codes here are 10 bits, 0 to 1023; any others must be converted.",
                    unit=[*filter(None, [unit]), "code"],
                )

    def _check_marks(self) -> None:
        """Picking a column settles those beside it, but not a mark in it."""
        for cell, role in self._table.roles.items():
            matters = role != "note" or (cell.mark == "hidden" and is_number(cell.text))
            settled = self._choices.column and role != "channel" and cell not in self._cells
            if cell.mark and matters and not settled:
                raise self._stray(f"{cell} is {cell.mark}. Does it count?")

    def _check_strays(self) -> None:
        table, names = self._table, {entry.name for entry in self._entries}
        in_columns = {cell for block in table.blocks for c in block.columns for cell in c.filled}
        in_volts = any(entry.value.unit == "v" for entry in self._entries)
        for cell in table.having("unknown"):
            number = min(readings(cell.text), default=0)
            too_big = number > (1000 * MOST_VOLTS if in_volts else 1023) or 1990 < number < 2100
            if cell not in in_columns and cell not in self._cells and not too_big:
                near = [(cell.row, cell.column - 1), (cell.row - 1, cell.column)]
                labels = [each.text for at in near if (each := table.sheet.cells.get(at))]
                label = next((text for text in labels if not is_number(text)), "")
                beside = f", by {label[:40]!r}," * bool(label)
                raise self._stray(
                    f"{cell}{beside} is no part of the table. If it is a channel's, name that."
                )
        for text, place in self._notes():
            if channels_valued(text) or gives_a_value(text):
                raise self._stray(
                    f"{place} is outside the table. If it counts, give it a row there."
                )
            if mentions_bank(text) and self._entries[0].bank is None:
                raise self._stray(
                    f"{place} mentions a bank. Make it a title such as Bank 1, or add --bank too."
                )
        for title, _ in table.titles if self._entries[0].bank is None else ():
            raise self._stray(f"{title} names a bank, and stands under the table. Move it above.")
        banks = {
            bank: {e.name for e in self._entries if e.bank == bank} for _, bank in table.titles
        }
        if len(banks) == 2 and (odd := set.symmetric_difference(*banks.values())):
            raise self._stray(f"{min(map(str, odd))} stands under only one bank's title.")
        for cell in self._remarks():
            if {*channels_valued(cell.text)} - names:
                raise self._stray(
                    f"{cell} is of a channel that has no row. If it counts, give it one."
                )

    def _check_repeats(self) -> None:
        """Two curves, one under the other."""
        runs: list[dict[object, Cell]] = [{}]
        twice = None
        for entry, cell in zip(self._entries, self._cells, strict=True):
            key = (entry.bank, entry.name)
            first = runs[-1].get(key, cell)
            # A code and its volts stand side by side.
            apart = first.column != cell.column if entry.column.isdigit() else first.row != cell.row
            if (apart or (key, entry.value.unit) in runs[-1]) and self._table.blocks:
                twice = twice or f"{entry.name} is given twice, in {runs[-1][key]} and {cell}."
                runs.append({})
            runs[-1][key] = runs[-1][key, entry.value.unit] = cell
        if twice:
            ranges = [_ranges([*dict.fromkeys(run.values())]) for run in runs if len(run) > 2]
            raise doubt(f"{self._where}: {twice}", column=ranges[:8] if len(ranges) > 1 else [])

    def _stray(self, question: str) -> InputError:
        """A range says that just those cells are the curve."""
        rows = {cell.row for cell in self._table.having("channel") if cell.mark}
        clear = [cell for cell in self._cells if not cell.mark and cell.row not in rows]
        ranges = [_ranges(clear, self._cells)] * bool(clear) + [_ranges(self._cells)]
        names = self._picked_names
        return doubt(f"{self._where}: {question}", column=[",".join([*names, r]) for r in ranges])

    def _by_range(self) -> bool:
        words = (self._choices.column or "").split(",")
        return all(any(in_range(word, cell) for word in words) for cell in self._cells)

    def _passed_over(self) -> list[str]:
        used = {*self._cells}
        rows = [[cell for cell in row if cell not in used] for row in self._table.notes]
        loose = [
            str(replace(row[0], text=" ".join(c.text for c in row[:20]))) for row in rows if row
        ]
        return self._skipped + loose


def _ranges(cells: list[Cell], among: Sequence[Cell] = ()) -> str:
    """Ranges that hold `cells`, and no other of `among`."""
    down = len({cell.column for cell in cells}) <= len({cell.row for cell in cells})
    runs: list[list[Cell]] = [[]]
    held = {*cells}
    for cell in sorted(
        among or cells, key=lambda c: (c.column, c.row) if down else (c.row, c.column)
    ):
        last = runs[-1][-1] if runs[-1] else cell
        if cell not in held or (last.column != cell.column if down else last.row != cell.row):
            runs.append([])
        if cell in held:
            runs[-1].append(cell)
    return ",".join(range_of(run) for run in runs if run)


def _bare_list(table: Table) -> list[Cell]:
    """Its numbers, if they are one row or one column, and as many as a chip has channels."""
    cells = [cell for row in table.notes for cell in row if is_number(cell.text)]
    strays = [cell for cell in cells if table.roles[cell] == "unknown"]
    in_line = 1 in (len({cell.row for cell in strays}), len({cell.column for cell in strays}))
    return strays if in_line and 8 <= len(strays) <= MOST_CHANNELS else []


def _fitting_unit(text: str, entries: list[Entry]) -> str | None:
    """A unit that `text` states, that could be the values', and was not used. "" is a scale."""
    said, scale = meanings(text.lower()), scale_in(text).lower()
    codes = [entry for entry in entries if entry.value.unit == "code"]
    guessed = [entry for entry in entries if entry.assumed]
    if says_hex(text) and any(
        e.text.isdigit() and int(e.text) == e.value.number > 9 for e in codes
    ):
        return "hex"
    if "mv" in said and guessed:
        return "mV"
    if size := re.search(r"\d+", scale.replace("八", "8")):
        top = int(size[0]) if int(size[0]) > 16 else 2 ** int(size[0]) - 1
        return "" if codes and max(entry.value.number for entry in codes) <= top else None
    return "" if scale and guessed and max(e.value.number for e in guessed) <= 100 else None


def _preview(source: Source) -> str:
    entries = source.entries or next(iter(source.bare.values()))
    firsts = [
        f"{entry.name} " * bool(source.entries) + f"{number:g}" + " V" * (unit == "v")
        for entry in entries[:3]
        for number, unit in [entry.value]
    ]
    return ", ".join(firsts) + f", ... ({len(entries)} values)" * (len(entries) > 3)
