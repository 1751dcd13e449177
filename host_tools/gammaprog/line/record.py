"""One attempt on one panel."""

import uuid
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime

BankCodes = dict[str, dict[str, int]]
"""Codes by bank: "0", "1", or "shown" where the recipe names no bank."""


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
    outcome: str = "open"
    cause: str = ""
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

    @property
    def may_have_written(self) -> bool:
        return self.codes_intended is not None and self.written != 0


COLUMNS = [each.name for each in fields(Record)]
CODE_COLUMNS = ["codes_before", "codes_intended", "codes_after"]
