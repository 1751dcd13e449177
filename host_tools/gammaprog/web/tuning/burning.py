"""The page's burn and lock. Each is first shown, and then confirmed with the ticket for that."""

import secrets
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from gammacore.errors import DongleError

from ...errors import (
    EepromNotNamedError,
    InputError,
    PanelChangedError,
    UncalibratedError,
    with_notes,
)
from ...procedure.failure import may_have_stored
from ...procedure.job import Found, FrontEnd, Goal, Job, OwnCodes
from ...procedure.plan import Plan, check_edit
from ...procedure.steps import run
from ...recipes.recipe import Recipe
from .workbench import PANEL_GONE, Workbench

Action = Literal["burn", "lock"]

_CHANGED = "The curve or the panel has changed since the check. Check again."


class _Offer(NamedTuple):
    """`job` has had its dry run, which gave `plan`. `version` is the workbench's at that time."""

    ticket: str
    action: Action
    job: Job
    plan: Plan
    version: int


class Burner(FrontEnd):
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._offer: _Offer | None = None

    def check(self) -> dict[str, Any]:
        bench, file = self._bench, self._bench.file
        recipe, warnings = bench.as_recipe(bench.codes), []
        try:
            if file:
                warnings = check_edit(file, bench.codes, bench.edited.measured(bench.bank))
                recipe = replace(recipe, reading=file.reading)
            offer = self._make_offer("burn", recipe)
        except EepromNotNamedError:
            raise InputError(
                "Choose the EEPROM's type under Panel first: it is never guessed."
            ) from None
        except UncalibratedError:
            raise InputError(
                "The recipe has [gamma], so its curve is only the start of a calibration. "
                "Press Calibrate first."
            ) from None
        (checked,) = offer.plan.banks
        origins = file.origins(bench.bank or 0) if file else {}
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
        warnings = [*offer.plan.warnings, *warnings]
        if file and file.lock:
            warnings.append("The recipe locks the chip, and this burn does not. Use Lock after it.")
        return {**vars(checked.check), "rows": rows, "warnings": warnings, "ticket": offer.ticket}

    def burn(self, ticket: str, typed: str) -> dict[str, Any]:
        bench, offer = self._bench, self._take_offer("burn", ticket, typed)
        (checked,), failure = offer.plan.banks, ""
        try:
            self._finish(offer)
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
        stored, check = bench.stored[bench.bank], offer.plan.lock_check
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

    def ended(self, found: Found, error: BaseException | None) -> None:
        if may_have_stored(found, error):
            for each in found.planned.banks:
                if each.check.write:
                    self._bench.stamper.burn_was_begun(each.bank, each.stored, each.codes)

    def _make_offer(self, action: Action, recipe: Recipe) -> _Offer:
        bench, self._offer = self._bench, None
        bench.show_edit()
        has_own_codes = action == "burn" and bench.edited.measured(bench.bank)
        job = Job(
            dongle=bench.dongle,
            recipe=recipe,
            front_end=self,
            hold=bench.held(),
            own_codes=OwnCodes() if has_own_codes else None,
        )
        with bench.lending_panel():
            bench.held().show({})  # from here on, until the question is answered
            plan = run(replace(job, goal=Goal.DRY_RUN)).planned
        stored = bench.stored[bench.bank] = bench.held().memory(bench.bank)
        if action == "burn":
            try:
                bench.stamper.refuse_another_panels(bench.bank, bench.edited.stamps, stored)
            except InputError:
                bench.restore()
                raise
        self._offer = _Offer(secrets.token_hex(8), action, job, plan, bench.version)
        return self._offer

    def _take_offer(self, action: Action, ticket: str, typed: str) -> _Offer:
        if typed.strip().lower() != action:
            raise InputError(f"Type {action} to confirm.")
        offer, self._offer = self._offer, None
        if not offer or (offer.ticket, offer.action) != (ticket, action):
            raise InputError(_CHANGED)
        if offer.version != self._bench.version:
            raise InputError(_CHANGED)
        return offer

    def _finish(self, offer: _Offer) -> None:
        try:
            with self._bench.lending_panel():
                run(offer.job)
        except PanelChangedError as error:
            raise InputError(f"{with_notes(error)} Check again.") from error


def _result(wanted: int, before: int, after: int) -> Literal["failed", "kept", "written"]:
    if after != wanted:
        return "failed"
    return "kept" if before == wanted else "written"
