"""First contact with a fixture: what works, and which wire to look at. Stores nothing."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from gammacore import VERSION, rails
from gammacore.chips import BY_NAME
from gammacore.errors import DongleError, SensorError

from .api import Dongle
from .replies import Sense

Verdict = Literal["ok", "note", "fail"]


class Finding(NamedTuple):
    check: str
    verdict: Verdict
    detail: str


_MOST_RISE_NS = {100: 1000, 400: 300, 3400: 160}  # by kHz, from the BUF12840's Table 6
# Those are from 30% to 70% of the supply, and the dongle times from 0 V to its pin's threshold.
# We assume that to be 1.3 V or more, at which it reads 0.6 of the true time.
_SURELY_WITHIN = 0.6

_PINS: dict[tuple[str, str], tuple[Verdict, str]] = {
    ("ld", "ok"): ("ok", "The outputs hold, and move on a pulse."),
    ("ld", "high"): ("ok", "Strapped high: the outputs wait for a latch."),
    ("ld", "low"): (
        "fail",
        "LD is held low, so the outputs never wait for a latch. Look at the LD wire and its strap.",
    ),
    ("ld", "open"): ("fail", "A pulse does not move the outputs. Look at the LD wire."),
    ("bksel", "ok"): ("ok", "It switches banks."),
    ("bksel", "stuck"): ("fail", "It does not switch banks. Look at the BKSEL wire and its strap."),
    ("en", "ok"): ("ok", "The chip loads from its EEPROM."),
    ("en", "low"): ("fail", "The chip does not load from its EEPROM. Look at the EN wire."),
    ("eeprom", "ok"): ("ok", "It answers at 0x50."),
    ("eeprom", "missing"): (
        "fail",
        "Nothing answers at 0x50. Look at its supply and address pins.",
    ),
}


def examine(dongle: Dongle, select: Callable[[], object]) -> Iterator[Finding]:
    """In the order that things depend on each other. `select` selects the chip."""
    info = dongle.info()
    yield Finding("port", "ok", f"{info.port}, dongle {info.id}, board {info.board}")
    if info.firmware == VERSION:
        yield Finding("firmware", "ok", f"{info.firmware}, protocol {info.protocol}")
    else:
        yield Finding("firmware", "note", f"{info.firmware}; gammaprog flash installs {VERSION}.")
    sense = dongle.sense()
    if not (sense.scl or sense.sda):
        yield Finding(
            "power", "fail", "The panel may be unpowered: both lines are low. Check V_SD."
        )
    for line, high in (("SCL", sense.scl), ("SDA", sense.sda)):
        low = f"Low at rest. Look at the {line} wire for a short, and at its pull-up and V_SD."
        yield Finding(line, "ok" if high else "fail", "High at rest." if high else low)
    if sense.scl and sense.sda:
        yield from _rises(dongle)
    yield _rail("vsd", "V_SD", sense.vsd, rails.VSD_MV)
    if "light" in info.wired:
        try:
            yield Finding("light", "ok", f"{dongle.light().level} mV")
        except SensorError as error:  # as it may well be, with no pattern on the panel
            yield Finding("light", "note", error.message)
    try:
        select()
        chip = dongle.selected()
        yield Finding("chip", "ok", f"{chip.name} at {chip.addr:#x}")
        yield _analog_rail(chip.name, sense)
        verdicts = dongle.pins()
        for pin, verdict in verdicts.items():
            if (pin, verdict) == ("ld", "low") and "ld" not in info.wired:
                yield Finding("LD", "note", "Strapped low: set moves the outputs at once.")
            else:
                yield Finding(pin.upper(), *_PINS.get((pin, verdict), ("note", verdict)))
        if untested := sorted({"ld", "bksel", "en", "wp"} & {*info.wired} - {*verdicts}):
            yield Finding(
                "other pins", "note", f"Not testable on this chip: {', '.join(untested)}."
            )
        status = dongle.status()
        if status.locked is not None:
            yield Finding(
                "memory",
                "note" if status.locked else "ok",
                "Locked." if status.locked else "Not locked.",
            )
        if status.left is not None:
            yield Finding("memory", "ok" if status.left else "note", f"{status.left} writes left.")
    except DongleError as error:
        yield Finding("chip", "fail", error.message)


def rise_times(dongle: Dongle) -> dict[str, int]:
    """`scl_rise` and `sda_rise`, in ns. Empty if the firmware is too old to time them."""
    if "rise" not in dongle.request("help sense")["text"]:
        return {}
    reply = dongle.request("sense rise")
    return {key: int(reply[key]) for key in ("scl_rise", "sda_rise")}


def _rises(dongle: Dongle) -> Iterator[Finding]:
    try:
        rises = rise_times(dongle)
    except DongleError as error:
        yield Finding("rise", "fail", error.message)
        return
    if not rises:
        yield Finding("rise", "note", "This firmware cannot time the bus. Run gammaprog flash.")
    khz = dongle.speed()
    for key, ns in rises.items():
        yield Finding(f"{key[:3].upper()} rise", *_judge_rise(ns, khz))


def _judge_rise(ns: int, khz: int) -> tuple[Verdict, str]:
    limit = _MOST_RISE_NS[khz]
    found = f"About {ns} ns, and {khz} kHz allows {limit}."
    if ns <= _SURELY_WITHIN * limit:
        return "ok", found
    remedy = f"Fit stronger pull-ups, such as {'1' if khz > 400 else '2.2'} kOhm, or shorter wires"
    if khz > 100 and ns <= _MOST_RISE_NS[100]:
        remedy += ", or use --speed 100"
    elif khz > 100:
        remedy += ". Even --speed 100 is too fast for this"
    if ns <= limit:
        return "note", f"{found} That is too near to be sure. {remedy}."
    return "fail", f"{found} A slow bus can flip a bit in a store. {remedy}."


def _analog_rail(chip: str, sense: Sense) -> Finding:
    needs = BY_NAME[chip].STORE_VS_MV
    finding = _rail("vs", "V_S", sense.vs, needs or BY_NAME[chip].VS_MV)
    if finding.verdict == "fail" and not needs:
        return finding._replace(verdict="note", detail=finding.detail + " A burn does not need it.")
    return finding


def _rail(rail: str, label: str, volts: float | None, limits: tuple[int, int]) -> Finding:
    wanted = f"{limits[0] / 1000:g} V to {limits[1] / 1000:g} V"
    if volts is None:
        return Finding(label, "note", f"This board cannot sense it. Measure it: {wanted}.")
    supply = rails.judge(rail, round(volts * 1000), limits)
    if supply == rails.OK:
        return Finding(label, "ok", f"{volts:.2f} V")
    if supply == rails.MARGINAL:
        return Finding(label, "note", f"{volts:.2f} V is marginal. Measure it: {wanted}.")
    return Finding(
        label, "fail", f"{volts:.2f} V, not {wanted}. Look at the {label} supply and sense wire."
    )
