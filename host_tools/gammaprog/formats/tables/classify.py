"""The first pass over a sheet: every cell gets a role. Nothing is refused or chosen here."""

import re

from ..cells import Cell, Grid, Sheet
from ..statements import OTHER_UNIT, is_explained, rails_in, titled_bank
from ..values import is_number
from ..words import meanings
from .blocks import BlockFinder
from .heading_cells import has_number
from .heading_meanings import channel_cell
from .table import Role, Table

_OTHER_UNIT = re.compile(OTHER_UNIT, re.I)


def classify(sheet: Sheet, pins: frozenset[str] = frozenset()) -> Table:
    """`pins` are more names of channels, from a recipe's wiring."""
    upright = sheet.grid()
    table = _with_blocks(sheet, upright, pins) or Table(sheet)
    for row in upright.values():
        _classify_rest(table, row, pins)
    return table


def _with_blocks(sheet: Sheet, upright: Grid, pins: frozenset[str]) -> Table | None:
    likelier = _lies_across(upright, pins)
    for guessing in (False, True):
        for across in (likelier, not likelier):
            if table := BlockFinder(sheet, pins, across=across).find(guessing=guessing):
                return table
    return None


def _lies_across(grid: Grid, pins: frozenset[str]) -> bool:
    counts = {r: sum(bool(channel_cell(c.text, pins)) for c in grid[r].values()) for r in grid}
    named = [r for r in counts if counts[r]]
    if not named:
        return False
    fullest = max(named, key=counts.__getitem__)
    return counts[fullest] >= len(named) and not has_number(grid[fullest])


def _classify_rest(table: Table, row: dict[int, Cell], pins: frozenset[str]) -> None:
    """The cells of one upright row that are in no block: titles, notes, and what is unknown."""
    cells = list(dict.fromkeys(row.values()))
    if not any(table.roles.get(cell) in (Role.CHANNEL, Role.VALUE, Role.UNKNOWN) for cell in cells):
        _take_titles(table, cells)
    rest = [cell for cell in cells if cell not in table.roles]
    if not rest:
        return
    table.notes.append(rest)
    if not all(cell.text[0].isdigit() for cell in rest):
        text = " ".join(cell.text for cell in rest[:50])
        table.rails += [(*rail, rest[0]) for rail in rails_in(text)]
    harmless = _is_a_sentence(table.sheet, rest) or _is_another_quantity(rest)
    label = ""
    for cell in rest:
        stray = not harmless and _is_stray(table.sheet, cell, label, pins)
        table.roles[cell] = Role.UNKNOWN if stray else Role.NOTE
        if not is_number(cell.text):
            label = cell.text


def _is_a_sentence(sheet: Sheet, cells: list[Cell]) -> bool:
    numbers = sum(is_number(cell.text) for cell in cells)
    return sheet.split.startswith(" ") and len(cells) > 3 and numbers < 3


def _is_another_quantity(cells: list[Cell]) -> bool:
    """Such as a row for a current, with mA in it."""
    return any(_OTHER_UNIT.fullmatch(cell.text) for cell in cells[:50])


def _is_stray(sheet: Sheet, cell: Cell, label: str, pins: frozenset[str]) -> bool:
    """A channel's name or a number, which neither `label` before it nor the cell above explains."""
    if not is_number(cell.text):
        return bool(channel_cell(cell.text, pins)) and not is_explained(label)
    above = sheet.cells.get((cell.row - 1, cell.column))
    return not (is_explained(label) or (above and is_explained(above.text)))


def _take_titles(table: Table, cells: list[Cell]) -> None:
    for cell, after in zip(cells, [*cells[1:], None], strict=True):
        parts = [cell, after] if after and meanings(cell.text.lower()) == {"bank"} else [cell]
        if (bank := titled_bank(" ".join(each.text for each in parts))) is not None:
            table.titles.append((cell, bank))
            if len(parts) > 1:
                table.roles |= dict.fromkeys(parts, Role.BANK)
