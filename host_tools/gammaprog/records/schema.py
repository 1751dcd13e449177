"""The tables of a records file and of the server, as the steps that made them.

New tables take every step. A step adds the columns that `Record` declares for its schema.
"""

from .record import DECLARED

APPLICATION_ID = 0x47414D41  # "GAMA"

# What each pass left in a bank, and whether new panels have been seen to arrive like that.
REMEMBER = [
    """INSERT OR IGNORE INTO memories (codes, simulated, serial)
    SELECT value, simulated, serial FROM attempts AS a, json_each(codes_after)
    WHERE outcome = 'pass' AND {which}""",
    """INSERT OR REPLACE INTO memories (codes, simulated, serial)
    SELECT DISTINCT value, simulated, NULL FROM attempts AS a, json_each(codes_before)
    WHERE outcome = 'pass' AND {which} AND NOT EXISTS (
        SELECT 1 FROM attempts WHERE serial = a.serial AND id < a.id
        AND codes_intended NOT NULL)""",
]
WITHOUT_A_PASS = "outcome != 'pass' AND codes_intended NOT NULL"
_FILE_STEPS = {
    1: [
        """CREATE TABLE attempts (
        id INTEGER PRIMARY KEY, uid TEXT NOT NULL UNIQUE, revision INTEGER NOT NULL UNIQUE,
        run TEXT NOT NULL, serial TEXT NOT NULL COLLATE NOCASE, station TEXT, operator TEXT,
        recipe TEXT, recipe_hash TEXT, chip TEXT, dongle TEXT, firmware TEXT, simulated INTEGER,
        started TEXT NOT NULL, finished TEXT, outcome TEXT NOT NULL, cause TEXT, reason TEXT,
        codes_before TEXT, codes_intended TEXT, codes_after TEXT, vcom INTEGER, written INTEGER,
        writes_left INTEGER, locked INTEGER, vs REAL, vsd REAL)""",
        "CREATE INDEX by_serial ON attempts (serial)",
        "CREATE INDEX by_dongle ON attempts (dongle)",
        "CREATE INDEX unfinished ON attempts (outcome) WHERE outcome IN ('open', 'interrupted')",
        "CREATE TABLE origin (id TEXT NOT NULL)",
        "INSERT INTO origin VALUES (lower(hex(randomblob(16))))",
        f"PRAGMA application_id = {APPLICATION_ID}",
    ],
    2: [
        # Only for a serial that NOCASE would not find under its other spellings.
        "ALTER TABLE attempts ADD odd_serial TEXT",
        "UPDATE attempts SET odd_serial = odd_key(serial) WHERE odd_key(serial) NOT NULL",
        "CREATE INDEX by_odd_serial ON attempts (odd_serial) WHERE odd_serial NOT NULL",
        """CREATE TABLE memories (
        codes TEXT, simulated INTEGER, serial TEXT, UNIQUE (codes, simulated))""",
        *(statement.format(which="1") for statement in REMEMBER),
    ],
    3: [
        f"CREATE INDEX burns_without_a_pass ON attempts (id) WHERE {WITHOUT_A_PASS}",
        "ALTER TABLE origin ADD has_events INTEGER",
        """CREATE TABLE outbox (id INTEGER PRIMARY KEY, uid TEXT NOT NULL,
        destination TEXT NOT NULL, was_copied INTEGER NOT NULL DEFAULT 0)""",
        "CREATE INDEX outbox_by_uid ON outbox (uid)",
    ],
}
_SERVER_STEPS = {
    1: [
        "CREATE TABLE gammaprog_schema (version integer NOT NULL)",
        "INSERT INTO gammaprog_schema VALUES (1)",
        """CREATE TABLE gammaprog_attempts (
        uid text PRIMARY KEY, origin text NOT NULL, revision bigint NOT NULL,
        serial text NOT NULL, station text, operator text, recipe text, recipe_hash text,
        chip text, dongle text, firmware text, simulated boolean, started timestamptz NOT NULL,
        finished timestamptz, outcome text NOT NULL, cause text, reason text,
        codes_before jsonb, codes_intended jsonb, codes_after jsonb, vcom integer,
        written integer, writes_left integer, locked boolean, vs float8, vsd float8)""",
        "CREATE INDEX ON gammaprog_attempts (serial)",
        "CREATE INDEX ON gammaprog_attempts (origin, revision)",
    ],
    2: ["CREATE INDEX ON gammaprog_attempts (lower(serial))"],
}
_FILE_TYPES = {bool: "INTEGER", int: "INTEGER", float: "REAL", str: "TEXT", dict: "TEXT"}
_SERVER_TYPES = {bool: "boolean", int: "integer", float: "float8", str: "text", dict: "jsonb"}
VERSION = max(*_FILE_STEPS, *(column.since for column in DECLARED.values()))


def file_upgrade(version: int) -> list[str]:
    """The statements that bring a records file from `version` up to date."""
    return _upgrade(version, "attempts", _FILE_TYPES, _FILE_STEPS)


def server_upgrade(version: int) -> list[str]:
    return _upgrade(version, "gammaprog_attempts", _SERVER_TYPES, _SERVER_STEPS)


def _upgrade(
    version: int, table: str, types: dict[type, str], steps: dict[int, list[str]]
) -> list[str]:
    statements = []
    for schema in range(version + 1, VERSION + 1):
        for name, column in DECLARED.items():
            if column.since == schema > 1:
                statements.append(f"ALTER TABLE {table} ADD {name} {types[column.kind]}")
        statements += steps.get(schema, [])
    return statements
