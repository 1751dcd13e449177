"""Charts as SVG, for the station's page and the report. Their colours suit light and dark."""

import math
from collections.abc import Iterable, Mapping, Sequence

from ..optics.ramp import Ramp
from ..records.trend import Bounds, Trend
from .markup import Markup, tag

_INK, _MAIN, _BEFORE, _BAD, _GOOD = "#7f8b99", "#3b8eea", "#e08a1e", "#e5382c", "#1fa45b"
_LEFT, _RIGHT, _TOP = 46, 8, 8
_FONT_SIZE = 12

Point = tuple[float, float]


class _Plot:
    def __init__(self, size: tuple[int, int], xs: Point, ys: Point, bottom: int = 8) -> None:
        self._size, self._xs, self._ys = size, xs, ys
        self._right, self._bottom = size[0] - _RIGHT, size[1] - bottom
        self._parts: list[Markup] = []
        self._labelled: list[float] = []  # heights

    def _x(self, x: float) -> float:
        low, high = self._xs
        return _LEFT + (self._right - _LEFT) * (x - low) / (high - low or 1)

    def _y(self, y: float) -> float:
        low, high = self._ys
        return self._bottom - (self._bottom - _TOP) * (y - low) / (high - low or 1)

    def rule(
        self, y: float, label: str, *, dashed: bool = False, colour: str | None = None
    ) -> None:
        """Its label is left out if it would cover an earlier one."""
        style = {"stroke_dasharray": "5 4"} if dashed else {"opacity": 1.0 if colour else 0.4}
        at, ink = self._y(y), colour or _INK
        self._parts.append(tag("line", x1=_LEFT, x2=self._right, y1=at, y2=at, stroke=ink, **style))
        if all(abs(at - other) >= _FONT_SIZE for other in self._labelled):
            self._labelled.append(at)
            self._parts.append(
                tag("text", label, x=_LEFT - 5, y=at + 4, fill=ink, text_anchor="end")
            )

    def label(self, x: float, text: str) -> None:
        half_width = 0.3 * _FONT_SIZE * len(text)
        place = {"x": min(self._x(x), self._size[0] - half_width), "y": self._bottom + 16}
        self._parts.append(tag("text", text, fill=_INK, text_anchor="middle", **place))

    def band(self, half: float) -> None:
        box = {"y": self._y(half), "height": self._y(-half) - self._y(half)}
        self._parts.append(
            tag("rect", x=_LEFT, width=self._right - _LEFT, fill=_GOOD, opacity=0.2, **box)
        )

    def line(self, points: Iterable[Point], colour: str, width: float = 2.0) -> None:
        path = " ".join(f"{self._x(x):.1f},{self._y(y):.1f}" for x, y in points)
        self._parts.append(
            tag("polyline", points=path, fill="none", stroke=colour, stroke_width=width)
        )

    def dots(self, points: Iterable[Point], colour: str, radius: float = 2.5) -> None:
        self._parts += [
            tag("circle", cx=self._x(x), cy=self._y(y), r=radius, fill=colour) for x, y in points
        ]

    def svg(self) -> Markup:
        box = "0 0 {} {}".format(*self._size)
        font = {"font_family": "sans-serif", "font_size": _FONT_SIZE}
        return tag("svg", *self._parts, xmlns="http://www.w3.org/2000/svg", viewBox=box, **font)


def control_chart(
    trend: Trend,
    size: tuple[int, int],
    bounds: Bounds = (None, None),
    labels: Mapping[int, str] | None = None,
) -> Markup:
    """Points outside the limits, or in a drift, are red and larger. The line is their average.

    `bounds` are the recipe's limits. `labels` stand under the points with those numbers.
    """
    allowed = [bound for bound in bounds if bound is not None]
    levels = [*trend.points, *(trend.limits or ()), *allowed] or [0.0]
    low, high = min(levels), max(levels)
    margin = 0.06 * (high - low) or 1
    # A station's chart fills up from the left. A report's has all its points already.
    slots = len(trend.points) if labels else max(24, len(trend.points))
    plot = _Plot(size, (-0.5, slots - 0.5), (low - margin, high + margin), 24 if labels else 8)
    for number, text in (labels or {}).items():
        plot.label(number, text)
    for bound in allowed:
        plot.rule(bound, f"{bound:g}", colour=_BAD)
    digits = max(0, min(3, 1 - math.floor(math.log10(high - low or 10))))
    if trend.limits:
        lower, centre, upper = trend.limits
        plot.rule(centre, f"{centre:.{digits}f}")
        plot.rule(lower, f"{lower:.{digits}f}", dashed=True)
        plot.rule(upper, f"{upper:.{digits}f}", dashed=True)
    elif trend.points:
        for level in sorted({min(trend.points), max(trend.points)}):
            plot.rule(level, f"{level:.{digits}f}")
    plot.line(enumerate(trend.averages), _INK)
    least, _, most = trend.limits or (low, 0, high)
    for n, (point, drifted) in enumerate(zip(trend.points, trend.drifted, strict=True)):
        odd = drifted or not least <= point <= most
        plot.dots([(n, point)], _BAD if odd else _MAIN, 3.5 if odd else 2.5)
    return plot.svg()


def ramp_charts(before: Ramp | None, last: Ramp, size: tuple[int, int]) -> Sequence[Markup]:
    """Luminance and error by grey, `before` a calibration and at `last`."""
    ramps = [before, last] if before else [last]
    greys = [grey for ramp in ramps for grey in ramp.greys]
    white, tolerance = last.settings.white, last.settings.tolerance

    def log(level: float) -> float:
        return math.log10(max(level, 0.01))

    logs = [log(grey.luminance) for grey in greys]
    decades = range(math.floor(min(logs)), math.ceil(max(logs)) + 1)
    most = math.ceil(max(2 * tolerance, *(abs(grey.error) for grey in greys)))
    light = _Plot(size, (0, white), (decades[0], decades[-1]), bottom=24)
    error = _Plot(size, (0, white), (-most, most), bottom=24)
    for decade in decades:
        light.rule(decade, f"{10.0**decade:g}")
    for level in (-most, 0, most):
        error.rule(level, f"{level:+d}%" if level else "0")
    error.band(tolerance)
    light.line([(grey.grey, log(grey.target)) for grey in last.greys], _INK, 1.0)
    for grey in last.greys:
        for plot in (light, error):
            plot.label(grey.grey, str(grey.grey))
    for ramp in ramps:
        colour = _MAIN if ramp is last else _BEFORE
        errors = [(grey.grey, grey.error) for grey in ramp.greys]
        light.dots([(grey.grey, log(grey.luminance)) for grey in ramp.greys], colour, 3.5)
        error.line(errors, colour)
        error.dots(errors, colour, 3.5)
    return light.svg(), error.svg()
