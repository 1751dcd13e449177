"""A factory floor: simulated fixtures side by side, with operators, and faults from a seed."""

import queue
import random
from concurrent.futures import ThreadPoolExecutor

from gammaprog import Dongle
from gammaprog.curves import Recipe
from gammaprog.line import Fixture, Station
from gammaprog.sim import Simulator
from gammaprog.sim.i2c import FAULTS, Fault
from support.process import Plug

CURVE = {f"out{n}": 1000 - 110 * n for n in range(1, 9)} | {"vcom": 430}
RECIPE = Recipe("floor", "buf08821a", {None: CURVE}, reserve=2)


class Results:
    def __init__(self):
        self.queue = queue.SimpleQueue()

    def tell(self, fixture, text):
        pass

    def result(self, fixture, record):
        self.queue.put(record)


def operate(station, number, serials):
    """A panel that meets a passing fault is seated again and scanned again."""
    simulator, results, panels = Simulator("buf08821a", id=f"d{number}"), Results(), {}
    hardware = simulator.hardware
    with Plug(simulator.feed) as plug:
        fixture = Fixture(
            "", lambda: Dongle.open(plug.port, timeout=3), station, results, start_on_scan=True
        )
        for serial in serials:
            chance, panel = random.Random(serial), simulator.seat()
            panels[serial] = (panel, CURVE)
            lot = chance.random()
            if lot < 0.02:
                panel.vs = 0
            elif lot < 0.04:
                panel.dead.add(chance.choice(list(CURVE)))
            elif lot < 0.06:
                panel.chip.writes[0][3] = 15
            elif lot < 0.26:
                hardware.fault = Fault(
                    chance.choice(FAULTS), chance.randrange(330), chance.randrange(4)
                )
            for _ in range(3):
                fixture.scan(serial)
                record = results.queue.get(timeout=120)
                hardware.fault = None
                if record.outcome == "pass" or lot < 0.06:
                    break
                simulator.seat(panel).power_cycle()
        fixture.finish()
    return panels


def run_floor(records, fixtures, count):
    """Returns each serial's panel, and the curve that it should hold."""
    station = Station(RECIPE, records, station="floor", operator="simulated")
    serials = [f"P{n:04}" for n in range(count)]
    with ThreadPoolExecutor(fixtures) as pool:
        done = pool.map(lambda n: operate(station, n, serials[n::fixtures]), range(fixtures))
        return {serial: panel for panels in done for serial, panel in panels.items()}
