import contextlib
import json
import signal
import sys
import types
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from gammaprog import Dongle
from gammaprog.cli import run
from gammaprog.line import Records
from gammaprog.sim import simulator_of
from support.flashed import flashed, on_rp2040
from support.process import WINDOWS
from support.rigs import SimRig

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell starts a background job with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
if WINDOWS:
    import serial.tools

    collect_ignore_glob = [
        "dongle/test_flash.py",
        "web/*/test_*page.py",
    ]  # the emulator, and Chromium
    # Under Wine the real one cannot be imported, and no test wants it.
    serial.tools.list_ports = types.SimpleNamespace(comports=list)
    sys.modules["serial.tools.list_ports"] = serial.tools.list_ports


def _targets(*boards):
    return [
        pytest.param((target, board), id=f"{target}-{board}", marks=marks)
        for board in boards
        for target, marks in (("sim", []), ("rp2040", on_rp2040(board)))
    ]


def _rig(target, board):
    if target == "sim":
        return SimRig(board)
    rig = flashed(board)
    rig.clean()
    return rig


@pytest.fixture(params=_targets("pico", "pico_line"))
def rig(request):
    return _rig(*request.param)


@pytest.fixture(params=_targets("pico"))
def pico(request):
    return _rig(*request.param)


@pytest.fixture(params=_targets("pico_line"))
def pico_line(request):
    return _rig(*request.param)


@pytest.fixture(params=[pytest.param("pico", marks=on_rp2040("pico"))])
def emulated(request):
    return _rig("rp2040", request.param)


@pytest.fixture(params=[pytest.param("pico_line", marks=on_rp2040("pico_line"))])
def emulated_line(request):
    return _rig("rp2040", request.param)


@pytest.fixture
def records():
    with Records("records.sqlite") as store:
        yield store


@pytest.fixture
def sim():
    return SimRig()


@pytest.fixture
def open_sim():
    """Opens sim://..., and returns the Dongle and its Simulator."""
    with contextlib.ExitStack() as stack:

        def opener(where, **options):
            dongle = stack.enter_context(Dongle.open(f"sim://{where}", **options))
            return dongle, simulator_of(dongle)

        yield opener


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def runner(*arguments, status=0):
        ran = Ran(run([str(each) for each in arguments]), *capsys.readouterr())
        assert ran.status == status, ran
        return ran

    return runner


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GAMMAPROG_PORT", raising=False)
    monkeypatch.setenv("GAMMAPROG_RECORDS", str(tmp_path / "records.sqlite"))
    monkeypatch.setattr("serial.tools.list_ports.comports", list)  # never a real dongle
