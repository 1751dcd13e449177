"""No emulator runs the RP2350, so CPython stands in for it, with a `machine` that is watched."""

import runpy
import sys
from unittest import mock

import pytest

from support.rigs import ROOT


def test_the_firmware_refuses_it_before_it_touches_the_hardware(monkeypatch):
    hardware = mock.Mock()
    for name in ("machine", "rp2", "micropython"):
        monkeypatch.setitem(sys.modules, name, hardware)
    monkeypatch.setattr("gc.threshold", lambda size: None, raising=False)
    name = "Raspberry Pi Pico2 with RP2350"
    monkeypatch.setattr(sys.implementation, "_machine", name, raising=False)
    with pytest.raises(OSError, match=f"needs an RP2040.*{name}"):
        runpy.run_path(str(ROOT / "firmware/main.py"))
    assert hardware.mock_calls == []
