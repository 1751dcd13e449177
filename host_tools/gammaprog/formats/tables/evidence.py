"""Columns whose numbers show what they are, where their headings leave a doubt."""

import re
from collections.abc import Iterator
from itertools import permutations
from statistics import linear_regression

from ..statements import OUR_SCALE, mentions, mentions_bank
from ..values import MOST_VOLTS, PRINTED_VOLTS, STEPS, is_number
from ..words import meanings
from .heading_meanings import UNITS, Heading, Kind
from .table import Block, Column, Role

_MOST_COLUMNS = 8
_LEAST_SPAN = 3  # volts from code 0 to the top: no chip's range is smaller
_MOST_DEVIATION = 0.1  # volts
_HALF_A_MILLIVOLT = 0.0005
_LIMIT_WORD = re.compile(r"(?<![a-z])(l[ií]m|min|max|[lu][sc]l)|grenz|[上下]限|[상하]한", re.I)
# Beside any other word, these may speak of a byte, a temperature or another curve.
_LOW_OR_HIGH = re.compile(r"(?<![a-z])(low|high|upp)(er)?", re.I)


def weigh_evidence(block: Block) -> None:
    """Changes the roles and headings of the columns that the numbers settle."""
    columns = block.having(Role.VALUE, Role.UNKNOWN, Role.LIMIT)
    if not 1 < len(columns) <= _MOST_COLUMNS or block.is_too_long:
        return
    _find_limits(block)
    _find_bytes(block)
    _find_deviations(block)
    if any(map(_awaits_values, block.columns)):
        return
    candidates = block.having(Role.VALUE, Role.UNKNOWN)
    for bank in {column.heading.bank for column in candidates}:
        _find_codes_and_volts([column for column in candidates if column.heading.bank == bank])


def _find_limits(block: Block) -> None:
    """Two columns that are headed as limits, and bracket a column of values on every row.

    Limits stand around a reading too, so every word over the values must be understood.
    """
    columns = block.having(Role.LIMIT, Role.UNKNOWN, Role.VALUE)
    headed = [column for column in columns if _is_headed_as_a_limit(column)]
    values = [c for c in block.having(Role.VALUE) if c.heading.whole and c not in headed]
    for low, high in permutations(headed, 2):
        if any(_bracket(low, column, high) for column in values):
            low.role = high.role = Role.LIMIT


def _is_headed_as_a_limit(column: Column) -> bool:
    title = OUR_SCALE.sub(" ", column.title).lower()
    rest, found = _LOW_OR_HIGH.subn(" ", title)
    only_low_or_high = found and meanings(rest) <= {*UNITS, "value"}
    return bool(only_low_or_high or _LIMIT_WORD.search(title))


def _bracket(low: Column, middle: Column, high: Column) -> bool:
    if not low.heading.bank == middle.heading.bank == high.heading.bank:
        return False
    rows = zip(low.numbers("v"), middle.numbers("v"), high.numbers("v"), strict=True)
    for least, number, most in rows:
        if least is None or number is None or most is None:
            return False
        if least == most or not least <= number <= most:
            return False
    return True


