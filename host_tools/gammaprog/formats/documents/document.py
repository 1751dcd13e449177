"""JSON and TOML: plain curves, and recipes, which are curves with more said about them."""

import json
import re
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

from gammacore.chips import CHIPS
from gammacore.errors import DongleError

from ...errors import InputError
from ...files import check_format, check_keys, decode
from ..cells import Book
from ..choices import Choices, DoubtError
from ..names import Name, chip_named, parse_name, plain_name
from ..optical import Flicker, read_flicker, read_gamma
from ..source import Source, as_code, settle_units
from ..tables.judge import read_curve
from ..values import MOST_VOLTS, Entry, Value, clean, entry, parse_value, unmistakable

Include = Callable[[Path, Choices, frozenset[str]], Source]
_Reads = Callable[[str, Choices], Source]

_CHOICES = ("sheet", "column", "unit")
_UNITS = {"codes": "code", "volts": "v", "millivolts": "mv"}
_BANKS = {"curve": None, "bank0": 0, "bank1": 1}
_RECIPE_KEYS = ["format", "name", "chip", "rails", "vcom", "lock", "line", "wiring", "gamma"]
_RECIPE_KEYS += _BANKS
_LINE_KEYS = ["serial_pattern", "label_pattern", "reserve", "preprogrammed", "stop_after"]
_CHIP_OPTIONS = list(dict.fromkeys(option for chip in CHIPS for option in chip.OPTIONS))
_CURVE_KEYS = ["format", "name", "chip", "rails", "bank", "banks", *_BANKS, *_UNITS]
_REPORTED = [
    "ok",
    "simulated",
    "warnings",
    "error_mv",
    "taps",
    "normally_white",
    "trim",
    "reading",
]  # in what --json prints; not read


def parse_json(name: str, data: bytes) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        if len(set(keys)) < len(keys):
            raise InputError(f"{name}: {max(keys, key=keys.count)} is given twice.")
        return dict(pairs)

    try:
        return json.loads(decode(name, data), object_pairs_hook=unique)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from error


def from_document(path: Path, document: Any, include: Include | None) -> Source:
    """`include` reads a file that a recipe names."""
    source = Source(str(path), path.stem)
    if not isinstance(document, dict):
        _curve(source, str(path), None, document, None)
    else:
        source.is_recipe = any(key in document for key in ("lock", "line", "wiring")) or any(
            isinstance(document.get(key), dict) for key in ("chip", "vcom", "gamma")
        )
        if source.is_recipe or "format" in document:
            check_format(str(path), document)
        _settings(source, document)
        pins = frozenset(name.pin for name in source.wiring)
        reads = (lambda name, own: include(path.parent / name, own, pins)) if include else None
        _curves(source, document, reads)
    source.entries = settle_units(
        source.entries, isinstance(document, dict) and "format" in document
    )
    if not (source.entries or source.bare or source.image or source.vcom or source.trim):
        raise InputError(f"{path} holds no curve: it names no channel.")
    return source


def _settings(source: Source, document: dict[str, Any]) -> None:
    where = source.where
    others = [key for key in document if source.is_recipe or not parse_name(key)]
    known = _RECIPE_KEYS if source.is_recipe else _CURVE_KEYS
    check_keys(where, [key for key in others if source.is_recipe or key not in _REPORTED], known)
    source.name = _typed(where, document, "name", str) or source.name
    source.lock = _typed(where, document, "lock", bool) or False
    if document.get("chip") is not None or source.is_recipe:
        _chip(source, document.get("chip"))
    rails = _table(where, document, "rails", ["vs", "vrefh", "vrefl"])
    source.rails = {
        key: _value(f"{where}, {key}", given, "v").number for key, given in rails.items()
    }
    line = _table(where, document, "line", _LINE_KEYS)
    source.label_pattern = _label_pattern(where, _typed(where, line, "label_pattern", str))
    source.serial_pattern = _typed(where, line, "serial_pattern", str)
    source.reserve = _typed(where, line, "reserve", int) or 0
    source.preprogrammed = _typed(where, line, "preprogrammed", bool) or False
    source.stop_after = _typed(where, line, "stop_after", int) or 0
    if source.stop_after < 0:
        raise InputError(f"{where}: stop_after is a number of failures, or 0 for never.")
    if not 0 <= source.reserve <= 14:
        raise InputError(f"{where}: reserve must be from 0 to 14.")
    try:
        re.compile(source.serial_pattern or "")
    except re.error as error:
        raise InputError(f"{where}: serial_pattern is no regular expression: {error}.") from error
    if source.is_recipe:
        _vcom(
            source, _table(where, document, "vcom", ["channel", "value", "trim", *Flicker._fields])
        )
        if "gamma" in document:
            source.gamma = read_gamma(f"{where}, [gamma]", _typed(where, document, "gamma", dict))
        _wiring(source, _typed(where, document, "wiring", dict) or {})


