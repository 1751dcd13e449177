"""Reading and writing users' files, with errors that name the file."""

import codecs
import difflib
import os
import tomllib
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .errors import InputError

MAX_BYTES = 5_000_000
_MAX_TOML_BYTES = 200_000  # its parser is slow
TOO_DEEP_OR_LONG = "it is nested too deeply, or a number in it is too long"

_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
# Digits and separators are ASCII in all of these, so a wrong pick can only garble words.
_LEGACY = ["cp1252", "cp1250", "cp1251", "cp932", "cp949", "cp950", "gbk"]


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from error
    check_size(str(path), len(data))
    return data


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is over 5 MB, which is more than any curve needs.")


def decode(name: str, data: bytes, sense: Callable[[str], int] | None = None) -> str:
    """Text in whatever encoding a spreadsheet or an editor saved it.

    `sense` scores a reading of it: a few words are too few for statistics to tell code pages apart.
    """
    marked = next((encoding for bom, encoding in _BOMS if data.startswith(bom)), None)
    wide = b"\0" in data.rstrip(b"\0")
    try:
        if marked or not wide:
            return data.decode(marked or "utf-8").strip("\ufeff\0\x1a")
    except UnicodeDecodeError:
        if marked:
            raise InputError(
                f"{name} is marked as {marked}, but its text has another encoding. Save it again."
            ) from None
    if sense and not wide:
        scores = {each: sense(data[:4000].decode(each, "ignore")) for each in _LEGACY}
        if scores[likeliest := max(scores, key=scores.__getitem__)]:
            return data.decode(likeliest, "replace")
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=["utf_16_le", "utf_16_be"] if wide else _LEGACY).best()
    if best is None and wide:
        raise InputError(f"{name} is not a text file. Save it as CSV or xlsx.")
    return data.decode("latin-1") if best is None else str(best)


def printable(text: str) -> str:
    """Users' text with its control characters written as escapes."""
    return "".join(char if _is_shown(char) else ascii(char)[1:-1] for char in text)


def _is_shown(char: str) -> bool:
    """Python calls no space printable but ASCII's, and a Chinese name may have a wide one."""
    return char.isprintable() or unicodedata.category(char) == "Zs"


def parse_toml(name: str, data: bytes) -> dict[str, Any]:
    if len(data) > _MAX_TOML_BYTES:
        raise InputError(f"{name} is over 200 kB, which is more than any recipe needs.")
    try:
        return tomllib.loads(decode(name, data).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {TOO_DEEP_OR_LONG}.") from error


def check_keys(where: str, given: Iterable[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"It takes {', '.join(known)}."
            raise InputError(f"{where}: unknown key {key!r}. {hint}")


def check_format(name: str, document: dict[str, Any], newest: int = 1) -> None:
    version = document.get("format")
    if version is None:
        raise InputError(f"{name} has no format number. Add format = {newest} at its top.")
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(
            f"{name} has format {version!r}. This gammaprog reads a whole number up to {newest}."
        )


def check_writable(path: Path) -> None:
    """For a file that is written only after long work."""
    folder = path.resolve().parent
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Cannot write {path}: its folder is missing, or read-only.")


def write_file(path: Path, data: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(data)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, so that the file is replaced whole or not at all."""
    try:
        if path.exists() and not path.is_file():  # such as /dev/stdout
            yield path
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
