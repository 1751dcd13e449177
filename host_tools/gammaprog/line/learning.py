"""What a line carries from one calibration to the next: its gauge checks, and earlier panels."""

import math
from collections.abc import Callable

from ..dongle import Dongle
from ..optics.instruments.optics import EarlierPanel, Optics
from ..recipes.recipe import Recipe
from ..records.light import RecordedLight
from ..records.record import Record
from ..records.store import Records

_REMEMBERED = 30  # passes: enough for a covariance, and few enough to follow a new lot


class Learning:
    """Wraps a station's `optics`. Each fixture keeps its own gauge check for the whole run."""

    def __init__(
        self, optics_on: Callable[[Dongle], Optics], recipe: Recipe, records: Records
    ) -> None:
        self._optics_on, self._recipe, self._records = optics_on, recipe, records
        self._last_used: dict[tuple[str, str], Optics] = {}

    def __call__(self, dongle: Dongle) -> Optics:
        optics, info = self._optics_on(dongle), dongle.info()
        last = self._last_used.get((info.id, info.port))
        if last and last.gauge and _is_same_meter(last, optics):
            optics.gauge, optics.settle = last.gauge, max(optics.settle, last.gauge.settle)
        self._last_used[info.id, info.port] = optics
        passes = self._records.latest_calibrations(
            self._recipe.digest, simulated=info.simulated, most=_REMEMBERED
        )
        by_serial = {record.serial: _earlier_panel(record, self._recipe) for record in passes}
        optics.history = [panel for panel in by_serial.values() if panel]
        return optics


def _is_same_meter(last: Optics, new: Optics) -> bool:
    """A meter's command tells its serial only with its first reading."""
    return new.meter.name == last.meter.name and new.meter.serial in ("", last.meter.serial)


def _earlier_panel(record: Record, recipe: Recipe) -> EarlierPanel | None:
    """None if the record is not a whole, believable calibration of `recipe`."""
    assert recipe.gamma
    white, after = recipe.gamma.white, RecordedLight.of(record).after
    if not after:
        return None
    try:
        (burned,) = (record.codes_intended or {}).values()
        codes = {name: int(burned[name]) for name in recipe.gamma.channels}
        levels = {grey: after.levels[grey] for grey in (0, *recipe.gamma.greys, white)}
    except (KeyError, TypeError, ValueError):
        return None
    is_lit = all(0 < level < math.inf for level in levels.values()) and levels[0] < levels[white]
    return EarlierPanel(codes, levels) if is_lit and not recipe.taps.faults(codes) else None
