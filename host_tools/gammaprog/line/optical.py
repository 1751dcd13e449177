"""What a record keeps of a panel's light: its trim, its calibration, and the last check."""

from typing import Any

from ..files import printable
from ..procedure.job import Job
from ..records.record import Record


def note_light(record: Record, job: Job) -> None:
    """However the job ended."""
    if job.vcom:
        record.vcom, record.vcom_method = job.vcom.code, job.vcom.method
        record.flicker = job.vcom.flicker
    light = _meter_notes(job)
    if not job.optics:
        record.light = light or None
        return
    if job.optics.gauge:
        light["gauge"] = job.optics.gauge.facts()
    if job.tuned:
        light |= {"before": job.tuned.before.facts(), "after": job.tuned.after.facts()}
    if job.light:
        light["after"] = job.light.facts()
        record.gamma_error = round(abs(job.light.worst.error), 2)
    if job.optics.samples:
        light["readings"] = [list(sample) for sample in job.optics.samples]
    record.light = _rounded(light) or None
    record.meter = printable(job.optics.meter.name)
    record.meter_serial = printable(job.optics.meter.serial) or None


def _meter_notes(job: Job) -> dict[str, Any]:
    """From the trim and from the calibration."""
    warnings: list[str] = []
    settings: dict[str, str] = {}
    for notes in (job.vcom and job.vcom.notes, job.optics and job.optics.notes):
        if notes:
            warnings += [printable(each) for each in notes.warnings if each not in warnings]
            settings |= notes.settings
    found = {"meter_warnings": warnings, "meter_settings": settings}
    return {key: value for key, value in found.items() if value}


def _rounded(value: Any) -> Any:
    """Five digits are more than any meter has."""
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.5g}") if isinstance(value, float) else value
