"""A table of drive voltages or greys, and the luminance that each gave."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from itertools import combinations, islice, pairwise
from typing import NamedTuple

from ...errors import InputError
from ..cells import UNCALCULATED, Cell, Grid, Sheet, letters
from ..choices import Choices, doubt, in_range, range_of, settle, sheet_word
from ..values import is_number, parse_value, readings, unmarked
from .spreadsheet_faults import check_formulas


class Quantity(Enum):
    DRIVE = auto()  # volts, or greys in a ramp
    LIGHT = auto()
    PERHAPS_LIGHT = auto()
    LIGHTNESS = auto()
    ASIDE = auto()
    UNKNOWN = auto()


_KINDS = {  # the first that fits a heading says what its column is
    Quantity.LIGHTNESS: r"l ?\*|lightness|cielab|\b(log\d*|db|density)\b|明度",
    Quantity.LIGHT: r"\b(lv|lum\w*|cd|nits?|brightness|trans\w*)\b|^t ?[(\[]?%"
    r"|亮度|輝度|휘도|透过率|透過率|투과율",
    Quantity.ASIDE: r"^(u'?|v'|c?x|cy|z|t|tcp|cct|duv|no\.?)$"
    r"|\b(index|gr[ea]y|time|temp\w*|flicker|code)\b|序号|灰阶|階調|色坐标",
    Quantity.DRIVE: r"\b(m?v(rms|pp)?|(milli)?volts?|voltage|drive)\b|电压|電壓|電圧|전압",
    Quantity.PERHAPS_LIGHT: r"^[ly]( ?[(\[]\S*[)\]])?$",
}
_RAMP_KINDS = {  # before those, in a table of greys
    Quantity.ASIDE: r"\b(target|aim|ideal|error|deviation|m?v|volts?|voltage)\b|目标|误差",
    Quantity.DRIVE: r"\b(gr[ea]y\w*|ddl|grau\w*)\b|灰阶|灰階|灰度|階調|계조",
}


def quantity_of(title: str, by: str = "volts") -> Quantity:
    """`by` is what the luminance is listed by: "volts" or "grey"."""
    text = title.lower().replace("_", " ")
    kinds = [*_RAMP_KINDS.items(), *_KINDS.items()] if by == "grey" else [*_KINDS.items()]
    return next((kind for kind, pattern in kinds if re.search(pattern, text)), Quantity.UNKNOWN)


def is_grey(title: str) -> bool:
    return bool(re.search(_RAMP_KINDS[Quantity.DRIVE], title.lower().replace("_", " ")))


Point = tuple[float, float]  # volts across the cell or a grey, and luminance
_Run = list[tuple[Cell, Cell]]
_LeftOut = tuple[Cell, str]  # a cell of a row that is not used, and why

_RELATIVE = re.compile(r"%|\b(f[t-]*l|foot\w*|lux|lx|trans\w*|rel\w*|norm\w*|a\.u)\b|率|율")
_NOT_AMPLITUDE = re.compile(r"v ?p-?p|vss|pk-?pk|peak.to.peak|\(peak|峰峰")
_SUMMARY = re.compile(r"(?i)(average|avg|mean|total|sum)\b|平均")
_EXTREME = re.compile(r"(?i)(max|min)\b|最大|最小")
_NAMED_GREY = re.compile(r"(?i)(?:l|gl?|gr[ae]y) ?(\d{1,4})")
_LIKE_A_READING = re.compile(r"\W{0,2}\d")  # "<0.01 nit", "0 V (off)"
_MOST_NAMED = 5  # of the rows that are left out
_MOST_ROWS = 25_000
_MOST_HEADER_ROWS = _MOST_HEADINGS = 40
_RUNS_DIFFER = 0.03  # the median disagreement between readings at one voltage


class Measurements(list[Point]):
    """`relative` is the heading of a luminance that is not in cd/m2."""

    relative = ""
    warnings: tuple[str, ...] = ()


class _Column(NamedTuple):
    at: int
    title: str
    kind: Quantity

    def __str__(self) -> str:
        return f"column {letters(self.at)} {self.title[:40]!r}"


def read_table(
    file: str, sheets: Sequence[Sheet], choices: Choices, by: str = "volts"
) -> Measurements:
    """`by` is what the luminance is listed by: "volts" or "grey"."""
    if sum(len({row for row, _ in sheet.cells}) for sheet in sheets) > _MOST_ROWS:
        raise InputError(f"{file} is too large: over {_MOST_ROWS:,} rows.")
    tables = [_Table(sheet, n, by) for n, sheet in enumerate(sheets, 1) if sheet.visible]
    tries = max(2, min(20, 100_000 // (1 + sum(len(sheet.cells) for sheet in sheets))))
    found: Measurements = settle(
        lambda tried: _choose(file, tables, tried, by).read(tried),
        choices,
        partial(_preview, by),
        tries,
    )
    return found


def _choose(file: str, tables: list["_Table"], choices: Choices, by: str) -> "_Table":
    found = [table for table in tables if table.rows]
    if choices.sheet is not None:
        found = [
            t
            for t in found
            if choices.sheet.casefold() in (t.sheet.title.casefold(), str(t.number))
        ]
    found = [table for table in found if table.of(Quantity.DRIVE)] or found
    if len(found) > 1:
        words = [sheet_word(table.sheet.title, table.number) for table in found]
        raise doubt(f"{file} has readings on more than one sheet.", sheet=words)
    if not found:
        raise InputError(
            f"{file} needs a table of readings, with columns headed {by} and luminance."
        )
    return found[0]


class _Table:
    """`rows` are those under the header; `columns` are those that hold numbers."""

    def __init__(self, sheet: Sheet, number: int, by: str) -> None:
        self.sheet, self.number, self.by = sheet, number, by
        self.titles = ""
        self.rows: Grid = {}
        self.columns: list[_Column] = []
        grid = _with_plain_greys(sheet.grid())
        counts = {r: len(_readings_in(row)) for r, row in grid.items()}
        first = _first_full_row(counts)
        if first is None:
            return
        above = {r: row for r, row in grid.items() if r < first}
        self.titles = " ".join(cell.text for row in above.values() for cell in row.values())
        header = _header({r: row for r, row in above.items() if len(row) > 1 and not counts[r]}, by)
        # The first readings may lack a number, and must not pass for titles.
        top = max(header, default=first - 1)
        self.rows = {r: row for r, row in grid.items() if r > top}
        full = [row for r, row in grid.items() if r >= first and counts[r] > 1]
        self.columns = _headed_columns({c for row in full for c in _readings_in(row)}, header, by)

    def of(self, kind: Quantity) -> list[_Column]:
        return [column for column in self.columns if column.kind is kind]

    def read(self, choices: Choices) -> Measurements:
        words = [word.strip() for word in (choices.column or "").split(",") if word]
        volts, light = self._columns(words)
        where = self.sheet.where
        if light.kind is Quantity.LIGHTNESS:
            raise InputError(f"{where}: {light} is not proportional to luminance. Give Lv or Y.")
        peaks = self.by == "volts" and _NOT_AMPLITUDE.search(self.titles[:5000].lower())
        if peaks and not choices.unit:
            raise doubt(
                f"{where}: {volts} seems to be a peak value. A fit needs the voltage on one side "
                "of the centre. Divide a peak-to-peak voltage by 2.",
                unit=["V"],
            )
        unit = choices.unit_key or (
            "mv" if re.search(r"\bmv|milli|毫伏", volts.title.lower()) else "v"
        )
        unit = unit if self.by == "volts" else "code"
        runs, left_out = self._runs(volts.at, light.at, [word for word in words if ":" in word])
        pairs = [pair for run in runs for pair in run]
        for cells in zip(*pairs, strict=True):
            check_formulas(self.sheet, cells)  # a 0 that it believes is no surprise here
        points = Measurements(zip(self._volts(pairs, unit), self._light(pairs), strict=True))
        points.relative = light.title if _RELATIVE.search(light.title.lower()) else ""
        marked = [(cell, cell.mark) for pair in pairs for cell in pair if cell.mark]
        points.warnings = (
            *_left_out_warnings(where, left_out),
            *(f"{where}: {cell} is {mark.value}, and is used." for cell, mark in marked[:1]),
        )
        self._check_one_run(runs, points)
        return points

    def _columns(self, words: list[str]) -> tuple[_Column, _Column]:
        picked = [self._picked(word) for word in words]
        if len(picked) == 2:
            return picked[0], picked[1]
        if any(not column.title for column in self.columns) and self.sheet.split == ",":
            raise InputError(
                f"{self.sheet.where}: a number has no heading. Are there decimal commas?"
            )
        volts, unknown = self.of(Quantity.DRIVE), self.of(Quantity.UNKNOWN)
        light = (
            picked
            or self.of(Quantity.LIGHT)
            or self.of(Quantity.PERHAPS_LIGHT)
            or self.of(Quantity.LIGHTNESS)
        )
        if len(volts) == len(light) == 1 and (picked or not unknown):
            return volts[0], light[0]
        if (
            self.by == "volts"
            and not volts
            and any(quantity_of(c.title, "grey") is Quantity.DRIVE for c in self.columns)
        ):
            raise InputError(
                f"{self.sheet.where} lists greys, and no volts. Give --curve FILE, with the curve "
                "that the panel had during the measurement."
            )
        listed = ", ".join(map(str, self.columns[:8]))
        pairs = [(a, b) for a in volts or unknown[:4] for b in (light + unknown)[:8] if a != b]
        raise doubt(
            f"{self.sheet.where}: which column is the {self.by} and which the luminance, of "
            f"{listed}?",
            column=[f"{letters(a.at)},{letters(b.at)}" for a, b in pairs],
        )

    def _picked(self, word: str) -> _Column:
        tests = [
            lambda c: word.upper() == letters(c.at) or word == str(c.at + 1),
            lambda c: word.casefold() == c.title.casefold(),
            lambda c: any(c.at in row and in_range(word, row[c.at]) for row in self.rows.values()),
        ]
        for test in tests:
            if found := next(filter(test, self.columns), None):
                return found
        raise InputError(f"{self.sheet.where} has no column of numbers {word!r}.")

    def _runs(self, volts: int, light: int, ranges: list[str]) -> tuple[list[_Run], list[_LeftOut]]:
        """The readings, in runs that a title or a new label sets apart; and the other rows."""
        runs: list[_Run] = [[]]
        left_out = []
        numbers, labels = {column.at for column in self.columns}, None
        for row in self.rows.values():
            a, b = row.get(volts), row.get(light)
            if ranges and not any(in_range(word, c) for word in ranges for c in (a, b) if c):
                continue
            if not any(_is_reading(c.text) or c.text == UNCALCULATED for c in (a, b) if c):
                left_out.append((a or b or next(iter(row.values())), "since it has no reading"))
                runs.append([])
            elif summary := _summary_label(row, max(volts, light)):
                left_out.append((summary, "as a summary"))
                runs.append([])
            elif not (a and b):
                raise InputError(f"{self.sheet.where}: {a or b} has no reading to go with it.")
            else:
                own = [cell.text for c, cell in row.items() if c not in numbers and c < volts]
                if own and labels not in (None, own):
                    runs.append([])
                labels = own or labels
                runs[-1].append((a, b))
        return [run for run in runs if run], left_out

    def _volts(self, pairs: _Run, unit: str) -> list[float]:
        numbers = []
        for cell, _ in pairs:
            try:
                numbers.append(parse_value(cell.text, unit).number)
            except InputError as error:
                raise InputError(f"{self.sheet.where}, {cell.place}: {error}") from None
        return numbers

    def _light(self, pairs: _Run) -> list[float]:
        found = [readings(_bare(cell.text)) for _, cell in pairs]
        # 1.234 has a decimal point if the column shows that mark to be one anywhere.
        sure = [
            cell.text for (_, cell), numbers in zip(pairs, found, strict=True) if len(numbers) == 1
        ]
        marks = {mark for mark in ".," if any(mark in text for text in sure)}
        levels = []
        for (_, cell), numbers in zip(pairs, found, strict=True):
            if len(numbers) > 1 and marks:
                numbers = {min(numbers) if marks & set(cell.text) else max(numbers)}
            if len(numbers) != 1 or not 0 <= min(numbers) < 1e9:
                raise InputError(
                    f"{self.sheet.where}: {cell} is not clearly one luminance, from 0 up."
                )
            levels.append(numbers.pop())
        return levels

    def _check_one_run(self, runs: list[_Run], points: list[Point]) -> None:
        """Two panels' readings would be averaged into a curve that suits neither."""
        cells = [pair for run in runs for pair in run]
        if len(runs) == 1:
            runs = _sweeps(cells, points)
        if _overlap(runs, points):
            raise self._which_run(runs)
        if _repeats_differ(points):
            starts = [n for n, point in enumerate(points) if point[0] == points[0][0]]
            raise self._which_run(_cut(cells, starts))

    def _which_run(self, runs: list[_Run]) -> InputError:
        return doubt(
            f"{self.sheet.where} holds more than one run of readings, as from two panels.",
            column=[
                ",".join(range_of(column) for column in zip(*run, strict=True))
                for run in runs[:8]
                if len(run) > 1
            ],
        )


