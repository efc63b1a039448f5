"""Explicit vectors for kernels: 64 bytes of floats that move through the CPU as one value.

The auto-vectoriser cannot keep a sum in a register across a short loop over lanes, and these can.
LLVM splits them to fit whatever CPU it compiles for. A vector supports + - * /; nothing here
checks bounds, and nothing can be called from plain Python.
"""

import math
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


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Placed so that no vector straddles two cache lines, if the rows are whole vectors."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + BYTES, np.uint8)
    start = -raw.ctypes.data % BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def aligned(rows: int, dtype: type[np.floating]) -> Array:
    """Zeros [rows, lanes]."""
    return aligned_zeros((rows, BYTES // np.dtype(dtype).itemsize), dtype)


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


def _spread(builder: Any, kind: Any, value: Any) -> Any:
    first = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))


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
        return _spread(builder, vector.llvm, values[0])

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


# The rest works on stretches of a row of doubles or complex doubles, whose parts stay interleaved.

_DOUBLES = _Vector(types.float64)


def _stretch(context: Any, builder: Any, row_type: Any, row: Any, start: Any) -> list[Any]:
    """The address of row[start], its alignment, and which lanes from there lie within the row."""
    array, lanes = context.make_array(row_type)(context, builder, row), _DOUBLES.llvm.count
    left = builder.sub(builder.extract_value(array.shape, 0), start)
    left = builder.mul(left, left.type(row_type.dtype.bitwidth // 64))
    places = ir.VectorType(left.type, lanes)(list(range(lanes)))
    mask = builder.icmp_signed("<", places, _spread(builder, places.type, left))
    address = builder.bitcast(builder.gep(array.data, [start]), _DOUBLES.llvm.as_pointer())
    return [address, ir.IntType(32)(8), mask]


def _masked(builder: Any, action: str, result: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    name = f"llvm.masked.{action}.v{_DOUBLES.llvm.count}f64.p0"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@_intrinsic
def load_from(_: Any, row: Any, start: Any) -> Any:
    """The entries of a contiguous row from `start` on, with zeros past its end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _stretch(context, builder, row, *values)
        return _masked(builder, "load", _DOUBLES.llvm, [*place, _DOUBLES.llvm(None)])

    return _DOUBLES(row, types.intp), emit


@_intrinsic
def store_from(_: Any, row: Any, start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = _stretch(context, builder, row, *values[:2])
        _masked(builder, "store", ir.VoidType(), [values[2], *place])

    return types.void(row, types.intp, _DOUBLES), emit


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


@_intrinsic
def times_j(_: Any, vector: Any) -> Any:
    """Each complex number times j."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = vector.llvm.count
        swapped = _shuffled(builder, values[0], [lane ^ 1 for lane in range(count)])
        return builder.fmul(swapped, vector.llvm([-1.0, 1.0] * (count // 2)))

    return vector(vector), emit


@_intrinsic
def paired_sums(_: Any, vector: Any) -> Any:
    """The sums of the even lanes and of the odd ones."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        while half := total.type.count // 4 * 2:
            parts = (_shuffled(builder, total, [*range(at, at + half)]) for at in (0, half))
            total = builder.fadd(*parts)
        sums = [builder.extract_element(total, ir.IntType(32)(lane)) for lane in (0, 1)]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(vector.dtype, 2)(vector), emit
