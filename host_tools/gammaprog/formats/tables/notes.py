"""The text and numbers around a table's values, and the units that they state."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ..cells import Cell
from ..statements import says_hex, scale_in
from ..values import STEPS, Entry, is_number
from ..words import meanings
from .heading_meanings import unit_cell
from .table import MOST_CHANNELS, Role, Table

_UNIT_NOTE = re.compile(r"\W{0,5}(\w+)[ :=]{1,3}[(\[]?(\w+)\W{0,5}")


def as_one_cell(row: list[Cell], most: int = 50) -> Cell:
    return replace(row[0], text=" ".join(cell.text for cell in row[:most]))


def loose_notes(table: Table) -> Iterator[tuple[str, str]]:
    """Each row of loose text, and where it is; the sheet's title too."""
    if title := table.sheet.title:
        yield title, "its name"
    for row in table.notes:
        if not all(is_number(cell.text) for cell in row):
            note = as_one_cell(row)
            yield note.text, str(note)


def remarks(table: Table) -> list[Cell]:
    """The text in the table's own columns of notes."""
    columns = [column for block in table.blocks for column in block.having(Role.NOTE)]
    return [cell for column in columns for cell in column.filled if not is_number(cell.text)]


def bare_list(table: Table) -> list[Cell]:
    """Its numbers, if they are one row or one column, and as many as a chip has channels."""
    cells = [cell for row in table.notes for cell in row if is_number(cell.text)]
    strays = [cell for cell in cells if table.roles[cell] is Role.UNKNOWN]
    in_line = 1 in (len({cell.row for cell in strays}), len({cell.column for cell in strays}))
    return strays if in_line and 8 <= len(strays) <= MOST_CHANNELS else []


def stated_unit(table: Table) -> str:
    """From a note such as "Unit: mV" or "// unit = mV"."""
    for text, _ in loose_notes(table):
        match = _UNIT_NOTE.fullmatch(text)
        if match and meanings(match[1].lower()) == {"unit"} and (unit := unit_cell(match[2])):
            return unit
    mentioned = any("mv" in meanings(text.lower()) for text, _ in loose_notes(table))
    return "mv" if mentioned and _too_large_for_codes(table) else ""


def _too_large_for_codes(table: Table) -> bool:
    """Whether most values are whole numbers that only make sense as millivolts."""
    cells = table.having(Role.VALUE) or table.having(Role.UNKNOWN)
    large = [cell for cell in cells if re.fullmatch(r"[1-9]\d{3,4}", cell.text)]
    return 2 * sum(int(cell.text) > 4 * STEPS for cell in large) > len(cells)


def units_over_channels(table: Table) -> Iterator[tuple[str, str]]:
    """Each heading of the channels with a unit that no column beside it has, and where it is."""
    for block in table.blocks:
        units = {column.heading.unit for column in block.columns}
        if block.channels.heading.unit not in {"", *units}:
            yield block.channels.title, f"the heading of {block.channels}"


def unused_unit(text: str, entries: list[Entry]) -> str | None:
    """A unit that `text` states, that could be the values', and was not used."""
    codes = [entry for entry in entries if entry.value.unit == "code"]
    in_decimal = any(e.text.isdigit() and int(e.text) == e.value.number > 9 for e in codes)
    if in_decimal and says_hex(text):
        return "hex"
    if "mv" in meanings(text.lower()) and any(entry.assumed for entry in entries):
        return "mV"
    return None


def states_another_scale(text: str, entries: list[Entry]) -> bool:
    """Whether `text` speaks of a scale, such as 8 bits or percent, that the values would fit."""
    scale = scale_in(text).lower()
    if size := re.search(r"\d+", scale.replace("八", "8")):
        top = int(size[0]) if int(size[0]) > 16 else 2 ** int(size[0]) - 1
        codes = [entry.value.number for entry in entries if entry.value.unit == "code"]
        return bool(codes) and max(codes) <= top
    guessed = [entry.value.number for entry in entries if entry.assumed]
    return bool(scale and guessed) and max(guessed) <= 100
