"""Systematic encoding in time linear in the edges, by peeling the checks into a triangle.

A column that lies in only one remaining check can be solved last, from that check. The few checks
that cannot be peeled are set aside, and solved as a small dense system. Those that turn out to be
redundant cost no symbol, so k is the true dimension.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from rcof.core.arrays import Array
from rcof.field.matrices import echelon_form
from rcof.field.primes import inverses_mod
from rcof.jit.kernels import kernel


@dataclass(frozen=True)
class Encoder:
    p: int
    message_places: Array  # [k]
    dense_places: Array  # [g] solved from the message alone,
    dense: Array  # [k, g] with these coefficients
    pivots: Array  # [t] then these, each from its row of `triangle`, last first
    triangle: tuple[Array, Array, Array]  # CSR rows, scaled so that the pivot's coefficient is 1

    def encode(self, messages: Array, length: int) -> Array:
        """[batch, k] -> [batch, length]."""
        words = np.zeros((len(messages), length), np.int64)
        words[:, self.message_places] = messages
        words[:, self.dense_places] = messages @ self.dense % self.p  # exact: k p^2 < 2^53
        _substitute(*self.triangle, self.pivots, self.p, words)
        return words


def encoder_for(checks: csr_array, p: int) -> Encoder:
    rows, pivots, aside = _peel(checks)
    peeled = checks[rows]
    owner = np.repeat(np.arange(len(rows)), np.diff(peeled.indptr))
    scale = inverses_mod(p)[peeled.data[peeled.indices == pivots[owner]]]
    starts, columns = peeled.indptr.astype(np.int64), peeled.indices.astype(np.int64)
    triangle = (starts, columns, peeled.data * scale[owner] % p)

    dense = checks[aside].toarray()
    _eliminate(*triangle, pivots, p, dense)
    dense_places = np.zeros(0, np.int64)
    if len(aside):
        forms, leads = echelon_form(dense[None], checks.shape[1], p)
        dense, dense_places = forms[0, leads[0] >= 0], leads[0, leads[0] >= 0]
    free = np.setdiff1d(np.arange(checks.shape[1]), np.concatenate([pivots, dense_places]))
    return Encoder(p, free, dense_places, (-dense[:, free].T % p).astype(float), pivots, triangle)


def _peel(checks: csr_array) -> tuple[Array, Array, Array]:
    """The peeled rows and their pivot columns, in order, and the rows set aside."""
    by_column = checks.tocsc()
    rows_of = [part.tolist() for part in np.split(by_column.indices, by_column.indptr[1:-1])]
    columns_of = [part.tolist() for part in np.split(checks.indices, checks.indptr[1:-1])]
    remaining = [len(rows) for rows in rows_of]
    heap = [(count, column) for column, count in enumerate(remaining) if count]
    heapq.heapify(heap)
    gone: set[int] = set()
    rows, pivots, aside = [], [], []
    while heap:
        count, column = heapq.heappop(heap)
        if count != remaining[column]:
            continue
        row = next(row for row in rows_of[column] if row not in gone)
        gone.add(row)
        if count == 1:
            rows.append(row)
            pivots.append(column)
        else:
            aside.append(row)
        for other in columns_of[row]:
            remaining[other] -= 1
            if remaining[other]:
                heapq.heappush(heap, (remaining[other], other))
    return np.array(rows, np.int64), np.array(pivots, np.int64), np.array(aside, np.int64)


@kernel
def _eliminate(
    starts: Array, columns: Array, values: Array, pivots: Array, p: int, dense: Array
) -> None:
    """Clear the pivot columns from the rows of `dense`."""
    for g in range(len(dense)):
        for row in range(len(pivots)):
            factor = p - dense[g, pivots[row]]
            if factor != p:
                for edge in range(starts[row], starts[row + 1]):
                    dense[g, columns[edge]] = (dense[g, columns[edge]] + factor * values[edge]) % p


@kernel
def _substitute(
    starts: Array, columns: Array, values: Array, pivots: Array, p: int, words: Array
) -> None:
    for b in range(len(words)):
        for row in range(len(pivots) - 1, -1, -1):
            total = 0  # the pivot's own symbol is still 0
            for edge in range(starts[row], starts[row + 1]):
                total += values[edge] * words[b, columns[edge]]
            words[b, pivots[row]] = -total % p
