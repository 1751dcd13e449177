"""Dynamic gamma: curves kept as ready bus frames, and shown in step with VSYNC."""

from array import array

from .chips.base import LATCH, Curve
from .errors import BusError, RangeError, RequestSyntaxError
from .native import const, keep_at_hand
from .speed_proof import prove_high_speed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .bus import Bus
    from .chips.base import Chip
    from .controls import Controls
    from .interfaces import Hardware

    Frames = list[bytearray]

SLOTS = const(32)
QUEUE = const(16)

_POLL_US = const(100)
_POLLS = const(2500)  # a quarter of a second with no edge is no VSYNC
_ALL_SHOWN = const(-1)
_WRAP = const(0xFFFFFFF)  # counters stay small integers, which need no heap
_EMPTY: "tuple[str, Frames]" = ("", [])  # a slot holds a chip's name and its frames
_FAILED = "A transfer failed after %d curves, and playing stopped. Check the contacts."
_TOO_FAST = "VSYNC is too fast for this bus speed; playing stopped after %d curves. Check its wire."

# How a preloaded curve reaches the outputs.
_BY_LD = const(0)
_BY_BKSEL = const(1)
_BY_WORD = const(2)


class Player:
    """While it runs, the bus belongs to `_edge`; requests only hand it frames.

    `_edge` is a hard interrupt handler, so garbage collection cannot delay it, and it must not
    allocate. It alone advances `_taken`, and `add` alone `_added`, so they need no lock.
    """

    def __init__(self, hardware: "Hardware", bus: "Bus", controls: "Controls") -> None:
        self._hardware, self._bus, self._controls = hardware, bus, controls
        self._slots = [_EMPTY] * SLOTS
        self._latch_word = bytearray(3)
        self.running = self.looping = False
        self._broken = ""  # or why playing stopped
        self.shown = self.missed = self._added = self._taken = 0
        keep_at_hand(self, "cached show")

    def cache(self, slot: int, chip: "Chip", curve: "Curve") -> None:
        self._slots[slot] = (chip.NAME, whole(chip, curve))

    def cached(self, slot: int, chip: "Chip") -> "Frames":
        name, frames = self._slots[slot] if slot < SLOTS else _EMPTY
        if name != chip.NAME:
            raise RangeError("Slot %d holds no %s curve. Fill it with cache." % (slot, chip.NAME))
        return frames

    def show(self, chip: "Chip", frames: "Frames") -> None:
        frames[0][0] = chip.POINTERS[0] + self._controls.bank * chip.BANK_STRIDE
        chip.send(frames)

    def loop(self, chip: "Chip", curves: "list[Frames]", hold: int) -> None:
        self._start(chip, curves, hold, looping=True)

    def stream(self, chip: "Chip") -> None:
        self._start(chip, [[]] * QUEUE, hold=1, looping=False)

    def add(self, frames: "Frames") -> None:
        self._wait_for_queue(QUEUE - 1)
        self._ring[self._added % QUEUE] = frames
        self._added = self._added + 1 & _WRAP

    def finish(self) -> None:
        """Stop, once everything queued has been shown; raise if playing had failed."""
        if self.running and not self.looping:
            self._wait_for_queue(_ALL_SHOWN)
        self.stop()
        self._report()

    def stop(self) -> None:
        if not self.running:
            return
        self._hardware.on_vsync(None)
        self.running = False
        home = self._controls.bank
        try:
            if self._broken:
                self._bus.distrust()
            elif self._loaded or self._bank != home:
                # Leave in the registers what the outputs show, so that no later latch jumps.
                self.show(self.chip, self._showing)
        finally:
            if self._bank != home:
                self._controls.drive("bksel", home)

    def _start(self, chip: "Chip", ring: "list[Frames]", hold: int, *, looping: bool) -> None:
        wired = self._controls.wired
        prove_high_speed(self._bus, chip.address)
        chip.check_hold()
        present = whole(
            chip, Curve(chip.all, array("H", chip.read(self._controls.bank % chip.BANKS)))
        )
        chip.unstage()
        if chip.HAS_LD and "ld" in wired:
            self._method, self._pin = _BY_LD, self._controls.outputs["ld"]
        elif chip.BANK_STRIDE and "bksel" in wired:
            self._method, self._pin = _BY_BKSEL, self._controls.outputs["bksel"]
        else:
            self._method = _BY_WORD
        self.chip, self._ring, self._hold, self.looping = chip, ring, hold, looping
        self._port = self._bus.high_speed or self._bus.i2c
        self._bank = self._controls.bank
        self._loaded: "Frames | None" = None
        self._showing = present
        self._added = self._taken = self._due = self._edges = self._starved = 0
        self.shown = self.missed = 0
        self._broken = ""
        self.running = True
        self._hardware.on_vsync(self._edge)

    def _wait_for_queue(self, most: int) -> None:
        """Until at most `most` curves are queued. With `_ALL_SHOWN`, until the last is shown."""
        polls, edges = 0, self._edges
        while not self._broken:
            queued = self._added - self._taken & _WRAP
            if queued <= most or not (queued or self._loaded):
                return
            if self._edges != edges:
                polls, edges = 0, self._edges
            polls += 1
            if polls > _POLLS:
                self.stop()
                raise BusError("VSYNC has no edges. Check its wire, and that video is running.")
            self._hardware.wait_us(_POLL_US)
        self.stop()
        self._report()

    def _report(self) -> None:
        if self._broken:
            message, self._broken = self._broken % self.shown, ""
            raise BusError(message)

    def _edge(self, too_fast: bool) -> None:
        if too_fast:
            self._broken = _TOO_FAST
        if self._broken:
            return
        try:
            if self._due:
                self._due -= 1
            elif self._loaded:
                self._switch()
            elif self.shown:
                self._starved = self._starved + 1 & _WRAP
            if not self._loaded and (self.looping or self._taken != self._added):
                self._preload()
        except Exception:  # with the heap locked, a failed transfer may raise anything
            self._broken = _FAILED
            self._bus.high_speed_proved = False
        self._edges = self._edges + 1 & _WRAP

    def _switch(self) -> None:
        if self._method == _BY_LD:
            self._pin(0)
            self._pin(1)
        else:
            if self._method == _BY_BKSEL:
                self._bank ^= 1
                self._pin(self._bank)  # enough with LD strapped low; the word serves LD high
            self._send(self._latch_word)
        self._showing, self._loaded = self._loaded or self._showing, None
        self._due = self._hold - 1
        self.shown = self.shown + 1 & _WRAP
        self.missed = self.missed + self._starved & _WRAP
        self._starved = 0

    def _preload(self) -> None:
        chip = self.chip
        frames = self._loaded = self._ring[self._taken % len(self._ring)]
        self._taken = self._taken + 1 & _WRAP
        bank = self._bank ^ 1 if self._method == _BY_BKSEL else self._bank
        frames[-1][-2] &= ~LATCH  # `show` leaves it set
        first, word = frames[0], self._latch_word
        word[0] = first[0] = chip.POINTERS[0] + bank * chip.BANK_STRIDE
        word[1] = first[1] | LATCH
        word[2] = first[2]
        for frame in frames:
            self._send(frame)

    def _send(self, frame: bytearray) -> None:
        if self._port.writeto(self.chip.address, frame) != len(frame):
            raise OSError


def whole(chip: "Chip", curve: "Curve") -> "Frames":
    if len(curve.channels) != len(chip.all):
        raise RequestSyntaxError(
            "A curve for playing needs all %d channels, so that no frame mixes two." % len(chip.all)
        )
    return [bytearray(frame) for frame in chip.frames(curve, 0)]
