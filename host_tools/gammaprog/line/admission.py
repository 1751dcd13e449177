"""Whether a serial may be started, before its panel is touched."""

import re

from ..records.serials import as_printed
from .attempt import Attempt, StopError


def admit_serial(attempt: Attempt) -> None:
    scanned, record, pattern = attempt.scanned, attempt.record, attempt.recipe.line.serial_pattern
    serial = as_printed(scanned)
    if not serial or serial != record.serial or serial != serial.strip() or "\ufffd" in serial:
        raise StopError("refused", "serial", "That is not a serial number. Scan it again.")
    if pattern and not any(re.fullmatch(pattern, each, re.ASCII) for each in (serial, scanned)):
        raise StopError("refused", "serial", f"The serial does not match {pattern}. Scan it again.")
    attempt.records.check_present()
    attempt.records.mark_interrupted()
    attempt.history = [
        each for each in attempt.records.of_serial(serial) if each.simulated == record.simulated
    ]
    for each in attempt.history:
        if each.outcome == "open":
            raise StopError(
                "refused", "duplicate", f"This serial is being burned on {each.dongle}."
            )
        # One that passed since the rework began has been scanned twice.
        if each.outcome == "pass" and not (attempt.rework and each.started < attempt.rework.since):
            raise StopError(
                "refused", "duplicate", f"This serial already passed, at {each.finished}."
            )
    if attempt.rework and any(each.outcome == "pass" for each in attempt.history):
        record.rework = attempt.rework.reason


def ask_gate(attempt: Attempt) -> None:
    if attempt.gate and (refusal := attempt.gate(attempt.record)) is not None:
        raise StopError("refused", "gate", f"The gate refused this panel: {refusal}")
