"""The station's records, in SQLite. Every write is on disk before it returns."""

import json
import math
import sqlite3
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, Self

from filelock import FileLock, Timeout

from ..errors import RecordError
from .record import CODE_COLUMNS, COLUMNS, Record

SCHEMA_VERSION = 1
_APPLICATION_ID = 0x47414D41  # "GAMA"
_BUSY_SECONDS = 3
_SCHEMA = [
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
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
]
_SELECT = f"SELECT {', '.join(COLUMNS)} FROM attempts"
# Each change takes the next revision, so that a sync can ask for everything since its last.
_NEXT_REVISION = "(SELECT coalesce(max(revision), 0) + 1 FROM attempts)"
_SAVE = f"""
    INSERT INTO attempts (revision, run, {", ".join(COLUMNS)})
    VALUES ({_NEXT_REVISION}, ?, {", ".join("?" * len(COLUMNS))})
    ON CONFLICT (uid) DO UPDATE
    SET {", ".join(f"{column} = excluded.{column}" for column in ["revision", *COLUMNS])}"""
_UNFINISHED = "outcome IN ('open', 'interrupted')"
_CHOSEN = """(:recipe IS NULL OR recipe = :recipe)
    AND substr(started, 1, 10) BETWEEN coalesce(:since, '') AND coalesce(:until, '9999')"""


class Selection(NamedTuple):
    recipe: str | None = None
    since: date | None = None
    until: date | None = None

    def parameters(self) -> dict[str, str | None]:
        return {key: None if value is None else str(value) for key, value in self._asdict().items()}


