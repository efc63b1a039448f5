"""The steps that every kind of sweep is made of, one antenna at a time. h is its column of H."""

import math

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline, inner
from rcof.solvers.linalg import add_multiple, combine_rows, dot

# An antenna's multiplier is at least this share of its `weighted_gain`. Below that, rounding would
# decide its filter.
LEAST_MULTIPLIER = 1e-13


@inline
def weighted_gain(h: Array, user_multiplier: Array) -> float:
    """h^H diag(beta) h, of (5)."""
    total = 0.0
    for k in range(len(h)):
        total += user_multiplier[k] * abs2(h[k])
    return total


@inline
def filter_gain(h: Array, cost: Array, gain: Array) -> float:
    """Set gain = h^H P, and return h^H P h."""
    for j in range(len(h)):
        gain[j] = h[0].conjugate() * cost[0, j]
    for k in range(1, len(h)):
        add_multiple(gain, h[k].conjugate(), cost[k])
    total = 0.0
    for k in range(len(h)):
        total += (gain[k] * h[k]).real
    return max(total, 0.0)


@inline
def riccati_update(cost: Array, gain: Array, curvature: float) -> None:
    """(6), after `filter_gain`: gain /= curvature, and P -= curvature gain^H gain."""
    root = 1 / math.sqrt(curvature)
    for k in range(len(gain)):
        gain[k] = times(gain[k], root)
    for k in range(len(gain)):  # whole rows vectorise, and the products keep P exactly Hermitian
        add_multiple(cost[k], -gain[k].conjugate(), gain)
    for k in range(len(gain)):
        gain[k] = times(gain[k], root)


@inline
def hear_noise(h: Array, cross: Array, heard: Array) -> None:
    """heard -= h cross + (h cross)^H, for a column h and a row of cross-covariances."""
    for k in range(len(h)):
        first, second = h[k], cross[k].conjugate()
        for j in range(len(h)):
            heard[k, j] -= first * cross[j] + second * h[j].conjugate()


@inline
def send(h: Array, gain: Array, residual: Array, beam: Array) -> None:
    """(8): the antenna sends beam = gain @ residual, which makes the residual smaller."""
    combine_rows(beam, gain, residual)
    for k in range(len(h)):
        add_multiple(residual[k], -h[k], beam)


@inner
def target_costs(target_cost: Array, costs: Array, A: Array) -> None:
    """Set C of (7): t^H C t is the cost of all the streams, if the targets are diag(t) A."""
    for k in range(len(A)):
        for j in range(k + 1):
            if len(costs) == 1:
                entry = costs[0, k, j] * dot(A[k], A[j])
            else:
                entry = times(A[0, 0], 0.0)
                for m in range(len(A)):
                    entry += A[k, m].conjugate() * costs[m, k, j] * A[j, m]
            target_cost[k, j], target_cost[j, k] = entry, entry.conjugate()
