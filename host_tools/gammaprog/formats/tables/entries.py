"""Reads the cells of a table's blocks: a channel, a bank and a value from each."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import correlation

from ...channels import Name
from ...errors import InputError
from ..cells import Cell
from ..choices import Choices, DoubtError, doubt, in_range
from ..source import ParseReport
from ..statements import banks_in, values_in
from ..values import PRINTED_VOLTS, Entry, Unread, Value, is_number
from .columns import channel_column, limit_warnings, value_columns
from .heading_meanings import Kind, channel_cell, unit_cell
from .picks import Picks
from .table import Block, Column, Role, Table
from .units import is_a_ladder, read_values

_LEFT_BLANK = re.compile(r"[-\u2013\u2014/]+|n\.?/?[ca]\.?|unused|not used", re.I)


class BlockReader:
    """`unit` is one that a note states for the whole sheet. `n` counts a block's rows."""

    def __init__(self, table: Table, choices: Choices, report: ParseReport, unit: str) -> None:
        self._table, self._choices, self._report, self._unit = table, choices, report, unit
        self._where = table.sheet.where
        self._picks = Picks(table, choices)
        self.passed_over: list[str] = []
        self.picked_names: list[str] = []  # the words by which the user chose the channels

    def entries(self) -> list[tuple[Entry, Cell]]:
        found = []
        for block in self._table.blocks:
            names, values = self._picks.in_block(block)
            if self._picks.words and not values:
                self.passed_over.append(f"the table from {block.channels.filled[0]}")
                continue
            self._check_commas(block)
            values = values or value_columns(block, self._picks, self._choices)
            if names:
                self.picked_names.append(self._picks.keys(block, [names]))
            else:
                names = channel_column(block, values, self._picks)
            found += self._read(block, names, values)
            self._report.warnings += limit_warnings(block, values, self._picks)
            if len(values) > 1 and values[0].heading.proved:
                listed = " and ".join(map(str, values))
                self._report.assumed.append(f"The numbers show that {listed} are one curve.")
            self._pass_over([c for c in block.all_columns if c not in (names, *values)])
        if not found:
            raise InputError(f"{self._where}: --column {self._choices.column} holds no values.")
        return found

    def _pass_over(self, columns: list[Column]) -> None:
        for column in columns:
            was_used = column.role in (Role.BANK, Role.UNIT)
            loose_text = column.role is Role.NOTE and not column.title  # listed with the notes
            if not (was_used or loose_text) and column.filled[0] in self._table.roles:
                in_lines = self._table.sheet.split == "="  # the user sees no columns or headings
                is_comments = in_lines and column.role is Role.NOTE
                self.passed_over.append("the comments" if is_comments else str(column))

    def _check_commas(self, block: Block) -> None:
        """In a file split by commas, 14,40 is two cells."""
        if self._table.sheet.split != ",":
            return
        overlong = any(
            c.heading.kind is Kind.NONE and c.role is Role.UNKNOWN for c in block.columns
        )
        for left, right in pairwise(block.columns):
            in_volts = left.heading.unit == "v" or (not left.heading.unit and not right.title)
            pattern = rf"[12]?\d,\d{{1,{9 if left.heading.unit else 3}}} ?[vV]?"
            if not (in_volts and (overlong or right.heading.kind is Kind.NOTE)):
                continue
            if left.filled[0].column < block.channels.filled[0].column < right.filled[0].column:
                continue  # as in 1,GMA1,983
            for a, b in zip(left.cells, right.cells, strict=True):
                if a and b and re.fullmatch(pattern, f"{a.text},{b.text}"):
                    raise InputError(
                        f"{self._where}, {a.place}: is {a.text},{b.text} one number or two? If "
                        "commas separate the cells, write decimals with a point."
                    )

    def _read(self, block: Block, names: Column, values: list[Column]) -> list[tuple[Entry, Cell]]:
        found: dict[object, tuple[Entry, Cell]] = {}
        user_chose = bool(self._picks.words or self._choices.unit)
        for column in values:
            if column.heading.scale and not self._choices.unit:
                raise doubt(
                    f"{self._where}: {column} states a scale, {column.heading.scale}. gammaprog "
                    "reads 10-bit codes, from 0 to 1023. Convert any other codes first.",
                    unit=["code"],
                )
            read = list(self._column_entries(block, names, column, values))
            others = unread_values(block, values, column, {n: entry for n, entry, _ in read})
            for n, entry, cell in read:
                entry = entry._replace(unread=tuple(others[n]))
                first, its = found.setdefault(
                    (n, entry.bank or self._title(cell), entry.value.unit), (entry, cell)
                )
                differ = abs(first.value.number - entry.value.number) > PRINTED_VOLTS
                codes_decide = column.heading.proved and not user_chose
                if differ and not codes_decide:
                    raise self._picks.which(block, f"{its} and {cell} disagree on {entry.name}")
        return list(found.values())

    def _title(self, cell: Cell) -> int:
        """Tells apart columns that stand under titles of different banks."""
        titles = [
            (t.row, t.column, b)
            for t, b in self._table.titles
            if t.row < cell.row and t.column <= cell.column
        ]
        return max(titles, default=(0, 0, 0))[2]

    def _column_entries(
        self, block: Block, names: Column, column: Column, values: list[Column]
    ) -> Iterator[tuple[int, Entry, Cell]]:
        ranges = self._picks.ranges_in(column)
        rows = [n for n in range(len(column.cells)) if self._counts(block, column, n, ranges)]
        cells = [cell for n in rows if (cell := column.cells[n])]
        channels = [self._name(block, names, n) for n in rows]
        units = [self._units(block, column, n) for n in rows]
        named_as_volts = all(block.channels.filled[n].text[0] in "vV" for n in rows)
        headed_plainly = column.heading.kind in (Kind.VALUE, Kind.NONE) and column.heading.whole
        volts_likely = (
            column.heading.typical
            or named_as_volts
            or (headed_plainly and is_a_ladder(self._table, cells))
        )
        try:
            entries = read_values(
                self._table.sheet,
                cells,
                units,
                self._choices,
                self._report,
                volts_likely=volts_likely,
            )
        except InputError as error:
            if len(values) > 1 and not self._picks.words:
                question = error.question if isinstance(error, DoubtError) else str(error)
                why = question.removeprefix(self._where).lstrip(",: ").rstrip(".?")
                raise self._picks.which(block, why) from None
            raise
        for n, (name, label), entry, cell in zip(rows, channels, entries, cells, strict=True):
            bank = self._bank(block, n) if column.heading.bank is None else column.heading.bank
            yield n, entry._replace(bank=bank, name=name, label=label, column=column.key), cell

    def _counts(self, block: Block, column: Column, n: int, ranges: list[str]) -> bool:
        """Whether the row is to be read. One with no value is a doubt, until a column is picked."""
        cell, channel = column.cells[n], block.channels.filled[n]
        if cell and not _LEFT_BLANK.fullmatch(cell.text):
            if not ranges or any(in_range(word, cell) for word in ranges):
                return True
        elif not self._picks.words:
            raise doubt(
                f"{self._where}: the cell for {channel} is empty in {column}. Should that channel "
                "stay as it is?",
                column=[self._picks.keys(block, [column])],
            )
        self.passed_over.append(f"{channel}, which is left out")
        return False

    def _name(self, block: Block, names: Column, n: int) -> tuple[Name, str]:
        main, own, cell = block.channels.names[n], names.names[n], names.cells[n]
        if main and main.family == "vcom" and not (own and own.family == "out"):
            return main, block.channels.filled[n].text
        if not (own and cell):
            raise InputError(
                f"{self._where}: {names} names no channel for {block.channels.filled[n]}."
            )
        return own._replace(family="tap") if own.family == "bare" else own, cell.text

    def _units(self, block: Block, column: Column, n: int) -> list[str]:
        """All that the cell's surroundings say."""
        in_name = channel_cell(block.channels.filled[n].text)
        said = [column.heading.unit, in_name[1] if in_name else ""]
        if cell := _unit_beside(block, column, n):
            if not unit_cell(cell.text):
                raise InputError(f"{self._where}: {cell} is not code, hex, V or mV.")
            # Beside a column of codes and one of volts, it speaks of the volts.
            if not column.heading.unit or len(block.having(Role.VALUE)) < 2:
                said.append(unit_cell(cell.text))
        return said if any(said) else [self._unit]

    def _bank(self, block: Block, n: int) -> int | None:
        """A bank column may name it once, at the top of its rows."""
        for column in block.columns:
            if column.role is Role.BANK:
                cell = next(filter(None, reversed(column.cells[: n + 1])), None)
                text = re.sub(r"[.,]0+$", "", cell.text) if cell else ""
                banks = banks_in(text) or banks_in(f"bank {text}")
                if len(banks) != 1:
                    channel = block.channels.filled[n]
                    raise InputError(f"{self._where}: the bank of {channel} must be 0 or 1.")
                return banks.pop()
        return block.channels.heading.bank


