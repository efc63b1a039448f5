"""Scalar operations that let one kernel serve the real and the complex model.

Numba compiles a kernel once per dtype, and these pick the right arithmetic at that time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from rcof.jit.subroutines import compile_as


def abs2(x: Any) -> float:
    """|x|^2."""
    return x.real * x.real + x.imag * x.imag


def nearest(x: Any) -> Any:
    """The nearest integer or Gaussian integer, as a float."""
    return np.rint(x)


def times(x: Any, factor: float) -> Any:
    """x times a real factor, without promoting the factor to complex."""
    return x * factor


def like(x: Any, real: float, imag: float) -> Any:
    """real + j imag if x is complex, else real."""
    return complex(real, imag) if isinstance(x, complex) else real


def parts(x: Any) -> int:
    """d: 2 if x is complex, else 1."""
    return 2 if isinstance(x, complex) else 1


def _compile_as(
    function: Callable[..., Any], real: Callable[..., Any], complex_: Callable[..., Any]
) -> None:
    compile_as(function, lambda x, *_: complex_ if isinstance(x, types.Complex) else real, True)


_compile_as(abs2, lambda x: x * x, lambda x: x.real * x.real + x.imag * x.imag)
_compile_as(nearest, lambda x: np.rint(x), lambda x: complex(np.rint(x.real), np.rint(x.imag)))
_compile_as(times, lambda x, f: x * f, lambda x, f: complex(x.real * f, x.imag * f))
_compile_as(like, lambda x, real, imag: float(real), lambda x, real, imag: complex(real, imag))
_compile_as(parts, lambda x: 1, lambda x: 2)
