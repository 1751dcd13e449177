"""An Excel 97-2003 workbook's cells. xlrd, unlike faster readers, tells what is hidden."""

import io
from typing import Any

import xlrd

from ..cells import Book, mark_of
from ..values import clean, shown


def read_xls(book: Book, data: bytes) -> None:
    source = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    for index in range(source.nsheets):
        sheet = source.sheet_by_index(index)
        book.add_sheet(sheet.name, visible=not sheet.visibility)
        # Empty rows and cells are cheap, but not free.
        book.spend(sheet.nrows // 4 + sum(map(sheet.row_len, range(sheet.nrows))) // 16)
        if not sheet.visibility:
            _cells(book, source, sheet)
        source.unload_sheet(index)


def _cells(book: Book, source: Any, sheet: Any) -> None:
    for row in range(sheet.nrows):
        for column, value in enumerate(sheet.row_values(row)):
            if value == "":
                continue
            style = source.xf_list[sheet.cell_xf_index(row, column)]
            if sheet.cell_type(row, column) in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                pattern = source.format_map.get(style.format_key)
                text = shown(value, (pattern and pattern.format_str) or "")
            else:
                text = _text(source, value, sheet.rich_text_runlist_map.get((row, column), []))
            lines = (sheet.rowinfo_map.get(row), sheet.colinfo_map.get(column))
            struck = source.font_list[style.font_index].struck_out
            hidden = any(line.hidden for line in lines if line)
            book.put(row, column, text, mark_of(hidden=hidden, struck=struck))
    for top, bottom, left, right in sheet.merged_cells:
        book.merge(top, left, bottom - top, right - left)


def _text(source: Any, value: object, runs: list[tuple[int, int]]) -> str:
    if not isinstance(value, str):
        return "#VALUE!"  # an error or a truth value
    value = value[:2000]
    for at, font in reversed(runs[:20]):
        if source.font_list[font].escapement == 1:  # raised, as a footnote's mark is
            value = f"{value[:at]}^{value[at:]}"
    return clean(value)
