"""How kernels are compiled and cached.

`kernel` marks a function that Python calls. Those that only kernels call are in `subroutines`.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache

from rcof.core.activity import paused_for
from rcof.core.errors import log

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from (rcof[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    return _cached(function, numba.njit(nogil=True, error_model="numpy")(function))


def lean_kernel(function: Function) -> Function:
    """A kernel that, like an `inner` function, may not allocate; but those may return it views."""
    return _cached(function, numba.njit(nogil=True, error_model="numpy", _nrt=False)(function))


def _cached(function: Function, dispatcher: Any) -> Function:
    if not numba.config.DISABLE_JIT:
        # Numba's compiler object does the compiling, and is not asked if the cache has the code.
        compiler = dispatcher._compiler
        compiler.compile = _announced(compiler.compile)
        with contextlib.suppress(RuntimeError, OSError):
            dispatcher._cache = _open_cache(function)
    return cast(Function, dispatcher)


class _Cache(FunctionCache):
    """Numba's disk cache, made safe for us.

    Numba's own misses a change to a function in another file, lets two processes that compile
    different signatures write the same data file, and fails the call when the disk is full.
    """

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (*super()._index_key(signature, codegen), _digest(self._py_func.__module__))

    def _lock(self) -> FileLock:
        return FileLock(Path(self.cache_path) / "rcof.lock", timeout=30)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(OSError), self._lock():
            if (compiled := self._load_overload(signature, context)) is not None:
                return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError), self._lock():
            super().save_overload(signature, compiled)


def _open_cache(function: Callable[..., Any]) -> _Cache:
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


def _announced(compile_: Callable[..., Any]) -> Callable[..., Any]:
    def announced(*arguments: Any) -> Any:
        _announce()
        with paused_for("compiling, which only a first run needs"):
            return compile_(*arguments)

    return announced


@functools.cache
def _announce() -> None:
    log.warning("compiling kernels for this machine; later runs reuse them")
