"""Which cells make up the heading of each column."""

import re

from ..cells import Cell, Grid
from ..statements import titled_bank
from ..values import is_number, is_value
from ..words import meanings
from .heading_meanings import Kind, heads_channels, read_heading, unit_cell

Row = dict[int, Cell]
Header = tuple[list[Cell], str]  # a column's heading cells, and the words of them that count


def has_number(row: Row) -> bool:
    return any(is_number(cell.text) for cell in row.values())


def repeats_header(row: Row, main: int) -> bool:
    """`main` is the column of channels, here and below."""
    if main not in row or len(row) < 2 or has_number(row):
        return False
    return heads_channels(row[main].text) or meanings(row[main].text.lower()) == {"label"}


def header_rows(above: Grid, main: int, numbered: set[int]) -> list[Row]:
    """The nearest row with words over the `numbered` columns, and those that it continues."""
    header: list[Row] = []
    for r, row in reversed(above.items()):
        if not _has_words_over(row, main, numbered):
            if header:
                break
            continue
        corners = {each[main] for each in [row, *header] if main in each}
        if header and (above.get(r + 1) is not header[0] or len(corners) > 1):
            break
        header.insert(0, row)
    return header


def _has_words_over(row: Row, main: int, numbered: set[int]) -> bool:
    if main in row and titled_bank(row[main].text) is not None:
        return False
    over = [row[c] for c in numbered & row.keys() if row[c] is not row.get(main)]
    return bool(over) and not any(is_value(cell.text) for cell in over)


def header_above(header: list[Row], c: int) -> Header:
    cells = list(dict.fromkeys(row[c] for row in header if c in row))
    return cells, " ".join(cell.text for cell in cells)


def header_beside(rows: Grid, first: int, main: int, c: int) -> Header:
    """For a table that lies across: each label counts as the corner over it says."""
    cells, words = [], []
    for r, row in rows.items():
        if c not in row:
            continue
        corner, text = row[main].text if main in row else "", row[c].text
        kind = read_heading(corner).kind
        if kind is Kind.BANK and text.isdigit():
            words.append(f"bank {text}")
        elif kind in (Kind.BANK, Kind.UNIT) or (r <= first and c == main):
            words.append(text)
        elif r > first or (is_number(text) and not _identifies(corner, text)):
            continue
        else:
            words += _label_words(corner, text)
        cells.append(row[c])
    if c != main and not cells:  # the corner alone may give the unit
        words = [row[main].text for r, row in rows.items() if r < first and main in row]
        words = [text for text in words if unit_cell(text)]
    return cells, " ".join(words)


def _identifies(corner: str, text: str) -> bool:
    return bool(meanings(f"{corner} {text}".lower()) & {"identity", "index"})


def _label_words(corner: str, text: str) -> list[str]:
    """A panel's name says nothing of the values, so it is left out."""
    own = read_heading(text)
    names_a_panel = _identifies(corner, text) or re.search(r"\d", text)
    words = []
    if own.scale or own.bank is not None or own.unit or not names_a_panel:
        words.append(text)
    if read_heading(corner).kind is Kind.VALUE:
        words.append(corner)
    return words


def is_aligned(header: list[Row], rows: list[Row]) -> bool:
    """In text split by blanks, a heading of two words or an empty cell shifts all that follows."""
    places = {tuple(c for c, cell in row.items() if is_number(cell.text)) for row in rows}
    widest = max(c for row in rows for c in row)
    excess = {read_heading(row[c].text).kind for row in header for c in row if c > widest}
    return len(places) == 1 and excess <= {Kind.NOTE, Kind.UNIT}
