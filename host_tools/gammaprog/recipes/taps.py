"""The pairs of taps that a calibration moves, and how far it may move them.

A pair's `span` is its upper code less its lower: twice the drive across the cell. A span that grows
by one moves one tap only, which halves the step and shifts the pair's centre by half a code.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from ..errors import InputError
from ..settings import Gamma
from .volts import STEPS, Scale

Side = Literal["inner", "outer"]
"""An end of a curve: its least driven pair, or its hardest."""


class Pair(NamedTuple):
    """Two channels, and their codes in the recipe."""

    upper: str
    lower: str
    high: int
    low: int

    @property
    def span(self) -> int:
        return self.high - self.low

    def at(self, span: int) -> dict[str, int]:
        down = (span - self.span) // 2
        return {self.upper: self.low - down + span, self.lower: self.low - down}


class _Turn(NamedTuple):
    """The first channel at which a curve stops falling."""

    channel: str
    reason: str


class Taps:
    """`pairs` run from the least driven to the hardest. Black's and white's never move."""

    def __init__(self, gamma: Gamma, codes: Mapping[str, int], scale: Scale) -> None:
        self._gamma, self._scale = gamma, scale
        names, count = list(gamma.channels), len(gamma.greys)
        if len(names) != 2 * count or len(set(names)) != len(names):
            raise InputError(
                f"{count} greys need {2 * count} different channels, one for each polarity. "
                f"These are {' '.join(names)}."
            )
        if missing := [name for name in names if name not in codes]:
            raise InputError(
                f"the curve has no {', '.join(missing)} to start from. A calibration needs a "
                "first value for each tap."
            )
        if codes[names[0]] < codes[names[-1]]:
            names.reverse()
        self._names = names
        if turn := self._out_of_order(codes):
            raise InputError(f"the taps must fall in the order of its channels, and {turn.reason}.")
        sides = zip(reversed(names[:count]), names[count:], strict=True)
        self.pairs = [Pair(upper, lower, codes[upper], codes[lower]) for upper, lower in sides]
        self.free = range(1, count - 1) if 0 in gamma.greys else range(count)
        self.channels = {name for n in self.free for name in self.pairs[n][:2]}
        for n in self.free:
            if not self._is_clear(self.pairs[n].at(self.pairs[n].span)):
                upper, lower = self.pairs[n][:2]
                raise InputError(
                    f"{upper} or {lower} is in its headroom, and cannot be tuned. Move it further "
                    "from the supply rail in the curve."
                )

    def curve(self, spans: Sequence[int]) -> dict[str, int]:
        pairs = zip(self.pairs, spans, strict=True)
        return {name: code for pair, span in pairs for name, code in pair.at(span).items()}

    def moved(self, spans: Sequence[int], wanted: Mapping[int, float]) -> list[int]:
        """`spans`, with each of `wanted` as near as reach, headroom and its neighbours allow."""
        spans, going = list(spans), True
        while going:  # a code at a time, so that pairs which go the same way make room in turn
            going = False
            for n, span in wanted.items():
                if round(span) == spans[n]:
                    continue
                step = 1 if round(span) > spans[n] else -1
                if not self.hindrance(spans, n, step):
                    spans[n], going = spans[n] + step, True
        return spans

    def hindrance(self, spans: Sequence[int], n: int, step: int) -> str:
        """What keeps a pair from going one `step` further, if anything does."""
        pair, codes = self.pairs[n], self.pairs[n].at(spans[n] + step)
        if abs(spans[n] + step - pair.span) > 2 * self._gamma.reach:
            return f"the recipe's reach of {self._gamma.reach} codes"
        if not self._is_clear(codes):
            return "the outputs' headroom"
        inner = self.pairs[n - 1].at(spans[n - 1]).values() if n else None
        outer = self.pairs[n + 1].at(spans[n + 1]).values() if n + 1 < len(spans) else None
        rings = [tuple(each) for each in (inner, codes.values(), outer) if each is not None]
        apart = all(b[0] > a[0] and b[1] < a[1] for a, b in pairwise(rings))
        return "" if apart and spans[n] + step > 0 else "the next tap"

    def moves_a_centre(self, codes: Mapping[str, int]) -> bool:
        """Whether some pair of `codes` is not centred where the recipe's is."""
        return any(
            codes[upper] + codes[lower] != high + low for upper, lower, high, low in self.pairs
        )

    def bunched(self, n: int, side: Side) -> dict[str, int] | None:
        """A curve with its free pairs one code apart, near one end. None if there is no room.

        Whichever free pair `n` is, it gets the same two codes. No tap goes beyond the curve's ends.
        """
        inner, outer = self.pairs[0], self.pairs[-1]
        room = self.free[-1]  # for the other free pairs, and for an end that stays
        widest = min(outer.high - inner.high, inner.low - outer.low)
        for away in range(room, widest - room + 1):  # further from that end, if headroom needs it
            if side == "outer":
                high, low = outer.high - away, outer.low + away
            else:
                high, low = inner.high + away, inner.low - away
            if all(self._is_clear(self._around(m, high, low)) for m in self.free):
                return self.curve([pair.span for pair in self.pairs]) | self._around(n, high, low)
        return None

    def way(self, start: Mapping[str, int], end: Mapping[str, int]) -> Iterator[dict[str, int]]:
        """Moves of one pair each, from one curve to another, that never break the taps' order."""
        for upper, lower, *_ in self.pairs:  # inwards first, which makes room
            yield {upper: min(start[upper], end[upper]), lower: max(start[lower], end[lower])}
        for upper, lower, *_ in reversed(self.pairs):
            yield {upper: end[upper], lower: end[lower]}

    def faults(self, codes: Mapping[str, int]) -> dict[str, str]:
        """By channel, why `codes` cannot be what a calibration made of the recipe."""
        found = {}
        for upper, lower, high, low in (self.pairs[n] for n in self.free):
            for name, start in ((upper, high), (lower, low)):
                if abs(codes[name] - start) > self._gamma.reach:
                    found[name] = f"{name} is {codes[name]}, beyond the reach of {start}"
                elif not self._is_clear({name: codes[name]}):
                    found[name] = f"{name} is in its headroom"
            if abs(codes[upper] + codes[lower] - high - low) > 2:
                found.setdefault(upper, f"{upper} and {lower} have lost their centre")
        if not found and (turn := self._out_of_order(codes)):
            found[turn.channel] = turn.reason
        return found

    def _around(self, n: int, high: int, low: int) -> dict[str, int]:
        codes: dict[str, int] = {}
        for m in self.free:
            pair = self.pairs[m]
            codes |= {pair.upper: high + m - n, pair.lower: low - m + n}
        return codes

    def _out_of_order(self, codes: Mapping[str, int]) -> _Turn | None:
        middle = self._names[len(self._names) // 2]  # where the two polarities may meet
        for above, name in pairwise(self._names):
            meets = name == middle and codes[name] == codes[above]
            if codes[name] >= codes[above] and not meets:
                return _Turn(name, f"{name} is not below {above}")
        return None

    def _is_clear(self, codes: Mapping[str, int]) -> bool:
        reach, volts = self._scale.reach, self._scale.volts
        return all(
            0 <= code < STEPS and reach(name)[0] <= volts(code) <= reach(name)[1]
            for name, code in codes.items()
        )
