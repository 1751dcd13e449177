"""Panels with labels, fixtures that they are seated in, and the real station in this process."""

import contextlib
import itertools
import os
import tempfile
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

from gammaprog import Dongle, LightError
from gammaprog.curves import Optics, burn_recipe
from gammaprog.line import Records, Station
from gammaprog.line.factory import EventLog
from gammaprog.line.fixture import _POLL
from gammaprog.line.shift import Shift
from gammaprog.sim import Panel, Simulator
from gammaprog.sim.i2c import DongleReset, Fault
from gammaprog.sim.simulator import SimInstruments
from gammaprog.web.station.operator_input import PageInput
from gammaprog.web.station.tiles import station_view

from .. import protocol_shop

LABELS = ["SN0", "SN1", "SN2", "SN3", "SN1"]  # the last is a twin


class Accident(NamedTuple):
    """`what` happens at the `count`th "request", "reading" or "store" from now."""

    what: str
    at: str
    count: int


@dataclass(eq=False)
class Unit:
    """A physical panel, and what has really happened to it."""

    label: str
    panel: Panel
    begun: object = None  # the record of the burn that it holds a part of, if that has not passed
    passed: object = None  # the record of its last pass
    may_change: bool = False  # the codes of `begun`
    burned_as: set = field(default_factory=set)  # serials

    def memory(self):
        return [self.panel.stored(bank) for bank in range(self.panel.chip.BANKS)]


class Place:
    """One fixture: its dongle, its cable, and the panel in it."""

    def __init__(self, world, name):
        self.world, self.name, self.unit = world, name, None
        self.simulator = Simulator(world.chip, id=name)
        self.simulator.panel.power_off()
        self._nothing = self.simulator.panel
        self.accident = None
        self.seatings = self.replugs = 0
        self.touched = []  # the units that the present attempt has met

    def seat(self, unit):
        """None empties it. A panel that comes from another fixture leaves that one empty."""
        for place in self.world.places:
            if unit and place.unit is unit and place is not self:
                place.seat(None)
        hardware = self.simulator.hardware
        hardware.now = max(place.simulator.hardware.now for place in self.world.places)
        hardware.fault, self.unit = None, unit
        self.seatings += 1
        self.simulator.seat(unit.panel if unit else self._nothing)
        if unit:
            unit.panel.power_cycle()
            self.touched.append(unit)

    def feed(self, data):
        if self.world.killed:
            raise SystemExit  # which ends a thread as a kill would: nothing catches it
        # No change of panel in the last moment: the safety page states that window.
        if b" burn " not in data and b" lock " not in data:
            self.meet("request")
        replies = self.simulator.feed(data)
        if b"*" in data and not replies:
            raise OSError("unplugged")
        return replies

    def meet(self, event):
        accident = self.accident
        if not accident or accident.at != event:
            return
        self.accident = accident._replace(count=accident.count - 1) if accident.count else None
        if not self.accident:
            getattr(self, "_" + accident.what.replace(" ", "_"))(event)

    def _kill(self, event):
        self.world.killed = True
        if event != "store":  # the dongle finishes a request by itself
            raise SystemExit

    def _replug(self, event):
        self.replugs += 1
        if event == "store":
            raise DongleReset
        self.simulator.restart()
        if event == "request":
            raise OSError("unplugged")
        self.accident = Accident("lose a request", "request", 0)

    def _lose_a_request(self, event):
        raise OSError("unplugged")

    def _meter_error(self, event):
        if event == "reading":
            raise LightError("meter", "The meter was lost.")

    def _pull(self, event):
        if event == "store":
            self.simulator.hardware.fault = Fault("pulled")
        else:
            self.seat(None)

    def _power_cycle(self, event):
        if event != "store":
            self.seat(self.unit)

    def _swap(self, event):
        if event != "store":
            seated = [place.unit for place in self.world.places]
            self.seat(next(unit for unit in self.world.units if unit not in seated))

    def trim(self, dongle, limits):
        self.meet("reading")
        self.world.trims += 1
        return int(self.simulator.panel.best_vcom) + self.world.trims % 2  # one code of noise

    def optics(self):
        both = SimInstruments(self.simulator, self.world.recipe.gamma)
        meter = SimpleNamespace(name="meter", serial="1")
        meter.luminance = lambda: self.meet("reading") or both.luminance()
        return Optics(meter, both, sleep=both.sleep)


