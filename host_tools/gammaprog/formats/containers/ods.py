"""An OpenDocument spreadsheet's cells. A repeat count costs only the cells that hold something."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ..cells import FAILED, LEAST_SEEN, NARROWEST, UNCALCULATED, Book, Mark, mark_of
from ..values import DATE, clean, is_value, shown
from .packages import Package

_Span = tuple[int, int, Element]  # first row or column, how many, and what they are
_Styles = dict[str | None, dict[str, str]]
_POINTS = {"pt": 1, "in": 72, "cm": 28.35, "mm": 2.835}
_DIGIT_WIDTH = 5.25  # points


def read_ods(book: Book, package: Package) -> None:
    root = package.part("content.xml")
    styles = {
        style.get("name"): {key: value for each in style for key, value in each.attrib.items()}
        for style in root.iterfind("automatic-styles/style")
    }
    for table in root.iterfind("body/spreadsheet/table"):
        visible = styles.get(table.get("style-name"), {}).get("display") != "false"
        book.add_sheet(table.get("name", ""), visible=visible)
        if visible:
            _cells(book, table, styles)


def _cells(book: Book, table: Element, styles: _Styles) -> None:
    columns: dict[int, Element] = {}
    for first, count, each in _spans(table.iter("table-column"), "columns"):
        columns |= dict.fromkeys(range(first, min(first + count, 1024)), each)
    for top, rows, line in _spans(table.iter("table-row"), "rows"):
        for left, count, cell in _spans(iter(line), "columns"):
            text = _value(cell, styles) if cell.tag == "table-cell" else ""
            if not text:
                continue
            number, is_formula = _number(cell), "formula" in cell.attrib
            for row in range(top, top + rows):
                for at in range(left, left + count):
                    mark = _mark(cell, line, columns.get(at, line), styles)
                    book.put(row, at, text, mark, number=number, is_formula=is_formula)
            spanned = [int(cell.get(f"number-{way}-spanned") or 1) for way in ("rows", "columns")]
            if spanned != [1, 1]:
                book.merge(top, left, *spanned)


def _spans(elements: Iterator[Element], way: str) -> Iterator[_Span]:
    at = 0
    for element in elements:
        count = max(1, int(element.get(f"number-{way}-repeated") or 1))
        yield at, count, element
        at += count


def _number(cell: Element) -> float | None:
    if cell.get("value-type") in ("float", "percentage", "currency") and cell.get("value"):
        return float(cell.attrib["value"])
    return None


def _value(cell: Element, styles: _Styles) -> str:
    """What the cell holds. What it shows may be rounded, or a date that looks like a number."""
    kind = cell.get("value-type")
    text = clean(" ".join(_text(each, styles) for each in cell.findall("p")))
    if kind in ("date", "time"):
        return DATE
    if kind == "boolean":
        return str(cell.get("boolean-value") == "true")
    if (number := _number(cell)) is not None:
        if text.startswith(("#", "Err:")):  # an error, whose value is saved as 0
            return FAILED if is_value(text) else text
        if text and not re.search(r"\d", text):  # TRUE or FALSE, in any language
            return text
        return shown(number, "0%" if kind == "percentage" else _format_of(text))
    if not text and kind is None and "formula" in cell.attrib:
        return UNCALCULATED
    return clean(cell.get("string-value", "")) or text


def _format_of(text: str) -> str:
    """A number format with whatever the shown text says of the unit."""
    mark = next((each for each in ("mV", "V", "E+", "0x", "h") if each in text), None)
    if mark == "E+":
        return "0E+0"
    return f'"{mark}"' if mark else ""


def _text(element: Element, styles: _Styles) -> str:
    position = styles.get(element.get("style-name"), {}).get("text-position", "0")
    raised = not position.startswith(("0", "-", "sub"))
    inner = "".join(_text(child, styles) + (child.tail or "") for child in element)
    blank = " " if element.tag in ("s", "tab") else ""
    return ("^" if raised else "") + blank + (element.text or "") + inner


def _mark(cell: Element, line: Element, column: Element, styles: _Styles) -> Mark | None:
    hidden = _is_hidden(line, styles) or _is_hidden(column, styles)
    default = line.get("default-cell-style-name") or column.get("default-cell-style-name")
    names = [
        cell.get("style-name", default),
        *(s.get("style-name") for s in cell.findall("p/span")),
    ]
    lines = {styles.get(name, {}).get("text-line-through-style", "none") for name in names}
    return mark_of(hidden=hidden, struck=lines != {"none"})


def _is_hidden(line: Element, styles: _Styles) -> bool:
    """Of a row or a column."""
    if line.get("visibility", "visible") != "visible":
        return True
    style = styles.get(line.get("style-name"), {})
    if style.get("use-optimal-row-height") == "true":
        return False
    least = LEAST_SEEN if "row-height" in style else NARROWEST * _DIGIT_WIDTH
    size = style.get("row-height") or style.get("column-width", "")
    match = re.fullmatch(r"(\d{1,4}(?:\.\d{1,20})?)(pt|in|cm|mm)", size)
    return match is not None and float(match[1]) * _POINTS[match[2]] < least
