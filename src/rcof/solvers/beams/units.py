"""The sweeps for compressed signals, when a unit has several antennas: (12).

A unit would best send some v* and pays (v - v*)^H G (v - v*) for sending v instead. In the frame
that whitens G = F F^H, that is the rate-distortion problem of a Gaussian vector, which reverse
water-filling solves. Each forward sweep does so, and leaves the result in `Iterate.test_channel`:
its row i is the i-th direction, times the root of that direction's signal-to-noise ratio. The next
backward sweep takes that as given. A direction that is under water gets no bits and sends
nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import times
from rcof.jit.subroutines import inner
from rcof.network.quantizers import LEAST_DIRECTION_DEPTH
from rcof.solvers.beams.antennas import LEAST_INNOVATION, SILENT
from rcof.solvers.beams.state import UNLIMITED, Beams, Iterate, Problem, SweepState
from rcof.solvers.beams.steps import (
    LEAST_MULTIPLIER,
    filter_gain,
    hear_noise,
    riccati_update,
    send,
    weighted_gain,
)
from rcof.solvers.linalg import (
    add_multiple,
    cholesky,
    combine_rows,
    diagonalize,
    dot,
    multiply,
    multiply_adjoint,
    norm2,
    set_diagonal,
    solve_adjoint,
    solve_lower,
)

# A finite link keeps the water at least this high, as a share of the strongest direction, so that
# no bits go to what is only rounding; and a direction must clear the water by this much.
_LEAST_LEVEL = 1e-10
_CLEARANCE = 1e-4
_LEAST_RATIO = 4**LEAST_DIRECTION_DEPTH  # or by this factor, if it costs an overhead


class UnitWork(NamedTuple):
    factor: Array  # [U, n, n] F
    response: Array  # [U, n, M] takes the residual at the users to F^H v*
    mixing: Array  # [U, n, n] without shaping: takes the unit's virtual antennas to its real ones
    virtual: Array  # [U, n, M] their columns of H
    gains: Array  # [U, n, M] and their gains
    signal: Array  # [n, M] F^H v*, as a mix of the streams
    cross: Array  # [n, M] the covariance of a unit's feedback with the noise that the users hear
    spread: Array  # [n, n] a covariance
    basis: Array  # [n, n] its eigenvectors, conjugated, as rows
    passing: Array  # [n, n] takes F^H v* to the unit's signal, less its own noise


def unit_work(U: int, n: int, M: int, dtype: np.dtype) -> UnitWork:
    shapes = [(U, n, n), (U, n, M), (U, n, n), (U, n, M), (U, n, M), (n, M), (n, M)]
    return UnitWork(*(np.zeros(shape, dtype) for shape in [*shapes, (n, n), (n, n), (n, n)]))


def backward(
    problem: Problem, iterate: Iterate, beams: Beams, state: SweepState, work: UnitWork
) -> None:
    cost, (_, n, M) = state.costs[0], work.response.shape
    set_diagonal(cost, iterate.user_multiplier)
    for place in range(len(iterate.order) - 1, -1, -1):
        u = iterate.order[place]
        columns = problem.columns[u * n : (u + 1) * n]
        factor = work.factor[u]
        response = work.response[u]
        multiplier = iterate.power_multiplier[u]
        for i in range(n):
            multiplier += LEAST_MULTIPLIER * weighted_gain(columns[i], iterate.user_multiplier)
        for i in range(n):
            if problem.shaped:
                filter_gain(columns[i], cost, response[i])
            else:
                for k in range(M):
                    response[i, k] = times(columns[i, k].conjugate(), iterate.user_multiplier[k])
            for j in range(i + 1):
                factor[i, j] = state.error_cost[u, i, j] + (multiplier if i == j else 0.0)
                for k in range(M):
                    factor[i, j] += response[i, k] * columns[j, k]
        cholesky(factor)
        solve_lower(factor, response)
        gains = work.gains[u]
        if problem.shaped:
            multiply(gains, iterate.test_channel[u], response)
            for i in range(n):
                riccati_update(cost, gains[i], 1 + norm2(iterate.test_channel[u, i]))
        else:
            _make_virtual(
                problem, state.error_cost[u], multiplier, iterate.test_channel[u], u, work
            )
            for i in range(n - 1, -1, -1):
                riccati_update(cost, gains[i], 1 + filter_gain(work.virtual[u, i], cost, gains[i]))


def combiners(iterate: Iterate, columns: Array, work: UnitWork) -> None:
    for u in range(len(columns)):
        _set_combiner(columns[u], iterate.test_channel[u], work.factor[u])


@inner
def _set_combiner(columns: Array, test_channel: Array, factor: Array) -> None:
    """F^-H times the test channel's adjoint."""
    for i in range(len(columns)):
        for j in range(len(columns)):
            columns[i, j] = test_channel[j, i].conjugate()
    solve_adjoint(factor, columns)


