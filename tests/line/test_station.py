"""One panel at a time: the mistakes of a real line, and records that cannot be written."""

import sqlite3
from dataclasses import replace

import pytest

from gammaprog.curves import Rails, Recipe, trim_vcom
from gammaprog.line import Station
from gammaprog.optics.vcom.trim import Vcom
from gammaprog.recipes.recipe import Trim
from gammaprog.settings import Flicker
from gammaprog.sim.i2c import Fault

CURVE = {"out1": 900, "out2": 700, "out3": 300}
FIXED = Recipe("model", "buf08821a", {None: CURVE}, serial_pattern=r"SN\d+")
TRIMMED = replace(FIXED, trim=Trim("vcom", 380, 500))


@pytest.fixture
def line(open_sim, records):
    def build(recipe=FIXED, options=""):
        dongle, simulator = open_sim(recipe.chip + options)
        station = Station(recipe, records, station="s1", operator="op")

        def trimmer(dongle, trim):
            meter = simulator.panel.flicker
            return trim_vcom(dongle, meter, trim.low, trim.high, channel=trim.channel).code

        return (lambda serial: station.process(dongle, serial, trimmer)), simulator

    return build


def test_a_pass_is_recorded_in_full(line, records):
    process, simulator = line(TRIMMED)
    blank = simulator.panel.stored()
    record = process("SN1")
    assert records.of_serial("sn1") == [record]
    assert (record.outcome, record.written, record.writes_left) == ("pass", 4, 15)
    assert (record.station, record.operator, record.dongle, record.chip) == (
        "s1",
        "op",
        "sim",
        "buf08821a",
    )
    assert (record.recipe, record.recipe_hash) == ("model", TRIMMED.digest)
    assert (record.vs, record.vsd, record.simulated) == (15, 3.3, True)
    assert record.codes_before == {"shown": blank}
    assert (
        record.codes_after
        == {"shown": simulator.panel.stored()}
        == {"shown": simulator.panel.outputs}
    )
    assert record.started <= record.finished and record.finished.endswith("Z")


def test_nothing_carries_over(line):
    process, simulator = line(TRIMMED)
    for serial, best in (("SN1", 400), ("SN2", 470)):
        panel = simulator.seat()
        panel.best_vcom = best
        simulator.feed(b"bank 1\nset out5=1\n")
        assert process(serial).vcom == pytest.approx(best, abs=1)
        assert panel.stored(0)["vcom"] == pytest.approx(best, abs=1)
        assert {(store.bank, store.place) for store in panel.stores} == {
            (0, n) for n in [*CURVE, "vcom"]
        }
    panel = simulator.seat()
    panel.best_vcom = 600
    assert (process("SN3").cause, panel.stores) == ("trim", [])


@pytest.mark.parametrize("serial", ["XX1", "SN1x", "SN1\x1b[2J", "", "SN١", "SN" + "1" * 200])  # noqa: RUF001
def test_a_bad_serial(line, serial):
    process, simulator = line()
    record = process(serial)
    assert (record.outcome, record.cause, simulator.panel.stores) == ("refused", "serial", [])
    assert record.serial.isprintable()


def test_a_serial_passes_once(line):
    process, simulator = line(replace(FIXED, serial_pattern=None))
    process("SN1")
    panel = simulator.seat()
    assert [process(serial).cause for serial in ("SN1", "sn1")] == ["duplicate"] * 2
    assert panel.stores == []


@pytest.mark.parametrize("recipe", [FIXED, TRIMMED, replace(TRIMMED, banks={None: {}})])
@pytest.mark.parametrize("power_cycled", [False, True])
def test_the_last_panel_under_a_new_serial(line, recipe, power_cycled):
    process, simulator = line(recipe)
    process("SN1")
    stores = list(simulator.panel.stores)
    for _ in range(2):
        if power_cycled:
            simulator.panel.power_cycle()
        assert process("SN2").cause == "same_panel"
    assert simulator.panel.stores == stores
    simulator.seat()
    assert process("SN2").outcome == "pass"


def test_an_earlier_panel_under_a_new_serial(line):
    process, simulator = line(TRIMMED)
    first = simulator.panel
    process("SN1")
    simulator.seat().best_vcom = 450
    process("SN2")
    simulator.seat(first).power_cycle()
    assert "burned under another serial" in process("SN3").reason


def test_a_blank_panel_that_failed_is_not_burned_under_the_next_serial(line):
    process, simulator = line()
    simulator.panel.vs = 0
    assert process("SN1").cause == "supply"
    simulator.panel.vs = 15
    assert process("SN2").cause == "same_panel"
    assert process("SN1").outcome == "pass"
    assert simulator.panel.outputs == simulator.panel.stored()