def _label_pattern(where: str, pattern: str | None) -> str | None:
    if pattern is None:
        return None
    try:
        groups = re.compile(pattern, re.ASCII).groups
    except (re.error, ValueError) as error:
        raise InputError(f"{where}: label_pattern is no regular expression: {error}.") from error
    if groups != 1:
        raise InputError(
            f"{where}: label_pattern needs one group in round brackets, around the serial, and it "
            f"has {groups}. Write (?:...) for any other group."
        )
    return pattern


def _chip(source: Source, given: Any) -> None:
    where = f"{source.where}, [chip]"
    table = given if isinstance(given, dict) else {"name": given}
    check_keys(where, table, ["name", "addr", *_CHIP_OPTIONS, "force"])
    if table.get("name") is None:
        raise InputError(f"{where} needs the chip's name.")
    try:
        chip = chip_named(table["name"])
        options = {
            key: str(table[key]).lower() for key in table if key not in ("name", "addr", "force")
        }
        chip.check_options(options)
    except (InputError, DongleError) as error:
        raise InputError(f"{where}: {error}") from None
    if "addr" in table:
        if table["addr"] not in (0x74, 0x75, "0x74", "0x75"):
            raise InputError(f"{where}: addr must be 0x74 or 0x75.")
        options["addr"] = "0x74" if table["addr"] in (0x74, "0x74") else "0x75"
    if _typed(where, table, "force", bool):
        options["force"] = "true"
    source.chip, source.options = chip.NAME, options


def _vcom(source: Source, table: dict[str, Any]) -> None:
    where = f"{source.where}, [vcom]"
    source.vcom_channel = _typed(where, table, "channel", str)
    if table and ("value" in table) == ("trim" in table):
        raise InputError(f"{where} needs either value or trim.")
    source.flicker = read_flicker(where, table)
    if "max_flicker" in table and "frame_rate" not in table:
        source.reading.warnings.append(
            "max_flicker has no frame_rate, so 60 Hz is assumed. At any other, the dongle's sensor "
            "reads too little flicker."
        )
    if "value" in table:
        source.vcom = _vcom_value(where, table["value"])
    if "trim" in table:
        if not isinstance(table["trim"], list) or len(table["trim"]) != 2:
            raise InputError(f"{where}: trim is the lowest and the highest VCOM, as in [400, 480].")
        low, high = (_vcom_value(where, given) for given in table["trim"])
        source.trim = (low, high)


def _wiring(source: Source, table: dict[str, Any]) -> None:
    where = f"{source.where}, [wiring]"
    for key, given in table.items():
        pin = parse_name(key, [plain_name(key)])
        output = parse_name(given) if isinstance(given, str) else None
        if not (pin and output) or output.family == "tap":
            raise InputError(f'{where}: {key} must be one of the chip\'s outputs, such as "out2".')
        if pin in source.wiring or output in source.wiring.values():
            raise InputError(f"{where}: {key} = {given!r} repeats a pin or an output.")
        source.wiring[pin] = output


def _vcom_value(where: str, given: Any) -> Value:
    value = _value(where, given, "")
    if not value.unit and 0 < value.number <= MOST_VOLTS:
        raise InputError(
            f'{where}: is {given} volts or a code? Write "{given} V", or hex in quotes.'
        )
    return as_code(value)


def _curves(source: Source, document: dict[str, Any], reads: _Reads | None) -> None:
    where = source.where
    parts = [(key, bank, document[key]) for key, bank in _BANKS.items() if key in document]
    if not source.is_recipe:
        banks = document.get("banks", {})
        banks = dict(enumerate(banks)) if isinstance(banks, list) else banks
        if not isinstance(banks, dict) or not {*map(str, banks)} <= {"0", "1"}:
            raise InputError(f"{where}: the banks are 0 and 1.")
        parts += [(f"bank {bank}", int(bank), curve) for bank, curve in banks.items()]
        bank = _typed(where, document, "bank", int)
        if bank not in (None, 0, 1):
            raise InputError(f"{where}: the banks are 0 and 1, not {bank}.")
        parts = [(key, bank if own is None else own, curve) for key, own, curve in parts]
        top = {key: given for key, given in document.items() if key in _UNITS or parse_name(key)}
        tables = [each for each in banks.values() if isinstance(each, dict)]
        if not any(top.items() <= each.items() for each in tables):  # --json repeats one at the top
            _curve(source, where, bank, top, None)
    for key, bank, curve in parts:
        _curve(source, f"{where}, [{key}]", bank, curve, reads)


