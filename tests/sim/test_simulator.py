"""The simulator as a program meets it: served, kept in a file, and taking time as a chip does."""

from pathlib import Path

import pytest

from gammaprog.sim import Panel
from support.process import serving

PANEL = "sim://buf08821a?state=panel.json"


def test_sim_on_a_loopback_port(cli):
    with serving("sim", "buf20820", "blank=512", "--tcp", 0) as port:
        assert port.startswith("socket://127.0.0.1:")
        for _ in range(2):
            assert cli("--port", port, "readback", "out1", "--json").json["codes"] == {"out1": 512}


def test_a_state_file_keeps_panel_and_dongle(cli, monkeypatch):
    monkeypatch.setenv("GAMMAPROG_PORT", "sim://buf12840?state=p.json&eeprom=24c64&board=pico")
    assert "--eeprom 24c04" in cli("burn", "out0=5", "--yes", status=2).err
    cli("chip", "buf12840", "--eeprom", "24c64")
    cli("burn", "out0=5", "--yes")
    monkeypatch.setenv("GAMMAPROG_PORT", "sim://buf12840?state=p.json")
    cli("reset")
    assert cli("readback", "--json").json["codes"]["out0"] == 5
    monkeypatch.setenv("GAMMAPROG_PORT", "sim://buf20820?state=q.json&board=pico")
    cli("set", "out1=900")
    assert cli("readback", "--json").json["codes"]["out1"] == 0
    cli("latch")
    assert cli("readback", "--json").json["codes"]["out1"] == 900


@pytest.mark.parametrize(
    "content",
    [
        "notes",
        "[]",
        '{"format": 2, "chip": "buf08821a", "build": {}}',
        '{"format": 1, "chip": "buf20820", "build": {}}',
        '{"format": 1, "chip": "buf08821a", "build": {}}',
    ],
)
def test_a_file_that_is_no_state_file_is_left_alone(cli, content):
    Path("panel.json").write_text(content)
    assert "panel.json" in cli("--port", PANEL, "readback", status=2).err
    assert Path("panel.json").read_text() == content


def send(panel, *data):
    panel.start()
    assert panel.address(0x74 << 1) and all(panel.write(byte) for byte in data)
    panel.stop()


@pytest.mark.parametrize(
    ("chip", "options", "command", "us", "loaded"),
    [
        ("buf20820", {}, [0x80], 649, []),
        ("buf20820", {}, [0x80], 650, ["out1", "out8"]),
        ("buf20820", {"acquire_us": 2100, "landing": "in_turn"}, [0x80], 799, ["out1"]),
        ("buf20820", {"single_us": 400}, [0x47], 399, []),
        ("buf20820", {"single_us": 400}, [0x47], 400, ["out8"]),
        ("buf08821a", {}, [0x80], 309, []),
        ("buf08821a", {}, [0x80], 310, ["out1", "out8"]),
        ("buf12840", {}, [0x1C, 0, 1], 9999, []),
        ("buf12840", {}, [0x1C, 0, 1], 10_000, ["out1", "out8"]),
    ],
)
def test_a_register_keeps_its_code_until_the_load_ends(chip, options, command, us, loaded):
    panel = Panel(chip, **options)
    for channel in ("out1", "out8"):
        send(panel, panel.chip.CHANNELS.index(channel), 0x80, 77)
    send(panel, *command)
    panel.clock = lambda: us
    assert [channel for channel in ("out1", "out8") if panel.outputs[channel] != 77] == loaded


def test_a_pointer_that_a_buf20820s_datasheet_forbids_is_a_violation():
    panel = Panel("buf20820")
    panel.start()
    assert panel.address(0x74 << 1) and not panel.write(0x2A)
    assert panel.violations == ["pointer 0x2a has undefined top bits"]