def test_a_store_that_did_not_take_does_not_make_every_blank_panel_suspect(line):
    process, simulator = line()
    simulator.panel.dead.add("out1")
    assert (process("SN1").written, process("SN2").cause) == (1, "same_panel")
    simulator.seat()
    assert process("SN2").outcome == "pass"


def test_the_last_panel_does_not_finish_anothers_burn(line):
    process, simulator = line()
    half = simulator.panel
    half.dead.add("out2")
    assert process("SN1").cause == "verify"
    simulator.seat()
    process("SN2")
    assert [process("SN1").cause for _ in range(2)] == ["same_panel"] * 2
    simulator.seat(half).power_cycle()
    half.dead.clear()
    assert process("SN1").written == 2


def test_panels_that_arrive_programmed(line):
    process, simulator = line(replace(FIXED, preprogrammed=True))
    for serial in ("SN1", "SN2"):
        panel = simulator.seat()
        panel.chip.cells[0][:3] = CURVE.values()
        panel.power_cycle()
        assert process(serial).outcome == "pass"
    assert process("SN3").cause == "same_panel"


@pytest.mark.parametrize(("used", "outcome"), [(13, "pass"), (14, "fail")])
def test_the_reserve(line, used, outcome):
    process, simulator = line(replace(FIXED, reserve=2))
    simulator.panel.chip.writes[0][0] = used
    record = process("SN1")
    assert (record.outcome, record.writes_left) == (outcome, 2)
    assert bool(simulator.panel.stores) == (outcome == "pass")


def test_a_half_burned_one_time_chip_is_finished_with_its_own_vcom(line):
    recipe = Recipe(
        "m", "buf20820", {None: CURVE | {"vcom2": 100}}, trim=Trim("vcom1", 380, 500), lock=True
    )
    process, simulator = line(recipe, "?blank=512")
    panel, record_store = simulator.panel, simulator.panel.record

    def pulled_after_vcom(store, supply):
        if store.place == "vcom1":
            simulator.hardware.fault = Fault("pulled")
        return record_store(store, supply)

    panel.record = pulled_after_vcom
    first = process("SN1")
    assert (first.outcome, first.written) == ("fail", 4)
    panel.power_cycle()
    panel.best_vcom = 400
    second = process("SN1")
    assert (second.outcome, second.vcom, second.locked) == ("pass", first.vcom, True)
    assert [store.place for store in panel.stores] == [*CURVE, "vcom1", "vcom2", "lock"]


def test_a_locked_file_burns_nothing(line, records):
    process, simulator = line()
    process("SN0")
    simulator.seat()
    records._db.execute("PRAGMA busy_timeout = 10")
    other = sqlite3.connect("records.sqlite", isolation_level=None)
    other.execute("BEGIN IMMEDIATE")
    record = process("SN1")
    assert (record.outcome, simulator.panel.stores) == ("refused", [])
    assert "locked" in record.reason
    other.close()
    assert process("SN1").outcome == "pass"


def test_a_full_disk_burns_nothing(line, records):
    process, simulator = line()
    records._db.execute("PRAGMA max_page_count = 1")  # no larger than it is now
    for n in range(30):
        panel = simulator.seat()
        record = process(f"SN{n}")
        if record.outcome != "pass":
            break
    assert "full" in record.reason
    assert bool(panel.stores) == bool(records.of_serial(record.serial))


def test_a_result_that_cannot_be_written_is_no_pass(line, records):
    process, simulator = line()
    records._db.execute("PRAGMA busy_timeout = 10")
    other, record_store = (
        sqlite3.connect("records.sqlite", isolation_level=None),
        simulator.panel.record,
    )

    def lock_the_file(store, supply):
        if not other.in_transaction:
            assert other.execute("SELECT outcome FROM attempts").fetchall() == [("open",)]
            other.execute("BEGIN IMMEDIATE")
        return record_store(store, supply)

    simulator.panel.record = lock_the_file
    assert process("SN1").outcome == "interrupted"
    other.close()
    assert (process("SN1").outcome, len(simulator.panel.stores)) == ("pass", 3)
    assert [each.outcome for each in records.of_serial("SN1")] == ["interrupted", "pass"]


def test_one_serial_is_not_burned_on_two_fixtures_at_once(line):
    (first, one), (second, other) = line(), line(options="?id=other")
    record_store, seen = one.panel.record, []
    one.panel.record = lambda *store: seen.append(second("SN1").cause) or record_store(*store)
    assert first("SN1").outcome == "pass"
    assert (set(seen), other.panel.stores) == ({"duplicate"}, [])


