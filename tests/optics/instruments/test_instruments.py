"""Each driver, over a real port, against a mock of its instrument."""

import contextlib
import sys
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import pytest

from gammaprog import Dongle, InputError, LightError
from gammaprog.cli.app import App
from gammaprog.cli.instruments import Instruments
from gammaprog.curves import Optics, load
from gammaprog.line import Records, Station
from gammaprog.optics.instruments.meters import ca410, cr100
from gammaprog.optics.instruments.meters.argyll import Argyll
from gammaprog.optics.instruments.meters.command import CommandMeter
from gammaprog.optics.instruments.patterns import pgenerator
from gammaprog.sim import Simulator
from gammaprog.sim.simulator import SimInstruments
from support import instruments as mocks
from support.light import GREYS, recipe_text, true_errors, write_recipe
from support.process import Plug, command_line, posix_only

METERS = {"ca410": (ca410.Ca410, mocks.Ca410), "cr100": (cr100.Cr100, mocks.Cr100)}


@pytest.fixture
def simulator():
    simulator = Simulator("buf08821a", seed=5)
    simulator.feed(b"set 956 728 653 539 485 371 296 68 430 latch\n")
    return simulator


@pytest.fixture
def meter(simulator, monkeypatch):
    for module in (ca410, cr100):
        monkeypatch.setattr(module, "_MEASURE_SECONDS", 0.5)
    with contextlib.ExitStack() as stack:

        def connect(kind, **state):
            mock = METERS[kind][1](simulator.panel)
            vars(mock).update(state)
            plug = stack.enter_context(Plug(mock))
            return stack.enter_context(contextlib.closing(METERS[kind][0](plug.port))), mock

        yield connect


@pytest.mark.parametrize(("kind", "serial"), [("ca410", "80005086"), ("cr100", "A00102")])
def test_calibrate_and_burn_over_real_ports(cli, kind, serial):
    write_recipe(chip="buf08821a")
    simulator = Simulator("buf08821a", seed=5)
    with (
        Plug(simulator.feed) as dongle,
        Plug(METERS[kind][1](simulator.panel)) as probe,
        mocks.Listening(mocks.PGenerator(simulator.panel)) as patterns,
    ):
        named = ["--meter", f"{kind}:{probe.port}", "--patterns", f"pgenerator:{patterns.address}"]
        found = cli(
            "--port",
            dongle.port,
            "calibrate",
            "lit.toml",
            *named,
            "--settle",
            0,
            "--burn",
            "-y",
            "--json",
        ).json
    assert (found["meter_serial"], found["codes"]) == (serial, simulator.panel.stored())
    assert max(map(abs, true_errors(simulator.panel, GREYS["buf08821a"]).values())) <= 2


def test_a_ca410_trims_vcom(cli, simulator):
    with Plug(simulator.feed) as dongle, mocks.Listening(mocks.Ca410(simulator.panel)) as probe:
        named = ["--meter", f"ca410:socket://{probe.address}", "--settle", 0]
        found = cli("--port", dongle.port, "trim", "--min", 390, "--max", 500, *named, "--json")
    assert (found.json["code"], found.json["flicker"]) == (430, 0.5)


def test_a_ca410_in_foot_lamberts_that_has_drifted(meter, simulator):
    driver, mock = meter("ca410", unit="0", zeroed=True, warnings=66)
    assert "ZRC" not in mock.heard
    assert driver.luminance() == pytest.approx(simulator.panel.light.luminance(), rel=1e-5)
    assert mock.heard[-3:] == ["MES,1", "ZRC", "MES,1"]


