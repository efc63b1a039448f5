"""How kernels, the compiled functions that Python calls, are made.

Those that only kernels call are in `subroutines`.
"""

import contextlib
import functools
import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from rcof.core.errors import log
from rcof.jit import parallel_compile
from rcof.jit.cache import open_cache
from rcof.system.activity import paused_for

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    return _cached(function, numba.njit(**_OPTIONS)(function))


def lean_kernel(function: Function) -> Function:
    """A kernel that, like a subroutine, may not allocate; in return those may hand it views."""
    return _cached(function, numba.njit(**_OPTIONS, _nrt=False)(function))


def _cached(function: Function, dispatcher: Any) -> Function:
    if not numba.config.DISABLE_JIT:
        # Numba's compiler object does the compiling, and is not asked if the cache has the code.
        compiler = dispatcher._compiler
        compiler.compile = functools.partial(_compile, compiler.compile)
        with contextlib.suppress(RuntimeError, OSError):
            dispatcher._cache = open_cache(function)
    return cast(Function, dispatcher)


def _compile(compile_: Callable[..., Any], *arguments: Any) -> Any:
    _announce()
    parallel_compile.call_helper()
    collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and looking through them is slow
    try:
        with paused_for(parallel_compile.COMPILING):
            return compile_(*arguments)
    finally:
        if collecting:
            gc.enable()


@functools.cache
def _announce() -> None:
    log.warning("compiling kernels for this machine; later runs reuse them")
