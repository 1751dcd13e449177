"""Copying a station's records to a central PostgreSQL. The station's file is only read."""

from contextlib import suppress
from typing import Any

from ..errors import InputError, LinkError, RecordError, import_extra
from .record import COLUMNS, to_row
from .schema import VERSION, server_upgrade
from .store import Records

_BATCH = 1000
_SCHEMA_LOCK = 0x47414D41
_IGNORE_CASE = """
    CREATE EXTENSION IF NOT EXISTS citext;
    ALTER TABLE gammaprog_attempts ALTER serial TYPE citext"""
_UPSERT = f"""
    INSERT INTO gammaprog_attempts AS held (origin, revision, {", ".join(COLUMNS)})
    VALUES (%s, %s, {", ".join(["%s"] * len(COLUMNS))})
    ON CONFLICT (uid) DO UPDATE
    SET {", ".join(f"{column} = excluded.{column}" for column in ["revision", *COLUMNS])}
    WHERE excluded.revision > held.revision"""


def sync(records: Records, url: str) -> int:
    """Returns how many records were new to the server, or newer than its copy."""
    if not url.startswith(("postgresql://", "postgres://")):
        raise InputError("The server's address must begin with postgresql://.")
    psycopg = import_extra("psycopg", "postgres")
    try:
        settings = {"connect_timeout": 10, **psycopg.conninfo.conninfo_to_dict(url)}
        settings["client_encoding"] = "UTF8"
    except psycopg.Error:
        raise InputError("The server's address is not a valid postgresql:// URL.") from None
    try:
        with psycopg.connect(**settings, autocommit=True) as server:
            server.execute("SET statement_timeout = '60s'")
            _prepare(server, psycopg)
            return _copy(records, server)
    except psycopg.errors.UntranslatableCharacter as error:
        raise RecordError(
            "The server's database is not in UTF8, and cannot hold a record's text: "
            f"{error.diag.message_primary}. Nothing is lost. Sync to a database that is in UTF8."
        ) from error
    except psycopg.errors.InsufficientPrivilege as error:
        raise LinkError(
            f"The sync stopped: {error.diag.message_primary}. The tables' owner must sync first, "
            "also after an upgrade, and GRANT SELECT, INSERT, UPDATE on both to this role."
        ) from error
    except psycopg.Error as error:
        cause = " ".join(str(error).split())
        raise LinkError(f"The sync stopped, and can be run again: {cause}") from error


def _prepare(server: Any, psycopg: Any) -> None:
    with server.transaction():
        server.execute("SELECT pg_advisory_xact_lock(%s)", [_SCHEMA_LOCK])
        exists = """SELECT 1 FROM pg_tables
            WHERE tablename = 'gammaprog_schema' AND schemaname = current_schema()"""
        version = 0
        if server.execute(exists).fetchone():
            version = server.execute("SELECT version FROM gammaprog_schema").fetchone()[0]
        if version > VERSION:
            raise RecordError("The server's tables are from a newer gammaprog. Upgrade this one.")
        if version == VERSION:
            return
        server.execute("SET LOCAL statement_timeout = 0")  # an index over years of records
        for statement in server_upgrade(version):
            server.execute(statement)
        server.execute("UPDATE gammaprog_schema SET version = %s", [VERSION])
        # It needs the extension, the right to add it, and no view on the column.
        with suppress(psycopg.DatabaseError), server.transaction():
            server.execute(_IGNORE_CASE)


def _copy(records: Records, server: Any) -> int:
    origin = records.origin()
    newest = server.execute(
        "SELECT uid, revision FROM gammaprog_attempts WHERE origin = %s "
        "ORDER BY revision DESC FETCH FIRST 1 ROWS WITH TIES",
        [origin],
    ).fetchall()
    if all(records.revision_of(uid) >= revision for uid, revision in newest):
        since = min((revision for _, revision in newest), default=0)
    else:  # the server's newest is unknown here, so this file was copied or restored
        since = 0
    count = 0
    while batch := records.changed_since(since, _BATCH):
        rows = [[origin, revision, *to_row(record)] for revision, record in batch]
        with server.transaction(), server.cursor() as cursor:
            cursor.executemany(_UPSERT, rows)
            count += cursor.rowcount
        since = batch[-1][0]
    return count
