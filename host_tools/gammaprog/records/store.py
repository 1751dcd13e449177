"""The station's records. Every write is on disk, in the one file, before it returns."""

import json
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from ..errors import RecordError
from .database import Database, odd_key
from .outbox import Outbox
from .record import COLUMNS, Record, from_row, to_row
from .schema import REMEMBER, WITHOUT_A_PASS
from .serials import serial_key
from .summary import COUNTED, Row, Selection, summarise

# Each change takes the next revision, so that a sync can ask for everything since its last.
_NEXT_REVISION = "(SELECT coalesce(max(revision), 0) + 1 FROM attempts)"
_SAVE = f"""
    INSERT INTO attempts (revision, run, odd_serial, {", ".join(COLUMNS)})
    VALUES ({_NEXT_REVISION}, ?, ?, {", ".join("?" * len(COLUMNS))})
    ON CONFLICT (uid) DO UPDATE
    SET {", ".join(f"{column} = excluded.{column}" for column in ["revision", *COLUMNS])}"""
_UNFINISHED = "outcome IN ('open', 'interrupted')"
_CHOSEN = """id BETWEEN :first AND :last AND (:recipe IS NULL OR recipe = :recipe)
    AND started >= :since AND started < :until"""
_ALL = Selection()
_RECENT_BURNS = 200  # that did not pass: so many are looked for in each panel


