"""Exact search for the best equation that uses the rank-one structure of its quadratic form.

With h scaled to unit SNR, the cost of `a` is sigma^2 / SNR = min over x of |x|^2 + |x h - a|^2.
Read x as a standard Gaussian and each a_l as a noisy look at x h_l: the cost is then the sum of a
Kalman filter's squared innovations. That is Schnorr-Euchner enumeration with a Cholesky factor in
closed form and constant work per node. With the strongest entry first, every later innovation has
a variance of at most 2, so below a cost of 1 only the neighbours of the nearest integer can occur,
and the work is about proportional to the number of values that the first entry can take.
"""

import numpy as np

from rcof.core.arrays import Array
from rcof.field.echelon import extends
from rcof.jit.scalars import abs2, like, nearest, parts, times
from rcof.jit.subroutines import inline, inner

# Rows of the scratch arrays. `values` has the channel's dtype, `reals` is float64, `slots` int64.
_ENTRY, _GAIN, _PATH, _VECTOR, _STACK_MEAN, _STACK_VALUE = range(6)
_POWER, _VARIANCE, _PRECISION, _STACK_COST = range(4)
_ANTENNA, _STACK_LEVEL = range(2)

Scratch = tuple[Array, Array, Array]


def scratch_for(length: int, dtype: np.dtype) -> Scratch:
    width = 8 * length + 8  # each level can leave eight siblings waiting
    return np.zeros((6, width), dtype), np.zeros((4, width)), np.zeros((2, width), np.int64)


@inner
def search(
    h: Array,
    bound: float,
    budget: int,
    best: Array,
    scratch: Scratch,
    taken: tuple[Array, Array, int, float],
) -> tuple[float, int]:
    """Write to `best` the vector of least cost, if one costs less than `bound` (at most 1).

    `taken` is (rows, pivots, rank, p) as in `echelon.extends`: the vector must be independent of
    those. Returns the cost (`bound` if there is none) and what is left of the `budget` of nodes,
    which is negative if the search is incomplete.
    """
    values, reals, slots = scratch
    rows, pivots, rank, p = taken
    n, d = len(h), parts(h[0])
    _prepare(h, values, reals, slots)
    entry, gain, path, vector = values[_ENTRY], values[_GAIN], values[_PATH], values[_VECTOR]
    variance, precision = reals[_VARIANCE], reals[_PRECISION]
    for lead in range(n):
        # The best vector rounds x h, so it starts at an entry that is nearly the strongest.
        if rank == 0 and lead > 0 and d * reals[_POWER, lead] <= reals[_POWER, 0]:
            break
        # Of the unit multiples of a vector, visit the one whose first entry is in this quadrant.
        real, imag = 0.0, 0.0
        while True:
            real += 1
            if (real * real + imag * imag) * precision[lead] >= bound:
                if d == 1 or real == 1:
                    break
                real, imag = 0.0, imag + 1
                continue
            if budget < 0:
                return bound, budget
            path[lead] = like(h[0], real, imag)
            mean, cost = gain[lead] * path[lead], abs2(path[lead]) * precision[lead]
            level, waiting = lead + 1, 0
            while True:
                budget -= 1
                while level < n:
                    center = mean * entry[level]
                    point = nearest(center)
                    error = point - center
                    miss = abs2(error)
                    room = (bound - cost) * variance[level]
                    if miss >= room:
                        break
                    if miss + 1 - 2 * max(abs(error.real), abs(error.imag)) < room:
                        waiting = _defer(scratch, waiting, level, mean, cost, point, error, room)
                    path[level] = point
                    mean += gain[level] * error
                    cost += miss * precision[level]
                    level += 1
                    budget -= 1
                if level == n and cost < bound:
                    for i in range(n):
                        vector[slots[_ANTENNA, i]] = path[i] if i >= lead else 0.0
                    if rank == 0 or extends(rows, pivots, rank, vector[:n], p):
                        bound = cost
                        for i in range(n):
                            best[i] = vector[i]
                if waiting == 0 or budget < 0:
                    break
                waiting -= 1
                level = slots[_STACK_LEVEL, waiting]
                mean, cost = values[_STACK_MEAN, waiting], reals[_STACK_COST, waiting]
                path[level] = values[_STACK_VALUE, waiting]
                level += 1
    return bound, budget


@inline
def _prepare(h: Array, values: Array, reals: Array, slots: Array) -> None:
    """Sort h by falling power, and work out the filter's gains and variances."""
    n = len(h)
    for i in range(n):
        reals[_VARIANCE, i] = abs2(h[i])
    for i in range(n):
        # Counting has no branch to mispredict, which beats a true sort at these sizes.
        strength, place = reals[_VARIANCE, i], 0
        for j in range(i):
            place += reals[_VARIANCE, j] >= strength
        for j in range(i + 1, n):
            place += reals[_VARIANCE, j] > strength
        slots[_ANTENNA, place], values[_ENTRY, place], reals[_POWER, place] = i, h[i], strength
    information, before = 1.0, 1.0
    for i in range(n):
        after = 1 / (information + reals[_POWER, i])
        reals[_VARIANCE, i] = 1 + reals[_POWER, i] * before
        reals[_PRECISION, i] = information * after
        values[_GAIN, i] = times(values[_ENTRY, i].conjugate(), after)
        information, before = information + reals[_POWER, i], after


@inline
def _defer(
    scratch: Scratch,
    waiting: int,
    level: int,
    mean: complex,
    cost: float,
    point: complex,
    error: complex,
    room: float,
) -> int:
    """Stack the neighbours of `point` whose squared error is below `room`."""
    values, reals, slots = scratch
    reach = parts(point) - 1
    for imag in range(-reach, reach + 1):
        for real in range(-1, 2):
            step = like(point, real, imag)
            miss = abs2(error + step)
            if miss < room and (real != 0 or imag != 0):
                slots[_STACK_LEVEL, waiting] = level
                values[_STACK_VALUE, waiting] = point + step
                values[_STACK_MEAN, waiting] = mean + values[_GAIN, level] * (error + step)
                reals[_STACK_COST, waiting] = cost + miss * reals[_PRECISION, level]
                waiting += 1
    return waiting
