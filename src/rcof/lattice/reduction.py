"""LLL reduction in floating point, over Z and Z[j].

Kernels keep a basis as two arrays with one row per basis vector: `U[j]` holds its integer
coordinates in the original basis, and `R[j, :j + 1]` its coordinates in an orthonormal frame
(the transposed triangular factor, with a positive diagonal).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rcof.core import limits
from rcof.core.arrays import Array, as_integers
from rcof.core.errors import InputError
from rcof.jit.kernels import kernel
from rcof.jit.scalars import abs2, nearest, times
from rcof.jit.subroutines import inline, inner
from rcof.options import checks
from rcof.system.threads import map_slices

DELTA = 0.99
# The slack keeps rounding from flipping a coefficient of exactly 1/2 back and forth.
_HALF = 0.5 + 1e-10
# Integers stay exact in doubles, with room for the sums that enumeration forms.
_LARGEST_COORDINATE = 2.0**48
# R is trusted while the transform amplifies the basis's rounding by less than this.
_TRUSTED_GROWTH = 1e6
_PASSES = 8


def lll(B: ArrayLike) -> Array:
    """Reduce lattice bases by the method of Lenstra, Lenstra and Lovász, with delta = 0.99.

    Args:
        B: [..., m, n] Bases of n independent columns each, real or complex.

    Returns:
        [..., n, n] The unimodular U for which the columns of `B @ U` are reduced. It is int64 for
        a real B, and Gaussian integers as complex128 for a complex one.

    Examples:
        >>> import numpy as np, rcof
        >>> B = np.array([[1.0, 0.9], [0.0, 0.05]])
        >>> np.abs(B @ rcof.lattice.lll(B)).round(2).tolist()
        [[0.1, 0.2], [0.05, 0.4]]
    """
    bases = checks.finite(B, "B", 2)
    *batch, m, n = bases.shape
    limits.at_most(n, limits.LATTICE_DIMENSION, "columns in B")
    if n > m:
        raise InputError(f"B has {n} columns of length {m}, so they cannot be independent")

    def reduce_slice(part: Array) -> tuple[Array, Array]:
        transforms, reduced = np.empty((len(part), n, n), part.dtype), np.empty(len(part), bool)
        _reduce_batch(part, transforms, reduced)
        return as_integers(transforms), reduced

    results = map_slices(reduce_slice, bases.reshape(-1, m, n), grain=1 + 20_000 // n**3)
    transforms, reduced = map(np.concatenate, zip(*results, strict=True))
    if not reduced.all():
        index = tuple(np.argwhere(~reduced.reshape(batch))[0].tolist())
        where = f" at index {index}" if batch else ""
        raise InputError(f"the columns of B{where} are dependent, or too nearly so for doubles")
    return transforms.reshape(*batch, n, n)


@kernel
def _reduce_batch(bases: Array, transforms: Array, reduced: Array) -> None:
    _, m, n = bases.shape
    R, U = np.empty((n, n), bases.dtype), np.empty((n, n), bases.dtype)
    work = np.empty((n, m), bases.dtype)
    for b in range(len(bases)):
        reduced[b] = reduce_basis(bases[b], R, U, work) > 0
        for i in range(n):
            for j in range(n):
                transforms[b, i, j] = U[j, i] if reduced[b] else 0.0


@inner
def reduce_basis(B: Array, R: Array, U: Array, work: Array) -> float:
    """Fill R and U with a reduced basis of the columns of B [m, n]; `work` is [n, m].

    R describes B times the factor that is returned, which keeps squares from overflowing. A
    return of 0 means that the columns are dependent to double precision; U is then still
    unimodular unless it outgrew exact arithmetic, in which case it is reset to the identity.
    """
    m, n = B.shape
    largest = 1e-300
    for i in range(m):
        for j in range(n):
            largest = max(largest, abs(B[i, j].real), abs(B[i, j].imag))
    scale = 1 / largest
    _reset(U)
    for j in range(n):
        for i in range(m):
            work[j, i] = times(B[i, j], scale)
    for attempt in range(_PASSES):
        if not _triangularize(work, R, U, attempt == 0):
            return 0.0
        swaps = reduce_triangular(R, U, 0)
        growth, shortest = 0.0, np.inf
        for j in range(n):
            shortest = min(shortest, R[j, j].real)
            for i in range(n):
                growth = max(growth, abs2(U[j, i]))
        growth = math.sqrt(growth)
        if swaps < 0 or not growth < _LARGEST_COORDINATE:
            _reset(U)
            return 0.0
        if growth < _TRUSTED_GROWTH * shortest or (attempt > 0 and swaps == 0):
            return scale
        # Start again from the partly reduced vectors, whose R is far more accurate.
        for j in range(n):
            length, terms = 0.0, 0.0
            for i in range(m):
                total = B[0, 0] - B[0, 0]
                for k in range(n):
                    term = times(B[i, k], scale) * U[j, k]
                    total += term
                    terms += abs2(term)
                work[j, i] = total
                length += abs2(total)
            if length < 1e-29 * terms:
                return 0.0
    return 0.0


@inline
def _reset(U: Array) -> None:
    for j in range(len(U)):
        for i in range(len(U)):
            U[j, i] = 1.0 if i == j else 0.0


@inline
def _triangularize(vectors: Array, R: Array, U: Array, sort: bool) -> bool:
    """Gram-Schmidt on the rows of `vectors`, which it destroys. False if they are dependent.

    With `sort`, the shortest remaining vector goes next, which saves LLL many swaps.
    """
    n, m = vectors.shape
    for j in range(n):
        length = 0.0
        for i in range(m):
            length += abs2(vectors[j, i])
        for i in range(n):
            R[j, i] = 0.0
        R[j, n - 1] = length  # what is left of each vector, until its own turn
    for k in range(n):
        pick = k
        for j in range(k + 1, n if sort else 0):
            if R[j, n - 1].real < R[pick, n - 1].real:
                pick = j
        if pick != k:
            _exchange(vectors, k, pick, m)
            _exchange(R, k, pick, n)
            _exchange(U, k, pick, n)
        length = 0.0
        for i in range(m):
            length += abs2(vectors[k, i])
        if not length > 1e-290:
            return False
        length = math.sqrt(length)
        inverse = 1 / length
        R[k, n - 1] = 0.0
        R[k, k] = length
        for i in range(m):
            vectors[k, i] = times(vectors[k, i], inverse)
        for j in range(k + 1, n):
            along = R[j, k]
            for i in range(m):
                along += vectors[k, i].conjugate() * vectors[j, i]
            for i in range(m):
                vectors[j, i] -= along * vectors[k, i]
            R[j, k] = along
            R[j, n - 1] -= abs2(along)
    return True


@inner
def reduce_triangular(R: Array, U: Array, barrier: int) -> int:
    """LLL in place, keeping the span of the first `barrier` vectors.

    Returns the number of swaps, or -1 if that passed a bound which only rounding can reach.
    """
    n = len(R)
    k, swaps = 1, 0
    while k < n:
        _size_reduce(R, U, k, k - 1)
        above = R[k - 1, k - 1].real
        if k != barrier and DELTA * above * above > abs2(R[k, k]) + abs2(R[k, k - 1]):
            swap(R, U, k)
            k = max(k - 1, 1)
            swaps += 1
            if swaps > 2000 * n * n:
                return -1
        else:
            for j in range(k - 2, -1, -1):
                _size_reduce(R, U, k, j)
            k += 1
    return swaps


@inline
def _size_reduce(R: Array, U: Array, k: int, j: int) -> None:
    entry, diagonal = R[k, j], R[j, j].real
    if max(abs(entry.real), abs(entry.imag)) > _HALF * diagonal:
        subtract(R, U, k, j, nearest(times(entry, 1 / diagonal)))


@inline
def subtract(R: Array, U: Array, k: int, j: int, multiple: complex) -> None:
    """Take `multiple` times vector j from vector k, for j < k."""
    for i in range(j + 1):
        R[k, i] -= multiple * R[j, i]
    for i in range(len(U)):
        U[k, i] -= multiple * U[j, i]


@inline
def swap(R: Array, U: Array, k: int) -> None:
    """Exchange vectors k - 1 and k, and turn the frame so that R is triangular again."""
    n = len(R)
    a, b, old = R[k, k - 1], R[k, k].real, R[k - 1, k - 1].real
    _exchange(R, k - 1, k, k - 1)
    _exchange(U, k - 1, k, n)
    length = math.sqrt(abs2(a) + b * b)
    inverse = 1 / length
    cosine, sine = times(a, inverse), b * inverse
    R[k - 1, k - 1] = length
    R[k, k - 1] = times(cosine.conjugate(), old)
    R[k, k] = sine * old
    for j in range(k + 1, n):
        x, y = R[j, k - 1], R[j, k]
        R[j, k - 1] = cosine.conjugate() * x + times(y, sine)
        R[j, k] = times(x, sine) - cosine * y


@inline
def _exchange(rows: Array, a: int, b: int, length: int) -> None:
    for i in range(length):
        rows[a, i], rows[b, i] = rows[b, i], rows[a, i]
