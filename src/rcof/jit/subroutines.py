"""Functions that only kernels call. They may not allocate, and so pay for no reference counting."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import overload

from rcof.jit import internals

Function = TypeVar("Function", bound=Callable[..., Any])
Choice = Callable[..., Callable[..., Any]]


def inner(function: Function) -> Function:
    return compile_as(function, lambda *_: function, False)


def inline(function: Function) -> Function:
    """An `inner` function so small or so hot that the call would cost more than the body."""
    return compile_as(function, lambda *_: function, True)


def by_last_argument(versions: dict[type, Callable[..., None]]) -> Callable[..., None]:
    """An `inner` function with a version for each class of NamedTuple that may come last."""

    def choose(*arguments: Any) -> Any:
        return versions[type(arguments[-1])](*arguments)

    return compile_as(choose, lambda *kinds: versions[kinds[-1].instance_class], False)


def compile_as(function: Function, choose: Choice, inlined: bool) -> Function:
    """In kernels, let `function` stand for `choose(*the types of its arguments)`."""
    if numba.config.DISABLE_JIT:
        return function
    if internals.TRANSLATION:
        from rcof.jit.translation import register

        register(function, choose, inlined)
    else:
        options = internals.jit_options(_nrt=False, forceinline=inlined) | {"error_model": "numpy"}
        overload(function, jit_options=options, strict=False)(choose)
    return function
