"""Compiled kernels on disk.

An entry is one file, named by a hash of everything that its code depends on, and it appears whole
or not at all. So it needs no lock, a failed write leaves nothing that could be mistaken for it, and
whatever cannot be read is a miss. Numba's own cache has none of these properties, and also misses a
change to a function in another file; only its pickling is used.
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
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from rcof.jit import parallel_compile
from rcof.system.output import write_atomically

_IMPORT = re.compile(r"^from (rcof[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 32
# The settings of Numba that change the code that it makes.
_SETTINGS = "OPT LOOP_VECTORIZE SLP_VECTORIZE ENABLE_AVX DISABLE_INTEL_SVML BOUNDSCHECK DEBUG_JIT"
_SETTINGS += " DEBUG_NRT DEBUGINFO_DEFAULT EXTEND_VARIABLE_LIFETIMES LLVM_REFPRUNE_PASS"


class KernelCache(NullCache):
    """It reads from every one of `_directories`, and writes to the first that can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Taken now, while the files are surely those that were imported.
        self._stem = f"{function.__module__.rsplit('.', 1)[-1]}.{function.__name__}"
        self._source = _digest(function.__module__)[:16]
        self._home = Path(inspect.getfile(function)).absolute().parent

    def _name(self, signature: Any, codegen: Any) -> str:
        settings = [getattr(numba.config, name, None) for name in _SETTINGS.split()]
        tools = sys.version, numba.__version__, llvmlite.__version__, settings
        key = hashlib.sha256(repr((str(signature), codegen.magic_tuple(), tools)).encode())
        return f"{self._stem}.{self._source}.{key.hexdigest()[:24]}.nbi"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._name(signature, context.codegen())
        compiled = self._read(name, context)
        if compiled is None and parallel_compile.was_done_elsewhere(name):
            compiled = self._read(name, context)
        return compiled

    def _read(self, name: str, context: Any) -> Any:
        for directory in _directories(self._home):
            with contextlib.suppress(Exception):
                data = (directory / name).read_bytes()
                checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, payload):
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        name = self._name(signature, compiled.codegen)
        directory = next(filter(_is_writable, _directories(self._home)), None)
        # Code that holds an address is good for this process alone.
        if directory and not compiled.library.has_dynamic_globals:
            with contextlib.suppress(OSError):
                for old in directory.glob(f"{self._stem}.*.nbi"):
                    if self._source not in old.name:
                        old.unlink(missing_ok=True)
                payload = dumps(compiled._reduce())
                write_atomically(directory / name, _checksum(name, payload) + payload)
        parallel_compile.done(name)


def _directories(home: Path) -> Iterator[Path]:
    """For the kernels whose source is in `home`. Each install has its own, wherever they are."""
    own = f"{home.name}-{hashlib.sha256(os.fsencode(home)).hexdigest()[:16]}"
    yield Path(numba.config.CACHE_DIR) / own if numba.config.CACHE_DIR else home / "__pycache__"
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    if os.path.isabs(user := user or os.path.expanduser("~/.cache")):
        yield Path(user) / "rcof" / own
    with contextlib.suppress(OSError):
        yield Path(_private_directory()) / own


def _is_writable(directory: Path) -> bool:
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return False
    return True


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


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
