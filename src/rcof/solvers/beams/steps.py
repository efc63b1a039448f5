"""The steps that every kind of sweep is made of, one antenna at a time. h is its column of H."""

import math

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline, inner
from rcof.solvers.linalg import add_multiple, combine_rows, dot

# An antenna's price is at least this share of what it is worth to the users. Below that, rounding
# would decide its gain.
LEAST_PRICE = 1e-13


@inline
def worth(h: Array, user_price: Array) -> float:
    """h^H diag(beta) h."""
    total = 0.0
    for k in range(len(h)):
        total += user_price[k] * abs2(h[k])
    return total


@inline
def leverage(h: Array, cost: Array, gain: Array) -> float:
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
def absorb(cost: Array, gain: Array, curvature: float) -> None:
    """Let the antenna of `leverage` help: gain /= curvature, and P -= curvature gain^H gain."""
    root = 1 / math.sqrt(curvature)
    for k in range(len(gain)):
        gain[k] = times(gain[k], root)
    for k in range(len(gain)):  # whole rows vectorise, and the products keep P exactly Hermitian
        add_multiple(cost[k], -gain[k].conjugate(), gain)
    for k in range(len(gain)):
        gain[k] = times(gain[k], root)


@inline
def hear_noise(h: Array, echo: Array, heard: Array) -> None:
    """heard -= h echo + (h echo)^H, for a column h and a row echo."""
    for k in range(len(h)):
        first, second = h[k], echo[k].conjugate()
        for j in range(len(h)):
            heard[k, j] -= first * echo[j] + second * h[j].conjugate()


@inline
def send(h: Array, gain: Array, missing: Array, beam: Array) -> None:
    """The antenna sends beam = gain @ missing, and so less is missing."""
    combine_rows(beam, gain, missing)
    for k in range(len(h)):
        add_multiple(missing[k], -h[k], beam)


@inner
def couple(coupling: Array, costs: Array, A: Array) -> None:
    """Set C, so that t^H C t is the cost of all the streams when the users aim at diag(t) A."""
    for k in range(len(A)):
        for j in range(k + 1):
            if len(costs) == 1:
                entry = costs[0, k, j] * dot(A[k], A[j])
            else:
                entry = times(A[0, 0], 0.0)
                for m in range(len(A)):
                    entry += A[k, m].conjugate() * costs[m, k, j] * A[j, m]
            coupling[k, j], coupling[j, k] = entry, entry.conjugate()
