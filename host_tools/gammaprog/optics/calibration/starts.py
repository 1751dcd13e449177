"""The two ways to start a calibration: from the panel's own ramp, or from earlier panels."""

import math

from ..gauge.panel_under_test import PanelUnderTest
from ..instruments.faults import check_levels, unmoved
from ..ramp import Ramp
from ..response import Response
from .forecast import Forecast
from .readings import Readings
from .search import RESPONDS, Search

_NEIGHBOUR_MOVE = 40  # of a span, to see whether the tap between them notices


def start_from_ramp(panel: PanelUnderTest, readings: Readings) -> Ramp:
    """Every tap's grey under the recipe's curve gives the response, which predicts them all."""
    settings = panel.settings
    levels = {grey: readings.read(grey) for grey in sorted({*readings.ends, *settings.greys})}
    check_levels(panel.optics, levels, settings.white)
    readings.check_ends()
    aims = {grey: readings.aim(grey) for grey in settings.greys}
    middle = panel.middle_grey
    moved = _move_middle_tap(panel, levels[middle])
    # More drive lightens a normally black panel, and darkens a normally white one.
    panel.normally_white = moved < levels[middle]
    points = [(panel.start[n], levels[grey]) for n, grey in enumerate(panel.greys)]
    points.append((panel.spans[panel.greys.index(middle)], moved))
    response = Response(points, levels[0], levels[settings.white])
    guesses = {n: response.drive(aims[panel.greys[n]]) for n in panel.taps.free}
    for n in panel.taps.free:  # where the light hardly changes, a guess is wild, and not needed
        if abs(levels[panel.greys[n]] / aims[panel.greys[n]] - 1) < settings.tolerance / 200:
            del guesses[n]
    panel.put(panel.taps.moved(panel.start, guesses))
    return Search(panel, readings, response).run()


def start_from_history(panel: PanelUnderTest, readings: Readings) -> Ramp:
    """The earlier panels give the response, and the first guess."""
    forecast = Forecast(panel, panel.optics.history)
    readings.read_ends_if_needed()
    points = [(forecast.mean[n], readings.aim(grey)) for n, grey in enumerate(panel.greys)]
    response = Response(points, *map(readings.level, readings.ends))
    panel.put(panel.taps.moved(panel.start, {n: forecast.mean[n] for n in panel.taps.free}))
    after = Search(panel, readings, response, forecast).run()
    check_levels(panel.optics, after.levels, panel.settings.white)
    if not _has_responded(panel, readings):  # the meter could be on another, finished panel
        tuned = panel.spans
        _move_middle_tap(panel, after.levels[panel.middle_grey])
        panel.put(tuned)
    return after


def find_coupling(panel: PanelUnderTest, readings: Readings) -> dict[int, float]:
    """As `Gauge.coupling` has it. With it, a small move of a neighbour needs no new reading."""
    tuned, free, coupling = panel.spans, panel.taps.free, {}
    for n in free:
        grey, neighbours = panel.greys[n], [m for m in (n - 1, n + 1) if m in free]
        level = readings.level(grey)
        wanted = {m: tuned[m] + panel.darker * _NEIGHBOUR_MOVE for m in neighbours}
        spans = panel.taps.moved(tuned, wanted)
        if moved := min((abs(spans[m] - tuned[m]) for m in neighbours), default=0):
            panel.put(spans)
            change = abs(panel.read(grey) - level) + math.sqrt(2) * readings.noise.at(level)
            coupling[grey] = 100 * change / level / moved
            panel.put(tuned)
    return coupling


def _move_middle_tap(panel: PanelUnderTest, level: float) -> float:
    """Drive every free pair harder. Returns the middle tap's light, which was `level`."""
    step = max(4, (panel.start[-1] - panel.start[0]) // 24)
    wanted = {n: panel.spans[n] + step for n in panel.taps.free}
    panel.put(panel.taps.moved(panel.spans, wanted))
    moved = panel.read(panel.middle_grey)
    if abs(moved - level) <= RESPONDS * min(1, panel.settings.reach / 8) * level:
        raise unmoved(panel.middle_grey)
    return moved


def _has_responded(panel: PanelUnderTest, readings: Readings) -> bool:
    """Whether some grey's light has changed with its taps, by far more than noise."""
    for n in panel.taps.free:
        first, level = readings.of(panel.greys[n])[0], readings.level(panel.greys[n])
        clear = max(RESPONDS * level, 6 * readings.noise.at(level))
        if first.spans[n] != panel.spans[n] and abs(first.level - level) > clear:
            return True
    return False
