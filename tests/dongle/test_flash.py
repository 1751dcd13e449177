"""`gammaprog flash` and the REPL, on the emulated RP2040."""

import subprocess
import sys
import time
from unittest import mock

import pytest

from gammaprog import Dongle, LinkError
from gammaprog.dongle.boards import load_board
from gammaprog.dongle.flash import build
from gammaprog.sim import Panel
from support.emulator import Pico
from support.flashed import flashed, marked
from support.image import uf2_path
from support.process import GAMMAPROG, Plug, gammaprog, until

LISTING = """\
import os
def walk(path):
    for name, kind, *_ in os.ilistdir(path):
        walk(path + name + "/") if kind == 0x4000 else print(path[1:] + name)
walk("/")
"""
OLDER_COPY = """\
import os
os.mkdir("gammacore/gone")
for name in ("gammacore/burn.py", "gammacore/gone/old.mpy", "gammacore/errors.mpy", "main.py", "data.txt"):
    with open(name, "w") as file:
        file.write("print('older')")
"""
OLD_MICROPYTHON = """\
import sys
class old:
    platform = "rp2"
    class implementation:
        version = (1, 22, 2)
sys.modules["sys"] = old
"""


@pytest.mark.slow
@marked("pico_line")
def test_a_stock_micropython_becomes_a_dongle():
    pico = Pico(uf2_path(), load_board("pico_line"), Panel("buf20820"))
    with pico.on_a_pty() as port:
        done = gammaprog("--port", port, "--timeout", 300, "flash", "--board", "pico_line")
    assert "for pico_line" in done.stdout, done
    assert set(pico.python(LISTING).split()) == {*build(load_board("pico_line"))}


@pytest.mark.slow
@marked("pico")
def test_a_flash_cut_short_over_an_older_copy_is_mended():
    pico = flashed("pico").pico
    flashed("pico").dirty = True
    assert pico.python(OLDER_COPY) == ""
    with pico.on_a_pty() as port:
        arguments = ["--port", port, "--timeout", "300", "flash"]
        cut = subprocess.Popen([*GAMMAPROG, *arguments], start_new_session=True)
        until(lambda: b"main.py.old" in pico.flash_contents(), 600)
        subprocess.run(["kill", "-9", "--", f"-{cut.pid}"], check=True)
        cut.wait()
        time.sleep(1)
        done = gammaprog(*arguments)
    assert done.returncode == 0, done
    expected = {*build(load_board("pico")), "main.py.old", "data.txt"}
    assert set(pico.python(LISTING).split()) == expected


@marked("pico_line")
@pytest.mark.slow
def test_the_host_tool_finds_its_way_back_from_mpremote():
    """mpremote gets into the running firmware and leaves a REPL; then a burn from the command."""
    rig = flashed("pico_line")
    rig.clean()
    rig.dirty = True
    panel = rig.seat("buf08821a")
    with rig.pico.on_a_pty() as port:
        command = [sys.executable, "-m", "mpremote", "connect", port, "eval", "6 * 7"]
        assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == "42"
        with open(port, "wb", buffering=0) as raw_repl:
            raw_repl.write(b"\x01import os; os.remove('main.py')")  # and half a command in it
        done = gammaprog("--port", port, "--timeout", 300, "burn", "out1=900", "--yes")
    assert done.returncode == 0, done
    assert "SIMULATED" not in done.stdout
    assert panel.stored()["out1"] == 900


@marked("pico_line")
def test_a_blank_board_and_an_old_micropython_are_named():
    pico = Pico(uf2_path(), load_board("pico"), Panel("buf20820"))
    pico.exchange(b"\r", b">>> ")
    pico.python(f"with open('boot.py', 'w') as file: file.write({OLD_MICROPYTHON!r})")
    with pico.on_a_pty() as port:
        with pytest.raises(LinkError, match="Run gammaprog flash"):
            Dongle.open(port, timeout=60)
        done = gammaprog("--port", port, "flash")
    assert done.returncode == 3 and "MicroPython 1.22, which is too old" in done.stderr


def test_an_rp2350_is_named_and_left_alone(cli, monkeypatch):
    survey = "found rp2 1 25 4870\nmachine Raspberry Pi Pico2 with RP2350\n"
    mpremote = mock.Mock(return_value=survey)
    monkeypatch.setattr("gammaprog.dongle.flash._mpremote", mpremote)
    monkeypatch.setattr("gammaprog.dongle.flash.build", lambda board: {})
    with Plug(lambda data: b"") as plug:
        said = cli("--port", plug.port, "flash", status=3).err
    assert "The RP2350, which a Pico 2 has, is not supported" in said
    assert mpremote.call_count == 1  # the survey, which only reads


def test_flash_needs_a_board(cli):
    said = cli("flash", status=3).err
    assert "BOOTSEL" in said and "SEEED_XIAO_RP2040" in said and "RP2350" in said
    assert "no flashing" in cli("--port", "sim://buf20820", "flash", status=2).err
