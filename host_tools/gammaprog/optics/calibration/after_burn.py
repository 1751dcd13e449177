"""The last look at a panel's light, with its curve loaded from its own memory."""

import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...dongle import Dongle
from ...errors import LightError
from ...settings import Gamma
from ..gauge.meter import find_noise, wait_until_settled
from ..instruments.faults import check_levels, check_still_lit
from ..instruments.optics import Optics
from ..limits import check_between, check_black, check_limits
from ..ramp import Ramp, measure

# Noise must not scrap a panel, so a tap that reads outside the tolerance is read again.
_RECHECKS = 12  # of two readings each
_RECHECKS_IF_FAR = 2
_FAR = 1.5  # times the tolerance


def check_light(
    dongle: Dongle, bank: int | None, settings: Gamma, optics: Optics, earlier: Ramp | None
) -> Ramp:
    """With `bank` loaded from memory, every tap must be within tolerance.

    `earlier` is the ramp from before the burn, and supplies black. Without it, as when a burn is
    finished later, the recipe's other limits are judged here too.
    """
    with _acquired(dongle, bank):
        if not earlier:
            return check_between(optics, _check_taps(optics, _black_and_white(optics, settings)))
        ramp = _check_taps(optics, earlier)
    if optics.gauge:  # each tap has now been read twice, which tells the next panel of the noise
        noise = optics.gauge.noise
        for grey in ramp.levels.keys() - {0}:
            noise = noise.with_repeat(earlier.levels[grey], ramp.levels[grey])
        optics.gauge = replace(optics.gauge, noise=noise)
    return ramp


def _black_and_white(optics: Optics, settings: Gamma) -> Ramp:
    if not optics.gauge:  # the taps are burned, so only the meter's half is checked
        fall = wait_until_settled(optics, settings)
        check_black(settings, fall.black, fall.white)
        find_noise(optics, settings, fall)
    black = statistics.median(optics.read(0, settings.white) for _ in range(3))
    levels = measure(optics, settings, ()).levels | {0: black}
    check_limits(settings, black, levels[settings.white])
    return Ramp.of(levels, settings)


def _check_taps(optics: Optics, earlier: Ramp) -> Ramp:
    settings, white = earlier.settings, earlier.settings.white
    seen = {grey: [optics.read(grey, white)] for grey in sorted({*settings.greys, white} - {0})}
    check_still_lit(seen[white][0], earlier.levels[white])
    seen[0] = [earlier.levels[0] * seen[white][0] / earlier.levels[white]]

    def so_far() -> Ramp:
        return Ramp.of({grey: statistics.median(each) for grey, each in seen.items()}, settings)

    for count in range(_RECHECKS):
        ramp = so_far()
        is_far = abs(ramp.worst.error) > _FAR * settings.tolerance
        if ramp.within or (is_far and count >= _RECHECKS_IF_FAR):
            break
        outside = [grey for grey, error in ramp.errors.items() if abs(error) > settings.tolerance]
        for grey in (0, *outside, white):
            seen[grey] += [optics.read(grey, white) for _ in range(2)]
    return _judged(optics, so_far())


@contextmanager
def _acquired(dongle: Dongle, bank: int | None) -> Iterator[None]:
    loaded = dongle.acquire(bank=bank)
    hidden = bank not in (None, dongle.present_bank())
    if hidden:
        dongle.set(loaded, latch=True)
    try:
        yield
    finally:
        if hidden:
            dongle.acquire()


def _judged(optics: Optics, ramp: Ramp) -> Ramp:
    settings, levels, worst = ramp.settings, ramp.levels, ramp.worst
    if levels[settings.white] > levels[0] > 0 and ramp.within:
        return ramp
    check_levels(optics, levels, settings.white)
    check_black(settings, levels[0], levels[settings.white])
    raise LightError(
        "light",
        f"With the curve loaded from memory, grey {worst.grey} is {worst.error:+.1f}% off its "
        f"target, and the tolerance is {settings.tolerance:g}%.",
    )
