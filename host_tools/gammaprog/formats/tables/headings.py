"""What a heading says of the numbers under it."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..names import Name, parse_name
from ..statements import BANK, OUR_SCALE, RAIL, banks_in, mentions, scale_in
from ..values import unmarked
from ..words import meanings

UNITS = ("hex", "mv", "v", "code")  # the first that fits wins, so "code (hex)" is hex

_OF_VALUES = {*UNITS, "value", "typical", "newer", "filler", "register", "output"}
_ASIDES = ("note", "limit", "rail", "aside", "other curve")
_UNIT_IN_NAME = re.compile(r"(.*\S) ?[(\[/] ?(\w+) ?[)\]]?")


class Heading(NamedTuple):
    """`kind` is "value", "bank", "unit", "label", "index", "register", one of `_ASIDES`, "none"
    or "unknown".

    A value's heading is `whole` if every word of it was understood. `scale` is one that it states
    and that is not ours.
    """

    kind: str
    unit: str = ""
    bank: int | None = None
    whole: bool = True
    typical: bool = False
    scale: str = ""


@lru_cache(4096)
def read_heading(text: str) -> Heading:
    banks, plain = banks_in(text), _plain(text)
    said = meanings(plain) - {"filler"}
    unit = next((each for each in UNITS if each in said), "")
    if not (plain.strip(" -") or banks):
        return Heading("none")
    if said - {"index", "label"} in ({"bank"}, {"unit"}):
        return Heading("bank" if "bank" in said else "unit")
    if len(banks) > 1 or banks - {0, 1} or "bank" in said or mentions(plain):
        return Heading("unknown")
    bank, scale = min(banks, default=None), scale_in(plain)
    if "grey" in said:  # a grey's voltage is the curve; its code is not
        said = said - {"grey"} if unit in ("v", "mv") else said | {"aside"}
    if "actual" in plain and unit in ("v", "mv"):
        said = said - {"newer"} | {"other curve"}
    asides = [kind for kind in _ASIDES if kind in said]
    if asides and not scale.startswith("/"):  # which makes a rail's name part of a ratio
        # "New default" and "Bank 0 (default)" may as well be the curve.
        mixed = bool(said & {"?", "newer"} or (asides[1:] and said & {"code", "value"}))
        mixed = mixed or (bank is not None and asides == ["other curve"])
        return Heading("unknown" if mixed and asides[0] != "note" else asides[0], unit, bank)
    if "register" in said and not said & {"value", "code"}:
        return Heading("register" if said <= {*_OF_VALUES, "index"} else "unknown", unit)
    if scale:
        return Heading("unknown", unit, bank, scale=scale)
    labels = {"label", "index", "channel"} | ({"identity"} if bank is None else set())
    if said & labels and said <= {*labels, "output"}:
        return Heading("index" if said == {"index"} else "label", bank=bank)
    whole = said <= _OF_VALUES
    if unit or bank is not None or whole:
        return Heading("value", unit, bank, whole, "typical" in said)
    return Heading("unknown")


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
    text = unmarked(text).lower()
    for statement in (BANK, RAIL, OUR_SCALE):
        text = statement.sub(" ", text)
    return re.sub(r"\b0x\b|[(\[]h[)\]]", " hex ", text)
