"""Every way to have a recipe burned, on one simulated bench whose events can be counted.

An event is a request, a meter's reading or a question. A front end returns the warnings that its
user was given, or raises `RefusedError`.
"""

import contextlib
import io
import json
import logging
import tempfile
import time
from functools import partial
from pathlib import Path
from unittest import mock

import pytest

from gammaprog import Dongle, GammaprogError
from gammaprog.cli import run
from gammaprog.cli.app import App
from gammaprog.cli.instruments import Instruments
from gammaprog.curves import Rails, burn_calibrated, burn_recipe, calibrate, load, program_panel
from gammaprog.errors import with_notes
from gammaprog.line import Records, Station
from gammaprog.line.shift import Shift
from gammaprog.recipes.chip_options import ChipOptions
from gammaprog.sim import Panel, Simulator
from gammaprog.sim.light import Light
from gammaprog.web.station.server import StationPage
from gammaprog.web.tuning.light import LightBench
from gammaprog.web.tuning.server import make_app
from gammaprog.web.tuning.workbench import Workbench

from .light import optics_on

HOST = {"Host": "localhost:80"}


class RefusedError(Exception):
    pass


class Bench:
    """`before_event` is called with each event's number, just before that event."""

    def __init__(self, recipe_file, panel, board="pico_line"):
        self.file, self.recipe = recipe_file, load(recipe_file)
        self.simulator = Simulator(panel.name, board=board)
        self.simulator.seat(panel)
        self.port = f"sim://{panel.name}"
        self.events, self.before_event = [], lambda number: None

    def event(self, name):
        self.before_event(len(self.events))
        self.events.append(name)

    def run(self, front_end):
        feed, flicker, read = self.simulator.feed, Panel.flicker, Light.read

        def counted_feed(data):
            if b"*" in data and b" info " not in data:
                self.event(data.split()[1].decode())
            return feed(data)

        def counted_flicker(_):
            self.event("reading")
            return flicker(self.simulator.panel)

        def counted_read(_):
            self.event("reading")
            return read(self.simulator.panel.light)

        with (
            mock.patch.object(Simulator, "from_url", lambda url: self.simulator),
            mock.patch.object(self.simulator, "feed", counted_feed),
            mock.patch.object(Panel, "flicker", counted_flicker),
            mock.patch.object(Light, "read", counted_read),
        ):
            try:
                return " ".join(front_end(self))
            except GammaprogError as error:
                raise RefusedError(with_notes(error)) from error

    def ask(self, *_, **__):
        self.event("question")
        return True

    def flicker(self):
        return self.simulator.panel.flicker()

    def optics(self, *_):
        return optics_on(self.simulator, self.recipe)

    def instruments(self):
        return Instruments(App(), "sim", patterns="sim" if self.recipe.gamma else None)


def terminal(bench, *more):
    words = ["calibrate", "--burn"] if bench.recipe.gamma else ["burn"]
    return command(bench, *words, bench.file, "--meter", "sim", *more)


def terminal_with_yes(bench):
    return terminal(bench, "--yes")


def trim_command(bench):
    if bench.recipe.gamma or not bench.recipe.trim:
        pytest.skip("gammaprog trim is for a recipe that trims, and does not calibrate")
    return command(bench, "trim", "--burn", bench.file, "--meter", "sim")


