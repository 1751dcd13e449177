"""The finished records that have yet to reach a file of events.

A record joins them in the transaction that finishes it, so no kill can come between the two.
"""

from .database import Database
from .record import COLUMNS, Record, from_row


class Outbox:
    """`run` names this process, among those that share the records."""

    def __init__(self, file: Database, run: str) -> None:
        self._file, self._run = file, run

    def open(self) -> None:
        """From now on, whoever finishes a record adds it. This run takes over all that wait."""
        with self._file.transaction():
            self._file.db.execute("UPDATE origin SET has_events = 1")
            self._file.db.execute("UPDATE outbox SET run = ?", [self._run])

    def add(self, uid: str) -> None:
        query = "INSERT INTO outbox (uid, run) SELECT ?, ? FROM origin WHERE has_events"
        self._file.db.execute(query, [uid, self._run])

    def waiting(self, most: int) -> dict[int, Record]:
        """This run's, by their numbers, in the order in which they were finished."""
        query = f"""SELECT outbox.id, {", ".join(f"attempts.{name}" for name in COLUMNS)}
            FROM outbox JOIN attempts USING (uid) WHERE outbox.run = ? ORDER BY 1 LIMIT ?"""
        return {row[0]: from_row(row[1:]) for row in self._file.rows(query, [self._run, most])}

    def remove(self, up_to: int) -> None:
        with self._file.transaction():
            query = "DELETE FROM outbox WHERE run = ? AND id <= ?"
            self._file.db.execute(query, [self._run, up_to])