class Terminal:
    """A display that remembers each result, and which of them it still shows."""

    def __init__(self):
        self.results, self.showing = [], {}

    def result(self, fixture, record):
        self.results.append((fixture, record))
        self.showing[fixture] = record

    def cleared(self, fixture, record):
        self.showing.pop(fixture, None)

    def tell(self, fixture, text):
        pass

    def dropped(self, fixture, serial, why):
        pass


class World:
    def __init__(self, recipe, fixtures):
        self._stack = contextlib.ExitStack()
        in_memory = "/dev/shm" if os.path.isdir("/dev/shm") else None
        self.folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory(dir=in_memory)))
        self.events = self.folder / "events.jsonl"
        self.chip, self.recipe, self.rework = recipe.chip, recipe, None
        self.recipes = {}  # all that have been run, by hash
        self.killed, self.trims, self.clock_step, self.shift = False, 0, timedelta(), None
        self.places = [Place(self, name) for name in "ab"[:fixtures]]
        self.units = [self._unit(number, label) for number, label in enumerate(LABELS)]
        self.as_delivered = self.units[0].memory()
        protocol_shop.Serial.cables = {place.name: place for place in self.places}
        ticks = (datetime(2026, 3, 1, tzinfo=UTC) + timedelta(seconds=n) for n in itertools.count())
        clock = SimpleNamespace(now=lambda zone: next(ticks) + self.clock_step)
        self._stack.enter_context(mock.patch("gammaprog.records.record.datetime", clock))
        # The fixtures look at their panels only when `settle` says so.
        self._stack.enter_context(mock.patch("gammaprog.line.fixture._POLL_SECONDS", None))
        self._stack.enter_context(mock.patch("gammaprog.line.fixture._STALL_SECONDS", 3600))
        self._stack.enter_context(mock.patch("gammaprog.line.fixture._RETRY_SECONDS", None))
        self.start()

    def _unit(self, number, label):
        panel = Panel(self.chip, seed=5 + number, best_vcom=420 + 9 * number, light_noise=0)
        if self.recipe.preprogrammed:
            with Dongle.open(f"sim://{self.chip}") as dongle:
                dongle._link.port.simulator.seat(panel)
                burn_recipe(dongle, self.recipe)
        record = panel.record

        def store(*arguments):
            next(each for each in self.places if each.simulator.panel is panel).meet("store")
            return record(*arguments)

        panel.record = store
        return Unit(label, panel)

    def start(self):
        """As `gammaprog line run` does."""
        self.stop()
        self.mend_events()
        self.killed, self.terminal = False, Terminal()
        self.recipes[self.recipe.digest] = self.recipe
        self.records = Records(self.folder / "records.sqlite")
        places = {place.name: place for place in self.places}
        self.station = Station(
            self.recipe,
            self.records,
            station="s",
            operator="o",
            rework=self.rework,
            optics=lambda dongle: places[dongle.info().id].optics(),
        )
        self.shift = Shift(self.station, self.terminal, EventLog(self.events, self.records))
        dongles = {name: partial(Dongle.open, f"shop://{name}") for name in places}
        self.shift.start(dongles, lambda name: places[name].trim, on_scan=False)
        self.settle()

    def stop(self):
        """By a kill."""
        self.killed = True
        for place in self.places:
            place.accident = None
        if self.shift:
            self.shift.finish()
            self.records.close()

    def close(self):
        self.stop()
        self._stack.close()

    def settle(self):
        """Let the station deal with all that has been done, and then look at its fixtures."""
        self._wait()
        for fixture in self.shift.fixtures.values():
            fixture._events.put(_POLL)
        self._wait()

    def _wait(self):
        deadline = time.monotonic() + 60
        for fixture in self.shift.fixtures.values():
            while not fixture.is_idle() and fixture._thread.is_alive():
                assert time.monotonic() < deadline, "the station hangs"
                time.sleep(0.0002)

    def break_events(self):
        if not self.events.is_dir():
            self.events.rename(self.folder / "kept")
            self.events.mkdir()

    def mend_events(self):
        if self.events.is_dir():
            self.events.rmdir()
            (self.folder / "kept").rename(self.events)

    def greens(self, place):
        """Where that fixture is shown as passed."""
        tiles = station_view(self.station, self.shift, PageInput(self.shift))["tiles"]
        shown, levels = self.terminal.showing.get(place.name), place.simulator.hardware.levels
        lit = {
            "page": tiles[self.places.index(place)]["state"] == "pass",
            "terminal": shown and shown.outcome == "pass",
            "LED": levels["pass_led"] and not levels["fail_led"],
        }
        return {where for where, green in lit.items() if green}
