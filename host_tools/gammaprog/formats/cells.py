"""Cells and sheets: what a table of any format becomes, before anything is made of it."""

import re
from dataclasses import dataclass, field
from enum import Enum
from functools import lru_cache

from ..errors import InputError

MOST_CELLS = 160_000  # in a file: more than a workbook of the largest size usually holds
UNCALCULATED = "=formula"  # stands for a formula whose result was never saved
LEAST_SEEN = 1  # points: a row that is lower than this is hidden
NARROWEST = 0.5  # digits: and so is a column that is narrower than this
FAILED = "#VALUE!"  # stands for a formula's error

_MERGE_REACH = 40  # rows or columns of a merged cell that are filled in
_LONGEST = 1000  # characters of a cell that are looked at


class Mark(Enum):
    """What a sheet has done to a cell, which may mean that it no longer counts."""

    HIDDEN = "hidden"
    STRUCK_OUT = "struck out"


def mark_of(*, hidden: bool, struck: bool) -> Mark | None:
    if hidden:
        return Mark.HIDDEN
    return Mark.STRUCK_OUT if struck else None


@dataclass(eq=False, slots=True)
class Cell:
    """`row` and `column` count from 0."""

    row: int
    column: int
    text: str
    mark: Mark | None = None
    label: str = ""  # in place of its address, where the user sees no grid
    number: float | None = None  # if a workbook holds it as a number, and not as text
    is_formula: bool = False

    @property
    def is_zero_from_formula(self) -> bool:
        return self.is_formula and (self.number == 0 or self.text == "0")

    @property
    def place(self) -> str:
        return self.label or f"{letters(self.column)}{self.row + 1}"

    def __str__(self) -> str:
        text = self.text if len(self.text) <= 40 else self.text[:40] + "..."
        return f"{self.place} {text!r}"


Grid = dict[int, dict[int, Cell]]
"""By row, then column, both rising. Empty cells are left out."""


@dataclass(eq=False)
class Sheet:
    """`split` is the delimiter of a text file. A merged cell stands in each of its places."""

    file: str
    title: str = ""
    split: str = ""
    visible: bool = True
    is_xls: bool = False
    was_calculated: bool = False  # the file shows that a spreadsheet program ran its formulas
    cells: dict[tuple[int, int], Cell] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # of what was dropped to make its cells

    @property
    def where(self) -> str:
        return f"{self.file}, sheet {self.title!r}" if self.title else self.file

    def grid(self, *, across: bool = False) -> Grid:
        """With `across`, turned so that each of its columns is a row."""
        grid: Grid = {}
        for at in sorted(self.cells):
            row, column = reversed(at) if across else at
            grid.setdefault(row, {})[column] = self.cells[at]
        return dict(sorted(grid.items()))


class Book:
    """Builds a file's sheets, and refuses it as soon as it has cost too much."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.sheets: list[Sheet] = []
        self._left = MOST_CELLS

    def add_sheet(
        self,
        title: str = "",
        split: str = "",
        *,
        visible: bool = True,
        is_xls: bool = False,
        was_calculated: bool = False,
    ) -> None:
        self.spend(100)
        self.sheets.append(Sheet(self.file, title, split, visible, is_xls, was_calculated))

    def put(
        self,
        row: int,
        column: int,
        text: str,
        mark: Mark | None = None,
        *,
        number: float | None = None,
        is_formula: bool = False,
    ) -> None:
        if text:
            self.spend(1)
            cell = Cell(row, column, text[:_LONGEST], mark, "", number, is_formula)
            self.sheets[-1].cells[row, column] = cell

    def merge(self, row: int, column: int, rows: int, columns: int) -> None:
        cells = self.sheets[-1].cells
        if cell := cells.get((row, column)):
            rows, columns = min(rows, _MERGE_REACH), min(columns, _MERGE_REACH)
            self.spend(max(1, rows * columns))
            for down in range(rows):
                cells.update({(row + down, column + right): cell for right in range(columns)})

    def spend(self, cells: int) -> None:
        self._left -= cells
        if self._left < 0:
            raise InputError(
                f"{self.file} is too large: over {MOST_CELLS:,} cells. Save the table by itself."
            )


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


@lru_cache(256)
def address(text: str) -> tuple[int, int] | None:
    """The row and column of a cell such as B4."""
    match = re.fullmatch(r"([A-Z]{1,3})(\d{1,7})", text.upper())
    if not match:
        return None
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]) - 1, column - 1
