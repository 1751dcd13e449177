"""The curves of a document: by channel, as a list, as rows, or in a file that it names."""

from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

from ...channels import Name, parse_name
from ...errors import InputError
from ...files import check_keys
from ..cells import Book
from ..choices import Choices, DoubtError
from ..source import Source, as_code
from ..tables.curve import read_curve
from ..values import MOST_VOLTS, Entry, entry
from .fields import as_text, as_value, typed

ReadFile = Callable[[str, Choices], Source]

UNITS = {"codes": "code", "volts": "v", "millivolts": "mv"}
BANKS = {"curve": None, "bank0": 0, "bank1": 1}
# --json prints these beside a curve. They are allowed, and not read.
REPORTED = {"ok", "simulated", "warnings", "error_mv", "taps", "normally_white", "trim", "reading"}

_CHOICES = ("sheet", "column", "unit")


def add_recipe_curves(source: Source, document: dict[str, Any], read_file: ReadFile | None) -> None:
    for key, bank in BANKS.items():
        if key in document:
            add_curve(source, f"{source.where}, [{key}]", bank, document[key], read_file)


def add_plain_curves(source: Source, document: dict[str, Any], read_file: ReadFile | None) -> None:
    """A plain file may also have channels at its top, a list of `banks`, and a `bank` for all."""
    where = source.where
    banks = document.get("banks", {})
    if isinstance(banks, list):
        banks = dict(enumerate(banks))
    if not isinstance(banks, dict) or not {*map(str, banks)} <= {"0", "1"}:
        raise InputError(f"{where}: the banks are 0 and 1.")
    bank = typed(where, document, "bank", int)
    if bank not in (None, 0, 1):
        raise InputError(f"{where}: the banks are 0 and 1, not {bank}.")
    top = {key: given for key, given in document.items() if key in UNITS or parse_name(key)}
    tables = [each for each in banks.values() if isinstance(each, dict)]
    if not any(top.items() <= each.items() for each in tables):  # --json repeats one at the top
        add_curve(source, where, bank, top, None)
    for key, own in BANKS.items():
        if key in document:
            its_bank = bank if own is None else own
            add_curve(source, f"{where}, [{key}]", its_bank, document[key], read_file)
    for own, curve in banks.items():
        add_curve(source, f"{where}, [bank {own}]", int(own), curve, read_file)


def add_curve(
    source: Source,
    where: str,
    bank: int | None,
    curve: Any,
    read_file: ReadFile | None,
    unit: str = "",
) -> None:
    if isinstance(curve, dict):
        _add_channels(source, where, bank, curve, read_file, unit)
    elif not isinstance(curve, list):
        raise InputError(f"{where} must be a table of channels.")
    elif curve and all(isinstance(row, dict) for row in curve):
        _add_rows(source, where, bank, curve)
    else:
        _add_list(source, where, bank, curve, unit)


def _add_channels(
    source: Source,
    where: str,
    bank: int | None,
    curve: dict[str, Any],
    read_file: ReadFile | None,
    unit: str,
) -> None:
    for key, given in curve.items():
        if name := parse_name(key, [pin.pin for pin in source.wiring]):
            source.entries.append(entry(where, bank, name, key, as_text(given), unit))
        elif key in UNITS and not unit:
            add_curve(source, f"{where}, {key}", bank, given, None, UNITS[key])
        elif key == "file" and read_file and isinstance(given, str):
            own = {each: str(curve[each]) for each in _CHOICES if each in curve}
            _add_file(source, where, bank, read_file(given, Choices(**own)))
        elif key not in REPORTED and not (key in _CHOICES and "file" in curve):
            for_files = ["file", *_CHOICES] if read_file else []
            check_keys(where, [key], ["out1", "vcom", *UNITS, *for_files])
            raise InputError(f"{where}: {key} cannot stand here.")


def _add_rows(source: Source, where: str, bank: int | None, rows: list[dict[str, Any]]) -> None:
    """Rows such as {"channel": "out1", "code": 900} are read as a table."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    lines = chain([keys], ([as_text(row.get(key)) for key in keys] for row in rows))
    book = Book(where)
    book.add_sheet()
    for r, line in enumerate(lines):
        book.spend(len(line))
        for c, text in enumerate(line):
            book.put(r, c, text)
    try:
        found = read_curve(where, book.sheets, Choices())
    except DoubtError as error:
        raise InputError(error.question) from None
    for each in found.entries:
        source.entries.append(each._replace(bank=bank) if each.bank is None else each)


def _add_list(source: Source, where: str, bank: int | None, curve: list[Any], unit: str) -> None:
    if len(curve) > 100:
        raise InputError(f"{where} has more values than any chip has channels.")
    values = [as_value(f"{where}, item {n}", each, unit) for n, each in enumerate(curve, 1)]
    if bank in source.bare:
        raise InputError(f"{where}: the curve is given twice. Keep only one.")
    if all(not each.unit and each.number <= MOST_VOLTS for each in values):
        raise InputError(f'{where}: are these volts or codes? Put them under "codes" or "volts".')
    source.bare[bank] = [Entry(where, bank, Name("", None), as_code(each)) for each in values]


def _add_file(source: Source, where: str, bank: int | None, other: Source) -> None:
    """Add the part of a named file that a recipe's [curve], [bank0] or [bank1] stands for."""
    if other.image is not None or other.is_recipe:
        raise InputError(f"{where}: {other.where} is not a plain curve file.")
    if other.chip and source.chip and other.chip != source.chip:
        raise InputError(
            f"{where}: {other.where} is for a {other.chip}, not a {source.chip}. Name another "
            "file, or correct the chip in the recipe."
        )
    if other.rails and source.rails and other.rails != source.rails:
        raise InputError(
            f"{where}: {other.where} has other rails than the recipe. Make its rails and [rails] "
            "the same."
        )
    if other.rails:
        source.rails = other.rails
    source.choices = other.choices
    source.supplies += other.supplies
    source.reading.include(other.reading, Path(other.where).name)
    count = len(source.entries) + len(source.bare)
    for each in other.entries:
        if bank is None or each.bank in (None, bank):
            source.entries.append(each if bank is None else each._replace(bank=bank))
    for its, values in other.bare.items():
        if bank is None or its in (None, bank):
            source.bare[its if bank is None else bank] = values
    if count == len(source.entries) + len(source.bare):
        raise InputError(f"{where}: {other.where} has no bank {bank}.")