def _readings_in(row: dict[int, Cell]) -> list[int]:
    """The columns in which it has one."""
    return [c for c, cell in row.items() if _is_reading(cell.text)]


def _first_full_row(counts: dict[int, int]) -> int | None:
    """`counts` are each row's readings. A title may hold two, but the row after it does not."""
    full = [r for r, count in counts.items() if count > 1]
    followed = (a for a, b in pairwise(counts) if counts[a] > 1 and counts[b] > 1)
    return next(followed, min(full, default=None))


def _header(worded: Grid, by: str) -> Grid:
    """The one or two rows of headings, among the rows of words above the readings."""
    headed = [r for r, row in worded.items() if _has_headings(row, by)]
    # A row such as "off,under range" has only words too, and stands under the header.
    rows = [r for r in worded if not headed or r <= headed[-1]][-2:]
    if len(rows) == 2 and _stands_alone(worded[rows[1]], under=worded[rows[0]]):
        rows = rows[1:]
    return {r: worded[r] for r in rows}


def _has_headings(row: dict[int, Cell], by: str) -> bool:
    """Whether it names what is measured, or its unit, in words that are no reading."""
    words = [
        c.text for c in list(row.values())[:_MOST_HEADINGS] if not _LIKE_A_READING.match(c.text)
    ]
    measured = {quantity_of(text, by) for text in words} - {Quantity.UNKNOWN, Quantity.ASIDE}
    return bool(measured) or any(_RELATIVE.search(text.lower()) for text in words)


