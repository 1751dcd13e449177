"""The records as one page that needs no other file: a period's, or one panel's."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from gammacore import VERSION

from ...records.causes import in_words
from ...records.light import RecordedLight
from ...records.period import Product
from ...records.record import Record, utc_now
from ...records.summary import Selection, Tally
from ...records.trend import BASELINE, LEAST_SIGMA, Series, Trend
from ..charts import control_chart, ramp_charts
from ..markup import Markup, tag

_FIGURES = ["Panels", "Passed", "Yield", "First pass"]

_TableKind = Literal["figures", "text", "codes"]


def period_report(found: list[Product], chosen: Selection, source: Path) -> str:
    days = [day for product in found for day, _ in product.days]
    first, last = chosen.since or min(days, default=""), chosen.until or max(days, default="")
    local = chosen.local or bool(chosen.shifts)
    zone = "this PC's" if local else "UTC's"
    method = (
        f"Days and times are {zone}. A panel is a serial. It counts once in each row in which "
        "it was tried, by its last outcome there. "
        "First pass is of first attempts alone. Refused scans are left out."
    )
    body = [part for product in found for part in _product(product, local=local)]
    body = body or [tag("p", "There are no records in this period.")]
    title = f"Production, {first or 'the start'} to {last or 'now'}"
    return _page(title, source, [*body, tag("p", method, class_="fine")])


def panel_report(history: list[Record], source: Path) -> str:
    rows = [
        [
            each.started[:19].replace("T", " "),
            _outcome(each),
            f"{each.recipe} ({each.recipe_hash[:12]})",
            " ".join(filter(None, (each.station, each.fixture))),
            each.operator,
            "" if each.vcom is None else f"{each.vcom} ({each.vcom_method or 'unknown'})",
            "" if each.flicker is None else f"{each.flicker:.2f}%",
            f"Rework: {each.rework}. {each.reason}" if each.rework else each.reason,
        ]
        for each in history
    ]
    head = ["Started, UTC", "Outcome", "Recipe", "Station", "Operator", "VCOM", "Flicker", "Reason"]
    body = [tag("h2", "History"), _table(head, rows, "text")]
    if lit := [each for each in history if RecordedLight.of(each).after]:
        body += _light(lit[-1])
    else:
        body.append(tag("p", "No calibration of this panel was completed."))
    if burned := [each for each in history if each.codes_after]:
        body += _memory(burned[-1])
    return _page(f"Panel {history[-1].serial}", source, body)


def _product(product: Product, *, local: bool) -> Iterator[Markup]:
    total = product.total.figures()
    yield tag("h2", product.recipe, " ", _mark_if_simulated(product))
    cards = [
        tag("div", tag("dt", name), tag("dd", value))
        for name, value in zip(_FIGURES, _figures(total), strict=True)
    ]
    yield tag("dl", *cards)
    yield tag("h3", "By day")
    days = ((f"{day} {shift or ''}", each) for (day, shift), each in sorted(product.days.items()))
    yield _yields("Day", days)
    yield tag("h3", "By fixture")
    yield _yields("Fixture", product.fixtures())
    yield tag("h3", "Causes, by attempts that did not pass")
    counts = total["failures"]
    rows = [
        [
            in_words(cause),
            f"{count:,}",
            f"{count / sum(counts.values()):.0%}",
            tag("div", class_="bar", style=f"width:{100 * count / max(counts.values()):.0f}%"),
        ]
        for cause, count in counts.items()
    ]
    yield _table(["Cause", "Count", "Share", ""], rows) if rows else tag("p", "There were none.")
    for name, series in product.series.items():
        yield from figure_section(name, series, local=local)


def _light(record: Record) -> Iterator[Markup]:
    light = RecordedLight.of(record)
    after, before = light.after, light.before.errors if light.before else {}
    assert after
    checked = record.gamma_error is not None
    when = (
        "from memory, after the burn" if checked else "before the burn, and NOT confirmed after it"
    )
    yield tag("h2", "Measured curve ", _mark_if_simulated(record))
    yield tag(
        "p",
        f"Read {when}, by {record.meter} {record.meter_serial or ''}. The target is "
        f"{after.settings.target}, within {after.settings.tolerance:g}%. "
        "Orange is each first reading.",
    )
    titles = ("Luminance by grey, in cd/m²", "Error by grey")
    charts = zip(titles, ramp_charts(light.before, after, (450, 230)), strict=True)
    yield tag(
        "div", *(tag("div", tag("h3", title), chart) for title, chart in charts), class_="pair"
    )
    rows = [
        [
            g.grey,
            f"{g.luminance:.4g}",
            f"{g.target:.4g}",
            f"{before[g.grey]:+.1f}%" if g.grey in before else "",
            f"{g.error:+.1f}%",
            "",
        ]
        for g in after.greys
    ]
    yield _table(["Grey", "cd/m²", "Target", "Before", "After", ""], rows)


def _memory(record: Record) -> Iterator[Markup]:
    banks = record.codes_after or {}
    yield tag("h2", f"Memory after the last burn, on a {record.chip}")
    rows = [[bank, *codes.values()] for bank, codes in banks.items()]
    yield _table(["Bank", *next(iter(banks.values()))], rows, "codes")


def _mark_if_simulated(source: Product | Record) -> Markup:
    return tag("mark", "SIMULATED") if source.simulated else Markup("")


def _outcome(record: Record) -> Markup:
    word = tag("strong", record.outcome, class_=record.outcome)
    return tag("span", word, f" {in_words(record.cause)} ", _mark_if_simulated(record))


def _figures(of: dict[str, Any]) -> list[str]:
    shares = ["" if of[key] is None else _percent(of[key]) for key in ("yield", "first_pass_yield")]
    return [f"{of['panels']:,}", f"{of['passed']:,}", *shares]


def _percent(share: float) -> str:
    """Never 100% by rounding."""
    return f"{min(share, 0.9999) if share < 1 else 1:.2%}"


def _yields(kind: str, tallies: Iterable[tuple[str, Tally]]) -> Markup:
    rows = []
    for name, tally in tallies:
        causes = "; ".join(f"{in_words(cause)}: {n:,}" for cause, n in tally.causes.most_common())
        rows.append([name, *_figures(tally.figures()), causes])
    return _table([kind, *_FIGURES, "Causes"], rows)


def _table(
    head: Sequence[str], rows: Iterable[Sequence[object]], kind: _TableKind = "figures"
) -> Markup:
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("tr", *(tag("th", cell) for cell in head)), *body, class_=kind)


def _page(title: str, source: Path, body: Sequence[Markup]) -> str:
    style = Path(__file__).with_name("report.css").read_text("utf-8")
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
        "style-src 'unsafe-inline'\">"
    )
    made = f"From {source.name}, by gammaprog {VERSION}, at {utc_now()[:16].replace('T', ' ')} UTC"
    return "<!doctype html>\n" + tag(
        "html",
        tag("head", head, tag("title", title), tag("style", Markup(style))),
        tag("body", tag("h1", title), tag("p", made, class_="fine"), *body),
        lang="en",
    )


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