def command(bench, *words):
    with (
        mock.patch("gammaprog.cli.app.at_terminal", lambda: True),
        mock.patch("click.confirm", bench.ask),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        status = run(["--json", "--port", bench.port, *words])
    said = json.loads(printed.getvalue())
    if status:
        raise RefusedError(said["message"])
    return said.get("warnings", [])


def python(bench):
    with Dongle.open(bench.port) as dongle:
        instruments = {"flicker": bench.flicker, "optics": bench.optics()}
        return program_panel(dongle, bench.recipe, confirm=bench.ask, **instruments).warnings


def python_in_parts(bench):
    if bench.recipe.trim:
        pytest.skip("these functions are given a VCOM, and cannot know whose it is")
    with Dongle.open(bench.port) as dongle:
        if not bench.recipe.gamma:
            return burn_recipe(dongle, bench.recipe).warnings
        optics = bench.optics()
        found = calibrate(dongle, bench.recipe, optics)
        bench.ask()
        return burn_calibrated(dongle, found, optics)[0].warnings


def openhtf(bench):
    plugs = pytest.importorskip("gammaprog.line.htf")
    with mock.patch.dict("os.environ", GAMMAPROG_PORT=bench.port):
        plug = plugs.GammaprogPlug()
    plug.logger = mock.Mock(logging.Logger)
    if bench.recipe.gamma:
        plug.calibrate(bench.file, bench.optics(), flicker=bench.flicker)
    else:
        plug.burn(bench.file, flicker=bench.flicker)
    return [call.args[-1] for call in plug.logger.warning.call_args_list]


@contextlib.contextmanager
def _station(bench):
    with tempfile.TemporaryDirectory() as folder, Records(Path(folder, "r.sqlite")) as records:
        yield Station(bench.recipe, records, station="s", operator="o", optics=bench.optics)


def _passed(record):
    if record.outcome != "pass":
        raise RefusedError(record.reason)
    return [record.reason]


def line(bench):
    trimmer = partial(bench.instruments().trim, limits=None)
    with _station(bench) as station, Dongle.open(bench.port) as dongle:
        return _passed(station.process(dongle, "SN1", trimmer))


def station_page(bench):
    trimmer = partial(bench.instruments().trim, limits=None)
    with _station(bench) as station:
        shift = Shift(station, mock.Mock())
        shift.start({"": partial(Dongle.open, bench.port)}, lambda name: trimmer, on_scan=True)
        client = StationPage(station, shift).make_app("t", 80).test_client()
        keys = [[key, 0.01] for key in [*"SN1", "Enter"]]
        client.post("/t/api/keys", json={"window": "w", "first": 0, "keys": keys}, headers=HOST)
        shift.fixtures[""].finish()
    return _passed(*shift.records)


class TuningPage:
    """As its script works it. An error is raised."""

    def __init__(self, bench, dongle):
        self.workbench = Workbench(dongle, None, ChipOptions(), Rails())
        self._light = LightBench(self.workbench, bench.instruments())
        self._client = make_app(self.workbench, "t", 80, self._light).test_client()
        self.act("attach")
        self.workbench.open(Path(bench.file))

    def act(self, action, **body):
        reply = self._client.post(f"/t/api/{action}", json=body, headers=HOST).json
        if reply["error"]:
            raise RefusedError(reply["error"])
        while self._light.job:
            time.sleep(0.001)
        if action in ("trim", "calibrate") and self._light.view()["failed"]:
            raise RefusedError(self._light.view()["outcome"])
        return reply["result"]

    def poll(self):
        state = self._client.get("/t/api/state", headers=HOST).json["state"]
        if not state["attached"]:
            self.act("attach")

    def burn(self, ask=lambda: None):
        check = self.act("check")
        ask()
        if failure := self.act("burn", ticket=check["ticket"], typed="burn")["failure"]:
            raise RefusedError(failure)
        return check["warnings"]


def tuning_page(bench):
    if len(bench.recipe.banks) > 1 or 1 in bench.recipe.banks:
        pytest.skip("the page burns the bank that is in view")
    with Dongle.open(bench.port) as dongle:
        page = TuningPage(bench, dongle)
        if bench.recipe.needs_measuring:
            page.act("calibrate" if bench.recipe.gamma else "trim")
        page.poll()
        return page.burn(bench.ask)


FRONT_ENDS = [
    terminal,
    terminal_with_yes,
    trim_command,
    tuning_page,
    line,
    station_page,
    openhtf,
    python,
    python_in_parts,
]
