"""A C header of `#define GAMMA_1 0x3DA` lines, made into a table."""

import re

from ...channels import parse_name
from ...errors import InputError
from ..cells import Sheet
from ..statements import mentions, mentions_bank
from ..values import clean
from ..words import meanings
from .pairs import sheet_of_lines

_MOST_CHARACTERS = 50_000
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.S)
_DEFINE = re.compile(
    r"# ?define (\w{1,60}) \(?(0x[\da-f]{1,4}|\d{1,5}(?:\.\d{1,9})?f?)u?l?\)?", re.I
)
_HARMLESS = re.compile(r"# ?(include.*|pragma once|endif|(ifndef|define) \w+_H_*)|")
_UNITS = {"v", "mv", "code"}
_BESIDE_A_NAME = {*_UNITS, "filler", "value", "output"}


def define_sheet(file: str, text: str) -> Sheet | None:
    """None if the file has any other code, since that could change what a name stands for."""
    if len(text) > _MOST_CHARACTERS or "define" not in text:
        return None
    rows: list[tuple[int, tuple[str, ...]]] = []
    lines = _code_and_comments(text)
    prefix = _shared_prefix([match for code, _ in lines if (match := _DEFINE.fullmatch(code))])
    for number, (code, comment) in enumerate(lines):
        if match := _DEFINE.fullmatch(code):
            name = _channel_in(match[1].removeprefix(prefix))
            value = match[2] if match[2][:2].lower() == "0x" else match[2].rstrip("fF")
            rows.append((number, (name, value, comment and f"/* {comment} */")))
        elif _HARMLESS.fullmatch(code):
            rows.append((number, ("", "", "", comment)))
        else:
            return None
    channels = [row for _, row in rows if parse_name(row[0].partition("(")[0])]
    if not channels:
        return None
    _check_values(file, [value for _, value, _ in channels])
    header = ("Name", "Value", "Comment" if any(comment for *_, comment in channels) else "")
    sheet = sheet_of_lines(file, "", [(0, header), *rows])
    if prefix:
        sheet.warnings.append(
            f"{file}: every name starts with {prefix}, which is not understood. Make sure that "
            "these are the values to burn."
        )
    return sheet


def _check_values(file: str, values: list[str]) -> None:
    """A header names its channels' addresses, pins and masks just as it names their codes."""
    for value in values:
        if re.fullmatch(r"0\d+", value):
            raise InputError(
                f"{file} is C source, in which {value} is octal. Write it with no leading 0."
            )
    numbers = [_whole_number(value) for value in values]
    fit_a_byte = all(number is not None and number <= 0xFF for number in numbers)
    single_bits = all(number is not None and number.bit_count() <= 1 for number in numbers)
    if fit_a_byte or single_bits:
        raise InputError(
            f"{file} is C source, and its numbers could be addresses, pins or masks. If they are "
            "codes, list them as OUT1=983 pairs."
        )


def _code_and_comments(text: str) -> list[tuple[str, str]]:
    """Of each line."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    code = _COMMENT.sub(lambda comment: re.sub(".", " ", comment[0]), text)
    found = []
    for line, its_code in zip(text.split("\n"), code.split("\n"), strict=True):
        comment = "".join(a if a != b else " " for a, b in zip(line, its_code, strict=True))
        found.append((clean(its_code), clean(comment).strip("/*< ")[:200]))
    return found


def _shared_prefix(defines: list[re.Match[str]]) -> str:
    """Such as LCD_, if it starts every name and is no word that we know to speak of values."""
    firsts = {match[1].partition("_")[0] for match in defines}
    if len(firsts) != 1:
        return ""
    word = firsts.pop()
    unknown = word.isalpha() and meanings(word.lower()) <= {"?", "identity"}
    if not unknown or mentions(word) or mentions_bank(defines[0][1]):
        return ""
    return f"{word}_"


def _channel_in(macro: str) -> str:
    """GAMMA_OUT1_MV is "OUT1 (MV)". A name with any word that we do not know stays as it is."""
    words = macro.split("_", 6)
    for start in range(len(words)):
        for end in range(len(words), start, -1):
            name, rest = "_".join(words[start:end]), words[:start] + words[end:]
            if parse_name(name) and meanings(" ".join(rest).lower()) <= _BESIDE_A_NAME:
                units = [word for word in rest if meanings(word.lower()) & _UNITS]
                return f"{name} ({' '.join(units)})" if units else name
    return macro


def _whole_number(value: str) -> int | None:
    if value[:2].lower() == "0x":
        return int(value, 16)
    return int(value) if value.isdigit() else None