class Records:
    """A station's records, in the SQLite file `path`. Use it in a `with` block.

    It makes the file if there is none, unless `create` is False. Threads may share one `Records`,
    and processes may share its file. Every method raises `RecordError` if the file cannot be read
    or written.
    """

    def __init__(self, path: str | Path, create: bool = True) -> None:
        self.path = Path(path).resolve()
        self._run = uuid.uuid4().hex
        self._alive = FileLock(self._run_file(self._run), thread_local=False)
        self._busy: set[str] = set()  # uids of the attempts that this process is working on
        if not create and not self.path.is_file():
            raise RecordError(f"There are no records at {path}. Give --records.")
        self._file = Database(self.path, create)
        self._db = self._file.db
        self.outbox = Outbox(self._file)

    def close(self) -> None:
        """Close the file."""
        with self._file.guarded():
            self._db.close()
        if self._alive.is_locked:
            self._alive.release()
            self._forget(self._run)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Writing

    def transaction(self) -> AbstractContextManager[None]:
        """Internal: inside its `with` block, nobody else can write the records."""
        return self._file.transaction()

    def check_present(self) -> None:
        """Internal: raise `RecordError` if the file is no longer where it was opened."""
        self._file.check_present()

    def check_writable(self) -> None:
        """Internal: raise `RecordError` unless a record could be saved now."""
        self._file.check_writable()

    def save(self, record: Record) -> None:
        """Add `record`, or update the one with the same `uid`. `Station` does this for you."""
        with self._file.guarded():
            self._busy.discard(record.uid)
            with self.transaction():
                if record.outcome == "open" and not self._alive.is_locked:
                    self._alive.acquire(0)  # the system lets go of it however this process ends
                self._db.execute(_SAVE, [self._run, odd_key(record.serial), *to_row(record)])
                self.outbox.add(record.uid)
                if record.outcome == "pass":
                    for statement in REMEMBER:
                        self._db.execute(statement.format(which="uid = ?"), [record.uid])
            if record.outcome == "open":
                self._busy.add(record.uid)

    def mark_interrupted(self) -> None:
        """Internal: change to "interrupted" each open attempt that no program is working on."""
        with self._file.guarded():
            query = f"SELECT uid, run FROM attempts WHERE {_UNFINISHED} AND outcome = 'open'"
            for uid, run in self._file.rows(query):
                if uid not in self._busy and (run == self._run or self._has_ended(run)):
                    self._interrupt(uid)

    def _interrupt(self, uid: str) -> None:
        query = f"""UPDATE attempts SET revision = {_NEXT_REVISION},
            outcome = 'interrupted', cause = 'interrupted',
            reason = 'The station stopped before the result.'
            WHERE uid = ? AND outcome = 'open'"""
        with self.transaction():
            if self._db.execute(query, [uid]).rowcount:
                self.outbox.add(uid)

    # Reading

    def of_serial(self, serial: str) -> list[Record]:
        """Return every attempt on `serial`, oldest first.

        Letter case, full-width letters and a scanner's prefix make no difference.
        """
        return list(self._by_id(serial).values())

    def history(self, serials: Iterable[str], *, simulated: bool) -> dict[int, Record]:
        """Internal: the attempts on any of `serials`, by id. Ids keep their order on any clock."""
        found = {n: each for serial in set(serials) for n, each in self._by_id(serial).items()}
        return {n: found[n] for n in sorted(found) if found[n].simulated == simulated}

    def last_id(self) -> int:
        """Internal: the id of the latest attempt, or 0."""
        return int(self._file.rows("SELECT coalesce(max(id), 0) FROM attempts")[0][0])

    def last_recognised_at(self, dongle: str) -> Record | None:
        """Internal: the last attempt that read a panel here, and took it for its serial's."""
        clause = """WHERE dongle = ? AND codes_before IS NOT NULL AND NOT (outcome = 'refused'
            AND cause IN ('same_panel', 'other_panel', 'rework', 'changed'))"""
        return next(iter(self._records(f"{clause} ORDER BY id DESC LIMIT 1", dongle)), None)

    def burns_without_a_pass(self, like: Record) -> list[Record]:
        """Internal: the latest failed or interrupted burns whose serial has not passed since."""
        return self._records(
            f"""AS a WHERE id IN (
                SELECT id FROM attempts WHERE {WITHOUT_A_PASS} ORDER BY id DESC LIMIT ?)
            AND chip = ? AND simulated = ? AND NOT {self._has("id > a.id AND outcome = 'pass'")}
            ORDER BY id DESC""",
            _RECENT_BURNS,
            like.chip,
            like.simulated,
        )

    def latest_at(self, dongle: str, refused: bool) -> Record | None:
        """Internal: the last attempt that read a panel here. With `refused`, any attempt does."""
        clause = "WHERE dongle = ? AND codes_before IS NOT NULL AND (? OR outcome != 'refused')"
        return next(
            iter(self._records(f"{clause} ORDER BY id DESC LIMIT 1", dongle, refused)), None
        )

    def latest_calibrations(self, recipe_hash: str, *, simulated: bool, most: int) -> list[Record]:
        """Internal: passes with light among the last 2,000 records, newest first."""
        clause = """WHERE id > (SELECT max(id) FROM attempts) - 2000 AND recipe_hash = ?
            AND simulated = ? AND outcome = 'pass' AND light NOT NULL ORDER BY id DESC LIMIT ?"""
        return self._records(clause, recipe_hash, simulated, most)

    def left_by(self, codes: Mapping[str, int], simulated: bool) -> str | None:
        """Internal: a serial that passed with `codes` in one bank, unless new panels have them."""
        query = "SELECT serial FROM memories WHERE codes = json(?) AND simulated = ?"
        rows = self._file.rows(query, [json.dumps(codes), simulated])
        return rows[0][0] if rows else None

    def panels_arrive_with(self, codes: Mapping[str, int], simulated: bool) -> bool:
        """Internal: whether a panel has had `codes` in one bank before its first burn."""
        query = "SELECT 1 FROM memories WHERE codes = json(?) AND simulated = ? AND serial IS NULL"
        return bool(self._file.rows(query, [json.dumps(codes), simulated]))

    def unfinished(self) -> list[Record]:
        """Return the interrupted attempts whose serial has not been burned again, oldest first."""
        self.mark_interrupted()
        burned = "codes_intended NOT NULL AND (written IS NOT 0 OR outcome = 'pass')"
        return self._records(
            f"""AS a WHERE {_UNFINISHED} AND outcome = 'interrupted'
            AND NOT {self._has(f"id > a.id AND {burned}")} ORDER BY id"""
        )

    def each(self, chosen: Selection = _ALL) -> Iterator[Record]:
        """Yield the records, oldest first. By default, `chosen` is all of them.

        To choose some, give a `gammaprog.records.summary.Selection`, such as
        `Selection(recipe=name, since=first_day, until=last_day)`. That class is not public, and may
        change.
        """
        query = f"SELECT {self._file.selecting(COLUMNS)} FROM attempts WHERE {_CHOSEN} ORDER BY id"
        for page in self._file.pages(query, chosen.parameters()):
            yield from map(from_row, page)

    def counted(self, chosen: Selection = _ALL) -> Iterator[Row]:
        """Internal: a short row for each attempt that counts in the yield, oldest first."""
        tried_before = self._has(f"id < a.id AND outcome IN {COUNTED}")
        query = f"""SELECT {self._file.selecting(Row._fields[:-1])}, NOT {tried_before}
            FROM attempts AS a WHERE {_CHOSEN} AND outcome IN {COUNTED} ORDER BY id"""
        for page in self._file.pages(query, chosen.parameters()):
            yield from map(Row._make, page)

    def summary(self, chosen: Selection = _ALL) -> list[dict[str, Any]]:
        """Return the yield, failure causes and VCOM spread of the records in `chosen`.

        There is one dict for each day, shift and recipe. Simulated panels are counted apart. A
        serial counts as one panel in its dict, however often it was tried.
        """
        return summarise(self.counted(chosen), chosen)

    def backup(self, path: str | Path) -> int:
        """Copy all records to the new file `path`, and return how many there are.

        A line may keep running meanwhile. Raises `InputError` if `path` exists.
        """
        return self._file.copy_to(Path(path))

    # For a sync

    def origin(self) -> str:
        """Internal: the id that tells this file from the files of other stations."""
        return str(self._file.rows("SELECT id FROM origin")[0][0])

    def revision_of(self, uid: str) -> int:
        """Internal: the number of the last change to the record `uid`, or 0 if there is none."""
        rows = self._file.rows("SELECT revision FROM attempts WHERE uid = ?", [uid])
        return int(rows[0][0]) if rows else 0

    def changed_since(self, revision: int, most: int) -> list[tuple[int, Record]]:
        """Internal: the `most` oldest changes after `revision`, each with its own revision."""
        query = f"SELECT revision, {self._file.selecting(COLUMNS)} FROM attempts"
        rows = self._file.rows(f"{query} WHERE revision > ? ORDER BY 1 LIMIT ?", [revision, most])
        return [(row[0], from_row(row[1:])) for row in rows]

    def _by_id(self, serial: str) -> dict[int, Record]:
        odd = "odd_serial" if self._file.version > 1 else "odd_key(serial)"
        query = f"""SELECT id, {self._file.selecting(COLUMNS)} FROM attempts
            WHERE serial = :key OR {odd} = :key ORDER BY id"""
        rows = self._file.rows(query, {"key": serial_key(serial)})
        return {row[0]: from_row(row[1:]) for row in rows}

    def _has(self, condition: str) -> str:
        """SQL: whether the serial of row `a`, in any spelling, has an attempt with `condition`."""
        if self._file.version > 1:
            spellings = [
                "serial = coalesce(a.odd_serial, a.serial)",
                "odd_serial = coalesce(a.odd_serial, lower(a.serial))",
            ]
        else:  # an archive, which has no index of the other spellings
            spellings = ["serial = a.serial"]
        queries = (
            f"""EXISTS (SELECT 1 FROM attempts
                WHERE {each} AND simulated = a.simulated AND {condition})"""
            for each in spellings
        )
        return f"({' OR '.join(queries)})"

    def _records(self, clause: str, *parameters: object) -> list[Record]:
        query = f"SELECT {self._file.selecting(COLUMNS)} FROM attempts {clause}"
        return [from_row(row) for row in self._file.rows(query, parameters)]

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
