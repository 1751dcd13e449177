"""What the steps for one panel share, and what a front end brings to them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from ..dongle import Dongle
from ..dongle.replies import Burned, worst_supply
from ..optics.calibration.taps import CalibratedTaps
from ..optics.instruments.optics import Optics
from ..optics.ramp import Ramp
from ..optics.vcom.trim import Vcom
from ..recipes.recipe import Recipe, Trim
from ..settings import Flicker, Gamma
from .hold import Hold
from .plan import Plan
from .unfinished import save_unfinished

Stage = Literal["checking", "trimming", "measuring", "burning"]
Trimmer = Callable[[Dongle, Trim], int | Vcom]
"""Finds the panel's VCOM, within the limits that it is given."""


class FrontEnd:
    """Whoever asks for a panel to be programmed. This one asks no question and shows nothing.

    Any of its methods may raise, which stops the job.
    """

    stops_on_wrong_supply = False  # or else that is a warning

    def begins(self, stage: Stage, job: "Job") -> None:
        """For showing progress."""

    def measured(self, job: "Job") -> None:
        """The trim and the calibration are done. It is called only if there was one."""

    def approve(self, plan: Plan) -> None:
        """The last question before the burn."""

    def keep_unfinished(self, recipe: Recipe) -> str | None:
        """Keep this panel's own codes, since its burn was cut short. Returns how to finish it."""
        return save_unfinished(recipe)


@dataclass(kw_only=True)
class Job:
    """One panel's way through the steps. `recipe` becomes this very panel's as they go."""

    dongle: Dongle
    recipe: Recipe
    front_end: FrontEnd = field(default_factory=FrontEnd)
    trimmer: Trimmer | None = None
    optics: Optics | None = None
    storing: bool = True  # or else the job ends with its findings on the outputs

    # The steps fill these in. A caller that has done part of the work before gives them itself.
    hold: Hold | None = None
    vcom: Vcom | None = None
    tuned: CalibratedTaps | None = None
    light_target: Gamma | None = None  # what the light must be like after the burn
    has_own_codes: bool = False  # which were measured on this panel, and suit no other

    flicker_limits: Flicker | None = None  # the trim's, which `recipe` loses with it
    warnings: list[str] = field(default_factory=list)
    plan: Plan | None = None
    burns: dict[int | None, Burned] = field(default_factory=dict)
    light: Ramp | None = None  # from memory, after the burn
    steps_done: int = 0
    store_sent: bool = False
    verified: bool = False

    @property
    def held(self) -> Hold:
        assert self.hold  # since the check
        return self.hold

    @property
    def planned(self) -> Plan:
        assert self.plan  # since the check, in a job that stores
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
