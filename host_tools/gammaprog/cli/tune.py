"""Tune a curve in the browser."""

import contextlib
import time
from pathlib import Path

import click

from ..errors import import_extra
from .app import App
from .instruments import Instruments, instrument_options
from .options import FILE, Setup, command, setup_options
from .terminal import ending_as_ctrl_c


@command("tune")
@click.argument("file", type=FILE, required=False)
@click.option(
    "--listen",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="PORT",
    help="Serve the page on this TCP port, to this PC only. The default is a free port.",
)
@instrument_options
@setup_options(table=True)
def tune_command(
    app: App, file: Path | None, listen: int, instruments: Instruments, setup: Setup
) -> None:
    """Tune a curve in the browser, then burn it. FILE is a curve or recipe to start from."""
    import_extra("flask", "web")
    from ..web.guard import serving
    from ..web.patterns import PagePatterns
    from ..web.tuning.light import LightBench
    from ..web.tuning.server import make_app
    from ..web.tuning.workbench import Workbench

    bench = Workbench(app.dongle, setup.chip, setup.options, setup.rails)
    if file:
        bench.attach()
        bench.open(file, choices=setup.choices)
    page = instruments.page = PagePatterns(first_seconds=30)
    instruments.sensor |= "light" in app.dongle.info().wired
    has_meter = bool(instruments.meter) or app.port_name.startswith("sim://")
    instruments.prepare(None, [app.port_name], greys=has_meter)
    light = LightBench(bench, instruments)
    with (
        ending_as_ctrl_c(),
        contextlib.closing(bench),
        contextlib.closing(light),
        serving(
            lambda token, port: page.add_routes(make_app(bench, token, port, light), token), listen
        ) as url,
        contextlib.suppress(KeyboardInterrupt),
    ):
        app.say(f"Tuning at {url}\nCtrl-C ends it.")
        app.result(url=url)
        if not instruments.no_browser:
            click.launch(url)
        while True:
            time.sleep(1)
