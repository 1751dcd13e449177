"""records report, and the control chart under it."""

import random
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path
from typing import get_args

import pytest

from gammaprog import DongleError
from gammaprog.line import Record
from gammaprog.records.causes import CAUSES
from gammaprog.records.record import Cause
from gammaprog.records.trend import trend
from support.light import write_recipe
from support.process import gammaprog
from support.rigs import ROOT


class Page(HTMLParser):
    def __init__(self, path="r.html"):
        super().__init__()
        self.source, self.rows, self.tags, self.text = Path(path).read_text("utf-8"), [], set(), ""
        self._in_cell = False
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        assert not {"src", "href"} & {*dict(attributes)}
        self.rows += [[]] * (tag == "tr")
        if tag == "td":
            self.rows[-1], self._in_cell = [*self.rows[-1], ""], True

    def handle_endtag(self, tag):
        self._in_cell &= tag != "td"

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data


def save(records, serial, day, outcome="pass", cause="", fixture="a", recipe="r", **more):
    started = f"2026-03-{day:02}T10:00:00.000Z"
    fields = {"started": started, "outcome": outcome, "cause": cause, "fixture": fixture} | more
    records.save(Record(serial, "s", "o", recipe, "0" * 64, "buf08821a", **fields))


def test_a_period(cli, records):
    for serial, day, *rest in (
        ("A", 1),
        ("B", 1, "fail", "supply"),
        ("B", 1),
        ("C", 2, "fail", "verify", "<script>"),
        ("D", 2, "fail", "verify", "<script>"),
        ("E", 2, "refused", "serial"),
        ("F", 1, "fail", "bus"),
        ("F", 2),
        ("G", 3),
    ):
        save(records, serial, day, *rest)
    save(records, "H", 2, simulated=True)
    cli("records", "report", "r.html", "--until", "2026-03-02")
    page = Page()
    assert [row[:5] for row in page.rows if row][:6] == [
        ["2026-03-01 ", "3", "2", "66.67%", "33.33%"],
        ["2026-03-02 ", "3", "1", "33.33%", "0.00%"],
        ["<script>", "2", "0", "0.00%", "0.00%"],
        ["a", "3", "3", "100.00%", "33.33%"],
        ["Memory did not verify", "2", "50%", ""],
        ["Wrong supply", "1", "25%", ""],
    ]
    assert "Panels5Passed3Yield60.00%First pass20.00%" in page.text
    assert "r SIMULATEDPanels1" in page.text and "script" not in page.tags
    cli("records", "report", "r.html", "--since", "2027-01-01")
    assert "no records" in Page().text


@pytest.mark.parametrize("step", [0, 6])
def test_its_charts_flag_a_drift(cli, records, step):
    chance = random.Random(1)
    with records.transaction():
        for n in range(450):
            vcom = round(chance.gauss(430 + step * (n > 400), 3))
            save(records, f"SN{n}", 1, vcom=vcom, gamma_error=chance.gauss(1, 0.2))
    cli("records", "report", "r.html")
    page = Page()
    assert re.findall(r"in (codes|percent) (DRIFT)?", page.text) == [
        ("codes", "DRIFT" * bool(step)),
        ("percent", ""),
    ]
    assert "mean of 3 passed" in page.text and page.source.count("<circle") == 300


def test_a_steady_line_seldom_seems_to_drift_and_one_odd_panel_never():
    chance = random.Random(0)
    shifts = [[chance.gauss(0, 1) for _ in range(300)] for _ in range(100)]
    assert sum(any(trend(each, 0).drifted) for each in shifts) <= 12
    assert (
        sum(trend(each[:50] + [x + 2.5 for x in each[50:65]], 0).is_drifting for each in shifts)
        >= 95
    )
    assert not any(trend([0, 1] * 20 + [500, 0], 0).drifted)


def test_one_panel(cli):
    write_recipe()
    for query in ("backlight=off", "seed=5"):
        gammaprog("--port", f"sim://buf20820?{query}", "line", "run", "lit.toml", stdin="<b>1\n")
    cli("records", "report", "r.html", "--serial", "<B>1")
    page, (_, record) = Page(), cli("records", "show", "<b>1", "--json").json["records"]
    assert [row[1].split()[0] for row in page.rows[1:3]] == ["fail", "pass"]
    assert "Panel <b>1" in page.text and "b" not in page.tags and "from memory" in page.text
    for grey in record["light"]["after"]["greys"]:
        assert [str(grey["grey"]), f"{grey['luminance']:.4g}"] in [row[:2] for row in page.rows]
    assert page.rows[-1][1:] == [str(code) for code in record["codes_after"]["shown"].values()]


def test_records_of_the_first_release_and_slips(cli):
    shutil.copy(ROOT / "tests/releases/0.1.0/records.db", "records.sqlite")
    cli("records", "report", "r.html")
    assert "By fixture" in Page().text
    cli("records", "report", "r.html", "--serial", "SN0001")
    for slip in (["records.sqlite"], ["no/r.html"], ["r.html", "--serial", "X"]):
        cli("records", "report", *slip, status=2)
    assert "Panel SN0001" in Page().text


def test_a_chart_has_times_limits_and_cpk_and_a_constant_has_no_chart(cli, records):
    limits = {"vcom": [400, 470], "gamma_error": [None, 2]}
    with records.transaction():
        save(records, "old", 1, vcom=300, gamma_error=1.5)  # under no limits, so not in the Cpk
        for n in range(28):
            save(records, f"SN{n}", 1 + n, vcom=440 + 4 * (n % 2), gamma_error=1.5, limits=limits)
    cli("records", "report", "r.html")
    page = Page()
    assert f"Cpk is {(470 - 442) / (3 * 4 / 1.128):.2f}, over the 28 panels" in page.text
    assert all(
        f">{label}</text>" in page.source for label in (400, 470, "03-01 10:00", "03-28 10:00")
    )
    assert "It was 1.5 on every panel" in page.text and page.source.count("<svg") == 1


def test_every_cause_has_words():
    assert {word for part in get_args(Cause) for word in get_args(part)} == {"", *CAUSES}
    assert {kind.code for kind in DongleError.__subclasses__()} <= {*CAUSES}
