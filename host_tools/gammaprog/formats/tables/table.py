"""A classified sheet: blocks of channels, their columns, and a role for every cell."""

from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from ...channels import Name
from ...errors import InputError
from ..cells import Cell, Sheet
from ..statements import scale_in
from ..values import parse_value, unbracketed
from .heading_meanings import Heading

MOST_CHANNELS = 24  # no chip has so many, so a longer count is of something else


class Role(Enum):
    CHANNEL = auto()
    VALUE = auto()
    HEADING = auto()
    BANK = auto()
    UNIT = auto()
    RAIL = auto()
    LIMIT = auto()
    NOTE = auto()  # known to be no part of the curve
    UNKNOWN = auto()  # could be part of it, and so is a doubt


@dataclass(eq=False)
class Column:
    """The cells beside a block's channels: one, or None, for each. `key` is its letter or number.

    `names` are the channels that its own cells could mean.
    """

    key: str
    title: str
    heading: Heading
    cells: list[Cell | None]
    names: list[Name | None]
    role: Role = Role.UNKNOWN

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell]

    @property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.filled]

    @property
    def is_understood(self) -> bool:
        """Whether it holds values, under a heading with a unit and no unknown word."""
        return self.role is Role.VALUE and self.heading.whole and bool(self.heading.unit)

    def numbers(self, unit: str) -> list[float | None]:
        """Each cell as a code or as volts, if the column were in `unit`. None where it is not."""
        return [_number(cell.text, unit) if cell else None for cell in self.cells]

    def __str__(self) -> str:
        what = f"row {self.key}" if self.key.isdigit() else f"column {self.key}"
        return f"{what} {self.title[:40]!r}" if self.title else what


@dataclass
class Block:
    """Rows of channels under one header. `guessed`: they are only things that count from 0 or 1."""

    channels: Column
    columns: list[Column]
    guessed: bool
    aligned: bool = True  # False if blanks split its text so that cells may have slipped

    def having(self, *roles: Role) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    @property
    def is_too_long(self) -> bool:
        """For the two banks of any chip. Its numbers are then not worth the time to compare."""
        return len(self.channels.cells) > 2 * MOST_CHANNELS

    @property
    def all_columns(self) -> list[Column]:
        return [self.channels, *self.columns]


@dataclass
class Table:
    """`notes` are the rows of text that are no part of a block, and `rails` are in volts."""

    sheet: Sheet
    roles: dict[Cell, Role] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    titles: list[tuple[Cell, int]] = field(default_factory=list)  # of banks
    rails: list[tuple[str, float, Cell]] = field(default_factory=list)
    notes: list[list[Cell]] = field(default_factory=list)
    too_large: bool = False  # to be classified, though it names channels

    @cached_property
    def states_a_scale(self) -> bool:
        """Whether a note speaks of percent, a ratio or the like."""
        return any(scale_in(cell.text) for row in self.notes for cell in row)

    def having(self, role: Role) -> list[Cell]:
        return [cell for cell, its in self.roles.items() if its is role]


def _number(text: str, unit: str) -> float | None:
    try:
        return parse_value(unbracketed(text), unit).number
    except InputError:
        return None
