"""The second pass: a classified table is accepted only if nothing unknown could bear on it."""

from ...errors import InputError
from ..cells import Cell
from ..choices import Choices, doubt, in_range, range_of
from ..source import Source
from ..statements import mentions, titled_bank
from ..values import Entry, is_number
from .checks import Found, check
from .entries import BlockReader
from .heading_meanings import Kind, read_heading
from .notes import as_one_cell, bare_list, stated_unit
from .table import MOST_CHANNELS, Table
from .units import is_a_ladder, read_values


class SheetJudge:
    """Adds one sheet's curve to `source`."""

    def __init__(self, table: Table, choices: Choices, source: Source) -> None:
        self._table, self._choices, self._source = table, choices, source
        self._where, self._report = table.sheet.where, source.reading
        self._found = Found(table, choices)
        self._skipped: list[str] = []

    def read(self) -> None:
        table, entries = self._table, self._found.entries
        if table.too_large:
            raise InputError(f"{self._where} is too large. Save the curve by itself.")
        if table.blocks:
            self._read_blocks()
            self._source.entries += entries
        elif cells := bare_list(table):
            self._read_bare_list(cells)
            self._source.bare[entries[0].bank] = entries
        else:
            raise InputError(f"{self._where} holds no curve.")
        check(self._found)
        self._source.supplies += self._found.supplies
        self._source.steps += self._found.steps
        self._report.warnings += table.sheet.warnings
        prefix = f"sheet {table.sheet.title!r}, " if table.sheet.title else ""
        self._report.rails += [(r, volts, prefix + cell.place) for r, volts, cell in table.rails]
        self._report.passed_over += [prefix + each for each in self._passed_over()]

    def _read_blocks(self) -> None:
        table = self._table
        rows = sum(len(block.channels.cells) for block in table.blocks)
        columns = sum(len(block.columns) for block in table.blocks)
        if max(rows, columns) > 20 * MOST_CHANNELS:
            raise InputError(f"{self._where} has more rows or columns than any curve.")
        reader = BlockReader(table, self._choices, self._report, stated_unit(table))
        for entry, cell in reader.entries():
            self._add(entry, cell)
        self._skipped, self._found.picked_names = reader.passed_over, reader.picked_names

    def _read_bare_list(self, cells: list[Cell]) -> None:
        table, column = self._table, self._choices.column
        if column is not None:
            cells = [cell for cell in cells if in_range(column, cell)]
        if not cells:
            raise InputError(f"{self._where} is one list of numbers, with no column {column!r}.")
        words = [cell for row in table.notes for cell in row if not is_number(cell.text)]
        before = [c.text for c in words if (c.row, c.column) <= (cells[0].row, cells[0].column)]
        heading = read_heading(before[-1] if before else "")
        titled_gamma = bool(words) and "gamma" in words[0].text.lower() and not heading.scale
        understood = heading.kind in (Kind.VALUE, Kind.NONE) and heading.whole
        # Names that could not be read may stand in another order than the chip's.
        named = sum(bool(mentions(cell.text)) for cell in words) > len(cells) / 2
        if column is None and (named or not (titled_gamma or understood)):
            raise doubt(
                f"{self._where}: are the numbers from {cells[0]} on a curve?",
                column=[range_of(cells)],
            )
        units = [[heading.unit, stated_unit(table)]] * len(cells)
        entries = read_values(
            table.sheet,
            cells,
            units,
            self._choices,
            self._report,
            volts_likely=understood and is_a_ladder(table, cells),
        )
        for entry, cell in zip(entries, cells, strict=True):
            self._add(entry, cell)
        self._report.assumed.append("The values are for every channel, in the chip's order.")

    def _add(self, entry: Entry, cell: Cell) -> None:
        """With the bank of its heading, or else the nearest title above, or else its sheet."""
        bank = self._titled_bank(cell) if entry.bank is None else entry.bank
        of_sheet = titled_bank(self._table.sheet.title)
        if None not in (bank, of_sheet) and bank != of_sheet:
            raise InputError(
                f"{self._where}: {cell} is in bank {bank}, but the sheet names another bank. Make "
                "them agree."
            )
        bank = of_sheet if bank is None else bank
        if bank not in (None, 0, 1):
            raise InputError(f"{self._where}: the banks are 0 and 1, not {bank}.")
        self._found.entries.append(entry._replace(bank=bank))
        self._found.cells.append(cell)

    def _titled_bank(self, cell: Cell) -> int | None:
        above = [(title, bank) for title, bank in self._table.titles if title.row < cell.row]
        if not above:
            return None
        nearest = [(title, bank) for title, bank in above if title.row == above[-1][0].row]
        over = [bank for title, bank in nearest if title.column <= cell.column]
        return over[-1] if over else nearest[0][1]

    def _passed_over(self) -> list[str]:
        used = {*self._found.cells}
        rows = [[cell for cell in row if cell not in used] for row in self._table.notes]
        return self._skipped + [str(as_one_cell(row, most=20)) for row in rows if row]
