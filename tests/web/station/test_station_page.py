"""The station's page in headless Chromium, judged by simulated memory and by the records."""

import contextlib
import json
import re
import signal
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from gammaprog.curves import load
from gammaprog.line import Records
from gammaprog.sim import Simulator
from gammaprog.web.station import tiles
from support.process import GAMMAPROG, Plug, until
from support.rigs import ROOT

pytestmark = pytest.mark.xdist_group("browser")
RECIPE = 'format = 1\nname = "<i>r</i>"\n[chip]\nname = "buf08821a"\n[curve]\nout1 = 900\n'
TRIM = "[vcom]\ntrim = [400, 470]\n"
SOUNDS = """window.tones = [];
OscillatorNode.prototype.start = function () { tones.push(this.type); };
OscillatorNode.prototype.stop = () => {};"""


@pytest.fixture
def line(window):
    """Starts a station with no terminal. Each fixture's options are those of its simulator."""
    with contextlib.ExitStack() as stack:

        def start(more="", *arguments, real=False, locale="en-US", **fixtures):
            Path("r.toml").write_text(RECIPE + more)
            sims = {
                name: Simulator("buf08821a", id=name, **own)
                for name, own in (fixtures or {"a": {}}).items()
            }
            for sim in sims.values():
                sim.hardware.simulated = not real
            ports = [
                f"--fixture={name}={stack.enter_context(Plug(sim.feed)).port}"
                for name, sim in sims.items()
            ]
            command = [
                *GAMMAPROG,
                "line",
                "run",
                "r.toml",
                "--page",
                "--no-browser",
                *ports,
                *arguments,
            ]
            process = stack.enter_context(
                subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
                )
            )
            stack.callback(process.kill)
            url = next(text.split()[-1] for text in process.stdout if "http://" in text)
            site = SimpleNamespace(url=url, process=process, sims=sims)
            site.open = lambda: ready(window(url, locale=locale))
            return site.open(), site

        yield start


def ready(page):
    expect(page.locator("section").first).to_be_visible()
    page.evaluate(SOUNDS)
    time.sleep(0.1)
    return page


def scan(page, *texts):
    for text in texts:
        page.keyboard.type(text)
        page.keyboard.press("Enter")
        time.sleep(0.1)


def tile(page, name="a"):
    return page.locator(f"section[data-fixture={name}]")


def shows(page, state, name="a"):
    expect(tile(page, name)).to_have_attribute("data-state", state)


def kept():
    with Records("records.sqlite", create=False) as records:
        return list(records.each())


def test_pass_fail_and_scan_again_differ_in_every_way(line):
    page, site = line(real=True, a={}, b={"vs": 0}, c={})
    scan(page, "a", "SN1")
    shows(page, "seat")
    assert site.sims["a"].panel.stores == []
    scan(page, "")
    shows(page, "pass")
    scan(page, "b SN2", "")
    shows(page, "fail", "b")
    scan(page, "c SN1")
    shows(page, "again", "c")
    looks = page.evaluate(
        """[...document.querySelectorAll("section")].map((tile) => [tile.querySelector("strong").textContent,
        tile.querySelector("use").getAttribute("href"), getComputedStyle(tile).backgroundColor])"""
    )
    assert [look[0] for look in looks] == ["PASS", "FAIL", "SCAN AGAIN"]
    assert all(len({*each}) == 3 for each in zip(*looks, strict=True))
    assert list(dict.fromkeys(page.evaluate("tones"))) == ["sine", "sawtooth", "square"]
    assert [each.outcome for each in kept()] == ["pass", "fail", "refused"]
    assert [sim.panel.stored()["out1"] for sim in site.sims.values()] == [900, 512, 512]
    expect(page.locator("#count")).to_have_text("1 / 2")
    expect(page.locator("#first-pass")).to_have_text("50.0%")
    expect(tile(page, "b").locator("footer")).to_contain_text("power")
    tile(page, "b").get_by_role("button", name="Detail").click()
    expect(page.locator("#sheet")).to_contain_text(kept()[1].reason)
    expect(page.locator("#sheet")).to_contain_text("CauseWrong supply")
    sheet, last = (page.locator(each).last.bounding_box() for each in ("#sheet", "section footer"))
    assert last["y"] + last["height"] <= sheet["y"]
    expect(page.locator("#latest li")).to_have_text(["SN2failed", "SN1passed"])


def test_scans_land_wherever_the_focus_is_and_stay_text(line):
    page, site = line()
    page.click("#end")
    page.focus("#really-end")
    scan(page, "OP:<b>7</b>", "<u>1</u>", "")
    expect(tile(page)).to_contain_text("SIM PASS")
    expect(page.locator("#operator")).to_have_text("<b>7</b>")
    expect(page.locator("#recipe")).to_have_text("<i>r</i>")
    expect(tile(page).locator(".serial")).to_have_text("<u>1</u>")
    assert [(each.serial, each.operator) for each in kept()] == [("<u>1</u>", "<b>7</b>")]
    page.click("#end")
    page.click("#really-end")
    expect(page.locator("#lost")).to_contain_text("SHIFT ENDED")
    assert site.process.wait(30) == 0


