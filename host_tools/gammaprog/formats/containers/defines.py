"""A C header of `#define GAMMA_1 0x3DA` lines, made into a table."""

import re

from ..cells import Sheet
from ..names import parse_name
from ..statements import mentions, mentions_bank
from ..values import clean
from ..words import meanings
from .pairs import sheet_of_lines

_MOST_CHARACTERS = 50_000
_HIGHEST_ADDRESS = 0x1F  # of a channel's register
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
    rows: list[tuple[int, tuple[str, ...]]] = [(0, ("Name", "Value", "Comment"))]
    lines = _code_and_comments(text)
    prefix = _shared_prefix([match for code, _ in lines if (match := _DEFINE.fullmatch(code))])
    for number, (code, comment) in enumerate(lines):
        if match := _DEFINE.fullmatch(code):
            value = match[2] if match[2][:2].lower() == "0x" else match[2].rstrip("fF")
            rows.append(
                (
                    number,
                    (
                        _channel_in(match[1].removeprefix(prefix)),
                        value,
                        comment and f"/* {comment} */",
                    ),
                )
            )
        elif _HARMLESS.fullmatch(code):
            rows.append((number, ("", "", "", comment)))
        else:
            return None
    values = [row[1] for _, row in rows if parse_name(row[0].partition("(")[0])]
    if all(_is_at_most(_HIGHEST_ADDRESS, value) for value in values):
        return None
    return sheet_of_lines(file, "", rows)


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
    """Such as LCD_, if it starts every name and says nothing of the values."""
    firsts = {match[1].partition("_")[0] for match in defines}
    if len(firsts) != 1:
        return ""
    word = firsts.pop()
    fit_a_byte = all(_is_at_most(0xFF, match[2]) for match in defines)  # it may mean "low byte"
    unknown = word.isalpha() and meanings(word.lower()) <= {"?", "identity"}
    if fit_a_byte or not unknown or mentions(word) or mentions_bank(defines[0][1]):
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


def _is_at_most(limit: int, value: str) -> bool:
    if value[:2].lower() == "0x":
        return int(value, 16) <= limit
    return value.isdigit() and int(value) <= limit
