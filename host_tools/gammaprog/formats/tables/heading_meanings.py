"""What a heading says of the numbers under it. The first of `RULES` that fits decides."""

import re
from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from ...channels import Name, parse_name
from ..statements import BANK, OUR_SCALE, RAIL, banks_in, mentions, scale_in
from ..values import unmarked
from ..words import meanings

UNITS = ("hex", "mv", "v", "code")  # the first that fits wins, so "code (hex)" is hex

_OF_VALUES = {*UNITS, "value", "typical", "newer", "filler", "register", "output"}
_JOINED = re.compile(r"\b(?:[A-Z]?[a-z]{2,}(?:[A-Z][a-z]+)+|V[a-z]{3,})\b")
_IN_OTHER_UNIT = re.compile(r"[(\[](?:[mu\u03bc]a|k?(?:ohms?|\u03c9)|°c|k?hz|ms|mw|[np]f)[)\]]$")
_SOME_MILLIVOLTS = re.compile(
    r"(?:(?<![\w.,])|(?<=\bx))\d{1,3}(?:[.,]\d+)? ?mv\b"
)  # "Code (20 mV)"
_UNIT_IN_NAME = re.compile(r"(.*\S) ?[(\[/] ?(\w+) ?[)\]]?")


class Kind(Enum):
    """What a heading says that its column is. Most values are meanings from `words`."""

    NONE = "none"
    VALUE = "value"
    BANK = "bank"
    UNIT = "unit"
    LABEL = "label"
    INDEX = "index"
    REGISTER = "register"
    NOTE = "note"
    LIMIT = "limit"
    RAIL = "rail"
    ASIDE = "aside"
    OTHER_CURVE = "other curve"
    UNKNOWN = "unknown"


_NOT_THE_CURVE = (Kind.NOTE, Kind.LIMIT, Kind.RAIL, Kind.ASIDE, Kind.OTHER_CURVE)


class Heading(NamedTuple):
    kind: Kind
    unit: str = ""
    bank: int | None = None
    whole: bool = True  # every word of a value's heading was understood
    typical: bool = False
    scale: str = ""  # one that it states, and that is not ours
    proved: bool = False  # the unit comes from the numbers, and not from the words


class _Words(NamedTuple):
    """A heading, taken apart for the rules. `said` holds the meanings of its words."""

    plain: str
    said: frozenset[str]
    unit: str
    banks: set[int]
    scale: str

    @property
    def bank(self) -> int | None:
        return min(self.banks, default=None)


@lru_cache(4096)
def read_heading(text: str) -> Heading:
    words = _take_apart(text)
    for rule in RULES:
        if heading := rule(words):
            return heading
    return Heading(Kind.UNKNOWN)


def _take_apart(text: str) -> _Words:
    plain = _plain(text)
    said = meanings(plain) - {"filler"}
    unit = next((each for each in UNITS if each in said), "")
    in_volts = unit in ("v", "mv")
    if "grey" in said:  # a grey's voltage is the curve; its code is not
        said = said - {"grey"} if in_volts else said | {"aside"}
    if "actual" in plain and in_volts:
        said = said - {"newer"} | {"other curve"}
    step = _SOME_MILLIVOLTS.search(plain)
    scale = scale_in(plain) or (step[0] if step else "")
    return _Words(plain, said, unit, banks_in(text), scale)


def _empty(words: _Words) -> Heading | None:
    if words.plain.strip(" -") or words.banks:
        return None
    return Heading(Kind.NONE)


def _only_bank_or_unit(words: _Words) -> Heading | None:
    for kind in (Kind.BANK, Kind.UNIT):
        if words.said - {"index", "label"} == {kind.value}:
            return Heading(kind)
    return None


def _unclear_bank(words: _Words) -> Heading | None:
    if len(words.banks) > 1 or words.banks - {0, 1} or "bank" in words.said:
        return Heading(Kind.UNKNOWN)
    return None


def _names_a_channel(words: _Words) -> Heading | None:
    return Heading(Kind.UNKNOWN) if mentions(words.plain) else None


