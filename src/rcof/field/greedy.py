"""Best-In-Greedy: the cheapest basis among a set of integer vectors."""

import numpy as np

from rcof.core.arrays import Array, take_rows
from rcof.field.echelon import extends
from rcof.field.matrices import best_over_moduli, for_kernel
from rcof.jit.kernels import kernel


def best_in_greedy(vectors: Array, costs: Array, p: int | None) -> Array:
    """Take `vectors` [batch, K, n] by rising cost [batch, K], keeping those that raise the rank.

    Rank is mod p, or over the rationals if p is None. Returns the indices taken [batch, n], with -1
    in the places that could not be filled.
    """
    size, count, n = vectors.shape
    order = np.argsort(costs, axis=1, kind="stable")

    def solve(which: Array | slice, modulus: int) -> tuple[Array, Array, Array]:
        places = np.full((len(order[which]), n), count)
        _greedy_batch(for_kernel(vectors[which], modulus), order[which], float(modulus), places)
        # The rational answer takes each vector no later than any other does.
        return places, -places.sum(axis=1), places[:, -1] == n - 1

    places = best_over_moduli(solve, vectors, p)
    return take_rows(np.hstack([order, np.full((size, 1), -1)]), places)


@kernel
def _greedy_batch(vectors: Array, order: Array, p: float, places: Array) -> None:
    _, count, n = vectors.shape
    rows, pivots = np.empty((n, n), vectors.dtype), np.empty(n, np.int64)
    for b in range(len(vectors)):
        rank = 0
        for place in range(count):
            if extends(rows, pivots, rank, vectors[b, order[b, place]], p):
                places[b, rank] = place
                rank += 1
                if rank == n:
                    break
