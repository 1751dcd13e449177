"""From what a scanner sent to the serial in it."""

import re
from dataclasses import dataclass

from ..files import printable
from ..recipes.recipe import Recipe
from ..records.serials import as_printed
from .rules import Refusal

_LONGEST_SERIAL = 128


@dataclass(frozen=True)
class Label:
    """`whole` is all that was scanned. If there is a `refusal`, `serial` is only for the record."""

    serial: str
    whole: str
    refusal: Refusal | None = None


def read_label(scan: str, recipe: Recipe) -> Label:
    whole = printable(as_printed(scan))
    serial, problem = _serial_in(scan, recipe)
    if not problem:
        return Label(serial, whole)
    _, problem_in_other_case = _serial_in(as_printed(scan).swapcase(), recipe)
    if problem_in_other_case:
        refusal = Refusal("serial", f"{problem} Scan it again.")
    else:
        advice = "Caps Lock seems to be on. Turn it off, and scan again."
        refusal = Refusal("serial", f"{problem} {advice}", "caps_lock")
    return Label(whole[:_LONGEST_SERIAL], whole, refusal)


def fits_pattern(text: str, recipe: Recipe) -> bool:
    """Whether there is a `serial_pattern`, and `text` matches it."""
    return bool(recipe.serial_pattern and re.fullmatch(recipe.serial_pattern, text, re.ASCII))


def _serial_in(scan: str, recipe: Recipe) -> tuple[str, str | None]:
    """The serial, and what is wrong with it."""
    serial = as_printed(scan)
    if "\ufffd" in serial:  # which stands for a key or a byte that could not be read
        return "", "That is not a serial number: a part of it could not be read."
    if recipe.label_pattern:
        found = re.fullmatch(recipe.label_pattern, serial, re.ASCII)
        if not found:
            return "", f"The label does not match {recipe.label_pattern}."
        serial = scan = found[1] or ""
    is_plain = serial.isprintable() and serial == serial.strip()
    if not (is_plain and 0 < len(serial) <= _LONGEST_SERIAL):
        return "", "That is not a serial number."
    # A pattern may have been written for the scanner's prefix too.
    if recipe.serial_pattern and not (fits_pattern(serial, recipe) or fits_pattern(scan, recipe)):
        return "", f"The serial does not match {recipe.serial_pattern}."
    return serial, None
