"""One line in, one line out, and what the dongle remembers between the two."""

from . import commands  # noqa: F401 (defines the verbs)
from .burn import Job
from .bus import Bus
from .chips.base import Curve
from .chips.detect import find
from .chips.outputs import undo_after
from .controls import Controls
from .errors import NOTHING_WRITTEN, DongleError, InternalError, RequestSyntaxError
from .native import keep_at_hand, micropython
from .player import Player
from .protocol import error_reply, seal
from .request import Request
from .speed_proof import prove_high_speed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .chips.base import Chip
    from .interfaces import Hardware
    from .request import Verb

_PANEL_IN_DOUBT = ("nochip", "wrongchip", "bus", "internal")


class Session:
    def __init__(self, hardware: "Hardware") -> None:
        self.hardware = hardware
        if "light" in hardware.wired:
            from .light import LightSensor  # only a board with a sensor spends heap on it

            self.light_sensor = LightSensor(hardware)
        self.bus = Bus(hardware)
        self.controls = Controls(hardware)
        self.player = Player(hardware, self.bus, self.controls)
        self.selected: "Chip | None" = None
        self.pinned = False  # the user chose it; a chip that was only detected is forgotten freely
        self.written: "set[int]" = set()  # by the present burn or lock
        self._request = Request()
        self._parse = self._request.parse
        self._bare = Curve((), self._request.numbers)
        keep_at_hand(self, "chip curve bank enter")

    @micropython.native
    def handle(self, line: bytes) -> bytes:
        """The reply, with its line end, to a request without one. Empty if the request is."""
        request = self._request
        try:
            verb = self._parse(line)
            if verb is None:
                return b""
            if (verb.quick and self.bus.high_speed) or request.bank is not None:
                reply = self._run_guarded(verb, request)
            else:
                reply = verb.handler(self, request)
        except DongleError as error:
            reply = self._failed(error)
        except Exception as error:  # no request may end the serve loop
            reply = self._failed(_internal(error))
        if self.written:
            self.written = set()
        if request.tag:
            return seal(request.tag + b" " + reply)
        return seal(reply) if request.sealed else reply + b"\n"

    def chip(self) -> "Chip":
        """The chip to work on, detected if need be. From here on the bus is the caller's."""
        if self.player.running:
            self.player.stop()
        return self.selected or self.select(None, None, {}, force=False)

    def select(
        self,
        kind: "type[Chip] | None",
        address: "int | None",
        options: "dict[str, str]",
        *,
        force: bool,
    ) -> "Chip":
        """Find a chip. With no argument, one that is selected already and still there stays."""
        self.player.stop()
        self.bus.high_speed_proved = False
        asked = bool(kind or address or options)
        if asked and self.selected:
            # It disarms a guard, so it goes even if the selection fails.
            self.selected.options.pop("blank", None)
        kind, address, fingerprint = find(self.bus, kind, address, force=force)
        chip = self.selected
        if asked or not chip or (chip.address, chip.fingerprint) != (address, fingerprint):
            kind.check_options(options)
            chip = self.selected = kind(self.bus, self.controls, address, options)
            chip.fingerprint = fingerprint
            self.pinned = asked
        return chip

    def bank(self, chip: "Chip", request: Request) -> int:
        """The bank that the request names, or else the one shown: 0 on a chip with one bank."""
        if request.bank is None:
            return self.controls.bank % chip.BANKS
        chip.check_bank(request.bank)
        return request.bank

    def enter(self, chip: "Chip", request: Request) -> int:
        """The request's bank, made reachable for the rest of the request."""
        if request.bank is None:
            return self.controls.bank % chip.BANKS
        chip.check_bank(request.bank)
        chip.enter(request.bank)
        return request.bank

    def job(self, request: Request) -> Job:
        chip = self.chip()
        bank = self.bank(chip, request)
        return Job(self.hardware, chip, bank, bank_is_named=request.bank is not None)

    def curve(self, chip: "Chip", request: Request) -> Curve:
        """The request's curve, checked against the chip. Valid until the next request."""
        if request.pairs:
            curve = chip.curve_of({chip.channel(n): c for n, c in sorted(request.pairs.items())})
        elif request.count == len(chip.all):
            curve = self._bare
            curve.channels = chip.all
        else:
            raise RequestSyntaxError(
                "%s has %d channels, but %d bare codes were given."
                % (chip.NAME, len(chip.all), request.count)
            )
        if chip.CODE_LIMITS:
            for channel in curve.channels:
                chip.check_code(chip.CHANNELS[channel], curve.codes[channel])
        return curve

    def _run_guarded(self, verb: "Verb", request: Request) -> bytes:
        """Run a verb that borrows the high-speed port or BKSEL, and take them back."""
        bus = self.bus
        if verb.quick and bus.high_speed:
            if not bus.high_speed_proved:
                prove_high_speed(bus, self.chip().address)
            bus.port = bus.high_speed
        try:
            reply = verb.handler(self, request)
            if request.bank is not None and self.selected:
                self.selected.leave()
            return reply
        finally:
            bus.port = bus.i2c

    def _failed(self, error: DongleError) -> bytes:
        if self.selected:
            undo_after(error, self.selected.leave)  # it may have failed in the other bank
        if self.selected and error.code in _PANEL_IN_DOUBT:
            self.bus.high_speed_proved = False
            self.selected.unstage()
            if not self.pinned:
                self.selected = None
        verb = self._request.verb
        if verb and verb.stores:
            count = len(self.written)
            error.fields["written"] = str(count)
            error.message += " The panel may have changed." if count else NOTHING_WRITTEN
        return error_reply(error)


def _internal(error: Exception) -> InternalError:
    text = "".join([char for char in repr(error)[:80] if " " <= char <= "~"])
    return InternalError("%s. Please report this request." % text)
