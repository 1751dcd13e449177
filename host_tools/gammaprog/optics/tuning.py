"""The search of a calibration, in as few readings as it can take.

The first ramp gives the cell's response at every tap, which predicts them all at once. Each is then
read and corrected, and read again if a neighbour has moved since.
"""

import statistics

from ..errors import LightError
from .panel_under_test import PanelUnderTest
from .ramp import Ramp
from .repeatability import averaged, diagnose, repeats
from .response import Response

# As parts of the tolerance:
_GOOD = 0.6  # near enough to leave alone
_DOUBTFUL = 0.75  # further off than this, three readings are averaged
_GUARD = 0.9  # the most that is burned, so that the check after the burn has room for noise
_TRIES = 8
_SWEEPS = 4
_RESPONDS = 0.02  # the least change of light that a deliberate move must make


class Tuning:
    """`before` was read at the taps, under the recipe's curve."""

    def __init__(self, panel: PanelUnderTest, before: Ramp) -> None:
        self._panel, self._first = panel, before
        self._before, self._aims = before.levels, {each.grey: each.target for each in before.greys}

    def run(self) -> Ramp:
        """Leaves the tuned curve on the outputs."""
        panel = self._panel
        try:
            self._find_direction()
            count, levels = len(panel.optics.samples), self._tune()
        except LightError as error:
            if error.cause in ("taps", "reach", "tolerance"):  # which a fault elsewhere can mimic
                diagnose(panel, self._first)
            raise
        restless = len(panel.optics.samples) - count > 2 * len(levels) + 2
        after, tuned = Ramp.of(self._before | levels, panel.settings), panel.spans
        if repeats(panel, after) and not restless:
            return after
        diagnose(panel, self._first)
        panel.put(tuned)
        return self._with_care()

    def _with_care(self) -> Ramp:
        """For noisy readings: judge the taps on averages, and correct them once by those."""
        panel, drive = self._panel, self._response.drive
        ramp, doubt = averaged(panel)
        if doubt:
            steps = {each.grey: drive(each.target) - drive(each.luminance) for each in ramp.greys}
            wanted = {n: panel.spans[n] + steps[panel.greys[n]] for n in panel.taps.free}
            panel.put(panel.taps.moved(panel.spans, wanted))
            ramp, doubt = averaged(panel)
        if doubt:
            raise doubt
        return ramp

    def _find_direction(self) -> None:
        """More drive lightens a normally black panel, and darkens a normally white one."""
        panel = self._panel
        grey = panel.greys[(len(panel.greys) - 1) // 2]  # the middle tap's
        panel.shift(max(4, (panel.start[-1] - panel.start[0]) // 24))
        change = panel.read(grey) / max(self._before[grey], 1e-9) - 1
        if abs(change) < _RESPONDS * min(1, panel.settings.reach / 8):
            raise self._unmoved(grey)
        panel.normally_white = change < 0
        points = [(panel.start[n], self._before[grey]) for n, grey in enumerate(panel.greys)]
        points.append((panel.spans[panel.greys.index(grey)], panel.optics.samples[-1].luminance))
        self._response = Response(points, self._before[0], self._before[panel.settings.white])

    def _tune(self) -> dict[int, float]:
        panel = self._panel
        greys, free = panel.greys, panel.taps.free
        guesses = {n: self._response.drive(self._aims[greys[n]]) for n in free}
        panel.put(panel.taps.moved(panel.start, guesses))
        levels: dict[int, float] = {}
        for _ in range(_SWEEPS):
            for n in sorted(free, key=greys.__getitem__):
                if n not in levels:
                    was = panel.spans
                    levels[n] = self._settle(n)
                    # Whatever a ladder should do, a tap's neighbours are the ones it could disturb.
                    for moved in (m for m in free if panel.spans[m] != was[m]):
                        for other in {moved - 1, moved, moved + 1} - {n}:
                            levels.pop(other, None)
            if len(levels) == len(free):
                return {greys[n]: level for n, level in levels.items()}
        raise LightError(
            "tolerance",
            "The taps keep disturbing each other. Check that the recipe's greys are the source "
            "driver's, and that the meter's noise is well under the tolerance.",
        )

    def _settle(self, n: int) -> float:
        """Leave one pair at its best, and return the light there."""
        panel = self._panel
        grey, tolerance = panel.greys[n], panel.settings.tolerance / 100
        aim, seen = self._aims[grey], dict[int, float]()

        def miss(span: int) -> float:
            return abs(seen[span] / aim - 1)

        while True:
            span = panel.spans[n]
            seen[span] = panel.read(grey)
            wanted = self._next_span(seen, span, aim)
            spans = panel.taps.moved(panel.spans, {n: wanted})
            if miss(span) <= _GOOD * tolerance or spans[n] in seen or len(seen) == _TRIES:
                break
            panel.put(spans)
        best = min(seen, key=miss)
        if best != span and miss(span) > _GOOD * tolerance:
            panel.put(panel.taps.moved(panel.spans, {n: best}))
            span = best
        if _DOUBTFUL * tolerance < miss(span) < 2 * tolerance:
            seen[span] = statistics.fmean([seen[span], panel.read(grey), panel.read(grey)])
        if miss(span) > _GUARD * tolerance:
            raise self._missed(n, seen, 100 * (seen[span] / aim - 1))
        return seen[span]

    def _next_span(self, seen: dict[int, float], span: int, aim: float) -> float:
        """By the response, with its slope corrected by this tap's own readings."""
        drive = self._response.drive
        step = drive(aim) - drive(seen[span])
        clear = [s for s, level in seen.items() if abs(level - seen[span]) > _RESPONDS * aim]
        if clear and (predicted := drive(seen[clear[-1]]) - drive(seen[span])):
            step *= min(4, max(0.25, (clear[-1] - span) / predicted))
        return span + step

    def _missed(self, n: int, seen: dict[int, float], error: float) -> LightError:
        panel = self._panel
        grey, pair = panel.greys[n], panel.taps.pairs[n]
        outwards = (error < 0) != panel.normally_white
        far = max(seen, key=lambda span: abs(span - panel.start[n]))
        unmoved = abs(seen[far] - self._before[grey]) < _RESPONDS * self._before[grey]
        if unmoved and abs(far - panel.start[n]) > 20:
            return self._unmoved(grey)
        if hindrance := panel.taps.hindrance(panel.spans, n, 1 if outwards else -1):
            return LightError(
                "reach",
                f"The target is out of reach: grey {grey} is still {error:+.1f}% off, and "
                f"{pair.upper} and {pair.lower} are stopped by {hindrance}.",
            )
        why = "One code changes it too much, or the readings are noisy or unsettled (--settle)."
        if abs(error) > 5 * panel.settings.tolerance:
            why = "Check that the recipe's greys and channels are the source driver's."
        return LightError(
            "tolerance",
            f"Grey {grey} comes no nearer than {error:+.1f}%, and a burn needs "
            f"{_GUARD * panel.settings.tolerance:.2g}%. {why}",
        )

    def _unmoved(self, grey: int) -> LightError:
        return LightError(
            "taps",
            f"Moving its taps does not change grey {grey}. Check that the meter is on this panel, "
            "and the recipe's greys and channels.",
        )
