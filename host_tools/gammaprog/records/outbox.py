"""The records that have yet to reach a file of events.

A record joins them in the transaction that first saves it, so no kill can come between the two.
"""

from collections.abc import Iterable

from .database import Database
from .record import COLUMNS, Record, from_row

_ANY_FILE = ""  # for a record of a run that has no file of events
_FINISHED = "outbox JOIN attempts USING (uid) WHERE outcome != 'open'"


class Outbox:
    def __init__(self, file: Database) -> None:
        self._file, self._destination = file, _ANY_FILE

    def open(self, destination: str) -> None:
        """From now on, every run that uses these records adds its own."""
        self._destination = destination
        with self._file.transaction():
            self._file.db.execute("UPDATE origin SET has_events = 1")

    def take_over(self) -> None:
        """Send what waits for another file here too, since that file may never be used again."""
        others = f"{_FINISHED} AND destination != :ours AND NOT was_copied"
        statements = [
            f"INSERT INTO outbox (uid, destination) SELECT uid, :ours FROM {others}",
            f"UPDATE outbox SET was_copied = 1 WHERE outbox.id IN (SELECT outbox.id FROM {others})",
            "DELETE FROM outbox WHERE was_copied AND destination = :any",
        ]
        with self._file.transaction():
            for statement in statements:
                self._file.db.execute(statement, {"ours": self._destination, "any": _ANY_FILE})

    def add(self, uid: str) -> None:
        query = """INSERT INTO outbox (uid, destination) SELECT :uid, :ours FROM origin
            WHERE has_events AND NOT EXISTS (SELECT 1 FROM outbox WHERE uid = :uid)"""
        self._file.db.execute(query, {"uid": uid, "ours": self._destination})

    def waiting(self, most: int) -> list[Record]:
        """For this run's file, in the order in which they were finished."""
        # The + keeps SQLite from walking all the records in the order of their revisions.
        query = f"""SELECT {", ".join(COLUMNS)} FROM attempts WHERE outcome != 'open'
            AND uid IN (SELECT uid FROM outbox WHERE destination = ?) ORDER BY +revision LIMIT ?"""
        return [from_row(row) for row in self._file.rows(query, [self._destination, most])]

    def remove(self, sent: Iterable[Record]) -> None:
        with self._file.transaction():
            query = "DELETE FROM outbox WHERE uid = ? AND destination = ?"
            self._file.db.executemany(query, [(each.uid, self._destination) for each in sent])
