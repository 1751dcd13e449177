"""The manual's `sh` and `python` blocks run as they stand. Those marked `bash` need more than a test has."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gammacore.errors import DongleError
from gammacore.request import VERBS
from gammaprog import InputError
from gammaprog.cli import _LOCAL_ERRORS
from gammaprog.curves import load
from gammaprog.records.causes import CAUSES
from gammaprog.sim import Simulator
from support.process import TcpPlug, posix_only
from support.rigs import ROOT

PAGES = [ROOT / "README.md", ROOT / "boards/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def anchor_of(heading):
    """As GitHub makes it: without punctuation."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def having(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def run(monkeypatch):
    shutil.copytree(ROOT / "docs/examples", ".", dirs_exist_ok=True)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def runner(*command):
        done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
        assert done.returncode == 0, done
        return done.stdout + done.stderr

    return runner


@posix_only
@having("sh")
def test_shell_blocks(run, page):
    shown = run("sh", "-e", "-c", "".join(blocks(page, "sh")))
    if page.name == "guide.md":
        for line in "".join(blocks(page, "text")).splitlines():
            assert line.removesuffix("...") in shown
        stored = Simulator("buf20820", state="guide.json").panel.stored()
        assert (stored["out1"], stored["out18"], stored["vcom2"]) == (1002, 22, 439)


@having("python")
def test_python_blocks(run, page):
    for block in blocks(page, "python"):
        simulator = Simulator("buf20820")
        with TcpPlug(simulator.feed) as plug:
            run(sys.executable, "-c", block, plug.port.rpartition(":")[2])
        assert "sim://" in block or simulator.panel.stored()["out1"] == 900


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_reaches_a_real_panel(page):
    text, is_simulated = page.read_text("utf-8"), False
    for line in "".join(re.findall(r"^```(?:ba)?sh\n(.*?)^```", text, re.M | re.S)).splitlines():
        is_simulated = is_simulated or line.startswith("export GAMMAPROG_PORT='sim://")
        if re.search(r"gammaprog .*\b(burn|lock|line run|tune)\b", line):
            assert is_simulated or "sim://" in line
    for block in blocks(page, "python"):
        assert not re.search(r"Dongle\.open\((?!\"sim://)|import.*serial", block)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in map(anchor_of, headings)


def test_the_protocol_page_has_every_verb_and_true_tokens():
    text = (ROOT / "docs/protocol.md").read_text("utf-8")
    assert set(
        re.findall(r"^\| `(\w+)", text.partition("## Verbs")[2].partition("###")[0], re.M)
    ) == {verb.decode() for verb in VERBS}
    simulator = Simulator("buf20820")
    for request in (b"burn out2=0 out1=900 confirm=5e4c4ba1\n", b"lock confirm=2dc081d7\n"):
        assert request[-9:-1].decode() in text
        assert simulator.feed(request).startswith(b"ok")


@pytest.mark.parametrize("page", ["README.md", "docs/protocol.md"])
def test_the_transcript_is_real(page):
    transcript, simulator = blocks(ROOT / page, "text")[0], Simulator("buf20820")
    requests = re.findall(r"^> (.*\n)", transcript, re.M)
    assert "".join(f"> {r}{simulator.feed(r.encode()).decode()}" for r in requests) == transcript


def first_column(text):
    cells = re.findall(r"^\| (`.*?) \|", text, re.M)
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def test_every_error_code_has_its_remedy():
    codes = {error.code for error in DongleError.__subclasses__()} | CAUSES.keys()
    codes |= {code for code, _ in _LOCAL_ERRORS.values()} | {"usage", "declined", "halted"}
    assert codes - first_column((ROOT / "docs/troubleshooting.md").read_text("utf-8")) == set()


@pytest.mark.parametrize("table", ["", "chip", "rails", "vcom", "gamma", "line"])
def test_every_recipe_key_is_on_its_page(table):
    """The reader names the keys that it knows when it meets one that it does not."""
    tables = {"": "format = 1", "chip": 'name = "buf20820"', "curve": "out1 = 900"}
    tables[table] = tables.get(table, "") + "\nzzz = 1"
    Path("r.toml").write_text("\n".join(f"[{t}]\n{x}" if t else x for t, x in tables.items()))
    with pytest.raises(InputError, match="zzz") as refusal:
        load("r.toml")
    known = set(re.findall(r"\w+", str(refusal.value).rpartition("It takes ")[2]))
    page = (ROOT / "docs/recipes.md").read_text("utf-8")
    section = page.partition(f"## `[{table}]`")[2].partition("\n## ")[0] if table else page
    assert len(known) > 2 and known <= set(re.findall(r"`\[?(\w+)\]?`", section))


@posix_only
def test_the_whole_recipe_passes_a_panel_and_the_guides_is_the_examples(run):
    Path("whole.toml").write_text(blocks(ROOT / "docs/recipes.md", "toml")[0])
    command = ["gammaprog", "--port", "sim://buf20820", "calibrate", "whole.toml"]
    assert json.loads(run(*command, "--burn", "--yes", "--json").partition("\n")[0])["burned"]
    assert blocks(ROOT / "docs/guide.md", "toml")[0] in Path("monitor.toml").read_text()


def test_the_operators_page_uses_the_screens_words():
    words = ROOT / "host_tools/gammaprog/web/station/static/words.json"
    pairs = re.findall(r"\*\*([A-Z ]+)\*\* (\w+)", (ROOT / "docs/operator.md").read_text("utf-8"))
    assert pairs and set(pairs) <= set(map(tuple, json.loads(words.read_text("utf-8")).values()))


def test_each_package_has_its_folder_of_tests():
    packages = {path.parent.name for path in ROOT.glob("host_tools/gammaprog/*/__init__.py")}
    folders = {path.relative_to(ROOT).parts[1] for path in ROOT.glob("tests/**/test_*.py")}
    assert folders == packages | {"firmware", "project", "releases"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_that_a_page_names_exist(page):
    ours = [
        f"/{path.as_posix()}"
        for top in ("host_tools", "firmware", "tests", "docs")
        for path in (ROOT / top).rglob("*.py")
    ]
    named = set(re.findall(r"`([\w/]+\.py)`", page.read_text("utf-8")))
    made_up = {name for name in named if "16999" in name or "NAME" in name}
    assert [
        name for name in named - made_up if not any(each.endswith(f"/{name}") for each in ours)
    ] == []
