"""Panels on a simulated line, under a meter or a backlight that misleads, judged by the truth."""

import tempfile
from typing import NamedTuple
from unittest import mock

from gammaprog.line import Records, Station
from gammaprog.sim.light import Light

from .light import lit, optics_on, true_errors, write_recipe

END_TAPS = [0, 1, 32, 64, 128, 192, 224, 254, 255]
NOISY = "contrast=3000&light_noise=0.003&dark_noise=0.002"


class Condition(NamedTuple):
    """`cause` is what every panel must be refused for, or None if good panels must pass."""

    query: str
    cause: str | None = None
    recipe: dict | None = None


CONDITIONS = {
    "The backlight goes off at black": Condition("backlight=dynamic", "dimming"),
    "Local dimming": Condition("backlight=local", "dimming"),
    "A 5% adaptive backlight": Condition("backlight=adaptive", "dimming"),
    "Black is under the meter's range": Condition("meter_floor=0.6", "black"),
    "A meter with steps of 0.1 cd/m²": Condition("meter_step=0.1", "resolution"),
    "2 cd/m² of stray light": Condition("stray_light=2", "stray"),
    "1.5% of noise": Condition("light_noise=0.015", "noise"),
    "A LUT that maps 255 to 250, not declared": Condition("lut_white=250", "limited"),
    "The same, with `lut = true`": Condition("lut_white=250", recipe={"more": "lut = true"}),
    "Light that decays with 45 ms": Condition("response_ms=45"),
    "Light that decays with 50 ms": Condition("response_ms=50"),
    "1% a minute of drift": Condition("drift=1"),
    "Normally white": Condition("cell=white", recipe={"cell": "white"}),
    "The same, with taps at 1 and 254": Condition(
        "cell=white", recipe={"cell": "white", "greys": END_TAPS}
    ),
    "3000:1, with 0.3% and 0.002 cd/m² of noise": Condition(NOISY),
}


class Result(NamedTuple):
    """`cause` is empty for a pass. `error` is the true one of the worst tap, in percent."""

    cause: str
    burned: bool
    error: float
    readings: int


def on_a_line(recipe, query, count, *, prepare=lambda panel, n: None, history=True, runs=1):
    """Yields a `Result` for each panel. The line is started `runs` times, on the same records."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Records(f"{folder}/r.sqlite") as records,
        lit(recipe, query) as (dongle, simulator, _),
    ):
        if not history:
            records.latest_calibrations = mock.Mock(return_value=[])
        for n in range(count):
            if n % (count // runs) == 0:
                station = Station(
                    recipe,
                    records,
                    station="s",
                    operator="o",
                    optics=lambda dongle: optics_on(simulator, recipe),
                )
            panel = simulator.seat()
            dongle.set(recipe.banks[None], latch=True)
            prepare(panel, n)
            record = station.process(dongle, f"SN{n}")
            dongle.acquire()
            simulator.hardware.wait_ms(1)
            error = max(map(abs, true_errors(panel, recipe.gamma.greys).values()))
            readings = len((record.light or {}).get("readings", ()))
            yield Result(record.cause, bool(panel.stores), error, readings)


def new_lot(first):
    """From panel `first` on, the cells are five standard deviations from the earlier ones."""

    def prepare(panel, n):
        if n >= first:
            panel.light = Light(panel, panel.light.choices, panel.light.numbers | {"lot": 5})

    return prepare


def under(condition, count, seed=1, **options):
    with tempfile.TemporaryDirectory() as folder:
        recipe = write_recipe(f"{folder}/r.toml", **condition.recipe or {})
    return list(on_a_line(recipe, f"seed={seed}&{condition.query}", count, **options))
