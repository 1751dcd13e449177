"""The unit of a column of values: as stated, as the user says, or as only one can be."""

import re

from ...channels import Name
from ...errors import InputError
from ..cells import Cell, Sheet
from ..choices import Choices, doubt, range_of
from ..source import ParseReport, settle_units
from ..values import MOST_VOLTS, Entry, parse_value, readings, unbracketed, unmarked
from .spreadsheet_faults import check_formulas, hex_warnings
from .table import Table


def read_values(
    sheet: Sheet,
    cells: list[Cell],
    units: list[list[str]],
    choices: Choices,
    report: ParseReport,
    *,
    volts_likely: bool = False,
) -> list[Entry]:
    """An entry for each cell, as yet with no name. `units` are what each one's surroundings say."""
    given = choices.unit_key
    if volts_likely and not (given or any(map(any, units))) and _are_volts(cells):
        units = [["v"]] * len(cells)
        report.assumed.append("The values are volts, since they have fractions and no unit.")
    report.warnings += check_formulas(sheet, cells)
    for cell in cells:
        if unmarked(cell.text) != cell.text and choices.column is None:
            raise doubt(
                f"{sheet.where}: {cell} has more than a value in it. Is the value still right?",
                column=[range_of(cells)],
            )
    try:
        entries = [_entry(sheet, *pair, given) for pair in zip(cells, units, strict=True)]
        settled = settle_units(entries)
    except InputError as error:
        raise doubt(str(error), unit=[] if given else _likely_units(cells)) from None
    if any(entry.assumed for entry in settled):
        report.assumed.append("Whole numbers with no unit are codes.")
    in_hex = [cell for cell, said in zip(cells, units, strict=True) if "hex" in (*said, given)]
    report.warnings += hex_warnings(sheet, in_hex)
    return settled


def _entry(sheet: Sheet, cell: Cell, units: list[str], given: str) -> Entry:
    where, said = f"{sheet.where}, {cell.place}", {*units, given} - {""}
    if "hex" in said and given != "code":
        said.discard("code")
    if len(said) > 1:
        raise InputError(f"{where}: its unit is given as {' and '.join(sorted(said))}.")
    try:
        value = parse_value(unbracketed(unmarked(cell.text)), min(said, default=""))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return Entry(
        where,
        None,
        Name("", None),
        value,
        cell.text,
        assumed=not value.unit,
        zero_from_formula=cell.is_zero_from_formula,
    )


def is_a_ladder(table: Table, cells: list[Cell]) -> bool:
    """Whether these fall or rise as a whole curve does, and no note gives them another scale."""
    numbers = [min(readings(cell.text), default=0) for cell in cells]
    taps = numbers[:-2]  # the VCOMs may come last
    if len(numbers) < 8 or taps not in (sorted(taps), sorted(taps, reverse=True)):
        return False
    return any(n % 1 for n in numbers) and not table.states_a_scale


def _are_volts(cells: list[Cell]) -> bool:
    numbers = [min(readings(unbracketed(cell.text)), default=-1) for cell in cells] or [-1]
    return min(numbers) >= 0 and 3 < max(numbers) <= MOST_VOLTS and any(n % 1 for n in numbers)


def _likely_units(cells: list[Cell]) -> list[str]:
    texts = [cell.text.lower() for cell in cells]
    if any(re.fullmatch(r"0\d+|\d*[a-f][\da-f]*", text) for text in texts):
        return ["hex", "code"]
    numbers = [found for text in texts if (found := readings(text))] or [{0}]
    units = []
    if 1 < max(map(min, numbers)) <= MOST_VOLTS:
        units.append("V")
    if max(map(max, numbers)) > 1023:
        units.append("mV")
    return [*units, "code"]
