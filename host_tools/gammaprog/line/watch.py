"""While a PASS or a FAIL stands: is its panel still the one in the fixture? It only reads."""

import time

from gammacore.errors import BusError, DongleError, NoChipError

from ..dongle.api import Dongle, read_once
from ..records.record import Record
from .burns import by_number
from .seating import marked

_STALL_SECONDS = 1.0
_ANOTHER_KIND: dict[str, int] = {}  # of chip, whose outputs cannot be read


class Watch:
    def __init__(self, dongle: Dongle, verdict: Record) -> None:
        self._dongle, self._looked_at = dongle, time.monotonic()
        # What its panel may show. If the record cannot tell, it is whatever is seen first.
        self._outputs: list[dict[str, int]] | None = None
        if verdict.outcome == "pass" and (stored := by_number(verdict.codes_after).get(0)):
            self._outputs = [stored, marked(stored)]

    @property
    def is_stalled(self) -> bool:
        """Whether the panel has been out of sight for long enough to be changed."""
        return time.monotonic() > self._looked_at + _STALL_SECONDS

    def sees_another_panel(self) -> bool:
        """A panel that comes back to an empty fixture counts as another. May raise `LinkError`."""
        now = self._look()
        is_another = now is not None and self._outputs is not None and now not in self._outputs
        self._outputs = [] if now is None else [now]
        return is_another

    def _look(self) -> dict[str, int] | None:
        """The outputs, or None if the fixture is empty."""
        outputs: dict[str, int] | None
        try:
            outputs = read_once(self._dongle)
        except (NoChipError, BusError):
            outputs = None
        except DongleError:
            outputs = _ANOTHER_KIND
        self._looked_at = time.monotonic()
        return outputs
