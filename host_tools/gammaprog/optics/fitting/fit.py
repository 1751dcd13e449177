"""From a panel's measured voltage-to-luminance response to the codes for a target gamma."""

import math
import statistics
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...channels import channel_of, chip_named, gamma_channels, parse_name
from ...errors import InputError
from ...files import read_bytes
from ...formats.choices import Choices
from ...formats.containers.sheets import read_sheets
from ...formats.source import ParseReport
from ...formats.tables.measurements import Measurements, Point, read_table
from ...recipes.recipe import Recipe
from ...recipes.volts import Rails, rails_advice, scale_of
from ..targets import target_named

_FEWEST_POINTS = 8
_MOST_POINTS = 300  # more are averaged in groups
_WIDTHS = (5, 7, 10, 14, 20, 30, 45, 70, 100)
_PAST_THE_END = 0.03  # of the brightest reading


@dataclass(frozen=True)
class FitTap:
    """One channel of a `Fit`.

    - `channel`, `grey`: the channel, and the grey level that it drives.
    - `code`, `volts`: the code that was chosen, and its voltage.
    - `target`, `luminance`: the luminance that is wanted, and the one that the code should give.
      They are in the unit of the measurements.
    - `error`: their difference, in percent of the target.
    """

    channel: str
    grey: int
    code: int
    volts: float
    target: float
    luminance: float
    error: float


@dataclass(frozen=True)
class Fit:
    """The result of `fit_curve`.

    `recipe` has the curve, and `taps` has the details of each channel. `normally_white` is True if
    the panel is white when it is not driven.
    """

    recipe: Recipe
    taps: list[FitTap]
    normally_white: bool


def read_measurements(
    path: str | Path,
    *,
    sheet: str | None = None,
    column: str | None = None,
    unit: str | None = None,
) -> list[Point]:
    """Read a table of volts across the cell and luminance, from the file `path`.

    It returns (volts, luminance) pairs for `fit_curve`. If the table could mean two things, give
    the `sheet`, the `column` or the `unit`.

    Raises `InputError` if the file cannot be read, or if its meaning is not clear.
    """
    sheets = read_sheets(str(path), read_bytes(Path(path)))
    return read_table(str(path), sheets, Choices(sheet, column, unit))


def fit_curve(
    points: Iterable[Point],
    greys: Sequence[int],
    *,
    chip: str,
    rails: Rails,
    target: str = "2.2",
    centre: float | None = None,
    white: int = 255,
    channels: Sequence[str] | None = None,
) -> Fit:
    """Compute the codes that give a target gamma, for both polarities. It needs no dongle.

    - `points`: pairs of volts across the cell and luminance, as from `read_measurements`.
    - `greys`: the grey levels that have a tap, from 0 to `white`.
    - `chip`, `rails`: the chip's name and its rails.
    - `target`: a gamma such as "2.2", or "srgb", "bt1886" or "dicom".
    - `centre`: the voltage between the two polarities. The default is the middle of the chip's
      range.
    - `channels`: two channels for each grey, from the highest voltage to the lowest. The default is
      all the chip's gamma outputs.

    Raises `InputError` if the arguments do not fit each other, or a voltage is out of range.
    """
    kind = chip_named(chip)
    scale = scale_of(kind, rails, "names")
    if scale is None:
        raise InputError(f"A fit needs the rails. {rails_advice(kind, rails, 'names')}")
    if len(set(greys)) != len(greys) or not all(0 <= grey <= white for grey in greys) or white < 1:
        raise InputError(f"The greys must differ, and lie from 0 to {white}.")
    names = [parse_name(channel) for channel in channels or gamma_channels(kind)]
    pins = [channel_of(name, kind, filter(None, names)) for name in names if name]
    if len(names) != 2 * len(greys) or len(set(pins)) != len(names):
        raise InputError(
            f"{len(greys)} greys need {2 * len(greys)} different channels, one for each "
            f"polarity. These are {' '.join(channels or pins)}."
        )
    centre = (scale.low + scale.high) / 2 if centre is None else centre
    if target.lower() == "dicom" and isinstance(points, Measurements) and points.relative:
        raise InputError(f"DICOM's function needs cd/m2, and the readings are {points.relative!r}.")
    volts, luminance = _response(points)
    black_drive, white_drive = sorted((volts[0], volts[-1]), key=luminance)
    normally_white = black_drive > white_drive
    wanted = target_named(target)
    by_drive = sorted(greys, reverse=not normally_white)  # the hardest driven first
    order = [(1, grey) for grey in by_drive] + [(-1, grey) for grey in reversed(by_drive)]
    taps = []
    for pin, (sign, grey) in zip(pins, order, strict=True):
        aim = wanted(grey / white, luminance(black_drive), luminance(white_drive))
        if grey == 0:
            drive = black_drive
        elif grey == white:
            drive = white_drive
        else:
            drive = _solve(luminance, aim, black_drive, white_drive)
        try:
            code = scale.code(centre + sign * drive)
            kind.check_code(pin, code)
        except InputError as error:
            raise InputError(
                f"Grey {grey} on {pin}: {error} Check the centre and the rails."
            ) from None
        gives = luminance(abs(scale.volts(code) - centre))
        taps.append(FitTap(pin, grey, code, scale.volts(code), aim, gives, 100 * (gives / aim - 1)))
    codes = {
        tap.channel: tap.code for tap in sorted(taps, key=lambda tap: kind.channel(tap.channel))
    }
    of_the_file = points.warnings if isinstance(points, Measurements) else ()
    warnings = [*of_the_file, *_past_the_ends(luminance, black_drive, white_drive)]
    reading = ParseReport(warnings=warnings)
    recipe = Recipe(
        name=f"gamma {target}", chip=kind.NAME, banks={None: codes}, rails=rails, reading=reading
    )
    return Fit(recipe, taps, normally_white=normally_white)


