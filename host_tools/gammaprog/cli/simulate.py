"""Try things with no hardware: serve a simulated panel, or watch the demo."""

import contextlib
import os
import socket
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from gammacore.chips import BY_NAME

from ..dongle import Dongle
from ..errors import InputError, LinkError
from ..formats.reader import read_source
from ..line import Records, Station
from ..line.shift import Shift
from ..procedure.calls import burn_calibrated, burn_recipe, calibrate
from ..recipes.chip_options import ChipOptions
from ..recipes.recipe import Recipe, Trim
from ..recipes.resolve import resolve
from ..recipes.starter import starter
from ..sim import Simulator, simulator_of
from .app import App
from .instruments import Instruments
from .options import FILE, command
from .screen import Screen

Feed = Callable[[bytes], bytes]

_NON_BLOCKING = False  # for os.set_blocking, which takes no keywords


@command("sim")
@click.argument("chip")
@click.argument("options", nargs=-1, metavar="[OPTION=VALUE]...")
@click.option(
    "--tcp",
    type=click.IntRange(0, 65535),
    metavar="PORT",
    help="Serve on this TCP port, to this PC only. 0 picks a free port.",
)
@click.option("--state", type=FILE, help="Keep the simulated panel in this file between runs.")
def sim_command(
    app: App, chip: str, options: tuple[str, ...], tcp: int | None, state: Path | None
) -> None:
    """Serve a simulated dongle and panel to other programs, on a pseudo-terminal or a TCP port.

    The options are those of a sim:// URL, such as board=pico or blank=512.
    """
    given = [*options, *([f"state={state}"] if state else [])]
    query = "&".join(each.replace("%", "%25").replace("&", "%26") for each in given)
    simulator = Simulator.from_url(f"sim://{chip}?{query}")

    def ready(port: str) -> None:
        app.say(f"Simulated {simulator.panel.name} on {port}")
        app.result(simulated=True, chip=simulator.panel.name, port=port)

    with contextlib.suppress(KeyboardInterrupt):
        if tcp is None:
            _serve_pty(simulator.feed, ready)
        else:
            _serve_tcp(simulator.feed, tcp, ready)


@command("demo")
def demo_command(app: App) -> None:
    """Burn a simulated panel of each kind, calibrate one, and run a simulated line."""
    app.mark(simulated=True)
    held = {name: _burn_and_cycle(app, name) for name in BY_NAME}
    calibrated = _calibrate(app)
    app.say("\nA line: three panels, one serial scanned twice, and a panel with no V_S.")
    recipe = Recipe(
        name="demo",
        chip="buf08821a",
        banks={None: _ramp("buf08821a", 8)},
        trim=Trim("vcom", 370, 497),
    )
    screen, instruments = Screen(app), Instruments(app, "sim")
    with (
        tempfile.TemporaryDirectory() as folder,
        Records(Path(folder, "records.sqlite")) as records,
        Dongle.open("sim://buf08821a") as dongle,
    ):
        station = Station(recipe, records, station="demo", operator="demo")
        shift, simulator = Shift(station, screen), simulator_of(dongle)
        screen.figures = shift.figures
        assert simulator
        for n, (serial, vs) in enumerate([("SN01", 15), ("SN02", 15), ("SN02", 15), ("SN03", 0)]):
            panel = simulator.seat()
            panel.vs, panel.best_vcom = vs, 420 + 11 * n
            shift.result(
                "", station.process(dongle, serial, partial(instruments.trim, limits=None))
            )
    outcomes = [record.outcome for record in shift.records]
    as_meant = outcomes == ["pass", "pass", "refused", "fail"]
    app.status = int(not (all(held.values()) and calibrated and as_meant))
    app.result(held=held, calibrated=calibrated, line=outcomes)


def _calibrate(app: App) -> bool:
    text = starter(BY_NAME["buf20820"], calibrated=True).encode()
    recipe = resolve(read_source(Path("demo.toml"), lambda path: text))
    app.say("\nA simulated buf20820 panel, calibrated against a simulated meter", bold=True)
    with Dongle.open("sim://buf20820?seed=5") as dongle:
        optics = Instruments(app, "sim", patterns="sim").optics(dongle, recipe.gamma)
        found = calibrate(dongle, recipe, optics)
        burned, after = burn_calibrated(dongle, found, optics)
    app.say(f"  {'grey':12}" + "".join(f"{each.grey:7}" for each in after.greys))
    for label, ramp in (("before", found.before), ("burned", after)):
        app.say(f"  {label:12}" + "".join(f"{each.error:+6.1f}%" for each in ramp.greys))
    app.say(
        f"  {burned.written} words written, in {len(optics.samples)} readings. {after.summary()[0]}"
    )
    return after.within


def _ramp(chip: str, taps: int) -> dict[str, int]:
    names = BY_NAME[chip].CHANNELS[:taps]
    return {name: 960 - 900 * n // (taps - 1) for n, name in enumerate(names)}


def _burn_and_cycle(app: App, chip: str) -> bool:
    channels = BY_NAME[chip].CHANNELS
    curve = dict.fromkeys(channels, 430) | _ramp(chip, sum("vcom" not in name for name in channels))
    with Dongle.open(f"sim://{chip}") as dongle:
        simulator = simulator_of(dongle)
        assert simulator
        eeprom = simulator.panel.eeprom
        options = ChipOptions(eeprom=eeprom.part if eeprom else None)
        recipe = Recipe(name="demo", chip=chip, banks={None: curve}, options=options.as_text())
        blank, burned = dongle.readback(), burn_recipe(dongle, recipe)
        dongle.set(blank, latch=True)  # so that only memory can bring the curve back
        simulator.panel.power_cycle()
        after = dongle.readback()
    app.say(f"\nSimulated {chip}", bold=True)
    for label, codes in (("blank", blank), ("burned", curve), ("power-cycled", after)):
        app.say(f"  {label:12}" + "".join(f"{code:5}" for code in codes.values()))
    held = after == curve
    app.say(f"  {burned.written} words written; the curve {'held' if held else 'did NOT hold'}.")
    return held


def _serve_tcp(feed: Feed, port: int, ready: Callable[[str], None]) -> None:
    """One client at a time, as on a serial port. Runs until interrupted."""
    try:
        server = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise LinkError(f"Cannot listen on port {port}: {error.strerror}.") from error
    with server:
        server.settimeout(0.5)  # Windows delivers Ctrl-C only between calls
        ready(f"socket://127.0.0.1:{server.getsockname()[1]}")
        while True:
            with contextlib.suppress(TimeoutError, ConnectionError), server.accept()[0] as client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while data := client.recv(4096):
                    client.sendall(feed(data))


def _serve_pty(feed: Feed, ready: Callable[[str], None]) -> None:
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals. Use --tcp PORT.")
    import select
    import tty

    ours, theirs = os.openpty()  # holding their end too keeps it alive between clients
    tty.setraw(theirs)
    os.set_blocking(ours, _NON_BLOCKING)
    ready(os.ttyname(theirs))
    while True:
        select.select([ours], [], [])
        reply = feed(os.read(ours, 4096))
        # Like the dongle, wait half a second for a reader, then drop the rest.
        while reply and select.select([], [ours], [], 0.5)[1]:
            reply = reply[os.write(ours, reply) :]
