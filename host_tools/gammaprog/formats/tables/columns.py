"""Which columns of a classified table name the channels, and which hold their values."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ...errors import InputError
from ..cells import Cell, address
from ..choices import Choices, doubt, in_range, range_of
from ..names import Name
from ..source import ParseReport
from ..statements import banks_in
from ..values import PRINTED_VOLTS, Entry, is_number, readings, unbracketed
from .classify import Block, Column, Table
from .headings import channel_cell, unit_cell
from .units import read_values

_LEFT_BLANK = re.compile(r"[-\u2013\u2014/]+|n\.?/?[ca]\.?|unused|not used", re.I)


class BlockReader:
    def __init__(self, table: Table, choices: Choices, reading: ParseReport, unit: str) -> None:
        self._table, self._choices, self._reading, self._unit = table, choices, reading, unit
        self._where = table.sheet.where
        self._words = self._split(choices.column)
        self.passed_over: list[str] = []
        self.picked_names: list[str] = []  # the words by which the user chose the channels

    def entries(self) -> list[tuple[Entry, Cell]]:
        found = []
        for block in self._table.blocks:
            picked = [column for column in block.columns if self._is_picked(column)]
            names = self._picked_names(block, picked)
            values = [column for column in picked if column is not names]
            if self._words and not values:
                self.passed_over.append(f"the table from {block.channels.filled[0]}")
                continue
            self._check_commas(block)
            values = values or self._value_columns(block)
            self.picked_names += [self._keys(block, [names])] if names else []
            names = names or self._channel_column(block, values)
            found += self._read(block, names, values)
            self.passed_over += [
                str(column)
                for column in [block.channels, *block.columns]
                if column not in (names, *values)
                and column.role not in ("bank", "unit")
                and self._table.roles.get(column.filled[0])
                and (column.title or column.role != "note")
            ]
        if not found:
            raise InputError(f"{self._where}: --column {self._choices.column} holds no values.")
        return found

    # What the user has picked

    def _split(self, given: str | None) -> list[str]:
        """A column is named by its heading, its letter or number, or a range of its cells."""
        if given is None:
            return []
        columns = [c for block in self._table.blocks for c in [block.channels, *block.columns]]
        titles = {column.title.casefold() for column in columns if column.title}
        words = [given] if given.strip().casefold() in titles else given.split(",")
        for word in map(str.strip, words):
            by_title = [c for c in columns if c.title.casefold() == word.casefold() != ""]
            by_place = [c for c in columns if _is_at(c, word)]
            if not (by_title or by_place):
                known = ", ".join(dict.fromkeys(map(str, columns[:12])))
                raise InputError(f"{self._where} has no column {word!r}. It has {known}.")
            if by_title and by_place and by_title != by_place:
                raise InputError(
                    f"{self._where}: {word!r} is {by_place[0]} and the heading of another. Give "
                    "the range of its cells, such as B2:B9."
                )
        return [word.strip() for word in words]

    def _is_picked(self, column: Column) -> bool:
        return any(
            _is_at(column, w) or column.title.casefold() == w.casefold() for w in self._words
        )

    def _picked_names(self, block: Block, picked: list[Column]) -> Column | None:
        """Of several that are picked, one may be the channels'."""
        if self._is_picked(block.channels):
            return block.channels
        if len(picked) < 2:
            return None
        return next(
            (c for c in picked if c.role != "value" and _could_name(c, block.channels)), None
        )

    # What the table says by itself

    def _value_columns(self, block: Block) -> list[Column]:
        values = [column for column in block.columns if column.role == "value"]
        unknown = [column for column in block.columns if column.role == "unknown"]
        if unit := self._choices.unit_key:  # it picks one of a code column and a volts column
            values = [c for c in values if c.heading.unit in (unit, "")] or values
        if not values and len(unknown) == 1 and self._speaks_for_itself(block, unknown[0]):
            return unknown
        partial = [column for column in values if not column.heading.whole]
        rivals = [column for column in block.columns if column.heading.kind == "other curve"]
        banks = [column.heading.bank for column in values]
        alone = len(values) == 1 or (None not in banks and len({*banks}) == len(banks))
        # Words that are not understood may say "high byte" or "grey", if the numbers would fit.
        bytes_only = any(c.heading.unit in ("code", "hex") and _fit_a_byte(c) for c in partial)
        if unknown or (partial and (rivals or bytes_only or not alone)):
            column = (unknown or partial)[0]
            why = (
                f"states a scale, {column.heading.scale}"
                if column.heading.scale
                else "is not understood"
            )
            if not block.aligned:
                why = "may not belong to the numbers under it, since only blanks set them apart"
            what = f"the heading of {column} {why}" if column.title else f"{column} has no heading"
            raise self._which(block, f"{what}, and it holds {column.filled[0]}")
        if not values:
            raise self._which(block, "no heading says code, hex, volts or mV")
        if not all(column.heading.unit for column in values) and not _within_limits(block, values):
            raise self._which(block, f"{values[0]} lies outside the limits beside it")
        return values

    def _speaks_for_itself(self, block: Block, column: Column) -> bool:
        """The only numbers, with no heading at all, or each with its own V."""
        in_volts = all(cell.text[-1] in "vV" for cell in column.filled)
        others = any(c.heading.kind == "other curve" for c in block.columns)
        plain = column.heading.kind == "none" or (in_volts and not column.heading.scale)
        return plain and block.aligned and not others

    def _channel_column(self, block: Block, values: list[Column]) -> Column:
        main = block.channels
        rivals = [c for c in block.columns if c not in values and _disagrees(c, main)]
        if block.guessed or rivals:
            groups = [values, *([column] for column in values)]
            picks = (
                [self._choices.column] if self._words else [self._keys(block, g) for g in groups]
            )
            what = (
                f"{main} and {rivals[0]} name different channels"
                if rivals
                else f"{main} only counts"
            )
            raise doubt(
                f"{self._where}: {what}. Which column holds the chip's own output numbers?",
                column=[
                    f"{self._keys(block, [c])},{keys}" for c in [*rivals, main] for keys in picks
                ],
            )
        return main

    def _which(self, block: Block, why: str) -> InputError:
        numbers = [c for c in block.columns if any(is_number(cell.text) for cell in c.filled)]
        likely = [column for column in numbers if column.role in ("value", "unknown")] or numbers
        banked = [column for column in likely if column.heading.bank is not None]
        groups = [banked] * (len(banked) > 1) + [[column] for column in likely]
        listed = ", ".join(map(str, likely[:8]))
        return doubt(
            f"{self._where}: {why}. Which holds the curve{f': {listed}' * bool(listed)}?",
            column=[self._keys(block, group) for group in groups],
        )

    def _keys(self, block: Block, columns: list[Column]) -> str:
        """How to pick these, and their like in the other blocks."""
        titles = {column.title for column in columns}
        blocks = self._table.blocks
        same = [
            c
            for other in blocks
            for c in [other.channels, *other.columns]
            if c in columns or (other is not block and c.title in titles)
        ]
        taken = {c.title.casefold() for other in blocks for c in [other.channels, *other.columns]}
        words = [range_of(c.filled) if c.key.casefold() in taken else c.key for c in same]
        return ",".join(dict.fromkeys(words))

    def _check_commas(self, block: Block) -> None:
        """In a file split by commas, 14,40 is two cells."""
        if self._table.sheet.split != ",":
            return
        overlong = any(c.heading.kind == "none" and c.role == "unknown" for c in block.columns)
        for left, right in pairwise(block.columns):
            in_volts = left.heading.unit == "v" or (not left.heading.unit and not right.title)
            pattern = rf"[12]?\d,\d{{1,{9 if left.heading.unit else 3}}} ?[vV]?"
            if not (in_volts and (overlong or right.heading.kind == "note")):
                continue
            for a, b in zip(left.cells, right.cells, strict=True):
                if a and b and re.fullmatch(pattern, f"{a.text},{b.text}"):
                    raise InputError(
                        f"{self._where}, {a.place}: is {a.text},{b.text} one number or two? "
                        "In a file split by commas, write decimals with a point."
                    )

    # Reading them

    def _read(self, block: Block, names: Column, values: list[Column]) -> list[tuple[Entry, Cell]]:
        found: dict[object, tuple[Entry, Cell]] = {}
        for column in values:
            if column.heading.scale and not self._choices.unit:
                raise doubt(
                    f"{self._where}: {column} states a scale, {column.heading.scale}. Codes here "
                    "are 10 bits, 0 to 1023; any others must be converted.",
                    unit=["code"],
                )
            for n, entry, cell in self._column_entries(block, names, column, values):
                first, its = found.setdefault(
                    (n, entry.bank or self._title(cell), entry.value.unit), (entry, cell)
                )
                if abs(first.value.number - entry.value.number) > PRINTED_VOLTS:
                    raise self._which(block, f"{its} and {cell} disagree on {entry.name}")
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
        ranges = [word for word in self._words if ":" in word and _is_at(column, word)]
        rows = [n for n in range(len(column.cells)) if self._counts(block, column, n, ranges)]
        cells = [cell for n in rows if (cell := column.cells[n])]
        channels = [self._name(block, names, n) for n in rows]
        units = [self._units(block, column, n) for n in rows]
        volts_likely = column.heading.typical or all(
            re.match("[vV]", block.channels.filled[n].text) for n in rows
        )
        try:
            entries = read_values(
                self._table.sheet, cells, units, self._choices, self._reading, volts_likely
            )
        except InputError as error:
            if len(values) > 1 and not self._words:
                question = getattr(error, "question", str(error)).removeprefix(f"{self._where}, ")
                raise self._which(block, question.rstrip(".")) from None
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
        elif not self._words:
            raise doubt(
                f"{self._where}: the cell for {channel} is empty in {column}. Is that channel "
                "to be left as it is?",
                column=[self._keys(block, [column])],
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
        after = block.columns[block.columns.index(column) :]
        units = [c for c in after if c.role == "unit"] or [
            c for c in block.columns if c.role == "unit"
        ]
        if units and (
            cell := units[0].cells[n] or (len(units[0].filled) == 1 and units[0].filled[0])
        ):
            if not unit_cell(cell.text):
                raise InputError(f"{self._where}: {cell} is not code, hex, V or mV.")
            # Beside a column of codes and one of volts, it speaks of the volts.
            if not column.heading.unit or sum(c.role == "value" for c in block.columns) < 2:
                said.append(unit_cell(cell.text))
        return said if any(said) else [self._unit]

    def _bank(self, block: Block, n: int) -> int | None:
        """A bank column may name it once, at the top of its rows."""
        for column in block.columns:
            if column.role == "bank":
                cell = next(filter(None, reversed(column.cells[: n + 1])), None)
                text = re.sub(r"[.,]0+$", "", cell.text) if cell else ""
                banks = banks_in(text) or banks_in(f"bank {text}")
                if len(banks) != 1:
                    channel = block.channels.filled[n]
                    raise InputError(f"{self._where}: the bank of {channel} must be 0 or 1.")
                return banks.pop()
        return block.channels.heading.bank


def _is_at(column: Column, word: str) -> bool:
    if ":" in word:
        return any(in_range(word, cell) for cell in column.filled)
    by_number = word.isdigit() and address(f"{column.key}1") == (0, int(word) - 1)
    return word.upper() == column.key or by_number


def _could_name(column: Column, channels: Column) -> bool:
    pairs = zip(column.names, channels.names, strict=True)
    return all(own or (main and main.family == "vcom") for own, main in pairs)


def _disagrees(column: Column, main: Column) -> bool:
    """Whether it could as well be the column that says where each value goes."""
    on_outputs = column.role == "note" and all(not n or n.family == "out" for n in column.names)
    on_outputs &= any(name and name.family != "out" and name.number for name in main.names)
    # A panel's pins that skip numbers, beside a count that does not: that may be the outputs'.
    taps = sorted(
        name.number for name in main.names if name and name.family == "tap" and name.number
    )
    counts = column.heading.kind in ("index", "aside") and _could_name(column, main)
    counts = counts and bool(taps) and taps[-1] - taps[0] >= len(taps)
    if not (column.role in ("channel", "unknown") or on_outputs or counts) or not any(column.names):
        return False
    if column.role == "unknown" and not all(
        n for n, c in zip(column.names, column.cells, strict=True) if c and is_number(c.text)
    ):
        return False
    for own, theirs in zip(column.names, main.names, strict=True):
        if own and theirs and str(own) != str(theirs):
            # Beside the chip's own name for a pin, any other numbering is only a note.
            only_a_note = theirs.family in ("out", "vcom") and own.family in ("tap", "bare")
            if not only_a_note:
                return True
    return False


def _fit_a_byte(column: Column) -> bool:
    texts = [cell.text.lower().lstrip("0x").rstrip("h") for cell in column.filled]
    in_hex = column.heading.unit == "hex"
    return all(len(t) < 3 or (not in_hex and t.isdecimal() and int(t) < 256) for t in texts)


def _within_limits(block: Block, values: list[Column]) -> bool:
    limits = [column for column in block.columns if column.role == "limit"]
    for n in range(len(block.channels.cells)) if len(limits) == 2 else ():
        ends, given = (
            [x for c in group if (cell := c.cells[n]) for x in readings(unbracketed(cell.text))]
            for group in (limits, values)
        )
        if len(ends) > 1 and not any(min(ends) <= number <= max(ends) for number in given):
            return False
    return True
