"""A curve or recipe as it was written, before a chip gives its names and volts a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..channels import Name, parse_name
from ..errors import InputError
from ..settings import Flicker, Gamma
from .choices import Choices, Offer
from .values import MOST_VOLTS, Entry, Value, parse_value


@dataclass
class ParseReport:
    """How a file was understood, for the user to check before a burn.

    `origins` says where each code came from, by bank and channel. `rails` are those that the file
    states: the rail, its volts, and where.
    """

    origins: dict[int | None, dict[str, str]] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    rails: list[tuple[str, float, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def include(self, other: "ParseReport", file: str) -> None:
        """Add the report on a file that a recipe names."""
        self.assumed += other.assumed
        self.warnings += other.warnings
        self.passed_over += [f"{file}, {each}" for each in other.passed_over]
        self.rails += [(rail, volts, f"{file}, {at}") for rail, volts, at in other.rails]


class StatedVolts(NamedTuple):
    """A supply or a step that a note gives. Unless the rails bear it out, it is `question`."""

    volts: float
    question: str
    offers: list[Offer]


@dataclass
class Source:
    where: str
    name: str = ""
    entries: list[Entry] = field(default_factory=list)
    bare: dict[int | None, list[Entry]] = field(default_factory=dict)  # every channel, in order
    image: dict[int, int] | None = None  # EEPROM bytes by address
    chip: str | None = None
    options: dict[str, str] = field(default_factory=dict)
    rails: dict[str, float] = field(default_factory=dict)
    reading: ParseReport = field(default_factory=ParseReport)
    supplies: list[StatedVolts] = field(default_factory=list)
    steps: list[StatedVolts] = field(default_factory=list)
    choices: Choices = field(default_factory=Choices)
    is_recipe: bool = False
    wiring: dict[Name, Name] = field(default_factory=dict)
    vcom_channel: str | None = None
    vcom: Value | None = None
    trim: tuple[Value, Value] | None = None
    lock: bool = False
    line: dict[str, Any] = field(default_factory=dict)  # as written: `Recipe` declares its keys
    gamma: Gamma | None = None
    flicker: Flicker | None = None


def from_words(words: Sequence[str], unit: str = "") -> Source:
    """`channel=value` pairs or bare values, as on a command line, where a bare number is a code."""
    source = Source("The curve")
    for word in words:
        label, equals, text = word.rpartition("=")
        name = parse_name(label)
        if equals and name is None:
            raise InputError(f"{word}: {label!r} is not a channel name.")
        try:
            value = as_code(parse_value(text, unit))
        except InputError as error:
            raise InputError(f"{word}: {error}") from None
        if name:
            source.entries.append(Entry(word, None, name, value, label=label))
        else:
            source.bare.setdefault(None, []).append(Entry(word, None, Name("", None), value))
    if source.entries and source.bare:
        raise InputError("Give channel=code pairs, or a bare code for every channel, not both.")
    return source


def settle_units(entries: list[Entry], *, declared: bool = False) -> list[Entry]:
    """Take whole numbers with no unit for codes, provided that they are not likely to be volts.

    `declared`: the file's format says that they are codes, and only volts beside them cast doubt.
    """
    plain = [each for each in entries if not each.value.unit]
    small = [each for each in plain if each.value.number <= MOST_VOLTS]
    if any(each.value.unit == "v" for each in entries):
        small = [each for each in small if each.value.number]
    elif declared or small != plain:
        small = []
    if small:
        number, label = small[0].value.number, small[0].label
        where = f"{small[0].where}, {label}" if label else small[0].where
        raise InputError(
            f"{where}: is {number:g} volts or a code? "
            f"Write {number:g} V or {int(number):#x}, or put it under a heading, code or volts."
        )
    return [each._replace(value=as_code(each.value)) for each in entries]


def as_code(value: Value) -> Value:
    return value._replace(unit=value.unit or "code")