def _stands_alone(row: dict[int, Cell], under: dict[int, Cell]) -> bool:
    """Whether it is a whole header, and not just the units of the one that it is `under`."""
    names_the_light = any(quantity_of(cell.text) is Quantity.LIGHT for cell in row.values())
    only_units = all(len(cell.text) < 7 for cell in row.values()) and len(under) >= len(row)
    return names_the_light and not only_units


def _headed_columns(used: set[int], header: Grid, by: str) -> list[_Column]:
    titles = {
        c: " ".join(row[c].text for row in header.values() if c in row).strip("- ")
        for c in sorted(used)
    }
    chromatic = "x" in titles.values()  # then y is a colour coordinate, and no luminance
    return [
        _Column(c, title, Quantity.ASIDE if chromatic and title == "y" else quantity_of(title, by))
        for c, title in titles.items()
    ]


def _cut(cells: _Run, starts: list[int]) -> list[_Run]:
    return [cells[a:b] for a, b in pairwise([*starts, len(cells)])]


def _sweeps(cells: _Run, points: list[Point]) -> list[_Run]:
    """One run, cut wherever it begins again from below, if each part is long enough for a run."""
    turns = [n for n, (a, b) in enumerate(pairwise(points), 1) if b[0] < a[0]]
    sweeps = _cut(cells, [0, *turns])
    few_repeats = len({at for at, _ in points}) > 0.75 * len(points)  # or `_repeats_differ` decides
    return sweeps if few_repeats and min(map(len, sweeps)) > 5 else [cells]


