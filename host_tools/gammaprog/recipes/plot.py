"""A recipe as a picture: volts by tap."""

import io
from pathlib import Path
from typing import Any

from ..channels import chip_named, gamma_channels, vcom_channels
from ..errors import InputError, import_extra
from ..files import write_file
from .recipe import Recipe

PICTURES = (".png", ".svg")
_BANK_STYLES = [("#1f5fbf", "o", "-"), ("#d9730d", "s", "--")]
_VCOM, _HEADROOM = "#1a7f4b", "#c9372c"


def plot(recipe: Recipe, path: Path) -> None:
    """With no rails, the axis is in codes."""
    check_picture_name(path)
    figure = import_extra("matplotlib.figure", "plot").Figure((8, 4.5), layout="constrained")
    axes, scale = figure.add_subplot(), recipe.scale
    level = scale.volts if scale else float
    named = list(dict.fromkeys(channel for codes in recipe.banks.values() for channel in codes))
    chip = chip_named(recipe.chip) if recipe.chip else None
    vcoms = vcom_channels(chip) if chip else [each for each in named if each.startswith("vcom")]
    taps = gamma_channels(chip) if chip else [each for each in named if each not in vcoms]
    for (bank, codes), (colour, marker, line) in zip(
        recipe.banks.items(), _BANK_STYLES, strict=False
    ):
        xs = [n for n, tap in enumerate(taps) if tap in codes]
        label = "curve" if bank is None else f"bank {bank}"
        ys = [level(codes[taps[n]]) for n in xs]
        axes.plot(xs, ys, color=colour, marker=marker, linestyle=line, label=label, zorder=3)
    for channel, code in sorted(
        {(c, codes[c]) for codes in recipe.banks.values() for c in vcoms if c in codes}
    ):
        label = f"{channel.upper()} {level(code):.2f} V" if scale else f"{channel.upper()} {code}"
        axes.axhline(
            level(code), color=_VCOM, linestyle=":" if channel[-1] == "2" else "-.", label=label
        )
    if recipe.trim:
        limits = level(recipe.trim.low), level(recipe.trim.high)
        axes.axhspan(*limits, color=_VCOM, alpha=0.15, linewidth=0, label="VCOM trim range")
    if scale:
        edges = [n - 0.5 for n in range(len(taps) + 1)]
        lows, highs = zip(*(scale.reach(tap) for tap in taps), strict=True)
        shade = {"fill": True, "color": _HEADROOM, "alpha": 0.18, "linewidth": 0}
        axes.stairs(lows, edges, baseline=0, label="headroom", **shade)
        axes.stairs(highs, edges, baseline=scale.vs, **shade)
    axes.set_xlim(-0.5, max(1, len(taps)) - 0.5)
    axes.set_ylim(0, scale.vs if scale else 1024)
    rotation = 45 if len(taps) > 12 else 0
    axes.set_xticks(range(len(taps)), [tap.upper() for tap in taps], rotation=rotation)
    axes.set_ylabel("volts" if scale else "code")
    title = f"{recipe.name} ({recipe.chip.upper()})" if recipe.chip else recipe.name
    axes.set_title(title, loc="left", parse_math=False)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    save_picture(figure, path)


def check_picture_name(path: Path) -> None:
    if path.suffix.lower() not in PICTURES:
        raise InputError(f"{path} cannot be a plot. Give a file name that ends in .png or .svg.")


def save_picture(figure: Any, path: Path) -> None:
    """`figure` is matplotlib's."""
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=110)
    write_file(path, picture.getvalue())
