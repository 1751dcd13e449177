"""The SQLite file under the records: opening, migrating, copying, and noticing that it is gone.

It has a rollback journal and no write-ahead log, so that the file alone is whole after every
commit. A reader then holds up a writer, so long reads go a page at a time.
"""

import os
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, RecordError
from ..files import replacing
from .schema import APPLICATION_ID, VERSION, file_upgrade
from .serials import serial_key

_BUSY_SECONDS = 3
_PAGE = 2000  # rows


class Database:
    """Threads may share one, and processes may share its file. Failures raise `RecordError`."""

    def __init__(self, path: Path, create: bool) -> None:
        self.path = path
        self._lock = threading.RLock()
        with self.guarded():
            path.parent.mkdir(parents=True, exist_ok=True)
            self.db = self._connect(create=create)
            self._identity = path.stat()
            try:
                self._check(create=create)
                if create:  # otherwise it may be an archive, and is migrated only to be written
                    self._migrate()
            except BaseException:
                self.db.close()
                raise

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except (sqlite3.Error, OSError, UnicodeError) as error:
            raise RecordError(f"The records in {self.path} cannot be used: {error}.") from error

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self.guarded():
            if self.db.in_transaction:
                yield
                return
            self.check_present()
            self._migrate()
            with self._writing():
                yield
            self.check_present()

    def check_present(self) -> None:
        """An open file that was moved or deleted would go on taking records."""
        try:
            present = os.path.samestat(self._identity, self.path.stat())
        except OSError:
            present = False
        if not present:
            raise RecordError(f"The records file {self.path} has been moved, deleted or replaced.")

    def check_writable(self) -> None:
        """By a real write, since SQLite opens a read-only file without a word."""
        with self.transaction():
            self.db.execute(f"PRAGMA user_version = {VERSION}")

    def rows(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> list[Any]:
        with self.guarded():
            return self.db.execute(query, parameters).fetchall()

    def pages(self, query: str, parameters: Mapping[str, Any]) -> Iterator[list[Any]]:
        """The rows of a query on `attempts`, which keeps to the ids from :first to :last."""
        newest = self.rows("SELECT coalesce(max(id), 0) FROM attempts")[0][0]
        for first in range(1, newest + 1, _PAGE):
            yield self.rows(query, {**parameters, "first": first, "last": first + _PAGE - 1})

    def selecting(self, columns: Sequence[str]) -> str:
        """For a SELECT, with NULL for those that an older file lacks."""
        held = {row[1] for row in self.rows("PRAGMA table_info(attempts)")}
        return ", ".join(column if column in held else "NULL" for column in columns)

    @property
    def version(self) -> int:
        return int(self.rows("PRAGMA user_version")[0][0])

    def copy_to(self, path: Path) -> int:
        """Row by row in the order of their changes, so that a line can go on. Returns the count."""
        if path.exists():
            raise InputError(
                f"{path} exists, and may be the only copy of other records. Name a new file."
            )
        with replacing(path) as draft, self._writing_to(draft) as copy:
            for name, sql in self.rows("SELECT name, sql FROM sqlite_master WHERE sql NOT NULL"):
                copy.execute(sql)
                if sql.startswith("CREATE TABLE"):
                    self._copy_table(name.replace('"', '""'), copy)
            copy.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            copy.execute(f"PRAGMA user_version = {self.version}")
            return int(copy.execute("SELECT count(*) FROM attempts").fetchone()[0])

    @contextmanager
    def _writing_to(self, path: Path) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(path)) as copy, copy:
                yield copy
        except sqlite3.Error as error:
            raise InputError(f"Cannot write the copy in {path.parent}: {error}.") from error

    def _copy_table(self, name: str, copy: sqlite3.Connection) -> None:
        key, done = "revision" if name == "attempts" else "rowid", 0
        query = f'SELECT {key}, * FROM "{name}" WHERE {key} > ? ORDER BY 1 LIMIT {_PAGE}'
        while rows := self.rows(query, [done]):
            marks, done = ", ".join("?" * (len(rows[0]) - 1)), rows[-1][0]
            copy.executemany(f'REPLACE INTO "{name}" VALUES ({marks})', (row[1:] for row in rows))

    def _connect(self, *, create: bool) -> sqlite3.Connection:
        def connect(target: str | Path) -> sqlite3.Connection:
            db = sqlite3.connect(
                target, _BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True
            )
            try:
                db.execute("SELECT count(*) FROM sqlite_master").fetchall()
            except BaseException:
                db.close()
                raise
            db.execute("PRAGMA synchronous = EXTRA")
            db.create_function("odd_key", 1, odd_key, deterministic=True)
            return db

        try:
            return connect(self.path)
        except sqlite3.OperationalError as error:
            # Version 1 had a write-ahead log, which even a reader must be able to create.
            unwritable = error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN"))
            logs = [Path(f"{self.path}-{kind}") for kind in ("wal", "journal")]
            if create or not unwritable or any(log.exists() and log.stat().st_size for log in logs):
                raise
            return connect(f"{self.path.as_uri()}?immutable=1")

    def _check(self, *, create: bool) -> None:
        empty, ours = self.rows(
            "SELECT NOT schema_version, application_id = ? "
            "FROM pragma_schema_version, pragma_application_id",
            [APPLICATION_ID],
        )[0]
        if not (ours or (create and empty)):
            raise RecordError(f"{self.path} is not a gammaprog records file. It was left as it is.")
        if self.version > VERSION:
            raise RecordError(f"{self.path} is from a newer gammaprog. Upgrade this one.")

    def _migrate(self) -> None:
        if self.version == VERSION:
            return
        try:
            self.db.execute("PRAGMA journal_mode = DELETE").fetchall()
        except sqlite3.OperationalError as error:
            raise RecordError(
                f"{self.path} must be upgraded, and cannot be: {error}. Stop every other program "
                "that uses it."
            ) from error
        with self._writing():
            for statement in file_upgrade(self.version):
                self.db.execute(statement)
            self.db.execute(f"PRAGMA user_version = {VERSION}")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self.db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self.db.execute("COMMIT")
        finally:
            if self.db.in_transaction:
                self.db.execute("ROLLBACK")


def odd_key(serial: str) -> str | None:
    """A serial's key, unless SQLite's NOCASE would find the serial by it."""
    return None if serial.isascii() and not serial.startswith("]") else serial_key(serial)
