"""Finds a sheet's blocks: each is a column of channels, and the columns beside it.

A table with a column for each channel is turned on its side first, so all below speaks of rows.
"""

import re
from collections.abc import Iterator
from itertools import takewhile
from statistics import median

from ...channels import Name, parse_name
from ..cells import Cell, Grid, Sheet, letters
from ..statements import as_volts, mentions, rail_named, rails_in
from ..values import is_number, is_value, readings
from .evidence import weigh_evidence
from .heading_cells import (
    Header,
    header_above,
    header_beside,
    header_rows,
    is_aligned,
    repeats_header,
)
from .heading_meanings import Kind, channel_cell, heads_channels, read_heading
from .roles import role_of
from .table import MOST_CHANNELS, Block, Column, Role, Table

_MOST_BLOCKS = 20
_NUMBERED = re.compile(r"(\D{0,20}?)(\d\d?)")


class BlockFinder:
    """For a sheet that lies one way. `r` and `c` are a row and a column, and `main` has names."""

    def __init__(self, sheet: Sheet, pins: frozenset[str], *, across: bool) -> None:
        self._table, self._across, self._pins = Table(sheet), across, pins
        self._rows, self._columns = sheet.grid(across=across), sheet.grid(across=not across)
        self._named: dict[int, dict[int, Name]] = {}  # by column, then row
        self._guessed: set[int] = set()

    def find(self, *, guessing: bool) -> Table | None:
        """With `guessing`, any labels that count up may be the channels."""
        for c, column in self._columns.items():
            names, guessed = _names_in(column, self._pins, guessing=guessing)
            if self._has_values(c, names):
                self._named[c] = names
                if guessed:
                    self._guessed.add(c)
        starts = [next(iter(self._named[c].values())).number or 0 for c in self._guessed]
        if min(starts, default=0) > 1:  # only a second half may begin further on
            self._named = {c: names for c, names in self._named.items() if c not in self._guessed}
        if not self._named:
            return None
        self._take_rails()
        mains = self._main_columns()
        for main in mains:
            self._add_blocks(main, self._rows_beside(main, mains))
        return self._table

    def _has_values(self, main: int, names: dict[int, Name]) -> bool:
        return any(
            cell is not self._rows[r][main]
            and (is_number(cell.text) or cell.text[0] in "=#")
            and min(readings(cell.text), default=0) < 1e5
            for r in list(names)[:1000]
            for cell in list(self._rows[r].values())[:1000]
        )

    def _take_rails(self) -> None:
        """A rail's name and the numbers after it, as in a row for AVDD, are no part of a block."""
        for r, row in self._rows.items():
            names = {row[c] for c, named in self._named.items() if r in named}
            count = sum(is_value(cell.text) for cell in row.values() if cell not in names)
            for c, cell in row.items():
                rail = rail_named(cell.text)
                if not rail or cell in names:
                    continue
                after = takewhile(lambda each: not each.text[0].isalpha(), _after(row, c))
                numbers = [each for each in after if is_value(each.text) and each not in names]
                if numbers and (not names or len(numbers) < count):  # a channel keeps a number
                    volts = median(as_volts(each.text) for each in numbers)
                    self._table.rails.append((rail, volts, numbers[0]))
                    self._table.roles |= dict.fromkeys([cell, *numbers], Role.RAIL)
            self._rows[r] = {c: cell for c, cell in row.items() if cell not in self._table.roles}

    def _main_columns(self) -> list[int]:
        """A column of names for each block. Another beside it only renames the same channels."""
        mains: list[int] = []
        for c, names in list(self._named.items())[: 3 * _MOST_BLOCKS]:
            last = next((m for m in reversed(mains) if names.keys() & self._named[m].keys()), None)
            if last is None or self._begins_block(last, c):
                mains.append(c)
            elif _strength(names) > _strength(self._named[last]):
                mains[mains.index(last)] = c
        return mains

    def _begins_block(self, last: int, c: int) -> bool:
        ours, theirs = self._named[c], self._named[last]
        numbers = {k for r in ours for k, cell in self._rows[r].items() if is_number(cell.text)}
        families = {name.family for name in [*ours.values(), *theirs.values()]} - {"vcom"}
        between, after = any(last < k < c for k in numbers), any(k > c for k in numbers)
        return between and after and len(families) < 2

    def _rows_beside(self, main: int, mains: list[int]) -> Grid:
        """Every row, without the cells of the blocks to the left and right."""
        beside = [c for c in mains if self._named[c].keys() & self._named[main].keys()]
        left = self._left_edge(main, beside[0])
        right = min((self._left_edge(c, beside[0]) for c in beside if c > main), default=None)
        return {
            r: {c: cell for c, cell in row.items() if left <= c and (right is None or c < right)}
            for r, row in self._rows.items()
        }

    def _left_edge(self, main: int, first: int) -> int:
        """A later block begins at its names, or at the same headings before them as the first."""
        if main == first:
            return 0
        header = self._rows.get(min(self._named[main]) - 1, {})
        texts = {c: cell.text for c, cell in header.items()}
        back = 1
        while main - back > first and texts.get(main - back, 0) == texts.get(first - back, 1):
            back += 1
        return main - back + 1

    def _add_blocks(self, main: int, rows: Grid) -> None:
        """One for each header that the column's channels stand under."""
        runs: list[list[int]] = [[]]
        for r, row in rows.items():
            if r in self._named[main]:
                if row != rows.get(r - 1):  # or it is the lower half of merged cells
                    runs[-1].append(r)
            elif runs[-1] and not self._across and repeats_header(row, main):
                runs.append([])
        end_of_last = -1
        for run in filter(None, runs[:_MOST_BLOCKS]):
            above = {r: row for r, row in rows.items() if end_of_last < r < run[0]}
            self._add_block(main, run, rows, above)
            end_of_last = run[-1]

    def _add_block(self, main: int, run: list[int], rows: Grid, above: Grid) -> None:
        named, aligned = self._named[main], True
        used = sorted({c for r in run for c in rows[r]} - {main})
        if self._across:
            others = {r: row for r, row in rows.items() if r not in named}
            headers = {c: header_beside(others, run[0], main, c) for c in [main, *used]}
        else:
            numbered = {c for r in run for c, cell in rows[r].items() if is_number(cell.text)}
            header = header_rows(above, main, numbered - {main} or {*used})
            headers = {c: header_above(header, c) for c in [main, *used]}
            if self._table.sheet.split.startswith(" "):
                aligned = is_aligned(header, [rows[r] for r in run])
        channels, *columns = (self._column(c, run, rows, headers[c]) for c in headers)
        channels.names, channels.role = [named[r] for r in run], Role.CHANNEL
        block = Block(channels, columns, main in self._guessed, aligned)
        self._table.blocks.append(block)
        for cells, _ in headers.values():
            self._table.roles |= dict.fromkeys(cells, Role.HEADING)
        self._give_roles(block)

    def _column(self, c: int, run: list[int], rows: Grid, header: Header) -> Column:
        head, words = header
        cells = [rows[r].get(c) for r in run]
        title = " ".join(cell.text for cell in head)
        names = [_loose_name(cell.text, self._pins) if cell else None for cell in cells]
        self._table.rails += [(*rail, head[0]) for rail in rails_in(title)]
        key = str(c + 1) if self._across else letters(c)
        return Column(key, title, read_heading(words), cells, names)

    def _give_roles(self, block: Block) -> None:
        table = self._table
        for column in block.columns:
            column.role = role_of(column, block)
        weigh_evidence(block)
        for column in block.columns:
            if column.role is Role.RAIL and (rail := rail_named(column.title)):
                table.rails.append((rail, as_volts(column.filled[0].text), column.filled[0]))
            # Text with no heading may be a title or a note that happens to stand there.
            if column.role is not Role.NOTE or column.heading.kind is not Kind.NONE:
                table.roles |= dict.fromkeys(column.filled, column.role)
        table.roles |= dict.fromkeys(block.channels.filled, Role.CHANNEL)


