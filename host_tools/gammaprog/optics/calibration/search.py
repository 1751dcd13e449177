"""The search of a calibration, in as few readings as it can take.

Each tap is read, and corrected by the cell's response. It is done when its error is inside the
tolerance by more than the meter's noise could explain. A close call gets more readings.
"""

import math
import statistics

from ...errors import LightError
from ..gauge.panel_under_test import PanelUnderTest
from ..gauge.repeatability import diagnose, is_steady, read_ends_again
from ..instruments.faults import unmoved
from ..ramp import Ramp
from ..response import Response
from .forecast import Estimate, Forecast
from .readings import Readings

RESPONDS = 0.02  # the least change of light that a deliberate move must make
# As parts of the tolerance:
_GUARD = 0.9  # the most that is burned, so that the check after the burn has room for noise
_FAR = 0.7  # further off than this, the next span is tried, whatever the response says
_COARSE = 0.25  # a meter with a larger step is to blame for a close call
_TRIES = 8  # spans, for one tap
_MOST_AVERAGED = 25
_MOST_READINGS = 80  # of one grey
_ROUNDS = 4
_SLOPE_ERROR = 0.15  # of the response, as a part of any step that it predicts


class Search:
    """With a `forecast`, each reading also moves the taps that have not been read yet."""

    def __init__(
        self,
        panel: PanelUnderTest,
        readings: Readings,
        response: Response,
        forecast: Forecast | None = None,
    ) -> None:
        self._panel, self._readings = panel, readings
        self._response, self._forecast = response, forecast
        self._order = sorted(panel.taps.free, key=panel.greys.__getitem__)  # the darkest first
        self._found: dict[int, Estimate] = {}
        self._left: list[list[int]] = []  # curves since the last reading; going back would loop

    def run(self) -> Ramp:
        """Leaves the tuned curve on the outputs."""
        panel, readings = self._panel, self._readings
        for _ in range(_ROUNDS):
            self._search()
            tuned, ramp = panel.spans, self._ramp()
            again = read_ends_again(panel, ramp.levels[panel.settings.white])
            if not is_steady(ramp, again, readings.noise):
                diagnose(panel, Ramp.of(readings.first, panel.settings))
                panel.put(tuned)
                readings.forget()
                continue
            for grey, level in again.items():
                readings.add(grey, level)
            self._make_sure()
            if panel.spans == tuned:  # or else black and white must vouch for the new moves too
                return self._ramp()
        raise LightError(
            "drift",
            "Black and white do not repeat well enough for a calibration. Let the backlight warm "
            "up, and keep the probe still. Check the meter with gammaprog gauge.",
        )

    def _search(self) -> None:
        """Until every tap has a reading, and is either near enough or as near as it can be."""
        is_done = False
        while not is_done:
            is_done = True
            for n in self._order:
                while self._improve(n):
                    is_done = False  # it may have disturbed an earlier tap

    def _make_sure(self) -> None:
        readings = self._readings
        while True:
            self._search()
            doubtful = [n for n in self._order if not self._is_sure(n)]
            if not doubtful:
                return
            # A tap that is far off explains more than a close call does, so it is reported first.
            if hopeless := [n for n in doubtful if self._is_hopeless(n)]:
                raise self._missed(hopeless[0])
            useful = readings.most_useful(self._panel.greys[doubtful[0]])
            if len(readings.levels(useful)) >= _MOST_AVERAGED:
                raise self._missed(doubtful[0])
            self._read(useful)

    def _is_hopeless(self, n: int) -> bool:
        grey = self._panel.greys[n]
        least = abs(self._readings.error(grey)) - self._readings.doubt(grey)
        return least > _GUARD * self._panel.settings.tolerance

    def _improve(self, n: int) -> bool:
        """Read one pair, or move it. False if it needs neither."""
        panel, grey = self._panel, self._panel.greys[n]
        self._readings.read_ends_if_needed()
        if not self._readings.levels(grey):
            self._read(grey)
            self._learn_from(n)
            return True
        spans = None if self._is_sure(n) else self._better_spans(n)
        if spans is None or spans in self._left:
            return False
        self._left.append(panel.spans)
        panel.put(spans)
        return True

    def _read(self, grey: int) -> None:
        if len(self._readings.of(grey)) >= _MOST_READINGS:
            raise LightError(
                "tolerance",
                "The taps keep disturbing each other. Check that greys under [gamma] lists the "
                "source driver's taps. Check that the meter's noise is well under the tolerance.",
            )
        self._readings.read(grey)
        self._left.clear()

    def _is_sure(self, n: int) -> bool:
        grey, tolerance = self._panel.greys[n], self._panel.settings.tolerance
        error = abs(self._readings.error(grey))
        return error <= _GUARD * tolerance and error + self._readings.doubt(grey) <= tolerance

    def _better_spans(self, n: int) -> list[int] | None:
        panel, readings, grey = self._panel, self._readings, self._panel.greys[n]
        step, error = self._step(n), readings.error(grey)
        if abs(step) < 1 and abs(error) > _FAR * panel.settings.tolerance:
            step = math.copysign(1, error * panel.darker)
        spans = panel.taps.moved(panel.spans, {n: panel.spans[n] + step})
        if known := readings.levels(grey, spans):
            aim = readings.aim(grey)
            is_better = abs(statistics.fmean(known) - aim) < abs(readings.level(grey) - aim)
            return spans if is_better else None
        tried = {each.spans[n] for each in readings.of(grey)}
        return spans if len(tried) <= _TRIES else None

    def _step(self, n: int) -> float:
        """By the response, with its slope corrected by this tap's own readings."""
        grey, span = self._panel.greys[n], self._panel.spans[n]
        level, aim = self._readings.level(grey), self._readings.aim(grey)
        step = self._response.step(level, aim)
        for other in reversed(self._readings.of(grey)):
            predicted = self._response.step(level, other.level)
            if other.spans[n] != span and abs(other.level - level) > RESPONDS * aim and predicted:
                return step * min(4, max(0.25, (other.spans[n] - span) / predicted))
        return step

    def _learn_from(self, n: int) -> None:
        if not self._forecast:
            return
        panel, aim, step = self._panel, self._readings.aim(self._panel.greys[n]), self._step(n)
        by_noise = self._response.step(aim, aim + self._readings.noise.at(aim))
        self._found[n] = Estimate(panel.spans[n] + step, math.hypot(by_noise, _SLOPE_ERROR * step))
        likely = self._forecast.spans(self._found)
        unread = {m: likely[m] for m in self._order if m not in self._found}
        panel.put(panel.taps.moved(panel.spans, unread))

    def _ramp(self) -> Ramp:
        greys = {*self._readings.ends, *self._panel.greys}
        return Ramp.of({grey: self._readings.level(grey) for grey in greys}, self._panel.settings)

    def _missed(self, n: int) -> LightError:
        panel, readings = self._panel, self._readings
        grey, pair, tolerance = panel.greys[n], panel.taps.pairs[n], panel.settings.tolerance
        error, first = readings.error(grey), readings.first[grey]
        far = max(readings.of(grey), key=lambda each: abs(each.spans[n] - panel.start[n]))
        if abs(far.level - first) < RESPONDS * first and abs(far.spans[n] - panel.start[n]) > 20:
            return unmoved(grey)
        towards_target = panel.darker if error > 0 else -panel.darker
        if hindrance := panel.taps.hindrance(panel.spans, n, towards_target):
            return LightError(
                "reach",
                f"The target is out of reach: grey {grey} is still {error:+.1f}% off, and "
                f"{pair.upper} and {pair.lower} are stopped by {hindrance}.",
            )
        step = 100 * readings.noise.resolution / readings.aim(grey)
        if step > _COARSE * tolerance and abs(error) < tolerance + step:
            return LightError(
                "resolution",
                f"Grey {grey} reads {error:+.1f}% off, but one step of the meter is {step:.1f}% "
                f"there, so it may not be within {tolerance:g}%. Have the meter give more digits.",
            )
        why = "One code changes it too much, or the readings are noisy or unsettled (--settle)."
        if abs(error) > 5 * tolerance:
            why = "Check that greys and channels under [gamma] match the source driver."
        return LightError(
            "tolerance",
            f"At best, grey {grey} is {error:+.1f}% off, with an uncertainty of "
            f"{readings.doubt(grey):.1f}%, and the tolerance is {tolerance:g}%. {why}",
        )
