"""The page's burn and lock. Each is first shown, and then confirmed with the ticket for that."""

import secrets
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from gammacore.errors import DongleError, GammaprogError

from ...errors import EepromNotNamedError, InputError, PanelChangedError, with_notes
from ...procedure import steps
from ...procedure.failure import may_have_stored
from ...procedure.job import Job
from ...recipes.recipe import Recipe
from .workbench import PANEL_GONE, Workbench

Action = Literal["burn", "lock"]

_CHANGED = "The curve or the panel has changed since the check. Check again."


class _Offer(NamedTuple):
    """`job` has been checked, and waits. `version` is the workbench's at that time."""

    ticket: str
    action: Action
    job: Job
    version: int


class Burner:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._offer: _Offer | None = None

    def check(self) -> dict[str, Any]:
        bench = self._bench
        try:
            offer = self._make_offer("burn", self._recipe())
        except EepromNotNamedError:
            raise InputError(
                "Choose the EEPROM's type under Panel first: it is never guessed."
            ) from None
        (checked,) = offer.job.planned.banks
        origins = bench.file.origins(bench.bank or 0) if bench.file else {}
        in_file = bench.file_codes(bench.bank)
        rows = [
            {
                "channel": name,
                "stored": checked.stored[name],
                "code": code,
                "origin": origins.get(name, "") if in_file.get(name) == code else "",
            }
            for name, code in checked.codes.items()
        ]
        warnings = list(offer.job.warnings)
        if bench.file and bench.file.gamma and not self._is_calibrated(bench.file):
            warnings.append("These taps were set by hand. They are not a calibration.")
        if bench.file and bench.file.lock:
            warnings.append("The recipe locks the chip, and this burn does not. Use Lock after it.")
        return {**vars(checked.check), "rows": rows, "warnings": warnings, "ticket": offer.ticket}

    def burn(self, ticket: str, typed: str) -> dict[str, Any]:
        bench, job = self._bench, self._take_offer("burn", ticket, typed)
        (checked,), failure = job.planned.banks, ""
        try:
            self._finish(job)
        except DongleError as error:
            if error.code in PANEL_GONE:
                raise
            failure = with_notes(error)
        bench.read_again()
        after = bench.stored[bench.bank]
        rows = [
            {
                "channel": name,
                "code": code,
                "stored": after[name],
                "result": _result(code, checked.stored[name], after[name]),
            }
            for name, code in checked.codes.items()
        ]
        return {"failure": failure, "rows": rows}

    def check_lock(self) -> dict[str, Any]:
        bench = self._bench
        offer = self._make_offer("lock", replace(bench.as_recipe({}), lock=True))
        stored, check = bench.stored[bench.bank], offer.job.planned.lock_check
        return {
            **vars(check),
            "rows": [{"channel": name, "stored": code} for name, code in stored.items()],
            "unburned": stored != bench.codes,
            "ticket": offer.ticket,
        }

    def lock(self, ticket: str, typed: str) -> None:
        self._finish(self._take_offer("lock", ticket, typed))
        self._bench.read_again()

    def withdraw(self) -> None:
        """The user has closed the question."""
        offer, self._offer = self._offer, None
        if offer and offer.version == self._bench.version:
            self._bench.restore()

    def _recipe(self) -> Recipe:
        """The edited curve, if the recipe that is open allows it on this panel."""
        bench = self._bench
        file, codes = bench.file, bench.codes
        if file and file.trim:
            file.with_vcom(codes[file.trim.channel])  # which refuses one out of limits
        if file and file.gamma and not self._is_calibrated(file):
            start = bench.file_codes(bench.bank)
            if all(codes[tap] == start.get(tap) for tap in file.taps.channels):
                raise InputError(
                    f"{file.name} has [gamma], so its curve is only the start of a calibration. "
                    "Press Calibrate first."
                )
        recipe = bench.as_recipe(codes)
        return replace(recipe, reading=file.reading) if file else recipe

    def _is_calibrated(self, file: Recipe) -> bool:
        return file.taps.channels <= self._bench.edited.measured(self._bench.bank)

    def _make_offer(self, action: Action, recipe: Recipe) -> _Offer:
        bench, self._offer = self._bench, None
        bench.show_edit()
        job = bench.new_job(recipe)
        with bench.lending_panel():
            steps.run(job, pause_before=steps.confirm)
        stored = bench.stored[bench.bank] = job.held.memory(bench.bank)
        if action == "burn":
            job.has_own_codes = bool(bench.edited.measured(bench.bank))
            try:
                bench.findings.refuse_another_panels(bench.bank, bench.edited.stamps, stored)
            except InputError:
                bench.restore()
                raise
        self._offer = _Offer(secrets.token_hex(8), action, job, bench.version)
        return self._offer

    def _take_offer(self, action: Action, ticket: str, typed: str) -> Job:
        if typed.strip().lower() != action:
            raise InputError(f"Type {action} to confirm.")
        offer, self._offer = self._offer, None
        if not offer or (offer.ticket, offer.action) != (ticket, action):
            raise InputError(_CHANGED)
        if offer.version != self._bench.version:
            raise InputError(_CHANGED)
        return offer.job

    def _finish(self, job: Job) -> None:
        try:
            with self._bench.lending_panel():
                self._run(job)
        except PanelChangedError as error:
            raise InputError(f"{with_notes(error)} Check again.") from error

    def _run(self, job: Job) -> None:
        try:
            steps.run(job)
        except GammaprogError as error:
            if may_have_stored(job, error):
                self._note_burn(job)
            raise
        self._note_burn(job)

    def _note_burn(self, job: Job) -> None:
        for each in job.planned.banks:
            if each.check.write:
                self._bench.findings.burn_was_begun(each.bank, each.stored, each.codes)


def _result(wanted: int, before: int, after: int) -> Literal["failed", "kept", "written"]:
    if after != wanted:
        return "failed"
    return "kept" if before == wanted else "written"