@pytest.mark.parametrize(
    ("kind", "command", "reply", "cause", "said"),
    [
        ("ca410", "MES,1", "ER22", "saturated", "saturated"),
        ("ca410", "MES,1", "ER20", "meter", "external sync"),
        ("ca410", "MES,1", None, "meter", "did not answer"),
        ("ca410", "MES,1", "OK00,P1,0,0.33,0.35,12", "meter", "no sense"),
        ("ca410", "MES,1", "OK00,P1,0,0.33,0.35,-99999999,0,0", "meter", "no sense"),
        ("ca410", "MES,1", "OK00,P1,0,0.33,0.35,1?.5,0,0", "meter", "no sense"),
        ("ca410", "MES,1", "\xff\x1b[2J", "meter", r"\\x1b"),
        ("ca410", "MES,1", "OK05,P1,0,0.33,0.35,12,0,0", "meter", "another probe"),
        ("cr100", "M", "ER:-304:M:Too low", "black", "range in use"),
        ("cr100", "M", "ER:-305:M:Too low", "black", "too dark to measure"),
        ("cr100", "M", "ER:-306:M:Too bright", "saturated", "saturated"),
        ("cr100", "M", "ER:-331:M:Hardware", "meter", "-331"),
        ("cr100", "M", None, "meter", "did not answer"),
        ("cr100", "RM XYZ", "OK:0:RM XYZ:1.0,2.0", "meter", "no sense"),
        ("cr100", "RM XYZ", "OK:0:RM xy:0.3,0.3,0.4", "meter", "no sense"),
    ],
)
def test_trouble_is_named_and_the_next_panel_can_go_on(
    meter, simulator, kind, command, reply, cause, said
):
    driver, mock = meter(kind)
    mock.replies[command] = reply
    with pytest.raises(LightError, match=said) as caught:
        driver.luminance()
    assert caught.value.cause == cause
    mock.replies.clear()
    assert driver.luminance() == pytest.approx(simulator.panel.light.luminance(), rel=1e-3)


@pytest.mark.parametrize("kind", METERS)
def test_a_port_with_something_else_on_it(kind):
    with Plug(lambda data: b"hello\r\n") as plug, pytest.raises(LightError, match="no sense"):
        METERS[kind][0](plug.port)
    with pytest.raises(LightError, match="cannot be reached"):
        METERS[kind][0]("no-such-port")


@posix_only
def test_spotread_is_never_let_to_zero_its_probe_on_the_lit_panel(monkeypatch):
    says = " Result is XYZ: 95.047 100.250000 108.883, Yxy: 100.250000 0.3127 0.3290"
    mocks.stand_in_for_spotread(monkeypatch, says)
    driver = Argyll("-y l")
    assert [driver.luminance(), driver.luminance()] == [100.25, 100.25]
    assert (driver.name, driver.serial) == ("spotread Datacolor SpyderX", "0123")
    runs = Path("runs").read_text().splitlines()
    assert runs == ["-v -e -x -O -N -y l", "-e -x -O -N -y l"]
    Path("says").write_text("Spot read failed due to misread")
    with pytest.raises(LightError, match="misread"):
        driver.luminance()
    for text in ("Calibration complete", says):  # after that, its zero may be wrong
        Path("says").write_text(text)
        with pytest.raises(LightError, match="by hand"):
            driver.luminance()
    Path("bin/spotread").unlink()
    with pytest.raises(InputError, match="PATH"):
        Argyll()


@pytest.mark.parametrize(
    ("prints", "level"),
    [
        ("serial: X9\\n12.5 cd/m2", 12.5),
        ("1,5", 1.5),
        ("0.31 0.33 12.5", None),
        ("serial=12", None),
    ],
)
def test_a_meter_command(prints, level):
    driver = CommandMeter(command_line(sys.executable, "-c", f"print('{prints}')"))
    if level is None:
        with pytest.raises(LightError, match="one number"):
            driver.luminance()
    else:
        assert (driver.luminance(), driver.serial) == (level, "X9" * (level == 12.5))


def test_commands_are_told_the_grey(cli):
    Path("show.py").write_text("import os; open('grey', 'w').write(os.environ['GAMMAPROG_GREY'])")
    Path("read.py").write_text(
        "import os; grey = open('grey').read(); assert grey == os.environ['GAMMAPROG_GREY']\n"
        "print(0.2 + 200 * (int(grey) / 255) ** 2.4)"
    )
    write_recipe()
    command = ["measure", "lit.toml", "--meter", "read.py", "--greys", "16,128", "--settle", 0]
    found = cli(*command, "--patterns", "show.py", "--json").json
    assert found["gamma"] == pytest.approx(2.4) and not found["within"]
    assert "ended with 2" in cli(*command, "--patterns", "missing.py", status=3).err


