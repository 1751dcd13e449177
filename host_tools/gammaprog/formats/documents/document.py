"""Tells a recipe from a plain curve file, and reads each part of it."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...channels import parse_name
from ...errors import InputError
from ...files import TOO_DEEP_OR_LONG, check_format, check_keys, decode
from ..choices import Choices
from ..source import Source, settle_units
from .curves import BANKS, REPORTED, UNITS, ReadFile, add_curve, add_plain_curves, add_recipe_curves
from .settings import read_recipe_settings, read_settings

Include = Callable[[Path, Choices, frozenset[str]], Source]

_RECIPE_KEYS = ["format", "name", "chip", "rails", "vcom", "lock", "line", "wiring", "gamma"]
_RECIPE_KEYS += BANKS
_CURVE_KEYS = ["format", "name", "chip", "rails", "bank", "banks", *BANKS, *UNITS]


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
    except json.JSONDecodeError as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {TOO_DEEP_OR_LONG}.") from error


def from_document(path: Path, document: Any, include: Include | None) -> Source:
    """`include` reads a file that a recipe names."""
    source = Source(str(path), path.stem)
    read_file = _reader_beside(path, source, include) if include else None
    if not isinstance(document, dict):
        add_curve(source, source.where, None, document, None)
    elif _is_recipe(document):
        _read_recipe(source, document, read_file)
    else:
        _read_plain(source, document, read_file)
    declared = isinstance(document, dict) and "format" in document
    source.entries = settle_units(source.entries, declared=declared)
    if not (source.entries or source.bare or source.image or source.vcom or source.trim):
        raise InputError(f"{path} holds no curve: it names no channel.")
    return source


def _is_recipe(document: dict[str, Any]) -> bool:
    if any(key in document for key in ("lock", "line", "wiring")):
        return True
    return any(isinstance(document.get(key), dict) for key in ("chip", "vcom", "gamma"))


def _read_recipe(source: Source, document: dict[str, Any], read_file: ReadFile | None) -> None:
    source.is_recipe = True
    check_format(source.where, document)
    check_keys(source.where, document, _RECIPE_KEYS)
    read_settings(source, document)
    read_recipe_settings(source, document)
    add_recipe_curves(source, document, read_file)


def _read_plain(source: Source, document: dict[str, Any], read_file: ReadFile | None) -> None:
    if "format" in document:
        check_format(source.where, document)
    others = [key for key in document if not parse_name(key) and key not in REPORTED]
    check_keys(source.where, others, _CURVE_KEYS)
    read_settings(source, document)
    add_plain_curves(source, document, read_file)


def _reader_beside(path: Path, source: Source, include: Include) -> ReadFile:
    def read_file(name: str, choices: Choices) -> Source:
        pins = frozenset(each.pin for each in source.wiring)
        return include(path.parent / name, choices, pins)

    return read_file
