"""measure, calibrate and curve fit, as an engineer types them."""

import signal
from pathlib import Path

import pytest

from gammaprog.curves import load, save
from gammaprog.sim import Simulator
from support import instruments as mocks
from support.light import GREYS, true_errors, write_recipe
from support.process import Plug, Terminal

PORT = ["--port", "sim://buf20820?state=p.json&seed=5&board=pico_light"]


def panel():
    return Simulator("buf20820", state="p.json", seed=5).panel


def worst():
    return max(map(abs, true_errors(panel(), GREYS["buf20820"]).values()))


@pytest.mark.parametrize("chip", GREYS)
def test_the_starter_calibrates(cli, chip):
    cli("init", chip, "r.toml", "--gamma")
    assert cli(
        "--port", f"sim://{chip}?seed=9", "calibrate", "r.toml", "--burn", "-y", "--json"
    ).json["after"]["within"]


def test_nothing_is_stored_without_burn_and_the_saved_curve_can_be(cli):
    write_recipe(vcom="trim = [400, 470]")
    found = cli(
        *PORT,
        "calibrate",
        "lit.toml",
        "--meter",
        "dongle",
        "-o",
        "one.toml",
        "--plot",
        "a.svg",
        "--json",
    ).json
    assert not any(panel().stored().values()) and worst() <= 2
    assert found["vcom"] == 430 and found["codes"] == load("one.toml").banks[None]
    assert "SIMULATED" in Path("a.svg").read_text("utf-8")
    cli(*PORT, "burn", "one.toml", "--yes")
    cli(*PORT, "verify", "lit.toml")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("calibrate lit.toml --burn", "--yes"),
        ("calibrate lit.toml -o lit.toml", "recipe itself"),
        ("calibrate lit.toml -o no/c.csv --burn -y", "folder"),
        ("calibrate lit.toml -o c.hex --burn -y", "EEPROM"),
        ("calibrate lit.toml --plot a.jpg", "png"),
        ("calibrate lit.toml --meter ca410", "port"),
        ("calibrate lit.toml --patterns pgenerator", "HOST"),
        ("measure lit.toml --greys 0,300", "--greys"),
        ("burn lit.toml -y", "calibrate --burn"),
        ("trim lit.toml --min 400 --max 470 --burn -y", "calibrate --burn"),
    ],
)
def test_slips(cli, arguments, said):
    before = write_recipe()
    assert said in cli(*PORT, *arguments.split(), status=2).err
    assert load("lit.toml") == before and not any(panel().stored().values())


@pytest.mark.parametrize(
    ("named", "said"),
    [
        ([], "luminance meter"),
        (["--meter", "sim"], "simulated panel"),
        (["--meter", "dongle"], "too coarse"),
    ],
)
def test_a_real_dongle_gets_no_make_believe_meter(cli, named, said):
    write_recipe()
    with Plug(Simulator("buf20820", board="pico_light").feed) as plug:
        assert said in cli("--port", plug.port, "calibrate", "lit.toml", *named, status=2).err


@pytest.mark.parametrize("keys", ["n\r", "\r", "SIGINT", "SIGTERM", "y\r"])
def test_the_question_before_the_burn(keys):
    write_recipe()
    with Terminal(*PORT, "calibrate", "lit.toml", "--burn") as terminal:
        terminal.expect("cannot be undone")
        if "SIG" in keys:
            terminal.signal(getattr(signal, keys))
        else:
            terminal.type(keys)
        assert terminal.status() == (keys != "y\r")
    assert any(panel().stored().values()) == any(panel().outputs.values()) == (keys == "y\r")


def test_a_burn_that_is_cut_short_gives_the_command_that_finishes_it(cli):
    write_recipe(top="lock = true")
    simulator = Simulator("buf20820", seed=5)

    def feed(data):
        if b" burn " in data and not simulator.panel.stores:
            simulator.panel.dead.add("out5")
        return simulator.feed(data)

    with (
        Plug(feed) as dongle,
        Plug(mocks.Ca410(simulator.panel)) as probe,
        mocks.Listening(mocks.PGenerator(simulator.panel)) as patterns,
    ):
        named = ["--meter", f"ca410:{probe.port}", "--patterns", f"pgenerator:{patterns.address}"]
        said = cli(
            "--port",
            dongle.port,
            "calibrate",
            "lit.toml",
            *named,
            "--settle",
            0,
            "--burn",
            "-y",
            status=1,
        ).err
        simulator.panel.dead.clear()
        assert "verify" in cli("--port", dongle.port, "verify", "lit.toml", status=1).err
        cli(
            "--port",
            dongle.port,
            *said.partition("run gammaprog ")[2].partition(",")[0].split(),
            "-y",
        )
        cli("--port", dongle.port, "verify", "lit.toml")
    simulator.panel.power_cycle()
    assert max(map(abs, true_errors(simulator.panel, GREYS["buf20820"]).values())) <= 2


