"""The verbs. Each checks all that it can before its first transfer."""

from . import VERSION
from .bus import HIGH_SPEED_KHZ, MASTER_MS
from .chips import BY_NAME, CHANNEL_NAMES, CURVE_LENGTHS
from .chips.detect import ADDRESSES, confirm_identity
from .chips.eeprom import ADDRESS
from .chips.outputs import SavedOutputs
from .errors import BusError, ConfirmError, NoChipError, RangeError, RequestSyntaxError
from .player import SLOTS, whole
from .protocol import PROTOCOL, number
from .rails import volts
from .request import VERBS, Verb
from .speed_proof import BusTooSlowError, prove_high_speed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .chips.base import Chip, Codes
    from .request import Request
    from .session import Session

_GENERAL_CALL = 0x00
_RESET = b"\x06"
_LEDS = {"off": (0, 0), "pass": (1, 0), "fail": (0, 1), "busy": (1, 1)}


def _ok(fields: str) -> bytes:
    return ("ok " + fields).strip().encode()


def _codes(chip: "Chip", codes: "Codes") -> bytes:
    return chip.reply % tuple(codes)


def _known_channels(request: "Request") -> None:
    for name in request.names:
        if name.encode() not in CHANNEL_NAMES:
            raise RangeError("No chip has a channel '%s'." % name[:24])


def _token(request: "Request") -> bytes:
    if b"confirm" not in request.options:
        raise ConfirmError(
            "This cannot be undone, so it needs confirm=TOKEN. check gives the token."
        )
    return request.options[b"confirm"]


def _address(request: "Request") -> "int | None":
    address = number(request.options[b"addr"], "addr") if b"addr" in request.options else None
    if address is not None and address not in ADDRESSES:
        raise RangeError("addr must be 0x74 or 0x75.")
    return address


def _rails(session: "Session") -> str:
    hardware = session.hardware
    rails = [rail for rail in ("vs", "vsd") if rail in hardware.wired]
    return "".join([" %s=%s" % (rail, volts(hardware.millivolts(rail))) for rail in rails])


# The dongle


@Verb("info", "identifies the dongle; no bus traffic")
def _info(session: "Session", request: "Request") -> bytes:
    hardware = session.hardware
    return _ok(
        "product=gammaprog protocol=%d firmware=%s board=%s id=%s wired=%s%s"
        % (
            PROTOCOL,
            VERSION,
            hardware.name,
            hardware.serial,
            ",".join(sorted(hardware.wired)) or "none",
            " simulated=1" if hardware.simulated else "",
        )
    )


@Verb("help [VERB]", "lists the verbs, or gives one verb's form", names=1)
def _help(session: "Session", request: "Request") -> bytes:
    if not request.names:
        return b"ok verbs=" + b",".join(sorted(VERBS))
    verb = VERBS.get(request.names[0].encode())
    if verb is None:
        raise RequestSyntaxError("'%s' is not a verb. help lists them." % request.names[0][:24])
    return _ok('verb=%s "%s: %s"' % (request.names[0], verb.form, verb.does))


@Verb("speed [KHZ]", "shows or sets the bus speed: 100, 400 or 3400", numbers=1)
def _speed(session: "Session", request: "Request") -> bytes:
    if request.count:
        if request.numbers[0] not in (100, 400, HIGH_SPEED_KHZ):
            raise RangeError("The speed must be 100, 400 or 3400 (kHz).")
        session.player.stop()
        _change_speed(session, request.numbers[0])
    unfit = request.count and session.bus.high_speed and _has_eeprom(session)
    return _ok("khz=%d%s" % (session.bus.khz, " warning=eeprom" if unfit else ""))


def _change_speed(session: "Session", khz: int) -> None:
    """If a chip is there and fails at high speed, the speed stays as it was."""
    bus, before = session.bus, session.bus.khz
    bus.set_speed(khz)
    if not bus.high_speed:
        return
    addresses = [session.selected.address] if session.selected else ADDRESSES
    for address in addresses:
        try:
            prove_high_speed(bus, address)
        except BusTooSlowError:
            bus.set_speed(before)
            raise
        except (BusError, NoChipError):
            pass  # the speed can be chosen before there is a panel, and is then proved later
    if not session.selected:  # the chip that is detected later may be another
        bus.high_speed_proved = False


