"""What is asked for one panel, what the steps find, and what a front end brings to them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from pathlib import Path
from typing import Literal, NamedTuple

from ..dongle import Dongle
from ..dongle.replies import Burned, worst_supply
from ..errors import InputError
from ..optics.calibration.taps import CalibratedTaps
from ..optics.instruments.optics import Optics
from ..optics.ramp import Ramp
from ..optics.vcom.trim import Vcom
from ..recipes.recipe import Recipe, Trim
from ..recipes.writer import render, save
from ..settings import Gamma
from .identity.hold import Hold
from .plan import Plan

Stage = Literal["checking", "trimming", "measuring", "burning"]
Trimmer = Callable[[Dongle, Trim], int | Vcom]
"""Finds the panel's VCOM, within the limits that it is given."""


class Goal(Enum):
    DRY_RUN = auto()  # make a burn's checks, and leave the panel as it was
    MEASURE = auto()  # trim and calibrate too, and leave those codes on the outputs
    BURN = auto()


class OwnCodes(NamedTuple):
    """A recipe's codes were measured on this panel, before the job. They suit no other.

    After their burn, the light must meet `target`. `ramp` is the light that they gave before.
    """

    target: Gamma | None = None
    ramp: Ramp | None = None


class FrontEnd:
    """Whoever asks for a panel to be programmed. This one asks no question and shows nothing.

    Any of its methods may raise, which stops the job.
    """

    stops_on_wrong_supply = False  # or else that is a warning

    def begins(self, stage: Stage, found: "Found") -> None:
        """For showing progress."""

    def measured(self, found: "Found") -> None:
        """The trim and the calibration are done. It is called only if there was one."""

    def approve(self, plan: Plan) -> None:
        """The last question before the burn."""

    def verified(self, found: "Found") -> None:
        """The burn has ended well. Its light has yet to be read."""

    def ended(self, found: "Found", error: BaseException | None) -> None:
        """The job is over, whether or not it failed."""

    def keep_unfinished(self, recipe: Recipe) -> str | None:
        """Keep this panel's own codes, since its burn was cut short. Returns how to finish it."""
        warning = "Do not trim or calibrate this panel again."  # that could differ by a code
        path = Path(f"unfinished-{datetime.now():%Y%m%d-%H%M%S}-{recipe.digest[:6]}.toml")
        try:
            save(recipe, path)
        except InputError:
            text = render(recipe, ".toml").decode()
            return f"{warning} Save this as a recipe, and burn it:\n{text}"
        return f"{warning} To finish it, run gammaprog burn {path}, with this panel seated."


@dataclass(frozen=True, kw_only=True)
class Job:
    """What is asked for. A caller gives `hold` if it has already read or measured the panel."""

    dongle: Dongle
    recipe: Recipe
    goal: Goal = Goal.BURN
    front_end: FrontEnd = field(default_factory=FrontEnd)
    trimmer: Trimmer | None = None
    optics: Optics | None = None
    hold: Hold | None = None
    own_codes: OwnCodes | None = None
    is_measured_later: bool = False  # a dry run for whoever has the instruments


@dataclass
class Found:
    """What the steps have found so far. Only they write it. `recipe` becomes this very panel's."""

    recipe: Recipe
    hold: Hold | None = None
    warnings: list[str] = field(default_factory=list)
    plan: Plan | None = None
    vcom: Vcom | None = None
    taps: CalibratedTaps | None = None
    store_sent: bool = False
    burns: dict[int | None, Burned] = field(default_factory=dict)
    verified: bool = False
    light: Ramp | None = None  # from memory, after the burn

    @property
    def held(self) -> Hold:
        assert self.hold  # since the panel was read
        return self.hold

    @property
    def planned(self) -> Plan:
        assert self.plan  # since the check, unless the goal is only to measure
        return self.plan

    @property
    def written(self) -> int:
        """By the burns that have ended well."""
        return sum(each.written for each in self.burns.values())

    def burned(self) -> Burned:
        """All banks together."""
        replies = [self.burns.get(each.bank, each.check) for each in self.planned.banks]
        lefts = [each.left for each in replies if each.left is not None]
        return Burned(
            written=self.written,
            kept=self.planned.keep,
            supply=worst_supply(replies),
            left=min(lefts, default=None),
            warnings=tuple(self.warnings),
        )

    def warn(self, warnings: list[str]) -> None:
        self.warnings = list(dict.fromkeys(self.warnings + warnings))
