"""The Python API."""

import operator
import os
import re
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Self, cast

from gammacore.bus import disagreement
from gammacore.chips import BY_NAME
from gammacore.errors import BusError, DongleError, RangeError, RequestSyntaxError, UnsupportedError
from gammacore.protocol import burn_token, lock_token

from ..errors import InputError, LinkError
from .link import Fields, Link
from .replies import Burned, Check, ChipInfo, Info, Light, Played, Sense, Status, Supply
from .selection import Selection

Codes = Mapping[str, int] | Sequence[int]
"""A curve: codes by channel name, or a code for every channel in the chip's order."""

_IN_FLIGHT = 4  # requests of a stream: hides the USB round trip, and fits the dongle's input ring


class Dongle:
    """A connection to one dongle. Make it with `open`; use it from one thread at a time.

    A refusal or a fault raises the `DongleError` subclass for its code. Trouble with the cable
    raises `LinkError`, and the next call connects again. `bank=None` means the bank now shown.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._chip: ChipInfo | None = None
        self._selection = Selection()
        self._closed = False
        self._asking = threading.RLock()  # a line's fixture may be watching from its own thread
        self._overheard: list[str] | None = None

    @classmethod
    def open(
        cls,
        port: str | None = None,
        *,
        speed: int | None = None,
        timeout: float = 5.0,
        trace: Callable[[str], None] | None = None,
    ) -> Self:
        """Open a device, a USB serial number, a pyserial URL or `sim://CHIP`, exclusively.

        With no `port` it is GAMMAPROG_PORT, or else the only dongle on this PC. `speed` is the
        bus speed in kHz, `timeout` the seconds to wait for any one reply, and `trace` is called
        with each request and reply.
        """
        port = port or os.environ.get("GAMMAPROG_PORT")
        link = Link(port, timeout, trace) if port else Link.discover(timeout, trace)
        dongle = cls(link)
        try:
            link.connect()
            if speed is not None:
                dongle.speed(speed)
        except BaseException:
            link.close()
            raise
        return dongle

    def close(self) -> None:
        """Also withdraws a `blank` given to `chip`: it was said of one panel, not of the next."""
        if self._selection.close_request and not self._closed:
            with suppress(DongleError, LinkError):
                self._ask(self._selection.close_request)
        self._closed = True
        self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def request(self, line: str) -> dict[str, str]:
        """Send one request of the line protocol, and return its reply's fields."""
        if not (line.isascii() and line.isprintable()):
            raise InputError(f"A request is one line of printable ASCII, not {line!r}.")
        self._chip = None  # it may select another, or switch banks
        return self._ask(line)

    # The dongle

    def info(self) -> Info:
        """What the dongle said of itself when it was last connected."""
        info = self._link.info
        return Info(
            self._link.name,
            info["id"],
            info["firmware"],
            int(info["protocol"]),
            info["board"],
            tuple(signal for signal in info["wired"].split(",") if signal != "none"),
            "simulated" in info,
        )

    def speed(self, khz: int | None = None) -> int:
        """Set or get the bus speed: 100, 400 or 3400. The dongle keeps it until unplugged."""
        reply = self._ask(_line("speed", khz))
        if khz is not None:
            self._selection.speed = _line("speed", khz)
        return int(reply["khz"])

    def sense(self) -> Sense:
        """The bus lines and the rails, with no bus traffic."""
        reply = self._ask("sense")
        return Sense(reply["scl"] == "1", reply["sda"] == "1", *_rails(reply))

    def light(self, hz: int = 30) -> Light:
        """Read the light sensor. `hz` is half the frame rate, from 10 to 150."""
        reply = self._ask(_line("light", hz=hz))
        return Light(int(reply["level"]), float(reply["flicker"]))

    def button(self) -> bool:
        """Whether the fixture's button was pressed and let go since the last call."""
        return self._ask("button")["pressed"] == "1"

    def led(self, state: str) -> None:
        """Light the fixture's LEDs: "pass", "fail", "busy" (both) or "off"."""
        self._ask(_line("led", state))

    # The chip

    def chip(
        self,
        name: str | None = None,
        *,
        addr: int | None = None,
        blank: int | None = None,
        eeprom: str | None = None,
        layout: str | None = None,
        store_khz: int | None = None,
        force: bool = False,
    ) -> ChipInfo:
        """Detect the chip, or select one and check that it is there.

        `store_khz`, from 2 to 400, is the bus clock for on-chip stores and the lock.
        """
        line = _line(
            "chip",
            name,
            addr=addr,
            blank=blank,
            eeprom=eeprom,
            layout=layout,
            store_khz=store_khz,
            force=force,
        )
        before = self._chip
        chip = self._identify(line)
        if line != "chip":
            self._selection.chip = line
            again = _line("chip", chip.name, addr=chip.addr, store_khz=store_khz, force=force)
            self._selection.close_request = again if blank else ""
        elif chip != before:
            self._selection.chip = ""
        return chip

    def selected(self) -> ChipInfo:
        """The chip that requests go to. The dongle is asked only if that is not yet known."""
        self._connect()
        return self._chip or self._identify(self._selection.chip_request())

    def bank(self, bank: int | None = None) -> int:
        """Show a bank from now on, or ask which is shown. Needs BKSEL wired."""
        self._selection.bank = int(self._ask(_line("bank", bank))["bank"])
        return self._selection.bank

    def status(self, *, bank: int | None = None) -> Status:
        """Lock, writes left and rails. It acquires to learn them, so do not poll it."""
        self.selected()
        reply = self._ask(_line("status", bank=bank))
        locked = reply["locked"] == "1" if "locked" in reply else None
        return Status(locked, _optional(reply, "left"), *_rails(reply))

    def pins(self) -> dict[str, str]:
        """Test the control pins with volatile writes: a verdict for each that can be tested."""
        self.selected()
        return self._ask("pins")

    def reset(self) -> None:
        """General-call reset. Every device on the bus that knows the call obeys it."""
        self._ask("reset")

    # Registers

    def set(self, curve: Codes, *, bank: int | None = None, latch: bool = False) -> None:
        """Load the input registers; with `latch`, move the outputs too. Stores nothing."""
        self._ask(self._with_curve("set", curve, bank=bank, latch=latch))

    def latch(self) -> None:
        """Move all outputs at once."""
        self._ask("latch")

    def readback(self, *channels: str, bank: int | None = None) -> dict[str, int]:
        """The chip's present codes, which need not be the stored ones.

        They are read twice, since they may be burned next.
        """
        line = _line("readback", *channels, bank=bank)
        codes = self._codes(line)
        if self._codes(line) != codes:
            raise disagreement()
        return codes

    # Nonvolatile memory

    def acquire(self, channel: str | None = None, *, bank: int | None = None) -> dict[str, int]:
        """Reload the outputs from nonvolatile memory, and return the codes loaded."""
        return self._codes(_line("acquire", channel, bank=bank))

    def stored(self, *, bank: int | None = None) -> dict[str, int]:
        """What nonvolatile memory holds. The outputs move for a moment and are put back."""
        return self._codes(_line("stored", bank=bank))

    def check(self, curve: Codes, *, bank: int | None = None) -> Check:
        """Make every check of a burn, and store nothing."""
        return _check(self._ask(self._with_curve("check", curve, bank=bank)))

    def burn(self, curve: Codes, *, bank: int | None = None) -> Burned:
        """Store `curve` for good and read it back from memory. This call is the confirmation."""
        codes = self._validated(curve)
        name = self.selected().name
        pairs = " ".join(f"{channel}={code}" for channel, code in codes.items()).encode()
        place = self._selection.bank if bank is None else _whole(bank)
        token = burn_token(name, place, pairs).decode()
        reply = self._ask_once(self._with_curve("burn", codes, bank=bank, confirm=token))
        return Burned(
            int(reply["written"]),
            int(reply["kept"]),
            cast(Supply, reply["supply"]),
            _optional(reply, "left"),
        )

    def verify(self, curve: Codes, *, bank: int | None = None) -> None:
        """Acquire, and raise `VerifyError` unless nonvolatile memory holds `curve`."""
        self._ask(self._with_curve("verify", curve, bank=bank))

    def check_lock(self) -> Check:
        """Make every check of a lock. `write` is 0 if the chip is locked already."""
        self.selected()
        return _check(self._ask("check lock"))

    def lock(self) -> None:
        """Disable all further writes of a BUF20820, for good. This call is the confirmation."""
        self._ask_once(_line("lock", confirm=lock_token(self.selected().name).decode()))

    # Dynamic gamma

    def cache(self, slot: int, curve: Codes) -> None:
        """Keep a curve, which must have every channel, in the dongle's slot 0 to 31."""
        self._ask(self._with_curve("cache", curve, slot=slot))

    def show(self, slot: int, *, sync: bool = False) -> None:
        """Show a cached curve at once, or with `sync` on a VSYNC edge."""
        self._ask(_line("show", slot, sync=sync))

    def play(self, slots: Sequence[int], *, hold: int = 1) -> None:
        """Have the dongle show cached curves in turn, `hold` frames each, until `stop`."""
        self._ask(_line("play", *slots, hold=hold))

    def stop(self) -> Played:
        """End `play`."""
        reply = self._ask("stop")
        return Played(int(reply["shown"]), int(reply["missed"]))

    def stream(self, curves: Iterable[Codes]) -> Played:
        """Show whole curves, one per VSYNC, and return when the last is on the outputs."""
        self.selected()
        with suppress(BusError):  # the failure of whatever played before
            self.stop()
        tags: deque[bytes] = deque()
        for curve in curves:
            tags.append(self._link.send(self._with_curve("queue", curve)))
            if len(tags) == _IN_FLIGHT:
                self._receive(tags.popleft())
        for tag in tags:
            self._receive(tag)
        return self.stop()

    def _connect(self) -> None:
        if self._closed:
            raise LinkError("This Dongle has been closed.")
        if self._link.connect():
            self._chip = None
            for request in self._selection.restarted():
                self._receive(self._link.send(request))

    def _ask(self, line: str) -> Fields:
        with self._asking:
            self._connect()
            if self._overheard is not None:
                self._overheard.append(line)
            if self._selection.is_due(line):
                self._identify(self._selection.chip_request())
            return self._receive(self._link.send(line))

    def _ask_once(self, line: str) -> Fields:
        """For a request that stores: if its reply is lost, it may have run."""
        self._connect()
        try:
            return self._ask(line)
        except (LinkError, KeyboardInterrupt) as error:
            verb = line.partition(" ")[0]
            advice = (
                f"The {verb} may have run. Repeat the same {verb}: it finishes the job, "
                "and writes nothing that is already right."
            )
            if isinstance(error, LinkError):
                raise LinkError(f"{error} {advice}") from error
            error.add_note(advice)
            raise

    def _receive(self, tag: bytes) -> Fields:
        try:
            return self._link.receive(tag)
        except DongleError as error:
            if error.code in ("nochip", "wrongchip", "bus", "confirm", "syntax", "internal"):
                self._chip = None
            raise

    def _identify(self, line: str) -> ChipInfo:
        try:
            reply = self._ask(line)
        except RequestSyntaxError:
            if "store_khz=" in line:
                self._require_store_khz()
            raise
        if reply["chip"] not in BY_NAME:
            raise LinkError(f"This gammaprog is too old to know the dongle's {reply['chip']}.")
        kind = BY_NAME[reply["chip"]]
        for request in self._selection.bank_requests(kind.BANKS):
            reply |= self._receive(self._link.send(request))
        self._selection.restored(int(reply["bank"]))
        self._chip = ChipInfo(
            kind.NAME,
            int(reply["addr"], 0),
            kind.CHANNELS,
            kind.BANKS,
            {key: reply[key] for key in kind.OPTIONS if key in reply},
            _optional(reply, "die"),
            _optional(reply, "revision"),
        )
        self._selection.note_store_clock(self._chip)
        return self._chip

    def _require_store_khz(self) -> None:
        if "store_khz" not in self._ask("help chip")["text"]:
            info = self.info()
            raise UnsupportedError(
                f"Dongle {info.id} runs firmware {info.firmware}, which has no store_khz. "
                f"Run gammaprog flash --board {info.board}."
            ) from None

    def _codes(self, line: str) -> dict[str, int]:
        self.selected()
        return {channel: int(code) for channel, code in self._ask(line).items()}

    def _validated(self, curve: Codes) -> dict[str, int]:
        """In the chip's order, which the token depends on."""
        kind = BY_NAME[self.selected().name]
        if isinstance(curve, Mapping):
            codes = {str(name).lower(): code for name, code in curve.items()}
            if not codes or len(codes) != len(curve):
                raise RequestSyntaxError("A curve needs at least one channel, and none twice.")
        elif len(curve) == len(kind.CHANNELS):
            codes = dict(zip(kind.CHANNELS, curve, strict=True))
        else:
            raise RequestSyntaxError(
                f"{kind.NAME} has {len(kind.CHANNELS)} channels, but {len(curve)} codes were given."
            )
        ordered = {name: _whole(codes[name]) for name in sorted(codes, key=kind.channel)}
        for name, code in ordered.items():
            kind.check_code(name, code)
        return ordered

    def _with_curve(self, verb: str, curve: Codes, **options: int | str | None) -> str:
        codes = self._validated(curve)
        bare = len(codes) == len(self.selected().channels)  # shorter, and faster to parse
        words = [str(code) if bare else f"{name}={code}" for name, code in codes.items()]
        return _line(" ".join([verb, *words]), **options)