def _has_eeprom(session: "Session") -> bool:
    try:
        return session.bus.answers(ADDRESS)
    except BusError:  # the speed can be chosen before there is a panel
        return False


@Verb("sense [rise]", "reads the bus lines and the rails; rise also times each line's rise, in ns")
def _sense(session: "Session", request: "Request") -> bytes:
    rise = ""
    if b"rise" in request.options:
        session.player.stop()
        rise = " scl_rise=%d sda_rise=%d" % session.bus.time_rises()
    return _ok("scl=%d sda=%d" % session.hardware.bus_levels() + _rails(session) + rise)


@Verb("light [hz=30]", "reads the light sensor's level, and its flicker at hz; no bus traffic")
def _light(session: "Session", request: "Request") -> bytes:
    hz = request.option(b"hz", 10, 150) or 30
    session.controls.require("light")
    millivolts, flicker = session.light_sensor.read(hz)
    return _ok("level=%d flicker=%d.%02d" % (millivolts, flicker // 100, flicker % 100))


@Verb("button", "says whether the start button was pressed since it was last asked")
def _button(session: "Session", request: "Request") -> bytes:
    session.controls.require("button")
    return _ok("pressed=%d" % session.hardware.take_press())


@Verb("led STATE", "lights the fixture's LEDs: pass, fail, busy (both) or off", names=1)
def _led(session: "Session", request: "Request") -> bytes:
    levels = _LEDS.get("".join(request.names))
    if levels is None:
        raise RequestSyntaxError("The state must be pass, fail, busy or off.")
    if "fail_led" not in session.controls.wired:
        session.controls.require("pass_led")
    session.controls.drive("pass_led", levels[0])
    session.controls.drive("fail_led", levels[1])
    return b"ok"


# The chip


@Verb(
    "chip [NAME] [addr=0x75] [blank=512] [eeprom=24c04] [layout=low|high] [store_khz=10] "
    "[force] [keep]",
    "detects the chip, or selects one and checks that it is there",
    names=1,
)
def _chip(session: "Session", request: "Request") -> bytes:
    given = request.options
    kind = BY_NAME.get("".join(request.names))
    if request.names and not kind:
        raise RangeError("The chip must be one of %s." % " ".join(sorted(BY_NAME)))
    address = _address(request)
    options = {k.decode(): v.decode() for k, v in given.items() if k not in _NOT_THE_CHIPS}
    if b"keep" in given and (kind or len(given) > 1):
        raise RequestSyntaxError("keep goes alone: it checks the chip that is selected.")
    if kind:
        kind.check_options(options)
    elif b"force" in given:
        raise RequestSyntaxError("force needs the chip's name.")
    elif options:
        _check_options_fit_some_chip(options)
    if b"keep" in given and session.pinned:
        chip = session.chip()
        confirm_identity(chip)
    else:
        chip = session.select(kind, address, options, force=b"force" in given)
    return _ok(
        "chip=%s addr=0x%02x channels=%d banks=%d bank=%d%s"
        % (
            chip.NAME,
            chip.address,
            len(chip.all),
            chip.BANKS,
            session.bank(chip, request),
            chip.facts(),
        )
    )


_NOT_THE_CHIPS = (b"addr", b"force", b"keep")


def _check_options_fit_some_chip(options: "dict[str, str]") -> None:
    for kind in BY_NAME.values():
        if all([key in kind.OPTIONS for key in options]):
            kind.check_options(options)
            return
    raise RequestSyntaxError("No chip takes these options together.")


@Verb("bank [N]", "shows or drives BKSEL", numbers=1)
def _bank(session: "Session", request: "Request") -> bytes:
    session.controls.require("bksel")
    if request.count:
        bank = request.numbers[0]
        if bank > 1:
            raise RangeError("The bank must be 0 or 1.")
        chip = session.chip()
        chip.check_bank(bank)
        chip.switch(bank)
    return _ok("bank=%d" % session.controls.bank)


@Verb("status [bank=N]", "what is known of the memory and the rails; the outputs end as they were")
def _status(session: "Session", request: "Request") -> bytes:
    chip = session.chip()
    session.bank(chip, request)
    confirm_identity(chip)
    return _ok("chip=" + chip.NAME + chip.status(session.enter(chip, request)) + _rails(session))


@Verb("pins", "tests the control pins with volatile writes; stores nothing")
def _pins(session: "Session", request: "Request") -> bytes:
    chip = session.chip()
    confirm_identity(chip)
    return _ok(chip.test_pins(session.bank(chip, request)).strip())


@Verb(
    "probe [addr=0x75] [registers] [acquire] [eeprom=BYTE] [wide]",
    "lists a chip's pointers, reads its registers or its EEPROM raw, or times its acquire",
)
def _probe(session: "Session", request: "Request") -> bytes:
    from . import probe  # seldom needed, so not kept in memory from the start

    given, address = request.options, _address(request)
    wide = b"wide" in given
    offset = request.option(b"eeprom", 0, 0xFFFF if wide else 0x7FF)
    subjects = [key for key in given if key != b"wide"]
    if len(subjects) > 1 or (wide and offset is None):
        raise RequestSyntaxError(
            "probe takes one of addr=, registers, acquire, and eeprom= with its wide."
        )
    if b"registers" in given or b"acquire" in given:
        chip = session.chip()
        confirm_identity(chip)
        if b"acquire" in given:
            return _ok(probe.acquire_time(chip))
        return _ok(probe.registers(chip, session.bank(chip, request)))
    session.player.stop()
    if offset is not None:
        return _ok(probe.eeprom_bytes(session.bus, offset, wide=wide))
    return _ok(probe.pointers(session.bus, (address,) if address else ADDRESSES))


@Verb("reset", "general-call reset: every device on the bus that knows the call obeys it")
def _reset(session: "Session", request: "Request") -> bytes:
    session.player.stop()
    if session.selected:
        session.selected.unstage()
    try:
        session.bus.write(_GENERAL_CALL, _RESET)
    except NoChipError:
        raise NoChipError("Nothing answers the general call. Check the panel and V_SD.") from None
    finally:
        session.hardware.wait_ms(MASTER_MS)  # the slowest chip, whichever is there
    return b"ok"


# Registers


@Verb(
    "set CURVE [bank=N] [latch]",
    "loads the input registers; latch moves the outputs too",
    quick=True,
)
def _set(session: "Session", request: "Request") -> bytes:
    chip = session.chip()
    curve = session.curve(chip, request)
    if b"latch" in request.options:
        chip.show(curve, session.enter(chip, request))
    else:
        chip.stage(curve, session.enter(chip, request))
    return b"ok"


@Verb("latch", "moves all outputs at once", quick=True)
def _latch(session: "Session", request: "Request") -> bytes:
    chip = session.chip()
    chip.latch(session.bank(chip, request))
    return b"ok"


@Verb(
    "readback [CHANNEL ...] [bank=N]",
    "reads the chip's present codes",
    names=max(CURVE_LENGTHS),
    quick=True,
)
def _readback(session: "Session", request: "Request") -> bytes:
    if not request.names:
        chip = session.chip()
        return chip.reply % chip.read(session.enter(chip, request))
    _known_channels(request)
    chip = session.chip()
    channels = sorted({chip.channel(name) for name in request.names})
    codes = chip.read(session.enter(chip, request))
    return b"ok " + chip.pairs(chip.curve_of({n: codes[n] for n in channels}))


# Nonvolatile memory


@Verb("acquire [CHANNEL ...] [bank=N]", "reloads from nonvolatile memory", names=max(CURVE_LENGTHS))
def _acquire(session: "Session", request: "Request") -> bytes:
    _known_channels(request)
    chip = session.chip()
    channels = sorted({chip.channel(name) for name in request.names})
    session.bank(chip, request)
    confirm_identity(chip)
    bank = session.enter(chip, request)
    if channels:
        with SavedOutputs(chip, bank) as saved:
            codes = {channel: chip.load_channel(channel, bank) for channel in channels}
            for channel in channels:
                saved.replace(bank, channel, codes[channel])
        return b"ok " + chip.pairs(chip.curve_of(codes))
    with SavedOutputs(chip, bank, only_on_failure=True):
        return _codes(chip, chip.acquire(bank))


@Verb("stored [bank=N]", "reads nonvolatile memory; the outputs end as they were")
def _stored(session: "Session", request: "Request") -> bytes:
    return _codes(session.chip(), session.job(request).stored())


@Verb("check CURVE [bank=N] [lock]", "every check of a burn, or of a lock; stores nothing")
def _check(session: "Session", request: "Request") -> bytes:
    if b"lock" not in request.options:
        curve = session.curve(session.chip(), request)
        return session.job(request).check(curve)
    return session.job(request).check_lock()


@Verb("burn CURVE [bank=N] confirm=TOKEN", "checks again, stores for good, verifies", stores=True)
def _burn(session: "Session", request: "Request") -> bytes:
    token = _token(request)
    curve = session.curve(session.chip(), request)
    return session.job(request).burn(curve, token, session.written)


@Verb("verify CURVE [bank=N]", "acquires and compares")
def _verify(session: "Session", request: "Request") -> bytes:
    curve = session.curve(session.chip(), request)
    session.job(request).verify(curve)
    return b"ok"


@Verb("lock confirm=TOKEN", "disables all further writes, for good", stores=True)
def _lock(session: "Session", request: "Request") -> bytes:
    token = _token(request)
    return session.job(request).lock(token, session.written)


# Dynamic gamma


@Verb("cache CURVE slot=N", "keeps a whole curve in the dongle's RAM, ready to show")
def _cache(session: "Session", request: "Request") -> bytes:
    slot = request.option(b"slot", 0, SLOTS - 1)
    if slot is None:
        raise RequestSyntaxError("cache needs slot=N, from 0 to %d." % (SLOTS - 1))
    chip = session.selected or session.chip()
    session.player.cache(slot, chip, session.curve(chip, request))
    return b"ok"


@Verb("show SLOT [sync]", "shows a cached curve: now, or on a VSYNC edge", numbers=1, quick=True)
def _show(session: "Session", request: "Request") -> bytes:
    if not request.count:
        raise RequestSyntaxError("show needs a slot.")
    if request.options:
        session.controls.require("vsync")
    chip, player = session.chip(), session.player
    frames = player.cached(request.numbers[0], chip)
    if request.options:
        player.stream(chip)
        player.add(frames)
        player.finish()
    else:
        player.show(chip, frames)
    return b"ok"


@Verb(
    "play SLOT ... [hold=FRAMES]", "shows cached curves in turn, on VSYNC, until stop", numbers=64
)
def _play(session: "Session", request: "Request") -> bytes:
    hold = request.option(b"hold", 1, 65535) or 1
    if not request.count:
        raise RequestSyntaxError("play needs at least one slot.")
    session.controls.require("vsync")
    chip, player = session.chip(), session.player
    player.loop(chip, [player.cached(request.numbers[n], chip) for n in range(request.count)], hold)
    return b"ok"


@Verb("queue CURVE", "adds a whole curve to those shown one per VSYNC; waits while 16 are queued")
def _queue(session: "Session", request: "Request") -> bytes:
    player = session.player
    streaming = player.running and not player.looping
    if not streaming:
        session.controls.require("vsync")
    chip = player.chip if streaming else session.chip()
    frames = whole(chip, session.curve(chip, request))
    if not streaming:
        player.stream(chip)
    player.add(frames)
    return b"ok"


@Verb("stop", "ends play, or ends queue once every curve in it has been shown")
def _stop(session: "Session", request: "Request") -> bytes:
    session.player.finish()
    return _ok("shown=%d missed=%d" % (session.player.shown, session.player.missed))
