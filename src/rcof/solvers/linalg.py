"""The small linear algebra that kernels share. Nothing here allocates."""

import math
from typing import Any

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline, inner

_JACOBI_SWEEPS = 30


@inline
def dot(a: Array, b: Array) -> Any:
    """a^H b."""
    total = times(a[0], 0.0)
    for i in range(len(a)):
        total += a[i].conjugate() * b[i]
    return total


@inline
def norm2(a: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += abs2(a[i])
    return total


@inline
def add_multiple(a: Array, factor: Any, b: Array) -> None:
    """a += factor b."""
    for i in range(len(a)):
        a[i] += factor * b[i]


@inline
def combine_rows(out: Array, factors: Array, rows: Array) -> None:
    """out = factors @ rows."""
    for i in range(len(out)):
        out[i] = factors[0] * rows[0, i]
    for k in range(1, len(factors)):
        for i in range(len(out)):
            out[i] += factors[k] * rows[k, i]


@inner
def multiply(out: Array, a: Array, b: Array) -> None:
    """out = a @ b."""
    for i in range(len(out)):
        combine_rows(out[i], a[i], b)


@inner
def multiply_adjoint(out: Array, a: Array, b: Array) -> None:
    """out = a @ b^H."""
    for i in range(len(a)):
        for j in range(len(b)):
            out[i, j] = dot(b[j], a[i])


@inner
def copy(target: Array, source: Array) -> None:
    """Between C-ordered arrays of one size."""
    flat_target, flat_source = target.flat, source.flat
    for i in range(source.size):
        flat_target[i] = flat_source[i]


@inner
def set_diagonal(matrix: Array, values: Array) -> None:
    for i in range(len(values)):
        for j in range(len(values)):
            matrix[i, j] = values[i] if i == j else 0.0


@inner
def cholesky(matrix: Array) -> None:
    """Replace a Hermitian matrix, of which the lower half is read, by its lower triangular factor.

    A pivot that rounding has spoilt is raised to the size of that rounding.
    """
    for k in range(len(matrix)):
        floor = 1e-15 * abs(matrix[k, k].real) + 1e-300
        for j in range(k + 1):
            entry = matrix[k, j]
            for m in range(j):
                entry -= matrix[k, m] * matrix[j, m].conjugate()
            if j < k:
                matrix[k, j], matrix[j, k] = times(entry, 1 / matrix[j, j].real), 0.0
            else:
                matrix[k, k] = math.sqrt(max(entry.real, floor))


@inner
def solve_lower(factor: Array, rows: Array) -> None:
    """rows = factor^-1 rows, for rows [n, m]."""
    for k in range(len(rows)):
        inverse = 1 / factor[k, k].real
        for i in range(rows.shape[1]):
            entry = rows[k, i]
            for j in range(k):
                entry -= factor[k, j] * rows[j, i]
            rows[k, i] = times(entry, inverse)


@inner
def solve_adjoint(factor: Array, rows: Array) -> None:
    """rows = factor^-H rows, for rows [n, m]."""
    for k in range(len(rows) - 1, -1, -1):
        inverse = 1 / factor[k, k].real
        for i in range(rows.shape[1]):
            entry = rows[k, i]
            for j in range(k + 1, len(rows)):
                entry -= factor[j, k].conjugate() * rows[j, i]
            rows[k, i] = times(entry, inverse)


@inner
def diagonalize(matrix: Array, basis: Array) -> None:
    """Jacobi's method. Makes a Hermitian `matrix` diagonal, as V matrix V^H, and sets basis = V."""
    n = len(matrix)
    for i in range(n):
        for j in range(n):
            basis[i, j] = 1.0 if i == j else 0.0
    for _ in range(_JACOBI_SWEEPS):
        turned = False
        for p in range(n):
            for q in range(p):
                first, second, square = matrix[p, p].real, matrix[q, q].real, abs2(matrix[p, q])
                if not square > 1e-28 * abs(first * second) + 1e-290:
                    continue
                turned, half = True, (second - first) / 2
                step = 1 / (half + math.copysign(math.sqrt(half * half + square), half))
                cosine = 1 / math.sqrt(1 + step * step * square)
                sine = times(matrix[p, q], step * cosine)
                _rotate(matrix[p], matrix[q], cosine, sine)
                _rotate(basis[p], basis[q], cosine, sine)
                for i in range(n):
                    matrix[i, p], matrix[i, q] = matrix[p, i].conjugate(), matrix[q, i].conjugate()
                matrix[p, p], matrix[q, q] = first - step * square, second + step * square
                matrix[p, q] = matrix[q, p] = 0.0
        if not turned:
            return


@inline
def _rotate(a: Array, b: Array, cosine: float, sine: Any) -> None:
    for i in range(len(a)):
        a[i], b[i] = (
            times(a[i], cosine) - sine * b[i],
            sine.conjugate() * a[i] + times(b[i], cosine),
        )
