"""A period's records, added up for a report. Each recipe stands apart, and so do simulations."""

import math
import re
import statistics
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from .serials import serial_key
from .store import Records
from .summary import Row, Selection, Tally
from .trend import LEAST_SIGMA, Trend, trend

_MOST_POINTS = 200


@dataclass
class Product:
    """`series` has each pass's VCOM and gamma error, in order."""

    recipe: str
    simulated: bool
    total: Tally = field(default_factory=Tally)
    days: dict[tuple[str, str | None], Tally] = field(default_factory=lambda: defaultdict(Tally))
    places: dict[tuple[str, str], Tally] = field(default_factory=lambda: defaultdict(Tally))
    series: dict[str, "array[float]"] = field(
        default_factory=lambda: defaultdict(lambda: array("f"))
    )

    def add(self, row: Row, period: tuple[str, str | None]) -> None:
        serial, place = serial_key(row.serial), (row.station, row.fixture or row.dongle)
        for tally in (self.total, self.days[period], self.places[place]):
            tally.add(serial, row.outcome, row.cause, first=bool(row.first))
        if row.outcome == "pass" and row.vcom is not None:
            self.series["vcom"].append(row.vcom)
        if row.outcome == "pass" and row.gamma_error is not None:
            self.series["gamma_error"].append(row.gamma_error)

    def fixtures(self) -> list[tuple[str, Tally]]:
        """Each under its station's name too, if there are several stations. F2 comes before F10."""
        several = len({station for station, _ in self.places}) > 1
        named = [
            (f"{station} {name}" if several else name, each)
            for (station, name), each in self.places.items()
        ]
        return sorted(named, key=lambda pair: re.sub(r"[0-9]+", lambda n: n[0].zfill(9), pair[0]))

    def trends(self) -> Iterator[tuple[str, int, Trend]]:
        """Each with the number of panels that one of its points is the mean of."""
        for name, values in self.series.items():
            size = math.ceil(len(values) / _MOST_POINTS)
            starts = reversed(range(len(values) - size, -1, -size))  # so that the newest are in
            means = [statistics.fmean(values[at : at + size]) for at in starts]
            yield name, size, trend(means, LEAST_SIGMA[name] / math.sqrt(size))


def products(records: Records, chosen: Selection) -> list[Product]:
    found: dict[tuple[str, bool], Product] = {}
    for row in records.counted(chosen):
        if (key := (row.recipe, bool(row.simulated))) not in found:
            found[key] = Product(*key)
        found[key].add(row, chosen.period(row.started))
    return [found[key] for key in sorted(found)]
