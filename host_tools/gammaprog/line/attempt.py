"""One scan of one serial: the line as a front end of the procedure. It ends by raising, or passes.

It asks nobody. It lets the rules judge the serial and the panel, and keeps the record up to date.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from gammacore.errors import BusError, DongleError, GammaprogError, NoChipError

from ..channels import chip_named
from ..dongle import Dongle
from ..dongle.notices import supply_warnings
from ..errors import LinkError, PanelChangedError
from ..files import printable
from ..optics.instruments.optics import MeterNotes, Optics, Sample
from ..optics.vcom.trim import FlickerError
from ..procedure.identity.hold import Hold
from ..procedure.job import Found, FrontEnd, Job, OwnCodes, Stage, Trimmer
from ..procedure.plan import Plan
from ..procedure.steps import run
from ..recipes.on_panel import finishing_recipe, reachable_banks, select_afresh
from ..recipes.recipe import Recipe
from ..records.light import RecordedLight
from ..records.record import BankCodes, Record, bank_key
from .burns import Burn, by_number
from .factory import Gate, GateDownError
from .history import History
from .labels import Label
from .rules import Case, Refusal, Seen, decide
from .verdicts import StopError

Progress = Callable[[Stage, float | None], None]
"""Told each stage, and what part of it is done, if that is known."""

_READINGS_PER_GREY = 3  # as a rule; for the progress bar


class Attempt(FrontEnd):
    stops_on_wrong_supply = True

    def __init__(self, dongle: Dongle, history: History, label: Label, record: Record) -> None:
        self._dongle, self._history, self._label, self.record = dongle, history, label, record
        self._recipe = history.recipe
        self._seen: Seen | None = None  # once the panel has been read
        self._finishing: Burn | None = None

    def admit(self) -> Case:
        """By the records as they are now, and by the panel too once it has been seen."""
        if self._label.refusal:
            raise StopError.refusing(self._label.refusal)
        self._history.records.check_present()
        self._history.records.mark_interrupted()
        case = self._history.case(self._label, simulated=self.record.simulated)
        decision = decide(case, self._seen)
        if isinstance(decision, Refusal):
            raise StopError.refusing(decision)
        self._finishing = decision.finishing
        if self._history.rework and case.is_rework and case.burns:
            self.record.rework = self._history.rework.reason
        return case

    def program(
        self,
        gate: Gate | None,
        trimmer: Trimmer | None,
        optics_on: Callable[[Dongle], Optics] | None,
        progress: Progress,
    ) -> None:
        case = self.admit()  # the serial
        if gate:
            self._ask(gate)
        self._select_chip()
        hold = self._read_panel(case)
        self.admit()  # and now the panel
        self._optics = optics_on(self._dongle) if self._recipe.gamma and optics_on else None
        self._progress, burn = progress, self._finishing
        job = Job(
            dongle=self._dongle,
            recipe=self._with_codes_of(burn) if burn else self._recipe,
            front_end=self,
            trimmer=trimmer,
            optics=self._optics,
            hold=hold,
            own_codes=OwnCodes(self._recipe.gamma) if burn else None,
        )
        run(job)

    def needs_a_mark(self, problem: GammaprogError | None) -> bool:
        """Whether the next scan could not tell this panel by its memory.

        The next scan takes a marked panel for this attempt's. So none is marked if the attempt was
        not recorded, or if the panel is not known to be its serial's.
        """
        if not self._seen or self.record.cause in ("record", "changed"):
            return False
        if isinstance(problem, StopError) and problem.refusal:
            return problem.refusal.needs_reseating
        before = self._seen.memory[0]
        is_unchanged = by_number(self.record.codes_after).get(0, before) == before
        return problem is not None or self._recipe.preprogrammed or is_unchanged

    # Before the procedure

    def _ask(self, gate: Gate) -> None:
        try:
            why_not = gate(self.record)
        except GateDownError as error:
            reason = f"The gate is down, so this panel was not checked: {error}."
            refusal = Refusal("gate", f"{reason} Scan it again later.", "gate_down")
            raise StopError.refusing(refusal) from error
        if why_not is not None:
            raise StopError.refusing(Refusal("gate", f"The gate refused this panel: {why_not}"))

    def _select_chip(self) -> None:
        """By name and afresh, so that no option or staged code is left from before."""
        dongle = self._dongle
        sense = dongle.sense()
        self.record.vs, self.record.vsd = sense.vs, sense.vsd
        try:
            select_afresh(dongle, self._recipe.chip, self._recipe.chip_options)
        except BusError as error:
            lines = dongle.sense()
            if lines.scl or lines.sda:
                raise
            raise NoChipError("No panel: it may be unpowered, or not seated.") from error
        if dongle.present_bank() != 0:
            dongle.bank(0)

    def _read_panel(self, case: Case) -> Hold:
        """The recipe's banks; and those of the serial's earlier burns that the fixture reaches."""
        earlier = {bank for burn in case.burns for bank in burn.codes}
        reached = [bank for bank in reachable_banks(self._dongle) if bank in earlier]
        hold = Hold(self._dongle, [*self._recipe.banks, *reached], working=None)
        self.record.codes_before = {bank_key(n): hold.memory(n) for n in self._recipe.banks}
        self._seen = self._history.seen(self._label, self.record, hold)
        return hold

    def _with_codes_of(self, burn: Burn) -> Recipe:
        record, recipe = self.record, finishing_recipe(self._recipe, burn.before.values())
        if recipe.trim and (trim := burn.trim) and trim.vcom is not None:
            record.vcom, record.flicker = trim.vcom, trim.flicker
            record.vcom_method = trim.vcom_method or "trimmer"
            recipe = recipe.with_vcom(trim.vcom)
        if recipe.gamma:
            (codes,) = burn.codes.values()
            recipe = recipe.with_taps(codes)
        return recipe

    # As its front end

    def begins(self, stage: Stage, found: Found) -> None:
        gamma, optics = self._recipe.gamma, self._optics
        if not (stage == "measuring" and gamma and optics):
            self._progress(stage, None)
            return

        def tell(sample: Sample | None) -> None:
            part = len(optics.samples) / (_READINGS_PER_GREY * len(gamma.greys))
            self._progress(stage, min(0.97, part))

        optics.progress = tell
        tell(None)

    def measured(self, found: Found) -> None:
        _note_light(self.record, found, self._optics)

    def approve(self, plan: Plan) -> None:
        """The codes are on disk before any is stored."""
        record, records = self.record, self._history.records
        record.supply, record.writes_left = plan.supply, plan.left
        if not self._finishing:
            _keep_reserve(plan)
        intended = {bank_key(bank): codes for bank, codes in plan.recipe.banks.items()}
        with records.transaction():
            self.admit()  # another fixture may have taken the serial meanwhile
            records.save(replace(record, codes_intended=intended))
        record.codes_intended = intended

    def verified(self, found: Found) -> None:
        record, recipe, burned = self.record, found.recipe, found.burned()
        record.written, record.writes_left = burned.written, burned.left
        record.supply, record.reason = burned.supply, " ".join(supply_warnings(burned.supply))
        if chip_named(recipe.chip).LOCKABLE:  # the procedure has read a lock that was asked for
            record.locked = recipe.lock or self._dongle.status().locked
        after = self._stored()
        if not all(each.items() <= after[bank_key(n)].items() for n, each in recipe.banks.items()):
            raise PanelChangedError.during_burn()
        record.codes_after = after
        vcoms = [code for codes in after.values() for name, code in codes.items() if "vcom" in name]
        if record.vcom is None and vcoms:
            given = any("vcom" in name for codes in recipe.banks.values() for name in codes)
            record.vcom, record.vcom_method = vcoms[0], "recipe" if given else "untouched"

    def ended(self, found: Found, error: BaseException | None) -> None:
        record = self.record
        if isinstance(error, FlickerError):
            record.vcom, record.flicker = error.found.code, error.found.flicker
        if isinstance(error, DongleError) and found.store_sent and not found.verified:
            record.written = error.written
            with suppress(DongleError, LinkError):
                record.codes_after = self._stored()
        _note_light(record, found, self._optics)
        if not (found.store_sent or found.verified):  # so the intent came to nothing
            record.codes_intended = None

    def keep_unfinished(self, recipe: Recipe) -> None:
        """The record has the codes, and the next scan finishes the burn."""

    def _stored(self) -> BankCodes:
        return {bank_key(bank): self._dongle.stored(bank=bank) for bank in self._recipe.banks}


def _keep_reserve(plan: Plan) -> None:
    reserve = plan.recipe.reserve
    for each in plan.banks:
        left = each.check.left
        if each.check.write and left is not None and left <= reserve:
            raise StopError(
                "fail",
                "reserve",
                f"The chip has {left} writes left, and the recipe keeps {reserve} in reserve. "
                "Nothing was written.",
            )


def _note_light(record: Record, found: Found, optics: Optics | None) -> None:
    if found.vcom:
        record.vcom, record.vcom_method = found.vcom.code, found.vcom.method
        record.flicker = found.vcom.flicker
    if found.light:
        record.gamma_error = round(abs(found.light.worst.error), 2)
    if optics:
        record.meter = printable(optics.meter.name)
        record.meter_serial = printable(optics.meter.serial) or None
    notes = MeterNotes()
    of_trim = found.vcom.notes if found.vcom else None
    for each in filter(None, [of_trim, optics.notes if optics else None]):
        notes.settings |= each.settings
        for warning in each.warnings:
            notes.warn(printable(warning))
    record.light = RecordedLight(
        before=found.taps.before if found.taps else None,
        after=found.light or (found.taps.after if found.taps else None),
        notes=notes,
        gauge=optics.gauge if optics else None,
        readings=optics.samples if optics else [],
    ).as_dict()