def ti3(rows, more=""):
    lines = [
        f"{n} {g / 2.55:.4f} {g / 2.55:.4f} {g / 2.55:.4f} 0 {y / 3:.5f} 0"
        for n, (g, y) in enumerate(rows)
    ]
    return "\n".join(
        [
            'CTI3\nLUMINANCE_XYZ_CDM2 "290 300 310"\nBEGIN_DATA_FORMAT',
            f"SAMPLE_ID RGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z\nEND_DATA_FORMAT\nNUMBER_OF_SETS {len(rows) + 1}",
            "BEGIN_DATA",
            *lines,
            f"99 50 0 0 10 5 0\nEND_DATA\n{more}",
        ]
    )


@pytest.fixture
def ramp(cli):
    write_recipe()
    cli(*PORT, "set", "lit.toml", "--latch")
    found = cli(*PORT, "measure", "lit.toml", "-o", "own.csv", "--json").json
    assert not found["within"] and worst() > 5
    return [(each["grey"], each["luminance"]) for each in found["greys"]]


FIT = ["curve", "fit", "--curve", "lit.toml", "--normally", "black", "-o", "fit.toml"]


@pytest.mark.parametrize("name", ["own.csv", "a.ti3", "down.csv", "gap.csv"])
def test_a_fit_from_a_ramp(cli, ramp, name):
    Path("a.ti3").write_text(ti3(ramp))
    rows = [f"{grey};0,31;0,33;{level:.4f}".replace(".", ",") for grey, level in reversed(ramp)]
    Path("down.csv").write_text("\n".join(["灰阶;x;y;Lv", *rows]), "gbk")
    head, first, *rest = Path("own.csv").read_text().splitlines()
    Path("gap.csv").write_text("\n".join([head, first, "", *rest]))
    cli(*FIT, name)
    cli(*PORT, "set", "fit.toml", "--latch")
    assert worst() <= 2 and load("fit.toml").gamma == load("lit.toml").gamma


def test_ramps_that_cannot_be_trusted(cli, ramp):
    lut = "CAL\nBEGIN_DATA\n0.0 0.0 0.0 0.0\n0.5 0.45 0.45 0.45\nEND_DATA\n"
    table = "grey,luminance\n" + "".join(f"{grey},{level}\n" for grey, level in ramp)
    for name, text, said in (
        ("a.ti3", ti3(ramp, lut), "video LUT"),
        ("b.ti3", ti3(ramp)[:-40], "whole table"),
        ("c.ti3", ti3(ramp[:-1]), "black to white"),
        ("d.ti3", ti3(ramp[::4]), "Grey 16 is a tap, and the ramp has no reading"),
        ("e.csv", table + "".join(f"{g},{1.2 * y}\n" for g, y in ramp), "more than one run"),
        ("f.csv", table.replace("luminance", "L*"), "not proportional"),
    ):
        Path(name).write_text(text)
        assert said in cli(*FIT, name, status=2).err
    assert "--normally" in cli(*FIT[:4], "own.csv", status=2).err
    assert "--curve" in cli("curve", "fit", "own.csv", status=2).err
    assert not Path("fit.toml").exists()


def test_gauge_prints_its_findings_and_changes_nothing(cli):
    write_recipe(vcom="trim = [400, 470]")
    assert "Fit for a tolerance of 2%" in cli(*PORT, "gauge", "lit.toml").out
    found = cli(
        PORT[0], f"{PORT[1]}&meter_step=0.005&response_ms=50", "gauge", "lit.toml", "--json"
    )
    assert found.json["resolution"] == pytest.approx(0.005) and found.json["settle"] == 0.6
    said = cli(PORT[0], f"{PORT[1]}&backlight=local", "gauge", "lit.toml", "--json", status=1)
    assert said.json["error"] == "dimming"
    assert not any(panel().stored().values()) and not any(panel().outputs.values())


def test_the_new_limits_are_saved_and_each_changes_the_hash(cli):
    keys = ["", "luminance = [250, 450]", "contrast = [250, 450]", "between = 10", "lut = true"]
    recipes = [write_recipe(more=key) for key in keys]
    assert len({each.digest for each in recipes}) == len(keys)
    assert write_recipe(more="lut = false").digest == recipes[0].digest
    for each in recipes:
        save(each, "saved.toml")
        assert load("saved.toml").gamma == each.gamma
    cli("init", "buf20820", "r.toml", "--gamma")
    assert load("r.toml").gamma.luminance and load("r.toml").gamma.contrast


def test_measure_reports_the_contrast_response_of_dicom(cli):
    write_recipe(more='target = "dicom"')
    cli(*PORT, "calibrate", "lit.toml")
    found = cli(*PORT, "measure", "lit.toml", "--json").json
    step, light = found["contrast_response"], panel().light.luminance
    levels = [light(step[end] / 255) for end in ("low", "high")]
    aims = [
        each["target"] for each in found["greys"] if each["grey"] in (step["low"], step["high"])
    ]
    true, wanted = ((high - low) / (high + low) for low, high in (levels, aims))
    assert step["error"] == pytest.approx(100 * (true / wanted - 1), abs=3)
    assert step["within"] == (abs(step["error"]) <= 10)
    assert "DICOM's limit of 10%" in cli(*PORT, "measure", "lit.toml").out
    write_recipe()
    assert "contrast_response" not in cli(*PORT, "measure", "lit.toml", "--json").json
