"""What a record keeps of a panel's light. `Record.light` is the same as a dict, for JSON."""

from dataclasses import dataclass, field
from typing import Any

from ..optics.instruments.fitness import Gauge
from ..optics.instruments.optics import MeterNotes, Sample
from ..optics.ramp import Grey, Ramp
from ..settings import Gamma
from .record import Record


@dataclass(frozen=True, kw_only=True)
class RecordedLight:
    """`after` is from memory if the record has a `gamma_error`, and else from before the burn."""

    before: Ramp | None = None
    after: Ramp | None = None
    # These are for people, and are not read back.
    notes: MeterNotes = field(default_factory=MeterNotes)
    gauge: Gauge | None = None
    readings: list[Sample] = field(default_factory=list)

    @classmethod
    def of(cls, record: Record) -> "RecordedLight":
        """A ramp that is missing or damaged is None."""
        return cls(before=_ramp(record.light, "before"), after=_ramp(record.light, "after"))

    def as_dict(self) -> dict[str, Any] | None:
        parts = {
            "meter_warnings": self.notes.warnings,
            "meter_settings": self.notes.settings,
            "gauge": self.gauge and self.gauge.facts(),
            "before": self.before and self.before.facts(),
            "after": self.after and self.after.facts(),
            "readings": [list(sample) for sample in self.readings],
        }
        return {key: _rounded(part) for key, part in parts.items() if part} or None


def _ramp(light: Any, key: str) -> Ramp | None:
    try:
        facts = light[key]
        greys = [
            Grey(int(g["grey"]), float(g["luminance"]), float(g["target"]), g["error"], g["tap"])
            for g in facts["greys"]
        ]
        taps = tuple(each.grey for each in greys if each.tap)
        return Ramp(greys, Gamma(facts["target"], taps, greys[-1].grey, (), facts["tolerance"]))
    except (LookupError, TypeError, ValueError):
        return None


def _rounded(value: Any) -> Any:
    """Five digits are more than any meter has."""
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.5g}") if isinstance(value, float) else value
