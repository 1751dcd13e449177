"""One panel: take it through the steps, and record the outcome before anyone sees PASS."""

from collections.abc import Callable
from contextlib import suppress

from gammacore.errors import DongleError, GammaprogError

from ..dongle import Dongle
from ..errors import (
    InputError,
    LinkError,
    PanelChangedError,
    RecordError,
)
from ..files import printable
from ..optics.instruments import Optics
from ..procedure.job import Trimmer
from ..recipes.recipe import Recipe
from ..records.record import Record, utc_now
from ..records.serials import as_printed
from ..records.store import Records
from .admission import admit_serial
from .attempt import Attempt, Gate, Progress, Rework, StopError
from .learning import Learning
from .seating import leave_mark
from .steps import STEPS
from .verdicts import as_problem, judge

_LONGEST_SERIAL = 128


class Station:
    """Keeps nothing of one panel for the next, so fixtures may share it.

    `optics` gives the instruments on a dongle's panel, for a recipe that has [gamma].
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
                f"A line needs a recipe that names its chip, and {recipe.name} does not."
            )
        if rework is not None and not rework.strip():
            raise InputError("A rework needs its reason, for the records.")
        if recipe.gamma and not optics:
            raise InputError(f"{recipe.name} has [gamma], so its station needs optics.")
        self.recipe, self.operator = recipe, operator
        self._optics = Learning(optics, recipe, records) if optics else None
        self._records, self.name, self._gate = records, station, gate
        self._rework = Rework(printable(rework), utc_now()) if rework else None

    @property
    def rework(self) -> str | None:
        return self._rework.reason if self._rework else None

    def check_records(self) -> None:
        """Raise `RecordError` if their file is gone."""
        self._records.check_present()

    def fits_pattern(self, text: str) -> bool:
        """Whether the recipe has a serial pattern, and `text` matches it."""
        return self.recipe.line.fits_pattern(text)

    def screen(self, dongle: Dongle, serial: str, fixture: str = "") -> Record | None:
        """The refusal that `process` would end in for the serial alone, or None."""
        attempt = self._attempt(dongle, serial, fixture, None)
        try:
            admit_serial(attempt)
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
        """Take the seated panel from its serial to a result. Only "pass" is ever good."""
        if self.recipe.trim and not trimmer:
            raise InputError(f"{self.recipe.name} trims VCOM, so it needs a trimmer.")
        attempt = self._attempt(dongle, serial, fixture, trimmer)
        attempt.optics_on, attempt.progress = self._optics, progress
        record, problem = attempt.record, None
        try:
            for step in STEPS:
                step(attempt)
        except Exception as error:  # whatever it is, this attempt gets its one outcome
            problem = as_problem(error)
        # Neither an unrecorded attempt nor a stranger may leave a mark for the last serial.
        is_known = record.codes_before and not isinstance(problem, RecordError | PanelChangedError)
        if is_known and (problem or self.recipe.line.preprogrammed):
            with suppress(DongleError, LinkError):
                leave_mark(dongle, self.recipe)
        return self.conclude(record, problem)

    def new_record(self, dongle: Dongle | None, serial: str, fixture: str = "") -> Record:
        recipe = self.recipe
        text = printable(as_printed(serial))[:_LONGEST_SERIAL]
        station, operator, name = map(printable, (self.name, self.operator, recipe.name))
        record = Record(text, station, operator, name, recipe.digest, recipe.chip or "")
        record.fixture = printable(fixture) or None
        if dongle:
            info = dongle.info()
            record.dongle, record.firmware, record.simulated = (
                info.id,
                info.firmware,
                info.simulated,
            )
        return record

    def conclude(self, record: Record, problem: GammaprogError | None) -> Record:
        """Write the outcome. What could not be written is never a pass."""
        begun = record.codes_intended is not None
        record.outcome, record.cause = judge(problem, begun=begun)
        record.reason, record.finished = printable(str(problem or record.reason)), utc_now()
        if record.outcome == "interrupted":
            record.reason += " Leave the panel seated, and scan it again."
        try:
            self._records.save(record)
        except RecordError as error:
            record.outcome, record.cause = "interrupted" if begun else "refused", "record"
            then = "Mend that, and scan this panel again." if begun else "Nothing was burned."
            record.reason = f"{error} {then}"
        return record

    def _attempt(
        self, dongle: Dongle, serial: str, fixture: str, trimmer: Trimmer | None
    ) -> Attempt:
        record = self.new_record(dongle, serial, fixture)
        return Attempt(
            dongle, self._records, record, serial, self.recipe, trimmer, self._gate, self._rework
        )
