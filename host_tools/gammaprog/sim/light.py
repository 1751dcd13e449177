"""A panel's light: a source driver's ladder, liquid-crystal cells, a backlight, and a probe."""

import math
import random
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from itertools import accumulate
from typing import Protocol

from ..recipes.starter import typical_greys

# The first choice of each is the default.
CHOICES = {
    "cell": ["black", "white"],
    "inversion": ["dot", "column", "line"],
    "video": ["full", "limited", "clipped", "stuck"],
    "backlight": ["on", "off", "drifting", "dynamic", "local", "adaptive"],
    "probe": ["open", "capped", "saturated"],
}
NUMBERS = {
    "seed": 0.0,
    "vcom_spread": 0.0,
    "lot": 0.0,  # how unlike the usual cells these are, in standard deviations
    "contrast": 1000.0,
    "response_ms": 15.0,  # the cells' time constant
    "lut_white": 255.0,  # the grey that the timing controller makes of 255
    "drift": 0.0,  # percent a minute, that the backlight loses
    "stray_light": 0.0,  # in cd/m2, and so are the next three
    "dark_noise": 0.0,
    "meter_step": 0.0,
    "meter_floor": 0.0,
    "light_noise": 0.002,  # a part of the reading
}
# The driver's resistor string: ohms between these greys, for each kind of cell.
_RUNGS = (0, 4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 160, 192, 208, 224, 240, 248, 252, 255)
_OHMS = {
    "black": (46, 45, 30, 22, 33, 25, 39, 32, 57, 57, 65, 85, 57, 76, 115, 90, 63, 62),
    "white": (44, 79, 66, 52, 77, 56, 80, 57, 82, 61, 50, 46, 24, 27, 36, 31, 31, 101),
}
_DRIFT_PER_US = 0.01e-6
_MOST_IMBALANCE = 0.15  # volts; charge gathers in a cell, and screens any more


class Driven(Protocol):
    vs: float
    best_vcom: float
    powered: bool
    shown: deque[tuple[float, tuple[int, ...]]]

    @property
    def now(self) -> float: ...
    @property
    def outputs(self) -> dict[str, int]: ...


