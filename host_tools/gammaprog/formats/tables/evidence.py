"""Columns whose numbers show what they are, where their headings leave a doubt."""

import re
from collections.abc import Iterator
from itertools import permutations
from statistics import linear_regression

from ..statements import mentions, mentions_bank
from ..values import MOST_VOLTS, PRINTED_VOLTS, STEPS
from .headings import Heading, Kind
from .table import Block, Column, Role

_MOST_COLUMNS = 8
_LEAST_SPAN = 3  # volts from code 0 to the top: no chip's range is smaller
# These words are too weak by themselves, since a byte or a polarity is high or low too.
_LIMIT_WORD = re.compile(
    r"(?<![a-z])(l[ií]m|min|max|low|high|upper|[lu][sc]l)|grenz|[上下]限|[상하]한", re.I
)


def weigh_evidence(block: Block) -> None:
    """Changes the roles and headings of the columns that the numbers settle."""
    columns = block.having(Role.VALUE, Role.UNKNOWN, Role.LIMIT)
    if not 1 < len(columns) <= _MOST_COLUMNS or block.is_too_long:
        return
    _find_limits(block)
    _find_bytes(block)
    candidates = block.having(Role.VALUE, Role.UNKNOWN)
    for bank in {column.heading.bank for column in candidates}:
        _find_codes_and_volts([column for column in candidates if column.heading.bank == bank])


def _find_limits(block: Block) -> None:
    """Two columns that are headed as limits, and bracket a column of values on every row."""
    columns = block.having(Role.LIMIT, Role.UNKNOWN, Role.VALUE)
    headed = [column for column in columns if _LIMIT_WORD.search(column.title)]
    values = [column for column in block.having(Role.VALUE) if column not in headed]
    for low, high in permutations(headed, 2):
        if any(_bracket(low, column, high) for column in values):
            low.role = high.role = Role.LIMIT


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


def _find_codes_and_volts(columns: list[Column]) -> None:
    """Codes and volts that agree on every channel prove each other. So do decimal and hex.

    Every one of `columns` must be part of that. Later, the rails must bear it out too.
    """
    if all(map(_is_understood, columns)) or any(map(_says_more, columns)):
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
        if _is_understood(witness) and codes in in_other_base and max(codes) > 255:
            yield codes


def _is_understood(column: Column) -> bool:
    return column.role is Role.VALUE and column.heading.whole and bool(column.heading.unit)


def _says_more(column: Column) -> bool:
    """Whether its heading speaks of something that agreeing numbers cannot settle."""
    unclear_bank = column.heading.bank is None and mentions_bank(column.title)
    return bool(unclear_bank or column.heading.scale or mentions(column.title))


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
