"""Compiled kernels on disk.

An entry is one file, named by a hash of everything that its code depends on, and it appears whole
or not at all. So it needs no lock, a failed write leaves nothing that could be mistaken for it, and
whatever cannot be read is a miss. Numba's own cache has none of these properties, and also misses a
change to a function in another file; only its choice of directory and its pickling are used.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from rcof.jit import parallel_compile
from rcof.system.output import write_atomically

_IMPORT = re.compile(r"^from (rcof[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 32


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Taken now, while the files are surely those that were imported.
        self._stem = f"{function.__module__.rsplit('.', 1)[-1]}.{function.__name__}"
        self._source = _digest(function.__module__)[:16]

    def _entry(self, signature: Any, codegen: Any) -> Path:
        tools = sys.version, numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK
        key = hashlib.sha256(repr((str(signature), codegen.magic_tuple(), tools)).encode())
        return Path(self.cache_path) / f"{self._stem}.{self._source}.{key.hexdigest()[:24]}.nbi"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        entry = self._entry(signature, context.codegen())
        compiled = self._read(entry, context)
        if compiled is None and parallel_compile.was_done_elsewhere(entry.name):
            compiled = self._read(entry, context)
        return compiled

    def _read(self, entry: Path, context: Any) -> Any:
        with contextlib.suppress(Exception):
            data = entry.read_bytes()
            checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == _checksum(entry, payload):
                return self._impl.rebuild(context, pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        entry = self._entry(signature, compiled.codegen)
        with contextlib.suppress(OSError):
            self._impl.locator.ensure_cache_path()
            for old in entry.parent.glob(f"{self._stem}.*.nbi"):
                if self._source not in old.name:
                    old.unlink(missing_ok=True)
            if self._impl.check_cachable(compiled):
                payload = dumps(self._impl.reduce(compiled))
                write_atomically(entry, _checksum(entry, payload) + payload)
        parallel_compile.done(entry.name)


def _checksum(entry: Path, payload: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + payload).digest()


def open_cache(function: Callable[..., Any]) -> _Cache:
    try:
        return _Cache(function)
    except RuntimeError:
        # Neither the install nor the home directory is writable.
        configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _private_directory()
        try:
            return _Cache(function)
        finally:
            numba.config.CACHE_DIR = configured


@functools.cache
def _private_directory() -> str:
    """A temporary directory that no other user can write: a cache holds code that we will run."""
    if hasattr(os, "getuid"):
        path = Path(tempfile.gettempdir()) / f"rcof-kernels-{os.getuid()}"
        path.mkdir(mode=0o700, exist_ok=True)
        status = path.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return str(path)
    return tempfile.mkdtemp(prefix="rcof-kernels-")


@functools.cache
def _digest(module_name: str) -> str:
    """A hash of a module's source and that of every rcof module which it imports from."""
    source = Path(inspect.getfile(sys.modules[module_name])).read_bytes()
    imported = {
        name
        for package, names in _IMPORT.findall(source.decode())
        for name in [package, *(f"{package}.{word}" for word in re.findall(r"\w+", names))]
    }
    ours = sorted(name for name in imported if name in sys.modules and not _is_package(name))
    return hashlib.sha256(source + "".join(map(_digest, ours)).encode()).hexdigest()


def _is_package(module_name: str) -> bool:
    return hasattr(sys.modules[module_name], "__path__")
