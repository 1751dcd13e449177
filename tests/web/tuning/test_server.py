import json
import re
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from gammaprog import InputError
from gammaprog.curves import Rails
from gammaprog.recipes.chip_options import ChipOptions
from gammaprog.web.tuning.burning import Burner
from gammaprog.web.tuning.workbench import Workbench
from support.process import serving
from support.rigs import ROOT


def call(url, body=None, **headers):
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(url, data, {"Content-Type": "application/json", **headers})
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        text = response.read()
    return response.status, json.loads(text) if text.startswith(b"{") else text


@pytest.fixture
def site(tune):
    site = tune("buf08821a")
    site.api = lambda action, **body: call(f"{site.url}api/{action}", body)[1]
    site.api("attach")
    site.api("edit", channel="out1", text="900")
    return site


@pytest.mark.parametrize(
    ("token", "headers"),
    [
        ("", {}),
        ("wrong/", {}),
        ("secret/", {"Origin": "http://other.example"}),
        ("secret/", {"Origin": "null"}),
        ("secret/", {"Origin": "http://127.0.0.1:1"}),
        ("secret/", {"Host": "other.example", "Origin": "http://other.example"}),
    ],
)
def test_only_our_own_page_is_heard(site, token, headers):
    burn = {"ticket": site.api("check")["result"]["ticket"], "typed": "burn"}
    base = f"{site.origin}/{token}"
    assert call(base + "api/edit", {"channel": "out1", "step": 1}, **headers)[0] == 403
    assert call(base + "api/burn", burn, **headers)[0] == call(base, **headers)[0] == 403
    assert (site.panel.stores, site.panel.outputs["out1"]) == ([], 900)
    assert call(site.url + "api/burn", burn, Origin=site.origin)[0] == 200
    assert site.panel.stored()["out1"] == 900


def test_a_burn_needs_its_own_fresh_check(site):
    def ticket():
        return site.api("check")["result"]["ticket"]

    assert site.api("burn", ticket="", typed="burn")["error"]
    assert site.api("burn", ticket=ticket(), typed="yes")["error"]
    assert site.api("lock", ticket=ticket(), typed="lock")["error"]
    for change in (
        lambda: site.api("edit", channel="out1", step=1),
        lambda: site.api("switch_bank", bank=1),
        lambda: site.panel.chip.cells[1].__setitem__(3, 7),  # another panel
    ):
        stale = ticket()
        change()
        assert "Check again" in site.api("burn", ticket=stale, typed="burn")["error"]
    assert site.panel.stores == []


def test_a_failed_burn_is_shown_by_channel(site):
    site.api("edit", channel="out2", text="800")
    site.panel.dead.add("out2")
    result = site.api("burn", ticket=site.api("check")["result"]["ticket"], typed="burn")["result"]
    assert [row["result"] for row in result["rows"][:3]] == ["written", "failed", "kept"]
    assert "out2" in result["failure"]


def test_polling_only_reads(site):
    site.panel.transfers.clear()
    for _ in range(3):
        assert call(site.url + "api/state")[1]["state"]["left"] == 15
    assert {each for each in site.panel.transfers if " w " in each} == {"74 w 00", "74 w 12"}


@pytest.mark.parametrize(
    "body",
    [
        {"channel": "out9"},
        {"channel": "out1", "text": "16 V"},
        {"channel": "out1", "step": 0.5},
        {"channel": 1},
        {"x": 1},
    ],
)
def test_a_bad_edit_changes_nothing(site, body):
    assert site.api("edit", **body)["error"]
    assert site.panel.outputs["out1"] == 900


def test_the_command_serves_on_loopback_with_a_new_token_each_run():
    urls = []
    for _ in range(2):
        arguments = ["--port", "sim://buf08821a", "tune", ROOT / "docs/examples/panel.toml"]
        with serving(*arguments, "--no-browser") as url:
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", url)
            assert call(url + "api/state")[1]["state"]["channels"][0]["live"]["code"] == 983
            urls.append(url.split("/")[3])
    assert urls[0] != urls[1]


def test_a_panel_swapped_between_polls_is_read_again(site):
    site.simulator.seat().chip.cells[0][0] = 77
    assert not call(site.url + "api/state")[1]["state"]["attached"]
    assert site.api("attach")["state"]["channels"][0]["stored"]["code"] == 77


def test_a_recipes_limits_and_banks_are_kept(open_sim):
    bench = Workbench(open_sim("buf08821a")[0], None, ChipOptions(), Rails())
    bench.attach()
    Path("r.toml").write_text(
        'format = 1\nchip = "buf08821a"\n[bank1]\nout1 = 900\n[vcom]\ntrim = [400, 450]'
    )
    bench.open(Path("r.toml"))
    assert b"[bank0]" not in bench.save(".toml")
    with pytest.raises(InputError, match="from 400 to 450, not 512"):
        Burner(bench).check()
