"""The channels that the cells of a column name, or could name."""

import re

from ...channels import Name, parse_name
from ..cells import Cell
from ..statements import mentions
from ..values import is_value
from .heading_meanings import channel_cell, heads_channels
from .table import MOST_CHANNELS

_NUMBERED = re.compile(r"(\D{0,20}?)(\d\d?)")


def names_in(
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


def loose_name(text: str, pins: frozenset[str]) -> Name | None:
    if text.isdecimal() and len(text) < 3:
        return Name("bare", int(text)) if int(text) <= MOST_CHANNELS else None
    found = channel_cell(text, pins)
    if found:
        return found[0]
    named = [parse_name(each) for each in mentions(text[:60])]  # as in "on U5 OUT2"
    return named[0] if len(named) == 1 and named[0] and named[0].family == "out" else None
