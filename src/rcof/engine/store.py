"""Finished work, in SQLite. docs/studies.md describes the format."""

import contextlib
import functools
import json
import sqlite3
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.engine.ownership import owning

FORMAT = 2
_APPLICATION_ID = 0x72636F66  # "rcof"
_SCHEMA = f"""
BEGIN;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE chunks (
    point TEXT NOT NULL, start INTEGER NOT NULL, stop INTEGER NOT NULL, records BLOB NOT NULL,
    layout TEXT, PRIMARY KEY (point, start)
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Store:
    """For each point of a study, one fixed-size record per finished trial."""

    def __init__(
        self, connection: sqlite3.Connection, before_writing: Callable[[], None] = lambda: None
    ) -> None:
        self._db, self._before_writing = connection, before_writing

    def meta(self) -> dict[str, Any]:
        return {key: json.loads(text) for key, text in self._db.execute("SELECT * FROM meta")}

    def set_meta(self, values: dict[str, Any]) -> None:
        self._before_writing()
        with self._db:
            rows = [(key, json.dumps(value)) for key, value in values.items()]
            self._db.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", rows)

    def upgrade(self, old_record: np.dtype) -> None:
        """Make a store of format 1, all of whose records were of that type, one of today's."""
        if self._db.execute("PRAGMA user_version").fetchone()[0] == 1:
            self._before_writing()
            layout = _describe(old_record).replace("'", "''")
            self._db.executescript(
                f"""BEGIN; ALTER TABLE chunks ADD COLUMN layout TEXT DEFAULT '{layout}';
                PRAGMA user_version = {FORMAT}; COMMIT;"""
            )

    def add(self, start: int, records: dict[str, Array]) -> None:
        """Keep trials from `start` on for several points, all or none."""
        rows = [
            (key, start, start + len(part), part.tobytes(), _describe(part.dtype))
            for key, part in records.items()
        ]
        self._before_writing()
        with self._db:
            self._db.executemany("INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", rows)

    def spans(self, point: str) -> list[tuple[int, int]]:
        """The finished ranges of trials, in order."""
        query = "SELECT start, stop FROM chunks WHERE point = ? ORDER BY start"
        return self._db.execute(query, (point,)).fetchall()

    def as_stored(self, point: str, stop: int, first_record: np.dtype) -> Array:
        """The records before `stop`, in the layout of the first of them."""
        query = "SELECT * FROM chunks WHERE point = ? AND start = 0"
        layout = (self._db.execute(query, (point,)).fetchone() or ())[4:]
        records = self.read(point, 0, stop, _parse(*layout) if layout else first_record)
        if len(records) != stop:
            raise sqlite3.DatabaseError(f"it lacks trials of {point}")
        return records

    def read(self, point: str, start: int, stop: int, record: np.dtype) -> Array:
        """The records of trials `start` to `stop`, which must all be finished.

        A field that a chunk was stored without is NaN.
        """
        query = """
            SELECT * FROM chunks WHERE point = :point AND start < :stop AND start >= (
                SELECT max(start) FROM chunks WHERE point = :point AND start <= :start
            ) ORDER BY start
        """
        parts = []
        for _, first, last, blob, *layout in self._db.execute(
            query, {"point": point, "start": start, "stop": stop}
        ):
            stored = _parse(*layout) if layout else record  # format 1 has no such column
            if len(blob) != (last - first) * stored.itemsize:
                raise sqlite3.DatabaseError(f"a chunk of {point} has the wrong size")
            part = np.frombuffer(blob, stored)[max(start - first, 0) : stop - first]
            parts.append((part if stored == record else _converted(part, record)).data)
        return np.frombuffer(b"".join(parts), record)


@functools.cache
def _describe(record: np.dtype) -> str:
    return json.dumps(record.descr)


@functools.cache
def _parse(layout: str) -> np.dtype:
    try:
        return np.dtype(
            [(name, kind, *map(tuple, shape)) for name, kind, *shape in json.loads(layout)]
        )
    except (ValueError, TypeError) as error:
        raise sqlite3.DatabaseError(f"a chunk's layout cannot be read: {error}") from None


def _converted(records: Array, record: np.dtype) -> Array:
    converted = np.empty(len(records), record)
    for name in record.names or ():
        converted[name] = records[name] if name in (records.dtype.names or ()) else np.nan
    return converted


@contextlib.contextmanager
def scratch_store(expected_bytes: int) -> Iterator[Store]:
    """A store that vanishes afterwards: in memory, or in a temporary file if it will be large."""
    with _connection(":memory:" if expected_bytes < 2**27 else "", "the temporary store") as db:
        db.executescript(_SCHEMA)
        yield Store(db)


@contextlib.contextmanager
def durable_store(path: Path) -> Iterator[Store]:
    """The store at `path`, new or not, held against other runs until the block or process ends."""
    # The owner's record keeps other runs out, so SQLite may do without locks where there are none.
    with (
        owning(path) as check_owner,
        _connection(_location(path), str(path)) as db,
    ):
        # This also lets a write-ahead log, which format 1 left, be read without shared memory.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        db.execute("BEGIN EXCLUSIVE")
        (owner,), (version,), (tables,) = (
            db.execute(query).fetchone()
            for query in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        db.rollback()
        if tables and owner != _APPLICATION_ID:
            raise InputError(f"{path} is not an rcof store; choose another directory")
        if version > FORMAT:
            raise InputError(
                f"{path} has format {version}, newer than the format {FORMAT} that this rcof "
                "reads; upgrade rcof or choose another directory"
            )

        def before_writing() -> None:
            check_owner()
            # SQLite advises a rollback journal on network filesystems. Unlike a log, it also
            # leaves nothing to write on closing, when another run may have taken over.
            db.execute("PRAGMA journal_mode = DELETE")

        if not tables:
            db.executescript(_SCHEMA)
        yield Store(db, before_writing)


def _location(path: Path) -> str:
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=path.parent) as probe:
            try:
                fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:  # ENOLCK or ENOSYS
                return f"{path.absolute().as_uri()}?vfs=unix-none"
    return str(path.absolute())


@contextlib.contextmanager
def _connection(location: str, name: str) -> Iterator[sqlite3.Connection]:
    try:
        with contextlib.closing(sqlite3.connect(location, timeout=0.2, uri=True)) as db:
            yield db
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code == sqlite3.SQLITE_BUSY:
            raise InputError(f"{name} is busy: another run is using this directory") from None
        if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
            raise InputError(f"{name} is damaged, or not an rcof store: {error}") from None
        raise OSError(f"cannot write {name}: {error}; what was finished is kept") from error
