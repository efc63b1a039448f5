"""Incremental elimination mod p, for kernels.

A residue is a float64 (GF(p)) or a complex128 (GF(p^2)) with parts between -p/2 and p/2, so one
kernel serves both fields, needs no integer division, and is exact for every p below 2^25.
"""

from typing import Any

from rcof.core.arrays import Array
from rcof.jit.scalars import nearest, times
from rcof.jit.subroutines import inline, inner


@inline
def residue(x: Any, p: float) -> Any:
    """x mod p, for parts below 2^51; exactly 0 for every multiple of p."""
    return x - times(nearest(times(x, 1 / p)), p)


@inline
def reciprocal(x: Any, p: float) -> Any:
    """1/x = conj(x) / |x|^2, with Fermat's little theorem for the real denominator."""
    base = residue(x.real * x.real + x.imag * x.imag, p)
    result, exponent = 1.0, int(p) - 2
    while exponent > 0:
        if exponent & 1:
            result = residue(result * base, p)
        base = residue(base * base, p)
        exponent >>= 1
    return residue(times(x.conjugate(), result), p)


@inner
def extends(rows: Array, pivots: Array, rank: int, vector: Array, p: float) -> bool:
    """Whether `vector` is independent of the first `rank` echelon `rows`.

    If it is, it is left in row `rank`, and the caller accepts it by counting that row in.
    """
    n = len(vector)
    if rank == n:
        return False
    row = rows[rank]
    for i in range(n):
        row[i] = residue(vector[i], p)
    for k in range(rank):
        entry, pivot = row[pivots[k]], rows[k, pivots[k]]
        if entry != 0:
            for i in range(n):
                row[i] = residue(pivot * row[i] - entry * rows[k, i], p)
    for i in range(n):
        if row[i] != 0:
            pivots[rank] = i
            return True
    return False


@inner
def row_reduce(matrix: Array, columns: int, pivots: Array, p: float) -> int:
    """Gauss-Jordan on residues, in place, pivoting in the first `columns`. Returns the rank."""
    m, n = matrix.shape
    rank = 0
    for column in range(columns):
        source = rank
        while source < m and matrix[source, column] == 0:
            source += 1
        if source == m:
            continue
        factor = reciprocal(matrix[source, column], p)
        for i in range(n):
            entry = residue(matrix[source, i] * factor, p)
            matrix[source, i] = matrix[rank, i]
            matrix[rank, i] = entry
        for k in range(m):
            entry = matrix[k, column]
            if k != rank and entry != 0:
                for i in range(n):
                    matrix[k, i] = residue(matrix[k, i] - entry * matrix[rank, i], p)
        pivots[rank] = column
        rank += 1
    return rank
