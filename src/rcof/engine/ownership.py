"""One run at a time in a directory, even where file locks do not reach across nodes.

Making a file that does not yet exist is atomic on every network filesystem in use. The owner is
whoever made the record with the highest number. It rewrites that record as a heartbeat, and a rival
that sees it stand still makes the next one. No two clocks are ever compared.

A run that was only suspended may wake at any instruction after that. So a run writes only to files
of its own, whose names no other run uses, and changes a shared name only by renaming one of those
onto it. A new owner deletes the old one's files, and every such rename then fails.
"""

import contextlib
import errno
import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from rcof.core.errors import InputError, log
from rcof.system.activity import paused_for

BEAT_SECONDS, STALE_SECONDS = 0.5, 30.0


@dataclass(frozen=True)
class Owner:
    path: Path  # what is owned, along with the rest of its directory
    token: str
    record: Path
    line: bytes  # with which the record begins

    def check(self) -> None:
        if not _content(self.record).startswith(self.line):
            raise OSError(
                f"another run took over {self.path.parent} while this one stood still; "
                "what was finished is kept"
            )

    def own(self, ending: str) -> Path:
        return self.path.with_name(f"{self.path.name}.run-{self.token}.{ending}")

    def leftovers(self) -> list[Path]:
        """The files of earlier owners. The check comes last, so that none is of a later one."""
        files = [file for file in _run_files(self.path) if self.token not in file.name]
        self.check()
        return files

    @contextlib.contextmanager
    def replacing(self, target: Path) -> Iterator[Path]:
        """Yields an empty file, to be opened without creating it, which then becomes `target`."""
        part = self.own("part")
        try:
            part.touch()
            self.check()  # any later owner will find the file, and delete it
            yield part
            with part.open("r+b") as stream:
                os.fsync(stream.fileno())
            part.replace(target)
        except OSError as error:
            self.check()
            raise cannot_write(target, error.strerror or str(error)) from None
        finally:
            part.unlink(missing_ok=True)

    def write(self, target: Path, data: bytes) -> None:
        with self.replacing(target) as part, part.open("r+b") as stream:
            stream.write(data)


def cannot_write(path: Path | str, reason: str) -> OSError:
    return OSError(f"cannot write {path}: {reason}; what was finished is kept")


@contextlib.contextmanager
def owning(path: Path) -> Iterator[Owner]:
    token = uuid.uuid4().hex
    me = {"host": socket.gethostname(), "pid": os.getpid(), "token": token}
    line = json.dumps(me | {"machine": _machine(), "began": _began(os.getpid())}).encode() + b"\n"
    record, done = _claim(path, line), threading.Event()
    owner = Owner(path, token, record, line)

    def beat() -> None:
        while not done.wait(BEAT_SECONDS):
            # Opened anew each time: NFS shows others a change only once the file is closed.
            with contextlib.suppress(OSError), record.open("r+b") as stream:
                if stream.readline() == line:
                    stream.seek(len(line))
                    stream.write(uuid.uuid4().hex.encode())

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        with owner.own("lock").open("wb") as lock:
            _is_refused(lock, exclusive=True)  # where locks work, this outlasts any suspension
            yield owner
    finally:
        done.set()
        heart.join()
        with contextlib.suppress(OSError):
            owner.own("lock").unlink()
            owner.check()
            record.unlink()


def _claim(path: Path, line: bytes) -> Path:
    earlier = _records(path)
    last = max(earlier, default=0)
    if earlier and (owner := _living_owner(earlier[last], path)):
        raise _busy(path, owner)
    if _is_locked(path):
        raise _busy(path, "it holds a lock")
    record = path.with_name(f"{path.name}.owner{last + 1}")
    try:
        with record.open("xb") as stream:
            stream.write(line)
    except FileExistsError:
        raise _busy(path, "it started just now") from None
    except OSError as error:
        record.unlink(missing_ok=True)
        raise cannot_write(path, str(error.strerror)) from None
    if _records(path).keys() - earlier.keys() - {last + 1}:
        record.unlink()
        raise _busy(path, "it started just now")
    for old in earlier.values():
        old.unlink(missing_ok=True)
    return record


def _busy(path: Path, owner: str) -> InputError:
    return InputError(f"{path} is busy: another run is using this directory ({owner})")


def _records(path: Path) -> dict[int, Path]:
    numbers = {file.name.removeprefix(f"{path.name}.owner"): file for file in path.parent.iterdir()}
    return {int(n): file for n, file in numbers.items() if n.isdecimal() and n != file.name}


def _living_owner(record: Path, path: Path) -> str:
    """Who it is; nothing if it has gone."""
    seen, who = _content(record), "it started just now"
    with contextlib.suppress(ValueError, KeyError, TypeError):
        owner = json.loads(seen.partition(b"\n")[0])
        who = f"process {owner['pid']} on {owner['host']}"
        if owner["began"] and owner["machine"] == _machine():
            return who if _began(owner["pid"]) == owner["began"] else ""
    if _is_locked(path):
        return who
    with paused_for("waiting to see whether the last run here is still alive"):
        for beat in range(round(STALE_SECONDS / BEAT_SECONDS)):
            if beat == 4:
                log.warning("the last run here is silent; taking over within %g s", STALE_SECONDS)
            time.sleep(BEAT_SECONDS)
            if (now := _content(record)) != seen:
                return who if now else ""
    return ""


def _run_files(path: Path) -> list[Path]:
    return sorted(
        file for file in path.parent.iterdir() if file.name.startswith(f"{path.name}.run-")
    )


def _is_locked(path: Path) -> bool:
    """By a run of today, on a file of its own; or by rcof 0.1 or 0.2, on the store itself."""
    for file in [path, *(file for file in _run_files(path) if file.suffix == ".lock")]:
        with contextlib.suppress(OSError), file.open("rb") as stream:
            if _is_refused(stream, exclusive=False):
                return True
    return False


def _is_refused(stream: IO[bytes], exclusive: bool) -> bool:
    """Try to lock a file. A filesystem without locks refuses nothing."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.lockf(stream, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in (errno.EACCES, errno.EAGAIN)
    return False


def _content(record: Path) -> bytes:
    try:
        return record.read_bytes()
    except FileNotFoundError:
        return b""


def _machine() -> str:
    """The same for two processes only if each can see the other's number."""
    with contextlib.suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {os.readlink('/proc/self/ns/pid')} {os.getuid()}"
    return uuid.uuid4().hex


def _began(pid: int) -> str:
    """When a living process started, as Linux counts; nothing for a dead one, or elsewhere."""
    with contextlib.suppress(OSError):
        state, *rest = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return "" if state in "ZX" else rest[18]
    return ""
