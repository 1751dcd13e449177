"""The pictures that commands draw: a curve, and the light of grey ramps."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..channels import chip_named, gamma_channels, vcom_channels
from ..errors import InputError, import_extra
from ..files import check_writable, write_file
from ..optics.ramp import Ramp
from ..recipes.recipe import Recipe

PICTURES = (".png", ".svg")
_STYLES = [("#1f5fbf", "o", "-"), ("#d9730d", "s", "--")]
_GREEN, _RED, _GREY = "#1a7f4b", "#c9372c", "#555555"


def plot_curve(recipe: Recipe, path: Path) -> None:
    """Volts by tap. With no rails, the axis is in codes."""
    check_plot(path)
    figure = import_extra("matplotlib.figure", "plot").Figure((8, 4.5), layout="constrained")
    axes, scale = figure.add_subplot(), recipe.scale
    level = scale.volts if scale else float
    named = list(dict.fromkeys(channel for codes in recipe.banks.values() for channel in codes))
    chip = chip_named(recipe.chip) if recipe.chip else None
    vcoms = vcom_channels(chip) if chip else [each for each in named if each.startswith("vcom")]
    taps = gamma_channels(chip) if chip else [each for each in named if each not in vcoms]
    for (bank, codes), (colour, marker, line) in zip(recipe.banks.items(), _STYLES, strict=False):
        xs = [n for n, tap in enumerate(taps) if tap in codes]
        label = "curve" if bank is None else f"bank {bank}"
        ys = [level(codes[taps[n]]) for n in xs]
        axes.plot(xs, ys, color=colour, marker=marker, linestyle=line, label=label, zorder=3)
    for channel, code in sorted(
        {(c, codes[c]) for codes in recipe.banks.values() for c in vcoms if c in codes}
    ):
        label = f"{channel.upper()} {level(code):.2f} V" if scale else f"{channel.upper()} {code}"
        axes.axhline(
            level(code), color=_GREEN, linestyle=":" if channel[-1] == "2" else "-.", label=label
        )
    if recipe.trim:
        limits = level(recipe.trim.low), level(recipe.trim.high)
        axes.axhspan(*limits, color=_GREEN, alpha=0.15, linewidth=0, label="VCOM trim range")
    if scale:
        edges = [n - 0.5 for n in range(len(taps) + 1)]
        lows, highs = zip(*(scale.reach(tap) for tap in taps), strict=True)
        shade = {"fill": True, "color": _RED, "alpha": 0.18, "linewidth": 0}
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
    _save(figure, path)


def check_plot(path: Path) -> None:
    if path.suffix.lower() not in PICTURES:
        raise InputError(f"{path} cannot be a plot. Give a file name that ends in .png or .svg.")
    import_extra("matplotlib.figure", "plot")
    check_writable(path)


def _save(figure: Any, path: Path) -> None:
    """`figure` is matplotlib's."""
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=110)
    write_file(path, picture.getvalue())


def plot_ramps(ramps: Mapping[str, Ramp], name: str, simulated: bool, path: Path) -> None:
    """One or two, by label. The last is the one that counts."""
    figure = import_extra("matplotlib.figure", "plot").Figure((9, 3.8), layout="constrained")
    light, error = figure.subplots(1, 2, sharex=True)
    *_, last = ramps.values()
    settings = last.settings
    light.plot(
        *zip(*last.target_line(), strict=True),
        color=_GREY,
        linestyle="--",
        linewidth=1,
        label=f"target {settings.target}",
    )
    band = -settings.tolerance, settings.tolerance
    error.axhspan(*band, color=_GREEN, alpha=0.2, linewidth=0, label=f"±{settings.tolerance:g}%")
    for (label, ramp), (colour, marker, _) in zip(
        reversed([*ramps.items()]), _STYLES, strict=False
    ):
        greys = [each.grey for each in ramp.greys]
        taps = [n for n, each in enumerate(ramp.greys) if each.tap] or None
        style = {"color": colour, "marker": marker, "markersize": 4.5}
        style["zorder"] = 4 if ramp is last else 3
        light.plot(greys, [g.luminance for g in ramp.greys], linestyle="", label=label, **style)
        errors = [each.error for each in ramp.greys]
        error.plot(
            greys, errors, markevery=taps, label=f"{label}, worst {ramp.worst.error:+.1f}%", **style
        )
    light.set(yscale="log", ylabel="cd/m²")
    error.set(ylabel="error, % of target")
    for axes in (light, error):
        axes.set_xlabel("grey")
        axes.grid(alpha=0.3)
        axes.legend(frameon=False)
    title = f"{name} (SIMULATED panel and meter)" if simulated else name
    figure.suptitle(title, x=0.01, horizontalalignment="left", parse_math=False)
    _save(figure, path)