class Records:
    """Threads may share one, and processes may share its file. Failures raise `RecordError`."""

    def __init__(self, path: str | Path, create: bool = True) -> None:
        self.path = Path(path).resolve()
        self._lock = threading.RLock()
        self._run = uuid.uuid4().hex
        self._alive = FileLock(self._run_file(self._run), thread_local=False)
        self._busy: set[str] = set()  # uids of the attempts that this process is working on
        if not create and not self.path.is_file():
            raise RecordError(f"There are no records at {path}. Give --records.")
        with self._guarded():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(
                self.path, _BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare(create)
            except BaseException:
                self._db.close()
                raise

    def close(self) -> None:
        self._db.close()
        if self._alive.is_locked:
            self._alive.release()
            self._forget(self._run)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Writing

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Nobody else writes between what is read and what is saved in here."""
        with self._guarded():
            if self._db.in_transaction:
                yield
                return
            self._db.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")

    def save(self, record: Record) -> None:
        with self._lock:
            self._busy.discard(record.uid)
            with self.transaction():
                if record.outcome == "open" and not self._alive.is_locked:
                    self._alive.acquire(0)  # the system lets go of it however this process ends
                self._db.execute(_SAVE, [self._run, *to_row(record)])
            if record.outcome == "open":
                self._busy.add(record.uid)

    def mark_interrupted(self) -> None:
        """Close the open attempts that nobody is working on any more."""
        with self._guarded():
            query = f"SELECT uid, run FROM attempts WHERE {_UNFINISHED} AND outcome = 'open'"
            for uid, run in self._db.execute(query).fetchall():
                if uid not in self._busy and (run == self._run or self._has_ended(run)):
                    self._db.execute(
                        f"""UPDATE attempts SET revision = {_NEXT_REVISION},
                        outcome = 'interrupted', cause = 'interrupted',
                        reason = 'The station stopped before the result.'
                        WHERE uid = ? AND outcome = 'open'""",
                        [uid],
                    )

    # Reading

    def of_serial(self, serial: str) -> list[Record]:
        """Oldest first. Letter case is ignored, since Caps Lock changes what a scanner types."""
        return self._records("WHERE serial = ? ORDER BY id", serial)

    def latest_at(self, dongle: str, refused: bool) -> Record | None:
        """The last attempt that read a panel in this fixture; with `refused`, those count too."""
        clause = "WHERE dongle = ? AND codes_before IS NOT NULL AND (? OR outcome != 'refused')"
        return next(
            iter(self._records(f"{clause} ORDER BY id DESC LIMIT 1", dongle, refused)), None
        )

    def unfinished(self) -> list[Record]:
        """Interrupted attempts that no later burn of their serial has settled."""
        self.mark_interrupted()
        return self._records(
            f"""AS a WHERE {_UNFINISHED} AND outcome = 'interrupted' AND NOT EXISTS (
                SELECT 1 FROM attempts WHERE serial = a.serial AND simulated = a.simulated
                AND id > a.id AND codes_intended IS NOT NULL) ORDER BY id"""
        )

    def each(self, chosen: Selection = Selection()) -> Iterator[Record]:  # noqa: B008
        """Oldest first, one at a time."""
        with self._guarded():
            for row in self._db.execute(
                f"{_SELECT} WHERE {_CHOSEN} ORDER BY id", chosen.parameters()
            ):
                yield from_row(row)

    def summary(self, chosen: Selection = Selection()) -> list[dict[str, Any]]:  # noqa: B008
        """By day and recipe. A panel is a serial, however often it was tried that day."""
        group = "substr(started, 1, 10), recipe, simulated"
        counted = f"FROM attempts WHERE outcome IN ('pass', 'fail', 'interrupted') AND {_CHOSEN}"
        vcom = "CASE outcome WHEN 'pass' THEN vcom END"
        days: dict[tuple[Any, ...], dict[str, Any]] = {}
        with self._guarded():
            for *key, panels, passed, low, high, mean, square in self._db.execute(
                f"""SELECT {group}, count(DISTINCT serial), sum(outcome = 'pass'), min({vcom}),
                max({vcom}), avg({vcom}), avg({vcom} * {vcom}) {counted} GROUP BY 1, 2, 3""",
                chosen.parameters(),
            ):
                spread = None
                if mean is not None:
                    sd = math.sqrt(max(0, square - mean**2))
                    spread = {"min": low, "mean": mean, "max": high, "sd": sd}
                days[tuple(key)] = {
                    "day": key[0],
                    "recipe": key[1],
                    "simulated": bool(key[2]),
                    "panels": panels,
                    "passed": passed,
                    "yield": passed / panels,
                    "vcom": spread,
                    "failures": {},
                }
            for *key, cause, count in self._db.execute(
                f"""SELECT {group}, cause, count(*) {counted} AND outcome != 'pass'
                GROUP BY 1, 2, 3, 4 ORDER BY 5 DESC""",
                chosen.parameters(),
            ):
                if tuple(key) in days:  # the line may have begun a new day between the queries
                    days[tuple(key)]["failures"][cause] = count
        return list(days.values())

    # For a sync

    def origin(self) -> str:
        """This file's identity among the stations."""
        with self._guarded():
            return str(self._db.execute("SELECT id FROM origin").fetchone()[0])

    def revision_of(self, uid: str) -> int:
        with self._guarded():
            row = self._db.execute("SELECT revision FROM attempts WHERE uid = ?", [uid]).fetchone()
        return int(row[0]) if row else 0

    def changed_since(self, revision: int, most: int) -> list[tuple[int, Record]]:
        query = f"SELECT revision, {', '.join(COLUMNS)} FROM attempts"
        query += " WHERE revision > ? ORDER BY 1 LIMIT ?"
        with self._guarded():
            return [
                (row[0], from_row(row[1:])) for row in self._db.execute(query, [revision, most])
            ]

    def _prepare(self, create: bool) -> None:
        def pragma(name: str) -> Any:
            return self._db.execute(f"PRAGMA {name}").fetchone()[0]

        self._db.execute("PRAGMA synchronous = FULL")
        if create and not pragma("schema_version"):
            with self.transaction():
                for statement in () if pragma("schema_version") else _SCHEMA:
                    self._db.execute(statement)
        if pragma("application_id") != _APPLICATION_ID:
            raise RecordError(f"{self.path} is not a gammaprog records file. It was left as it is.")
        if pragma("user_version") > SCHEMA_VERSION:
            raise RecordError(f"{self.path} is from a newer gammaprog. Upgrade this one.")
        if create:
            pragma("journal_mode = WAL")  # so that no reader, an export or a sync, stops the line

    def _records(self, clause: str, *parameters: object) -> list[Record]:
        with self._guarded():
            return [from_row(row) for row in self._db.execute(f"{_SELECT} {clause}", parameters)]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except (sqlite3.Error, OSError, UnicodeError) as error:
            raise RecordError(f"The records in {self.path} cannot be used: {error}.") from error

    def _run_file(self, run: str) -> Path:
        return self.path.with_name(f"{self.path.name}-run-{run}")

    def _has_ended(self, run: str) -> bool:
        try:
            with FileLock(self._run_file(run), timeout=0):
                pass
        except Timeout:
            return False
        self._forget(run)
        return True

    def _forget(self, run: str) -> None:
        with suppress(OSError):
            self._run_file(run).unlink()


def to_row(record: Record) -> list[Any]:
    values = vars(record)
    return [
        json.dumps(values[name])
        if name in CODE_COLUMNS and values[name] is not None
        else values[name]
        for name in COLUMNS
    ]


def from_row(row: Any) -> Record:
    record = Record(*row)
    for name in CODE_COLUMNS:
        if text := getattr(record, name):
            setattr(record, name, json.loads(text))
    record.simulated = bool(record.simulated)
    record.locked = None if record.locked is None else bool(record.locked)
    return record
