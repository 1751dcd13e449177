"""Whose the page's measured codes are.

An edited curve outlasts its panel, but what a trim or a calibration found suits no other panel.
So the editor keeps a stamp beside each such code, and a stamp stands for one panel.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

from ...errors import InputError
from .editor import Stamps


class _Burn(NamedTuple):
    """One that was begun. From then on its panel is known by its memory."""

    bank: int | None
    before: Mapping[str, int]
    codes: Mapping[str, int]
    stamps: set[int]

    def has_begun_in(self, stored: Mapping[str, int]) -> bool:
        if stored.keys() != self.before.keys():  # another kind of chip
            return False
        on_its_way = all(code in (self.before[n], self.codes[n]) for n, code in stored.items())
        return on_its_way and stored != self.before


class Findings:
    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._seated: dict[int | None, int] = {}  # by bank: the stamp of the panel that is there
        self._burns: list[_Burn] = []

    def stamp(self, bank: int | None) -> int:
        """For a code that has just been found."""
        return self._seated.setdefault(bank, next(self._numbers))

    def are_waiting(self, stamps: Stamps) -> bool:
        """Whether any is still to be burned into the panel that is seated."""
        return any(self._seated.get(bank) == stamp for (bank, _), stamp in stamps.items())

    def panel_is_gone(self) -> None:
        self._seated = {}

    def burn_was_begun(
        self, bank: int | None, before: Mapping[str, int], codes: Mapping[str, int]
    ) -> None:
        self._burns.append(_Burn(bank, before, codes, self._own(bank, before)))
        self._seated.pop(bank, None)

    def refuse_another_panels(
        self, bank: int | None, stamps: Stamps, stored: Mapping[str, int]
    ) -> None:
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

    def _own(self, bank: int | None, stored: Mapping[str, int]) -> set[int]:
        own = {self.stamp(bank)}
        for burn in self._burns:
            if burn.bank == bank and burn.has_begun_in(stored):
                own |= burn.stamps
        return own
