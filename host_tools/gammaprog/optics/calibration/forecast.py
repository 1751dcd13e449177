"""Where a panel's taps are likely to belong, going by the panels that passed before it.

A forecast only says where to look. No tap is accepted without a reading of its own.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..gauge.panel_under_test import PanelUnderTest
from ..instruments.optics import EarlierPanel
from ..ramp import Ramp
from ..response import Response

# A few panels do not show every way in which panels differ, and a new lot may differ in another.
# So their covariance is mixed with a general one, in which taps that are near each other agree.
_GENERAL_WEIGHT = 2  # in panels
_AGREE_OVER = 1.0  # the part of the grey scale over which that agreement fades
_LEAST_SPREAD = 2.0  # of a span
_OWN_SPREAD = 0.2  # of a span: what no other tap can tell


class Estimate(NamedTuple):
    """The span that would put a grey on its target, and its standard deviation."""

    span: float
    deviation: float


class Forecast:
    """`mean` has a span for every pair. `panel` must know whether it is normally white."""

    def __init__(self, panel: PanelUnderTest, history: Sequence[EarlierPanel]) -> None:
        ideal = np.array([_ideal_spans(panel, each) for each in history])
        self.mean: list[float] = ideal.mean(axis=0).tolist()
        seen = np.atleast_2d(np.cov(ideal, rowvar=False))
        spread = np.maximum(np.sqrt(np.diag(seen)), _LEAST_SPREAD)
        places = np.array(panel.greys) / panel.settings.white
        apart = np.abs(places[:, None] - places) / _AGREE_OVER
        general = np.outer(spread, spread) * (1 + 2 * apart) * np.exp(-2 * apart)
        share = _GENERAL_WEIGHT / (_GENERAL_WEIGHT + len(history) - 1)
        own = _OWN_SPREAD**2 * np.eye(len(places))
        self._covariance = share * general + (1 - share) * seen + own

    def spans(self, found: Mapping[int, Estimate]) -> list[float]:
        """Every pair's likeliest span, given what has been `found` for some of them."""
        mean, known = np.array(self.mean), list(found)
        surprises = np.array([each.span for each in found.values()]) - mean[known]
        errors = np.diag([each.deviation**2 for each in found.values()])
        weights = np.linalg.solve(self._covariance[np.ix_(known, known)] + errors, surprises)
        return [float(span) for span in mean + self._covariance[:, known] @ weights]


def _ideal_spans(panel: PanelUnderTest, earlier: EarlierPanel) -> list[float]:
    """Its own spans, corrected for the small errors that it passed with."""
    codes, levels = earlier
    spans = [codes[pair.upper] - codes[pair.lower] for pair in panel.taps.pairs]
    taps = list(zip(spans, panel.greys, strict=True))
    points = [(span, levels[grey]) for span, grey in taps]
    response = Response(points, levels[0], levels[panel.settings.white])
    aims = {each.grey: each.target for each in Ramp.of(levels, panel.settings).greys}
    return [span + response.step(levels[grey], aims[grey]) for span, grey in taps]
