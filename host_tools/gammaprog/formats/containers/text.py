"""Text as a sheet: CSV, TSV, Markdown, or columns set apart by blanks."""

import csv
import io
import re
from collections.abc import Iterator

from ...errors import InputError
from ..cells import Book, Sheet
from ..names import parse_name
from ..values import clean, is_value
from .pairs import pair_sheet

WIDE_BLANKS = "  "
# A tie goes to the first, since a comma may be a decimal one, and a blank part of a heading.
_DELIMITERS = [*"\t;\uff1b\uff0c,|", WIDE_BLANKS, " "]
_MOST_LINES, _LONGEST_LINE = 100_000, 20_000
_RULE = re.compile(r":?[-=_+]{3,}:?")


def text_sheet(name: str, text: str) -> Sheet:
    lines = io.StringIO(text.rstrip(), newline=None).readlines(2 * len(text) + 1)
    if len(lines) > _MOST_LINES or max(map(len, lines), default=0) > _LONGEST_LINE:
        raise InputError(f"{name} is too large: it has more lines, or longer ones, than any table.")
    if pairs := pair_sheet(name, "", dict(enumerate(lines))):
        return pairs
    delimiters, filled = _DELIMITERS, [line.strip() for line in lines[:100] if line.strip()]
    if len(filled) > 1 and all(map(is_value, filled)):  # one list, in which 14,40 is a number
        delimiters = ["\t"]
    elif len(filled) == 1:
        lines = [line.strip().strip("[]{}") for line in lines]
    if lines and (told := re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.I)):
        delimiters, lines[0] = [told[1]], "\n"
    book, sample = Book(name), [line[:500] for line in lines if line.strip()][:200]
    try:
        delimiter = max(delimiters, key=lambda each: _sense(sample, each))
        book.add_sheet(split=delimiter)
        for row, cells in enumerate(_split(lines, delimiter, strict=True)):
            for column, cell in enumerate(cells):
                if cell:
                    book.put(row, column, _cell(cell))
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV. Check its quote marks.") from error
    return book.sheets[0]


def _split(lines: list[str], delimiter: str, strict: bool) -> Iterator[list[str]]:
    if delimiter == WIDE_BLANKS:
        return (re.split(r"\s{2,}", line.strip()) for line in lines)
    # Blanks after a closing quote are harmless. A quote left open would swallow rows unseen.
    after_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    tidy = (after_quote.sub('"', line.strip(" ")) for line in lines)
    if delimiter == " ":
        tidy = (re.sub(r" (?=[(\[]\w+[)\]])", "\u00a0", line) for line in tidy)  # Voltage (V)
    return csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _cell(text: str) -> str:
    text = clean(text)
    forced_text = text.startswith('="') and text.endswith('"')
    return text[2:-1] if forced_text else "" if _RULE.fullmatch(text) else text


def _sense(lines: list[str], delimiter: str) -> int:
    """How many cells a split makes into numbers and channels, in rows that it splits at all."""
    rows = [row for row in _split(lines, delimiter, strict=False) if len(row) > 1]
    cells = [_cell(cell) for row in rows for cell in row]
    return sum(bool(is_value(cell) or parse_name(cell)) for cell in cells)
