import csv
import json
import os
import shutil
import sqlite3
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import openpyxl
import psycopg
import pytest

from gammaprog.line import Record, Records
from gammaprog.line.sync import sync

AWKWARD = [
    "=1+1",
    "00123",
    "+1",
    "-1",
    "@SUM(A1)",
    "1E5",
    "MAR1",
    "#N/A",
    "'x",
    'a,"b"; DROP TABLE attempts',
    "SN-é",
]


def record(serial, outcome="pass", day="2026-03-01", **more):
    fields = {"outcome": outcome, "started": f"{day}T08:00:00.000Z", **more}
    return Record(serial, "s1", "op", fields.pop("recipe", "model"), "hash", "buf08821a", **fields)


def test_show(cli, records):
    records.save(record("[red]A1", "fail", reason="V_S is low."))
    records.save(record("[red]A1", codes_after={"0": {"out1": 9}}))
    assert "V_S is low." in cli("records", "show", "[RED]a1").out
    assert cli("records", "show", "[red]A1", "--json").json["records"][1]["codes_after"] == {
        "0": {"out1": 9}
    }
    cli("records", "show", "%", status=1)


def test_summary(cli, records):
    for each in [
        record("A1", "fail", cause="supply", vcom=1),
        record("A1", vcom=400),
        record("A2", vcom=420),
        record("A3", "fail", cause="verify"),
        record("A4", "fail", cause="supply"),
        record("A5", "refused", cause="serial"),
        record("A6", day="2026-03-02"),
        record("A7", recipe="other"),
        record("A8", simulated=True),
    ]:
        records.save(each)
    assert len(cli("records", "summary", "--json").json["summary"]) == 4
    day, _ = cli("records", "summary", "--recipe", "model", "--until", "2026-03-01", "--json").json[
        "summary"
    ]
    assert (day["panels"], day["passed"], day["yield"]) == (4, 2, 0.5)
    assert day["failures"] == {"supply": 2, "verify": 1}
    assert day["vcom"] == {"min": 400, "mean": 410, "max": 420, "sd": 10}
    assert "supply 2, verify 1" in cli("records", "summary").out


def test_exports_keep_text_as_text(cli, records):
    for serial in AWKWARD:
        records.save(record(serial, vcom=400))
    for name in ("r.csv", "r.xlsx", "r.jsonl"):
        assert cli("records", "export", name, "--json").json["count"] == len(AWKWARD)
    assert [
        json.loads(line)["serial"] for line in Path("r.jsonl").read_text().splitlines()
    ] == AWKWARD
    cells = list(openpyxl.load_workbook("r.xlsx").active["A"])[1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(serial, "s") for serial in AWKWARD]
    rows = list(csv.DictReader(Path("r.csv").read_text("utf-8-sig").splitlines()))
    assert [row["serial"] for row in rows] == [f"'{serial}" for serial in AWKWARD[:-2]] + AWKWARD[
        -2:
    ]
    assert (rows[0]["vcom"], rows[0]["started"]) == ("400", "2026-03-01T08:00:00.000Z")


def test_other_files_are_left_alone(cli):
    assert "no records" in cli("records", "summary", status=2).err
    assert not Path("records.sqlite").exists()
    Records("newer").close()
    Path("text").write_text("not a database, though long enough to be taken for one " * 9)
    for name, statement in (
        ("newer", "PRAGMA user_version = 2"),
        ("foreign", "CREATE TABLE t (x)"),
    ):
        with sqlite3.connect(name) as other:
            other.execute(statement)
        other.close()
    Path("r.toml").write_text('format = 1\n[chip]\nname = "buf08821a"\n[curve]\nout1 = 9\n')
    for name in ("newer", "foreign", "text"):
        before = Path(name).read_bytes()
        assert (
            name
            in cli(
                "--port", "sim://buf08821a", "line", "run", "r.toml", "--records", name, status=2
            ).err
        )
        assert Path(name).read_bytes() == before


@pytest.fixture
def central():
    """An empty database on the server that GAMMAPROG_TEST_POSTGRES names."""
    url = os.environ.get("GAMMAPROG_TEST_POSTGRES")
    if not url:
        pytest.skip("no PostgreSQL: .ci/run starts one and sets GAMMAPROG_TEST_POSTGRES")
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        yield f"{url.rpartition('/')[0]}/{name}"
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def held(url, columns="serial, outcome"):
    with psycopg.connect(url) as server:
        return sorted(server.execute(f"SELECT {columns} FROM gammaprog_attempts").fetchall())


def test_sync_copies_new_and_changed_records(cli, records, central):
    opened = record("A1", "open", codes_intended={"0": {"out1": 9}})
    for each in (opened, *map(record, AWKWARD)):
        records.save(each)
    assert [cli("records", "sync", central, "--json").json["count"] for _ in range(2)] == [12, 0]
    records.save(replace(opened, outcome="pass"))
    assert sync(records, central) == 1
    assert held(central) == sorted((serial, "pass") for serial in ["A1", *AWKWARD])
    assert ("A1", "9") in held(central, "serial, coalesce(codes_intended #>> '{0,out1}', '')")


def test_sync_from_several_stations_at_once(central):
    for station in range(4):
        with Records(f"{station}.sqlite") as store, store.transaction():
            for n in range(1100):
                store.save(record(f"{station}-{n}"))

    def run(station):
        with Records(f"{station % 4}.sqlite") as store:
            return sync(store, central)

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(run, range(8))) == len(held(central)) == 4400


def test_sync_after_a_file_was_copied_to_another_station(central):
    Records("one").close()
    shutil.copy("one", "two")
    for name, count in (("one", 5), ("two", 2), ("one", 1)):
        with Records(name) as store:
            for _ in range(count):
                store.save(record(name))
            assert sync(store, central) == count


def test_sync_errors_do_not_show_the_password(cli, records, central):
    failed = cli("records", "sync", central.replace("@", ":secret@") + "_missing", status=3).err
    assert "does not exist" in failed and "secret" not in failed
    assert "secret" not in cli("records", "sync", "postgresql://a:secret@[", status=2).err