def _past_the_ends(luminance: Callable[[float], float], dark: float, bright: float) -> list[str]:
    drives = [dark + (bright - dark) * n / 32 for n in range(33)]
    levels = {volts: luminance(volts) for volts in drives}
    peak = max(levels, key=levels.__getitem__)
    if luminance(bright) > (1 - _PAST_THE_END) * levels[peak]:
        return []
    return [
        f"The readings peak at {peak:.2f} V and then fall, so white is driven past its brightest "
        "point. Leave out the readings beyond the peak."
    ]


def _response(points: Iterable[Point]) -> tuple[list[float], Callable[[float], float]]:
    """The voltages measured, and a smooth luminance over their range."""
    by_volts: dict[float, list[float]] = {}
    for volts, level in points:
        by_volts.setdefault(abs(volts), []).append(level)
    pairs = [(volts, statistics.fmean(levels)) for volts, levels in sorted(by_volts.items())]
    if len(pairs) < _FEWEST_POINTS:
        raise InputError(f"A fit needs readings at {_FEWEST_POINTS} voltages or more.")
    brightest = max(level for _, level in pairs)
    if max(pairs[0][1], pairs[-1][1]) <= 2 * min(pairs[0][1], pairs[-1][1]):
        raise InputError("The readings do not run from black to white as the voltage changes.")
    size = math.ceil(len(pairs) / _MOST_POINTS)
    groups = [pairs[at : at + size] for at in range(0, len(pairs), size)]
    xs = [statistics.fmean(volts for volts, _ in group) for group in groups]
    # A meter's error is relative, so the smoothing is of logarithms.
    floor = brightest * 1e-5
    ys = [statistics.fmean(math.log(max(level, floor)) for _, level in group) for group in groups]

    # How many neighbours to smooth over is chosen for each stretch of the curve, by how well they
    # predict readings that are left out: few where it bends, many where noise outweighs that.
    misses = {
        width: [
            abs(_local(xs[:n] + xs[n + 1 :], ys[:n] + ys[n + 1 :], xs[n], width) - ys[n])
            for n in range(len(xs))
        ]
        for width in _WIDTHS
        if width < len(xs) - 1
    }
    stretch = max(3, len(xs) // 8)

    def best_width(n: int) -> int:
        near = slice(max(0, n - stretch), n + stretch + 1)
        least = min(sum(each[near]) for each in misses.values())
        return max(width for width, each in misses.items() if sum(each[near]) <= 1.1 * least)

    widths = [best_width(n) for n in range(len(xs))]

    def luminance(volts: float) -> float:
        width = widths[min(len(xs) - 1, bisect_left(xs, volts))]
        return math.exp(_local(xs, ys, volts, width))

    return [pairs[0][0], pairs[-1][0]], luminance


def _local(xs: list[float], ys: list[float], x: float, width: int) -> float:
    """At `x`, a cubic fitted to the `width` nearest points, the nearer counting more."""
    import numpy as np

    at = bisect_left(xs, x)
    around = range(max(0, at - width - 1), min(len(xs), at + width + 1))
    near = sorted(around, key=lambda n: abs(xs[n] - x))[: width + 1]
    offsets = np.array([xs[n] - x for n in near]) / (abs(xs[near[-1]] - x) * 1.001)
    weights = (1 - abs(offsets) ** 3) ** 1.5
    terms = np.vander(offsets, 4) * weights[:, None]
    factors, _, rank, _ = np.linalg.lstsq(terms, weights * [ys[n] for n in near], rcond=1e-6)
    return float(factors[-1]) if rank == 4 else ys[near[0]]


def _solve(luminance: Callable[[float], float], aim: float, dark: float, bright: float) -> float:
    """The drive that gives `aim`. Counting the darker drives is sound where noise adds a ripple."""
    cells = 256
    darker = sum(luminance(dark + (bright - dark) * (n + 0.5) / cells) < aim for n in range(cells))
    low, high = (
        dark + (bright - dark) * min(1, max(0, (darker + side) / cells)) for side in (-0.5, 0.5)
    )
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if luminance(middle) < aim else (low, middle)
    return low