def test_each_trim_is_in_its_own_tile_and_no_slip_accepts_one(line):
    page, site = line(TRIM, a={}, b={})
    a, b = (sim.panel for sim in site.sims.values())
    scan(page, "a SN1", "")
    shows(page, "eye")
    scan(page, "b SN2", "", "", "")
    shows(page, "eye", "b")
    page.keyboard.press("PageUp")
    until(lambda: a.outputs["vcom"] == 445)
    assert (a.stores, b.outputs["vcom"]) == ([], 435)
    page.keyboard.press("F2")
    shows(page, "pass")
    page.keyboard.press("F2")  # a second press is not the other fixture's
    page.keyboard.press("ArrowUp")
    until(lambda: b.outputs["vcom"] == 436)
    page.keyboard.press("ArrowDown")
    until(lambda: b.outputs["vcom"] == 435)
    tile(page, "b").get_by_role("button", name="\u22121", exact=True).click()
    expect(tile(page, "b").locator("output")).to_have_text("434")
    assert b.stores == []
    tile(page, "b").get_by_role("button", name="Accept").dblclick()
    shows(page, "pass", "b")
    assert [(each.vcom, each.vcom_method) for each in kept()] == [(445, "eye"), (434, "eye")]
    assert (a.stored()["vcom"], b.stored()["vcom"]) == (445, 434)


def test_a_reload_and_a_second_window_lose_and_repeat_nothing(line):
    page, site = line(TRIM)
    scan(page, "SN1", "")
    shows(page, "eye")
    page.keyboard.press("ArrowUp")
    until(lambda: site.sims["a"].panel.outputs["vcom"] == 436)
    page.reload()
    expect(ready(page).locator("output")).to_have_text("436")
    second = site.open()
    second.keyboard.press("F2")
    for each in (page, second):
        shows(each, "pass")
    assert (page.evaluate("tones"), second.evaluate("tones")) == ([], ["sine"])
    second.reload()
    shows(ready(second), "pass")
    assert second.evaluate("tones") == [] and len(kept()) == 1


@pytest.mark.parametrize("how", ["SIGKILL", "SIGSTOP"])
def test_a_lost_station_never_goes_on_showing_pass(line, how):
    page, site = line()
    scan(page, "SN1", "")
    shows(page, "pass")
    site.process.send_signal(getattr(signal, how))
    expect(page.locator("#lost")).to_contain_text("STATION LOST")
    expect(page.locator("#lost")).to_be_visible()
    assert "PASS" not in page.locator("main").inner_text()
    if how == "SIGSTOP":
        site.process.send_signal(signal.SIGCONT)
        shows(page, "pass")
        expect(page.locator("#lost")).to_be_hidden()


def test_a_station_that_stops_says_why_in_chinese_and_records_in_english(line):
    page, site = line(locale="zh-CN", a={"vs": 0})
    scan(page, "SN1", "")
    expect(tile(page)).to_contain_text("不合格")
    assert kept()[0].reason.isascii()
    Path("records.sqlite").rename("moved")
    expect(page.locator("#lost")).to_contain_text("工位已停止")
    expect(page.locator("#lost")).to_contain_text("moved")
    assert site.process.wait(30) == 2


def post(site, action, headers=(), **body):
    headers = {"Content-Type": "application/json", **dict(headers)}
    request = urllib.request.Request(f"{site.url}api/{action}", json.dumps(body).encode(), headers)
    try:
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).status
    except urllib.error.HTTPError as error:
        return error.code


def test_keys_are_taken_once_and_a_label_that_lost_some_is_refused(line):
    page, site = line("", "--start=scan")
    keys = [[name, 0.01] for name in [*"SN1", "Enter"]]
    for headers in ({"Origin": "http://example.test"}, {"Host": "example.test"}):
        assert post(site, "keys", headers, window="w", first=0, keys=keys) == 403
    assert post(site, "keys", window="w", first=0, keys=7) == 400
    for _ in range(2):
        assert post(site, "keys", window="w", first=0, keys=keys) == 200
    shows(page, "pass")
    post(site, "keys", window="w", first=6, keys=keys[1:])
    post(site, "keys", window="new", first=0, keys=[["focus", 9], *keys[2:]])
    until(lambda: len(kept()) == 3)
    assert [each.cause for each in kept()] == ["", "serial", "serial"]


def test_a_mistyped_fixture_is_announced(line):
    page, _ = line(left={}, right={})
    scan(page, "lefft SN1")
    expect(page.locator("#notice")).to_contain_text("NOT STARTED")
    assert kept() == []
    scan(page, "left SN1", "")
    shows(page, "pass", "left")
    scan(page, "SN2", "SN3")  # with no fixture's name, so that PASS may stand over another panel
    expect(page.locator("#notice p")).to_have_count(2)
    expect(tile(page, "left").locator(".verdict")).to_have_css("opacity", "0.3")
    scan(page, "left")
    shows(page, "waiting", "left")


