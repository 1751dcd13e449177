"""The tables of a records file, as the steps that made them. A new file takes every step."""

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
MIGRATIONS = [
    [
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
    [
        "ALTER TABLE attempts ADD fixture TEXT",
        "ALTER TABLE attempts ADD rework TEXT",
        "ALTER TABLE attempts ADD vcom_method TEXT",
        "ALTER TABLE attempts ADD supply TEXT",
        "ALTER TABLE attempts ADD flicker REAL",
        "ALTER TABLE attempts ADD gamma_error REAL",
        "ALTER TABLE attempts ADD meter TEXT",
        "ALTER TABLE attempts ADD meter_serial TEXT",
        "ALTER TABLE attempts ADD light TEXT",
        # Only for a serial that NOCASE would not find under its other spellings.
        "ALTER TABLE attempts ADD odd_serial TEXT",
        "UPDATE attempts SET odd_serial = odd_key(serial) WHERE odd_key(serial) NOT NULL",
        "CREATE INDEX by_odd_serial ON attempts (odd_serial) WHERE odd_serial NOT NULL",
        """CREATE TABLE memories (
        codes TEXT, simulated INTEGER, serial TEXT, UNIQUE (codes, simulated))""",
        *(statement.format(which="1") for statement in REMEMBER),
    ],
    [
        "ALTER TABLE attempts ADD subcause TEXT",
        "ALTER TABLE attempts ADD limits TEXT",
        f"CREATE INDEX burns_without_a_pass ON attempts (id) WHERE {WITHOUT_A_PASS}",
        "ALTER TABLE origin ADD has_events INTEGER",
        """CREATE TABLE outbox (id INTEGER PRIMARY KEY, uid TEXT NOT NULL,
        destination TEXT NOT NULL, was_copied INTEGER NOT NULL DEFAULT 0)""",
        "CREATE INDEX outbox_by_uid ON outbox (uid)",
    ],
]
VERSION = len(MIGRATIONS)
