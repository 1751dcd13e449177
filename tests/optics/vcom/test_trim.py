import math
import random
import sys
from pathlib import Path

import pytest

from gammaprog import TrimError
from gammaprog.cli.app import App
from gammaprog.cli.instruments import Instruments
from gammaprog.curves import program_panel, trim_vcom
from gammaprog.optics.vcom.trim import MeterTrim
from gammaprog.recipes.recipe import Trim
from gammaprog.settings import Flicker
from gammaprog.sim import Simulator
from support.light import lit, write_recipe
from support.process import Plug, Terminal, command_line

LOW, HIGH = 384, 511
SHAPES = {
    "vee": lambda x: 1 + 0.3 * abs(x),
    "rounded": lambda x: math.hypot(2, 0.3 * x),
    "bowl": lambda x: 1 + 0.01 * x * x,
    "lopsided": lambda x: 1 + (0.5 * x if x > 0 else -0.2 * x),
}


@pytest.fixture
def trim(open_sim):
    dongle, simulator = open_sim("buf08821b")
    panel = simulator.panel

    def run(response, noise=0.0, seed=0, **options):
        chance, run.seen = random.Random(seed), []

        def meter():
            run.seen.append(panel.outputs["vcom"])
            return response(run.seen[-1]) * (1 + chance.gauss(0, noise))

        return trim_vcom(dongle, meter, LOW, HIGH, **options).code

    run.panel = panel
    return run


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("noise", "within"), [(0, 0), (0.03, 2)])
def test_it_finds_the_minimum_in_9_readings(trim, shape, noise, within):
    for best in range(LOW + 6, HIGH - 5, 13):
        code = trim(lambda code: SHAPES[shape](code - best), noise, best)  # noqa: B023
        assert abs(code - best) <= within
        assert len(trim.seen) <= 9
        assert trim.panel.outputs["vcom"] == code
    assert trim.panel.stores == []


def test_decibels(trim):
    def response(code):
        return 20 * math.log10(0.001 * SHAPES["vee"](code - 440))

    assert trim(response, decibels=True) == 440
    with pytest.raises(TrimError, match="dB"):
        trim(response)


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        (lambda code: SHAPES["vee"](code - 370), "at the limit"),
        (lambda code: SHAPES["bowl"](code - 520), "at the limit"),
        (lambda code: SHAPES["vee"](code - HIGH), "at the limit"),
        (lambda code: 5, "hardly changes"),
        (lambda code: 0, "hardly changes"),
        (lambda code: math.nan, "not a usable number"),
        (lambda code: 1 + code * 7919 % 13, "limit|no single minimum"),
    ],
)
def test_it_fails_rather_than_guess(trim, response, cause):
    for seed in range(3):
        with pytest.raises(TrimError, match=cause):
            trim(response, 0.03, seed)
        assert trim.panel.outputs["vcom"] == 384


def test_a_meter_command(cli):
    script = "import os; print('Flicker', 1 + abs(int(os.environ['GAMMAPROG_VCOM']) - 421), '%')"
    arguments = [
        "--port",
        "sim://buf08821a?state=p.json",
        "trim",
        "--min",
        400,
        "--max",
        440,
        "--settle",
        0,
    ]
    found = cli(*arguments, "--json", "--meter", command_line(sys.executable, "-c", script)).json
    assert found["code"] == 421 and all(400 <= int(code) <= 440 for code in found["readings"])
    assert Simulator("buf08821a", state="p.json").panel.stored()["vcom"] == 512
    Path("meter.py").write_text("raise SystemExit(3)")
    assert "ended with 3" in cli(*arguments, "--meter", "meter.py", status=1).err
    assert "did not run" in cli(*arguments, "--meter", "no-such-meter", status=1).err
    cli(*arguments, "--meter", "sim", "--burn", "--yes")
    assert Simulator("buf08821a", state="p.json").panel.stored()["vcom"] == 430


@pytest.mark.parametrize(("last", "status", "code"), [("\x1bOQ", 0, 409), ("\x1b", 1, 512)])
def test_by_eye(last, status, code):
    simulator = Simulator("buf08821a")
    with (
        Plug(simulator.feed) as plug,
        Terminal("--port", plug.port, "trim", "--min", 400, "--max", 410) as terminal,
    ):
        for keys, shown in (
            ("", "405"),
            ("\x1b[A", "406"),
            ("\x1b[5~", "at the limit"),
            ("\x1b[D", "409"),
        ):
            terminal.type(keys)
            terminal.expect(shown)
        terminal.type(last)
        assert terminal.status() == status
    assert (simulator.panel.outputs["vcom"], simulator.panel.stores) == (code, [])


