"""The first pass over a sheet: every cell gets a role. Nothing is refused or chosen here.

A table with a column for each channel is turned on its side first, so all below speaks of rows.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from statistics import median

from ..cells import Cell, Grid, Sheet, letters
from ..names import Name, parse_name
from ..statements import (
    OTHER_UNIT,
    as_volts,
    is_explained,
    mentions,
    rail_named,
    rails_in,
    titled_bank,
)
from ..values import is_number, is_value, readings
from ..words import meanings
from .headings import Heading, channel_cell, heads_channels, read_heading, unit_cell

MOST_CHANNELS = 24  # no chip has so many, so a longer count is of something else

_NUMBERED = re.compile(r"(\D{0,20}?)(\d\d?)")
_MOST_BLOCKS = 20
_OTHER_UNIT = re.compile(OTHER_UNIT, re.I)
_NUMBER_AND_MORE = re.compile(
    rf"\W{{0,3}}\d[\d.,]* ?(?!{OTHER_UNIT}$)[^\W\d]{{0,4}}|[0-9a-f]{{2,3}}", re.I
)


@dataclass(eq=False)
class Column:
    """The cells beside a block's channels: one, or None, for each. `key` is its letter or number.

    `role` is "value", "bank", "unit", "rail", "limit", "note", "channel" or "unknown". `names`
    are the channels that its own cells could mean.
    """

    key: str
    title: str
    heading: Heading
    cells: list[Cell | None]
    names: list[Name | None]
    role: str = "unknown"

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell]

    def __str__(self) -> str:
        what = f"row {self.key}" if self.key.isdigit() else f"column {self.key}"
        return f"{what} {self.title[:40]!r}" if self.title else what


@dataclass
class Block:
    """Rows of channels under one header. `guessed`: they are only things that count from 0 or 1."""

    channels: Column
    columns: list[Column]
    guessed: bool
    aligned: bool = True  # False if blanks split its text so that cells may have slipped


@dataclass
class Table:
    """`notes` are the rows of text that are no part of a block, and `rails` are in volts."""

    sheet: Sheet
    roles: dict[Cell, str] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    titles: list[tuple[Cell, int]] = field(default_factory=list)  # of banks
    rails: list[tuple[str, float, Cell]] = field(default_factory=list)
    notes: list[list[Cell]] = field(default_factory=list)
    too_large: bool = False  # to be classified, though it names channels

    def having(self, role: str) -> list[Cell]:
        return [cell for cell, its in self.roles.items() if its == role]


def classify(sheet: Sheet, pins: frozenset[str] = frozenset()) -> Table:
    """`pins` are more names of channels, from a recipe's wiring."""
    upright = sheet.grid()
    first = _lies_across(upright, pins)
    for guessing, across in [(g, way) for g in (False, True) for way in (first, not first)]:
        finder = _Finder(sheet, across, pins)
        if finder.find_blocks(guessing):
            table = finder.table
            break
    else:
        table = Table(sheet)
    for row in upright.values():
        _classify_rest(table, row, pins)
    return table


def _lies_across(grid: Grid, pins: frozenset[str]) -> bool:
    counts = {r: sum(bool(channel_cell(c.text, pins)) for c in grid[r].values()) for r in grid}
    named = [r for r in counts if counts[r]]
    if not named:
        return False
    fullest = max(named, key=counts.__getitem__)
    return counts[fullest] >= len(named) and not _has_number(grid[fullest])


def _has_number(row: dict[int, Cell]) -> bool:
    return any(is_number(cell.text) for cell in row.values())