def _not_the_curve(words: _Words) -> Heading | None:
    kinds = [kind for kind in _NOT_THE_CURVE if kind.value in words.said]
    if not kinds or words.scale.startswith("/"):  # in Vout/AVDD, the rail is part of a ratio
        return None
    if kinds[0] is not Kind.NOTE and _may_be_the_curve(words, kinds):
        return Heading(Kind.UNKNOWN, words.unit, words.bank)
    return Heading(kinds[0], words.unit, words.bank)


def _may_be_the_curve(words: _Words, kinds: list[Kind]) -> bool:
    if words.said & {"?", "newer"}:  # "New default"
        return True
    if len(kinds) > 1 and words.said & {"code", "value"}:  # "Default offset code"
        return True
    return words.bank is not None and kinds == [Kind.OTHER_CURVE]  # "Bank 0 (default)"


def _another_quantity(words: _Words) -> Heading | None:
    """Such as "Load (mA)"."""
    if _IN_OTHER_UNIT.search(words.plain) and not words.unit:
        return Heading(Kind.ASIDE)
    return None


def _register(words: _Words) -> Heading | None:
    if "register" not in words.said or words.said & {"value", "code"}:
        return None
    understood = words.said <= {*_OF_VALUES, "index"}
    return Heading(Kind.REGISTER if understood else Kind.UNKNOWN, words.unit)


def _other_scale(words: _Words) -> Heading | None:
    if not words.scale:
        return None
    return Heading(Kind.UNKNOWN, words.unit, words.bank, scale=words.scale)


def _label(words: _Words) -> Heading | None:
    labels = {"label", "index", "channel"}
    if words.bank is None:
        labels.add("identity")
    if words.said & labels and words.said <= {*labels, "output"}:
        return Heading(Kind.INDEX if words.said == {"index"} else Kind.LABEL, bank=words.bank)
    return None


def _value(words: _Words) -> Heading | None:
    whole = words.said <= _OF_VALUES
    if words.unit or words.bank is not None or whole:
        return Heading(Kind.VALUE, words.unit, words.bank, whole, "typical" in words.said)
    return None


RULES: list[Callable[[_Words], Heading | None]] = [
    _empty,
    _only_bank_or_unit,
    _unclear_bank,
    _names_a_channel,
    _not_the_curve,
    _another_quantity,
    _register,
    _other_scale,
    _label,
    _value,
]


def heads_channels(text: str) -> bool:
    """Whether plain numbers under this heading may be channels."""
    if len(text) > 30:
        return False
    said = meanings(text.lower()) - {"index", "label", "filler"}
    return bool(said) and said <= {"channel", "output"}


def unit_cell(text: str) -> str:
    """The unit that a cell holds and nothing else."""
    said = meanings(_plain(text)) if len(text) < 20 else frozenset()
    return next((unit for unit in UNITS if unit in said and said <= {*UNITS}), "")


@lru_cache(4096)
def channel_cell(text: str, pins: frozenset[str] = frozenset()) -> tuple[Name, str] | None:
    """The name in a cell such as "OUT1" or "OUT1 (V)", and its unit."""
    if len(text) > 40 or not text[:1].isalpha():
        return None
    if name := parse_name(text := unmarked(text), pins=pins):
        return name, ""
    match = _UNIT_IN_NAME.fullmatch(text)
    if match and (name := parse_name(match[1], pins=pins)) and (unit := unit_cell(match[2])):
        return name, unit
    return None


def _plain(text: str) -> str:
    """Without what it states of banks, rails and our own scale, and with hex spelt out."""
    text = _JOINED.sub(_set_apart, unmarked(text)).lower()
    for statement in (BANK, RAIL, OUR_SCALE):
        text = statement.sub(" ", text)
    return re.sub(r"\b0x\b|[(\[]h[)\]]", " hex ", text)


def _set_apart(joined: re.Match[str]) -> str:
    """DacCode and Vtarget are two words each, if we know those words and not the whole."""
    word = joined[0]
    splits = [word, re.sub(r"(?<=.)(?=[A-Z])", " ", word)]
    if word.startswith("V"):
        splits.append(f"V {word[1:]}")
    return next((each for each in splits if "?" not in meanings(each.lower())), word)
