"""Writing files so that a crash never leaves half of one."""

import os
from pathlib import Path

from rcof.core.errors import InputError


def write_atomically(path: Path, data: bytes) -> None:
    temporary = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with temporary.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        temporary.unlink(missing_ok=True)


def is_same_file(first: Path, second: Path) -> bool:
    """Under any name: a link, or another case where the filesystem ignores that."""
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def output_directory(path: Path) -> Path:
    """Make sure, before any work is done, that `path` is a directory that we can write to."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file" if path.is_file() else error.strerror
        raise InputError(f"cannot use {path} as a directory: {reason}") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"cannot write to the directory {path}")
    return path
