"""The page in headless Chromium, judged by the simulated chip."""

import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from gammaprog.curves import Rails, load
from support.process import until
from support.rigs import ROOT

pytestmark = pytest.mark.xdist_group("browser")


@pytest.fixture
def visit(window, tune):
    def opener(chip, scale=1, **options):
        site = tune(chip, **options)
        page = window(site.url, device_scale_factor=scale)
        expect(page.locator("#link")).to_have_text("connected")
        return page, site

    return opener


def drag(page, channel, volts, steps=5):
    # In one step each, since a poll may redraw the plot between finding a node and measuring it.
    frame, grip = (
        page.evaluate(f"document.querySelector('#plot {part}').getBoundingClientRect().toJSON()")
        for part in (".frame", f"[data-channel={channel}]")
    )
    x = grip["x"] + grip["width"] / 2
    page.mouse.move(x, grip["y"] + grip["height"] / 2)
    page.mouse.down()
    page.mouse.move(x, frame["y"] + frame["height"] * (1 - volts / 15), steps=steps)
    page.mouse.up()


def confirm(page, word):
    expect(page.locator("#dialog-word")).to_have_text(word)
    expect(page.locator("#dialog-go")).to_be_disabled()
    page.keyboard.press("Enter")
    page.fill("#dialog-typed", word)
    page.click("#dialog-go")


def test_drag_burn_and_lock(visit):
    page, site = visit("buf20820", rails=Rails(15, 14.8, 0.2))
    expect(page.locator("#simulated")).to_be_visible()
    drag(page, "out2", 12)
    until(lambda: abs(site.panel.outputs["out2"] - 828) <= 3)
    page.click("#burn")
    expect(page.locator("#dialog-rows tr.write")).to_have_count(1)
    assert site.panel.stores == []
    confirm(page, "burn")
    expect(page.locator("#dialog-rows tr.written")).to_contain_text("out2")
    assert site.panel.stores == [(0, "out2", int(page.get_by_label("out2 code").input_value()))]
    assert site.panel.stored()["out2"] == pytest.approx(828, abs=3)
    page.click("#dialog-close")
    page.click("#lock")
    confirm(page, "lock")
    expect(page.locator("#locked")).to_have_text("LOCKED")
    assert site.panel.chip.locked


def test_a_fast_drag_sends_only_the_newest_value_and_is_one_undo(visit):
    page, site = visit("buf08821a")
    site.plug.answer = lambda data: time.sleep(0.2 * (b"set" in data)) or site.simulator.feed(data)
    drag(page, "out1", 14, steps=40)
    until(lambda: abs(site.panel.outputs["out1"] - 956) <= 3)
    assert site.plug.heard.count(b" set ") < 25
    page.click("#undo")
    until(lambda: site.panel.outputs["out1"] == 512)


def test_keys_mirror_undo_and_warnings(visit):
    page, site = visit("buf08821a")
    page.check("#mirror")
    for key in ("ArrowRight", "Shift+ArrowUp", "ArrowUp", "ArrowUp", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.get_by_label("out7 code")).to_have_value("501")
    page.keyboard.press("Control+z")
    until(lambda: site.panel.outputs["out2"] == 524)
    page.keyboard.press("Control+Shift+z")
    until(lambda: (site.panel.outputs["out2"], site.panel.outputs["out7"]) == (523, 501))
    page.get_by_label("out1 volts").fill("14.9")
    page.keyboard.press("Enter")
    expect(page.locator("#messages")).to_contain_text("out1 at 14.90 V is in its headroom")


