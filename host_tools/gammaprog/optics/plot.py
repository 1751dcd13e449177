"""Grey ramps as a picture: their light, and their error inside the band of tolerance."""

from collections.abc import Mapping
from pathlib import Path

from ..errors import import_extra
from ..files import check_writable
from ..recipes.plot import check_picture_name, save_picture
from .ramp import Ramp

_STYLES = [("#1f5fbf", "o"), ("#d9730d", "s")]
_TARGET, _BAND = "#555555", "#1a7f4b"


def check_plot(path: Path) -> None:
    check_picture_name(path)
    import_extra("matplotlib.figure", "plot")
    check_writable(path)


def plot_ramps(ramps: Mapping[str, Ramp], name: str, simulated: bool, path: Path) -> None:
    """One or two, by label. The last is the one that counts."""
    figure = import_extra("matplotlib.figure", "plot").Figure((9, 3.8), layout="constrained")
    light, error = figure.subplots(1, 2, sharex=True)
    *_, last = ramps.values()
    settings = last.settings
    light.plot(
        *zip(*last.target_line(), strict=True),
        color=_TARGET,
        linestyle="--",
        linewidth=1,
        label=f"target {settings.target}",
    )
    band = -settings.tolerance, settings.tolerance
    error.axhspan(*band, color=_BAND, alpha=0.2, linewidth=0, label=f"±{settings.tolerance:g}%")
    for (label, ramp), (colour, marker) in zip(reversed([*ramps.items()]), _STYLES, strict=False):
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
    save_picture(figure, path)
