"""What could still bear on a curve that has been read. Each of `CHECKS` raises one doubt."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from ..cells import Cell, Mark
from ..choices import Choices, DoubtError, Offer, doubt, in_range, range_of
from ..source import StatedVolts
from ..statements import as_volts, channels_valued, gives_a_value, mentions, mentions_bank, step_in
from ..values import MOST_VOLTS, STEPS, Entry, is_number, is_value, readings
from .notes import loose_notes, remarks, states_another_scale, units_over_channels, unused_unit
from .table import Role, Table

_MOST_SUPPLIES = 8


@dataclass
class Found:
    """What has been read from one sheet. Each of `entries` came from its one of `cells`."""

    table: Table
    choices: Choices
    entries: list[Entry] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    picked_names: list[str] = field(default_factory=list)
    supplies: list[StatedVolts] = field(default_factory=list)
    steps: list[StatedVolts] = field(default_factory=list)

    @property
    def where(self) -> str:
        return self.table.sheet.where


def check(found: Found) -> None:
    _unit_in_a_note(found)
    if not _picked_by_range(found):
        for each in CHECKS:
            each(found)
    _channel_twice(found)


def _picked_by_range(found: Found) -> bool:
    """A range says that just those cells are the curve, whatever stands around them."""
    words = (found.choices.column or "").split(",")
    return all(any(in_range(word, cell) for word in words) for cell in found.cells)


def _unit_in_a_note(found: Found) -> None:
    if found.choices.unit is not None:
        return
    in_table = [(cell.text, str(cell)) for cell in remarks(found.table)]
    has_codes = any(entry.value.unit == "code" for entry in found.entries)
    for text, place in [*loose_notes(found.table), *in_table, *units_over_channels(found.table)]:
        question = (
            f"{found.where}: {place} states a unit or a scale that the values do not have. "
            "gammaprog reads 10-bit codes, from 0 to 1023. Convert any other codes first."
        )
        if unit := unused_unit(text, found.entries):
            raise doubt(question, unit=[unit, "code"])
        if states_another_scale(text, found.entries):
            raise doubt(question, unit=["code"])
        if has_codes and (step := step_in(text)):
            offer = Offer(replace(found.choices, unit="code"), "the codes as they stand")
            found.steps.append(StatedVolts(step, question, [offer]))


def _marked_cell(found: Found) -> None:
    """Picking a column settles the marks beside it, but not a mark in it."""
    for cell, role in found.table.roles.items():
        if not cell.mark:
            continue
        matters = role is not Role.NOTE or (cell.mark is Mark.HIDDEN and is_number(cell.text))
        settled = found.choices.column and role is not Role.CHANNEL and cell not in found.cells
        if matters and not settled:
            raise _ask(found, f"{cell} is {cell.mark.value}. Is it part of the curve?")


def _stray_cell(found: Found) -> None:
    table = found.table
    in_columns = {cell for block in table.blocks for c in block.columns for cell in c.filled}
    in_volts = any(entry.value.unit == "v" for entry in found.entries)
    largest = 1000 * MOST_VOLTS if in_volts else 1023
    for cell in table.having(Role.UNKNOWN):
        number = min(readings(cell.text), default=0)
        is_a_year = 1990 < number < 2100
        if cell in in_columns or cell in found.cells or number > largest or is_a_year:
            continue
        near = [(cell.row, cell.column - 1), (cell.row - 1, cell.column)]
        labels = [each.text for at in near if (each := table.sheet.cells.get(at))]
        label = next((text for text in labels if not is_number(text)), "")
        beside = f", by {label[:40]!r}," if label else ""
        question = (
            f"{cell}{beside} is not part of the table. If it belongs to a channel, write the "
            "channel's name beside it."
        )
        if _touches_the_values(found, cell):  # it may be a tap at the top, under another name
            raise _ask(found, question)
        _ask_unless_constant(found, label, cell.text, question)


def _touches_the_values(found: Found, cell: Cell) -> bool:
    row, column = cell.row, cell.column
    around = [(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)]
    return any(found.table.sheet.cells.get(at) in found.cells for at in around)


def _value_or_bank_in_a_note(found: Found) -> None:
    for text, place in loose_notes(found.table):
        if channels_valued(text) or gives_a_value(text):
            question = (
                f"{place} is outside the table. If it is part of the curve, give it a row in the "
                "table."
            )
            _ask_unless_constant(found, *label_and_number(text), question)
        if mentions_bank(text) and found.entries[0].bank is None:
            advice = "Make it a title such as Bank 1, or add --bank too."
            raise _ask(found, f"{place} mentions a bank. {advice}")


def _bank_title_below(found: Found) -> None:
    if found.table.titles and found.entries[0].bank is None:
        title, _ = found.table.titles[0]
        raise _ask(found, f"{title} names a bank, and stands under the table. Move it above.")


def _channel_in_one_bank(found: Found) -> None:
    banks = {bank for _, bank in found.table.titles}
    names = [{entry.name for entry in found.entries if entry.bank == bank} for bank in banks]
    if len(names) == 2 and (odd := names[0] ^ names[1]):
        raise _ask(found, f"{min(map(str, odd))} stands under only one bank's title.")


def _channel_only_in_a_remark(found: Found) -> None:
    names = {entry.name for entry in found.entries}
    for cell in remarks(found.table):
        if {*channels_valued(cell.text)} - names:
            raise _ask(
                found,
                f"{cell} is for a channel that has no row. If it is part of the curve, give that "
                "channel a row.",
            )


CHECKS: list[Callable[[Found], None]] = [
    _marked_cell,
    _stray_cell,
    _value_or_bank_in_a_note,
    _bank_title_below,
    _channel_in_one_bank,
    _channel_only_in_a_remark,
]


def _channel_twice(found: Found) -> None:
    """Two curves, one under the other."""
    runs: list[dict[object, Cell]] = [{}]
    twice = None
    for entry, cell in zip(found.entries, found.cells, strict=True):
        key = (entry.bank, entry.name)
        first = runs[-1].get(key, cell)
        # A code and its volts stand side by side.
        apart = first.column != cell.column if entry.column.isdigit() else first.row != cell.row
        if (apart or (key, entry.value.unit) in runs[-1]) and found.table.blocks:
            twice = twice or f"{entry.name} is given twice, in {runs[-1][key]} and {cell}."
            runs.append({})
        runs[-1][key] = runs[-1][key, entry.value.unit] = cell
    if twice:
        ranges = [_ranges([*dict.fromkeys(run.values())]) for run in runs if len(run) > 2]
        raise doubt(f"{found.where}: {twice}", column=ranges[:8] if len(ranges) > 1 else [])


def _ask_unless_constant(found: Found, label: str, number: str, question: str) -> None:
    if is_the_step_count(label, number, found.entries):
        return
    error = _ask(found, question)
    volts = supply_volts(label, number, found.entries)
    if volts is None or len(found.supplies) > _MOST_SUPPLIES:
        raise error
    ranges = replace(found.choices, **error.offers[0].choices.given())
    found.supplies.append(StatedVolts(volts, error.question, [Offer(ranges, "the table alone")]))


def _ask(found: Found, question: str) -> DoubtError:
    """Offers the cells that were read as ranges: without the marked ones, and with them."""
    marked_rows = {cell.row for cell in found.table.having(Role.CHANNEL) if cell.mark}
    clear = [cell for cell in found.cells if not cell.mark and cell.row not in marked_rows]
    ranges = [_ranges(cells, found.cells) for cells in (clear, found.cells) if cells]
    offers = [",".join([*found.picked_names, each]) for each in ranges]
    return doubt(f"{found.where}: {question}", column=offers)


def _ranges(cells: list[Cell], among: Sequence[Cell] = ()) -> str:
    """Ranges that hold `cells`, and no other of `among`."""
    down = len({cell.column for cell in cells}) <= len({cell.row for cell in cells})
    runs: list[list[Cell]] = [[]]
    held = {*cells}
    for cell in sorted(
        among or cells, key=lambda c: (c.column, c.row) if down else (c.row, c.column)
    ):
        last = runs[-1][-1] if runs[-1] else cell
        if cell not in held or (last.column != cell.column if down else last.row != cell.row):
            runs.append([])
        if cell in held:
            runs[-1].append(cell)
    return ",".join(range_of(run) for run in runs if run)


_LEAST_SUPPLY = 7  # volts
_LABEL_AND_NUMBER = re.compile(r"(\D{2,40}?)[ :=]{1,3}(\d[\d.,]*)(?: ?m?v)?\W{0,3}", re.I)


def is_the_step_count(label: str, number: str, entries: list[Entry]) -> bool:
    """1024 is no code, and no VCOM is at 1023. In a table of millivolts, a channel could be."""
    in_millivolts = any(e.value.unit == "v" and e.text[:4].isdigit() for e in entries)
    fits = number == str(STEPS) or (number == str(STEPS - 1) and _has_every_tap(entries))
    return fits and _names_no_tap(label) and not in_millivolts


def supply_volts(label: str, number: str, entries: list[Entry]) -> float | None:
    """The volts, if this could be the supply. Only the rails can say that it is."""
    if not (is_value(number) and _names_no_tap(label) and _has_every_tap(entries)):
        return None
    volts = as_volts(number)
    highest = max((e.value.number for e in entries if e.value.unit == "v"), default=0)
    return volts if max(_LEAST_SUPPLY, highest) <= volts <= MOST_VOLTS else None


def label_and_number(note: str) -> tuple[str, str]:
    """Of a note such as "Versorgung: 15 V". Both are empty for any other."""
    match = _LABEL_AND_NUMBER.fullmatch(note)
    return (match[1], match[2]) if match else ("", "")


def _has_every_tap(entries: list[Entry]) -> bool:
    """Taps come in pairs, and count from 0 or 1. If one is missing, a stray number may be its."""
    taps = sorted({e.name.number or 0 for e in entries if e.name.family != "vcom"})
    is_a_bare_list = not any(entry.name.family for entry in entries)
    no_gap = taps in (list(range(len(taps))), list(range(1, len(taps) + 1)))
    return is_a_bare_list or (bool(taps) and no_gap and len(taps) % 2 == 0)


def _names_no_tap(label: str) -> bool:
    return bool(label) and not mentions(label) and not re.search(r"\d", label)
