"""Finished work, in SQLite. docs/store.md describes the format."""

import functools
import json
import sqlite3
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rcof.core.arrays import Array

FORMAT = 3
APPLICATION_ID = 0x72636F66  # "rcof"
_SERIES = """CREATE TABLE series (
    name TEXT PRIMARY KEY, point TEXT NOT NULL, revision TEXT NOT NULL, facts TEXT NOT NULL,
    UNIQUE (point, revision)
)"""
SCHEMA = f"""
BEGIN;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
{_SERIES};
CREATE TABLE chunks (
    point TEXT NOT NULL, start INTEGER NOT NULL, stop INTEGER NOT NULL, records BLOB NOT NULL,
    layout TEXT, PRIMARY KEY (point, start)
);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Series(NamedTuple):
    """The trials of one point that one revision of its method made."""

    name: str  # under which its chunks are kept
    revision: str
    facts: Any  # what a summary needs beside the records


class Store:
    """For each series of a study, one fixed-size record per finished trial."""

    def __init__(
        self, connection: sqlite3.Connection, before_writing: Callable[[], None] = lambda: None
    ) -> None:
        self._db, self._before_writing = connection, before_writing

    @property
    def format(self) -> int:
        return self._db.execute("PRAGMA user_version").fetchone()[0]

    def meta(self) -> dict[str, Any]:
        return {key: json.loads(text) for key, text in self._db.execute("SELECT * FROM meta")}

    def set_meta(self, values: dict[str, Any]) -> None:
        self._before_writing()
        with self._db:
            rows = [(key, json.dumps(value)) for key, value in values.items()]
            self._db.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", rows)

    def upgrade(
        self, first_record: np.dtype, describe: Callable[[str, list[np.dtype]], tuple[str, Any]]
    ) -> None:
        """Bring a store of format 1 or 2 to today's, and leave its records as they are.

        Format 1's were all `first_record`. `describe(point, its layouts)` gives the revision and
        the facts, which neither format kept.
        """
        self._before_writing()
        with self._db as db:
            db.execute("BEGIN")
            if self.format == 1:
                layout = _describe(first_record).replace("'", "''")
                db.execute(f"ALTER TABLE chunks ADD COLUMN layout TEXT DEFAULT '{layout}'")
            db.execute(_SERIES)
            for (point,) in db.execute("SELECT DISTINCT point FROM chunks").fetchall():
                layouts = db.execute("SELECT DISTINCT layout FROM chunks WHERE point = ?", (point,))
                revision, facts = describe(point, [_parse(text) for (text,) in layouts])
                row = point, point, revision, json.dumps(facts)
                db.execute("INSERT INTO series VALUES (?, ?, ?, ?)", row)
            db.execute(f"PRAGMA user_version = {FORMAT}")

    def series(self, point: str) -> list[Series]:
        """The newest first."""
        if self.format < FORMAT:
            return [Series(point, "", None)]
        query = "SELECT name, revision, facts FROM series WHERE point = ? ORDER BY rowid DESC"
        return [
            Series(name, revision, json.loads(facts))
            for name, revision, facts in self._db.execute(query, (point,))
        ]

    def begin(self, points: dict[str, Series]) -> None:
        """Add a series for each of these points."""
        self._before_writing()
        with self._db:
            rows = [(s.name, point, s.revision, json.dumps(s.facts)) for point, s in points.items()]
            self._db.executemany("INSERT INTO series VALUES (?, ?, ?, ?)", rows)

    def add(self, start: int, records: dict[str, Array]) -> None:
        """Keep trials from `start` on for several series, all or none."""
        rows = [
            (key, start, start + len(part), part.tobytes(), _describe(part.dtype))
            for key, part in records.items()
        ]
        self._before_writing()
        with self._db:
            self._db.executemany("INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", rows)

    def spans(self, name: str) -> list[tuple[int, int]]:
        """The finished ranges of trials, in order."""
        query = "SELECT start, stop FROM chunks WHERE point = ? ORDER BY start"
        return self._db.execute(query, (name,)).fetchall()

    def as_stored(self, name: str, stop: int, first_record: np.dtype) -> Array:
        """The records before `stop`, or as many as there are, in the layout of the first."""
        query = "SELECT * FROM chunks WHERE point = ? AND start = 0"
        layout = (self._db.execute(query, (name,)).fetchone() or ())[4:]
        return self.read(name, 0, stop, _parse(*layout) if layout else first_record)

    def read(self, name: str, start: int, stop: int, record: np.dtype) -> Array:
        """The records of trials `start` to `stop`, which must all be finished.

        A field that a chunk was stored without, or in another shape, is NaN.
        """
        query = """
            SELECT * FROM chunks WHERE point = :point AND start < :stop AND start >= (
                SELECT max(start) FROM chunks WHERE point = :point AND start <= :start
            ) ORDER BY start
        """
        parts = []
        for _, first, last, blob, *layout in self._db.execute(
            query, {"point": name, "start": start, "stop": stop}
        ):
            stored = _parse(*layout) if layout else record  # format 1 has no such column
            if len(blob) != (last - first) * stored.itemsize:
                raise sqlite3.DatabaseError(f"a chunk of {name} has the wrong size")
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
        fits = (
            name in (records.dtype.names or ()) and records.dtype[name].shape == record[name].shape
        )
        converted[name] = records[name] if fits else np.nan
    return converted
