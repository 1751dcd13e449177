"""One panel: take it through the steps, and record the outcome before anyone sees PASS."""

from collections.abc import Callable
from contextlib import suppress

from gammacore.errors import DongleError, GammaprogError

from ..dongle import Dongle
from ..errors import InputError, LinkError, RecordError
from ..files import printable
from ..optics.instruments.optics import Optics
from ..procedure.identity.hold import leave_parting_mark
from ..procedure.job import Trimmer
from ..recipes.recipe import Recipe
from ..records.record import Limits, Record, utc_now
from ..records.store import Records
from .attempt import Attempt, Progress
from .factory import Gate
from .history import History, Rework
from .labels import fits_pattern, read_label
from .learning import Learning
from .rules import Refusal, decide
from .verdicts import StopError, as_problem, judge


class Station:
    """Programs panels from one recipe, and records every attempt. Fixtures may share one.

    - `recipe`: what to burn. It must name its chip.
    - `records`: where the attempts are saved.
    - `station`, `operator`: the names that go in each record.
    - `gate`: a function that is given the `Record` before the panel is touched. It returns None to
      allow the panel, or a sentence that says why not.
    - `rework`: a reason. It lets you burn a panel again after it has passed.
    - `optics`: a function that is given a `Dongle`, and returns the `Optics` for its panel. A
      recipe with `[gamma]` needs it.

    Raises `InputError` if the recipe names no chip, `optics` is missing, or `rework` is blank.
    """

    def __init__(
        self,
        recipe: Recipe,
        records: Records,
        *,
        station: str,
        operator: str,
        gate: Gate | None = None,
        rework: str | None = None,
        optics: Callable[[Dongle], Optics] | None = None,
    ) -> None:
        if recipe.chip is None:
            raise InputError(
                f"A line needs a recipe that names its chip, and {recipe.name} does not. "
                "gammaprog init writes such a recipe."
            )
        if rework is not None and not rework.strip():
            raise InputError(
                "A rework needs a reason for the records. Give it to --rework, or to rework= in "
                "Python."
            )
        if recipe.gamma and not optics:
            raise InputError(
                f"{recipe.name} has [gamma], so its station needs a light meter. Give optics= to "
                "Station."
            )
        self.recipe, self.operator = recipe, operator
        self._optics = Learning(optics, recipe, records) if optics else None
        self._records, self.name, self._gate = records, station, gate
        reworking = Rework(printable(rework), records.last_id()) if rework else None
        self._history = History(records, recipe, reworking)

    @property
    def rework(self) -> str | None:
        """The reason for the rework, or None if this station does no rework."""
        return self._history.rework.reason if self._history.rework else None

    def check_records(self) -> None:
        """Internal: raise `RecordError` if the file of the records is gone."""
        self._records.check_present()

    def fits_pattern(self, text: str) -> bool:
        """Internal: whether the recipe has a pattern for serials or labels that `text` matches."""
        if self.recipe.label_pattern:
            return read_label(text, self.recipe).refusal is None
        return fits_pattern(text, self.recipe)

    def unfinished(self) -> list[tuple[Record, Refusal | None]]:
        """Internal: interrupted burns, each with the reason why it cannot be finished here."""
        found = []
        for record in self._records.unfinished():
            label = read_label(record.serial, self.recipe)
            case = self._history.case(label, simulated=record.simulated)
            decision = decide(case, seen=None)
            if not (case.last_burn and case.last_burn.passed):
                found.append((record, decision if isinstance(decision, Refusal) else None))
        return found

    def screen(self, dongle: Dongle, serial: str, fixture: str = "") -> Record | None:
        """Check whether `serial` may be programmed. It does not touch the panel.

        It returns None if the serial is allowed. If not, it saves and returns the record of the
        refusal. `dongle` and the name `fixture` go in that record.
        """
        attempt = self._attempt(dongle, serial, fixture)
        try:
            attempt.admit()
        except (StopError, RecordError) as error:
            return self.conclude(attempt.record, error)
        return None

    def process(
        self,
        dongle: Dongle,
        serial: str,
        trimmer: Trimmer | None = None,
        fixture: str = "",
        progress: Progress = lambda stage, part: None,
    ) -> Record:
        """Program the panel on `dongle`, and record the result. **A burn cannot be undone.**

        - `serial`: the text that was scanned.
        - `trimmer`: as in `program_panel`. A recipe that trims VCOM needs it.
        - `fixture`: the fixture's name, for the record.
        - `progress`: a function that is given the name of each stage, and the part of it that is
          done: 0 to 1, or None.

        It returns the record. A failure does not raise an error, so read the record's `outcome`.
        Only "pass" means a good panel. It raises `InputError` if `trimmer` is missing.
        """
        if self.recipe.trim and not trimmer:
            raise InputError(
                f"{self.recipe.name} trims VCOM, so it needs a trimmer. Give trimmer=."
            )
        attempt = self._attempt(dongle, serial, fixture)
        record, problem = attempt.record, None
        try:
            attempt.program(self._gate, trimmer, self._optics, progress)
        except Exception as error:  # whatever it is, this attempt gets its one outcome
            problem = as_problem(error)
        self.conclude(record, problem)
        if attempt.needs_a_mark(problem):
            with suppress(DongleError, LinkError):
                leave_parting_mark(dongle)
        return record

    def new_record(self, dongle: Dongle | None, serial: str, fixture: str = "") -> Record:
        """Internal: a `Record` for the scan `serial`, which is not yet saved."""
        recipe = self.recipe
        record = Record(
            serial=read_label(serial, recipe).serial,
            station=printable(self.name),
            operator=printable(self.operator),
            recipe=printable(recipe.name),
            recipe_hash=recipe.digest,
            chip=recipe.chip or "",
            fixture=printable(fixture) or None,
            limits=_limits(recipe) or None,
        )
        if dongle:
            info = dongle.info()
            record.dongle, record.firmware = info.id, info.firmware
            record.simulated = info.simulated
        return record

    def conclude(self, record: Record, problem: GammaprogError | None) -> Record:
        """Internal: give `record` its outcome, and save it. If that fails, it is never a pass."""
        begun = record.codes_intended is not None
        record.outcome, record.cause = judge(problem, begun=begun)
        if isinstance(problem, StopError) and problem.refusal:
            record.subcause = problem.refusal.subcause
        if isinstance(problem, LinkError) and isinstance(problem.__cause__, LinkError):
            problem = problem.__cause__  # without the advice to repeat the burn by hand
        record.reason, record.finished = printable(str(problem or record.reason)), utc_now()
        if record.outcome == "interrupted":
            record.reason += " Leave the panel seated, and scan it again."
        try:
            self._records.save(record)
        except RecordError as error:
            record.outcome, record.cause = "interrupted" if begun else "refused", "record"
            then = "Correct that, and scan this panel again." if begun else "Nothing was burned."
            record.reason = f"{error} {then}"
        return record

    def _attempt(self, dongle: Dongle, scan: str, fixture: str) -> Attempt:
        record = self.new_record(dongle, scan, fixture)
        return Attempt(dongle, self._history, read_label(scan, self.recipe), record)


def _limits(recipe: Recipe) -> Limits:
    limits: Limits = {}
    if recipe.trim:
        limits["vcom"] = [recipe.trim.low, recipe.trim.high]
    if recipe.gamma:
        limits["gamma_error"] = [None, recipe.gamma.tolerance]
    return limits
