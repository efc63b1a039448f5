"""A store's file: how it is read, and how a run changes it without ever writing into it.

A run works on a copy that is its own, and renames that over the store when it ends. So readers need
no lock, and a run that has lost the directory can spoil only its own copy. After a kill the copy
stays, and the next run goes on from it.
"""

import contextlib
import filecmp
import hashlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePath
from urllib.parse import quote

from rcof.core.errors import InputError, log
from rcof.engine.ownership import Owner, cannot_write
from rcof.engine.store import APPLICATION_ID, FORMAT, SCHEMA, Store

_LOGS = ("-journal", "-wal")  # what SQLite keeps beside a file whose last write was cut short


@contextlib.contextmanager
def scratch_store(expected_bytes: int) -> Iterator[Store]:
    """A store that vanishes afterwards: in memory, or in a temporary file if it will be large."""
    with _connection(":memory:" if expected_bytes < 2**27 else "", "the temporary store") as db:
        db.executescript(SCHEMA)
        yield Store(db)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Store]:
    """The store as the last run left it, or an empty one. This claims and changes nothing."""
    with contextlib.ExitStack() as stack:
        location = f"{uri_of(path.absolute())}?immutable=1" if path.exists() else ":memory:"
        if any(_log(path, ending).exists() for ending in _LOGS):  # from rcof 0.1 or 0.2
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / path.name
            copy.touch()
            while not _copied(path, copy) and path.exists():
                pass
            location = _unlocked(copy)
        db = stack.enter_context(_connection(location, str(path), "read"))
        if not _has_tables(db, path):
            db = stack.enter_context(_connection(":memory:", str(path)))
            db.executescript(SCHEMA)
        yield Store(db)


@contextlib.contextmanager
def writing(owner: Owner) -> Iterator[Store]:
    """The owner's store, new or not. What is written becomes the store when the block ends."""
    work = _working_copy(owner)
    try:
        with _connection(_unlocked(work), str(owner.path)) as db:
            yield Store(db, owner.check)
    finally:
        owner.check()  # a takeover explains any other error
        if not _log(work, "-journal").exists():  # else the next run must roll that back
            try:
                _remove_logs(owner.path)  # a release's; they would be applied to the new store
                work.replace(owner.path)
            except OSError as error:
                owner.check()
                raise cannot_write(owner.path, str(error.strerror)) from None


def _working_copy(owner: Owner) -> Path:
    """From what an earlier run left, if it was cut short, and else from the store.

    A copy's name says which store it came from, since a user may have replaced or deleted that.
    """
    path, ending = owner.path, f"{_digest(owner.path)}.work"
    work = owner.own(ending)
    with owner.replacing(work) as part:
        try:
            while True:
                left = owner.leftovers()
                source = next((file for file in left if file.name.endswith(ending)), path)
                if (source == path and not path.exists()) or _copied(source, part):
                    break
            with _connection(_unlocked(part), str(path)) as db:
                if not _has_tables(db, path):
                    db.executescript(SCHEMA)
                db.execute("PRAGMA journal_mode = DELETE")  # format 1 had a write-ahead log
        finally:
            _remove_logs(part)
    for file in left:  # a file goes before its journal, so that it is never seen without one
        with contextlib.suppress(FileNotFoundError):
            if ".work" in file.name.removeprefix(path.name) and ending not in file.name:
                kept = file.rename(file.with_name(file.name.replace(".run-", ".stale-")))
                log.warning("%s is from a run on another store than this; it is not used", kept)
            else:
                file.unlink()
    return work


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:12]
    except FileNotFoundError:
        return "new"


def _remove_logs(path: Path) -> None:
    for ending in (*_LOGS, "-shm"):
        _log(path, ending).unlink(missing_ok=True)


def _copied(source: Path, target: Path) -> bool:
    """Copy a database and its logs, and say whether they stood still meanwhile.

    A run that wakes after a takeover can finish one transaction, so they soon will.
    """
    pairs = [(_log(source, ending), _log(target, ending)) for ending in _LOGS]
    try:
        with source.open("rb") as old, target.open("r+b") as new:
            shutil.copyfileobj(old, new)
            new.truncate()
        for file, copy in pairs:
            shutil.copyfile(file, copy) if file.exists() else copy.unlink(missing_ok=True)
        filecmp.clear_cache()
        return all(
            filecmp.cmp(file, copy, shallow=False) if copy.exists() else not file.exists()
            for file, copy in [*pairs, (source, target)]
        )
    except FileNotFoundError:
        if not target.exists():
            raise
        return False


def _log(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def _unlocked(path: Path) -> str:
    """A file of our own needs no lock, and the filesystem may have none."""
    return f"{uri_of(path.absolute())}?mode=rw&vfs={'win32' if os.name == 'nt' else 'unix'}-none"


def uri_of(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so a network path keeps its server in the path itself."""
    text = path.as_posix()
    if text.startswith("//?/"):  # Windows' long form, whose backslashes must stay
        return f"file:{quote(os.fsencode(path), safe='')}"
    return f"file://{quote(os.fsencode(text if text.startswith('/') else '/' + text), safe='/:')}"


def _has_tables(db: sqlite3.Connection, path: Path) -> bool:
    """Refuses a database that is not ours, or is too new."""
    db.execute("PRAGMA locking_mode = EXCLUSIVE")  # lets a write-ahead log do without shared memory
    queries = "PRAGMA application_id", "PRAGMA user_version", "SELECT count(*) FROM sqlite_master"
    (application,), (version,), (tables,) = (db.execute(query).fetchone() for query in queries)
    if tables and application != APPLICATION_ID:
        raise InputError(f"{path} is not an rcof store; choose another directory")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, newer than the format {FORMAT} that this rcof "
            "reads; upgrade rcof or choose another directory"
        )
    return bool(tables)


@contextlib.contextmanager
def _connection(location: str, name: str, purpose: str = "write") -> Iterator[sqlite3.Connection]:
    try:
        with contextlib.closing(sqlite3.connect(location, uri=True)) as db:
            yield db
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
            raise InputError(f"{name} is damaged, or not an rcof store: {error}") from None
        if purpose == "read":
            raise InputError(f"cannot read {name}: {error}") from None
        raise cannot_write(name, str(error)) from error
