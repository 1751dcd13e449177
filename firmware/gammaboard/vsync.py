"""The VSYNC input: one call for each rising edge, except those that closely follow another."""

import time

from machine import Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SHORTEST_FRAME_US = const(2000)  # 500 Hz
_BREATH_US = const(300)  # the least that the handler must leave of each frame
_MOST_CROWDED_FRAMES = const(2)  # in a row


class Vsync:
    """After an edge that it serves, it is deaf until a next frame could begin.

    An edge that comes while the handler runs is seen only afterwards, so the deaf time covers
    the handler too. The frame rate is not known, so a glitch after the deaf time counts as a frame.
    """

    def __init__(self, pin: int) -> None:
        self._pin = Pin(pin, Pin.IN, Pin.PULL_DOWN)

    def listen(self, handler: "Callable[[bool], None] | None") -> None:
        self._pin.irq(None)
        self._served_us = time.ticks_us()
        self._deaf_us = self._crowded_frames = 0
        self._ignored_one = False
        if handler:
            self._handler = handler
            self._pin.irq(self._edge, Pin.IRQ_RISING, hard=True)

    def _edge(self, pin: Pin) -> None:
        """A method, because calling a closure would allocate."""
        now = time.ticks_us()
        since = time.ticks_diff(now, self._served_us)  # negative after a pause of many minutes
        if 0 <= since < self._deaf_us:
            self._ignored_one = True
            return
        # If frames are half as long as it seems, the edge that was ignored was one of them.
        if self._ignored_one and 0 <= since < 2 * self._deaf_us:
            self._crowded_frames += 1
        else:
            self._crowded_frames = 0
        too_fast = self._crowded_frames > _MOST_CROWDED_FRAMES
        if too_fast:  # or no request, and no Ctrl-C, might ever be served again
            pin.irq(None)
        self._handler(too_fast)
        busy_us = time.ticks_diff(time.ticks_us(), now)
        self._served_us, self._ignored_one = now, False
        self._deaf_us = max(_SHORTEST_FRAME_US, busy_us + _BREATH_US)
