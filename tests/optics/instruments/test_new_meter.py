"""A meter is one class and one entry. The meter here is made up, and so is its protocol."""

import subprocess
import sys

import pytest

from gammaprog.optics.instruments.meters import METERS, MeterKind
from gammaprog.optics.instruments.meters.port import LinePort
from gammaprog.sim import Simulator
from reference import commands
from support import instruments as mocks
from support.light import GREYS, true_errors, write_recipe
from support.process import Plug


class Glow:
    def __init__(self, port):
        self._port = LinePort("Glow", port, b"\n")
        self.name, self.serial = "Glow", self._port.ask("SERIAL", 3)

    def luminance(self):
        return float(self._port.ask("LIGHT", 3))

    def flicker(self, hz):
        return float(self._port.ask("FLICKER", 3))

    def close(self):
        self._port.ask("BYE", 3)
        self._port.close()


class MockGlow(mocks.Mock):
    def answer(self, command):
        if command == "LIGHT":
            return str(self.luminance())
        if command == "FLICKER":
            return str(self.panel.true_flicker())
        return {"SERIAL": "G7", "BYE": "OK"}[command]


@pytest.fixture(autouse=True)
def _entry():
    # A command's help is written when it is first loaded, and would keep this meter for good.
    list(commands.contexts())
    entry = MeterKind("glow", Glow, needs_port=True)
    METERS.append(entry)
    yield
    METERS.remove(entry)


def test_it_calibrates_a_panel_and_is_closed(cli):
    write_recipe(chip="buf08821a")
    simulator = Simulator("buf08821a", seed=5)
    mock = MockGlow(simulator.panel)
    with (
        Plug(simulator.feed) as dongle,
        Plug(mock) as probe,
        mocks.Listening(mocks.PGenerator(simulator.panel)) as patterns,
    ):
        named = [f"--meter=glow:{probe.port}", f"--patterns=pgenerator:{patterns.address}"]
        found = cli("--port", dongle.port, "--json", "calibrate", "lit.toml", *named, "--settle=0")
    assert (found.json["meter"], found.json["meter_serial"]) == ("Glow", "G7")
    assert max(map(abs, true_errors(simulator.panel, GREYS["buf08821a"]).values())) <= 2
    assert mock.heard[-1] == "BYE"


def test_it_trims_vcom(cli):
    simulator = Simulator("buf08821a", best_vcom=421)
    with Plug(simulator.feed) as dongle, Plug(MockGlow(simulator.panel)) as probe:
        named = [f"--meter=glow:{probe.port}", "--settle=0"]
        cli("--port", dongle.port, "trim", "--min=390", "--max=500", *named)
    assert simulator.panel.outputs["vcom"] == 421


def test_the_errors_know_it(cli):
    write_recipe(chip="buf08821a")
    trim = ["trim", "--min=390", "--max=500"]
    with Plug(Simulator("buf08821a").feed) as dongle:

        def refusal(*command):
            return cli("--port", dongle.port, *command, status=2).err

        assert "argyll, glow:PORT or a command" in refusal("calibrate", "lit.toml")
        assert "dongle, ca410:PORT, glow:PORT or a command" in refusal(*trim)
        assert "port too: --meter glow:COM4" in refusal(*trim, "--meter=glow")
    two = ["--fixture=a=sim://buf08821a", "--fixture=b=sim://buf08821a"]
    assert "one panel" in cli("line", "run", "lit.toml", *two, "--meter=glow:x", status=2).err


def in_a_new_process(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True)


def test_the_help_knows_it():
    """Help is written when a command's module loads, so the entry must come first."""
    assert "glow:PORT" in in_a_new_process("""if True:
        from gammaprog.cli import run
        from gammaprog.optics.instruments.meters import METERS, MeterKind
        METERS.append(MeterKind("glow", object, needs_port=True))
        run(["calibrate", "--help"])
    """)


def test_readback_loads_no_meter():
    loaded = in_a_new_process("""if True:
        import sys
        from gammaprog.cli import run
        assert run(["--port", "sim://buf08821a", "--json", "readback"]) == 0
        print(*sys.modules)
    """).split()
    assert {
        "gammaprog.optics.instruments.meters",
        "gammaprog.optics.instruments.patterns",
    }.isdisjoint(loaded)
