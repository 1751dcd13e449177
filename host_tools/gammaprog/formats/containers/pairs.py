"""Lines of `OUT1=983` pairs, as in a repair note or the dongle's own reply, made into a table."""

import re
from collections.abc import Collection, Mapping

from ...channels import parse_name
from ..cells import Cell, Sheet
from ..statements import mentions, values_in
from ..values import clean

_MOST_LINES = 500
_ENVELOPE = re.compile(
    r"^(?:[<>] )?(?:@\S+ )?(?:ok|set) |^[-*\u2022] |^\d\d?[.)] |^gamma: "
    r"|(?: latch)?(?: \*[0-9a-f]{8})?$",
    re.I,
)
_PAIR = re.compile(
    r"([a-z][\w .-]{0,15}?) ?[=:] ?((?:0x|\$)?[0-9a-f]+(?:[.,]\d+)?h?(?: ?m?v)?)"
    r"(?:[,; /\u3001]+|$)",
    re.I,
)


def pair_sheet(
    file: str, title: str, lines: Mapping[int, str], pins: Collection[str] = ()
) -> Sheet | None:
    """A row for each pair, and one for each other line. None if the lines hold a table instead."""
    if len(lines) > _MOST_LINES:
        return None
    rows: list[tuple[int, tuple[str, ...]]] = []
    paired = unpaired = 0
    for number, raw in lines.items():
        line = clean(raw[:2000])
        pairs, rest = _pairs(_ENVELOPE.sub("", line))
        if pairs:
            rows += [(number, row) for row in _rows(pairs, rest)]
            paired += sum(bool(parse_name(name, pins)) for name, _ in pairs)
        else:  # beside the pairs and their comments, so that it is neither heading nor value
            rows.append((number, ("", "", "", *map(clean, re.split(r"[,;|\t]", raw[:2000])))))
            unpaired += len(mentions(line))
    if paired <= unpaired:
        return None
    return sheet_of_lines(file, title, rows)


def sheet_of_lines(file: str, title: str, rows: list[tuple[int, tuple[str, ...]]]) -> Sheet:
    """Each of `rows` comes with its line's number, which the user sees in place of an address."""
    cells = {
        (row, column): Cell(row, column, text, label=f"line {number + 1}")
        for row, (number, texts) in enumerate(rows)
        for column, text in enumerate(texts)
        if text
    }
    return Sheet(file, title, "=", cells=cells)


def _rows(pairs: list[tuple[str, str]], comment: str) -> list[tuple[str, ...]]:
    """A comment with a value stays beside its one pair, so that the two can be compared."""
    if len(pairs) == 1 and values_in(comment):
        return [(*pairs[0], comment)]
    return [("", "", comment), *sorted(pairs, key=lambda pair: pair[0].lower() != "bank")]


def _pairs(line: str) -> tuple[list[tuple[str, str]], str]:
    """Nothing, unless the line is pairs as far as a comment, which is returned too."""
    pairs, at = [], 0
    while match := _PAIR.match(line, at):
        pairs.append((match[1], match[2]))
        at = match.end()
    return (pairs, line[at:]) if line[at : at + 1] in ("", "#", "(") else ([], "")
