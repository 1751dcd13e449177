"""What was written against a release still works, and what it stored still opens whole."""

import io
import json
import shutil
import tomllib
from dataclasses import asdict
from pathlib import Path

import pytest

from gammaprog.curves import Rails, load
from gammaprog.line import Records, Station
from gammaprog.sim import Simulator
from support.released import old_dongle
from support.surface import keys_of, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
SURVEYS = sorted(Path(__file__).parent.glob("*/survey.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def held(request, _own_folder):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return json.loads(Path("held.json").read_text())


def test_every_name_is_still_there(held):
    pytest.importorskip("openhtf")
    then, now = json.loads(Path("surface.json").read_text()), surface()
    for topic, words in now.items():  # a command may come to need less
        needs = [int(word[6:]) for word in words if topic[0] == "$" and word.startswith("needs:")]
        words += [f"needs:{count + more}" for count in needs for more in range(1, 5)]
    gone = {topic: {*words} - {*now.get(topic, ())} for topic, words in then.items()}
    assert {topic: words for topic, words in gone.items() if words} == {}


def test_recipes_and_curve_files_keep_their_codes_and_their_hash(held):
    files = {name: was for name, was in held.items() if "hash" in was}
    for name, was in files.items():
        table = Path(name).suffix in (".csv", ".tsv", ".xlsx")
        recipe = load(name, "buf08821a", Rails(15.0)) if table else load(name)
        banks = {str(bank): codes for bank, codes in recipe.banks.items()}
        assert {"hash": recipe.digest, "banks": banks} == was, name
    suffixes = {".toml", ".json", ".csv", ".tsv", ".xlsx", ".hex", ".bin"}
    assert {Path(name).suffix for name in files} == suffixes


@pytest.mark.parametrize("chip", ["buf20820", "buf08821a", "buf08821b", "buf12840"])
def test_simulator_state(held, chip):
    was = held[f"state-{chip}.json"]
    simulator = Simulator(chip, state=f"state-{chip}.json")
    panel = simulator.panel
    assert [list(panel.stored(n).values()) for n in range(panel.chip.BANKS)] == was["stored"]
    assert list(panel.outputs.values()) == was["outputs"]
    for request, reply in was["replies"].items():
        assert {*reply.split()} <= {*simulator.feed(request.encode() + b"\n").decode().split()}


def test_a_board_file(held, open_sim):
    dongle, _ = open_sim("buf08821a?board=board.toml")
    board = tomllib.loads(Path("board.toml").read_text())
    assert {*dongle.info().wired} == {*board["pins"], *board["sense"]} - {"sda", "scl"}
    assert dongle.sense().vs == 15


@pytest.mark.parametrize("path", SURVEYS, ids=lambda path: path.parent.name)
def test_a_survey_report_names_a_simulator_that_answers_the_same(cli, path):
    then = json.loads(path.read_text())
    cli("--port", then["simulator"], "survey", "-o", "now.json")
    now = json.loads(Path("now.json").read_text())
    assert {*keys_of(then)} <= {*keys_of(now)}
    assert [answer for answer in then["answers"] if answer not in now["answers"]] == []


@pytest.mark.parametrize("release", [path.name for path in RELEASES])
def test_a_dongle_with_that_firmware_still_burns(cli, tmp_path, release):
    with old_dongle(tmp_path / "old", "buf08821a", release=release) as port:
        assert cli("--port", port, "--json", "info").json["firmware"] == release
        cli("--port", port, "burn", "out1=900", "--yes")
        assert cli("--port", port, "--json", "stored").json["codes"]["out1"] == 900


@pytest.mark.parametrize("create", [False, True])
def test_records(held, create):
    then = [json.loads(line) for line in Path("records.jsonl").read_text().splitlines()]
    with Records("records.db", create) as records:
        now = [asdict(record) for record in records.each()]
    assert [{key: new[key] for key in old} for old, new in zip(then, now, strict=True)] == then


def test_a_line_goes_on_from_its_records(held, open_sim):
    dongle, _ = open_sim("buf08821a")
    with Records("records.db") as records:
        assert [record.serial for record in records.unfinished()] == ["SN0004"]
        station = Station(load("panel.toml"), records, station="s", operator="o")
        ends = [station.process(dongle, serial, lambda *_: 430) for serial in ("SN0001", "SN0004")]
    assert [(each.outcome, each.cause) for each in ends] == [("refused", "duplicate"), ("pass", "")]


def piped_lines():
    cases = [case for path in RELEASES for case in json.loads((path / "piped.json").read_text())]
    return list({json.dumps(case): case for case in cases}.values())


@pytest.mark.parametrize("then", piped_lines(), ids=lambda case: repr(case["input"]))
def test_what_a_script_pipes_into_a_line(cli, monkeypatch, then):
    Path("r.toml").write_text('format = 1\n[chip]\nname = "buf08821a"\n[curve]\nout1 = 900\n')
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(then["input"].encode())))
    said = cli("--json", "line", "run", "r.toml", *then["options"], status=then["status"]).json
    ends = [[each["serial"], each["outcome"], each["cause"]] for each in said["records"]]
    assert sorted(ends) == then["ends"]
