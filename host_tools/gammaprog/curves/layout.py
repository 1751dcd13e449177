"""Finding the curve in a table: a row or a column per channel, among titles and notes."""

import re
from typing import NamedTuple

from ..errors import InputError
from .names import Name, parse_name
from .tables import Table
from .values import Entry, entry, is_value

_BANK = re.compile(r"bank[\s_=:#-]*(\d+)", re.I)
_UNIT_IN_NAME = re.compile(r"(.*\S) ?[(\[/] ?(\w+) ?[)\]]?")
_CHANNEL_WORDS = {"channel", "ch", "chan", "output", "out", "pin", "tap", "gma", "dac"}
_UNIT_WORDS = {  # the first that fits wins, so "code (hex)" is hex and "voltage (mV)" millivolts
    "hex": {"hex", "hexadecimal"},
    "mv": {"mv", "millivolt", "millivolts"},
    "v": {"v", "volt", "volts", "voltage", "voltages", "vout"},
    "code": {"code", "codes", "dec", "decimal"},
}
_PLAIN_WORDS = {"value", "values", "setting", "data"}
_ASIDE_WORDS = {"note", "notes", "comment", "comments", "error", "delta", "diff", "tolerance"}
_ASIDE_WORDS |= {"min", "max", "measured", "step", "remark", "remarks", "description"}


class _Column(NamedTuple):
    at: int
    unit: str
    bank: int | None


def find_entries(table: Table) -> list[Entry]:
    """Nothing, if the table names no channel."""
    rows = table.rows
    counts = [sum(_channel(cell) is not None for cell in row) for row in rows]
    if len(rows) and max(counts) > 1 and max(counts) >= sum(map(bool, counts)):
        header = counts.index(max(counts))
        if not any(map(is_value, rows[header])) or max(counts) > 2:
            return _across(table, header)
    alone = sum(counts) == 1 and not any(map(is_value, rows[counts.index(1)]))
    return (alone and _across(table, counts.index(1))) or _down(table)


def bank_in(where: str, text: str) -> int | None:
    match = _BANK.search(text)
    if match and match[1] not in ("0", "1"):
        raise InputError(f"{where}: the banks are 0 and 1, not {match[1]}.")
    return int(match[1]) if match else None


def _words(text: str) -> set[str]:
    return set(re.findall("[a-z]+", _BANK.sub(" ", text).lower()))


def _unit(heading: str) -> str | None:
    """The unit of a heading over values: "" if it gives none, None if it is over something else."""
    words = _words(heading)
    if words & _ASIDE_WORDS or heading.lower() == "bank":
        return None
    for unit, spellings in _UNIT_WORDS.items():
        if words & spellings:
            return unit
    return "" if words <= _PLAIN_WORDS and (words or _BANK.search(heading)) else None


def _channel(cell: str, bare: bool = False) -> tuple[Name, str] | None:
    """The name in a cell such as "OUT1" or "OUT1 (V)", and its unit."""
    if name := parse_name(cell, bare):
        return name, ""
    match = _UNIT_IN_NAME.fullmatch(cell)
    if match and (name := parse_name(match[1])) and (unit := _unit(match[2])):
        return name, unit
    return None


def _bank_cell(where: str, cell: str) -> int | None:
    bank = bank_in(where, "bank" + re.sub(r"^bank|[.,]0+$", "", cell.lower()))
    if bank is None:
        raise InputError(f"{where}: the bank must be 0 or 1, not {cell!r}.")
    return bank


def _section(where: str, row: list[str]) -> int | None:
    """The bank that a title row names for the rows below it."""
    cells = [cell for cell in row if cell]
    return (
        bank_in(where, cells[0]) if len(cells) == 1 and len(_BANK.findall(cells[0])) == 1 else None
    )


def _down(table: Table) -> list[Entry]:
    """A row per channel."""
    rows = table.rows
    found = _channel_column(rows)
    if found is None:
        return []
    names, first, bare = found
    header, header_at = _header(rows, first, names)
    columns = _value_columns(table, header, header_at, names, first)
    banks = next((n for n, cell in enumerate(header) if cell.lower() == "bank"), None)
    entries: list[Entry] = []
    section = None
    for at, row in enumerate(rows):
        where = f"{table.where}, row {at + 1}"
        channel = _channel(row[names], bare) if at >= first else None
        if channel is None:
            if (bank := _section(where, row)) is not None:
                section = bank
            elif at > header_at and row != header and any(row[each.at] for each in columns):
                raise InputError(f"{where}: {row[names]!r} is not a channel name.")
            continue
        if table.commas:
            _refuse_split_decimal(where, row, header, columns)
        row_bank = section if banks is None else _bank_cell(where, row[banks])
        for column in columns:
            bank = row_bank if column.bank is None else column.bank
            entries.append(
                entry(where, bank, channel[0], row[column.at], column.unit or channel[1], column.at)
            )
    return entries


