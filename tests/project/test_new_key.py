"""A made-up [line] key that reaches the record, added to a copy just as the manual says."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gammaprog.curves import load
from support.process import gammaprog
from support.rigs import ROOT

RECIPE = 'format = 1\n[chip]\nname = "buf08821a"\n[curve]\nout1 = 900\n[line]\n'
# Each file, and the line after which the manual's line goes.
PLACES = {
    "recipes/recipe.py": "    label_pattern: Annotated",
    "records/record.py": "    limits: Annotated",
    "line/station.py": "            limits=",
}


@pytest.fixture(autouse=True)
def _with_the_key(tmp_path, monkeypatch):
    package = tmp_path / "packages/gammaprog"
    shutil.copytree(ROOT / "host_tools/gammaprog", package)
    shutil.copytree(ROOT / "boards", package / "_dongle/boards")  # as in the wheel
    page = (ROOT / "docs/contributing.md").read_text("utf-8")
    rows = dict(re.findall(r"^\| `(\S+\.py)` \| `(.*shade.*?)` \|", page, re.M))
    assert rows.keys() == PLACES.keys()
    for name, start in PLACES.items():
        added = " " * (len(start) - len(start.lstrip())) + rows[name].replace(r"\|", "|")
        text = (package / name).read_text("utf-8")
        (package / name).write_text(re.sub(rf"(?m)^({start}.*)$", rf"\1\n{added}", text), "utf-8")
    monkeypatch.setenv("PYTHONPATH", str(package.parent), prepend=os.pathsep)


def passed(line_keys, serial="SN1"):
    Path("r.toml").write_text(RECIPE + line_keys)
    line = ["--port", "sim://buf08821a", "--json", "line", "run", "r.toml"]
    assert gammaprog(*line, stdin=f"{serial}\n").returncode == 0
    return json.loads(gammaprog("--json", "records", "show", serial).stdout)["records"][-1]


def test_it_reaches_an_older_records_file_and_changes_only_the_hashes_that_use_it():
    shutil.copy(ROOT / "tests/releases/0.3.0/records.db", "records.sqlite")
    usual = passed("")
    assert (usual["shade"], usual["recipe_hash"]) == (5, load("r.toml").digest)
    assert passed("shade = 5", "SN2")["recipe_hash"] == usual["recipe_hash"]
    other = passed("shade = 0", "SN3")
    assert other["shade"] == 0 and other["recipe_hash"] != usual["recipe_hash"]


def test_it_is_checked_and_written_again():
    Path("r.toml").write_text(RECIPE + "shade = 12")
    said = gammaprog("curve", "show", "r.toml").stderr
    assert "shade must be a whole number from 0 to 9" in said
    Path("r.toml").write_text(RECIPE + "shade = 0")
    gammaprog("curve", "convert", "r.toml", "saved.toml")
    assert "[line]\nshade = 0\n" in Path("saved.toml").read_text()


def test_the_server_gets_its_column():
    script = "from gammaprog.records.schema import *; print(*server_upgrade(3))"
    said = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert said == "ALTER TABLE gammaprog_attempts ADD shade integer\n"
