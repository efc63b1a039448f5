"""The store where locks are missing, or do not reach the other node."""

import errno
import fcntl
import itertools
import shutil
import sqlite3
from contextlib import ExitStack, closing, suppress

import numpy as np
import pytest

from rcof import InputError
from rcof.engine import ownership
from rcof.engine.store_files import reading, writing
from tests.helpers import DATA, durable_store

RECORDS = {"point": np.zeros(3, [("rate", "<f8")])}


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS])
def path(tmp_path, monkeypatch, request):
    """SQLite takes no locks, and each run seems to be on a node of its own."""

    def refuse(*_):
        raise OSError(request.param, "no locks")

    nodes = itertools.count()
    monkeypatch.setattr(fcntl, "lockf", refuse)
    monkeypatch.setattr(ownership, "_machine", lambda: str(next(nodes)))
    monkeypatch.setattr(ownership, "BEAT_SECONDS", 0.02)
    (tmp_path / "a ?#% b").mkdir()
    return tmp_path / "a ?#% b" / "store.sqlite"


def test_a_second_run_is_refused_and_the_first_goes_on(path):
    with durable_store(path) as store:
        store.add(0, RECORDS)
        with pytest.raises(InputError, match=r"another run.*process \d+ on"), durable_store(path):
            pass
        store.add(3, RECORDS)
    assert [file.name for file in path.parent.iterdir()] == [path.name]
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("delete",)
        assert db.execute("SELECT count(*) FROM chunks").fetchone() == (2,)


@pytest.fixture
def takeover(monkeypatch):
    """No run shows a sign of life, and none waits for one."""
    monkeypatch.setattr(ownership, "BEAT_SECONDS", 1000)
    monkeypatch.setattr(ownership.time, "sleep", lambda _: None)


def stored(path):
    with reading(path) as store:
        assert store._db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return store.spans("point")


def test_a_silent_run_is_taken_over_and_can_write_no_more(path, takeover):
    with pytest.raises(OSError, match="took over"), durable_store(path) as first:
        first.add(0, RECORDS)
        with durable_store(path) as second:
            second.add(3, RECORDS)
        first.add(6, RECORDS)
    assert stored(path) == [(0, 3), (3, 6)]
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("second_has_ended", [False, True])
def test_a_run_that_wakes_in_mid_commit_spoils_nothing(path, takeover, second_has_ended):
    """The first has passed its check, and half of its pages are on disk."""
    with pytest.raises(OSError, match="took over"), ExitStack() as one, ExitStack() as two:
        first = one.enter_context(durable_store(path))
        first.add(0, RECORDS)
        first._db.execute("PRAGMA cache_size = 1")
        first._db.execute("INSERT INTO chunks VALUES ('point', 3, 9, zeroblob(500000), '')")
        assert next(path.parent.glob("*.work")).stat().st_size > 300_000
        second = two.enter_context(durable_store(path))
        second.add(3, RECORDS)
        if second_has_ended:
            two.close()
        theirs = {file: file.read_bytes() for file in path.parent.iterdir()}
        with suppress(sqlite3.Error):
            first._db.commit()
        try:
            one.close()
        finally:
            lost = [file for file in theirs if file.read_bytes() != theirs[file]]
            two.close()
    assert not lost and stored(path) == [(0, 3), (3, 6)]


def test_a_run_that_wakes_as_it_replaces_a_file_replaces_nothing(path, takeover):
    results = path.with_name("results.csv")
    with (
        ownership.owning(path) as first,
        pytest.raises(OSError, match="took over"),
        first.replacing(results) as part,
    ):
        part.write_text("old")
        with ownership.owning(path) as second, writing(second):
            second.write(results, b"new")
    assert results.read_text() == "new"


@pytest.mark.parametrize("replaced", [True, False])
def test_a_killed_runs_copy_is_set_aside_if_its_store_is_gone(path, tmp_path, caplog, replaced):
    with durable_store(tmp_path / "store.sqlite") as store:
        store.add(0, RECORDS)
    with durable_store(tmp_path / "store.sqlite") as store:
        store.add(3, RECORDS)
        (copy,) = tmp_path.glob("*.work")
        killed = copy.read_bytes()
    if replaced:
        with durable_store(path) as store:
            store.add(7, RECORDS)
    path.with_name(copy.name).write_bytes(killed)
    with durable_store(path) as store:
        assert store.spans("point") == [(7, 10)] * replaced
    assert next(path.parent.glob("*.stale-*")).read_bytes() == killed and "not used" in caplog.text


def test_a_reader_claims_nothing_and_sees_the_last_whole_store(path):
    with durable_store(path) as store:
        store.add(0, RECORDS)
    with durable_store(path) as store:
        store.add(3, RECORDS)
        files = sorted(path.parent.iterdir())
        assert stored(path) == [(0, 3)] and sorted(path.parent.iterdir()) == files
        store.add(6, RECORDS)
    assert len(stored(path)) == 3


@pytest.mark.parametrize("mode", ["DELETE", "WAL"])
def test_what_a_killed_release_left_beside_its_store_is_taken_in(path, tmp_path, mode):
    """Format 2 leaves half a transaction to roll back, and format 1 a whole one in its log."""
    shutil.copy(DATA / "store-format-2" / "compare" / "store.sqlite", tmp_path)
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as db:
        db.executescript(f"PRAGMA journal_mode = {mode}; PRAGMA cache_size = 1")
        db.executescript("INSERT INTO chunks VALUES ('point', 0, 3, '', '')")
        db.execute("INSERT INTO chunks VALUES ('point', 3, 9, zeroblob(500000), '')")
        for file in tmp_path.glob("store.sqlite*"):
            shutil.copy(file, path.parent)
    assert len(list(path.parent.iterdir())) > 1 and stored(path) == [(0, 3)]
    with durable_store(path) as store:
        assert store.spans("point") == [(0, 3)]
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("left", [b"", b'{"host": "node7", "pi', b"[]\n"])
def test_a_half_made_record_needs_no_hand(path, monkeypatch, left):
    monkeypatch.setattr(ownership, "STALE_SECONDS", 0.1)
    path.with_name("store.sqlite.owner4").write_bytes(left)
    with durable_store(path) as store:
        store.add(0, RECORDS)
    assert [file.name for file in path.parent.iterdir()] == [path.name]
