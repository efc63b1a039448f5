"""How kernels, the compiled functions that Python calls, are made.

Those that only kernels call are in `subroutines`.
"""

import contextlib
import functools
import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from rcof.core.errors import note
from rcof.jit import internals, parallel_compile
from rcof.system.activity import paused_for

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []  # of the modules that have been imported
_OPTIONS = {"nogil": True, "error_model": "numpy"} | internals.jit_options(no_cfunc_wrapper=True)


def kernel(function: Function) -> Function:
    return _cached(function, _OPTIONS)


def lean_kernel(function: Function) -> Function:
    """A kernel that, like a subroutine, may not allocate; in return those may hand it views."""
    return _cached(function, _OPTIONS | internals.jit_options(_nrt=False))


def _cached(function: Function, options: dict[str, Any]) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(**options)(function)
    if internals.OWN_CACHE and hasattr(dispatcher, "_cache"):
        from rcof.jit.cache import KernelCache

        with contextlib.suppress(OSError):  # there is no source to name its entries by
            dispatcher._cache = KernelCache(function)
    else:
        with contextlib.suppress(RuntimeError):  # there is nowhere to write
            dispatcher = numba.njit(cache=True, **options)(function)
    KERNELS.append(dispatcher)
    return cast(Function, dispatcher)


class _Watcher(event.Listener):
    """Numba tells it of each compilation, which it does one at a time and only on a cache miss."""

    def __init__(self) -> None:
        self._stacks: list[contextlib.ExitStack] = []

    def on_start(self, happening: Any) -> None:
        self._stacks.append(stack := contextlib.ExitStack())
        if happening.data["dispatcher"] in KERNELS:
            _announce()
            parallel_compile.call_helper()
            stack.enter_context(paused_for(parallel_compile.COMPILING))
            if gc.isenabled():  # the compiler makes millions of objects, which are slow to scan
                gc.disable()
                stack.callback(gc.enable)

    def on_end(self, happening: Any) -> None:
        if self._stacks:
            self._stacks.pop().close()


event.register("numba:compile", _Watcher())


@functools.cache
def _announce() -> None:
    note("compiling kernels for this machine; later runs reuse them")
