import contextlib
import csv
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from gammaprog.line import Record, Records
from gammaprog.records.sync import sync
from support.process import posix_only
from support.rigs import ROOT

SCHEMA_1 = ROOT / "tests/releases/0.1.0/records.db"
RELEASES = sorted(path.parent for path in ROOT.glob("tests/releases/*/server.sql"))


def connect(url, **options):
    return pytest.importorskip("psycopg").connect(url, **options)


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


def test_first_pass_yield_fixtures_and_revisions(cli, records):
    records.save(record("A0", "fail", "2026-02-28", fixture="left"))
    for each in [
        record("A0", fixture="left"),
        record("A1", "fail", cause="bus", fixture="left"),
        record("a1", fixture="right"),
        replace(record("A2", dongle="e66"), recipe_hash="other"),
    ]:
        records.save(each)
    (day,) = cli("records", "summary", "--since", "2026-03-01", "--json").json["summary"]
    assert (day["panels"], day["yield"], day["first_pass_yield"]) == (3, 1, 0.5)
    yields = {each["fixture"]: each["yield"] for each in day["fixtures"]}
    assert yields == {"left": 0.5, "right": 1, "e66": 1}
    assert [(each["hash"], each["panels"]) for each in day["revisions"]] == [
        ("hash", 2),
        ("other", 1),
    ]
    assert "fixture left" in cli("records", "summary").out


@posix_only
def test_local_days_and_shifts(cli, records, monkeypatch, request):
    request.addfinalizer(lambda: (monkeypatch.undo(), time.tzset()))
    monkeypatch.setenv("TZ", "CST-8")
    time.tzset()
    for n, hour in enumerate(["01T13:59", "01T14:00", "01T21:59", "01T22:00"]):
        records.save(record(f"A{n}", started=f"2026-03-{hour}:00.000Z"))

    def periods(*options):
        days = cli("records", "summary", "--json", *options).json["summary"]
        return [(day["day"][-2:], day["shift"], day["panels"]) for day in days]

    assert periods("--local") == [("01", None, 2), ("02", None, 2)]
    night = [("01", "14:00", 1), ("01", "22:00", 2)]
    assert periods("--shifts", "6:00,14:00,22:00") == [*night, ("02", "06:00", 1)]
    assert periods("--shifts", "22:00,6:00,14:00", "--until", "2026-03-01") == night
    assert "06:00" in cli("records", "summary", "--shifts", "6am", status=2).err


@pytest.mark.parametrize("older", [False, True])
def test_the_file_alone_is_whole_and_a_reader_holds_up_nothing(older):
    if older:
        shutil.copy(SCHEMA_1, "r.db")
    with Records("r.db") as line, Records("r.db", create=False) as reader:
        line.save(record("A1"))
        reading = reader.each()
        next(reading)
        line.save(record("A2"))
        shutil.copy("r.db", "copy.db")
    with Records("copy.db", create=False) as copy:
        assert [each.serial for each in copy.each()][-2:] == ["A1", "A2"]


def test_a_backup_is_a_whole_records_file(cli, records):
    with records.transaction():
        for n in range(2100):
            records.save(record(f"A{n}", codes_after={"0": {"out1": n}}))
    assert cli("records", "backup", "copy.db", "--json").json["count"] == 2100
    assert "exists" in cli("records", "backup", "copy.db", status=2).err
    assert "Cannot write" in cli("records", "backup", "no/such.db", status=2).err
    with Records("copy.db") as copy:
        assert (list(copy.each()), copy.origin()) == (list(records.each()), records.origin())
        assert copy.left_by({"out1": 2099}, False) == "A2099"


@posix_only
def test_a_read_only_archive_in_the_first_schema(cli, request):
    folder = Path(tempfile.mkdtemp())
    request.addfinalizer(lambda: (folder.chmod(0o700), shutil.rmtree(folder)))
    shutil.copy(SCHEMA_1, folder / "old.db")
    (folder / "old.db").chmod(0o444)
    folder.chmod(0o555)
    script = f"""if True:
        import os
        from gammaprog.line import Records
        os.getuid() or os.setuid(65534)  # root may write anywhere
        with Records({str(folder / "old.db")!r}, create=False) as old:
            print(old.of_serial("sn0001")[0].outcome, old.summary()[0]["panels"], len([*old.each()]))
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "pass 3 6\n"
    assert [path.name for path in folder.iterdir()] == ["old.db"]


def test_an_older_file_learns_its_serials_spellings_and_its_panels():
    shutil.copy(SCHEMA_1, "r.db")
    with contextlib.closing(sqlite3.connect("r.db")) as old, old:
        old.execute("UPDATE attempts SET serial = ']C1SN0001' WHERE outcome = 'pass'")
    with Records("r.db") as records:
        passed = records.of_serial("SN0001")[0]
        assert records.left_by(passed.codes_after["1"], True) == "]C1SN0001"
        assert records.left_by(passed.codes_before["1"], True) is None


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
    assert openpyxl.load_workbook("r.xlsx").active["J2"].value == datetime(2026, 3, 1, 8)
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
        ("newer", "PRAGMA user_version = 99"),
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
    with connect(url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        yield f"{url.rpartition('/')[0]}/{name}"
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def held(url, columns="serial, outcome"):
    with connect(url) as server:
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


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_server_of_each_release_is_migrated_and_ignores_case(records, central, release):
    with connect(central) as server:
        server.execute((release / "server.sql").read_text())
        server.execute(
            "INSERT INTO gammaprog_attempts (uid, origin, revision, serial, started, outcome) "
            "VALUES ('u', 'o', 1, 'sn1', now(), 'pass')"
        )
    records.save(record("SN1", rework="ECN 7"))
    assert sync(records, central) == 1
    with connect(central) as server:
        query = "SELECT serial, rework FROM gammaprog_attempts WHERE serial = 'Sn1' ORDER BY 2"
        assert server.execute(query).fetchall() == [("SN1", "ECN 7"), ("sn1", None)]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_records_of_each_release_sync_to_its_server(central, release):
    with connect(central) as server:
        server.execute((release / "server.sql").read_text())
    exported = [json.loads(line) for line in (release / "records.jsonl").read_text().splitlines()]
    shutil.copy(release / "records.db", "r.db")
    with Records("r.db", create=False) as old:
        assert sync(old, central) == len(exported)
    assert held(central, "uid, outcome, light") == sorted(
        (each["uid"], each["outcome"], each.get("light")) for each in exported
    )


def test_a_database_that_is_not_utf8(cli, records, central):
    name = central.rpartition("/")[2] + "_latin"
    with connect(central, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name} ENCODING LATIN1 TEMPLATE template0")
        records.save(record("SN-é"))
        cli("records", "sync", central + "_latin")
        records.save(record("面板"))
        assert "not in UTF8" in cli("records", "sync", central + "_latin", status=2).err
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def test_the_documented_grants_are_what_a_second_role_needs(cli, records, central):
    role = central.rpartition("/")[2]
    theirs = f"{central}?user={role}"
    sync(records, central)
    records.save(record("A1"))
    with connect(central, autocommit=True) as server:
        server.execute(f"CREATE ROLE {role} LOGIN")
        assert "GRANT" in cli("records", "sync", theirs, status=3).err
        grants = (ROOT / "docs/records.md").read_text().partition("```sql\n")[2].partition("```")[0]
        server.execute(grants.replace("station2", role))
        assert sync(records, theirs) == 1
        server.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")
