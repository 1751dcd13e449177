"""Which columns of a block hold the curve, and which names its channels, if the table shows it."""

from ..choices import Choices, doubt
from ..values import is_number, readings, unbracketed
from .heading_meanings import Kind
from .picks import Picks, could_name
from .table import Block, Column, Role


def value_columns(block: Block, picks: Picks, choices: Choices) -> list[Column]:
    values, unknown = block.having(Role.VALUE), block.having(Role.UNKNOWN)
    if unit := choices.unit_key:  # it picks one of a code column and a volts column
        values = [column for column in values if column.heading.unit in (unit, "")] or values
    if not values and len(unknown) == 1 and _speaks_for_itself(block, unknown[0]):
        return unknown
    if doubtful := unknown or _half_understood(block, values):
        raise picks.which(block, _why_doubtful(block, doubtful[0]))
    if not values:
        raise picks.which(block, "no heading says code, hex, volts or mV")
    has_units = all(column.heading.unit for column in values)
    if not has_units and not all(_within_limits(block, values).values()):
        raise picks.which(block, f"{values[0]} lies outside the limits beside it")
    return values


def _speaks_for_itself(block: Block, column: Column) -> bool:
    """The only numbers, with no heading at all, or each with its own V."""
    in_volts = all(text[-1] in "vV" for text in column.texts)
    plain = column.heading.kind is Kind.NONE or (in_volts and not column.heading.scale)
    return plain and block.aligned and not _has_another_curve(block)


def _has_another_curve(block: Block) -> bool:
    return any(column.heading.kind is Kind.OTHER_CURVE for column in block.columns)


def _half_understood(block: Block, values: list[Column]) -> list[Column]:
    """The columns with unknown words in their headings, if those words could matter."""
    partial = [column for column in values if not column.heading.whole]
    banks = [column.heading.bank for column in values]
    one_for_each_bank = len(values) == 1 or (None not in banks and len({*banks}) == len(banks))
    # The words may say "high byte" or "grey", if the numbers would fit.
    bytes_only = any(c.heading.unit in ("code", "hex") and _fit_a_byte(c) for c in partial)
    return partial if _has_another_curve(block) or bytes_only or not one_for_each_bank else []


def _why_doubtful(block: Block, column: Column) -> str:
    holds = f"and it holds {column.filled[0]}"
    if not column.title:
        return f"{column} has no heading, {holds}"
    if not block.aligned:
        why = "may not belong to the numbers under it, since only blanks set them apart"
    elif column.heading.scale:
        why = f"states a scale, {column.heading.scale}"
    else:
        why = "is not understood"
    return f"the heading of {column} {why}, {holds}"


def _fit_a_byte(column: Column) -> bool:
    texts = [cell.text.lower().lstrip("0x").rstrip("h") for cell in column.filled]
    in_hex = column.heading.unit == "hex"
    return all(len(t) < 3 or (not in_hex and t.isdecimal() and int(t) < 256) for t in texts)


def limit_warnings(block: Block, values: list[Column], picks: Picks) -> list[str]:
    """Of values between a Min and a Max: one outside them, or a heading that may say "reading"."""
    limits, warnings = block.having(Role.LIMIT), []
    within = _within_limits(block, values)
    in_one_unit = {c.heading.unit for c in limits} <= {c.heading.unit for c in values}
    outside = [block.channels.filled[n] for n, inside in within.items() if not inside]
    if outside and (in_one_unit or any(within.values())):  # or they are limits of something else
        warnings.append(f"{picks.where}: the value of {outside[0]} lies outside its limits.")
    if within and not picks.words and not any(column.heading.whole for column in values):
        warnings.append(
            f"{picks.where}: the heading of {values[0]} is not understood. Make sure that it "
            "holds the targets, and not readings."
        )
    return warnings


def _within_limits(block: Block, values: list[Column]) -> dict[int, bool]:
    """For each row that has both limits, whether a value lies between them."""
    limits, within = block.having(Role.LIMIT), {}
    if len(limits) != 2:
        return {}
    for n in range(len(block.channels.cells)):
        ends, given = _readings_in_row(limits, n), _readings_in_row(values, n)
        if len(ends) == 2:
            within[n] = any(_lies_between(each, ends) for each in given)
    return within


def _lies_between(number: set[float], ends: list[set[float]]) -> bool:
    """9.606 has two readings. The point is a decimal one in all three cells, or in none."""
    for reading in (min, max):
        low, high = sorted(map(reading, ends))
        if low <= reading(number) <= high:
            return True
    return False


def _readings_in_row(columns: list[Column], n: int) -> list[set[float]]:
    cells = filter(None, (column.cells[n] for column in columns))
    return [found for cell in cells if (found := readings(unbracketed(cell.text).rstrip(" V")))]


def channel_column(block: Block, values: list[Column], picks: Picks) -> Column:
    main = block.channels
    rivals = [c for c in block.columns if c not in values and _is_a_rival(c, main)]
    if not (block.guessed or rivals):
        return main
    groups = [values, *([column] for column in values)]
    of_values = [picks.given] if picks.words else [picks.keys(block, group) for group in groups]
    what = f"{main} and {rivals[0]} name different channels" if rivals else f"{main} only counts"
    raise doubt(
        f"{picks.where}: {what}. Which column holds the chip's own output numbers?",
        column=[f"{picks.keys(block, [c])},{keys}" for c in [*rivals, main] for keys in of_values],
    )


def _is_a_rival(column: Column, main: Column) -> bool:
    """Whether it could as well be the column that says where each value goes."""
    could_place = (
        column.role is Role.CHANNEL
        or _holds_only_channel_numbers(column)
        or _notes_name_outputs(column, main)
        or _counts_beside_skipping_pins(column, main)
    )
    return could_place and _names_other_channels(column, main)


def _holds_only_channel_numbers(column: Column) -> bool:
    pairs = zip(column.names, column.cells, strict=True)
    numbers = [name for name, cell in pairs if cell and is_number(cell.text)]
    return column.role is Role.UNKNOWN and all(numbers)


def _notes_name_outputs(column: Column, main: Column) -> bool:
    """Such as "U5 OUT2", beside a panel's pin."""
    outputs = all(name.family == "out" for name in column.names if name)
    pins = any(name.family != "out" and name.number for name in main.names if name)
    return column.role is Role.NOTE and outputs and pins


def _counts_beside_skipping_pins(column: Column, main: Column) -> bool:
    """If a panel's pins skip numbers, a count beside them may be the outputs'."""
    taps = [name.number for name in main.names if name and name.family == "tap" and name.number]
    skips = bool(taps) and max(taps) - min(taps) >= len(taps)
    return skips and column.heading.kind in (Kind.INDEX, Kind.ASIDE) and could_name(column, main)


def _names_other_channels(column: Column, main: Column) -> bool:
    for own, theirs in zip(column.names, main.names, strict=True):
        if own and theirs and str(own) != str(theirs):
            # Beside the chip's own name for a pin, any other numbering is only a note.
            only_a_note = theirs.family in ("out", "vcom") and own.family in ("tap", "bare")
            if not only_a_note:
                return True
    return False