# For gammaprog's own use. They are functions, so that they are no part of Dongle's public names.


def present_bank(dongle: Dongle) -> int:
    """The bank that a request goes to if it names none. It takes no request of its own."""
    dongle.selected()
    return dongle._selection.bank


def read_once(dongle: Dongle, bank: int | None = None) -> dict[str, int]:
    """`readback` in one request, for codes that will not be burned."""
    return dongle._codes(_line("readback", bank=bank))


@contextmanager
def listening_in(dongle: Dongle) -> Iterator[list[str]]:
    """Yields a list, which gets each request that is sent meanwhile."""
    dongle._overheard = []
    try:
        yield dongle._overheard
    finally:
        dongle._overheard = None


def ask_port_for_panel(dongle: Dongle) -> None:
    """Have the next panel seated, if the dongle's port is one that can do that itself."""
    if change := getattr(dongle._link.port, "change_panel", None):
        change()


def _line(start: str, /, *words: int | str | None, **options: int | str | None) -> str:
    parts = [start, *(_word(word) for word in words if word is not None)]
    for key, value in options.items():
        if key in ("latch", "force", "sync"):
            parts += [key] if value else []
        elif value is not None:
            parts.append(f"{key}={_word(value)}")
    return " ".join(parts)


def _word(value: int | str) -> str:
    """One field, so that a caller's text can never become a second one."""
    if not isinstance(value, str):
        return str(_whole(value))
    if not re.fullmatch(r"\w{1,32}", value, re.ASCII):
        raise RequestSyntaxError(f"{value!r} is not a name that the dongle could know.")
    return value


def _whole(value: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise RangeError(f"{value!r} is not a whole number.")
    return operator.index(value)


def _optional(reply: Fields, key: str) -> int | None:
    return int(reply[key], 0) if key in reply else None


def _rails(reply: Fields) -> tuple[float | None, float | None]:
    vs, vsd = (float(reply[rail]) if rail in reply else None for rail in ("vs", "vsd"))
    return vs, vsd


def _check(reply: Fields) -> Check:
    return Check(
        int(reply["write"]),
        int(reply["keep"]),
        cast(Supply, reply["supply"]),
        _optional(reply, "left"),
        reply["confirm"],
    )
