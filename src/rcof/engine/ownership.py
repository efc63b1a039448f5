"""One run at a time in a directory, even where file locks do not reach across nodes.

Making a file that does not yet exist is atomic on every network filesystem in use. The owner is
whoever made the record with the highest number. It rewrites that record as a heartbeat, and a rival
that sees it stand still makes the next one. No two clocks are ever compared.
"""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from rcof.core.errors import InputError, log
from rcof.system.activity import paused_for

BEAT_SECONDS, STALE_SECONDS = 0.5, 30.0


@contextlib.contextmanager
def owning(path: Path) -> Iterator[Callable[[], None]]:
    """Yields a check, to be made before each write, that no other run has taken over."""
    me = {"host": socket.gethostname(), "pid": os.getpid(), "token": uuid.uuid4().hex}
    line = json.dumps(me | {"machine": _machine(), "began": _began(os.getpid())}).encode() + b"\n"
    record, done = _claim(path, line), threading.Event()

    def check() -> None:
        if not _content(record).startswith(line):
            raise OSError(
                f"another run took over {path.parent} while this one stood still; "
                "what was finished is kept"
            )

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
        yield check
    finally:
        done.set()
        heart.join()
        with contextlib.suppress(OSError):
            check()
            record.unlink()


def _claim(path: Path, line: bytes) -> Path:
    earlier = _records(path)
    last = max(earlier, default=0)
    if earlier and (owner := _living_owner(earlier[last])):
        raise _busy(path, owner)
    record = path.with_name(f"{path.name}.owner{last + 1}")
    try:
        with record.open("xb") as stream:
            stream.write(line)
    except FileExistsError:
        raise _busy(path, "it started just now") from None
    except OSError as error:
        record.unlink(missing_ok=True)
        raise OSError(f"cannot write {path}: {error.strerror}; what was finished is kept") from None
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


def _living_owner(record: Path) -> str:
    """Who it is; nothing if it has gone."""
    seen, who = _content(record), "it started just now"
    with contextlib.suppress(ValueError, KeyError, TypeError):
        owner = json.loads(seen.partition(b"\n")[0])
        who = f"process {owner['pid']} on {owner['host']}"
        if owner["began"] and owner["machine"] == _machine():
            return who if _began(owner["pid"]) == owner["began"] else ""
    with paused_for("waiting to see whether the last run here is still alive"):
        for beat in range(round(STALE_SECONDS / BEAT_SECONDS)):
            if beat == 4:
                log.warning("the last run here is silent; taking over within %g s", STALE_SECONDS)
            time.sleep(BEAT_SECONDS)
            if (now := _content(record)) != seen:
                return who if now else ""
    return ""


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