def _find_bytes(block: Block) -> None:
    """Two columns that hold the high and the low byte of each code in a third only repeat it."""
    columns = block.having(Role.VALUE, Role.UNKNOWN)
    numbers = {column: _readings(column, "code", "hex").values() for column in columns}
    for whole in block.having(Role.VALUE):
        for codes in numbers[whole]:
            highs = [c for c in columns if [code // 256 for code in codes] in numbers[c]]
            lows = [c for c in columns if [code % 256 for code in codes] in numbers[c]]
            if highs and lows and max(codes) > 255:
                for column in highs + lows:
                    column.role = Role.NOTE


def _find_deviations(block: Block) -> None:
    """A column of small voltages that is one column less another only compares those two."""
    columns = block.having(Role.VALUE, Role.UNKNOWN)
    volts = [(c, each) for c in columns for each in _readings(c, "v", "mv").values()]
    small = [(c, each) for c, each in volts if 0 < max(map(abs, each)) < _MOST_DEVIATION]
    large = [each for _, each in volts if max(each) > _LEAST_SPAN]
    for column, deviations in small:
        for first, second in permutations(large, 2):
            errors = [abs(a - b - d) for a, b, d in zip(first, second, deviations, strict=True)]
            if max(errors) < _HALF_A_MILLIVOLT and not column.is_understood:
                column.role = Role.NOTE


def _find_codes_and_volts(columns: list[Column]) -> None:
    """Codes and volts that agree on every channel prove each other. So do decimal and hex.

    Every one of `columns` must be part of that. Later, the rails must bear it out too.
    """
    if all(column.is_understood for column in columns) or any(map(_says_more, columns)):
        return
    proofs = [codes for pair in permutations(columns, 2) for codes in _proved_codes(*pair)]
    if not proofs or any(codes != proofs[0] for codes in proofs):
        return
    units = [_unit_that_fits(column, proofs[0]) for column in columns]
    if all(units):
        for column, unit in zip(columns, units, strict=True):
            column.role = Role.VALUE
            column.heading = Heading(Kind.VALUE, unit, column.heading.bank, proved=True)


def _proved_codes(column: Column, witness: Column) -> Iterator[list[float]]:
    """The readings of `column` as codes that `witness` bears out."""
    for unit, codes in _readings(column, "code", "hex").items():
        if any(_agree(codes, volts) for volts in _readings(witness, "v", "mv").values()):
            yield codes
        # Addresses and greys come in both bases too, but they fit a byte.
        in_other_base = _readings(witness, "hex" if unit == "code" else "code").values()
        if witness.is_understood and codes in in_other_base and max(codes) > 255:
            yield codes


def _says_more(column: Column) -> bool:
    """Whether its heading speaks of something that agreeing numbers cannot settle."""
    title = OUR_SCALE.sub(" ", column.title)
    unclear_bank = column.heading.bank is None and mentions_bank(title)
    # A limit's codes and volts agree too, and so do a default's or a measurement's.
    not_the_target = _is_headed_as_a_limit(column) or meanings(title.lower()) & {
        "limit",
        "other curve",
    }
    return bool(unclear_bank or not_the_target or column.heading.scale or mentions(title))


def _awaits_values(column: Column) -> bool:
    """Such as "After code" over TBD, which makes the numbers beside it an earlier curve."""
    return (
        column.role is Role.NOTE
        and column.heading.kind is Kind.VALUE
        and not any(map(is_number, column.texts))
    )


def _readings(column: Column, *units: str) -> dict[str, list[float]]:
    """The column's numbers in each of `units` that its heading and all its cells allow."""
    found, stated = {}, column.heading.unit
    for unit in units:
        allowed = stated in ("", unit) or (stated == "code" and unit == "hex")
        numbers = [number for number in column.numbers(unit) if number is not None]
        if allowed and len(numbers) == len(column.cells):
            found[unit] = numbers
    return found


def _agree(codes: list[float], volts: list[float]) -> bool:
    """Whether they lie on a line that one of the chips could have."""
    different = len({*codes})
    if different < 2 or min(volts) < 0 or max(volts) > MOST_VOLTS:
        return False
    # Any two points lie on a line, so for two it must also pass through 0.
    step, low = linear_regression(codes, volts, proportional=different == 2)
    if not (low > -0.1 and step * STEPS > _LEAST_SPAN and low + step * STEPS < MOST_VOLTS):
        return False
    errors = [abs(low + step * code - given) for code, given in zip(codes, volts, strict=True)]
    return max(errors) <= step + PRINTED_VOLTS


def _unit_that_fits(column: Column, codes: list[float]) -> str:
    for unit, numbers in _readings(column, "code", "hex").items():
        if numbers == codes:
            return unit
    for unit, numbers in _readings(column, "v", "mv").items():
        if _agree(codes, numbers):
            return unit
    return ""
