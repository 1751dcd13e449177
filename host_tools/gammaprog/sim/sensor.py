"""A photodiode on the panel, its anti-alias filter, and the RP2040's ADC."""

import math
import random
from collections.abc import Callable

# Millivolts at the pin; the part of that which is room light, and its ripple's rate; the
# backlight's PWM rate (0 for none) and duty; and frames a second.
NUMBERS = {
    "lit": 1200.0,
    "room": 0.0,
    "room_hz": 100.0,
    "pwm_hz": 0.0,
    "duty": 0.5,
    "frame_rate": 60.0,
}
_FILTER_US = 103  # each of two poles
_NOISE = 2.84  # codes: all of the ADC's shortfall to 8.7 effective bits, as if it were noise
_WIDE = 8.9  # codes 512, 1536, 2560 and 3584 are this much wider than the rest


class Sensor:
    """`scene` gives the panel's brightness, where 1 is usual, and its flicker in percent."""

    def __init__(self, scene: Callable[[], tuple[float, float]], numbers: dict[str, float]) -> None:
        self._scene, self.numbers = scene, numbers
        self._random = random.Random(0)

    def waveform(self) -> Callable[[float], int]:
        """The ADC's code at a time in microseconds, for as long as the panel stays as it is."""
        (brightness, flicker), given, noise = self._scene(), self.numbers, self._random.gauss
        room, pwm = given["lit"] * given["room"], self._pwm()
        panel = brightness * (given["lit"] - room)
        swing = (panel + room) * flicker / 200 / (panel or 1)
        frame, mains = math.pi * given["frame_rate"] / 1e6, 2 * math.pi * given["room_hz"] / 1e6

        def code(us: float) -> int:
            millivolts = panel * (1 + swing * math.sin(frame * us)) * pwm(us)
            millivolts += room * (1 + math.sin(mains * us))
            return _convert(millivolts * 4095 / 3300 + noise(0, _NOISE))

        return code

    def _pwm(self) -> Callable[[float], float]:
        """A square wave with a mean of one, once the filter has settled to it."""
        hz, duty = self.numbers["pwm_hz"], min(1, max(0.01, self.numbers["duty"]))
        if not hz:
            return lambda us: 1
        period = 1e6 / hz / _FILTER_US
        fade = math.exp(-period)

        def edges(since: float) -> float:
            """What is left of one edge's transient, and of its like in every period before."""
            return math.exp(-since) * ((1 + since) / (1 - fade) + period * fade / (1 - fade) ** 2)

        def level(us: float) -> float:
            at = us / _FILTER_US % period
            square = 1 if at < duty * period else 0
            return (square - edges(at) + edges((at - duty * period) % period)) / duty

        return level


def _convert(ideal: float) -> int:
    """Each quarter of the range has one wide code, and narrower ones that make up for it."""
    quarter, within = divmod(max(0, ideal + 0.5), 1024)
    steps = within * (1024 + _WIDE) / 1024
    return min(4095, int(1024 * quarter + (steps if steps < 512 else max(512, steps - _WIDE))))