class _Finder:
    """Finds the blocks of a sheet that lies one way."""

    def __init__(self, sheet: Sheet, across: bool, pins: frozenset[str]) -> None:
        self.table, self._across, self._pins = Table(sheet), across, pins
        self._rows, self._columns = sheet.grid(across), sheet.grid(not across)

    def find_blocks(self, guessing: bool) -> bool:
        found = {c: self._names_in(column, guessing) for c, column in self._columns.items()}
        self._named = {c: names for c, (names, _) in found.items() if self._has_values(c, names)}
        counts = [names[min(names)].number or 0 for c, names in self._named.items() if found[c][1]]
        if min(counts, default=0) > 1:  # only a second half may begin further on
            self._named = {c: names for c, names in self._named.items() if not found[c][1]}
        if not self._named:
            return False
        self._take_rails()
        mains = self._main_columns()
        for main in mains:
            beside = [c for c in mains if self._named[c].keys() & self._named[main].keys()]
            left = self._left_edge(main, beside[0])
            right = min((self._left_edge(c, beside[0]) for c in beside if c > main), default=None)
            self._add_blocks(main, left, right, found[main][1])
        return True

    def _names_in(self, column: dict[int, Cell], guessing: bool) -> tuple[dict[int, Name], bool]:
        """The channels by row, and whether any is a guess."""
        names, top = {}, None
        for r, cell in column.items():
            if found := channel_cell(cell.text, self._pins):
                names[r] = found[0]
            elif top is None and not cell.text[0].isdigit() and heads_channels(cell.text):
                top = r
        if any(name.family != "vcom" for name in names.values()) and top is None:
            return names, False
        if top is not None:
            below = {r: c.text for r, c in column.items() if r > top and is_value(c.text)}
            if below and all(t.isdigit() and int(t[:9]) <= MOST_CHANNELS for t in below.values()):
                bare = {r: Name("bare", int(text)) for r, text in below.items()}
                return dict(sorted((names | bare).items())), False
        counted = (
            _counting(column) if guessing or {n.family for n in names.values()} == {"vcom"} else {}
        )
        return dict(sorted((counted | names).items())), bool(counted)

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
                if (rail := rail_named(cell.text)) and cell not in names:
                    after = takewhile(lambda each: not each.text[0].isalpha(), _after(row, c))
                    numbers = [each for each in after if is_value(each.text) and each not in names]
                    if 0 < len(numbers) < count + (not names):  # a channel keeps its own number
                        volts = [as_volts(each.text) for each in numbers]
                        self.table.rails.append((rail, median(volts), numbers[0]))
                        self.table.roles |= dict.fromkeys([cell, *numbers], "rail")
            self._rows[r] = {c: cell for c, cell in row.items() if cell not in self.table.roles}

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

    def _add_blocks(self, main: int, left: int, right: int | None, guessed: bool) -> None:
        """One for each header that the column's channels stand under."""
        rows = {
            r: {c: cell for c, cell in row.items() if left <= c and (right is None or c < right)}
            for r, row in self._rows.items()
        }
        named = self._named[main]
        runs: list[list[int]] = [[]]
        for r, row in rows.items():
            if r in named:
                if row != rows.get(r - 1):  # or it is the lower half of merged cells
                    runs[-1].append(r)
            elif runs[-1] and not self._across and _repeats_header(row, main):
                runs.append([])
        floor = -1
        for run in filter(None, runs[:_MOST_BLOCKS]):
            above = {r: row for r, row in rows.items() if floor < r < run[0]}
            used = sorted({c for r in run for c in rows[r]} - {main})
            numbered = {c for r in run for c, cell in rows[r].items() if is_number(cell.text)}
            if self._across:
                others = {r: row for r, row in rows.items() if r not in named}
                headers = {c: self._labels(others, run[0], main, c) for c in [main, *used]}
            else:
                header = _header_rows(above, main, numbered - {main} or {*used})
                headers = {c: _heading_of(header, c) for c in [main, *used]}
            channels, *columns = (self._column(c, run, rows, *headers[c]) for c in [main, *used])
            channels.names, channels.role = [named[r] for r in run], "channel"
            block = Block(channels, columns, guessed)
            if self.table.sheet.split.startswith(" "):
                block.aligned = self._across or _is_aligned(block, header, [rows[r] for r in run])
            self._give_roles(block, [cell for cells, _ in headers.values() for cell in cells])
            floor = run[-1]

    def _labels(self, rows: Grid, first: int, main: int, c: int) -> tuple[list[Cell], str]:
        """The heading of a table that lies across: each label counts as its own corner says."""
        cells, words = [], []
        for r, row in rows.items():
            corner = row[main].text if main in row else ""
            says = read_heading(corner)
            if c not in row or (r > first and says.kind not in ("bank", "unit")):
                continue
            text, said = row[c].text, meanings(f"{corner} {row[c].text}".lower())
            if c == main or says.kind in ("bank", "unit"):
                words.append(f"bank {text}" * (says.kind == "bank" and text.isdigit()) or text)
            elif is_number(text) and not said & {"identity", "index"}:
                continue
            else:
                own = read_heading(text)
                names_a_panel = said & {"identity", "index"} or re.search(r"\d", text)
                if own.scale or own.bank is not None or own.unit or not names_a_panel:
                    words.append(text)
                if says.kind == "value":
                    words.append(corner)
            cells.append(row[c])
        if c != main and not cells:  # the corner alone may give the unit
            words = [row[main].text for r, row in rows.items() if r < first and main in row]
            words = [text for text in words if unit_cell(text)]
        return cells, " ".join(words)

    def _column(self, c: int, run: list[int], rows: Grid, head: list[Cell], text: str) -> Column:
        cells = [rows[r].get(c) for r in run]
        title = " ".join(cell.text for cell in head)
        names = [_loose_name(cell.text, self._pins) if cell else None for cell in cells]
        self.table.rails += [(*rail, head[0]) for rail in rails_in(title)]
        key = str(c + 1) if self._across else letters(c)
        return Column(key, title, read_heading(text), cells, names)

    def _give_roles(self, block: Block, header: list[Cell]) -> None:
        table = self.table
        table.blocks.append(block)
        table.roles |= dict.fromkeys(header, "heading")
        for column in block.columns:
            column.role = _role_of(column, block)
            if column.role == "rail" and (rail := rail_named(column.title)):
                table.rails.append((rail, as_volts(column.filled[0].text), column.filled[0]))
            # Text with no heading may be a title or a note that happens to stand there.
            if column.role != "note" or column.heading.kind != "none":
                table.roles |= dict.fromkeys(column.filled, column.role)
        table.roles |= dict.fromkeys(block.channels.filled, "channel")


