"""Labelled numbers outside a table that fit what we know of the chips, and so are no channel's."""

import re

from ..statements import as_volts, mentions
from ..values import MOST_VOLTS, STEPS, Entry, is_value

_LEAST_SUPPLY = 7  # volts
_LABEL_AND_NUMBER = re.compile(r"(\D{2,40}?)[ :=]{1,3}(\d[\d.,]*)(?: ?m?v)?\W{0,3}", re.I)


def is_the_step_count(label: str, number: str, entries: list[Entry]) -> bool:
    """1024 is no code, and no VCOM is at 1023. In a table of millivolts, a channel could be."""
    in_millivolts = any(e.value.unit == "v" and e.text[:4].isdigit() for e in entries)
    fits = number == str(STEPS) or (number == str(STEPS - 1) and _has_every_tap(entries))
    return fits and _names_no_tap(label) and not in_millivolts


def supply_volts(label: str, number: str, entries: list[Entry]) -> float | None:
    """The volts, if this could be the supply. Only the rails can say that it is."""
    if not (is_value(number) and _names_no_tap(label) and _has_every_tap(entries)):
        return None
    volts = as_volts(number)
    highest = max((e.value.number for e in entries if e.value.unit == "v"), default=0)
    return volts if max(_LEAST_SUPPLY, highest) <= volts <= MOST_VOLTS else None


def label_and_number(note: str) -> tuple[str, str]:
    """Of a note such as "Versorgung: 15 V". Both are empty for any other."""
    match = _LABEL_AND_NUMBER.fullmatch(note)
    return (match[1], match[2]) if match else ("", "")


def _has_every_tap(entries: list[Entry]) -> bool:
    """Taps come in pairs, and count from 0 or 1. If one is missing, a stray number may be its."""
    taps = sorted({e.name.number or 0 for e in entries if e.name.family != "vcom"})
    is_a_bare_list = not any(entry.name.family for entry in entries)
    no_gap = taps in (list(range(len(taps))), list(range(1, len(taps) + 1)))
    return is_a_bare_list or (bool(taps) and no_gap and len(taps) % 2 == 0)


def _names_no_tap(label: str) -> bool:
    return bool(label) and not mentions(label) and not re.search(r"\d", label)
