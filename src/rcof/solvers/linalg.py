"""The small linear algebra that kernels share. Nothing here allocates."""

import math
from typing import Any

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline, inner
from rcof.solvers.products import add_adjoint_product, add_product, dot, plain_dot

_JACOBI_SWEEPS = 30


@inline
def add_multiple(a: Array, factor: Any, b: Array) -> None:
    """a += factor b."""
    for i in range(len(a)):
        a[i] += factor * b[i]


@inline
def scale(a: Array, factor: float) -> None:
    for i in range(len(a)):
        a[i] = times(a[i], factor)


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
            matrix[i, j] = 0.0
        matrix[i, i] = values[i]


@inline
def cholesky(matrix: Array) -> None:
    """Replace a Hermitian matrix, of which the lower half is read, by its lower factor."""
    cholesky_above(matrix, 1e-300)


@inner
def cholesky_above(matrix: Array, least: float) -> None:
    """A pivot that rounding has spoilt is raised to the `least` it can be, or to that rounding."""
    for k in range(len(matrix)):
        floor = max(1e-15 * abs(matrix[k, k].real), least)
        for j in range(k + 1):
            entry = matrix[k, j] - dot(matrix[j, :j], matrix[k, :j])
            if j < k:
                matrix[k, j], matrix[j, k] = times(entry, 1 / matrix[j, j].real), 0.0
            else:
                matrix[k, k] = math.sqrt(max(entry.real, floor))


@inner
def solve_lower(factor: Array, rows: Array) -> None:
    """rows = factor^-1 rows, for rows [n, m]."""
    for k in range(len(rows)):
        add_product(rows[k : k + 1], -1.0, factor[k : k + 1], rows[:k])
        scale(rows[k], 1 / factor[k, k].real)


@inner
def solve_adjoint(factor: Array, rows: Array) -> None:
    """rows = factor^-H rows, for rows [n, m]."""
    for k in range(len(rows) - 1, -1, -1):
        scale(rows[k], 1 / factor[k, k].real)
        add_adjoint_product(rows[:k], -1.0, factor[k : k + 1], rows[k : k + 1])


@inner
def solve_positive(matrix: Array, vector: Array) -> None:
    """vector = matrix^-1 vector, for a positive definite `matrix`, which becomes its factor."""
    cholesky(matrix)
    for k in range(len(vector)):
        vector[k] = times(vector[k] - plain_dot(matrix[k, :k], vector[:k]), 1 / matrix[k, k].real)
    for k in range(len(vector) - 1, -1, -1):
        vector[k] = times(vector[k], 1 / matrix[k, k].real)
        for j in range(k):
            vector[j] -= matrix[k, j].conjugate() * vector[k]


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
                if not square > 1e-22 * abs(first * second) + 1e-290:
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