def _unit_beside(block: Block, column: Column, n: int) -> Cell | None:
    """From the next column of units, or else the first. That may give one unit for all rows."""
    units = block.having(Role.UNIT)
    if not units:
        return None
    after = block.columns[block.columns.index(column) :]
    nearest = next((each for each in units if each in after), units[0])
    return nearest.filled[0] if len(nearest.filled) == 1 else nearest.cells[n]


_MOST_COLUMNS = 12  # that are compared, which bounds the time


def unread_values(
    block: Block, values: list[Column], column: Column, entries: dict[int, Entry]
) -> dict[int, list[Unread]]:
    """By row, for the `entries` that were read from `column`, which is one of `values`."""
    found: dict[int, list[Unread]] = {n: [] for n in entries}
    if column not in values[:_MOST_COLUMNS] or block.is_too_long:
        return found
    volts = {n: entry.value.number for n, entry in entries.items() if entry.value.unit == "v"}
    others = [c for c in block.having(Role.NOTE, Role.VALUE, Role.UNKNOWN) if c not in values]
    for other in others[:_MOST_COLUMNS]:
        if other.heading.bank in (None, column.heading.bank):
            for n, unread in [*_remarked(other, entries), *_codes_beside(other, volts)]:
                found[n].append(unread)
    return found


