"""Whether a panel runs at its recipe's frame rate. At any other, the dongle's sensor reads low."""

from collections.abc import Callable
from dataclasses import dataclass

from ...dongle import Dongle
from ...errors import LightError, TrimError
from ...recipes.recipe import Trim
from ...settings import INVERSIONS, Flicker
from .trim import SENSOR_NOISE, FlickerError, MeterTrim, Vcom, put_back_on_failure

_USUAL_RATES = (30, 50, 60, 75, 90, 100, 120, 144, 165, 240)
_STRONGER = 1.1  # times the flicker at the recipe's rate
_CLEAR = 5 * SENSOR_NOISE


def trim_and_check_frame_rate(
    trimmer: MeterTrim, dongle: Dongle, trim: Trim, limits: Flicker
) -> Vcom:
    """As `trimmer.run`. The rate is checked after a failed trim too, which it may explain."""
    check = _Check(dongle, trim, limits.frame_rate, trimmer.settle)
    with put_back_on_failure(dongle, trim.channel):
        try:
            found = trimmer.run(dongle, trim, limits)
        except FlickerError:
            raise  # at a wrong rate it would read less, not more
        except TrimError:
            check.after_failure(trimmer.show, limits.inversion)
            raise
        check.after_trim(found.code)
    return found


@dataclass
class _Check:
    """It moves VCOM, and does not put it back. `settle` waits for the panel after a move."""

    dongle: Dongle
    trim: Trim
    frame_rate: float
    settle: Callable[[], None]

    def after_trim(self, best: int) -> None:
        """The flicker pattern is still showing. It flickers most at the limit far from `best`."""
        self._look_at(max(self.trim.low, self.trim.high, key=lambda code: abs(code - best)))

    def after_failure(self, show: Callable[[str], None] | None, inversion: str | None) -> None:
        """Neither the right pattern nor the worse limit is known, so each is tried."""
        if show is None or inversion:  # the pattern that is showing is the only one to try
            self._look_at_both_limits()
            return
        for each in INVERSIONS:
            show(each)
            self._look_at_both_limits()

    def _look_at_both_limits(self) -> None:
        self._look_at(self.trim.low)
        self._look_at(self.trim.high)

    def _look_at(self, code: int) -> None:
        self._move(code)
        enough = _STRONGER * self._read(self.frame_rate) + SENSOR_NOISE
        others = [rate for rate in _USUAL_RATES if round(rate / 2) != round(self.frame_rate / 2)]
        levels = {rate: self._read(rate) for rate in others}
        stronger = [rate for rate in others if levels[rate] > max(enough, _CLEAR)]
        if not stronger:
            return
        # A lamp or a backlight may ripple at such a rate too, but does not follow VCOM.
        swings = self._swings([self.frame_rate, *stronger])
        found = max(stronger, key=swings.__getitem__)
        if swings[found] > max(_STRONGER * swings[self.frame_rate], _CLEAR):
            raise LightError(
                "frame_rate",
                f"The panel seems to run at {found} Hz, and the recipe's frame_rate is "
                f"{self.frame_rate:g}. So its flicker reads far too low. Put frame_rate = {found} "
                "under [vcom], or set the video to the recipe's rate.",
            )

    def _swings(self, rates: list[float]) -> dict[float, float]:
        """By how much the flicker at each rate changes across the trim's range."""
        _, low, high = self.trim
        levels: dict[float, list[float]] = {rate: [] for rate in rates}
        for code in (low, (low + high) // 2, high):
            self._move(code)
            for rate in rates:
                levels[rate].append(self._read(rate))
        return {rate: max(each) - min(each) for rate, each in levels.items()}

    def _move(self, code: int) -> None:
        self.dongle.set({self.trim.channel: code}, latch=True)
        self.settle()

    def _read(self, frame_rate: float) -> float:
        return self.dongle.light(round(frame_rate / 2)).flicker
