"""From a scanner's keys to a serial."""

from dataclasses import replace
from pathlib import Path

import pytest

from gammaprog import InputError
from gammaprog.curves import Recipe, load, save
from gammaprog.line import Station
from gammaprog.line.scans import Key, TypedScans

RECIPE = Recipe("model", "buf08821a", {None: {"out1": 900}})
GS1 = r"01\d{14}10\w+\x1d21(\w+)"
GTIN = "0104012345678901"


@pytest.fixture
def process(open_sim, records):
    def run(scan, **line):
        dongle, simulator = open_sim("buf08821a")
        station = Station(replace(RECIPE, **line), records, station="s", operator="o")
        record = station.process(dongle, scan)
        assert bool(simulator.panel.stores) == (record.outcome == "pass")
        return record

    return run


def test_the_serial_is_taken_from_a_compound_label(process):
    assert process(f"]d2{GTIN}10LOT1\x1d21SN7", label_pattern=GS1).serial == "SN7"
    assert process(f"{GTIN}10LOT2\x1d21SN7", label_pattern=GS1).cause == "duplicate"
    for scan in (f"{GTIN}10LOT121SN8", "SN8", f"{GTIN}10LOT1\x1d21SN\ufffd8"):
        assert process(scan, label_pattern=GS1).cause == "serial"
    both = {"label_pattern": GS1, "serial_pattern": r"SN\d"}
    assert "does not match SN" in process(f"{GTIN}10LOT1\x1d21XX9", **both).reason


@pytest.mark.parametrize("line", [{"serial_pattern": r"SN\d+"}, {"label_pattern": r"SN(\d+)"}])
def test_caps_lock_is_named_only_if_that_is_all_that_is_wrong(process, line):
    record = process("sn1", **line)
    assert (record.subcause, "Caps Lock" in record.reason) == ("caps_lock", True)
    assert [process(scan, **line).subcause for scan in ("snx", "Sn1")] == [None, None]


@pytest.mark.parametrize("pattern", ["SN.*", "(a)(b)", "(a"])
def test_a_label_pattern_needs_one_group(pattern):
    save(replace(RECIPE, label_pattern=pattern), "r.toml")
    with pytest.raises(InputError, match="label_pattern"):
        load("r.toml")


def test_a_label_pattern_is_saved_and_is_part_of_the_hash():
    save(replace(RECIPE, label_pattern=GS1), Path("r.toml"))
    assert load("r.toml").label_pattern == GS1 and load("r.toml").digest != RECIPE.digest


@pytest.mark.parametrize(
    ("bursts", "scans"),
    [
        ("A f8 1 c-m", ["A\x1d1"]),
        ("f8 A c-] 1 c-m", ["\x1dA\x1d1"]),
        ("f8 | A 1 c-m", ["A1"]),
        ("dead e 1 c-m", ["\ufffde1"]),
        ("A | process | 1 | c-m", ["A\ufffd1"]),
        ("A insert 1 c-m", ["A\x1b1"]),
        ("L c-i 1 c-m", ["L\t1"]),
        ("A c-i | B c-i c-m", ["A", "B"]),
    ],
)
def test_no_key_of_a_label_is_dropped(bursts, scans):
    heard = []
    keys = TypedScans(heard.append, lambda: heard.append("press"), lambda text: None)
    for burst in bursts.split("|"):
        for number, name in enumerate(burst.split()):
            keys.key(Key(name, burst=number > 0))
    assert heard == scans