def _remarked(column: Column, rows: Iterable[int]) -> Iterator[tuple[int, Unread]]:
    if column.role is not Role.NOTE or column.heading.kind is Kind.ASIDE:
        return
    for n in rows:
        cell = column.cells[n]
        if cell and (column.heading.kind is Kind.NOTE or not is_number(cell.text)):
            for value in values_in(cell.text):
                yield n, Unread(f"The remark {cell}", value)


def _codes_beside(column: Column, volts: dict[int, float]) -> Iterator[tuple[int, Unread]]:
    numbers = column.numbers("hex" if column.heading.unit == "hex" else "code")
    codes = {n: code for n in volts if (code := numbers[n]) is not None}
    if _is_headed_as_codes(column) or _follow(codes, volts):
        for n, code in codes.items():
            yield n, Unread(f"The unread {column}", Value(code, "code"))


def _is_headed_as_codes(column: Column) -> bool:
    of_a_curve = column.role is not Role.NOTE or column.heading.kind is Kind.OTHER_CURVE
    return of_a_curve and column.heading.unit in ("code", "hex")


def _follow(codes: dict[int, float], volts: dict[int, float]) -> bool:
    """Whether they rise and fall with the volts, and go higher than a grey or an address."""
    own, theirs = list(codes.values()), [volts[n] for n in codes]
    if min(len({*own}), len({*theirs})) < 3 or max(own) < 256:
        return False
    return correlation(own, theirs) > 0.9
