"""A file of any format, as it was written."""

from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from ..files import parse_toml, read_bytes
from . import image
from .choices import Choices, DoubtError
from .containers.sheets import read_sheets
from .documents.document import from_document, parse_json
from .source import Source
from .tables.curve import read_curve

_DOCUMENTS = (".json", ".toml")


def read_source(
    path: Path, read: Callable[[Path], bytes] = read_bytes, choices: Choices | None = None
) -> Source:
    """`read` fetches it, and the files that a recipe names.

    `choices` are for a table, or for each of a recipe's that has none beside its `file`.
    """
    choices, unused = choices or Choices(), bool(choices and choices.given())

    def named(other: Path, own: Choices, pins: frozenset[str]) -> Source:
        nonlocal unused
        if other.suffix.lower() in _DOCUMENTS:
            _refuse(other, own)
            return from_document(other, _document(other, read(other)), None)
        unused = unused and bool(own.given())
        try:
            return _plain_file(other, read(other), own if own.given() else choices, pins)
        except DoubtError as error:
            raise DoubtError(error.question, error.offers, in_recipe=True) from None

    if path.suffix.lower() not in _DOCUMENTS:
        return _plain_file(path, read(path), choices, frozenset())
    source = from_document(path, _document(path, read(path)), named)
    if unused:
        _refuse(path, choices)
    return source


def is_table(path: Path) -> bool:
    return path.suffix.lower() not in (*_DOCUMENTS, *image.SUFFIXES)


def _document(path: Path, data: bytes) -> object:
    return (parse_json if path.suffix.lower() == ".json" else parse_toml)(str(path), data)


def _plain_file(path: Path, data: bytes, choices: Choices, pins: frozenset[str]) -> Source:
    is_hex = path.suffix.lower() in image.HEX_SUFFIXES or image.is_intel_hex(data)
    if is_hex or not is_table(path):
        _refuse(path, choices)
        held = image.read_image(str(path), data, is_hex)
        return Source(str(path), path.stem, image=held, chip=image.CHIP.NAME)
    source = read_curve(str(path), read_sheets(str(path), data), choices, pins)
    source.name, source.choices = path.stem, choices
    return source


def _refuse(path: Path, choices: Choices) -> None:
    if choices.given():
        raise InputError(
            f"{path} has no table, so {choices.as_flags()} cannot be used. Leave that out."
        )
