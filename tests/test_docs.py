"""The manual's `sh` and `python` blocks run as they stand. Those marked `bash` need more than a test has."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gammacore.request import VERBS
from gammaprog.sim import Simulator
from support.process import Plug, posix_only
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

    return runner


@posix_only
@having("sh")
def test_shell_blocks(run, page):
    run("sh", "-e", "-c", "".join(blocks(page, "sh")))
    if page.name == "guide.md":
        panel = Simulator("buf08821a", state="guide.json").panel
        assert list(panel.stored(0).values()) == [983, 795, 703, 532, 492, 321, 229, 41, 430]


@having("python")
def test_python_blocks(run, page, monkeypatch):
    for block in blocks(page, "python"):
        simulator = Simulator("buf08821a")
        with Plug(simulator.feed) as plug:
            monkeypatch.setenv("GAMMAPROG_PORT", plug.port)
            run(sys.executable, "-c", block, plug.port)
        assert "sim://" in block or simulator.panel.stored()["out1"] == 900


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