def test_files_banks_and_a_b(visit):
    page, site = visit("buf08821a")
    examples = ROOT / "docs/examples"
    name = "<img src=x onerror=alert(1)>"
    Path("r.toml").write_text((examples / "panel.toml").read_text().replace("example-panel", name))
    page.set_input_files("#files", "r.toml")
    expect(page.locator("#messages")).to_contain_text("Select both files")
    page.set_input_files("#files", ["r.toml", examples / "gamma.csv"])
    expect(page.locator("#file-name")).to_have_text(name)
    assert site.panel.outputs["out2"] == 795
    for button, code in (
        ("Bank 1", 847),
        ("B: stored", 512),
        ("A: edited", 847),
        ("Acquire", 512),
        ("Undo", 847),
    ):
        page.get_by_role("button", name=button).click()
        until(lambda: site.panel.outputs["out2"] == code)  # noqa: B023
    with page.expect_download() as download:
        page.select_option("#save", "toml")
    download.value.save_as("saved.toml")
    assert load("saved.toml").digest == load(examples / "panel.toml").digest


def test_a_pulled_panel_or_cable_loses_nothing(visit):
    page, site = visit("buf12840")
    page.select_option("[name=eeprom]", "24c04")
    page.get_by_label("out0 code").fill("900")
    page.keyboard.press("Enter")
    until(lambda: site.panel.outputs["out0"] == 900)
    site.panel.power_off()
    expect(page.locator("#problem")).to_contain_text("panel is gone")
    expect(page.locator("#burn")).to_be_disabled()
    site.plug.unplug()
    expect(page.locator("#problem")).to_contain_text("dongle is gone")
    site.simulator.restart()
    site.panel.power_cycle()
    site.plug_in()
    expect(page.locator("#problem")).to_be_hidden()
    assert site.panel.outputs["out0"] == 900
    page.click("#burn")
    confirm(page, "burn")
    expect(page.locator("#dialog-title")).to_contain_text("Burned and verified")
    assert site.panel.stored()["out0"] == 900


@pytest.mark.parametrize("scale", [1, 1.25, 2])
def test_patterns_are_exact_to_the_device_pixel(browser, tune, scale):
    from PIL import Image

    scaled = browser.browser_type.launch(
        executable_path=browser.path, args=[f"--force-device-scale-factor={scale}"]
    )
    page = scaled.new_context(no_viewport=True).new_page()
    page.goto(tune("buf08821a").url + "patterns.html")
    expect(page.locator("#size")).to_contain_text("device pixels")
    pictures = []
    for key in "12345":
        page.keyboard.press(key)
        page.screenshot(path="shot.png")
        with Image.open("shot.png") as shot:
            pixels, (width, height) = shot.convert("RGB").load(), shot.size
        top = (height - 20) // 2 * 2
        pictures.append([[pixels[x, y] for x in range(width - 1)] for y in (top, top + 1)])
    scaled.close()
    ramp, steps, dot, column, line = pictures
    assert sorted(set(ramp[0])) == [(n, n, n) for n in range(256)] and ramp[0] == sorted(ramp[0])
    assert len(set(steps[0])) == 16
    magenta, green = (128, 0, 128), (0, 128, 0)
    assert set(dot[0][::2]) == set(dot[1][1::2]) == set(column[1][::2]) == {magenta}
    assert set(dot[0][1::2]) == set(dot[1][::2]) == set(column[1][1::2]) == {green}
    assert [set(row) for row in line] == [{(128, 128, 128)}, {(0, 0, 0)}]


def test_a_doubtful_file_is_a_choice_and_its_reading_is_shown_before_the_burn(visit):
    page, site = visit("buf08821a")
    Path("c.csv").write_text("Pin,Code,<b>Rev B</b>\nGMA1,900,910\n")
    page.set_input_files("#files", "c.csv")
    expect(page.locator("#dialog-text")).to_contain_text("<b>Rev B</b>")
    page.keyboard.press("Enter")  # which must choose nothing
    expect(page.locator("#dialog")).to_be_hidden()
    assert site.panel.outputs["out1"] == 512
    page.set_input_files("#files", "c.csv")
    page.get_by_role("button", name="column C reads out1 910").click()
    expect(page.locator("#messages")).to_contain_text("GMA1 is OUT1")
    assert site.panel.outputs["out1"] == 910
    page.click("#burn")
    expect(page.locator("#dialog-rows")).to_contain_text("C2 '910'")
    expect(page.locator("#dialog-warnings")).to_contain_text("Passed over: column B 'Code'")
