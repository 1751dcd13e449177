"""A doubt about a table, and the choices that settle one."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple, TypeVar

from ..errors import InputError
from .cells import Cell, address

_T = TypeVar("_T")
_UNITS = {"code": "code", "hex": "hex", "V": "v", "mV": "mv"}
_SPELLINGS = {"codes": "code", "dec": "code", "decimal": "code", "volts": "v", "millivolts": "mv"}
_MOST_OFFERS = 8


@dataclass(frozen=True)
class Choices:
    """What the user has said of a table, as they typed it."""

    sheet: str | None = None
    column: str | None = None
    unit: str | None = None

    def given(self) -> dict[str, str]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    @property
    def unit_key(self) -> str:
        """The unit as `parse_value` takes it."""
        unit = (self.unit or "").lower()
        unit = _SPELLINGS.get(unit, unit)
        if self.unit is not None and unit not in _UNITS.values():
            raise InputError(f"The unit must be one of {', '.join(_UNITS)}, not {self.unit!r}.")
        return unit

    def as_flags(self) -> str:
        """Quoted so that a POSIX shell, cmd and PowerShell all take them as text."""
        return " ".join(
            f"--{key} " + (value if re.fullmatch(r"[\w:.]+", value) else f'"{value}"')
            for key, value in self.given().items()
        )

    def as_keys(self) -> str:
        pairs = self.given().items()
        return ", ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in pairs)


class Offer(NamedTuple):
    """Choices under which the file can be read, and the start of what it then reads."""

    choices: Choices
    reads: str = ""


class DoubtError(InputError):
    """A file that could mean more than one thing. Each of `offers` settles it."""

    def __init__(self, question: str, offers: Sequence[Offer], *, in_recipe: bool = False) -> None:
        lines = [question]
        if offers and in_recipe:
            lines[0] += " Say what is meant. Put one of these beside the key file in the recipe:"
        elif offers:
            lines[0] += " Say what is meant:"
        for choices, reads in offers:
            words = choices.as_keys() if in_recipe else choices.as_flags()
            lines.append(f"  {words}   reads {reads}" if reads else f"  {words}")
        super().__init__("\n".join(lines))
        self.question, self.offers = question, list(offers)


def doubt(question: str, **candidates: Sequence[str]) -> DoubtError:
    """For a reader to raise: `candidates` are the values of each choice that might settle it."""
    offers = [Offer(Choices(**{key: each})) for key in candidates for each in candidates[key]]
    return DoubtError(question, offers)


def settle(
    read: Callable[[Choices], _T], choices: Choices, preview: Callable[[_T], str], tries: int
) -> _T:
    """`read`, or its doubt with only the offers that have been tried and leave no other."""

    def offers(error: DoubtError, before: Choices) -> Iterator[Offer]:
        nonlocal tries
        for offer in error.offers:
            tried = replace(before, **offer.choices.given())
            if tried not in seen and tries > 0:
                tries -= 1
                seen.add(tried)
                try:
                    yield Offer(tried, preview(read(tried)))
                except DoubtError as further:
                    yield from offers(further, tried)
                except InputError:
                    continue

    try:
        return read(choices)
    except DoubtError as error:
        seen = {choices}
        raise DoubtError(error.question, list(offers(error, choices))[:_MOST_OFFERS]) from None


def sheet_word(title: str, number: int) -> str:
    """How to name a sheet: by its number, if a shell would act on its title."""
    return str(number) if re.search(r'["$`%!\\]', title) or not title.isprintable() else title


def in_range(word: str, cell: Cell) -> bool:
    """Whether `word` is a range, such as B2:B9, that holds the cell."""
    first, _, last = map(address, word.partition(":"))
    if not (first and last):
        return False
    return first[0] <= cell.row <= last[0] and first[1] <= cell.column <= last[1]


def range_of(cells: Sequence[Cell]) -> str:
    return ":".join(Cell(cell.row, cell.column, "").place for cell in (cells[0], cells[-1]))