@pytest.mark.slow
def test_a_drift_is_flagged(line):
    page, site = line(
        TRIM, "--start=scan", "--meter=dongle", "--settle=0", a={"board": "pico_light"}
    )
    for n in range(30):
        site.sims["a"].seat().best_vcom = 430 + n % 3 + 6 * (n >= 26)
        scan(page, f"SN{n}")
        expect(page.locator("#count")).to_have_text(f"{n + 1} / {n + 1}")
        if n == 25:
            expect(page.locator("#vcom em")).to_have_text("")
            assert page.evaluate("document.querySelector('#vcom img').decode().then(() => true)")
    expect(page.locator("#vcom em")).to_have_text("DRIFT")


def test_the_catalogue_has_every_word_in_both_languages():
    folder = ROOT / "host_tools/gammaprog/web/station/static"
    words = json.loads((folder / "words.json").read_text("utf-8"))
    pages = (folder / "station.html").read_text("utf-8") + (folder / "station.js").read_text(
        "utf-8"
    )
    states = re.findall(r'symbol id="(\w+)"', pages)
    needed = {*re.findall(r'(?:data-word=|word\()"([^"]+)"', pages), *states}
    needed |= {
        f"do {key}"
        for key in [*tiles._ADVICE, *tiles._BY_SUBCAUSE.values(), *states]
        if key not in ("fail", "again")
    }
    assert needed - {*words} == set()
    assert all(len(pair) == 2 and all(pair) for pair in words.values())


def test_slips_around_a_trim(line):
    page, site = line(TRIM, a={}, b={})
    scan(page, "a SN1", "")
    shows(page, "eye")
    page.keyboard.press("PageUp")
    scan(page, "a SN2", "b SN3")  # which must not cover the verdict to come
    expect(page.locator("#notice")).to_contain_text("SN2")
    page.keyboard.press("F2")
    shows(page, "pass")
    tile(page, "b").get_by_role("button", name="Start").click()
    shows(page, "eye", "b")
    for key in ("F2", "ArrowUp"):  # a trim that begins just after another's F2
        page.keyboard.press(key)
    until(lambda: site.sims["b"].panel.outputs["vcom"] == 436)
    page.keyboard.type("SN4")
    expect(page.locator("#typed")).to_have_text("SN4")
    page.reload()
    expect(page.locator("#notice")).to_contain_text("SN4")
    assert [each.serial for each in kept()] == ["SN1"]


def test_a_stray_key_before_a_scan_is_not_part_of_its_serial(line):
    page, site = line("", "--start=scan")
    keys = [["x", 5], ["S", 2], ["N", 0.01], ["1", 0.01], ["Enter", 0.01]]
    post(site, "keys", window="w", first=0, keys=keys)
    shows(page, "again")
    assert site.sims["a"].panel.stores == []


def test_a_pass_goes_when_the_next_panel_is_seated(line):
    page, site = line()
    scan(page, "SN1", "")
    shows(page, "pass")
    site.sims["a"].seat()
    shows(page, "waiting")


def test_keys_that_the_page_does_not_know_spoil_a_label(line):
    page, _ = line("[line]\nlabel_pattern = '(?:L1\\x1d)?(SN\\d+)'\n", "--start=scan")
    burst = """(keys) => keys.forEach((key) =>
        dispatchEvent(new KeyboardEvent("keydown", typeof key === "string" ? { key } : key)))"""
    alt_code = {"key": "5", "code": "Numpad5", "altKey": True}
    labels = [
        ["Dead", *"SN1"],
        [*"SN", "Process", "2"],
        [*"SN", alt_code],
        [*"SN4", "F8", "4"],
        [*"sn5"],
    ]
    for count, keys in enumerate(labels, 1):
        page.evaluate(burst, [*keys, "Enter"])
        until(lambda count=count: len(kept()) == count)
        time.sleep(0.1)
    expect(tile(page).locator("footer")).to_contain_text("Caps Lock")
    page.evaluate(burst, ["Shift", *"L1", "F8", *"SN6", "Tab"])
    shows(page, "pass")
    assert [each.cause or each.serial for each in kept()] == [*["serial"] * 5, "SN6"]


def test_the_page_names_its_recipe_and_notices_a_change_on_disk(line):
    Path("more.csv").write_text("channel,code\nout2,800\n")
    page, _ = line('file = "more.csv"\n')
    expect(page.locator("#recipe_hash")).to_have_text(load("r.toml").digest[:12])
    expect(page.locator("#clock")).to_have_text(re.compile(r"\d\d:\d\d:\d\d"))
    expect(page.locator("#any-label")).to_be_visible()
    expect(page.locator("#changed_files")).to_be_hidden()
    Path("more.csv").write_text("channel,code\nout2,801\n")
    expect(page.locator("#changed_files")).to_contain_text("more.csv")