def _overlap(runs: list[_Run], points: list[Point]) -> bool:
    """Whether two runs cover some of the same drives. `points` are the runs', in order."""
    drives = (at for at, _ in points)
    spans = [sorted(islice(drives, len(run))) for run in runs[:20]]
    return any(max(a[0], b[0]) < min(a[-1], b[-1]) for a, b in combinations(spans, 2))


def _repeats_differ(points: list[Point]) -> bool:
    """Whether readings at the same drive differ by more than a meter's noise."""
    levels: dict[float, list[float]] = {}
    for at, level in points:
        levels.setdefault(at, []).append(level)
    repeated = [each for each in levels.values() if len(each) > 1 and any(each)]
    spread = [1 - min(each) / max(each) for each in repeated]
    return len(spread) > 2 and statistics.median(spread) > _RUNS_DIFFER


def _summary_label(row: dict[int, Cell], last: int) -> Cell | None:
    """After the `last` column of readings, "max" and "avg of 3" are only remarks on one."""
    for c, cell in row.items():
        starts_like_one = _SUMMARY.match(cell.text) or _EXTREME.match(cell.text)
        if (c <= last and starts_like_one) or _SUMMARY.fullmatch(cell.text):
            return cell
    return None


def _left_out_warnings(where: str, left_out: list[_LeftOut]) -> list[str]:
    named, more = left_out[:_MOST_NAMED], len(left_out) - _MOST_NAMED
    warnings = [f"{where}: the row of {cell} is left out, {why}." for cell, why in named]
    if more > 0:
        warnings.append(f"{where}: {len(left_out)} rows are left out in all.")
    return warnings


def _with_plain_greys(grid: Grid) -> Grid:
    """Under a heading for greys, L64 is 64."""
    headed = set()
    for row in list(grid.values())[:_MOST_HEADER_ROWS]:
        for c, cell in list(row.items())[:_MOST_HEADINGS]:
            if is_grey(cell.text) and not _NAMED_GREY.fullmatch(cell.text):
                headed.add(c)
    for row in grid.values():
        for c in headed & row.keys():
            if match := _NAMED_GREY.fullmatch(row[c].text):
                row[c] = replace(row[c], text=match[1])
    return grid


def _bare(text: str) -> str:
    return re.sub(r" ?(cd/m\^?2|nits?|%)$", "", text.lower())


def _is_reading(text: str) -> bool:
    return text[0] in "0123456789+-." and is_number(unmarked(_bare(text)))


def _preview(by: str, points: Measurements) -> str:
    form = "{1:g} at {0:g} V" if by == "volts" else "{1:g} at grey {0:g}"
    return ", ".join(form.format(*point) for point in points[:2]) + ", ..."
