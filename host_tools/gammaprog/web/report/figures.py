"""A report's section on one figure, such as VCOM: its control chart, its limits and its Cpk."""

from collections.abc import Iterator
from datetime import UTC, datetime

from ...records.series import Series
from ...records.trend import BASELINE, LEAST_SIGMA, Trend
from ..charts import control_chart
from ..markup import Markup, tag

_TITLES = {"vcom": "VCOM, in codes", "gamma_error": "Gamma error at the worst tap, in percent"}
_TIME_LABELS = 6


def figure_section(name: str, series: Series, *, local: bool) -> Iterator[Markup]:
    """Times are this PC's if `local`, and otherwise UTC."""
    if series.is_constant:
        yield tag("h3", _TITLES[name])
        yield tag("p", f"It was {series.values[0]:.4g} on every panel that passed.")
        return
    trend, times = series.chart(LEAST_SIGMA[name])
    yield tag("h3", _TITLES[name], " ", _drift_flag(trend))
    yield tag("p", _capability(series))
    yield control_chart(trend, (900, 220), series.bounds, _time_labels(times, local=local))
    size = series.panels_per_point
    point = "a passed panel" if size == 1 else f"the mean of {size:,} passed panels"
    legend = [f"Each point is {point}, in the order of time. Idle time takes no room."]
    if trend.limits:
        legend.append(
            f"Dashes are three sigma of the first {BASELINE}; the line is a moving average."
        )
    else:
        legend.append(f"Control limits need {BASELINE} points.")
    yield tag("p", " ".join(legend), class_="fine")


def _capability(series: Series) -> str:
    low, high = series.bounds
    if high is None:
        return "These records hold no limits for it, so there is no Cpk."
    allowed = f"up to {high:g}" if low is None else f"{low:g} to {high:g}"
    count, cpk = len(series.values) - series.bounded_from, series.cpk()
    limits = f"The recipe allows {allowed}, drawn in red."
    if cpk is None:
        return f"{limits} Cpk needs {BASELINE} panels that differ, under these limits."
    return f"{limits} Cpk is {cpk:.2f}, over the {count:,} panels that passed under these limits."


def _time_labels(times: list[float], *, local: bool) -> dict[int, str]:
    last = len(times) - 1
    places = {round(last * n / (_TIME_LABELS - 1)) for n in range(_TIME_LABELS)}
    zone = None if local else UTC
    return {at: f"{datetime.fromtimestamp(times[at], zone):%m-%d %H:%M}" for at in sorted(places)}


def _drift_flag(trend: Trend) -> Markup:
    if trend.is_drifting:
        return tag("strong", "DRIFTING", class_="fail")
    if any(trend.drifted):
        return tag("strong", "DRIFTED EARLIER", class_="fail")
    return Markup("")
