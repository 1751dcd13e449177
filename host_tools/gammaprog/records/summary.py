"""Yield and causes, by day or shift and by recipe, with each fixture and revision apart."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from .record import Cause, Outcome
from .serials import serial_key

COUNTED = ("pass", "fail", "interrupted")  # a refused scan is no panel


class Selection(NamedTuple):
    """Days are UTC's, or this PC's if `local`. With `shifts`, each day begins with the first."""

    recipe: str | None = None
    since: date | None = None
    until: date | None = None
    local: bool = False
    shifts: tuple[time, ...] = ()

    def parameters(self) -> dict[str, str | None]:
        end = "9999"
        if self.until and self.until < date.max:
            end = self._start(self.until + timedelta(days=1))
        return {
            "recipe": self.recipe,
            "since": self._start(self.since) if self.since else "",
            "until": end,
        }

    def period(self, started: str) -> tuple[str, str | None]:
        """The day and the shift of a record's time."""
        return _period(started[:16], self.local, self.shifts)

    def _start(self, day: date) -> str:
        start = datetime.combine(max(day, date(1971, 1, 1)), min(self.shifts, default=time()))
        return (start.astimezone(UTC) if self.local or self.shifts else start).isoformat()[:16]


@lru_cache(256)
def _period(minute: str, local: bool, shifts: tuple[time, ...]) -> tuple[str, str | None]:
    if not (local or shifts):
        return minute[:10], None
    moment = datetime.fromisoformat(minute).replace(tzinfo=UTC).astimezone()
    if not shifts:
        return str(moment.date()), None
    if begun := [start for start in shifts if start <= moment.time()]:
        day, shift = moment.date(), max(begun)
    else:  # the night shift, which began the day before
        day, shift = moment.date() - timedelta(days=1), max(shifts)
    return str(day), shift.strftime("%H:%M")


class Row(NamedTuple):
    """What a summary needs of a record. `first`: its serial had no attempt before."""

    started: str
    recipe: str
    recipe_hash: str
    simulated: int
    serial: str
    station: str
    dongle: str
    fixture: str | None
    outcome: Outcome
    cause: Cause
    vcom: int | None
    gamma_error: float | None
    limits: str | None  # as JSON
    first: int


@dataclass
class Tally:
    """A panel is a serial, however often it was tried."""

    passed: dict[str, bool] = field(default_factory=dict)
    firsts: Counter[bool] = field(default_factory=Counter)
    causes: Counter[str] = field(default_factory=Counter)

    def add(self, key: str, outcome: Outcome, cause: Cause, first: bool) -> None:
        good = outcome == "pass"
        self.passed[key] = good  # the last word, since a rework may fail a panel that had passed
        if first:
            self.firsts[good] += 1
        if not good:
            self.causes[cause] += 1

    def figures(self) -> dict[str, Any]:
        panels, passed, new = len(self.passed), sum(self.passed.values()), self.firsts.total()
        return {
            "panels": panels,
            "passed": passed,
            "yield": passed / panels if panels else None,
            "first_pass_yield": self.firsts[True] / new if new else None,
            "failures": dict(self.causes.most_common()),
        }


def summarise(rows: Iterable[Row], chosen: Selection) -> list[dict[str, Any]]:
    groups: dict[tuple[Any, ...], dict[tuple[str, str], Tally]] = {}
    vcoms: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for row in rows:
        key = (*chosen.period(row.started), row.recipe, bool(row.simulated))
        parts, serial = groups.setdefault(key, defaultdict(Tally)), serial_key(row.serial)
        for part in (("", ""), ("fixture", row.fixture or row.dongle), ("hash", row.recipe_hash)):
            parts[part].add(serial, row.outcome, row.cause, first=bool(row.first))
        if row.outcome == "pass" and row.vcom is not None:
            vcoms[key].append(row.vcom)
    return [
        {
            **dict(zip(("day", "shift", "recipe", "simulated"), key, strict=True)),
            **parts["", ""].figures(),
            "vcom": _spread(vcoms[key]),
            "fixtures": _apart(parts, "fixture"),
            "revisions": _apart(parts, "hash"),
        }
        for key, parts in sorted(groups.items())
    ]


def _apart(
    parts: dict[tuple[str, str], Tally], kind: Literal["fixture", "hash"]
) -> list[dict[str, Any]]:
    return [{kind: name, **tally.figures()} for (its, name), tally in parts.items() if its == kind]


def _spread(codes: list[int]) -> dict[str, float] | None:
    if not codes:
        return None
    mean = statistics.fmean(codes)
    sd = statistics.fmean((code - mean) ** 2 for code in codes) ** 0.5
    return {"min": min(codes), "mean": mean, "max": max(codes), "sd": sd}
