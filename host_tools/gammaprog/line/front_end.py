"""How the line takes part in the procedure. It asks nobody, and keeps the record up to date."""

from dataclasses import replace

from ..optics.instruments.optics import Sample
from ..procedure.job import FrontEnd, Job, Stage
from ..procedure.plan import Plan
from ..recipes.recipe import Recipe
from ..records.record import bank_key
from .admission import admit
from .attempt import Attempt, StopError
from .optical import note_light

_READINGS_PER_GREY = 3  # as a rule; for the progress bar


class LineFrontEnd(FrontEnd):
    stops_on_wrong_supply = True

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt

    def begins(self, stage: Stage, job: Job) -> None:
        gamma, optics = job.recipe.gamma or job.light_target, job.optics
        if not (stage == "measuring" and gamma and optics):
            self._attempt.progress(stage, None)
            return

        def tell(sample: Sample | None) -> None:
            part = len(optics.samples) / (_READINGS_PER_GREY * len(gamma.greys))
            self._attempt.progress(stage, min(0.97, part))

        optics.progress = tell
        tell(None)

    def measured(self, job: Job) -> None:
        note_light(self._attempt.record, job)

    def approve(self, plan: Plan) -> None:
        record = self._attempt.record
        record.supply, record.writes_left = plan.supply, plan.left
        if not self._attempt.finishing:
            _keep_reserve(plan)
        self._record_intent(plan.recipe)

    def keep_unfinished(self, recipe: Recipe) -> None:
        """The record has the codes, and the next scan finishes the burn."""

    def _record_intent(self, recipe: Recipe) -> None:
        attempt = self._attempt
        intended = {bank_key(bank): codes for bank, codes in recipe.banks.items()}
        with attempt.records.transaction():
            admit(attempt)  # another fixture may have taken it meanwhile
            attempt.records.save(replace(attempt.record, codes_intended=intended))
        attempt.record.codes_intended = intended


def _keep_reserve(plan: Plan) -> None:
    reserve = plan.recipe.line.reserve
    for each in plan.banks:
        left = each.check.left
        if each.check.write and left is not None and left <= reserve:
            raise StopError(
                "fail",
                "reserve",
                f"The chip has {left} writes left, and the recipe keeps {reserve} in reserve. "
                "Nothing was written.",
            )
