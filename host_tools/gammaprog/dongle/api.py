"""The Python API."""

import operator
import os
import re
import threading
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Self, cast

from gammacore.bus import disagreement
from gammacore.chips import BY_NAME, CHANNEL_NAMES
from gammacore.errors import BusError, DongleError, RangeError, RequestSyntaxError, UnsupportedError
from gammacore.protocol import burn_token, lock_token

from ..errors import InputError, LinkError
from .link import Fields, Link
from .replies import Burned, Check, ChipInfo, Info, Light, Played, Sense, Status, Supply
from .selection import Selection

Codes = Mapping[str, int] | Sequence[int]
"""A curve: codes by channel name, or a code for every channel in the chip's order."""

_IN_FLIGHT = 4  # requests of a stream: hides the USB round trip, and fits the dongle's input ring
_ALL_CHANNELS = frozenset(CHANNEL_NAMES.values())
# What the host must know of the verbs. A test compares both lists with what the firmware does.
CHIPLESS_VERBS = (
    "info", "help", "speed", "sense", "light", "button", "led", "reset", "stop", "chip",
)  # fmt: skip
LOADING_VERBS = ("acquire", "verify", "burn", "lock", "reset", "show", "play", "queue")


class Dongle:
    """A connection to one dongle. Make it with `Dongle.open`, and use it in a `with` block.

    Use it from one thread at a time. Only `burn`, `lock`, and a `request` for one of them store in
    the panel.

    A `curve` is a dict of codes by channel name, such as `{"out1": 900}`. It can also be a list
    with a code for every channel, in the chip's order. A code is a whole number from 0 to 1023. A
    `bank` is 0 or 1. `bank=None` means the bank that the panel shows now.

    Any request can raise these errors, as well as those that its method names:

    - `LinkError`: the cable failed, or no reply came. The next call connects again, and selects the
      same chip, bank and speed.
    - `NoChipError`, `WrongChipError`, `BusError`: no chip answers, another chip answers, or an I2C
      transfer failed.
    - `RangeError`, `RequestSyntaxError`: an argument is wrong.
    - `UnsupportedError`: the board does not wire a pin that is needed, or the chip does not have
      the feature.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._chip: ChipInfo | None = None
        self._selection = Selection()
        self._closed = False
        self._asking = threading.RLock()  # a line's fixture may be watching from its own thread
        self._moved: frozenset[str] = frozenset()

    @classmethod
    def open(
        cls,
        port: str | None = None,
        *,
        speed: int | None = None,
        timeout: float = 5.0,
        trace: Callable[[str], None] | None = None,
    ) -> Self:
        """Connect to a dongle, and return the `Dongle`. It opens the port exclusively.

        - `port`: a device such as `COM3`, a USB serial number, a pyserial URL, or `sim://CHIP`. The
          default is the environment variable `GAMMAPROG_PORT`, or else the only dongle on this PC.
        - `speed`: the I2C bus speed in kHz: 100, 400 or 3400. By default the speed does not change.
        - `timeout`: how many seconds to wait for each reply.
        - `trace`: a function that is called with the text of each request and each reply.

        Raises `LinkError` if the port does not open, or if no dongle answers.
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
        """Close the port. After this, every request raises `LinkError`.

        It also cancels a `blank` that was given to `chip`, because that is true of one panel only.
        """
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
        """Send one request of the line protocol, and return the reply's fields as text.

        `line` is the request, such as `"help set"`. Use this for the verbs that have no method:
        `help`, `probe` and `queue`. A `burn` or `lock` request stores in the panel.

        Raises `InputError` unless `line` is one line of printable ASCII. An `err` reply raises the
        `DongleError` subclass for its code.
        """
        if not (line.isascii() and line.isprintable()):
            raise InputError(f"A request is one line of printable ASCII, not {line!r}.")
        self._chip = None  # it may select another, or switch banks
        verb, *words = line.lower().split() or [""]
        if verb == "set":
            named = {word.partition("=")[0] for word in words} & _ALL_CHANNELS
            self._moved |= named or _ALL_CHANNELS
        return self._ask(line)

    # The dongle

    def info(self) -> Info:
        """Return what the dongle said about itself when it was last connected."""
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
        """Set the I2C bus speed to `khz`, which is 100, 400 or 3400. Return the speed in kHz.

        Without `khz`, it only reads the speed. The dongle keeps the speed until it is unplugged.
        """
        reply = self._ask(_line("speed", khz))
        if khz is not None:
            self._selection.speed = _line("speed", khz)
        return int(reply["khz"])

    def sense(self) -> Sense:
        """Read the levels of the two bus lines, and the rails. It sends nothing on the bus."""
        reply = self._ask("sense")
        return Sense(reply["scl"] == "1", reply["sda"] == "1", *_rails(reply))

    def light(self, hz: int = 30) -> Light:
        """Read the level and the flicker from the board's light sensor.

        `hz` is the frequency of the flicker, from 10 to 150. Give half the panel's frame rate.

        Raises `SensorError` if the sensor is in the dark, or is saturated.
        """
        reply = self._ask(_line("light", hz=hz))
        return Light(int(reply["level"]), float(reply["flicker"]))

    def button(self) -> bool:
        """Return True if the fixture's button was pressed and released since the last call."""
        return self._ask("button")["pressed"] == "1"

    def led(self, state: str) -> None:
        """Set the fixture's LEDs. `state` is "pass", "fail", "busy" (both LEDs) or "off"."""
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
        """Detect the chip, or select one and check that it is there. Return the chip.

        With no argument, it detects the chip. With any argument, the dongle keeps the choice until
        you choose again or unplug it.

        - `name`: "buf20820", "buf08821a", "buf08821b" or "buf12840".
        - `addr`: the I2C address, 0x74 or 0x75. You need it only if two chips answer.
        - `blank`: 512 for a BUF20820 whose unprogrammed words read 512. `close` cancels it.
        - `eeprom`: the EEPROM of a BUF12840, "24c01" to "24c512". A burn needs it.
        - `layout`: the level of a BUF12840's EA1 pin, "low" (the default) or "high".
        - `store_khz`: the bus clock for stores and the lock, from 2 to 400 kHz. It is for a
          BUF20820 or BUF08821 that does not store at the bus speed.
        - `force`: accept a chip that answers differently from its datasheet. Even with `force`, a
          related chip such as the BUF16821 is never burned.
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
        """Return the chip that requests go to. It asks the dongle only if that is not yet known."""
        self._connect()
        return self._chip or self._identify(self._selection.chip_request())

    def bank(self, bank: int | None = None) -> int:
        """Make the panel show `bank`, and return the bank that it shows.

        Without `bank`, it only asks. The board must wire the BKSEL pin.
        """
        self._selection.bank = int(self._ask(_line("bank", bank))["bank"])
        return self._selection.bank

    def status(self, *, bank: int | None = None) -> Status:
        """Read the lock, the rails, and how many more times `bank` can be burned.

        The outputs move for a moment and are put back. So do not call this in a loop.
        """
        self.selected()
        reply = self._ask(_line("status", bank=bank))
        locked = reply["locked"] == "1" if "locked" in reply else None
        return Status(locked, _optional(reply, "left"), *_rails(reply))

    def pins(self) -> dict[str, str]:
        """Test the chip's control pins, and return a result for each pin that can be tested.

        An example is `{"ld": "ok"}`. Any value but "ok" names what is wrong. The outputs move for a
        moment and are put back.
        """
        self.selected()
        return self._ask("pins")

    def reset(self) -> None:
        """Send an I2C general-call reset. Every device on the bus that supports it will reset."""
        self._ask("reset")

    # Registers

    def set(self, curve: Codes, *, bank: int | None = None, latch: bool = False) -> None:
        """Write `curve` to the chip's input registers. It stores nothing.

        With `latch=True`, the outputs move to the new codes too. The channels that `curve` does not
        name keep their codes.

        If the chip's LD pin is held low, the outputs move without a latch. A BUF20820 then raises
        `VerifyError`.
        """
        named = {str(name).lower() for name in curve} if isinstance(curve, Mapping) else None
        self._moved |= named or _ALL_CHANNELS
        self._ask(self._with_curve("set", curve, bank=bank, latch=latch))

    def latch(self) -> None:
        """Move all outputs at once to the codes in the input registers. It stores nothing."""
        self._ask("latch")

    def readback(self, *channels: str, bank: int | None = None) -> dict[str, int]:
        """Return the chip's present codes, by channel. They may differ from the stored codes.

        `channels` are the names to read. The default is all of them. A BUF20820 gives the codes on
        its outputs. The other chips give the codes in their registers.

        It reads twice, and raises `BusError` if the two readings differ.
        """
        line = _naming_channels("readback", channels, bank)
        codes = self._codes(line)
        if self._codes(line) != codes:
            raise disagreement()
        return codes

    # Nonvolatile memory

    def acquire(
        self, channel: str | None = None, *channels: str, bank: int | None = None
    ) -> dict[str, int]:
        """Load the outputs from nonvolatile memory. Return the loaded codes, by channel.

        `channel` and `channels` are the names to load, as in `acquire("out1", "out2")`. The default
        is all of them. The stored codes replace those that you gave to `set`.
        """
        return self._codes(_naming_channels("acquire", [channel, *channels], bank))

    def stored(self, *, bank: int | None = None) -> dict[str, int]:
        """Return the codes in nonvolatile memory, by channel.

        The outputs move for a moment and are put back.
        """
        return self._codes(_line("stored", bank=bank))

    def check(self, curve: Codes, *, bank: int | None = None) -> Check:
        """Make every check that `burn` makes, and return what a burn would do. It stores nothing.

        It raises the error with which `burn` would refuse `curve`. The outputs move for a moment
        and are put back.
        """
        return _check(self._ask(self._with_curve("check", curve, bank=bank)))

    def burn(self, curve: Codes, *, bank: int | None = None) -> Burned:
        """Store `curve` in the panel, and verify it. **A burn cannot be undone.**

        It asks no question: this call is the confirmation. It does not write a channel that already
        holds its code. It returns how many channels it wrote and kept.

        It can raise these errors. Their `written` says how many words may have changed.

        - `ConflictError`: one-time memory holds a code that cannot be changed to the new one.
        - `WornError`: a word has no writes left.
        - `LockedError`: the chip is locked, or the EEPROM refuses data.
        - `ProtectedError`: the EEPROM holds an EDID where the curve would go.
        - `SupplyError`: a rail is outside the range that storing needs.
        - `VerifyError`: memory does not hold the curve after the burn.

        After a `LinkError`, the burn may have run. Repeat the same burn to finish it.
        """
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
        """Check that nonvolatile memory holds `curve`. Raise `VerifyError` if it does not.

        It loads the outputs from memory, as `acquire` does.
        """
        self._ask(self._with_curve("verify", curve, bank=bank))

    def check_lock(self) -> Check:
        """Make every check that `lock` makes. It stores nothing.

        It raises the error with which `lock` would refuse. The result's `write` is 0 if the chip is
        already locked.
        """
        self.selected()
        return _check(self._ask("check lock"))

    def lock(self) -> None:
        """Lock a BUF20820, so that it can never be burned again. **A lock cannot be undone.**

        It asks no question: this call is the confirmation.

        Raises `ConflictError` if the chip is still blank, `SupplyError` if a rail is out of range,
        and `VerifyError` if the lock did not take. Other chips raise `UnsupportedError`.
        """
        self._ask_once(_line("lock", confirm=lock_token(self.selected().name).decode()))

    # Dynamic gamma

    def cache(self, slot: int, curve: Codes) -> None:
        """Keep `curve` in the dongle's RAM, for `show` and `play`.

        `slot` is from 0 to 31. The curve must have a code for every channel.
        """
        self._ask(self._with_curve("cache", curve, slot=slot))

    def show(self, slot: int, *, sync: bool = False) -> None:
        """Put the curve that is cached in `slot` on the outputs.

        With `sync=True`, it waits for a VSYNC edge. It raises `BusError` if none comes.
        """
        self._ask(_line("show", slot, sync=sync))

    def play(self, slots: Sequence[int], *, hold: int = 1) -> None:
        """Start showing the curves that are cached in `slots`, in turn. It returns at once.

        Each curve stays for `hold` frames. The board must wire VSYNC. The dongle goes on until
        `stop`, or until another request uses the bus.
        """
        self._ask(_line("play", *slots, hold=hold))

    def stop(self) -> Played:
        """End `play`. Return how many curves were shown, and how many frames were missed."""
        reply = self._ask("stop")
        return Played(int(reply["shown"]), int(reply["missed"]))

    def stream(self, curves: Iterable[Codes]) -> Played:
        """Show `curves` in order, one on each VSYNC edge.

        Each curve must have a code for every channel. It returns when the last curve is on the
        outputs. The result says how many curves were shown, and how many frames were missed.
        """
        self.selected()
        with suppress(BusError):  # the failure of whatever played before
            self.stop()
        self._moved |= _ALL_CHANNELS
        tags: deque[bytes] = deque()
        for curve in curves:
            tags.append(self._link.send(self._with_curve("queue", curve)))
            if len(tags) == _IN_FLIGHT:
                self._receive(tags.popleft())
        for tag in tags:
            self._receive(tag)
        return self.stop()

    # For gammaprog's own use

    def present_bank(self) -> int:
        """Internal: the bank that a request goes to if it names none. It takes no request."""
        self.selected()
        return self._selection.bank

    def read_once(self, bank: int | None = None) -> dict[str, int]:
        """Internal: `readback` in one request, for codes that will not be burned."""
        return self._codes(_line("readback", bank=bank))

    def take_moved(self) -> frozenset[str]:
        """Internal: the channels that a request may have written or loaded since the last call."""
        moved, self._moved = self._moved, frozenset()
        return moved

    def ask_for_next_panel(self) -> None:
        """Internal: have the next panel seated, if the port is one that can do that itself."""
        if change := getattr(self._link.port, "change_panel", None):
            change()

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
            verb = line.lstrip().partition(" ")[0].lower()
            if verb in LOADING_VERBS:
                self._moved |= _ALL_CHANNELS
            if self._selection.needs_replay and verb not in CHIPLESS_VERBS:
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
            raise LinkError(
                f"This gammaprog is too old to know the dongle's {reply['chip']}. Upgrade "
                "gammaprog."
            )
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
                raise RequestSyntaxError(
                    "A curve needs at least one channel. No channel may be given twice."
                )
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


def _line(start: str, /, *words: int | str | None, **options: int | str | None) -> str:
    parts = [start, *(_word(word) for word in words if word is not None)]
    for key, value in options.items():
        if key in ("latch", "force", "sync"):
            parts += [key] if value else []
        elif value is not None:
            parts.append(f"{key}={_word(value)}")
    return " ".join(parts)


def _naming_channels(verb: str, channels: Sequence[str | None], bank: int | None) -> str:
    if any(isinstance(each, Iterable) and not isinstance(each, str) for each in channels):
        raise RangeError(
            f'{verb} takes each channel as an argument of its own: {verb}("out1", "out2"). '
            f"For a list, write {verb}(*names)."
        )
    return _line(verb, *channels, bank=bank)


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
