"""The steps that every kind of sweep is made of. `columns` [n, M] are those of H for n antennas."""

import math

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2
from rcof.jit.subroutines import inline, inner
from rcof.solvers.linalg import cholesky_above, scale, solve_adjoint, solve_lower
from rcof.solvers.products import (
    add_adjoint_product,
    add_product,
    dot,
    multiply,
    multiply_conjugate,
    plain_dot,
)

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
def filter_gain(column: Array, cost: Array, gain: Array) -> float:
    """For one antenna's column h [1, M], set gain = h^H P, and return h^H P h."""
    multiply_conjugate(gain, column, cost)
    return max(plain_dot(gain[0], column[0]).real, 0.0)


@inline
def riccati_update(cost: Array, gain: Array, curvature: float) -> None:
    """(6), after `filter_gain`: gain /= curvature, and P -= curvature gain^H gain."""
    root = 1 / math.sqrt(curvature)
    scale(gain[0], root)
    add_adjoint_product(cost, -1.0, gain, gain)
    scale(gain[0], root)


@inner
def absorb(columns: Array, multiplier: Array, cost: Array, gains: Array, factor: Array) -> None:
    """(6) for n antennas at once, with their multipliers. `factor` [n, n or more] is scratch."""
    if len(columns) == 1:
        riccati_update(cost, gains, multiplier[0] + filter_gain(columns, cost, gains))
        return
    multiply_conjugate(gains, columns, cost)
    least = multiplier[0]
    for i in range(len(columns)):
        for j in range(i + 1):
            factor[i, j] = plain_dot(gains[i], columns[j])
        factor[i, i] += multiplier[i]
        least = min(least, multiplier[i])
    cholesky_above(factor, least)
    solve_lower(factor, gains)
    add_adjoint_product(cost, -1.0, gains, gains)
    solve_adjoint(factor, gains)


@inline
def send(columns: Array, gains: Array, residual: Array, beams: Array) -> None:
    """(8): the antennas send beams = gains @ residual, which makes the residual smaller."""
    multiply(beams, gains, residual)
    add_product(residual, -1.0, columns.T, beams)


@inline
def hear_noise(columns: Array, noise: Array, rows: Array, heard: Array) -> None:
    """Add what the users hear of n antennas' noise, whose covariance is `noise`.

    `rows` is scratch of 3 n rows. Its first n hold how that noise is correlated, negatively, with
    what they have heard so far.
    """
    n = len(columns)
    for i in range(n):
        for k in range(len(heard)):
            rows[n + i, k] = columns[i, k].conjugate()
    add_product(rows[:n], -0.5, noise, rows[n : 2 * n])
    for i in range(n):
        for k in range(len(heard)):
            rows[2 * n + i, k] = rows[i, k]
    add_adjoint_product(heard, -1.0, rows[: 2 * n], rows[n : 3 * n])


@inner
def target_costs(target_cost: Array, costs: Array, A: Array) -> None:
    """Set C of (7): t^H C t is the cost of all the streams, if the targets are diag(t) A."""
    M = len(A)
    for k in range(M):
        for j in range(k + 1):
            target_cost[k, j] = costs[0, k, j] * dot(A[k], A[j]) if len(costs) == 1 else 0.0
        for m in range(M if len(costs) > 1 else 0):
            for j in range(k + 1 if A[k, m] != 0 else 0):
                target_cost[k, j] += A[k, m].conjugate() * costs[m, k, j] * A[j, m]
        for j in range(k):
            target_cost[j, k] = target_cost[k, j].conjugate()