def _role_of(column: Column, block: Block) -> str:
    kind, texts = column.heading.kind, [cell.text for cell in column.filled]
    numbers = sum(map(is_number, texts))
    if 2 * sum(bool(_NUMBER_AND_MORE.fullmatch(t)) for t in texts) > len(block.channels.cells):
        numbers = len(texts)
    small = all(text.strip("()").isdecimal() and len(text.strip("()")) < 3 for text in texts)
    small = small and all(int(text.strip("()")) <= MOST_CHANNELS for text in texts)
    if kind == "bank" or (not numbers and all(titled_bank(text) is not None for text in texts)):
        return "bank"
    if kind == "unit" or (kind != "note" and all(map(unit_cell, texts))):
        return "unit"
    if any(channel_cell(text) for text in texts) and not numbers:
        return "channel"
    if not numbers and not (kind == "value" and any(text[0] in "=#" for text in texts)):
        return "note"
    if not block.aligned:
        return "unknown"
    if small and heads_channels(column.title) and len(block.columns) > 1:
        return "channel"
    if kind == "register":  # which is an address, unless it holds too much for one
        return (
            "note" if all(len(t.lower().lstrip("0x").rstrip("h")) < 3 for t in texts) else "unknown"
        )
    if kind in ("value", "limit", "rail") and not _counts_up(column):
        return kind
    if kind in ("aside", "other curve", "index") or (
        kind == "note" and (small or 2 * numbers <= len(block.channels.cells))
    ):
        return "note"
    if small and (kind == "label" or _counts_up(column)):
        return "channel"
    return "unknown"


