"""The gauge check: are this meter and these patterns fit for a recipe's tolerance?"""

from ..instruments.faults import check_levels
from ..instruments.fitness import Gauge
from ..limits import check_black
from .dimming import DimmingCheck
from .meter import find_noise, wait_until_settled
from .panel_under_test import PanelUnderTest
from .repeatability import check_full_range


def check_gauge(panel: PanelUnderTest) -> Gauge:
    """Raise `LightError` unless they are fit. The taps end as they began, unless it raises."""
    optics, settings = panel.optics, panel.settings
    settle_given = optics.settle
    fall = wait_until_settled(optics, settings)
    check_levels(optics, {0: fall.black, settings.white: fall.white}, settings.white)
    # Dimming comes first: it would make black and the darkest tap too dark to read well.
    dimming = DimmingCheck(panel, fall).run()
    noise = find_noise(optics, settings, fall)
    if dimming is not None:  # so it is known which way is darker
        check_full_range(panel, fall.black, fall.white)
    check_black(settings, fall.black, fall.white)
    return Gauge(
        settings,
        noise,
        optics.settle,
        settle_given,
        fall.black,
        fall.white,
        dimming,
        normally_white=None if dimming is None else panel.normally_white,
    )