def _strength(names: dict[int, Name]) -> int:
    return sum({"out": 3, "bare": 1}.get(name.family, 2) for name in names.values())


def _after(row: dict[int, Cell], c: int) -> Iterator[Cell]:
    return (row[k] for k in range(c + 1, c + 8) if k in row)


def _names_in(
    column: dict[int, Cell], pins: frozenset[str], *, guessing: bool
) -> tuple[dict[int, Name], bool]:
    """The channels by row, and whether any is a guess."""
    names, heading_row = {}, None
    for r, cell in column.items():
        if found := channel_cell(cell.text, pins):
            names[r] = found[0]
        elif heading_row is None and not cell.text[0].isdigit() and heads_channels(cell.text):
            heading_row = r
    families = {name.family for name in names.values()}
    if heading_row is None and families - {"vcom"}:
        return names, False
    if heading_row is not None and (numbers := _plain_numbers(column, heading_row)):
        return dict(sorted((names | numbers).items())), False
    counted = _counting(column) if guessing or families == {"vcom"} else {}
    return dict(sorted((counted | names).items())), bool(counted)


def _plain_numbers(column: dict[int, Cell], heading_row: int) -> dict[int, Name]:
    """The numbers under a heading such as "Channel", if each could be a channel's."""
    below = {r: cell.text for r, cell in column.items() if r > heading_row and is_value(cell.text)}
    if all(text.isdigit() and int(text[:9]) <= MOST_CHANNELS for text in below.values()):
        return {r: Name("bare", int(text)) for r, text in below.items()}
    return {}


def _counting(column: dict[int, Cell]) -> dict[int, Name]:
    """Labels in any language that count up, about as far as a chip's channels do."""
    run: dict[int, Name] = {}
    stem, expected = "", -1
    for r, cell in column.items():
        match = _NUMBERED.fullmatch(cell.text)
        if match and (match[1], int(match[2])) == (stem, expected):
            run[r] = Name("bare", expected)
        elif len(run) > 3:
            break
        elif match and int(match[2]) < MOST_CHANNELS // 2:
            run, stem, expected = {r: Name("bare", int(match[2]))}, match[1], int(match[2])
        else:
            run, expected = {}, -2
        expected += 1
    return run if 3 < len(run) <= MOST_CHANNELS else {}


def _loose_name(text: str, pins: frozenset[str]) -> Name | None:
    if text.isdecimal() and len(text) < 3:
        return Name("bare", int(text)) if int(text) <= MOST_CHANNELS else None
    found = channel_cell(text, pins)
    if found:
        return found[0]
    named = [parse_name(each) for each in mentions(text[:60])]  # as in "on U5 OUT2"
    return named[0] if len(named) == 1 and named[0] and named[0].family == "out" else None