def _curve(
    source: Source,
    where: str,
    bank: int | None,
    curve: Any,
    reads: _Reads | None,
    unit: str = "",
) -> None:
    if isinstance(curve, list) and curve and all(isinstance(row, dict) for row in curve):
        keys = list(dict.fromkeys(key for row in curve for key in row))
        rows = chain([keys], ([_text(row.get(key)) for key in keys] for row in curve))
        book = Book(where)
        book.add_sheet()
        for r, row in enumerate(rows):
            book.spend(len(row))
            for c, text in enumerate(row):
                book.put(r, c, text)
        try:
            found = read_curve(where, book.sheets, Choices())
        except DoubtError as error:
            raise InputError(error.question) from None
        source.entries += [
            each._replace(bank=bank) if each.bank is None else each for each in found.entries
        ]
    elif isinstance(curve, list):
        if len(curve) > 100:
            raise InputError(f"{where} has more values than any chip has channels.")
        values = [_value(f"{where}, item {n}", each, unit) for n, each in enumerate(curve, 1)]
        if bank in source.bare:
            raise InputError(f"{where}: the curve is given twice.")
        if all(not each.unit and each.number <= MOST_VOLTS for each in values):
            raise InputError(
                f'{where}: are these volts or codes? Put them under "codes" or "volts".'
            )
        source.bare[bank] = [Entry(where, bank, Name("", None), as_code(each)) for each in values]
    elif not isinstance(curve, dict):
        raise InputError(f"{where} must be a table of channels.")
    else:
        for key, given in curve.items():
            if name := parse_name(key, [pin.pin for pin in source.wiring]):
                source.entries.append(entry(where, bank, name, key, _text(given), unit))
            elif key in _UNITS and not unit:
                _curve(source, f"{where}, {key}", bank, given, None, _UNITS[key])
            elif key == "file" and reads and isinstance(given, str):
                own = {each: str(curve[each]) for each in _CHOICES if each in curve}
                _merge(source, where, bank, reads(given, Choices(**own)))
            elif key not in _REPORTED and not (key in _CHOICES and "file" in curve):
                check_keys(
                    where, [key], ["out1", "vcom", *_UNITS, *(["file", *_CHOICES] if reads else [])]
                )
                raise InputError(f"{where}: {key} cannot stand here.")


def _merge(source: Source, where: str, bank: int | None, other: Source) -> None:
    """Add the part of a named file that a recipe's [curve], [bank0] or [bank1] stands for."""
    if other.image is not None or other.is_recipe:
        raise InputError(f"{where}: {other.where} is not a plain curve file.")
    if other.chip and source.chip and other.chip != source.chip:
        raise InputError(f"{where}: {other.where} is for a {other.chip}, not a {source.chip}.")
    if other.rails and source.rails and other.rails != source.rails:
        raise InputError(f"{where}: {other.where} has other rails than the recipe.")
    if other.rails:
        source.rails = other.rails
    name, theirs = Path(other.where).name, other.reading
    source.choices = other.choices
    source.reading.assumed += theirs.assumed
    source.reading.passed_over += [f"{name}, {each}" for each in theirs.passed_over]
    source.reading.rails += [(rail, volts, f"{name}, {at}") for rail, volts, at in theirs.rails]
    count = len(source.entries) + len(source.bare)
    for each in other.entries:
        if bank is None or each.bank in (None, bank):
            source.entries.append(each if bank is None else each._replace(bank=bank))
    for its, values in other.bare.items():
        if bank is None or its in (None, bank):
            source.bare[its if bank is None else bank] = values
    if count == len(source.entries) + len(source.bare):
        raise InputError(f"{where}: {other.where} has no bank {bank}.")


def _text(given: Any) -> str:
    if isinstance(given, float):
        return unmistakable(given)
    return "" if given is None else clean(str(given))


def _value(where: str, given: Any, unit: str) -> Value:
    try:
        return parse_value(_text(given), unit)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _table(where: str, document: dict[str, Any], key: str, known: list[str]) -> dict[str, Any]:
    table: dict[str, Any] = _typed(where, document, key, dict) or {}
    check_keys(f"{where}, [{key}]", table, known)
    return table


def _typed(where: str, table: dict[str, Any], key: str, kind: type) -> Any:
    if table.get(key) is not None and type(table[key]) is not kind:
        wanted = {
            str: "text in quotes",
            bool: "true or false",
            int: "a whole number",
            dict: "a table",
        }
        raise InputError(f"{where}: {key} must be {wanted[kind]}.")
    return table.get(key)