def _counts_up(column: Column) -> bool:
    """Whether it goes 1, 2, 3 and so on, as an index or an address does and no curve."""
    numbers = [name.number for name in takewhile(bool, column.names) if name]
    return len(numbers) > 3 and all(
        b == (a or 0) + 1 for a, b in pairwise(numbers[: max(4, len(numbers) - 2)])
    )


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


def _strength(names: dict[int, Name]) -> int:
    return sum({"out": 3, "bare": 1}.get(name.family, 2) for name in names.values())


def _after(row: dict[int, Cell], c: int) -> Iterator[Cell]:
    return (row[k] for k in range(c + 1, c + 8) if k in row)


def _repeats_header(row: dict[int, Cell], main: int) -> bool:
    if main not in row or len(row) < 2 or _has_number(row):
        return False
    return heads_channels(row[main].text) or meanings(row[main].text.lower()) == {"label"}


def _header_rows(above: Grid, main: int, numbered: set[int]) -> list[dict[int, Cell]]:
    """The nearest row with words over the numbers, and those that it continues."""
    header: list[dict[int, Cell]] = []
    for r, row in reversed(above.items()):
        over = [row[c] for c in numbered & row.keys() if row[c] is not row.get(main)]
        section = main in row and titled_bank(row[main].text) is not None
        if section or not over or any(is_value(cell.text) for cell in over):
            if header:
                break
        elif not header:
            header.append(row)
        elif (
            above.get(r + 1) is header[0]
            and len({id(h[main]) for h in [row, *header] if main in h}) < 2
        ):
            header.insert(0, row)
        else:
            break
    return header


def _heading_of(header: list[dict[int, Cell]], c: int) -> tuple[list[Cell], str]:
    cells = list(dict.fromkeys(row[c] for row in header if c in row))
    return cells, " ".join(cell.text for cell in cells)


def _is_aligned(block: Block, header: list[dict[int, Cell]], rows: list[dict[int, Cell]]) -> bool:
    """A heading of two words, or a cell left empty, shifts all that follows it."""
    places = {tuple(c for c, cell in row.items() if is_number(cell.text)) for row in rows}
    widest = max(c for row in rows for c in row)
    excess = [cell.text for row in header for c, cell in row.items() if c > widest]
    return len(places) == 1 and all(read_heading(text).kind in ("note", "unit") for text in excess)


def _classify_rest(table: Table, row: dict[int, Cell], pins: frozenset[str]) -> None:
    """The cells of one upright row that are in no block: titles, notes, and what is unknown."""
    cells = list(dict.fromkeys(row.values()))
    if not any(table.roles.get(cell) in ("channel", "value", "unknown") for cell in cells):
        _take_titles(table, cells)
    rest = [cell for cell in cells if cell not in table.roles]
    if not rest:
        return
    table.notes.append(rest)
    if not all(cell.text[0].isdigit() for cell in rest):
        text = " ".join(cell.text for cell in rest[:50])
        table.rails += [(*rail, rest[0]) for rail in rails_in(text)]
    prose = table.sheet.split.startswith(" ") and len(rest) > 3 > sum(
        is_number(c.text) for c in rest
    )
    prose = prose or any(_OTHER_UNIT.fullmatch(cell.text) for cell in rest[:50])  # as of a current
    label = ""
    for cell in rest:
        if not is_number(cell.text):
            stray = bool(channel_cell(cell.text, pins)) and not (prose or is_explained(label))
            label = cell.text
        else:
            above = table.sheet.cells.get((cell.row - 1, cell.column))
            stray = not (prose or is_explained(label) or (above and is_explained(above.text)))
        table.roles[cell] = "unknown" if stray else "note"


def _take_titles(table: Table, cells: list[Cell]) -> None:
    for cell, after in zip(cells, [*cells[1:], None], strict=True):
        parts = [cell, after] if after and meanings(cell.text.lower()) == {"bank"} else [cell]
        if (bank := titled_bank(" ".join(each.text for each in parts))) is not None:
            table.titles.append((cell, bank))
            if len(parts) > 1:
                table.roles |= dict.fromkeys(parts, "bank")
