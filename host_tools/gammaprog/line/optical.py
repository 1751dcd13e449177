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
    if not job.optics:
        return
    light: dict[str, Any] = {}
    if job.tuned:
        light = {"before": job.tuned.before.facts(), "after": job.tuned.after.facts()}
    if job.light:
        light["after"] = job.light.facts()
        record.gamma_error = round(abs(job.light.worst.error), 2)
    if job.optics.samples:
        light["readings"] = [list(sample) for sample in job.optics.samples]
    record.light = _rounded(light) or None
    record.meter = printable(job.optics.meter.name)
    record.meter_serial = printable(job.optics.meter.serial) or None


def _rounded(value: Any) -> Any:
    """Five digits are more than any meter has."""
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.5g}") if isinstance(value, float) else value
