"""Which sheets of a workbook hold the curve, and whether the others may be passed over."""

from ...errors import InputError
from ..cells import Cell
from ..choices import Choices, doubt, sheet_word
from ..source import Source
from ..statements import banks_in, channels_valued, titled_bank
from ..values import Entry, readings
from ..words import meanings
from .notes import as_one_cell, bare_list, states_another_scale, unused_unit
from .table import Block, Role, Table


def choose_sheets(file: str, tables: list[Table], choices: Choices) -> list[Table]:
    visible = [table for table in tables if table.sheet.visible]
    if choices.sheet is not None:
        return _named_sheets(file, tables, choices.sheet)
    curves = [table for table in visible if table.blocks or table.too_large or bare_list(table)]
    if any(not block.guessed for table in curves for block in table.blocks):
        curves = [t for t in curves if not t.blocks or any(map(_is_like_a_curve, t.blocks))]
    if not curves:
        strays = [(t.sheet.where, cell) for t in visible for cell in t.having(Role.UNKNOWN)]
        hint = f" {strays[0][1]} belongs to no channel." if strays else ""
        raise InputError(
            f"{file} holds no curve.{hint} It needs rows such as OUT1,900 under channel,code."
        )
    if len(curves) > 1 and not _are_banks(curves):
        banks = [table for table in curves if banks_in(table.sheet.title)]
        groups = [[table] for table in curves]
        if len(banks) > 1 and _are_banks(banks):
            groups.append(banks)
        titles = ", ".join(repr(table.sheet.title) for table in curves)
        raise doubt(
            f"{file} has something like a curve on each of {titles}.",
            sheet=[_sheet_words(group, tables) for group in groups],
        )
    return curves


def _is_like_a_curve(block: Block) -> bool:
    """A parts list counts from 1 too, but its numbers do not fall or rise throughout."""
    if not block.guessed:
        return True
    for column in block.columns:
        numbers = [min(readings(text), default=0) for text in column.texts[:8]]
        steady = numbers in (sorted(numbers), sorted(numbers, reverse=True))
        if steady and len({*numbers}) > 3 and column.role is not Role.CHANNEL:
            return True
    return False


def _named_sheets(file: str, tables: list[Table], given: str) -> list[Table]:
    named = {str(n): table for n, table in enumerate(tables, 1)}
    named |= {table.sheet.title.casefold().strip(): table for table in tables}
    words = [given] if given.casefold().strip() in named else given.split(",")
    found = [named.get(word.casefold().strip()) for word in words]
    chosen = [table for table in found if table and table.sheet.visible and table.sheet.title]
    if len(chosen) < len(words):
        titles = ", ".join(repr(t.sheet.title) for t in tables if t.sheet.visible and t.sheet.title)
        raise InputError(f"{file} shows no sheet {given!r}. It has {titles or 'no sheets'}.")
    return chosen


def _are_banks(tables: list[Table]) -> bool:
    banks = [titled_bank(table.sheet.title) for table in tables]
    return None not in banks and len({*banks}) == len(banks)


def _sheet_words(group: list[Table], tables: list[Table]) -> str:
    numbers = {id(table): n for n, table in enumerate(tables, 1)}
    return ",".join(sheet_word(table.sheet.title, numbers[id(table)]) for table in group)


def pass_over(
    table: Table, choices: Choices, source: Source, chosen: list[Table], tables: list[Table]
) -> None:
    """Another sheet may still say something of the curve."""
    sheet = table.sheet
    if sheet.cells or not sheet.visible:
        source.reading.passed_over.append(
            f"{'' if sheet.visible else 'hidden '}sheet {sheet.title!r}"
        )
    if not table.blocks:
        source.reading.rails += [
            (r, v, f"sheet {sheet.title!r}, {c.place}") for r, v, c in table.rails
        ]
    if choices.sheet is not None:
        return
    for row in table.notes:
        if _bears_on(source.entries, sheet.title, row):
            raise doubt(
                f"{sheet.where}: {as_one_cell(row)} may change what the curve means. Make sure "
                "that it does not.",
                sheet=[_sheet_words(chosen, tables)],
            )


def _bears_on(entries: list[Entry], title: str, row: list[Cell]) -> bool:
    if all(cell.text[0].isdigit() and len(cell.text) < 12 for cell in row):
        return False
    text = as_one_cell(row).text
    of_codes = {"code", "value", "output"} & meanings(text.lower())
    if of_codes and (unused_unit(text, entries) or states_another_scale(text, entries)):
        return True
    named = {*channels_valued(f"{title} {text}")}
    return bool(named - {entry.name for entry in entries} or (named and "=" in text))