@pytest.mark.parametrize(
    ("command", "reply", "cause"),
    [
        ("CMD:GET_PGENERATOR_CONF_RGB_QUANT_RANGE", "OK:1", "limited"),
        ("IS_ALIVE", None, "patterns"),
        ("CMD:GET_RESOLUTION", "ERR", "patterns"),
    ],
)
def test_pgenerator_in_trouble(simulator, monkeypatch, command, reply, cause):
    monkeypatch.setattr(pgenerator, "_SECONDS", 0.3)
    mock = mocks.PGenerator(simulator.panel)
    mock.replies[command] = reply
    with mocks.Listening(mock) as server, pytest.raises(LightError) as caught:
        pgenerator.PGenerator(server.address)
    assert caught.value.cause == cause


def test_pgenerator_scales_a_six_bit_grey_and_refuses_a_ten_bit_one(simulator):
    with mocks.Listening(mocks.PGenerator(simulator.panel)) as server:
        source = pgenerator.PGenerator(server.address)
        source.show(32, 63, "flat")
        assert round(255 * simulator.panel.light.level) >> 2 == 32
        with pytest.raises(InputError, match="8-bit"):
            source.show(2, 1023, "flat")
        source.close()


def test_pgenerator_at_ten_bits_still_shows_white(simulator):
    mock = mocks.PGenerator(simulator.panel)
    mock.bits = 10
    with mocks.Listening(mock) as server:
        source = pgenerator.PGenerator(server.address)
        source.show(255, 255, "flat")
        source.close()
    assert simulator.panel.light.level == 1


def test_a_ca410_follows_the_frame_rate_for_flicker_alone(meter):
    driver, mock = meter("ca410")
    driver.flicker(72)
    assert (mock.sync, mock.method) == ("SCS,4,144.00", "FMS,0")
    driver.luminance()
    assert mock.sync == "SCS,3"


def test_a_sync_warning_of_a_cr100_goes_to_one_panel_only(meter):
    driver, mock = meter("cr100")
    first, second = (Optics(driver, Mock(), settle=0) for _ in range(2))
    mock.replies["M"] = "OK:101:M:Cannot sync to constant light source"
    first.read(128, 255)
    mock.replies.clear()
    second.read(128, 255)
    assert "about its sync" in first.warnings()[0] and second.warnings() == []


def test_black_under_the_range_of_a_cr100_burns_nothing(cli, monkeypatch):
    monkeypatch.setattr(cr100, "_REST_SECONDS", 0)
    write_recipe(chip="buf08821a")
    simulator = Simulator("buf08821a", seed=5)
    mock = mocks.Cr100(simulator.panel)
    mock.least = 0.6
    with (
        Plug(simulator.feed) as dongle,
        Plug(mock) as probe,
        mocks.Listening(mocks.PGenerator(simulator.panel)) as patterns,
    ):
        named = [f"--meter=cr100:{probe.port}", f"--patterns=pgenerator:{patterns.address}"]
        words = ["calibrate", "lit.toml", *named, "--settle=0", "--burn", "-y", "--json"]
        said = cli("--port", dongle.port, *words, status=1).json
    assert (said["error"], simulator.panel.stores) == ("black", [])


@pytest.mark.parametrize("command", ["calibrates", "only trims"])
def test_the_warnings_and_settings_of_a_meter_are_recorded(command):
    text = recipe_text("buf08821a", vcom="trim = [400, 470]")
    Path("r.toml").write_text(text if command == "calibrates" else text.partition("[gamma]")[0])
    recipe, simulator = load("r.toml"), Simulator("buf08821a", seed=5)
    with (
        Plug(simulator.feed) as plug,
        Plug(mocks.Ca410(simulator.panel)) as probe,
        Dongle.open(plug.port) as dongle,
        Records("r.sqlite") as records,
        contextlib.closing(App()) as app,
    ):
        page = SimInstruments(simulator, recipe.gamma)
        named = Instruments(app, f"ca410:{probe.port}", patterns="page", settle=0, page=page)
        named.prepare(recipe, [plug.port], greys=bool(recipe.gamma))
        optics = partial(named.optics, gamma=recipe.gamma)
        station = Station(recipe, records, station="s", operator="o", optics=optics)
        assert station.process(dongle, "SN1", partial(named.trim, limits=None)).outcome == "pass"
        (record,) = records.each()
    (warning,) = record.light["meter_warnings"]
    assert "guaranteed range" in warning
    assert "SCS,4,60.00" in record.light["meter_settings"]["flicker"]
    assert ("luminance" in record.light["meter_settings"]) == (command == "calibrates")