@pytest.mark.parametrize("inversion", ["dot", "column", "line"])
@pytest.mark.parametrize("best", [386.8, 430, 471.3, 508])
def test_the_dongles_sensor_finds_the_pattern_and_the_code(cli, inversion, best):
    port = f"sim://buf08821a?board=pico_light&inversion={inversion}&best_vcom={best}&room=0.1"
    named = ["--meter", "dongle", "--patterns", "sim", "--min", 384, "--max", 511]
    found = cli("--port", port, "trim", *named, "--json").json
    assert abs(found["code"] - best) <= 1 and found["inversion"] == inversion


@pytest.mark.parametrize(
    ("query", "status", "said"),
    [
        ("board=pico_line", 2, "pico_light"),
        ("board=pico_light&backlight=off", 1, "dark"),
        ("board=pico_light&video=stuck", 1, "stands out"),
        ("board=pico_light&frame_rate=144", 1, "frame_rate"),
    ],
)
def test_a_sensor_that_cannot_see(cli, query, status, said):
    named = ["--meter", "dongle", "--patterns", "sim", "--min", 384, "--max", 511]
    port = f"sim://buf08821a?state=p.json&{query}"
    assert said in cli("--port", port, "trim", *named, status=status).err
    assert Simulator("buf08821a", state="p.json").panel.outputs["vcom"] == 512


SENSOR = ["--meter", "dongle", "--patterns", "sim"]


@pytest.mark.parametrize(("true", "named"), [(144, 120), (144, 60), (50, 60), (60, 120)])
def test_the_true_frame_rate_is_named(cli, true, named):
    write_recipe(chip="buf08821a", vcom=f"trim = [400, 470]\nframe_rate = {named}")
    port = f"sim://buf08821a?board=pico_light&frame_rate={true}&state=p.json"
    said = cli("--port", port, "trim", "lit.toml", *SENSOR, "--json", status=1).json
    assert said["error"] == "frame_rate" and f"run at {true} Hz" in said["message"]
    assert Simulator("buf08821a", state="p.json").panel.outputs["vcom"] == 512


def test_a_lamp_is_not_taken_for_another_frame_rate(cli):
    port = "sim://buf08821a?board=pico_light&room=0.3&room_hz=120"
    found = cli("--port", port, "trim", "--min", 400, "--max", 470, *SENSOR, "--json").json
    assert found["code"] == 430


def test_the_frame_rate_is_checked_once_for_each_dongle(open_sim):
    instruments, rates = Instruments(App(), sensor=True, patterns="sim"), []
    wire = []
    first, second = (
        open_sim(f"buf08821a?board=pico_light&id={name}", trace=wire.append)[0] for name in "ab"
    )
    for dongle in (first, first, second):
        wire.clear()
        instruments.trim(dongle, Trim("vcom", 400, 470), Flicker(inversion="dot"))
        rates.append(len({each.split()[3] for each in wire if " light hz=" in each}))
    assert rates == [10, 1, 10]


def test_a_rise_that_is_within_the_sensors_noise_is_no_minimum(open_sim):
    dongle, simulator = open_sim("buf08821a")
    trimmer = MeterTrim(lambda: 0.02 + 0.005 * abs(simulator.panel.outputs["vcom"] - 430), "sensor")
    with pytest.raises(TrimError, match="sensor's noise"):
        trimmer.run(dongle, Trim("vcom", LOW, HIGH))


def test_noise_alone_is_no_minimum(trim):
    for seed in range(150):
        with pytest.raises(TrimError):
            trim(lambda code: 1, 0.15, seed)


@pytest.mark.parametrize("inversion", ["dot", "line"])
def test_flicker_that_the_calibration_brings_fails_before_the_burn(inversion):
    recipe = write_recipe(vcom="trim = [400, 470]\nmax_flicker = 1")
    with lit(recipe, f"seed=5&inversion={inversion}") as (dongle, simulator, optics):
        panel, start = simulator.panel, recipe.banks[None]

        def flicker():
            now = panel.outputs
            off_centre = any(
                now[a] + now[b] != start[a] + start[b] for a, b, *_ in recipe.taps.pairs
            )
            return panel.flicker() * (4 if off_centre else 1)

        with pytest.raises(TrimError, match="With its taps calibrated"):
            program_panel(dongle, recipe, flicker=flicker, optics=optics)
    assert panel.stores == []