class Light:
    """Seed 0 is the nominal unit of its model. Luminance is in cd/m2."""

    def __init__(self, panel: Driven, choices: dict[str, str], numbers: dict[str, float]) -> None:
        self._panel, self.choices, self.numbers = panel, choices, numbers
        self.noise = numbers["light_noise"]
        seed, spread, lot = numbers["seed"], numbers["vcom_spread"], numbers["lot"]
        self._random = random.Random(seed)

        def stray(deviation: float) -> float:
            return deviation * max(-2.5, min(2.5, self._random.gauss(0, 1))) if seed else 0

        self._threshold = stray(0.05) + 0.05 * lot
        self._stiffness = max(0.1, 1 + stray(0.025) - 0.025 * lot)
        self._gap = 0.93 + stray(0.02)
        self._leak = (1 + stray(0.1)) / max(1, numbers["contrast"])
        self._nits = 360 * (1 + stray(0.04))
        if spread:
            panel.best_vcom += stray(spread)
        channels = [name for name in panel.outputs if not name.startswith("vcom")]
        self.wire(typical_greys(len(channels)), 255, channels)
        self.level, self.pattern = 0.5, choices["inversion"]  # the video: 0 is black, and 1 white
        self._began = self._followed_until = -math.inf
        self._passing = self._heading_for = 0.0  # the light through the cells, now and in the end

    def wire(self, greys: Sequence[int], white: int, channels: Sequence[str]) -> None:
        """Which outputs feed the ladder, the highest first, and at which greys."""
        levels = sorted((grey / white for grey in greys), reverse=self.choices["cell"] == "black")
        self._taps = dict(zip(levels, zip(channels, reversed(channels), strict=True), strict=False))

    def show(self, level: float, pattern: str = "flat") -> None:
        video = self.choices["video"]
        if video == "limited":  # 16 to 235, sent to a panel that expects 0 to 255
            level = (16 + 219 * level) / 255
        elif video == "clipped":  # the other way about
            level = min(1, max(0, (255 * level - 16) / 219))
        if video != "stuck":
            self._follow_cells()
            self.level, self.pattern = level, pattern
            self._heading_for = self.luminance()

    def luminance(self, level: float | None = None) -> float:
        """The truth, once the cells have settled, with the backlight steady and at its full."""
        if not self._is_lit:
            return 0.0
        video = self.level if level is None else level
        panel, drive = self._panel, self.drive(video * min(1, self.numbers["lut_white"] / 255))
        vcom = next((code for name, code in panel.outputs.items() if "vcom" in name), None)
        off = 0 if vcom is None else min(_MOST_IMBALANCE, abs(vcom - panel.best_vcom) * self._step)
        frames = self.transmittance(drive + off) + self.transmittance(drive - off)
        return self._nits * frames / 2

    def seen(self) -> float:
        """What reaches a probe just now."""
        self._follow_cells()
        light = self._passing * self._backlight() + self.numbers["stray_light"]
        return 0.0 if self.choices["probe"] == "capped" else light

    def read(self) -> float:
        """What a meter says."""
        reading = self.seen() * (1 + self._random.gauss(0, self.noise))
        dark_noise = math.hypot(0.1 * self.noise, self.numbers["dark_noise"])
        reading = max(0, reading + self._random.gauss(0, dark_noise))
        if reading < self.numbers["meter_floor"]:
            return 0.0
        if step := self.numbers["meter_step"]:
            reading = step * round(reading / step)
        return min(reading, 250) if self.choices["probe"] == "saturated" else reading

    def brightness(self) -> float:
        """For a sensor whose gain suits the flicker pattern: 1, but for a fault."""
        if not self._is_lit:
            return 0
        return {"open": 1, "capped": 0, "saturated": 4}[self.choices["probe"]]

    def transmittance(self, volts: float) -> float:
        """Past a soft threshold the crystal tilts, and its retardation sets what light passes."""
        upright = self.choices["cell"] == "black"
        threshold, softness, stiffness = (1.9, 0.4, 2.4) if upright else (1.3, 0.25, 1.1)
        over = softness * math.log1p(
            math.exp((abs(volts) - threshold - self._threshold) / softness)
        )
        rest = math.exp(-over / (stiffness * self._stiffness))
        return self._leak + math.sin(self._gap * math.pi / 2 * (1 - rest if upright else rest)) ** 2

    def _follow_cells(self) -> None:
        """Bring the light up to the present. A change of the outputs gave it a new aim."""
        panel = self._panel
        if panel.shown:
            self._decay_until(panel.shown[-1][0])
        self._heading_for = self.luminance()
        self._decay_until(panel.now)

    def _decay_until(self, us: float) -> None:
        if us > self._followed_until:
            constant_us = max(1, 1000 * self.numbers["response_ms"])
            left = math.exp((self._followed_until - us) / constant_us)
            self._passing = self._heading_for + (self._passing - self._heading_for) * left
            self._followed_until = us

    def _backlight(self) -> float:
        """The part of its full light that it gives just now, under this picture."""
        if self._began == -math.inf:
            self._began = self._panel.now
        us = self._panel.now - self._began
        by_kind = {
            "drifting": 0.5 + 0.5 * math.exp(-2 * _DRIFT_PER_US * us),
            "dynamic": 1.0 if self.level else 0.0,
            "local": min(1, 0.3 + 1.4 * self.level),
            "adaptive": 0.95 + 0.05 * self.level,
        }
        fading = math.exp(-self.numbers["drift"] / 100 * us / 60e6)
        return by_kind.get(self.choices["backlight"], 1.0) * fading

    @property
    def _is_lit(self) -> bool:
        return self._panel.powered and self.choices["backlight"] != "off"

    @property
    def _step(self) -> float:
        return self._panel.vs / 1024

    def drive(self, level: float) -> float:
        """The volts across a cell."""
        outputs = self._panel.outputs
        ends = (0.4, 6.5) if self.choices["cell"] == "black" else (6.5, 0.4)  # if no output's
        drives = dict(zip((0.0, 1.0), ends, strict=True)) | {
            at: min(20, abs(outputs[upper] - outputs[lower]) * self._step / 2)
            for at, (upper, lower) in self._taps.items()
        }
        levels = sorted(drives)
        n = min(len(levels) - 1, bisect_right(levels, level))
        low, here, high = map(self._ohms, (levels[n - 1], level, levels[n]))
        below, above = drives[levels[n - 1]], drives[levels[n]]
        return below + (above - below) * (here - low) / (high - low)

    def _ohms(self, level: float) -> float:
        steps = _OHMS[self.choices["cell"]]
        n = min(len(steps), bisect_right(_RUNGS, 255 * level)) - 1
        part = (255 * level - _RUNGS[n]) / (_RUNGS[n + 1] - _RUNGS[n])
        return [0, *accumulate(steps)][n] + steps[n] * part
