"""Text as a sheet: CSV, TSV, Markdown, or columns set apart by blanks."""

import csv
import io
import re
from collections.abc import Iterator

from ...channels import parse_name
from ...errors import InputError
from ..cells import Book, Sheet
from ..values import clean, is_value
from ..words import meanings
from .pairs import pair_sheet

WIDE_BLANKS = "  "
_GLUE = "\u00a0"  # keeps words in one cell where blanks split a line; `clean` makes it a blank
# A tie goes to the first, since a comma may be a decimal one, and a blank part of a heading.
_DELIMITERS = [*"\t;\uff1b\uff0c,|", WIDE_BLANKS, " "]
_MOST_LINES, _LONGEST_LINE = 100_000, 20_000
_OTHER_BLANK = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_THOUSANDS_BLANK = re.compile(r"(?<![\w.,])\d\d?[\u00a0\u2009\u202f]\d{3}\b")
_SPACED_NAME = re.compile(r"(?i)^(v?out|output|dac|v?gma|v?gamma|ch|channel|tap) (\d\d?)(?= +\S)")
_SPACED_VCOM = re.compile(r"(?i)vcom [12] +\S")
_COMMENT = re.compile(r" *(?:[#;%]|//) (.*)")
_WRAPPERS = [('="', '"'), ("**", "**"), ("`", "`")]  # Excel's forced text, and Markdown
_RULE = re.compile(r":?[-=_+]{3,}:?")


def text_sheet(name: str, text: str) -> Sheet:
    lines = io.StringIO(text.rstrip(), newline=None).readlines(2 * len(text) + 1)
    if len(lines) > _MOST_LINES or max(map(len, lines), default=0) > _LONGEST_LINE:
        raise InputError(f"{name} is too large: it has more lines, or longer ones, than any table.")
    if pairs := pair_sheet(name, "", dict(enumerate(lines))):
        return pairs
    book = Book(name)
    try:
        delimiter, lines = _delimiter(lines)
        if delimiter == " ":
            lines = _with_whole_comments(lines)
        book.add_sheet(split=delimiter)
        for row, cells in enumerate(_split(lines, delimiter, strict=True)):
            for column, cell in enumerate(cells):
                if cell:
                    book.put(row, column, _cell(cell))
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV. Check its quote marks.") from error
    return book.sheets[0]


def _delimiter(lines: list[str]) -> tuple[str, list[str]]:
    """The one that makes most sense, and the lines made ready for it."""
    if lines and (told := re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.I)):
        return told[1], ["\n", *lines[1:]]
    filled = [line.strip() for line in lines[:100] if line.strip()]
    if len(filled) > 1 and all(map(is_value, filled)):  # one list, in which 14,40 is a number
        return "\t", lines
    if len(filled) == 1:
        lines = [line.strip().rstrip(",;").strip("[]{}") for line in lines]
    sample = [line[:500] for line in lines if line.strip()][:200]
    best = max(_DELIMITERS, key=lambda each: _sense(sample, each))
    if best == " " and _is_in_wide_columns(sample):
        return WIDE_BLANKS, lines
    if _sense([_with_plain_blanks(line) for line in sample], " ") > _sense(sample, best):
        return " ", [_with_plain_blanks(line) for line in lines]
    return best, lines


def _with_plain_blanks(line: str) -> str:
    """Text from a web page, or typed in Chinese or Japanese, has other blanks."""
    if line.isascii() or (" " in line and _THOUSANDS_BLANK.search(line)):
        return line
    return _OTHER_BLANK.sub(" ", line)


def _with_whole_comments(lines: list[str]) -> list[str]:
    """A comment is one cell, unless it is a header such as "# channel code"."""
    body = [line for line in lines[:200] if not _COMMENT.match(line) and re.search(r"\d", line)]
    rows = list(_split(body, " ", strict=False))
    widths = {len(row) for row in rows}
    starts_with_channels = any(row and parse_name(_cell(row[0])) for row in rows)
    changed = []
    for line in lines:
        if comment := _COMMENT.match(line):
            words = comment[1]
            cells = next(_split([words], " ", strict=False), [])
            is_a_header = len(cells) in widths and not re.search(r"[\d:=]", words)
            if is_a_header and starts_with_channels:
                is_a_header = _could_head_channels(cells[0])
            line = words if is_a_header else line.strip().replace(" ", _GLUE)
        changed.append(line)
    return changed


def _could_head_channels(word: str) -> bool:
    """An unknown word may be "channel" in another language."""
    return meanings(word.lower()) <= {"channel", "output", "label", "index", "?"}


def _is_in_wide_columns(lines: list[str]) -> bool:
    """Whether the table is, though single blanks find more numbers in its title."""
    rows = list(_split(lines, WIDE_BLANKS, strict=False))
    body = [n for n, row in enumerate(rows) if any(parse_name(_cell(cell)) for cell in row)]
    if len(body) < 2 or not any(len(row) == len(rows[body[0]]) for row in rows[: body[0]]):
        return False
    table = lines[body[0] : body[-1] + 1]
    return _sense(table, WIDE_BLANKS) >= _sense(table, " ") > 0


def _split(lines: list[str], delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    if delimiter == WIDE_BLANKS:
        return (re.split(r"\s{2,}", line.strip()) for line in lines)
    # Blanks after a closing quote are harmless. A quote left open would swallow rows unseen.
    after_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    tidy = (after_quote.sub('"', line.strip(" ")) for line in lines)
    if delimiter == "|":  # a wiki doubles the bars of a header
        tidy = (line.replace("||", "|") if _is_a_wiki_header(line) else line for line in tidy)
    if delimiter == " ":
        if _has_spaced_names(lines):
            tidy = (_with_whole_name(line) for line in tidy)
        tidy = (re.sub(r" (?=[(\[]\w+[)\]])", _GLUE, line) for line in tidy)  # Voltage (V)
    return csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _is_a_wiki_header(line: str) -> bool:
    has_single_bars = "|" in line.replace("||", "")
    return line.startswith("||") and line.rstrip().endswith("||") and not has_single_bars


def _has_spaced_names(lines: list[str]) -> bool:
    """Such as OUT 8. One line is not enough, since "Channel 1 2 3" heads a table across."""
    matches = [match for line in lines[:200] if (match := _SPACED_NAME.match(line.strip()))]
    stems, numbers = {match[1] for match in matches}, {match[2] for match in matches}
    return len(stems) == 1 and len(numbers) == len(matches) > 1


def _with_whole_name(line: str) -> str:
    spaced = _SPACED_NAME.match(line) or _SPACED_VCOM.match(line)
    return line.replace(" ", _GLUE, 1) if spaced else line


def _cell(text: str) -> str:
    text = clean(text)
    for start, end in _WRAPPERS:
        if text.startswith(start) and text.endswith(end):
            return text[len(start) : -len(end)]
    return "" if _RULE.fullmatch(text) else text


def _sense(lines: list[str], delimiter: str) -> int:
    """How many cells a split makes into numbers and channels, in rows that it splits at all."""
    rows = [row for row in _split(lines, delimiter, strict=False) if len(row) > 1]
    cells = [_cell(cell) for row in rows for cell in row if "\t" not in cell.strip()]
    return sum(bool(is_value(cell) or parse_name(cell)) for cell in cells)
