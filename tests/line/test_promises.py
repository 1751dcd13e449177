"""The line's promises: a quick search, and the cases that an operator once found by hand."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from unittest import mock

import pytest

from gammaprog import Dongle
from gammaprog.curves import load
from gammaprog.line import Fixture, Record, Records, Station
from gammaprog.line.factory import EventLog
from gammaprog.sim import Simulator
from search_line import search
from support.process import Plug, until
from support.rigs import ROOT
from support.shop.moves import MODELS, Line
from support.shop.recipes import edited, recipe_of
from support.shop.world import Accident

# A kill ends a fixture's thread with SystemExit.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")


@pytest.mark.parametrize(("chip", "kind"), MODELS)
def test_a_search_finds_no_counterexample(chip, kind):
    search(chip, kind, runs=6, from_seed="quick")


@pytest.fixture
def shop():
    """Each move is judged by the promises too, as in the search."""
    made = []

    def build(chip, kind, fixtures=1):
        line = Line(chip, kind)
        made.append(line)
        line.set_up(fixtures)
        line.turn = lambda unit, accident=None: turn(line, unit, accident)
        return line

    def turn(line, unit, accident):
        if unit is not None:
            line.seat(0, unit)
        return line._scan_and_press(line.world.places[0], accident and Accident(*accident))

    yield build
    for line in made:
        line.teardown()


def test_a_burn_is_finished_only_by_the_recipe_that_began_it(shop):
    line = shop("buf08821a", "curve")
    line.turn(0, ("replug", "store", 1))
    first = line.world.recipe
    line.run_another_recipe("B", None)
    shift = line.world.shift
    assert (shift.unfinished(), list(shift.not_for_this_run)) == ([], ["SN0"])
    record = line.turn(0)
    assert record.cause == "other_recipe" and f"curve A ({first.digest[:12]})" in record.reason
    line.run_another_recipe("A", None)
    assert line.turn(0).written == 2


@pytest.mark.parametrize("accident", ["replug", "pull"])
def test_a_rework_that_did_not_pass_needs_a_rework(shop, accident):
    line = shop("buf08821a", "curve")
    line.turn(0)
    line.begin_or_end_a_rework()
    line.run_another_recipe("B", None)
    line.turn(0, (accident, "store", 1))
    line.begin_or_end_a_rework()
    record = line.turn(0)
    assert record.cause == "rework" and "--rework" in record.reason
    line.begin_or_end_a_rework()
    assert line.turn(0).outcome == "pass"


@pytest.mark.parametrize("stores", [1, 4])
def test_an_edit_to_the_recipe_does_not_trim_a_half_burned_panel_again(shop, stores):
    line = shop("buf20820", "trim")
    first = line.turn(0, ("replug", "store", stores))
    line.edit_the_recipe()
    second = line.turn(0)
    assert (second.outcome, second.vcom, line.world.trims) == ("pass", first.vcom, 1)


def test_a_fixed_vcom_does_not_pass_for_a_trim(shop):
    line = shop("buf08821a", "gamma")
    line.turn(0, ("replug", "store", 2))
    line.world.recipe = edited(recipe_of("buf08821a", "gamma, trim", "A"))
    line.restart()
    assert line.turn(0).cause == "other_recipe"


@pytest.mark.parametrize("accident", ["meter error", "replug"])
def test_a_rescan_after_trouble_in_a_calibration_needs_no_reseating(shop, accident):
    line = shop("buf08821a", "gamma")
    line.world.units[0].panel.vs = 12  # so that the panel before it stays blank too
    assert line.turn(0).outcome == "fail"
    assert line.turn(1, (accident, "reading", 3)).outcome == "refused"
    assert line.turn(None).outcome == "pass"


def test_a_twins_label_passes_no_blank_panel_in_a_rework_whatever_the_clock_says(shop):
    line = shop("buf08821a", "curve")
    line.turn(1)
    line.begin_or_end_a_rework()
    line.world.clock_step = timedelta(hours=-5)
    assert line.turn(4).cause == "other_panel"
    assert [line.turn(1).cause for _ in range(2)] == ["", "duplicate"]


def test_a_rework_that_changed_nothing_does_not_make_a_blank_twin_its_panel(shop):
    line = shop("buf08821a", "hidden bank")
    line.turn(1)
    line.begin_or_end_a_rework()
    line.world.recipe = recipe_of("buf08821a", "curve", "A")
    line.restart()
    assert line.turn(1, ("replug", "store", 0)).outcome != "pass"
    assert line.turn(4).cause == "other_panel"
    assert line.turn(1).outcome == "pass"


def test_preprogrammed_does_not_let_a_rework_take_another_serials_panel(shop):
    line = shop("buf12840", "preprogrammed")
    line.run_another_recipe("B", None)
    line.turn(1)
    line.run_another_recipe("A", None)
    line.turn(0)
    line.begin_or_end_a_rework()
    line.seat(0, 1)
    line.scan(0, 0, 1)
    line.press(0, None)
    assert "what SN1 passed with" in line.world.terminal.results[-1][1].reason


def test_an_unfinished_rework_back_to_the_delivered_curve_stops_no_new_panel(shop):
    line = shop("buf12840", "preprogrammed")
    line.run_another_recipe("B", None)
    line.turn(0)
    line.begin_or_end_a_rework()
    line.run_another_recipe("A", None)
    assert line.turn(0, ("replug", "store", 0)).outcome == "interrupted"
    line.begin_or_end_a_rework()
    line.run_another_recipe("B", None)
    assert "Take it out" in line.turn(3).reason
    assert line.turn(3).outcome == "pass"


def test_a_half_burned_panel_is_known_under_another_label_at_any_time(shop):
    line = shop("buf08821a", "trim")
    line.turn(0, ("replug", "store", 2))
    line.turn(1)
    line.seat(0, 0)
    line.scan(0, 2, 1)
    line.press(0, None)
    assert "what was burned as SN0" in line.world.terminal.results[-1][1].reason


def test_a_faded_word_can_be_reworked(shop):
    line = shop("buf08821a", "curve")
    line.turn(0)
    line.world.units[0].panel.chip.cells[0][1] = 512
    line.begin_or_end_a_rework()
    assert line.turn(0).written == 1


def test_a_label_pattern_that_is_added_meanwhile_still_finishes_the_burn(shop):
    line = shop("buf08821a", "trim")
    first = line.turn(0, ("replug", "store", 2))
    line.world.recipe = replace(line.world.recipe, label_pattern=r"SN(\d)")
    line.restart()
    line.world.shift.scan("SN0")
    line.world.shift.press()
    line.world.settle()
    (_, record), *_ = line.world.terminal.results
    assert (record.serial, record.outcome, record.vcom) == ("0", "pass", first.vcom)
    assert line.world.station.unfinished() == []


def test_events_that_could_not_be_written_come_at_the_next_start(shop):
    line = shop("buf08821a", "two banks")
    line.make_the_events_unwritable()
    line.turn(0)
    line.turn(1, ("kill", "store", 0))
    line.turn(1)
    sent = map(json.loads, line.world.events.read_text().splitlines())
    assert [(each["serial"], each["outcome"]) for each in sent] == [
        ("SN0", "pass"),
        ("SN1", "interrupted"),
        ("SN1", "pass"),
    ]


@pytest.mark.parametrize("kind", ["curve", "hidden bank", "preprogrammed"])
@pytest.mark.parametrize("ending", ["swap", "pull and return", "press", "replug"])
def test_a_pass_stays_with_its_panel_and_then_goes_for_good(shop, kind, ending):
    line = shop("buf08821a", kind, fixtures=2)
    world, (place, _) = line.world, line.world.places
    line.turn(0)
    shown = len(place.unit.panel.shown)
    world.settle()
    assert len(place.unit.panel.shown) == shown  # watching moves no output
    if ending != "swap":
        line.pull(0)
    assert world.greens(place) == {"page", "terminal", "LED"}
    {
        "swap": lambda: line.seat(0, 1),
        "pull and return": lambda: line.seat(0, 0),
        "press": lambda: line.press(0, None),
        "replug": lambda: line.replug(0),
    }[ending]()
    assert world.greens(place) == set()
    line.scan_only_the_fixture(0)
    line.work(1, [(None, "next panel", None)])
    assert world.greens(place) == set()


def test_the_button_ends_a_pass_but_not_if_it_was_pressed_before(shop):
    line = shop("buf08821a", "trim")
    world, (place,) = line.world, line.world.places
    hardware, trim = place.simulator.hardware, place.meet

    def press_again(event):
        if event == "store":
            hardware.pressed = True
            world.shift.fixtures["a"].press()
        trim(event)

    place.meet = press_again
    line.turn(0)
    assert len(world.greens(place)) == 3
    hardware.pressed = True
    world.settle()
    assert world.greens(place) == set()


def test_a_stalled_fixture_shows_no_pass_and_the_shifts_end_no_led(shop, monkeypatch):
    line = shop("buf08821a", "curve")
    world, (place,) = line.world, line.world.places
    line.turn(0)
    with monkeypatch.context() as patch:
        patch.setattr("gammaprog.line.fixture._STALL_SECONDS", -1)
        assert "page" not in world.greens(place)
    assert "LED" in world.greens(place)
    world.shift.finish()
    assert place.simulator.hardware.levels["pass_led"] == 0


def test_an_interrupted_burn_of_the_first_release_is_settled_under_another_spelling(open_sim):
    shutil.copytree(ROOT / "tests/releases/0.1.0", ".", dirs_exist_ok=True)
    with closing(sqlite3.connect("records.db")) as old, old:
        old.execute("UPDATE attempts SET serial = ']C1SN0004' WHERE serial = 'SN0004'")
    with Records(Path("records.db")) as records:
        assert [each.serial for each in records.unfinished()] == ["]C1SN0004"]
        station = Station(load("panel.toml"), records, station="s", operator="o")
        assert station.process(open_sim("buf08821a")[0], "SN0004", lambda *_: 430).outcome == "pass"
        assert records.unfinished() == []
        assert [row.first for row in records.counted() if "SN0004" in row.serial] == [1, 0]


def test_a_half_burned_panel_is_not_lost_when_a_blank_one_takes_its_serial(shop):
    line = shop("buf20820", "trim")
    first = line.turn(1, ("replug", "store", 4))
    assert line.turn(4).outcome == "pass"  # nobody has seen a word of the first burn
    assert "Check this one with --rework" in line.turn(1).reason
    line.begin_or_end_a_rework()
    record = line.turn(1)
    assert (record.outcome, record.vcom) == ("pass", first.vcom)


def test_a_panel_that_was_burned_again_at_a_bench_can_be_reworked(shop):
    line = shop("buf08821a", "curve")
    line.turn(0)
    line.world.units[0].panel.chip.cells[0][:3] = 880, 690, 290
    line.begin_or_end_a_rework()
    assert line.turn(0).written == 3


def test_a_pass_led_goes_off_when_a_lost_dongle_answers_again(shop, monkeypatch):
    line = shop("buf08821a", "curve")
    world, (place,) = line.world, line.world.places
    line.turn(0)
    with monkeypatch.context() as patch:
        patch.setattr(place, "feed", mock.Mock(side_effect=OSError("deaf")))
        world.settle()
    assert world.greens(place) == {"LED"}
    world.settle()
    assert world.greens(place) == set()


def test_each_of_two_stations_on_one_records_file_gets_its_own_events():
    def station(name):
        records = Records("records.sqlite")
        return records, EventLog(Path(f"{name}.jsonl"), records)

    def serials(name):
        return [
            json.loads(line)["serial"] for line in Path(f"{name}.jsonl").read_text().splitlines()
        ]

    a, _ = station("a")
    a.save(Record("A1", "a", "o", "r", "", "buf08821a", outcome="pass"))
    a.save(Record("A2", "a", "o", "r", "", "buf08821a"))
    a.close()  # as a kill would, before either was sent
    for name in ("b", "b", "a"):
        station(name)[0].close()
    assert serials("a") == serials("b") == ["A1", "A2"]


def test_a_program_may_use_its_fixtures_dongle_while_a_verdict_stands(records, monkeypatch):
    monkeypatch.setattr("gammaprog.line.fixture._POLL_SECONDS", 0.0001)
    with Plug(Simulator("buf08821a").feed) as plug, Dongle.open(plug.port) as dongle:
        station = Station(recipe_of("buf08821a", "curve", "A"), records, station="", operator="")
        fixture = Fixture("", lambda: dongle, station, mock.Mock(), start_on_scan=True)
        fixture.scan("SN1")
        until(fixture.is_idle)
        assert {dongle.stored()["out1"] for _ in range(100)} == {900}
        assert fixture.status.record.outcome == "pass"
        fixture.finish()


@pytest.mark.parametrize(("chip", "watching_khz"), [("buf12840", 100), ("buf08821a", 400)])
def test_a_buf12840_is_watched_at_a_speed_that_the_next_one_can_boot_under(
    records, open_sim, chip, watching_khz
):
    dongle, simulator = open_sim(chip)
    speeds, feed = {}, simulator.feed

    def noting_the_speed(data):
        is_watching = fixture.status.record and b" readback" in data
        key = "watch" if is_watching else "burn" if b" burn " in data else "other"
        speeds.setdefault(key, []).append(simulator.session.bus.khz)
        return feed(data)

    station = Station(recipe_of(chip, "curve", "A"), records, station="", operator="")
    fixture = Fixture("", lambda: dongle, station, mock.Mock(), start_on_scan=True)
    simulator.feed = noting_the_speed
    for serial in ("SN1", "SN2"):
        fixture.scan(serial)
        until(fixture.is_idle)
        looks = len(speeds["watch"])
        until(lambda looks=looks: len(speeds["watch"]) > looks)
    fixture.finish()
    assert ({*speeds["watch"]}, speeds["burn"]) == ({watching_khz}, [400, 400])
    assert simulator.session.bus.khz == 400
