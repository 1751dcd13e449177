"""Both kinds of database get every column of a record. No server is needed to see that."""

import re
import sqlite3
from contextlib import closing

import pytest

from gammaprog.line import Records
from gammaprog.records.record import COLUMNS
from gammaprog.records.schema import server_upgrade
from support.rigs import ROOT

SERVERS = {path.parent.name: path.read_text() for path in ROOT.glob("tests/releases/*/server.sql")}
TYPES = r"(?:text|public\.citext|bigint|integer|boolean|timestamp\w*|jsonb|float8|double)"


@pytest.mark.parametrize("release", ["none", *sorted(SERVERS)])
def test_an_upgrade_gives_a_server_each_column_once(release):
    held = SERVERS.get(release, "")
    version = int(re.search(r"VALUES \((\d+)\)", held)[1]) if held else 0
    made = re.findall(rf"(\w+) {TYPES}\b", " ".join([held, *server_upgrade(version)]))
    assert sorted(made) == sorted([*COLUMNS, "origin", "revision", "version"])


def test_a_new_file_has_the_tables_of_the_last_release():
    def columns(path):
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as file:
            return [row[1:3] for row in file.execute("PRAGMA table_info(attempts)")]

    Records("new.db").close()
    released = columns(ROOT / "tests/releases/0.3.0/records.db")
    assert columns("new.db")[: len(released)] == released
