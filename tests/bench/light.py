"""Readings and errors of a calibration, and the light sensor: python -m bench.light [RAMPS.csv]

RAMPS.csv has a column of greys, 0 to 255, and then one of cd/m2 for each measured panel.
"""

import contextlib
import random
import statistics
import sys
import tempfile
from collections import Counter

import numpy as np

from gammaprog import Dongle, GammaprogError, LightError
from gammaprog.cli.app import App
from gammaprog.cli.instruments import Instruments
from gammaprog.curves import burn_calibrated, calibrate, measure
from gammaprog.recipes.recipe import Trim
from gammaprog.settings import Flicker
from gammaprog.sim import simulator_of
from support.conditions import CONDITIONS, Condition, new_lot, on_a_line, under
from support.flashed import flashed
from support.light import flicker_read, lit, random_scene, true_errors, write_recipe
from support.protocol_emu import dongle_on

PANELS = 200


def ours(dongle, recipe, optics):
    found = calibrate(dongle, recipe, optics)
    burn_calibrated(dongle, found, optics)


def each_tap_by(search):
    """A baseline, which is told the kind of cell, and makes no check of its set-up or its burn."""

    def tune(dongle, recipe, optics):
        dongle.set(recipe.banks[None], latch=True)
        ramp = measure(optics, recipe.gamma, recipe.gamma.greys)
        for pair, grey in list(zip(recipe.taps.pairs, ramp.greys, strict=True))[1:-1]:

            def error(span, pair=pair, grey=grey):
                dongle.set(pair.at(span), latch=True)
                return 100 * (optics.read(grey.grey, 255) / grey.target - 1)

            search(error, pair.span, grey.error)

    return tune


def scan(error, span, off):
    sign = 1 if off < 0 else -1
    while sign * off < -1.2:
        span += sign
        off = error(span)


