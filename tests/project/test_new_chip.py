"""A made-up chip, added to a copy of the packages just as docs/contributing.md says."""

import json
import os
import re
import shutil
import textwrap
from pathlib import Path

import pytest

from support.process import gammaprog
from support.rigs import ROOT

CHIP = "buf16999"
TAPS = [f"out{n}" for n in range(1, 17)]
CHANNELS = [*TAPS, "vcom1", "vcom2"]
BLANK = dict.fromkeys(CHANNELS, 512)


def files_in_the_manual():
    """The source of the driver, and of the model."""
    page = (ROOT / "docs/contributing.md").read_text("utf-8")
    section = page.partition("## Adding a chip")[2].partition("\n## ")[0]
    return [textwrap.dedent(block) for block in re.findall(r"```py\n(.*?) *```", section, re.S)]


def add_entry(path, list_ends_with, entry):
    before, found, after = path.read_text("utf-8").partition(list_ends_with)
    assert found, path
    before = before.replace("\nfrom .buf", f"\nfrom .{CHIP} import Buf16999\nfrom .buf", 1)
    path.write_text(before + found + entry + after, "utf-8")


@pytest.fixture
def add_chip(tmp_path, monkeypatch):
    """Makes `gammaprog` run from the copy. `changes` are replacements in the two new files."""

    def add(changes=()):
        copy = tmp_path / "packages"
        for package in ("firmware/gammacore", "host_tools/gammaprog"):
            shutil.copytree(ROOT / package, copy / Path(package).name)
        shutil.copytree(ROOT / "boards", copy / "gammaprog/_dongle/boards")  # as in the wheel
        chips, sim = copy / "gammacore/chips", copy / "gammaprog/sim"
        for folder, source in zip((chips, sim), files_in_the_manual(), strict=True):
            for old, new in changes:
                source = source.replace(old, new)
            (folder / f"{CHIP}.py").write_text(source)
        add_entry(chips / "__init__.py", "Buf08821B, Buf12840", ", Buf16999")
        add_entry(sim / "panel.py", '"buf12840": Buf12840,', f' "{CHIP}": Buf16999,')
        monkeypatch.setenv("PYTHONPATH", str(copy), prepend=os.pathsep)

    return add


def run(command, *, panel="", stdin="", status=0):
    port = f"sim://{CHIP}?state=panel.json{panel}"
    done = gammaprog("--port", port, *command.split(), stdin=stdin)
    assert done.returncode == status, done
    return done.stdout


def memory(bank=0):
    """The simulated chip's nonvolatile cells, read without the firmware."""
    cells = json.loads(Path("panel.json").read_text())["model"]["cells"]
    return dict(zip(CHANNELS, cells[bank], strict=True))


def starter_with_a_trim(options=""):
    run(f"init {CHIP} r.toml {options}")
    recipe = Path("r.toml")
    recipe.write_text(recipe.read_text().replace('value = "6.30 V"', "trim = [400, 470]"))


def test_it_is_detected_and_its_starter_burns(add_chip):
    add_chip()
    found = json.loads(run("--json chip"))
    assert CHIP in found.values()
    run(f"init {CHIP} r.toml")
    run("verify r.toml", status=1)
    run("burn r.toml --yes")
    run("verify r.toml")
    codes = [memory()[tap] for tap in TAPS]
    assert codes == sorted(set(codes), reverse=True)
    assert (codes[0], codes[-1], memory()["vcom1"]) == (956, 68, 430)  # 14, 1 and 6.3 V of 15 V
    assert memory(bank=1) == BLANK


def test_both_vcoms_burn_in_the_other_bank(add_chip):
    add_chip()
    run("burn out16=70 vcom1=400 vcom2=410 --bank 1 --yes")
    assert memory(bank=1) == BLANK | {"out16": 70, "vcom1": 400, "vcom2": 410}
    assert memory(bank=0) == BLANK


def test_it_is_calibrated(add_chip):
    add_chip()
    run(f"init {CHIP} r.toml --gamma")
    found = json.loads(run("--json calibrate r.toml --burn --yes", panel="&seed=9"))
    assert found["after"]["within"] and not found["before"]["within"]
    assert memory() == BLANK | found["codes"] and set(TAPS) <= set(found["codes"])


def test_it_is_trimmed(add_chip):
    add_chip()
    run("trim --channel vcom1 --min 400 --max 470 --meter sim --burn --yes", panel="&best_vcom=444")
    assert memory() == BLANK | {"vcom1": 444}


def test_it_passes_on_a_line(add_chip):
    add_chip()
    starter_with_a_trim()
    assert "PASS  A1" in run("line run r.toml", panel="&best_vcom=444", stdin="A1\n")
    assert (memory()["out1"], memory()["out16"], memory()["vcom1"]) == (956, 68, 444)


def test_a_sibling_is_burned_once_it_has_its_own_driver(add_chip):
    add_chip([("0x1699", "0x5927")])  # the BUF16821's die ID
    run("burn out16=70 --yes")
    assert memory() == BLANK | {"out16": 70}


def test_more_channels_than_any_other_chip_and_an_odd_number_of_taps(add_chip):
    add_chip(
        [
            ("range(1, 17)", "range(1, 20)"),
            ("range(16)", "range(19)"),
            ("0x12, 0x13", "0x14, 0x15"),
            ("0b010010, 0b010011", "0b010100, 0b010101"),
            ("* 18", "* 21"),
        ]
    )
    run(f"init {CHIP} r.toml --gamma")
    found = json.loads(run("--json calibrate r.toml --burn --yes", panel="&seed=9"))
    assert found["after"]["within"] and found["codes"]["out10"] == 512
    assert "vcom2" in run("readback vcom2 " + " ".join(found["codes"]))
