"""While a PASS or a FAIL stands: is its panel still the one in the fixture? It only reads."""

import time
from contextlib import suppress

from gammacore.errors import BusError, DongleError, GammaprogError, NoChipError

from ..channels import chip_named
from ..dongle.api import Dongle, read_once
from ..records.record import Record
from .burns import by_number
from .seating import marked

_STALL_SECONDS = 1.0
_UNREADABLE: dict[str, int] = {}  # the outputs of another kind of chip


class Watch:
    def __init__(self, dongle: Dongle, verdict: Record) -> None:
        self._dongle, self._looked_at = dongle, time.monotonic()
        self._was_empty = False
        self._boot_khz = chip_named(verdict.chip).BOOT_KHZ
        self._usual_khz: int | None = None  # while the bus is slowed
        # The outputs that its panel may show. If the record cannot tell, the first look does.
        self._expected: list[dict[str, int]] = []
        if verdict.outcome == "pass" and (stored := by_number(verdict.codes_after).get(0)):
            self._expected = [stored, marked(stored)]

    @property
    def is_stalled(self) -> bool:
        """Whether the panel has been out of sight for long enough to be changed."""
        return time.monotonic() > self._looked_at + _STALL_SECONDS

    def sees_another_panel(self) -> bool:
        """A panel that comes back to an empty fixture counts as another."""
        try:
            self._slow_the_bus()
            outputs = read_once(self._dongle)
        except (NoChipError, BusError):
            self._was_empty, self._looked_at = True, time.monotonic()
            return False
        except DongleError:
            outputs = _UNREADABLE
        except Exception:  # the dongle is gone, so there could be any panel
            return True
        if self._was_empty or (self._expected and outputs not in self._expected):
            return True
        self._expected, self._looked_at = [outputs], time.monotonic()
        return False

    def end(self) -> None:
        if self._usual_khz:
            with suppress(GammaprogError):  # the bus then stays slow, which does no harm
                self._dongle.speed(self._usual_khz)

    def _slow_the_bus(self) -> None:
        """Any look may come while the next panel powers up, and is itself the bus master."""
        if self._boot_khz and not self._usual_khz:
            usual_khz = self._dongle.speed()
            self._dongle.speed(self._boot_khz)
            self._usual_khz = usual_khz
