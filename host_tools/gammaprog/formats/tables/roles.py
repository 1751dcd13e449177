"""The role of each column beside the channels. The first of `RULES` that fits decides.

Afterwards, `evidence` may revise a role by comparing the numbers of several columns.
"""

import re
from collections.abc import Callable
from itertools import pairwise, takewhile

from ..statements import OTHER_UNIT, titled_bank
from ..values import is_failed_formula, is_number
from .heading_meanings import Kind, channel_cell, heads_channels, unit_cell
from .table import MOST_CHANNELS, Block, Column, Role

_NUMBER_AND_MORE = re.compile(
    rf"\W{{0,3}}\d[\d.,]* ?(?!{OTHER_UNIT}$)[^\W\d]{{0,4}}|[0-9a-f]{{2,3}}", re.I
)


class _Facts:
    """What the rules may ask of a column."""

    def __init__(self, column: Column, block: Block) -> None:
        self.column, self.block = column, block
        self.kind, self.texts = column.heading.kind, column.texts
        self.rows = len(block.channels.cells)
        self.numbers = sum(map(is_number, self.texts))
        if sum(bool(_NUMBER_AND_MORE.fullmatch(text)) for text in self.texts) > self.rows / 2:
            self.numbers = len(self.texts)  # such as "992 new"
        self.small = all(map(_could_number_a_channel, self.texts))
        self.counts_up = _counts_up(column)


def role_of(column: Column, block: Block) -> Role:
    facts = _Facts(column, block)
    return next((role for fits, role in RULES if fits(facts)), Role.UNKNOWN)


def _headed_bank(it: _Facts) -> bool:
    return it.kind is Kind.BANK


def _holds_bank_titles(it: _Facts) -> bool:
    return not it.numbers and all(titled_bank(text) is not None for text in it.texts)


def _headed_unit(it: _Facts) -> bool:
    return it.kind is Kind.UNIT


def _holds_units(it: _Facts) -> bool:
    return it.kind is not Kind.NOTE and all(map(unit_cell, it.texts))


def _holds_channel_names(it: _Facts) -> bool:
    return not it.numbers and any(map(channel_cell, it.texts))


def _holds_only_text(it: _Facts) -> bool:
    return not it.numbers and not _may_hold_lost_values(it)


def _may_hold_lost_values(it: _Facts) -> bool:
    """Formulas that gave no number count as numbers, under a heading that allows a curve."""
    if it.kind is Kind.VALUE and any(text[0] in "=#" for text in it.texts):
        return True
    allows_a_curve = it.kind in (Kind.VALUE, Kind.UNKNOWN, Kind.NONE, Kind.LABEL, Kind.REGISTER)
    return allows_a_curve and any(map(is_failed_formula, it.texts))


def _may_have_slipped(it: _Facts) -> bool:
    return not it.block.aligned


def _holds_channel_numbers(it: _Facts) -> bool:
    return it.small and heads_channels(it.column.title) and len(it.block.columns) > 1


def _holds_register_addresses(it: _Facts) -> bool:
    digits = [text.lower().lstrip("0x").rstrip("h") for text in it.texts]
    return it.kind is Kind.REGISTER and all(len(each) < 3 for each in digits)


def _holds_too_much_for_addresses(it: _Facts) -> bool:
    return it.kind is Kind.REGISTER


def _headed_value(it: _Facts) -> bool:
    return it.kind is Kind.VALUE and not it.counts_up


def _headed_limit(it: _Facts) -> bool:
    return it.kind is Kind.LIMIT and not it.counts_up


def _headed_rail(it: _Facts) -> bool:
    return it.kind is Kind.RAIL and not it.counts_up


def _headed_as_no_curve(it: _Facts) -> bool:
    return it.kind in (Kind.ASIDE, Kind.OTHER_CURVE, Kind.INDEX)


def _holds_notes_or_their_numbers(it: _Facts) -> bool:
    return it.kind is Kind.NOTE and (it.small or it.numbers <= it.rows / 2)


def _numbers_the_rows(it: _Facts) -> bool:
    return it.small and (it.kind is Kind.LABEL or it.counts_up)


RULES: list[tuple[Callable[[_Facts], bool], Role]] = [
    (_headed_bank, Role.BANK),
    (_holds_bank_titles, Role.BANK),
    (_headed_unit, Role.UNIT),
    (_holds_units, Role.UNIT),
    (_holds_channel_names, Role.CHANNEL),
    (_holds_only_text, Role.NOTE),
    # From here on, the column holds numbers.
    (_may_have_slipped, Role.UNKNOWN),
    (_holds_channel_numbers, Role.CHANNEL),
    (_holds_register_addresses, Role.NOTE),
    (_holds_too_much_for_addresses, Role.UNKNOWN),
    (_headed_value, Role.VALUE),
    (_headed_limit, Role.LIMIT),
    (_headed_rail, Role.RAIL),
    (_headed_as_no_curve, Role.NOTE),
    (_holds_notes_or_their_numbers, Role.NOTE),
    (_numbers_the_rows, Role.CHANNEL),
]


def _could_number_a_channel(text: str) -> bool:
    digits = text.strip("()")
    return digits.isdecimal() and len(digits) < 3 and int(digits) <= MOST_CHANNELS


def _counts_up(column: Column) -> bool:
    """Whether it goes 1, 2, 3 and so on, as an index or an address does and no curve."""
    numbers = [name.number for name in takewhile(bool, column.names) if name]
    return len(numbers) > 3 and all(
        b == (a or 0) + 1 for a, b in pairwise(numbers[: max(4, len(numbers) - 2)])
    )
