"""Exact rank of a batch of integer or Gaussian-integer matrices, eight at a time."""

import numpy as np

from rcof.core.arrays import Array, dimensions
from rcof.field.matrices import best_over_moduli, mod
from rcof.jit.kernels import kernel
from rcof.jit.simd import BYTES, aligned, fma, load, rint, splat, store
from rcof.jit.subroutines import inner

_LANES = BYTES // 8
_EXACT = 2**50
_SMALL_BITS = 30


def rank(matrices: Array, p: int | None = None) -> Array:
    """[..., m, n] -> the rank [...] mod p, or over the rationals if p is None."""
    *batch, m, n = matrices.shape
    flat, d = matrices.reshape(-1, m, n), dimensions(matrices)

    def solve(which: Array | slice, modulus: int) -> tuple[Array, Array, Array]:
        values = flat[which] if flat.dtype == np.int64 else mod(flat[which], modulus)
        if d == 2:  # the real form of a complex matrix has twice its rank
            values = np.block([[values.real, -values.imag], [values.imag, values.real]])
        ranks = np.full(len(values), d * min(m, n))
        work = aligned(d * m * d * n, np.float64)
        _rank_batch(np.require(values, np.int64, ["C", "W"]), modulus, work, ranks)
        return ranks // d, ranks, ranks == d * min(m, n)

    return best_over_moduli(solve, flat, p).reshape(batch)


def invertible(matrices: Array, primes: list[int]) -> Array:
    """[..., n, n] -> whether [primes, ...] each has an inverse modulo each prime, part by part.

    Where Hadamard's bound on it is small, one determinant in floating point is exact for them all.
    """
    small = np.log2(np.maximum(np.linalg.norm(matrices, axis=-1), 1)).sum(axis=-1) < _SMALL_BITS
    determinant = np.where(small, np.linalg.det(matrices * small[..., None, None]), 0)
    norm = np.rint(determinant.real).astype(int) ** 2 + np.rint(determinant.imag).astype(int) ** 2
    exists = norm % np.reshape(primes, (-1, *[1] * norm.ndim)) != 0
    if not small.all():
        exists[:, ~small] = [rank(matrices[~small], p) == matrices.shape[-1] for p in primes]
    return exists


@kernel
def _rank_batch(matrices: Array, p: int, work: Array, ranks: Array) -> None:
    """Fraction-free elimination with one matrix in each lane. `ranks` comes in as full."""
    size, m, n = matrices.shape
    entries = matrices.reshape(size, m * n)
    negated, inverse = splat(-float(p)), splat(1 / p)
    for first in range(0, size, _LANES):
        lanes = min(_LANES, size - first)
        for lane in range(lanes):
            matrix, high_bits = entries[first + lane], 0
            for i in range(m * n):
                high_bits |= (matrix[i] + _EXACT) >> 51
            for i in range(m * n):
                work[i, lane] = matrix[i] % p if high_bits else matrix[i]
        for i in range(m * n):
            total = load(work, i)
            store(work, i, fma(rint(total * inverse), negated, total))
        for c in range(min(m, n)):
            for lane in range(lanes):
                stuck = work[c * n + c, lane] == 0 and ranks[first + lane] > c
                if stuck and not _bring_pivot(work, lane, c, m, n):
                    ranks[first + lane] = c
            pivot = load(work, c * n + c)
            for row in range((c + 1) * n, m * n, n):
                factor = splat(0.0) - load(work, row + c)
                for j in range(c + 1, n):
                    total = fma(pivot, load(work, row + j), factor * load(work, c * n + j))
                    store(work, row + j, fma(rint(total * inverse), negated, total))


@inner
def _bring_pivot(work: Array, lane: int, c: int, m: int, n: int) -> bool:
    """Swap any nonzero entry that remains in one lane to (c, c). False if there is none."""
    for column in range(c, n):
        for row in range(c, m):
            if work[row * n + column, lane] != 0:
                for j in range(c, n):
                    _swap(work, lane, c * n + j, row * n + j)
                for i in range(c, m):
                    _swap(work, lane, i * n + c, i * n + column)
                return True
    return False


@inner
def _swap(work: Array, lane: int, a: int, b: int) -> None:
    work[a, lane], work[b, lane] = work[b, lane], work[a, lane]
