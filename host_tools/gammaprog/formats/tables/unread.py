"""Other values that a table gives for a channel. They earn a warning if they differ from it."""

from collections.abc import Iterable, Iterator
from statistics import correlation

from ..statements import values_in
from ..values import Entry, Unread, Value, is_number
from .heading_meanings import Kind
from .table import Block, Column, Role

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
