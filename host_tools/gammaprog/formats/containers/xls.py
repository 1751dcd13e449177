"""An Excel 97-2003 workbook's cells. xlrd, unlike faster readers, tells what is hidden."""

import io
import struct
from typing import Any

import xlrd

from ..cells import FAILED, LEAST_SEEN, NARROWEST, Book, mark_of
from ..values import clean, shown

_FORMULA_RECORDS, _END_RECORD = (0x0006, 0x0206, 0x0406), 0x000A
_TWIPS = 20  # in a point
_WIDTH_UNITS = 256  # in the width of a digit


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
        book.add_sheet(sheet.name, visible=not sheet.visibility, is_xls=True)
        # Empty rows and cells are cheap, but not free.
        book.spend(sheet.nrows // 4 + sum(map(sheet.row_len, range(sheet.nrows))) // 16)
        if not sheet.visibility:
            _cells(book, source, sheet)
        source.unload_sheet(index)


def _cells(book: Book, source: Any, sheet: Any) -> None:
    formulas = _formula_places(source, sheet)
    hidden_rows = {
        r for r, row in sheet.rowinfo_map.items() if row.hidden or row.height < LEAST_SEEN * _TWIPS
    }
    hidden_columns = {
        c
        for c, each in sheet.colinfo_map.items()
        if each.hidden or each.width < NARROWEST * _WIDTH_UNITS
    }
    for row in range(sheet.nrows):
        for column, value in enumerate(sheet.row_values(row)):
            if value == "":
                continue
            style = source.xf_list[sheet.cell_xf_index(row, column)]
            number = None
            if sheet.cell_type(row, column) in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                pattern = source.format_map.get(style.format_key)
                number, text = value, shown(value, (pattern and pattern.format_str) or "")
            else:
                text = _text(source, value, sheet.rich_text_runlist_map.get((row, column), []))
            struck = source.font_list[style.font_index].struck_out
            mark = mark_of(hidden=row in hidden_rows or column in hidden_columns, struck=struck)
            book.put(row, column, text, mark, number=number, is_formula=(row, column) in formulas)
    for top, bottom, left, right in sheet.merged_cells:
        book.merge(top, left, bottom - top, right - left)


def _formula_places(source: Any, sheet: Any) -> set[tuple[int, int]]:
    """xlrd gives a formula's result as a plain value, so this walks the sheet's records."""
    places: set[tuple[int, int]] = set()
    at = source._sh_abs_posn[sheet.number]
    while True:
        kind, size = struct.unpack_from("<HH", source.mem, at)
        if kind == _END_RECORD:
            return places
        if kind in _FORMULA_RECORDS:
            places.add(struct.unpack_from("<HH", source.mem, at + 4))
        at += 4 + size


def _text(source: Any, value: object, runs: list[tuple[int, int]]) -> str:
    if not isinstance(value, str):
        return FAILED  # an error or a truth value
    value = value[:2000]
    for at, font in reversed(runs[:20]):
        if source.font_list[font].escapement == 1:  # raised, as a footnote's mark is
            value = f"{value[:at]}^{value[at:]}"
    return clean(value)
