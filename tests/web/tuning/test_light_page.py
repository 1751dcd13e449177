"""Measuring and calibrating from the tuning page, and the page that shows patterns."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from gammaprog import LightError
from gammaprog.sim import Simulator
from gammaprog.web.guard import SHARED_FILES, guarded_app, serving
from gammaprog.web.patterns import PagePatterns
from support import process
from support.light import GREYS, true_errors, write_recipe

pytestmark = pytest.mark.xdist_group("browser")
PORT = "sim://buf20820?state=p.json&seed=5&board=pico_light&best_vcom=441"
# In one step, because each poll draws the plot anew.
HEIGHTS = """names => names.map(name =>
    [...document.querySelectorAll(`#light-plot .${name}`)].at(-1).getBBox().height)"""


def panel():
    return Simulator("buf20820", state="p.json", seed=5, best_vcom=441).panel


def test_measure_trim_calibrate_and_burn(window):
    write_recipe(vcom="trim = [400, 470]")
    with process.serving("--port", PORT, "tune", "lit.toml", "--no-browser") as url:
        page = window(url)
        page.click("#trim")
        expect(page.locator("#light-status")).to_contain_text("vcom1 is 441")
        expect(page.locator("#flicker")).to_have_text(re.compile(r"0\.[3-6]\d%"))
        page.click("#measure")
        expect(page.locator("#light-status")).to_contain_text("OUTSIDE")
        page.click("#calibrate")
        expect(page.locator("#light-status")).to_contain_text("within the tolerance")
        expect(page.locator("#light-plot path.before")).to_have_count(1)
        band, frame = page.evaluate(HEIGHTS, ["band", "frame"])
        assert band > 0.3 * frame > 0
        assert max(map(abs, true_errors(panel(), GREYS["buf20820"]).values())) <= 2
        assert not any(panel().stored().values())
        tuned = panel().outputs
        page.click("#undo")
        expect(page.locator("#light-status")).to_contain_text("has changed since")
        page.click("#redo")
        page.click("#burn")
        page.fill("#dialog-typed", "burn")
        page.click("#dialog-go")
        expect(page.locator("#dialog-title")).to_contain_text("Burned and verified")
    assert panel().stored() == tuned


def test_a_job_shows_progress_shuts_out_edits_and_can_be_stopped(window):
    write_recipe()
    Path("slow.py").write_text(
        "import os; print(0.3 + int(os.environ['GAMMAPROG_GREY']) ** 2 / 200)"
    )
    named = ["--meter", "slow.py", "--patterns", "sim", "--settle", 0.5, "--no-browser"]
    with process.serving("--port", PORT, "tune", "lit.toml", *named) as url:
        page, before = window(url), panel().outputs
        page.click("#calibrate")
        expect(page.locator("#light-plot circle").first).to_be_visible()
        expect(page.locator("#burn")).to_be_disabled()
        page.keyboard.press("ArrowUp")
        expect(page.locator("#messages")).to_contain_text("under way")
        page.click("#stop")
        expect(page.locator("#light-status")).to_contain_text("Stopped")
    assert panel().outputs == before


@pytest.fixture
def patterns():
    source = PagePatterns(first_seconds=3)
    with serving(
        lambda token, port: source.add_routes(
            guarded_app(token, port, SHARED_FILES / "patterns.html"), token
        )
    ) as url:
        yield source, url


def test_a_patch_is_on_the_screen_by_the_time_it_is_confirmed(window, patterns):
    from PIL import Image

    source, url = patterns
    source._patience = 30, 30
    page = window(url, 640, 480)
    for grey, pattern, colours in (
        (16, "flat", {(16,) * 3}),
        (128, "column", {(128, 0, 128), (0, 128, 0)}),
    ):
        source.show(grey, 255, pattern)
        page.screenshot(path="shot.png")
        with Image.open("shot.png") as shot:
            assert {colour for _, colour in shot.convert("RGB").getcolors()} == colours


def test_a_page_that_does_not_fill_its_screen_confirms_nothing(window, patterns):
    source, url = patterns
    page = window(url, 640, 480, screen={"width": 1920, "height": 1080})
    with pytest.raises(LightError, match="full screen"):
        source.show(16, 255, "flat")
    expect(page.locator("#waiting")).to_be_visible()
