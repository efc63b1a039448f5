"""The sweeps for compressed signals, when a unit has several antennas: (12).

A unit would best send some v* and pays (v - v*)^H G (v - v*) for sending v instead. In the frame
that whitens G = F F^H, that is the rate-distortion problem of a Gaussian vector, which reverse
water-filling solves. Each forward sweep does so, and leaves the result in `Iterate.test_channel`:
its row i is the i-th direction, times the root of that direction's signal-to-noise ratio. The next
backward sweep takes that as given. A direction that is under water gets no bits and sends nothing.
The r others come first, and the sweeps work on those alone.
"""

import math

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inner
from rcof.solvers.beams.antennas import LEAST_INNOVATION
from rcof.solvers.beams.directions import (
    UnitWork,
    hold_back,
    price_directions,
    quantize,
    rank,
    set_combiner,
    turn_further,
    water_level,
)
from rcof.solvers.beams.state import Beams, Iterate, Problem, SweepState
from rcof.solvers.beams.steps import LEAST_MULTIPLIER, absorb, hear_noise, send
from rcof.solvers.linalg import (
    cholesky_above,
    copy,
    diagonalize,
    multiply_adjoint,
    scale,
    set_diagonal,
    solve_lower,
)
from rcof.solvers.products import (
    add_adjoint_product,
    add_product,
    dot,
    multiply,
    multiply_conjugate,
    norm2,
    plain_dot,
)


def backward(
    problem: Problem, iterate: Iterate, beams: Beams, state: SweepState, work: UnitWork
) -> None:
    cost, (_, n, M), beta = state.costs[0], work.response.shape, iterate.user_multiplier
    set_diagonal(cost, beta)
    for place in range(len(iterate.order) - 1, -1, -1):
        u = iterate.order[place]
        columns, test_channel = problem.columns[u * n : (u + 1) * n], iterate.test_channel[u]
        factor, response, r = work.factor[u], work.response[u], rank(test_channel)
        gains = work.gains[u, :r]
        multiplier = iterate.power_multiplier[u]
        for i in range(n):
            for k in range(M):
                response[i, k] = times(columns[i, k].conjugate(), beta[k])
            multiplier += LEAST_MULTIPLIER * plain_dot(response[i], columns[i]).real
        if problem.shaped:
            multiply_conjugate(response, columns, cost)
        for i in range(n):
            for j in range(i + 1):
                factor[i, j] = state.error_cost[u, i, j] + plain_dot(response[i], columns[j])
            factor[i, i] += multiplier
        cholesky_above(factor, multiplier)
        solve_lower(factor, response)
        if problem.shaped:
            multiply(gains, test_channel, response)
            for i in range(r):
                scale(gains[i], 1 / math.sqrt(1 + norm2(test_channel[i])))
            add_adjoint_product(cost, -1.0, gains, gains)
        elif r:
            _make_virtual(columns, multiplier, state.error_cost[u], test_channel[:r], u, work)
            absorb(work.virtual[u, :r], work.ones, cost, gains, work.small[:r])


def combiners(iterate: Iterate, columns: Array, work: UnitWork) -> None:
    for u in range(len(columns)):
        set_combiner(columns[u], iterate.test_channel[u], work.factor[u])


@inner
def _make_virtual(
    columns: Array,
    multiplier: float,
    error_cost: Array,
    test_channel: Array,
    u: int,
    work: UnitWork,
) -> None:
    """Mix the antennas into virtual ones, for each of which all that it sends costs 1."""
    r = len(test_channel)
    rows, costs = work.mixing[u, :r], work.spread[:r]
    price_directions(test_channel, multiplier, error_cost, work.factor[u], rows, costs, work.small)
    for i in range(r):
        costs[i, i] += 1
    cholesky_above(costs, 1.0)
    solve_lower(costs, rows)
    multiply_conjugate(work.virtual[u, :r], rows, columns)


def forward(
    problem: Problem, iterate: Iterate, beams: Beams, state: SweepState, work: UnitWork
) -> None:
    residual, n, agility = state.residual, work.response.shape[1], state.agility[0]
    for u in iterate.order[: 0 if problem.shaped else len(iterate.order)]:
        r = rank(iterate.test_channel[u])
        send(work.virtual[u, :r], work.gains[u, :r], residual, work.signal[:r])
        W = beams.beamformer[u * n : (u + 1) * n]
        multiply_conjugate(W, work.mixing[u].T, work.signal[:r])
    for u in iterate.order:
        rows, response = slice(u * n, (u + 1) * n), work.response[u]
        if problem.shaped:
            hold_back(response, iterate.test_channel[u], agility, work.rows)
        multiply(work.signal, response, residual)
        if not problem.shaped:  # the unit answers what the others now send
            for i in range(n):
                for j in range(n):
                    work.small[i, j] = plain_dot(response[i], problem.columns[u * n + j])
            add_product(work.signal, 1.0, work.small, beams.beamformer[rows])
            hold_back(work.signal, iterate.test_channel[u], agility, work.rows)
        multiply_adjoint(work.spread, work.signal, work.signal)
        fed = 0.0
        if problem.shaped:
            multiply(work.cross, response, state.heard_noise)
            multiply_adjoint(work.fed, work.cross, response)
            for i in range(n):
                fed += work.fed[i, i].real
                for j in range(n):
                    work.spread[i, j] += work.fed[i, j]
        diagonalize(work.spread, work.basis)
        level = water_level(
            work.spread, u, problem.links[u], problem.overheads, LEAST_INNOVATION * fed
        )
        iterate.link_multiplier[u] = level if level < np.inf else 0.0
        copy(work.former, iterate.test_channel[u])
        r = quantize(level, work, u, iterate.test_channel[u], beams)
        state.power[u] = _radiate(problem, u, r, beams, state, work)
        if not problem.shaped and 0 < r < n and r == rank(work.former):
            turn_further(problem.columns[rows], iterate, u, state, work)


@inner
def _radiate(
    problem: Problem, u: int, r: int, beams: Beams, state: SweepState, work: UnitWork
) -> float:
    """Send the unit's r quantised signals to the users. Returns its power."""
    (n, M), heard, noise = work.signal.shape, state.heard_noise, work.noise[:r]
    rows, basis, outlets = slice(u * n, (u + 1) * n), work.basis[:r], work.outlets
    columns, W = problem.columns[rows], beams.beamformer[rows]
    signals, reach = work.rows[3 * n : 3 * n + r], work.rows[4 * n : 4 * n + r]
    multiply(signals, basis, work.signal)
    multiply(reach, outlets.T, columns)
    if problem.shaped:
        multiply(W, outlets, signals)
        add_product(state.residual, -1.0, reach.T, signals)
        multiply(signals, basis, work.response[u])
        multiply(beams.feedback[rows], outlets, signals)
        multiply(work.small[:r], basis, work.fed)
        for i in range(r):
            for j in range(r):
                noise[i, j] += dot(basis[j], work.small[i])
        multiply(work.rows[:r], basis, work.cross)
        hear_noise(reach, noise, work.rows, heard)
    else:
        add_product(W, -1.0, outlets, signals)
        add_product(state.residual, 1.0, columns.T, W)
        multiply(W, outlets, signals)
        for i in range(r):
            for k in range(M):
                heard[k, k] += noise[i, i].real * abs2(reach[i, k])
    multiply(work.small, outlets, noise)
    multiply_adjoint(beams.noise[u], work.small, outlets)
    power = 0.0
    for i in range(n):
        power += norm2(W[i]) + beams.noise[u, i, i].real
    return power