def bisection(error, span, off):
    low, high = (span, span + 120) if off < 0 else (span - 120, span)
    while abs(off) > 1.2 and high - low > 1:
        off = error(middle := (low + high) // 2)
        low, high = (middle, high) if off < 0 else (low, middle)


def row(label, method, recipe, query, count, prepare=lambda panel, n: None):
    readings, before, at_taps, between = [], [], [], []
    with lit(recipe, query) as (dongle, simulator, optics):
        for n in range(count):
            panel = simulator.seat()
            dongle.set(recipe.banks[None], latch=True)
            prepare(panel, n)
            before.append(max(map(abs, true_errors(panel, recipe.gamma.greys).values())))
            optics.samples.clear()
            with contextlib.suppress(LightError):
                method(dongle, recipe, optics)
            readings.append(len(optics.samples))
            at_taps.append(max(map(abs, true_errors(panel, recipe.gamma.greys).values())))
            between.append(max(map(abs, true_errors(panel, range(256)).values())))
    cells = [
        f"{statistics.median(readings):.0f}, {max(readings)}",
        f"{sum(each <= 2 for each in at_taps)} of {count}",
        *(f"{statistics.median(each):.1f}, {max(each):.1f}" for each in (before, at_taps, between)),
    ]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def as_measured(path):
    """Under the recipe's curve, each panel shows its ramp; other drives slide along that ramp."""
    ramps = np.loadtxt(path, delimiter=",", skiprows=1).T[1:]

    def prepare(panel, n):
        drives = [panel.light.drive(grey / 255) for grey in range(256)]
        panel.light.transmittance = lambda volts: float(np.interp(volts, drives, ramps[n])) / 360

    return len(ramps), prepare


def conditions():
    """Ten runs of ten panels each, so that no one lucky gauge check decides a row."""
    print(
        "\n| Condition | Refused before the burn | Passed | Of those, outside 2% | Burned, and failed |"
    )
    for name, condition in {"None": Condition(""), **CONDITIONS}.items():
        results = under(condition, 100, runs=10)
        passed = [each for each in results if not each.cause]
        causes = Counter(each.cause for each in results if each.cause and not each.burned)
        refused = ", ".join(f"{count} `{cause}`" for cause, count in causes.most_common())
        outside = sum(each.error > 2 for each in passed)
        scrapped = sum(each.burned for each in results if each.cause)
        print(f"| {name} | {refused or 0} | {len(passed)} | {outside} | {scrapped} |", flush=True)


def wrong_frame_rates():
    for named in (120, 60):
        ends = Counter()
        for n in range(20):
            url = f"sim://buf08821a?board=pico_light&frame_rate=144&best_vcom={400 + 5 * n}"
            with Dongle.open(url) as dongle:
                simulator_of(dongle).hardware.wait_ms(n)
                instruments = Instruments(App(), sensor=True)
                try:
                    instruments.trim(dongle, Trim("vcom", 384, 511), Flicker(named))
                    ends["passed"] += 1
                except GammaprogError as error:
                    ends[str(error).partition(",")[0]] += 1
        print(f"144 Hz, with frame_rate = {named}: {dict(ends)}", flush=True)


def learning(label, recipe, query, count, prepare=lambda panel, n: None, counted=slice(5, None)):
    """By default from the sixth panel on. Readings include every check."""
    cells = []
    for history in (True, False):
        results = list(on_a_line(recipe, query, count, prepare=prepare, history=history))[counted]
        readings = [each.readings for each in results]
        good = [each.error for each in results if not each.cause and each.error <= 2]
        cells.append(f"{statistics.median(readings):g}, {max(readings)}")
        cells.append(
            f"{len(good)} of {len(results)}; {statistics.median(good):.1f}, {max(good):.1f}"
        )
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def sensor():
    rig, chance, shares = flashed("pico_light"), random.Random(2), []
    for _ in range(40):
        flicker, hz, scene = random_scene(chance)
        shares.append(
            abs(flicker_read(rig, flicker, hz, scene)[1] - flicker) / (0.1 + 0.03 * flicker)
        )
    print(f"\n40 scenes on the emulator: the worst error is {max(shares):.2f} of what is allowed")
    for hz in (30, 150):
        print(
            f"light hz={hz}: {rig.pico.exchange(b'light hz=%d' % hz + bytes([10]))[1] / 1000:.0f} ms"
        )
    for inversion, best in (("dot", 430), ("line", 471.4)):
        panel = rig.seat(
            "buf08821a", inversion=inversion, best_vcom=best, room=0.1, pwm_hz=1000, lit=900
        )
        with dongle_on(rig) as dongle:
            took = trim(dongle, panel, rig)
        print(f"Trim, {inversion} inversion: {panel.outputs['vcom']} for {best}, in {took:.2f} s")


def trim(dongle: Dongle, panel, rig):
    class Page:
        def show(self, grey, white, pattern):
            panel.light.show(grey / white, pattern)

    instruments = Instruments(App(), sensor=True, patterns="page", page=Page())
    instruments.prepare(None, ["emulator"])
    instruments._sleep = lambda dongle: lambda seconds: rig.wait(1000 * seconds)
    # As for any trim but a run's first, which also checks the frame rate.
    instruments._frame_rates_seen.add((dongle.info().id, dongle.info().port, 60))
    start = rig.pico.us
    instruments.trim(dongle, Trim("vcom", 384, 511), None)
    return (rig.pico.us - start) / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        black, white = (write_recipe(f"{folder}/r.toml", cell=cell) for cell in ("black", "white"))
    print("| Median, worst | Readings | Within 2% | Before, % | At taps, % | Any grey, % |")
    row("`calibrate --burn`", ours, black, "seed=1", PANELS)
    row("the same, normally white", ours, white, "seed=1&cell=white", PANELS)
    row("Bisection", each_tap_by(bisection), black, "seed=1", PANELS)
    row("Code-by-code scan", each_tap_by(scan), black, "seed=1", PANELS)
    if sys.argv[1:]:
        row("`calibrate --burn`, measured ramps", ours, black, "seed=1", *as_measured(sys.argv[1]))
    conditions()
    wrong_frame_rates()
    print(
        "\n| Median, worst | Readings, learning | Good; error, % | Readings, without | Good; error, % |"
    )
    learning("Normally black", black, "seed=1", 105)
    learning("Normally white", white, "seed=1&cell=white", 105)
    learning("The first ten of a new lot", black, "seed=1", 40, new_lot(30), slice(30, None))
    if sys.argv[1:]:
        learning("Measured ramps", black, "seed=1", *as_measured(sys.argv[1]))
    sensor()
