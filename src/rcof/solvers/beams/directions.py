"""How a unit of several antennas finds its directions, and shares its link among them.

The directions are in its whitened frame, and the sharing is reverse water-filling.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import times
from rcof.jit.simd import aligned_zeros
from rcof.jit.subroutines import inline, inner
from rcof.network.quantizers import LEAST_DIRECTION_DEPTH, RELIEVED_DEPTH
from rcof.solvers.beams.antennas import SILENT
from rcof.solvers.beams.state import UNLIMITED, Beams, Iterate, Overheads, SweepState
from rcof.solvers.linalg import add_multiple, scale, solve_adjoint, solve_positive
from rcof.solvers.products import (
    add_adjoint_product,
    dot,
    multiply,
    multiply_conjugate,
    norm2,
    plain_dot,
)

# A turn is lengthened by at most this share of 1 + its signal-to-noise ratio, and by this angle.
_BOLDNESS, _WIDEST_TURN = 0.3, 0.3


class UnitWork(NamedTuple):
    factor: Array  # [U, n, n] F
    response: Array  # [U, n, M] takes the residual at the users to F^H v*
    mixing: Array  # [U, n, n] without shaping: its rows are the unit's virtual antennas
    virtual: Array  # [U, n, M] their columns of H
    gains: Array  # [U, n, M] and their gains
    signal: Array  # [n, M] F^H v*, as a mix of the streams
    cross: Array  # [n, M] the covariance of its noise with the noise that the users hear
    fed: Array  # [n, n] the covariance of that noise
    spread: Array  # [n, n] and of all of it
    basis: Array  # [n, n] the eigenvectors of that, conjugated, as rows
    outlets: Array  # [n, n] its columns take each direction's quantised signal to the antennas
    noise: Array  # [n, n] the covariance of the noise in those signals
    small: Array  # [n, n] scratch
    rows: Array  # [5 n, M] scratch
    former: Array  # [n, n] the test channel before this sweep
    turn: Array  # [2, n] a direction's turn toward each unused one: as taken, and as it should be
    ones: Array  # [n]


def unit_work(U: int, n: int, M: int, dtype: np.dtype) -> UnitWork:
    shapes = [(U, n, n), (U, n, M), (U, n, n), (U, n, M), (U, n, M), (n, M), (n, M)]
    shapes += [*[(n, n)] * 6, (5 * n, M), (n, n), (2, n)]
    return UnitWork._make([*(aligned_zeros(shape, dtype) for shape in shapes), np.ones(n)])


@inline
def rank(test_channel: Array) -> int:
    """r."""
    r = 0
    while r < len(test_channel) and norm2(test_channel[r]) > 0:
        r += 1
    return r


@inner
def set_combiner(columns: Array, directions: Array, factor: Array) -> None:
    """F^-H times the adjoint of `directions` [r, n]; and then columns of zeros."""
    for i in range(len(columns)):
        for j in range(len(columns)):
            columns[i, j] = directions[j, i].conjugate() if j < len(directions) else 0.0
    solve_adjoint(factor, columns)


@inner
def price_directions(
    directions: Array,
    multiplier: float,
    error_cost: Array,
    factor: Array,
    rows: Array,
    costs: Array,
    scratch: Array,
) -> None:
    """Set rows = directions F^-1, and the lower half of costs = rows (mu + D) rows^H."""
    r, n = directions.shape
    set_combiner(scratch, directions, factor)
    for i in range(r):
        for j in range(n):
            rows[i, j] = scratch[j, i].conjugate()
    multiply(scratch[:r], rows, error_cost)
    for i in range(r):
        add_multiple(scratch[i], multiplier, rows[i])
        for j in range(i + 1):
            costs[i, j] = dot(rows[j], scratch[i])


@inner
def hold_back(rows: Array, test_channel: Array, agility: float, scratch: Array) -> None:
    """Of `rows` [n, M], keep only this share of what lies outside the directions in use."""
    r = rank(test_channel) if agility < 1 else 0
    if 0 < r < len(rows):
        multiply(scratch[:r], test_channel, rows)
        for i in range(r):
            scale(scratch[i], (1 - agility) / norm2(test_channel[i]))
        for row in rows:
            scale(row, agility)
        add_adjoint_product(rows, 1.0, test_channel, scratch[:r])


@inner
def turn_further(
    columns: Array, iterate: Iterate, u: int, state: SweepState, work: UnitWork
) -> None:
    """Lengthen the turn that unit u's directions have just taken toward its unused ones.

    Without shaping, a sweep prices a turn as if no other unit answered it, and so takes only a
    small part of it. This is the Newton step, at the price that is left once they have answered.
    """
    test_channel, former, n = iterate.test_channel[u], work.former, len(columns)
    r = rank(test_channel)
    unused, rows, price, system = work.basis[r:], work.outlets[r:], work.fed[r:], work.noise[r:]
    reach, left = work.rows[: n - r], work.rows[n : 2 * n - r]
    taken, turn = work.turn[0], work.turn[1]
    multiplier = iterate.power_multiplier[u]
    price_directions(
        unused, multiplier, state.error_cost[u], work.factor[u], rows, price, work.small
    )
    multiply_conjugate(reach, rows, columns)
    multiply_conjugate(left, reach, state.costs[0])
    for a in range(n - r):
        for b in range(a + 1):
            price[a, b] += plain_dot(left[a], reach[b])
    for i in range(r):
        direction, ratio = test_channel[i], norm2(test_channel[i])
        for a in range(n - r):
            taken[a] = 0.0
            for j in range(r):
                along = dot(former[j], unused[a]) * dot(direction, former[j])
                taken[a] -= times(along, 1 / norm2(former[j]))
            turn[a] = taken[a]
            for b in range(a + 1):
                system[a, b] = price[a, b] + (a == b) / (_BOLDNESS * (1 + ratio))
        solve_positive(system, turn[: n - r])
        if norm2(turn[: n - r]) > norm2(taken[: n - r]):
            add_multiple(turn[: n - r], -1.0, taken)
            share = min(1.0, _WIDEST_TURN * math.sqrt(ratio / norm2(turn[: n - r])))
            for a in range(n - r):
                add_multiple(direction, times(turn[a].conjugate(), share), unused[a])
        for j in range(i):
            overlap = times(dot(test_channel[j], direction), 1 / norm2(test_channel[j]))
            add_multiple(direction, -overlap, test_channel[j])
        scale(direction, math.sqrt(ratio / norm2(direction)))


# A finite link keeps the water at least this high, as a share of the strongest direction, so that
# no bits go to what is only rounding; and a direction must clear the water by this much.
_LEAST_LEVEL = 1e-10
_CLEARANCE = 1e-4
_LEAST_RATIO = 4**LEAST_DIRECTION_DEPTH  # or by this factor, if it costs an overhead


@inner
def water_level(spread: Array, u: int, link: float, overheads: Overheads, least: float) -> float:
    """The level at which the strongest directions fill unit u's link, with the least distortion.

    Their variances are on the diagonal of `spread`. Those of the rest are set to 0.
    """
    n, strongest, overhead = len(spread), 0.0, overheads.quantizer
    for i in range(n):
        strongest = max(strongest, spread[i, i].real)
    if link == np.inf or not strongest > SILENT:
        return 0.0 if link == np.inf else np.inf
    best, weakest, lowest = np.inf, np.inf, np.inf
    for last in range(n):
        bar, count, total, left_out = spread[last, last].real, 0, 0.0, 0.0
        for i in range(n):
            if spread[i, i].real >= bar > 0:
                count, total = count + 1, total + math.log(spread[i, i].real) + overhead
            else:
                left_out += spread[i, i].real
        total += max(count * overheads.beam[u] - overheads.idle * link, 0.0)
        level = max(math.exp((total - link) / max(count, 1)), least, _LEAST_LEVEL * strongest)
        clear = bar > level * (_LEAST_RATIO if overhead else 1 + _CLEARANCE * (count > 1))
        if clear and overheads.relief:
            for i in range(n):
                if spread[i, i].real >= bar:
                    depth = min(math.log(spread[i, i].real / level) / math.log(4), RELIEVED_DEPTH)
                    share = (depth - LEAST_DIRECTION_DEPTH) / (
                        RELIEVED_DEPTH - LEAST_DIRECTION_DEPTH
                    )
                    total -= overheads.relief * share
            level = max(math.exp((total - link) / count), least, _LEAST_LEVEL * strongest)
        if clear and left_out + count * level < lowest:
            best, weakest, lowest = level, bar, left_out + count * level
    for i in range(n):
        spread[i, i] = spread[i, i] if spread[i, i].real >= weakest else 0.0
    return best


@inner
def quantize(level: float, work: UnitWork, u: int, test_channel: Array, beams: Beams) -> int:
    """Quantise down to this water level. Returns r, and leaves those rows first in the basis."""
    n, r, basis, outlets = len(test_channel), 0, work.basis, work.outlets
    beams.load[u] = 0.0
    for i in range(n):
        for j in range(n):
            test_channel[i, j] = outlets[i, j] = work.noise[i, j] = 0.0
    for i in range(n):
        variance = work.spread[i, i].real
        if level == 0 or variance > level:
            share, ratio = (
                (1 - level / variance, variance / level - 1) if level else (1.0, UNLIMITED)
            )
            beams.load[u] += math.log(variance / level) if level else 0.0
            for j in range(n):
                basis[r, j], basis[i, j] = basis[i, j], basis[r, j]
                test_channel[r, j] = times(basis[r, j], math.sqrt(ratio))
                outlets[j, r] = times(basis[r, j].conjugate(), share)
            work.noise[r, r] = level / share
            r += 1
    solve_adjoint(work.factor[u], outlets)
    for j in range(n):
        root = math.sqrt(work.noise[j, j].real)
        for i in range(n):
            beams.own[u, i, j] = times(outlets[i, j], root)
    return r