def _channel_column(rows: list[list[str]]) -> tuple[int, int, bool] | None:
    """The column of names, the first row with one, and whether numbers alone are names."""
    columns = list(zip(*rows, strict=True))
    headed = [
        (n, at)
        for at, row in enumerate(rows)
        for n, cell in enumerate(row)
        if _words(cell) - {"no", "number", "name"} in [{word} for word in _CHANNEL_WORDS]
        and not _channel(cell)
    ]
    named = [[_channel(cell) for cell in column] for column in columns]
    scores = [sum(2 + (name[0].family == "out") for name in names if name) for names in named]
    numbered = [(n, at) for n, at in headed if any(_channel(c, True) for c in columns[n][at + 1 :])]
    best = scores.index(max(scores)) if any(scores) else None
    for n, at in numbered:
        if best in (None, n):
            below = range(at + 1, len(rows))
            return n, next(each for each in below if _channel(columns[n][each], True)), True
    if best is None:
        return None
    return best, next(at for at, name in enumerate(named[best]) if name), False


def _header(rows: list[list[str]], first: int, names: int) -> tuple[list[str], int]:
    """The headings above row `first`, and their row: -1 if the table has none."""
    above = [
        at for at in range(first) if sum(map(bool, rows[at])) > 1 or any(rows[at][names + 1 :])
    ]
    while above and any(map(is_value, rows[above[-1]])) and len(above) > 1:
        above.pop()  # a row of values under a misspelt name: `_down` will refuse it
    if not above or any(map(is_value, rows[above[-1]])):
        return [""] * len(rows[first]), above[-1] - 1 if above else -1
    header = rows[above[-1]]
    if len(above) > 1 and above[-2] == above[-1] - 1 and not header[names]:  # units under headings
        header = [f"{a} {b}".strip() for a, b in zip(rows[above[-2]], header, strict=True)]
    return header, above[-1]


def _value_columns(
    table: Table, header: list[str], header_at: int, names: int, first: int
) -> list[_Column]:
    where = f"{table.where}, row {header_at + 1 if any(header) else first + 1}"
    columns = [
        _Column(n, unit, bank_in(where, heading))
        for n, heading in enumerate(header)
        if n != names and (unit := _unit(heading)) is not None
    ]
    if any(column.unit for column in columns):  # then a bare "value" column adds only doubt
        columns = [column for column in columns if column.unit or column.bank is not None]
    if columns:
        return columns
    row = table.rows[first]
    numeric = [n for n, cell in enumerate(row) if n > names and is_value(cell)]
    if any(header):  # under headings that say nothing, only a cell's own unit will do
        numeric = [n for n in numeric if re.search(r"v$|^0x", row[n].lower())]
    if len(numeric) == 1 or (not numeric and not any(header) and names + 1 < len(row)):
        return [_Column(numeric[0] if numeric else names + 1, "", None)]
    raise InputError(
        f"{where}: which column holds the curve, and is it volts or codes? "
        "Head it code, hex, volts or mV."
    )


def _refuse_split_decimal(
    where: str, row: list[str], header: list[str], columns: list[_Column]
) -> None:
    taken = {column.at for column in columns}
    for column in columns:
        at = column.at + 1
        if at < len(row) and at not in taken and row[at - 1].isdigit():
            loose = not header[at] or (
                column.unit == "v" and bool(_words(header[at]) & _ASIDE_WORDS)
            )
            if loose and re.fullmatch(r"\d+ ?[mM]?[vV]?", row[at]):
                raise InputError(
                    f"{where}: is {row[at - 1]},{row[at]} one number or two? In a file split by "
                    "commas, write decimals with a point."
                )


def _across(table: Table, header_at: int) -> list[Entry]:
    """A column per channel."""
    header = table.rows[header_at]
    channels = {n: channel for n, cell in enumerate(header) if (channel := _channel(cell))}
    first, last = min(channels), max(channels)
    lowered = [cell.lower() for cell in header]
    entries: list[Entry] = []
    section = None
    for at, row in enumerate(table.rows):
        where = f"{table.where}, row {at + 1}"
        if (bank := _section(where, row)) is not None:
            section = bank
        if at <= header_at or bank is not None or row == header or _is_note(row, first, channels):
            continue
        labels = [
            row[n] for n, cell in enumerate(lowered) if n < first or cell in ("unit", "units")
        ]
        unit = _unit(" ".join(labels)) or _unit(" ".join(header[:first])) or ""
        if _words(" ".join(labels)) & _ASIDE_WORDS:
            continue
        bank = bank_in(where, " ".join(labels))
        if "bank" in lowered:
            bank = _bank_cell(where, row[lowered.index("bank")])
        for n, cell in enumerate(row):
            if n in channels:
                name, own_unit = channels[n]
                entries.append(
                    entry(where, section if bank is None else bank, name, cell, own_unit or unit)
                )
            elif is_value(cell) and _is_stray(header[n], first < n < last, n > last):
                raise InputError(f"{where}: {cell} is under {header[n]!r}, which is no channel.")
    return entries


def _is_note(row: list[str], first: int, channels: dict[int, tuple[Name, str]]) -> bool:
    cells = [row[n] for n in channels if row[n]]
    return not cells or (len(channels) > 1 and cells == [row[first]] and not is_value(row[first]))


def _is_stray(heading: str, between_channels: bool, after_them: bool) -> bool:
    """Whether a number under `heading` may belong to a channel that is misspelt or unnamed."""
    known = heading.lower() == "bank" or _words(heading) & _ASIDE_WORDS
    return not known and (
        between_channels
        or (after_them and not heading)
        or bool(re.search(r"\d|com", heading, re.I))
    )
