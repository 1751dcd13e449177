"""An xlsx workbook's cells, as they are shown.

openpyxl fills in every empty cell up to a far one, and hides what a reader needs to doubt.
"""

import posixpath
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ..cells import LEAST_SEEN, NARROWEST, UNCALCULATED, Book, address, mark_of
from ..values import clean, shown
from .packages import Package

_BUILT_IN = {9: "0%", 10: "0%", 11: "0E+0", 48: "0E+0"}
_BUILT_IN |= dict.fromkeys([*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)], "yy")
_MOST_COLUMNS = 16_384
_PROPERTIES = "docProps/app.xml"


class _Shared(NamedTuple):
    """What all sheets share. Each string and number format comes with whether it is struck out."""

    strings: list[tuple[str, bool]]
    styles: list[tuple[str, bool]]
    awaits_calculation: bool


def read_xlsx(book: Book, package: Package) -> None:
    links = package.part("xl/_rels/workbook.xml.rels")
    paths = {
        link.get("Id"): posixpath.join("xl", link.get("Target", "").replace("\\", "/"))
        for link in links
    }
    kinds = {link.get("Type", "").rpartition("/")[2]: paths[link.get("Id")] for link in links}
    strings, styles = [], []
    if "sharedStrings" in kinds:
        strings = [_text(each) for each in package.part(kinds["sharedStrings"])]
    if "styles" in kinds:
        styles = _styles(package.part(kinds["styles"]))
    workbook = package.part("xl/workbook.xml")
    awaits = any(_is_set(each, "fullCalcOnLoad") for each in workbook.iter("calcPr"))
    shared = _Shared(strings, styles, awaits)
    calculated = not awaits and _was_calculated(workbook, package)
    for sheet in workbook.iter("sheet"):
        visible = (sheet.get("state") or "visible") == "visible"
        book.add_sheet(sheet.get("name", ""), visible=visible, was_calculated=calculated)
        if visible:  # popped, so that no part is read twice
            _cells(book, package.part(paths.pop(sheet.get("id"))), shared)


def _was_calculated(workbook: Element, package: Package) -> bool:
    """Excel notes which version calculated. LibreOffice saves a library's 0 again unchanged."""
    settings = workbook.find("calcPr")
    if settings is None or not settings.get("calcId") or settings.get("calcMode") == "manual":
        return False
    if any(each.get("appName") == "Calc" for each in workbook.iter("fileVersion")):
        return False
    if _PROPERTIES not in package:
        return True
    return "LibreOffice" not in package.part(_PROPERTIES).findtext("Application", "")


def _cells(book: Book, sheet: Element, shared: _Shared) -> None:
    hidden_columns = _hidden_columns(book, sheet)
    row = -1
    for line in sheet.iter("row"):
        row, column = int(line.get("r") or row + 2) - 1, -1
        hidden_row = _is_set(line, "hidden") or float(line.get("ht") or LEAST_SEEN) < LEAST_SEEN
        for cell in line:
            row, column = address(cell.get("r", "")) or (row, column + 1)
            if len(cell):
                hidden = hidden_row or hidden_columns[min(column, _MOST_COLUMNS - 1)] == 1
                _put(book, row, column, cell, shared, hidden=hidden)
    for merged in sheet.iter("mergeCell"):
        first, _, last = map(address, merged.get("ref", "").partition(":"))
        if first and last:
            book.merge(*first, last[0] - first[0] + 1, last[1] - first[1] + 1)


def _hidden_columns(book: Book, sheet: Element) -> bytearray:
    hidden = bytearray(_MOST_COLUMNS)
    for span in sheet.iter("col"):
        if _is_set(span, "hidden") or float(span.get("width") or 1) < NARROWEST:
            low, high = (min(_MOST_COLUMNS, max(1, int(span.get(k) or 1))) for k in ("min", "max"))
            book.spend(1)
            hidden[low - 1 : high] = b"\1" * max(0, high - low + 1)
    return hidden


def _put(
    book: Book, row: int, column: int, cell: Element, shared: _Shared, *, hidden: bool
) -> None:
    style, struck = shared.styles[int(cell.get("s") or 0)] if shared.styles else ("", False)
    kind, value = cell.get("t") or "n", cell.findtext("v")
    is_formula = cell.find("f") is not None
    number, partly_struck = None, False
    if (inline := cell.find("is")) is not None:
        text, partly_struck = _text(inline)
    elif not value:
        text = UNCALCULATED if is_formula and kind != "str" else ""
    elif is_formula and shared.awaits_calculation and value in ("0", "0.0"):
        text = UNCALCULATED  # a library wrote that 0, and left the work to a spreadsheet program
    elif kind == "s":
        text, partly_struck = shared.strings[int(value)]
    elif kind == "b":
        text = str(value == "1")
    elif kind == "n":
        number = float(value)
        text = shown(number, style)
    else:
        text = clean(value)
    mark = mark_of(hidden=hidden, struck=struck or partly_struck)
    book.put(row, column, text, mark, number=number, is_formula=is_formula)


def _text(string: Element) -> tuple[str, bool]:
    """Its text, with a raised run marked as a footnote's; and whether a run is struck out."""
    text, struck = string.findtext("t") or "", False
    for run in string.findall("r"):
        raised = any(each.get("val") == "superscript" for each in run.iter("vertAlign"))
        text += ("^" if raised else "") + (run.findtext("t") or "")
        struck |= _is_struck(run)
    return clean(re.sub(r"_x000[9AD]_", " ", text)), struck


def _styles(root: Element) -> list[tuple[str, bool]]:
    """Each one's number format, and whether its font is struck out."""
    own = {int(f.get("numFmtId") or 0): f.get("formatCode", "") for f in root.iterfind("numFmts/*")}
    formats, struck = _BUILT_IN | own, dict(enumerate(map(_is_struck, root.iterfind("fonts/*"))))
    return [
        (
            formats.get(int(xf.get("numFmtId") or 0), ""),
            struck.get(int(xf.get("fontId") or 0), False),
        )
        for xf in root.iterfind("cellXfs/*")
    ]


def _is_struck(element: Element) -> bool:
    return any(each.get("val", "1") in ("1", "true") for each in element.iter("strike"))


def _is_set(element: Element, flag: str) -> bool:
    return element.get(flag) in ("1", "true")
