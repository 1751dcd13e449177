"""The columns that the user picks with --column, and the words that would pick one."""

from ...errors import InputError
from ..cells import address
from ..choices import Choices, doubt, in_range, range_of
from ..values import is_number
from .table import Block, Column, Role, Table


class Picks:
    """`words` are the parts of the user's --column. There are none if it was not given."""

    def __init__(self, table: Table, choices: Choices) -> None:
        self._table, self.where = table, table.sheet.where
        self.given = choices.column or ""
        self.words = self._split(choices.column)

    def _split(self, given: str | None) -> list[str]:
        """A column is named by its heading, its letter or number, or a range of its cells."""
        if given is None:
            return []
        columns = [c for block in self._table.blocks for c in block.all_columns]
        titles = {column.title.casefold() for column in columns if column.title}
        words = [given] if given.strip().casefold() in titles else given.split(",")
        for word in map(str.strip, words):
            by_title = [c for c in columns if c.title.casefold() == word.casefold() != ""]
            by_place = [c for c in columns if _is_at(c, word)]
            if not (by_title or by_place):
                known = ", ".join(dict.fromkeys(map(str, columns[:12])))
                raise InputError(f"{self.where} has no column {word!r}. It has {known}.")
            if by_title and by_place and by_title != by_place:
                raise InputError(
                    f"{self.where}: {word!r} is {by_place[0]} and the heading of another. Give "
                    "the range of its cells, such as B2:B9."
                )
        return [word.strip() for word in words]

    def in_block(self, block: Block) -> tuple[Column | None, list[Column]]:
        """The column picked for the channels, if any is, and those picked for the values."""
        picked = [column for column in block.columns if self._is_picked(column)]
        names = self._picked_names(block, picked)
        return names, [column for column in picked if column is not names]

    def ranges_in(self, column: Column) -> list[str]:
        return [word for word in self.words if ":" in word and _is_at(column, word)]

    def _is_picked(self, column: Column) -> bool:
        return any(_is_at(column, w) or column.title.casefold() == w.casefold() for w in self.words)

    def _picked_names(self, block: Block, picked: list[Column]) -> Column | None:
        """Of several that are picked, one may be the channels'."""
        if self._is_picked(block.channels):
            return block.channels
        if len(picked) < 2:
            return None
        return next(
            (c for c in picked if c.role is not Role.VALUE and could_name(c, block.channels)), None
        )

    def which(self, block: Block, why: str) -> InputError:
        """The question of which column holds the curve."""
        numbers = [column for column in block.columns if any(map(is_number, column.texts))]
        likely = [c for c in numbers if c.role in (Role.VALUE, Role.UNKNOWN)] or numbers
        likely = [column for column in likely if column.is_understood or not _is_flat(column)]
        groups = [[column] for column in likely]
        banked = [column for column in likely if column.heading.bank is not None]
        if len(banked) > 1:
            groups.insert(0, banked)
        listed = ": " + ", ".join(map(str, likely[:8])) if likely else ""
        return doubt(
            f"{self.where}: {why}. Which holds the curve{listed}?",
            column=[self.keys(block, group) for group in groups],
        )

    def keys(self, block: Block, columns: list[Column]) -> str:
        """How to pick these, and their like in the other blocks."""
        titles = {column.title for column in columns}
        blocks = self._table.blocks
        same = [
            c
            for other in blocks
            for c in other.all_columns
            if c in columns or (other is not block and c.title in titles)
        ]
        taken = {c.title.casefold() for other in blocks for c in other.all_columns}
        words = [range_of(c.filled) if c.key.casefold() in taken else c.key for c in same]
        return ",".join(dict.fromkeys(words))


def _is_flat(column: Column) -> bool:
    """As a tolerance is, and no curve."""
    return len(column.texts) > 2 and len({*column.texts}) == 1


def _is_at(column: Column, word: str) -> bool:
    if ":" in word:
        return any(in_range(word, cell) for cell in column.filled)
    by_number = word.isdigit() and address(f"{column.key}1") == (0, int(word) - 1)
    return word.upper() == column.key or by_number


def could_name(column: Column, channels: Column) -> bool:
    pairs = zip(column.names, channels.names, strict=True)
    return all(own or (main and main.family == "vcom") for own, main in pairs)