def test_a_panel_on_another_rail_than_the_recipes(line):
    process, simulator = line(replace(FIXED, rails=Rails(15)), "?vs=12")
    assert (process("SN1").cause, simulator.panel.stores) == ("supply", [])


@pytest.mark.parametrize(("rail", "outcome"), [("vsd=5.6", "pass"), ("vs=8.8", "fail")])
def test_a_marginal_supply_is_recorded(line, records, rail, outcome):
    process, _ = line(options=f"?{rail}")
    assert process("SN1").outcome == outcome
    assert "marginal" in records.of_serial("SN1")[0].reason


def test_an_unpowered_panel_is_no_panel(line):
    process, simulator = line(options="?pullups=panel")
    simulator.panel.power_off()
    assert process("SN1").cause == "nochip"
    simulator.panel.power_cycle()
    simulator.hardware.wires.shorted.add("sda")
    assert process("SN1").cause == "bus"


def test_memory_is_read_no_more_often_than_it_must_be(open_sim, records):
    sent = []
    dongle, _ = open_sim("buf20820", trace=sent.append)
    recipe = Recipe("m", "buf20820", {None: CURVE}, lock=True)
    assert Station(recipe, records, station="", operator="").process(dongle, "A").locked
    verbs = [line.split()[2] for line in sent if line.startswith("> @")]
    on_memory = [verb for verb in verbs if verb not in ("info", "sense", "chip", "readback")]
    assert on_memory == ["stored", "set", "check", "stored", "burn", "lock", "verify", "stored"]


VCOM_ONLY = replace(TRIMMED, banks={None: {}})
NEWER = replace(FIXED, banks={0: CURVE | {"out1": 901}})


@pytest.mark.parametrize(
    ("first", "then"), [(FIXED, NEWER), (TRIMMED, NEWER), (VCOM_ONLY, VCOM_ONLY)]
)
def test_a_passed_panel_under_a_new_serial_on_another_fixture(line, first, then):
    (process, one), (elsewhere, other) = line(first), line(then, "?id=other")
    process("SN1")
    other.seat(one.panel).power_cycle()
    assert "what SN1 passed with" in elsewhere("SN2").reason
    other.seat()
    assert elsewhere("SN2").outcome == "pass"


def test_a_trim_that_ends_where_panels_arrive_makes_none_suspect(line):
    process, simulator = line(VCOM_ONLY)
    for serial, best in (("SN1", 430), ("SN2", 450), ("SN3", 440)):
        panel = simulator.seat()
        panel.chip.cells[0][8], panel.best_vcom = 430, best
        panel.power_cycle()
        assert process(serial).outcome == "pass"


def test_a_rework_has_every_check(open_sim, records):
    dongle, simulator = open_sim("buf08821a")
    Station(TRIMMED, records, station="", operator="").process(dongle, "SN1", lambda *_: 400)
    again = Station(TRIMMED, records, station="", operator="", rework="flicker")
    simulator.panel.vs = 0
    assert again.process(dongle, "SN1", lambda *_: 410).cause == "supply"
    simulator.panel.vs = 15
    record = again.process(dongle, "SN1", lambda *_: 410)
    assert (record.outcome, record.rework, simulator.panel.stored()["vcom"]) == (
        "pass",
        "flicker",
        410,
    )


def test_a_defect_in_mid_burn_gives_one_record(line, records):
    process, simulator = line()
    feed = simulator.feed
    simulator.feed = lambda data: 1 / 0 if b" burn " in data else feed(data)
    assert [process("SN1")] == records.of_serial("SN1")
    assert records.of_serial("SN1")[0].outcome == "interrupted"


def test_a_serial_that_passes_elsewhere_during_the_trim_is_not_burned_again(open_sim, records):
    (dongle, simulator), (other, _) = open_sim("buf08821a?id=a"), open_sim("buf08821a?id=b")
    station = Station(TRIMMED, records, station="s1", operator="op")

    def slow_trimmer(dongle, trim):
        assert station.process(other, "SN1", lambda *_: 430).outcome == "pass"
        return 440

    record = station.process(dongle, "SN1", slow_trimmer)
    assert (record.cause, record.codes_intended, simulator.panel.stores) == ("duplicate", None, [])


def test_a_record_gets_no_flicker_from_a_panel_that_was_swapped_in(open_sim, records):
    dongle, simulator = open_sim("buf08821a")
    recipe = replace(TRIMMED, flicker=Flicker(max_flicker=2))

    def swapping_trimmer(dongle, trim):
        simulator.seat()
        return Vcom(trim.low, "meter", flicker=9.0)

    record = Station(recipe, records, station="s", operator="o").process(
        dongle, "SN1", swapping_trimmer
    )
    assert (record.cause, record.vcom, record.flicker) == ("changed", None, None)
