"""The array type, and the real and complex conventions that all formulas share."""

import math
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
NATS = 2 * math.log(2)  # per complex symbol, as solvers count: one bit per real dimension


def dimensions(values: Array) -> int:
    """d: real dimensions per symbol. A complex dtype means the complex model."""
    return 2 if values.dtype.kind == "c" else 1


def model_name(values: Array) -> str:
    return "complex" if dimensions(values) == 2 else "real"


def power(values: Array) -> Array:
    """|x|^2, entry by entry."""
    return values.real**2 + values.imag**2 if dimensions(values) == 2 else values**2


def bits(ratio: Array, d: int) -> Array:
    """max(0, (d/2) log2 ratio)."""
    return d / 2 * np.log2(np.maximum(ratio, 1.0))


def linear(decibels: float) -> float:
    return float(10.0 ** (decibels / 10))


def as_floats(values: Array) -> Array:
    """A writable C-ordered float64 or complex128 array: the only two that kernels compile for."""
    dtype = np.complex128 if dimensions(values) == 2 else np.float64
    return np.require(values, dtype, ["C", "A", "W", "E"])


def as_integers(values: Array) -> Array:
    """Whole numbers as users get them: int64, or complex128 for Gaussian integers."""
    return values + 0.0 if dimensions(values) == 2 else values.astype(np.int64)


def split_parts(values: Array) -> Array:
    """[..., n] -> real [..., d, n]: the real part, then the imaginary part if there is one."""
    parts = [values.real, values.imag] if dimensions(values) == 2 else [values]
    return np.stack(parts, axis=-2)


def join_parts(parts: Array) -> Array:
    """The inverse of `split_parts`."""
    return parts[..., 0, :] + 1j * parts[..., 1, :] if parts.shape[-2] == 2 else parts[..., 0, :]


def take_rows(matrices: Array, rows: Array) -> Array:
    """[batch, K, ...], [batch, M] -> [batch, M, ...]."""
    return matrices[np.arange(len(matrices))[:, None], rows]


def alike_rows(rows: Array) -> list[tuple[Array, Any]]:
    """Each distinct row, with an index of its places."""
    if (rows == rows[0]).all():
        return [(rows[0], slice(None))]
    kinds, kind_of, counts = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
    places = np.split(np.argsort(kind_of.ravel(), kind="stable"), counts.cumsum()[:-1])
    return list(zip(kinds, places, strict=True))


def where_batched(condition: Array, then: Array, otherwise: Array) -> Array:
    """`np.where` for a condition [batch] on arrays [batch, ...]."""
    return np.where(condition.reshape(-1, *[1] * (then.ndim - 1)), then, otherwise)


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], d: int) -> Array:
    """Unit-variance Gaussians. A longer first axis extends the draw and changes none of it."""
    if d == 1:
        return rng.standard_normal(shape)
    return (rng.standard_normal((*shape, 2)) * np.sqrt(0.5)).view(np.complex128)[..., 0]


Record = TypeVar("Record", bound=tuple[Any, ...])


def take(batch: Record, which: Array) -> Record:
    """A copy of some of a batch, held as a NamedTuple of arrays that may be nested."""
    parts = (take(part, which) if isinstance(part, tuple) else part[which] for part in batch)
    return cast(Record, cast(Any, batch)._make(parts))


def put(batch: Record, which: Array, new: Record) -> None:
    for part, values in zip(batch, new, strict=True):
        if isinstance(part, tuple):
            put(part, which, values)
        else:
            part[which] = values
