"""Explicit vectors for kernels: 64 bytes of floats that move through the CPU as one value.

The auto-vectoriser cannot keep a sum in a register across a short loop over lanes, and these can.
LLVM splits them to fit whatever CPU it compiles for. A vector supports + - * /; nothing here
checks bounds, and nothing can be called from plain Python.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.jit.internals import jit_options

BYTES = 64


def aligned(rows: int, dtype: type[np.floating]) -> Array:
    """Zeros [rows, lanes], placed so that no vector straddles two cache lines."""
    raw = np.zeros((rows + 1) * BYTES, np.uint8)
    start = -raw.ctypes.data % BYTES
    return raw[start : start + rows * BYTES].view(dtype).reshape(rows, -1)


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        element = ir.FloatType() if dtype == types.float32 else ir.DoubleType()
        self.llvm = ir.VectorType(element, 8 * BYTES // dtype.bitwidth)
        super().__init__(name=f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _row(array: Array, row: int) -> Array:
    return np.asarray(array.reshape(-1, BYTES // array.itemsize)[row])


_INTERPRETED: dict[str, Callable[..., Any]] = {
    "load": lambda array, row: _row(array, row).copy(),
    "store": lambda array, row, vector: np.copyto(_row(array, row), vector),
    "splat": lambda value: value,
    "fma": lambda a, b, c: a * b + c,
    "rint": np.rint,
}


def require_compiler(what: str) -> None:
    """Only the simplest vector code has a form that Python can run."""
    if config.DISABLE_JIT:
        raise InputError(f"{what} is vector code that must be compiled; unset NUMBA_DISABLE_JIT")


def _intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    if config.DISABLE_JIT and typer.__name__ in _INTERPRETED:
        return _INTERPRETED[typer.__name__]
    return intrinsic(typer)


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _Vector(array_type.dtype).llvm.as_pointer()), [row])


def _call(builder: Any, name: str, vector: _Vector, arguments: Any) -> Any:
    kind = ir.FunctionType(vector.llvm, [vector.llvm] * len(arguments))
    name = f"llvm.{name}.v{vector.llvm.count}f{vector.dtype.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """The row-th vector of a C-ordered array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _Vector(array.dtype)(array, types.intp), emit


@_intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _Vector(array.dtype)), emit


@_intrinsic
def splat(_: Any, value: Any) -> Any:
    """A float32 or float64 in every lane."""
    vector = _Vector(value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(vector.llvm(ir.Undefined), values[0], ir.IntType(32)(0))
        zeros = ir.VectorType(ir.IntType(32), vector.llvm.count)(None)
        return builder.shuffle_vector(first, first, zeros)

    return vector(value), emit


@_intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, fused where the CPU can."""
    return a(a, a, a), lambda context, builder, signature, values: _call(
        builder, "fmuladd", a, values
    )


@_intrinsic
def rint(_: Any, a: Any) -> Any:
    return a(a), lambda context, builder, signature, values: _call(builder, "rint", a, values)


@_intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return a(a), lambda context, builder, signature, values: _call(builder, "sqrt", a, values)


@_intrinsic
def if_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if a > b else otherwise`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values[:2]), *values[2:])

    return a(a, a, a, a), emit


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @_intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda context, builder, _, values: getattr(builder, instruction)(*values)

    def choose(a: Any, b: Any) -> Any:
        return (lambda a, b: apply(a, b)) if isinstance(a, _Vector) and a == b else None

    overload(operation, jit_options=jit_options(forceinline=True, _nrt=False), strict=False)(choose)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.isub, "fsub")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
