"""One attempt on one panel."""

import json
import uuid
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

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


class Since(NamedTuple):
    """Marks a field of `Record` with the schema that added its column. Upgrades follow from it."""

    schema: int


@dataclass
class Record:
    """One attempt on one panel. A field is None or empty if its value is not known.

    - `uid`: the unique id of this attempt.
    - `serial`: the panel's serial number.
    - `station`, `operator`, `fixture`: their names.
    - `recipe`, `recipe_hash`, `chip`: the recipe's name, its `digest`, and its chip.
    - `dongle`, `firmware`, `simulated`: the dongle's id and version, and whether it is simulated.
    - `started`, `finished`: times in UTC, as ISO 8601 text.
    - `outcome`: "open" until there is a result, and then "pass", "fail" or "interrupted". It is
      "refused" if the scan was turned away, and the panel is not at fault.
    - `cause`: one word for why it did not pass. `subcause` is "caps_lock" or "gate_down", where
      that cause needs a different remedy.
    - `reason`: the sentence that the operator saw.
    - `codes_before`, `codes_intended`, `codes_after`: the codes by bank, then by channel. A bank is
      "0", "1", or "shown" if the recipe names none.
    - `written`: how many words were written, or may have changed.
    - `writes_left`: how many more times the panel can be burned, at least.
    - `locked`: True if the chip is locked.
    - `vs`, `vsd`, `supply`: the rails in volts, and the result of their check, as in `Check`.
    - `vcom`, `vcom_method`, `flicker`: the VCOM code, how it was found, and its flicker in percent.
    - `gamma_error`: the error of the worst tap when it was last measured, in percent.
    - `meter`, `meter_serial`: the meter's name and serial number.
    - `light`: a calibration's "gauge", "readings", "before" and "after", and the meter's
      "meter_warnings" and "meter_settings". Any of these may be missing.
    - `limits`: the lowest and highest values that the recipe allows, by field name.
    - `rework`: the reason why a panel that had passed was burned again.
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
    fixture: Annotated[str | None, Since(2)] = None
    rework: Annotated[str | None, Since(2)] = None
    vcom_method: Annotated[VcomMethod | None, Since(2)] = None
    supply: Annotated[str | None, Since(2)] = None
    flicker: Annotated[float | None, Since(2)] = None
    gamma_error: Annotated[float | None, Since(2)] = None
    meter: Annotated[str | None, Since(2)] = None
    meter_serial: Annotated[str | None, Since(2)] = None
    light: Annotated[dict[str, Any] | None, Since(2)] = None
    subcause: Annotated[Subcause | None, Since(3)] = None
    limits: Annotated[Limits | None, Since(3)] = None

    @property
    def verdict(self) -> Verdict:
        """What the operator sees: "PASS", "FAIL" or "SCAN AGAIN". Only a faulty panel is a FAIL."""
        if self.outcome == "pass":
            return "PASS"
        return "FAIL" if self.outcome == "fail" else "SCAN AGAIN"

    @property
    def may_have_written(self) -> bool:
        """True if this attempt may have changed the panel's memory."""
        return self.codes_intended is not None and self.written != 0


class Column(NamedTuple):
    """`kind` is the type of its values: bool, int, float, str, or dict for JSON."""

    kind: type
    since: int


def _column(hint: Any) -> Column:
    since = 1
    if get_origin(hint) is Annotated:
        hint, (since,) = get_args(hint)
    kinds = [get_origin(each) or each for each in (hint, *get_args(hint))]
    return Column(next((each for each in kinds if each in (bool, int, float, dict)), str), since)


DECLARED = {
    name: _column(hint) for name, hint in get_type_hints(Record, include_extras=True).items()
}
COLUMNS = list(DECLARED)
_JSON_COLUMNS = [name for name, column in DECLARED.items() if column.kind is dict]
_FLAG_COLUMNS = [name for name, column in DECLARED.items() if column.kind is bool]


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
    for name in _FLAG_COLUMNS:
        if (flag := getattr(record, name)) is not None:
            setattr(record, name, bool(flag))
    return record
