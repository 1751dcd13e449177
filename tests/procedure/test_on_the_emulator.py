"""The whole way, from `gammaprog burn` to the panel, through the firmware on the emulated RP2040."""

from pathlib import Path

import pytest

from support import protocol_emu
from support.rigs import CHIPS, curve_for


@pytest.mark.parametrize(
    ("chip", "times"),
    [
        *((chip, {}) for chip in CHIPS),
        ("buf20820", {"acquire_us": 830}),
        ("buf20820", {"acquire_us": 3000, "single_us": 400, "landing": "in_turn"}),
    ],
    ids=str,
)
def test_every_chip_burns(emulated_line, cli, chip, times):
    panel = emulated_line.seat(chip, **times)
    emulated_line.dirty, protocol_emu.Serial.pico = True, emulated_line.pico
    curve = curve_for(panel)
    Path("c.csv").write_text("channel,code\n" + "".join(f"{n},{c}\n" for n, c in curve.items()))
    eeprom = ["--eeprom", "24c04"] if panel.eeprom else []
    cli("--port", "emu://", "--timeout", 600, "burn", "c.csv", "--yes", *eeprom)
    assert (panel.stored(), panel.outputs, panel.violations) == (curve, curve, [])
