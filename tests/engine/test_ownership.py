"""The store where locks are missing, or do not reach the other node."""

import errno
import fcntl
import itertools
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from rcof import InputError
from rcof.engine import ownership
from rcof.engine.store import durable_store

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


def test_a_silent_run_is_taken_over_and_can_write_no_more(path, monkeypatch):
    monkeypatch.setattr(ownership, "BEAT_SECONDS", 1000)
    with durable_store(path) as first:
        first.add(0, RECORDS)
        monkeypatch.setattr(ownership.threading.Thread, "start", lambda _: None)
        monkeypatch.setattr(ownership.threading.Thread, "join", lambda _: None)
        monkeypatch.setattr(ownership.time, "sleep", lambda _: None)
        with durable_store(path) as second:
            second.add(3, RECORDS)
            with pytest.raises(OSError, match="took over"):
                first.add(3, RECORDS)
    with durable_store(path) as store:
        assert store.spans("point") == [(0, 3), (3, 6)]


@pytest.mark.parametrize("left", [b"", b'{"host": "node7", "pi', b"[]\n"])
def test_a_half_made_record_needs_no_hand(path, monkeypatch, left):
    monkeypatch.setattr(ownership, "STALE_SECONDS", 0.1)
    path.with_name("store.sqlite.owner4").write_bytes(left)
    with durable_store(path) as store:
        store.add(0, RECORDS)
    assert [file.name for file in path.parent.iterdir()] == [path.name]
