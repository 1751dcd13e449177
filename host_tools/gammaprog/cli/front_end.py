"""How the terminal takes part in the procedure: it shows the plan, asks, and tells the result."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from ..procedure.job import Found, FrontEnd, Goal, Job, Stage
from ..procedure.plan import BankCheck, Plan
from ..procedure.steps import run
from ..recipes.on_panel import shown_bank
from ..recipes.recipe import Recipe
from .app import App
from .options import reading_facts, show_reading
from .terminal import ending_as_ctrl_c


class TerminalFrontEnd(FrontEnd):
    """With `yes` it does not ask. `show_findings` is called after a trim or a calibration."""

    def __init__(
        self, app: App, *, yes: bool, show_findings: Callable[[Found], None] = lambda found: None
    ) -> None:
        self._app, self._yes, self._show_findings = app, yes, show_findings

    def begins(self, stage: Stage, found: Found) -> None:
        if stage in ("trimming", "measuring"):  # which take a while
            self._app.caution(found.warnings)

    def measured(self, found: Found) -> None:
        self._show_findings(found)

    def approve(self, plan: Plan) -> None:
        asking = plan.stores_anything and not self._yes
        if asking or not self._app.json:
            self.show(plan)
        if asking:
            self._app.ask(self.question(plan))

    def show(self, plan: Plan) -> None:
        show_plan(self._app, plan)

    def question(self, plan: Plan) -> str:
        also = " and lock the chip" if plan.lock else ""
        words = "1 word" if plan.write == 1 else f"{plan.write} words"
        return f"Burn {words}{also}? This cannot be undone."


def run_in_terminal(app: App, job: Job) -> Found:
    """A terminal that is closed gets the same clearing up as Ctrl-C."""
    with ending_as_ctrl_c():
        found = run(job)
    if job.goal is Goal.MEASURE:
        found.held.remove_mark()
    if job.goal is not Goal.DRY_RUN:  # whose warnings come with its plan
        app.caution(found.warnings)
    return found


def show_plan(app: App, plan: Plan) -> None:
    """With --json it goes to stderr, where the question is asked."""
    recipe, tell = plan.recipe, app.note if app.json else app.say
    for each in plan.banks:
        tell(_place(app, each))
        _show_codes(app, recipe, each)
        check = each.check
        left = "" if check.left is None else f", {check.left} writes left"
        tell(f"{check.write} to write, {check.keep} to keep{left}; supply {check.supply}.")
    if recipe.trim:
        tell(f"{recipe.trim.channel} will be trimmed from {recipe.trim.low} to {recipe.trim.high}.")
    if recipe.gamma:
        tell(f"The taps will be calibrated, within {recipe.gamma.reach} codes of these.")
    if plan.lock:
        tell("The chip will then be locked.")
    show_reading(recipe, tell)
    for warning in plan.warnings:  # even if shown before, since the question comes next
        app.note(f"Warning: {warning}", fg="yellow")
    app.already_shown(plan.warnings)


def report_dry_run(app: App, plan: Plan) -> None:
    if not app.json:
        show_plan(app, plan)
    app.say("Nothing was stored.")
    checks = [
        {"bank": _bank(app, each), "codes": each.codes, "stored": each.stored, **asdict(each.check)}
        for each in plan.banks
    ]
    app.result(
        write=plan.write,
        keep=plan.keep,
        supply=plan.supply if plan.banks else None,
        left=plan.left,
        lock=plan.lock,
        checks=checks,
        **_facts(app, plan),
    )


def report_burn(app: App, found: Found, **findings: Any) -> None:
    plan, burned = found.planned, found.burned()
    parts = [f"{burned.written} written", f"{burned.kept} already right"]
    if burned.left is not None:
        parts.append(f"{burned.left} writes left")
    if plan.recipe.lock:
        parts.append("locked")
    done = "Burned and verified" if plan.stores_anything else "Verified"
    app.say(f"{done}: {', '.join(parts)}.", fg="green")
    app.result(**asdict(burned) | _facts(app, plan), locked=plan.recipe.lock or None, **findings)


def _facts(app: App, plan: Plan) -> dict[str, Any]:
    return {
        "reading": reading_facts(plan.recipe),
        "chip": plan.recipe.chip,
        "banks": [_bank(app, each) for each in plan.banks],
        "warnings": plan.warnings,
    }


def _bank(app: App, checked: BankCheck) -> int | None:
    return shown_bank(app.dongle) if checked.bank is None else checked.bank


def _place(app: App, checked: BankCheck) -> str:
    chip, bank = app.dongle.selected(), _bank(app, checked)
    parts = [f"{chip.name} at {chip.addr:#x}"]
    parts += [f"{key} {value}" for key, value in chip.options.items()]
    if bank is not None:
        parts.append(f"bank {bank}")
    elif chip.banks > 1:
        parts.append("the strapped bank")
    return ", ".join(parts)


def _show_codes(app: App, recipe: Recipe, checked: BankCheck) -> None:
    codes, stored = checked.codes, checked.stored
    columns: dict[str, list[Any]] = {
        "channel": list(codes),
        "stored": [stored[channel] for channel in codes],
        "new": list(codes.values()),
    }
    if scale := recipe.scale:
        columns["volts"] = [f"{scale.volts(code):.3f}" for code in codes.values()]
    columns["action"] = ["keep" if stored[name] == codes[name] else "write" for name in codes]
    if origins := recipe.origins(checked.bank):
        columns["from"] = [origins.get(channel) for channel in codes]
    app.table(list(columns), zip(*columns.values(), strict=True), err=app.json)
