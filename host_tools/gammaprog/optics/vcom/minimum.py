"""The search for the code with the least flicker, in at most nine readings."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...errors import TrimError

_FLAT = 0.75  # the least reading is this much of the greatest, or more
_REAL_RISE = 5  # times a sensor's noise, towards one limit at least
_CLEAR_RISE = 8  # times the readings' own scatter, likewise
_ROUGH = 0.15  # readings stray this far from the best fit, on average
# Flicker around its minimum: the power that the readings are raised to, and the distance's.
_SHAPES = [(1, 1), (1, 1.5), (1, 2), (2, 2)]
_UNEVEN = 2  # how much better a fit must be to earn a slope of its own on each side
# Where to read, in parts of the range: from its low end, and then from the minimum fitted so far.
_COARSE = (0, 1, 1 / 3, 2 / 3)
_FINE = (0, 0.07, -0.07, 0.025, -0.025)


def search(
    measure: Callable[[int], float], low: int, high: int, noise: float = 0.0
) -> tuple[int, dict[int, float]]:
    """Returns the best code, and the readings. `noise` is what the meter reads with no flicker.

    Every reading stays in the fit, so no single noisy comparison can send the search astray.
    """
    readings: dict[int, float] = {}

    def take(near: float) -> None:
        unread = [code for code in range(low, high + 1) if code not in readings]
        if unread:
            code = min(unread, key=lambda code: abs(code - near))
            readings[code] = measure(code)

    for part in _COARSE:
        take(low + (high - low) * part)
    if max(readings.values()) < 0:
        raise TrimError(
            "Every reading is negative. If the meter reads in dB, give --decibels, or "
            "decibels=True in Python."
        )
    for n, part in enumerate(_FINE):
        take(_fit(readings, low, high)[0] + (high - low) * part)
        if n == 0 and min(readings.values()) >= _FLAT * max(readings.values()):
            raise TrimError(
                "The flicker hardly changes with VCOM. Check the meter and the pattern."
            )
    centre, roughness = _fit(readings, low, high)
    least, (lower_end, higher_end) = min(readings.values()), sorted((readings[low], readings[high]))
    if noise and higher_end - least < _REAL_RISE * noise:
        raise TrimError(
            f"The flicker hardly changes with VCOM: by {higher_end - least:.2f}%, which is too "
            "near the sensor's noise. Check the pattern and the recipe's frame_rate, or widen the "
            "limits."
        )
    # Unless flicker is seen to rise again towards both limits, by more than the noise.
    rises = lower_end - least > max(4 * roughness * least, noise)
    if centre in (low, high) or not (rises or roughness > _ROUGH):
        raise TrimError(
            f"The least flicker is at the limit, near {centre}. The true minimum may lie outside "
            f"{low} to {high}. The limits are --min and --max, or trim under [vcom]."
        )
    if roughness > _ROUGH or higher_end - least < _CLEAR_RISE * roughness * higher_end:
        raise TrimError("The readings show no single minimum. Check the meter and the pattern.")
    return centre, dict(sorted(readings.items()))


def _fit(readings: dict[int, float], low: int, high: int) -> tuple[int, float]:
    """The likeliest minimum, and the readings' relative misfit to it."""
    levels = np.maximum(0, [*readings.values()])
    levels = levels / (levels.max() or 1) + 0.01  # noise is relative, down to a floor
    centres = np.arange(2 * low, 2 * high + 1) / 2
    offsets = (np.array([*readings]) - centres[:, None]) / (high - low)
    ones, misfits = np.ones_like(offsets), []
    for level_power, power in _SHAPES:
        left, right = np.maximum(0, -offsets) ** power, np.maximum(0, offsets) ** power
        for terms, handicap in (((ones, left + right), 1), ((ones, left, right), _UNEVEN)):
            if len(terms) + 1 < len(readings):
                relative = np.stack(terms, axis=2) / levels[:, None] ** level_power
                misfits.append(handicap * _misfit(relative) / level_power**2)
    least = np.min(misfits, axis=0)
    if not np.isfinite(least.min()):
        return min(readings, key=readings.__getitem__), np.inf
    # Centres that fit nearly as well share the vote.
    weights = ((least.min() + 1e-6) / (least + 1e-6)) ** (len(readings) / 2)
    return round(float(weights @ centres / weights.sum())), float(
        np.sqrt(least.min() / len(levels))
    )


def _misfit(terms: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each centre, how far its terms are from adding up to ones, with slopes that rise."""
    across = terms.transpose(0, 2, 1)
    normal = across @ terms + 1e-12 * np.eye(terms.shape[2])
    factors = np.linalg.solve(normal, across.sum(axis=2, keepdims=True))
    squares = ((terms @ factors - 1) ** 2).sum(axis=(1, 2))
    rises = (factors[:, 1:, 0] > 0).all(axis=1) & (factors[:, 0, 0] > -1e-3)
    return np.where(rises, squares, np.inf)