@inner
def _make_virtual(
    problem: Problem,
    error_cost: Array,
    multiplier: float,
    test_channel: Array,
    u: int,
    work: UnitWork,
) -> None:
    """Mix the antennas into virtual ones, for each of which all that it sends costs 1."""
    mixing, rows, n = work.mixing[u], work.basis, len(test_channel)
    _set_combiner(mixing, test_channel, work.factor[u])
    for i in range(n):
        for j in range(n):
            rows[i, j] = mixing[j, i].conjugate()
    multiply_adjoint(work.spread, rows, rows)
    for i in range(n):
        for j in range(i + 1):
            work.spread[i, j] = times(work.spread[i, j], multiplier) + (i == j)
    if len(problem.error):
        multiply(work.passing, rows, error_cost)
        for i in range(n):
            for j in range(i + 1):
                work.spread[i, j] += dot(rows[j], work.passing[i])
    cholesky(work.spread)
    solve_lower(work.spread, rows)
    for i in range(n):
        for j in range(n):
            mixing[i, j] = rows[i, j].conjugate()
    multiply(work.virtual[u], mixing, problem.columns[u * n : (u + 1) * n])


def forward(
    problem: Problem, iterate: Iterate, beams: Beams, state: SweepState, work: UnitWork
) -> None:
    residual, heard, (_, n, M) = state.residual, state.heard_noise, work.response.shape
    for u in iterate.order[: 0 if problem.shaped else len(iterate.order)]:
        for i in range(n):
            send(work.virtual[u, i], work.gains[u, i], residual, work.signal[i])
        for i in range(n):
            combine_rows(beams.beamformer[u * n + i], work.mixing[u, :, i], work.signal)
    for u in iterate.order:
        rows = slice(u * n, (u + 1) * n)
        columns, W, feedback = problem.columns[rows], beams.beamformer[rows], beams.feedback[rows]
        own = beams.own[u]
        noise = beams.noise[u]
        response = work.response[u]
        cross = work.cross
        for i in range(0 if problem.shaped else n):  # the unit answers what the others now send
            for k in range(M):
                add_multiple(residual[k], columns[i, k], W[i])
        multiply(work.signal, response, residual)
        multiply_adjoint(work.spread, work.signal, work.signal)
        fed = 0.0
        if problem.shaped:
            multiply(cross, response, heard)
            for i in range(n):
                fed += dot(response[i], cross[i]).real
                for j in range(n):
                    work.spread[i, j] += dot(response[j], cross[i])
        diagonalize(work.spread, work.basis)
        level = _water_level(
            work.spread, problem.links[u], problem.overhead, LEAST_INNOVATION * fed
        )
        beams.load[u] = _quantize(level, work, u, iterate.test_channel[u], own)
        multiply(W, work.passing, work.signal)
        multiply_adjoint(noise, own, own)
        if problem.shaped:
            multiply(feedback, work.passing, response)
            multiply(cross, feedback, heard)
            for i in range(n):
                for j in range(n):
                    noise[i, j] += dot(feedback[j], cross[i])
        state.power[u], iterate.link_multiplier[u] = 0.0, level if level < np.inf else 0.0
        for i in range(n):
            state.power[u] += norm2(W[i]) + noise[i, i].real
            for k in range(M):
                add_multiple(residual[k], -columns[i, k], W[i])
            _hear(columns, i, noise, cross[i], heard, problem.shaped)


@inner
def _water_level(spread: Array, link: float, overhead: float, least: float) -> float:
    """The level at which the strongest directions fill the link, with the least distortion.

    Their variances are on the diagonal of `spread`. Those of the rest are set to 0.
    """
    n, strongest = len(spread), 0.0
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
        level = max(math.exp((total - link) / max(count, 1)), least, _LEAST_LEVEL * strongest)
        clear = bar > level * (_LEAST_RATIO if overhead else 1 + _CLEARANCE * (count > 1))
        if clear and left_out + count * level < lowest:
            best, weakest, lowest = level, bar, left_out + count * level
    for i in range(n):
        spread[i, i] = spread[i, i] if spread[i, i].real >= weakest else 0.0
    return best


@inner
def _quantize(level: float, work: UnitWork, u: int, test_channel: Array, own: Array) -> float:
    """Set `test_channel`, `own` and `work.passing` for this water level. Returns the load."""
    n, basis, passing, load = len(test_channel), work.basis, work.passing, 0.0
    for i in range(n):
        for j in range(n):
            passing[i, j] = 0.0
    for i in range(n):
        variance = work.spread[i, i].real
        share, ratio = (1.0, UNLIMITED) if level == 0 else (0.0, 0.0)
        if variance > level > 0:
            share, ratio = 1 - level / variance, variance / level - 1
            load += math.log(variance / level)
        for j in range(n):
            test_channel[i, j] = times(basis[i, j], math.sqrt(ratio))
            own[j, i] = times(basis[i, j].conjugate(), math.sqrt(share * level) if share else 0.0)
            add_multiple(passing[j], times(basis[i, j].conjugate(), share), basis[i])
    solve_adjoint(work.factor[u], own)
    solve_adjoint(work.factor[u], passing)
    return load


@inner
def _hear(columns: Array, i: int, noise: Array, cross: Array, heard: Array, shaped: bool) -> None:
    """Add antenna i's part of its unit's noise to what the users hear."""
    h = columns[i]
    for k in range(len(h)):
        if not shaped:
            cross[k] = 0.0
        for j in range(len(noise)):
            cross[k] -= times(noise[i, j] * columns[j, k].conjugate(), 0.5)
        if not shaped:
            heard[k, k] -= 2 * (h[k] * cross[k]).real
    if shaped:
        hear_noise(h, cross, heard)
