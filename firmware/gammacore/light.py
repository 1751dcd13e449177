"""Level and flicker from a light sensor's samples, in whole numbers, so that runtimes agree.

The samples are mended where the ADC's codes are uneven, thinned to a sixteenth behind a
third-order filter, windowed, and multiplied by a cosine and a sine at the frequency asked for.
"""

from array import array

from .errors import SensorError
from .native import const, micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .interfaces import Hardware

ADC_HZ = const(48_000_000)
PERIOD = const(1021)  # of the ADC's clock. A prime, so that no round PWM rate folds onto a flicker.
MOST_SAMPLES = const(12_928)  # 0.275 s, to tell `hz` from a steady level or a lamp 10 Hz away
_USUAL_SAMPLES = const(7520)  # 0.16 s, where those are 20 Hz away or more
_DARK_MV = const(150)
_FULL_SCALE_MV = const(3300)
_WIDEST = const(38)  # quarters of a code
_MOST_ADDED = const(128)
_PARTS = const(16)  # of a period at `hz`
# Rows of a tally, each with an entry for every part. Before them are four for each wide code:
# itself, and the codes that are one, two, and three or four away from it.
_SUM = const(16 * _PARTS)
_COUNT = const(17 * _PARTS)
_FULL = const(18 * _PARTS)
_SETTLING = const(2)  # the filter's first outputs
_MOST_POINTS = const(MOST_SAMPLES // 16 - _SETTLING)


class LightSensor:
    """Its buffers are made once, at power-up. Later the heap may have no piece that large."""

    def __init__(self, hardware: "Hardware") -> None:
        self._hardware = hardware
        self._tally = array("i", range(_FULL + 1))
        self._thinned = array("i", range(_MOST_POINTS))
        self._window = array("i", range(_MOST_POINTS))

    def read(self, hz: int) -> "tuple[int, int]":
        """Millivolts, and hundredths of a percent."""
        hardware, tally, thinned, window = self._hardware, self._tally, self._thinned, self._window
        count = _USUAL_SAMPLES if 20 <= hz <= 75 else MOST_SAMPLES
        samples = hardware.sample_light(count)
        step = (hz * 16 * PERIOD << 24) // ADC_HZ  # of phase, from one thinned point to the next
        _clear(tally, len(tally))
        _count(samples, count, step >> 4, hardware.light_full_mv * 4095 // _FULL_SCALE_MV, tally)
        points = count // 16 - _SETTLING
        added = _thin(samples, count, _mending(tally, count), thinned)
        sums = array("i", [points, step, 0, 0])
        weight = _window(window, points, (1 << 24) // points)
        mean = (_weigh(thinned, window, points) << 8) // weight  # in sixteenths of a code
        level = mean - 4 * added // count
        millivolts = (level * _FULL_SCALE_MV + 32760) // 65520
        if tally[_FULL] > count // 200:
            raise SensorError(
                "The light sensor is saturated: it reaches %d mV. Dim the pattern, or narrow its "
                "hood." % hardware.light_full_mv,
                {"level": str(millivolts), "light": "saturated"},
            )
        if millivolts < _DARK_MV:
            raise SensorError(
                "The light sensor is in the dark, under %d mV. Check the backlight, the pattern "
                "and the sensor's wires." % _DARK_MV,
                {"level": str(millivolts), "light": "dark"},
            )
        _mix(thinned, window, mean, sums)
        swing = 1024 * _root(sums[2] ** 2 + sums[3] ** 2)  # peak to peak, times `weight`
        droop = 1_000_000 + 572 * hz * hz // 1000  # the filter's, undone
        return millivolts, (swing * droop // (50 * weight * level) + 1) // 2


def _mending(tally: "Sequence[int]", count: int) -> "Sequence[int]":
    """What to add to a code below, at and above each of the ADC's four wide ones, in quarters.

    A wide code (erratum RP2040-E11) swallows part of a swing. Its width is taken to be how much
    more often it came up than its neighbours, counting each moment by how fast the light was then
    changing. That restores even a swing that hardly leaves it.
    """
    added, below = array("i", [0] * 9), 0
    weights: "list[int]" = []
    for n in range(4):
        start, extra = 4 * n * _PARTS, 0
        if hits := sum(tally[start : start + _PARTS]):
            weights = weights or _slopes(tally)
            wide, one, two, far = [
                _dot(tally[at : at + _PARTS], weights)
                for at in range(start, start + 4 * _PARTS, _PARTS)
            ]
            # `edge` is eight times how often a code at its very edge comes up. Over a broad swing
            # more neighbours give a steadier count, and the width is simply the ADC's own.
            narrow = hits > count // 5
            edge = 6 * one - 2 * two if narrow else one + two + far
            extra = min(_MOST_ADDED if narrow else _WIDEST, max(0, 32 * wide // max(1, edge) - 4))
        added[2 * n + 1], added[2 * n + 2] = below + extra // 2, below + extra
        below += extra
    return added


def _slopes(tally: "Sequence[int]") -> "list[int]":
    """The squared slope in each part of a period, from 1 to about 256."""
    means = [16 * tally[_SUM + n] // tally[_COUNT + n] for n in range(_PARTS)]
    sines = [_sine((2 * n + 1 << 23) // _PARTS) >> 7 for n in range(_PARTS // 2)]
    sines += [-each for each in sines]
    cosines = sines[_PARTS // 4 :] + sines[: _PARTS // 4]
    real, imaginary = _dot(means, cosines), _dot(means, sines)
    size = 1 + 8 * _root(real**2 + imaginary**2)
    return [1 + (abs(real * sines[n] - imaginary * cosines[n]) // size) ** 2 for n in range(_PARTS)]


def _dot(one: "Sequence[int]", other: "Sequence[int]") -> int:
    return sum([one[n] * other[n] for n in range(_PARTS)])


def _root(square: int) -> int:
    root = 1 << 31
    while root * root > square:
        root = (root + square // root) // 2
    return root


@micropython.viper
def _clear(tally: ptr32, size: int) -> int:
    for n in range(size):
        tally[n] = 0
    return 0


@micropython.viper
def _count(samples: ptr16, count: int, step: int, full: int, tally: ptr32) -> int:
    n = 0
    while n < count:
        code = samples[n] & 4095
        away = (code & 1023) - 512
        if away >= -4 and away <= 4:
            away = 0 - away if away < 0 else away
            away -= away >> 2
            tally[(4 * (code >> 10) + away) * _PARTS + (n * step >> 20 & 15)] += 1
        if n & 3 == 0:
            tally[_SUM + (n * step >> 20 & 15)] += code
            tally[_COUNT + (n * step >> 20 & 15)] += 1
        n += 1
        if code >= full:
            tally[_FULL] += 1
    return 0


@micropython.viper
def _thin(samples: ptr16, count: int, added: ptr32, thinned: ptr32) -> int:
    """A cascaded integrator-comb filter, whose sums may wrap. Returns all that was added."""
    n = once = twice = thrice = last = step = bend = total = 0
    while n < count:
        code = samples[n] & 4095
        n += 1
        extra = added[((code + 512) >> 10) + ((code + 511) >> 10)]
        total += extra
        once += 4 * code + extra
        twice += once
        thrice += twice
        if n & 15 == 0:
            new_step = thrice - last
            new_bend = new_step - step
            if n >> 4 > _SETTLING:
                thinned[(n >> 4) - _SETTLING - 1] = (new_bend - bend + 512) >> 10
            last = thrice
            step = new_step
            bend = new_bend
    return total


@micropython.viper
def _sine(phase: int) -> int:
    """A turn is 2**24, and one is 2**14."""
    part = ((phase >> 8) + 16384 & 65535) - 16384
    if part > 16384:
        part = 32768 - part
    square = part * part >> 14
    return (part * (25733 - (square * (10539 - (square * 1191 >> 14)) >> 14)) + 8192) >> 14


@micropython.viper
def _window(window: ptr32, points: int, step: int) -> int:
    """Blackman's, with one at 2**12. Returns its sum."""
    n = total = 0
    while n < points:
        sine = int(_sine((2 * n + 1) * step >> 2))
        square = sine * sine >> 14
        weight = (square * (5898 + (square * 10486 >> 14)) + 32768) >> 16
        window[n] = weight
        total += weight
        n += 1
    return total


@micropython.viper
def _weigh(thinned: ptr32, window: ptr32, points: int) -> int:
    n = total = 0
    while n < points:
        total += (thinned[n] * window[n] + 128) >> 8
        n += 1
    return total


@micropython.viper
def _mix(thinned: ptr32, window: ptr32, mean: int, sums: ptr32) -> int:
    """`sums` has the number of points and the phase's step, and gets the two components."""
    n = phase = real = imaginary = 0
    while n < sums[0]:
        value = ((thinned[n] - mean) * window[n] + 2048) >> 12
        real += (value * int(_sine(phase + 0x400000)) + 512) >> 10
        imaginary += (value * int(_sine(phase)) + 512) >> 10
        phase = phase + sums[1] & 0xFFFFFF
        n += 1
    sums[2] = real
    sums[3] = imaginary
    return 0
