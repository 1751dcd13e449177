"""Whose an editor's measured codes are.

An edited curve outlasts its panel, but what a trim or a calibration found suits no other panel.
So the editor keeps a stamp beside each such code, and a stamp stands for one panel.
"""

import itertools

from ...errors import InputError
from .hold import Codes
from .trace import Trace

Stamps = dict[tuple[int | None, str], int]
"""By bank and channel: the panel that a code was measured on."""


class Stamper:
    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._seated: dict[int | None, int] = {}  # by bank: the stamp of the panel that is there
        # Once its burn has begun, a panel is known by its memory.
        self._burns: list[tuple[Trace, set[int]]] = []

    def stamp(self, bank: int | None) -> int:
        """For a code that has just been found."""
        return self._seated.setdefault(bank, next(self._numbers))

    def are_waiting(self, stamps: Stamps) -> bool:
        """Whether any is still to be burned into the panel that is seated."""
        return any(self._seated.get(bank) == stamp for (bank, _), stamp in stamps.items())

    def panel_is_gone(self) -> None:
        self._seated = {}

    def burn_was_begun(self, bank: int | None, before: Codes, codes: Codes) -> None:
        memory = {bank or 0: before}
        trace = Trace(before=memory, codes={bank or 0: codes}, last_seen=memory)
        self._burns.append((trace, self._own(bank, before)))
        self._seated.pop(bank, None)

    def refuse_another_panels(self, bank: int | None, stamps: Stamps, stored: Codes) -> None:
        """Raise if a code in `bank` was found on another panel than the one that holds `stored`."""
        own = self._own(bank, stored)
        foreign = [
            name for (its, name), stamp in stamps.items() if its == bank and stamp not in own
        ]
        if foreign:
            raise InputError(
                f"The panel was changed, or lost power, after {', '.join(foreign)} had been "
                "measured. Trim or calibrate this panel. To burn those codes in any panel, save "
                "them as a curve file and open that."
            )

    def _own(self, bank: int | None, stored: Codes) -> set[int]:
        own = {self.stamp(bank)}
        for trace, stamps in self._burns:
            if trace.is_in({bank or 0: stored}):
                own |= stamps
        return own
