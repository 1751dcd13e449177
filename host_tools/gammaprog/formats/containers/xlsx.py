"""An xlsx workbook's cells, as they are shown.

openpyxl fills in every empty cell up to a far one, and hides what a reader needs to doubt.
"""

import posixpath
import re
import zipfile
from xml.etree.ElementTree import Element

from ..cells import UNCALCULATED, Book, address, mark_of
from ..values import clean, shown
from .packages import part

_BUILT_IN = {9: "0%", 10: "0%", 11: "0E+0", 48: "0E+0"}
_BUILT_IN |= dict.fromkeys([*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)], "yy")
_MOST_COLUMNS = 16_384


def read_xlsx(book: Book, archive: zipfile.ZipFile) -> None:
    links = part(archive, "xl/_rels/workbook.xml.rels")
    paths = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
        for link in links
    }
    kinds = {link.get("Type", "").rpartition("/")[2]: paths[link.get("Id")] for link in links}
    strings, styles = [], []
    if "sharedStrings" in kinds:
        strings = [_text(each) for each in part(archive, kinds["sharedStrings"])]
    if "styles" in kinds:
        styles = _styles(part(archive, kinds["styles"]))
    for sheet in part(archive, "xl/workbook.xml").iter("sheet"):
        visible = sheet.get("state", "visible") == "visible"
        book.add_sheet(sheet.get("name", ""), visible=visible)
        if visible:  # popped, so that no part is read twice
            _cells(book, part(archive, paths.pop(sheet.get("id"))), strings, styles)


def _cells(
    book: Book, sheet: Element, strings: list[tuple[str, bool]], styles: list[tuple[str, bool]]
) -> None:
    hidden = bytearray(_MOST_COLUMNS)
    for span in sheet.iter("col"):
        if _is_set(span, "hidden") or float(span.get("width", 1)) == 0:
            low, high = (min(_MOST_COLUMNS, max(1, int(span.get(k, 1)))) for k in ("min", "max"))
            book.spend(1)
            hidden[low - 1 : high] = b"\1" * max(0, high - low + 1)
    row = -1
    for line in sheet.iter("row"):
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line:
            row, column = address(cell.get("r", "")) or (row, column + 1)
            if len(cell):
                style, struck = styles[int(cell.get("s", 0))] if styles else ("", False)
                text, partly = _value(cell, strings, style)
                unseen = _is_set(line, "hidden") or hidden[min(column, _MOST_COLUMNS - 1)] == 1
                book.put(row, column, text, mark_of(hidden=unseen, struck=struck or partly))
    for merged in sheet.iter("mergeCell"):
        first, _, last = map(address, merged.get("ref", "").partition(":"))
        if first and last:
            book.merge(*first, last[0] - first[0] + 1, last[1] - first[1] + 1)


def _value(cell: Element, strings: list[tuple[str, bool]], style: str) -> tuple[str, bool]:
    kind, value = cell.get("t", "n"), cell.findtext("v")
    if (inline := cell.find("is")) is not None:
        return _text(inline)
    if not value:
        return UNCALCULATED if cell.find("f") is not None and kind != "str" else "", False
    if kind == "s":
        return strings[int(value)]
    if kind == "b":
        return str(value == "1"), False
    return shown(float(value), style) if kind == "n" else clean(value), False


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
    own = {int(f.get("numFmtId", 0)): f.get("formatCode", "") for f in root.iterfind("numFmts/*")}
    formats, struck = _BUILT_IN | own, dict(enumerate(map(_is_struck, root.iterfind("fonts/*"))))
    return [
        (formats.get(int(xf.get("numFmtId", 0)), ""), struck.get(int(xf.get("fontId", 0)), False))
        for xf in root.iterfind("cellXfs/*")
    ]


def _is_struck(element: Element) -> bool:
    return any(each.get("val", "1") in ("1", "true") for each in element.iter("strike"))


def _is_set(element: Element, flag: str) -> bool:
    return element.get(flag) in ("1", "true")
