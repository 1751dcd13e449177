"""The codes that the page's trims and calibrations have found, and whose they are.

An edited curve outlasts its panel, but what was measured on one panel suits no other.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from ...errors import InputError


class _Found(NamedTuple):
    """`panel` says what has become of the panel that it was measured on."""

    code: int
    panel: Literal["seated", "burned", "gone"]


class Findings:
    def __init__(self) -> None:
        self._found: dict[tuple[int | None, str], _Found] = {}

    def add(self, bank: int | None, codes: Mapping[str, int]) -> None:
        for channel, code in codes.items():
            self._found[bank, channel] = _Found(code, "seated")

    def are_waiting(self) -> bool:
        """Whether any is still to be burned into the panel that is seated."""
        return any(each.panel == "seated" for each in self._found.values())

    def were_burned(self, bank: int | None) -> None:
        for (its_bank, channel), each in self._found.items():
            if its_bank == bank and each.panel == "seated":
                self._found[bank, channel] = each._replace(panel="burned")

    def panel_is_gone(self) -> None:
        for place, each in self._found.items():
            if each.panel == "seated":
                self._found[place] = each._replace(panel="gone")

    def forget(self, bank: int | None, codes: Mapping[str, int]) -> None:
        """The user has opened a file with these codes, and so wants them for any panel."""
        for channel in self.in_curve(bank, codes):
            del self._found[bank, channel]

    def in_curve(self, bank: int | None, codes: Mapping[str, int]) -> dict[str, int]:
        """Those of `codes` that were measured."""
        return {
            channel: each.code
            for (its_bank, channel), each in self._found.items()
            if its_bank == bank and codes.get(channel) == each.code
        }

    def refuse_another_panels(
        self, bank: int | None, codes: Mapping[str, int], stored: Mapping[str, int]
    ) -> None:
        """Raise if `codes` were measured, in part, on another panel than holds `stored`."""
        foreign = []
        for channel, code in self.in_curve(bank, codes).items():
            panel = self._found[bank, channel].panel
            if panel == "gone" or (panel == "burned" and stored[channel] != code):
                foreign.append(channel)
        if foreign:
            raise InputError(
                f"The panel was changed, or lost power, after {', '.join(foreign)} had been "
                "measured. Trim or calibrate this panel. To burn those codes in any panel, save "
                "them as a curve file and open that."
            )
