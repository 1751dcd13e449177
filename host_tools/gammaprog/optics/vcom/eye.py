"""A VCOM trim that an operator steers by eye."""

import math
import time
from collections.abc import Callable, Iterable

from ...dongle import Dongle
from ...errors import TrimCutShortError, TrimError
from ...recipes.recipe import Trim
from .trim import put_back_on_failure

# Not Enter, which ends every scan and starts a panel; nor any character that a label could hold.
ACCEPT = "f2"
HELP = "Arrows move VCOM by 1, Page Up and Down by 10. F2 accepts, Esc cancels."
GIVE_UP = "escape"
_AFTERMATH_SECONDS = 3  # in which a key may be a second press, meant for the trim that ended

_STEPS = {"up": 1, "right": 1, "down": -1, "left": -1, "pageup": 10, "pagedown": -10}
_STEPS |= {f"s-{key}": 10 * step for key, step in _STEPS.items() if abs(step) == 1}
KEYS = {*_STEPS, ACCEPT, GIVE_UP}


class SecondPressGuard:
    """When fixtures share a keyboard, a second F2 or Esc must not end the next fixture's trim.

    So a trim that gets the keyboard just after another has ended begins with an arrow.
    """

    def __init__(self) -> None:
        self._ended_at = -math.inf
        self._ended_in: str | None = None
        self._guarded: set[str] = set()

    def trim_begins(self, fixture: str) -> None:
        just_ended = time.monotonic() < self._ended_at + _AFTERMATH_SECONDS
        if just_ended and fixture != self._ended_in:
            self._guarded.add(fixture)

    def trim_ends(self, fixture: str, waiting: Iterable[str] = ()) -> None:
        """`waiting` are the fixtures whose trims have begun, and may get the keyboard next."""
        self._ended_at, self._ended_in = time.monotonic(), fixture
        self._guarded = {*self._guarded, *waiting} - {fixture}

    def is_guarded(self, fixture: str) -> bool:
        return fixture in self._guarded

    def lift(self, fixture: str) -> None:
        """The operator has shown that this fixture is meant."""
        self._guarded.discard(fixture)

    def lets_through(self, fixture: str, key: str) -> bool:
        if key not in (ACCEPT, GIVE_UP):
            self.lift(fixture)
        return not self.is_guarded(fixture)


def trim_by_eye(
    dongle: Dongle, trim: Trim, key: Callable[[], str], show: Callable[[int], None]
) -> int:
    """Starts in the middle of the range. Giving up puts VCOM back."""
    channel, low, high = trim
    code = (low + high) // 2
    with put_back_on_failure(dongle, channel):
        while True:
            dongle.set({channel: code}, latch=True)
            show(code)
            pressed = key()
            if pressed == ACCEPT:
                return code
            if pressed == "eof":
                raise TrimCutShortError("The trim was cut short. Nothing was written.")
            if pressed == GIVE_UP:
                raise TrimError("The trim was given up.")
            code = min(high, max(low, code + _STEPS.get(pressed, 0)))
