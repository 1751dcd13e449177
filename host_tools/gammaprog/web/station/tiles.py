"""A shift as the station's page draws it. It names the words, which the page has by language."""

from datetime import datetime
from typing import Any

from ...line import Fixture, Station
from ...line.fixture import FixtureStatus, Remedy
from ...line.shift import Shift
from ...records.causes import in_words
from ...records.record import Record, Subcause
from ...records.trend import BASELINE
from .operator_input import EyeTrim, PageInput

# What an operator is told to do, and the causes that call for it.
_ADVICE = {
    "label": "serial",
    "duplicate": "duplicate",
    "gate": "gate",
    "swap": "same_panel",
    "twin": "other_panel",
    "recipe": "other_recipe",
    "rework": "rework",
    "reseat": "nochip bus changed",
    "power": "supply",
    "model": "wrongchip",
    "trim": "trim",
    "probe": "dark backlight stuck taps sensor stray",
    "warm": "drift",
    "dongle": "link",
    "instrument": "meter patterns limited saturated dimming black "
    "noise resolution settle frame_rate",
    "reject": "verify conflict locked worn protected reserve flicker reach tolerance light order "
    "luminance contrast between",
}
_BY_CAUSE = {cause: advice for advice, causes in _ADVICE.items() for cause in causes.split()}
_BY_REMEDY: dict[Remedy, str] = {
    "rescan": "rescan",
    "wait": "busy",
    "name the fixture": "waiting several",
}
_BY_SUBCAUSE: dict[Subcause, str] = {"caps_lock": "caps lock", "gate_down": "gate down"}
_LATEST = 10  # panels
_VERDICTS = {"PASS": "pass", "FAIL": "fail", "SCAN AGAIN": "again"}


def station_view(station: Station, shift: Shift, operator_input: PageInput) -> dict[str, Any]:
    trims, recipe, trouble = operator_input.trims, station.recipe, shift.trouble()
    charted = {"vcom": recipe.trim, "gamma_error": recipe.gamma}
    return {
        "station": station.name,
        "recipe": recipe.name,
        "recipe_hash": recipe.digest[:12],
        "takes_any_label": recipe.takes_any_label,
        "operator": station.operator,
        "rework": station.rework,
        "stopped": trouble and str(trouble),
        "unfinished": shift.unfinished(),
        "not_for_this_run": list(shift.not_for_this_run),
        "latest": [
            {"serial": each.serial, "fixture": each.fixture, "state": _VERDICTS[each.verdict]}
            for each in shift.latest(_LATEST)
        ],
        "tiles": [
            _tile(fixture, trims.get(fixture.name), shift)
            | {"chosen": fixture is shift.awaiting, "keyboard": [fixture.name] == [*trims][:1]}
            for fixture in shift.fixtures.values()
        ],
        "notices": [
            {"number": n, "serial": serial[:80], "why": why, "advice": _BY_REMEDY[why.remedy]}
            for n, serial, why in shift.notices
        ],
        "in_doubt": shift.has_fresh_notice,
        "figures": shift.figures(),
        "charts": {
            name: {"count": len(each.points), "drift": each.is_drifting, "baseline": BASELINE}
            for name, each in shift.trends().items()
            if charted[name]
        },
    }


def _tile(fixture: Fixture, trim: EyeTrim | None, shift: Shift) -> dict[str, Any]:
    status = fixture.status
    result = status.record and status.record.uid
    if status.record and shift.is_between_panels(fixture) and not fixture.halted:
        status = FixtureStatus()  # the next panel is on its way in
    elif status.record and fixture.is_in_doubt:
        status = FixtureStatus("checking", status.serial)
    tile: dict[str, Any] = {
        "name": fixture.name,
        "simulated": fixture.simulated,
        "state": status.stage,
        "serial": status.serial,
        "part": status.part,
        "result": result,
        "advice": status.stage,
        "detail": {"reason": status.problem} if status.problem else None,
        "in_words": {"What happened": status.problem} if status.problem else {},
    }
    if status.stage == "seat" and fixture is not shift.chosen:
        tile["advice"] = "seat other"
    if record := status.record:
        tile |= {
            "state": _VERDICTS[record.verdict],
            "advice": _advice(record),
            "in_words": detail_in_words(record),
            "simulated": record.simulated,
            "detail": _detail(record),
        }
    if trim:
        limits = {"low": trim.limits.low, "high": trim.limits.high}
        tile |= {
            "state": "eye",
            "advice": "eye",
            "trim": {"number": trim.number, "code": trim.code, **limits},
        }
    if fixture.halted and not fixture.busy:
        tile["advice"] = "halted"
        tile["detail"] = {"halted": fixture.halted, **(_detail(record) if record else {})}
        tile["in_words"] = {"Halted because": fixture.halted, **tile["in_words"]}
        tile["state"] = tile["state"] if record else "halted"
    return tile


def _advice(record: Record) -> str:
    if record.outcome == "pass":
        return "pass"
    if record.outcome == "interrupted":
        return "resume"
    if record.subcause:
        return _BY_SUBCAUSE[record.subcause]
    return _BY_CAUSE.get(record.cause, "call")


def _detail(record: Record) -> dict[str, Any]:
    keys = "outcome cause reason vcom flicker gamma_error written writes_left vs dongle finished"
    return {key: value for key in keys.split() if (value := getattr(record, key)) not in (None, "")}


# A record's field, its name in words, and how its value is written.
_ROWS = (
    ("reason", "What happened", "{}"),
    ("vcom", "VCOM", "code {}"),
    ("flicker", "Flicker", "{:.2f}%"),
    ("gamma_error", "Gamma error at the worst tap", "{:.1f}%"),
    ("written", "Words written", "{}"),
    ("writes_left", "Burns left, at least", "{}"),
    ("vs", "Panel supply", "{:.2f} V"),
    ("dongle", "Dongle", "{}"),
)


def detail_in_words(record: Record) -> dict[str, str]:
    rows: dict[str, str] = {"Result": record.verdict}
    if record.cause:
        rows["Cause"] = in_words(record.cause)
    for field, name, form in _ROWS:
        if (value := getattr(record, field)) not in (None, ""):
            rows[name] = form.format(value)
    if record.finished:
        rows["Finished"] = f"{datetime.fromisoformat(record.finished).astimezone():%H:%M:%S}"
    return rows
