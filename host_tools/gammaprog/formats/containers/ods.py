"""An OpenDocument spreadsheet's cells. A repeat count costs only the cells that hold something."""

import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ..cells import UNCALCULATED, Book, Mark
from ..values import clean, shown
from .packages import part

_Span = tuple[int, int, Element]  # first row or column, how many, and what they are


def read_ods(book: Book, archive: zipfile.ZipFile) -> None:
    root = part(archive, "content.xml")
    styles = {
        style.get("name"): {key: value for each in style for key, value in each.attrib.items()}
        for style in root.iterfind("automatic-styles/style")
    }
    for table in root.iterfind("body/spreadsheet/table"):
        visible = styles.get(table.get("style-name"), {}).get("display") != "false"
        book.add_sheet(table.get("name", ""), visible=visible)
        if visible:
            _cells(book, table, styles)


def _cells(book: Book, table: Element, styles: dict[str | None, dict[str, str]]) -> None:
    columns: dict[int, Element] = {}
    for first, count, each in _spans(table.iter("table-column"), "columns"):
        columns |= dict.fromkeys(range(first, min(first + count, 1024)), each)
    for top, rows, line in _spans(table.iter("table-row"), "rows"):
        for left, count, cell in _spans(iter(line), "columns"):
            text = _value(cell, styles) if cell.tag == "table-cell" else ""
            if not text:
                continue
            for row in range(top, top + rows):
                for at in range(left, left + count):
                    book.put(row, at, text, _mark(cell, line, columns.get(at, line), styles))
            spanned = [int(cell.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns")]
            if spanned != [1, 1]:
                book.merge(top, left, *spanned)


def _spans(elements: Iterator[Element], way: str) -> Iterator[_Span]:
    at = 0
    for element in elements:
        count = max(1, int(element.get(f"number-{way}-repeated", 1)))
        yield at, count, element
        at += count


def _value(cell: Element, styles: dict[str | None, dict[str, str]]) -> str:
    text = clean(" ".join(_text(each, styles) for each in cell.findall("p")))
    if cell.get("value-type") == "float" and cell.get("value"):
        # The number in full, with whatever its shown text says of the unit.
        marks = [each for each in ("mV", "V", "E+", "0x", "h") if each in text][:1]
        style = "".join("0E+0" if each == "E+" else f'"{each}"' for each in marks)
        return shown(float(cell.attrib["value"]), style)
    if not text and "formula" in cell.attrib and "value-type" not in cell.attrib:
        return UNCALCULATED
    return text


def _text(element: Element, styles: dict[str | None, dict[str, str]]) -> str:
    position = styles.get(element.get("style-name"), {}).get("text-position", "0")
    raised = not position.startswith(("0", "-", "sub"))
    inner = "".join(_text(child, styles) + (child.tail or "") for child in element)
    blank = " " if element.tag in ("s", "tab") else ""
    return ("^" if raised else "") + blank + (element.text or "") + inner


def _mark(
    cell: Element, line: Element, column: Element, styles: dict[str | None, dict[str, str]]
) -> Mark | None:
    if any(each.get("visibility", "visible") != "visible" for each in (line, column)):
        return Mark.HIDDEN
    default = line.get("default-cell-style-name") or column.get("default-cell-style-name")
    names = [
        cell.get("style-name", default),
        *(s.get("style-name") for s in cell.findall("p/span")),
    ]
    lines = {styles.get(name, {}).get("text-line-through-style", "none") for name in names}
    return None if lines == {"none"} else Mark.STRUCK_OUT
