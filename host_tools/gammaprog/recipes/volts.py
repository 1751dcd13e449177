"""The chips' transfer equations, and what a curve earns warnings for."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from math import floor
from typing import Literal

from gammacore.chips import Chip

from ..channels import gamma_channels
from ..errors import InputError

STEPS = 1024
RailsGivenAs = Literal["options", "keys", "names"]  # --vs, vs under [rails], or just vs


@dataclass(frozen=True)
class Rails:
    """A panel's analog rails, in volts.

    Every chip needs the supply `vs`. A BUF20820 also needs the references `vrefh` and `vrefl`. Do
    not give those two for another chip.
    """

    vs: float | None = None
    vrefh: float | None = None
    vrefl: float | None = None

    def given(self) -> dict[str, float]:
        """Return the rails that are not None, by name."""
        return {rail: volts for rail, volts in asdict(self).items() if volts is not None}


@dataclass(frozen=True)
class Scale:
    """One chip on known rails: V = low + (high - low) * code / 1024."""

    chip: type[Chip]
    vs: float
    low: float
    high: float

    @property
    def step(self) -> float:
        return (self.high - self.low) / STEPS

    def volts(self, code: int) -> float:
        return self.low + self.step * code

    def code(self, volts: float) -> int:
        """The nearest code."""
        if not self.low - 1e-9 <= volts <= self.high + 1e-9:
            raise InputError(
                f"{volts:g} V is outside the DAC's range, {self.low:g} V to {self.high:g} V. "
                "Check the value and the rails."
            )
        return min(STEPS - 1, floor((volts - self.low) / self.step + 0.5))

    def reach(self, channel: str) -> tuple[float, float]:
        """The voltages between which an output is clear of its headroom."""
        above_ground, below_vs = self.chip.HEADROOM_MV[self.chip.channel(channel)]
        return above_ground / 1000, self.vs - below_vs / 1000


def scale_of(chip: type[Chip], rails: Rails, given_as: RailsGivenAs = "options") -> Scale | None:
    """None if no rail is given. Rails that the datasheet does not allow are an error."""
    if not rails.given():
        return None
    if list(rails.given()) != rails_of(chip) or rails.vs is None:
        raise InputError(rails_advice(chip, rails, given_as))
    _within("V_S", rails.vs, chip.VS_MV[0] / 1000, chip.VS_MV[1] / 1000)
    if rails.vrefh is None or rails.vrefl is None:
        return Scale(chip, rails.vs, 0.0, rails.vs)
    _within("V_REFH", rails.vrefh, 4.0, rails.vs)
    _within("V_REFL", rails.vrefl, 0.0, rails.vs - 4)
    if rails.vrefh <= rails.vrefl:
        raise InputError("V_REFH must be above V_REFL.")
    return Scale(chip, rails.vs, rails.vrefl, rails.vrefh)


def rails_of(chip: type[Chip]) -> list[str]:
    return ["vs", "vrefh", "vrefl"] if chip.HAS_REFERENCES else ["vs"]


def rails_advice(chip: type[Chip], rails: Rails, given_as: RailsGivenAs) -> str:
    """Which rails the chip needs, which of them are missing, and which to leave out."""

    def listed(names: Sequence[str]) -> str:
        *first, last = (f"--{name}" if given_as == "options" else name for name in names)
        return f"{', '.join(first)} and {last}" if first else last

    needed, given = rails_of(chip), rails.given()
    missing = [rail for rail in needed if rail not in given]
    extra = [rail for rail in given if rail not in needed]
    only = "only " if extra else ""
    where = " under [rails]" if given_as == "keys" else ""
    sentences = [f"A {chip.NAME.upper()} needs {only}{listed(needed)}{where}."]
    if given and missing:
        sentences.append(f"{listed(missing)} {'are' if len(missing) > 1 else 'is'} missing.")
    if extra:
        sentences.append(f"Leave out {listed(extra)}.")
    return " ".join(sentences)


def warnings_for(chip: type[Chip], scale: Scale | None, codes: Mapping[str, int]) -> list[str]:
    found = []
    if scale:
        if chip.HAS_REFERENCES and (scale.high > scale.vs - 0.199 or scale.low < 0.199):
            found.append(
                "A reference is within 0.2 V of its rail. It saturates there, and that shifts "
                "every output."
            )
        for channel, code in codes.items():
            volts, (low, high) = scale.volts(code), scale.reach(channel)
            if not low <= volts <= high:
                found.append(
                    f"{channel} at {volts:.2f} V is in its headroom, too near a supply rail. The "
                    f"output reaches only {low:.2f} V to {high:.2f} V."
                )
    taps = [(channel, codes[channel]) for channel in gamma_channels(chip) if channel in codes]
    steps = [(after, b - a) for (_, a), (after, b) in pairwise(taps)]
    if len(taps) > 3 and len({code for _, code in taps}) == 1:
        found.append(f"Every tap has the code {taps[0][1]}, as in a blank or cleared memory.")
    rising = bool(taps) and taps[-1][1] > taps[0][1]
    if turns := [channel for channel, step in steps if step and (step > 0) != rising]:
        found.append(f"The curve is not monotonic: it turns back at {', '.join(turns)}.")
    return found


def _within(label: str, volts: float, low: float, high: float) -> None:
    if not low - 1e-9 <= volts <= high + 1e-9:
        raise InputError(f"{label} is {volts:g} V; the datasheet allows {low:g} V to {high:g} V.")


def rails_mismatch(rails: Rails, measured: float | None) -> str | None:
    """A warning if the panel's V_S is on, and is not the one that the curve was made for."""
    if rails.vs and measured and measured > 1 and abs(measured / rails.vs - 1) > 0.05:
        return f"The curve is for V_S = {rails.vs:g} V, and the panel has {measured:.2f} V."
    return None
