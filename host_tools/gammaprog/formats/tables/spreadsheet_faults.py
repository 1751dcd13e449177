"""Values that a spreadsheet program, or a library, has put in place of what was meant."""

from collections.abc import Sequence

from ...errors import InputError
from ..cells import UNCALCULATED, Cell, Sheet
from ..values import is_value

# LibreOffice keeps a library's 0 if the file is only opened and saved.
_RECALCULATE = (
    "Recalculate the workbook (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), and save it "
    "as xlsx."
)
# What becomes of the hex codes that look like a power of ten.
_TYPED_AS = {first * 10**power: f"{first}E{power}" for first in (1, 2, 3) for power in (0, 1, 2)}
_TYPED_AS[0] = "one of 0E0 to 0E9"


def check_formulas(sheet: Sheet, cells: Sequence[Cell]) -> list[str]:
    """Refuses a formula whose result may not be its own. Returns warnings of other zeros."""
    for cell in cells:
        if cell.text == UNCALCULATED:
            raise InputError(
                f"{sheet.where}, {cell.place} is a formula that was never calculated. "
                + _RECALCULATE
            )
    zeros = [cell for cell in cells if cell.is_zero_from_formula]
    if not zeros:
        return []
    if not _formulas_were_run(sheet, cells):
        raise InputError(
            f"{sheet.where}, {zeros[0].place} is a formula that was saved as 0, and may never "
            f"have been calculated. {_RECALCULATE} If 0 is right, type 0 in the cell."
        )
    return [f"{sheet.where}, {cell.place} is a formula that gives 0." for cell in zeros[:3]]


def _formulas_were_run(sheet: Sheet, values: Sequence[Cell]) -> bool:
    if sheet.is_xls:  # LibreOffice saves some text results as 0 though it calculates the others
        return any(cell.is_formula and cell.number for cell in values)
    results = (cell for cell in sheet.cells.values() if cell.is_formula)
    return sheet.was_calculated or any(
        (cell.number or is_value(cell.text)) and not cell.is_zero_from_formula for cell in results
    )


def hex_warnings(sheet: Sheet, cells: Sequence[Cell]) -> list[str]:
    """For cells that are read as hex."""
    return [
        f"{sheet.where}, {cell.place} is the number {cell.text} in a hex column. If it was typed "
        f"as {_TYPED_AS[int(cell.text)]}, the spreadsheet has changed it: write it with 0x."
        for cell in cells
        if cell.number in _TYPED_AS and cell.text.isdigit() and not cell.is_formula
    ]
