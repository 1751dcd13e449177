"""A period's records, added up for a report. Each recipe stands apart, and so do simulations."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

from .serials import serial_key
from .store import Records
from .summary import Row, Selection, Tally
from .trend import Bounds, Series


@dataclass
class Product:
    """`series` has each pass's VCOM and gamma error, in order."""

    recipe: str
    simulated: bool
    total: Tally = field(default_factory=Tally)
    days: dict[tuple[str, str | None], Tally] = field(default_factory=lambda: defaultdict(Tally))
    places: dict[tuple[str, str], Tally] = field(default_factory=lambda: defaultdict(Tally))
    series: dict[str, Series] = field(default_factory=lambda: defaultdict(Series))

    def add(self, row: Row, period: tuple[str, str | None]) -> None:
        serial, place = serial_key(row.serial), (row.station, row.fixture or row.dongle)
        for tally in (self.total, self.days[period], self.places[place]):
            tally.add(serial, row.outcome, row.cause, first=bool(row.first))
        if row.outcome == "pass":
            bounds = _bounds_in(row.limits)
            for name, value in (("vcom", row.vcom), ("gamma_error", row.gamma_error)):
                if value is not None:
                    self.series[name].add(value, row.started, bounds.get(name))

    def fixtures(self) -> list[tuple[str, Tally]]:
        """Each under its station's name too, if there are several stations. F2 comes before F10."""
        several = len({station for station, _ in self.places}) > 1
        named = [
            (f"{station} {name}" if several else name, each)
            for (station, name), each in self.places.items()
        ]
        return sorted(named, key=lambda pair: re.sub(r"[0-9]+", lambda n: n[0].zfill(9), pair[0]))


@lru_cache(64)
def _bounds_in(limits: str | None) -> dict[str, Bounds]:
    return {name: (low, high) for name, (low, high) in json.loads(limits or "{}").items()}


def products(records: Records, chosen: Selection) -> list[Product]:
    found: dict[tuple[str, bool], Product] = {}
    for row in records.counted(chosen):
        if (key := (row.recipe, bool(row.simulated))) not in found:
            found[key] = Product(*key)
        found[key].add(row, chosen.period(row.started))
    return [found[key] for key in sorted(found)]
