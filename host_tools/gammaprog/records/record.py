"""One attempt on one panel."""

import json
import uuid
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import Any, Literal

from ..errors import LightCause

BankCodes = dict[str, dict[str, int]]
"""Codes by bank: "0", "1", or "shown" where the recipe names no bank."""


Outcome = Literal["open", "pass", "fail", "interrupted", "refused"]
Verdict = Literal["PASS", "FAIL", "SCAN AGAIN"]
VcomMethod = Literal["eye", "meter", "sensor", "simulator", "trimmer", "recipe", "untouched"]
LineCause = Literal[
    "serial", "duplicate", "gate", "same_panel", "other_panel", "other_recipe", "rework",
    "reserve", "trim", "flicker", "interrupted", "link", "record", "input",
]  # fmt: skip
DongleCause = Literal[
    "syntax", "range", "checksum", "unsupported", "nochip", "wrongchip", "bus", "supply", "confirm",
    "locked", "conflict", "worn", "protected", "verify", "sensor", "internal",
]  # fmt: skip
Cause = Literal[""] | LineCause | DongleCause | LightCause
Subcause = Literal["caps_lock", "gate_down"]

Limits = dict[str, list[float | None]]
"""By a record's field: the lowest and the highest that its recipe allows. None is no limit."""


def bank_key(bank: int | None) -> str:
    """A bank's name in `BankCodes`."""
    return "shown" if bank is None else str(bank)


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


@dataclass
class Record:
    """`outcome` is "open" from the intent to the result, then "pass", "fail" or "interrupted".

    "refused" is a scan that was turned away through no fault of the panel. `cause` is one word
    for counting, and `reason` the sentence that the operator saw.
    """

    serial: str
    station: str
    operator: str
    recipe: str
    recipe_hash: str
    chip: str
    dongle: str = ""
    firmware: str = ""
    simulated: bool = False
    started: str = field(default_factory=utc_now)
    finished: str | None = None
    outcome: Outcome = "open"
    cause: Cause = ""
    reason: str = ""
    codes_before: BankCodes | None = None
    codes_intended: BankCodes | None = None
    codes_after: BankCodes | None = None
    vcom: int | None = None
    written: int | None = None
    writes_left: int | None = None
    locked: bool | None = None
    vs: float | None = None
    vsd: float | None = None
    uid: str = field(default_factory=lambda: uuid.uuid4().hex)
    fixture: str | None = None
    rework: str | None = None  # why a serial that had passed was let through again
    vcom_method: VcomMethod | None = None
    supply: str | None = None
    flicker: float | None = None  # percent, at `vcom`
    gamma_error: float | None = None  # percent, of the worst tap as it was last read
    meter: str | None = None
    meter_serial: str | None = None
    light: dict[str, Any] | None = None  # a calibration's `readings`, `before` and `after`
    subcause: Subcause | None = None  # where one cause can call for two different remedies
    limits: Limits | None = None

    @property
    def verdict(self) -> Verdict:
        """For the operator, to whom only a fault of the panel is a FAIL."""
        if self.outcome == "pass":
            return "PASS"
        return "FAIL" if self.outcome == "fail" else "SCAN AGAIN"

    @property
    def may_have_written(self) -> bool:
        return self.codes_intended is not None and self.written != 0


COLUMNS = [each.name for each in fields(Record)]
_JSON_COLUMNS = ["codes_before", "codes_intended", "codes_after", "light", "limits"]


def to_row(record: Record) -> list[Any]:
    values = vars(record)
    return [
        json.dumps(values[name])
        if name in _JSON_COLUMNS and values[name] is not None
        else values[name]
        for name in COLUMNS
    ]


def from_row(row: Any) -> Record:
    record = Record(*row)
    for name in _JSON_COLUMNS:
        if text := getattr(record, name):
            setattr(record, name, json.loads(text))
    record.simulated = bool(record.simulated)
    record.locked = None if record.locked is None else bool(record.locked)
    return record
