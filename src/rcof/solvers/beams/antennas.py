"""The sweeps for compressed signals, when each antenna is quantised alone: (5), (6) and (8).

A link of c nats quantises a signal of variance v with the noise v / (e^c - 1). That noise costs
what the antenna's signal would, so it raises the antenna's multiplier by the same share. With
shaping, the later antennas cancel what they can of it, and it costs only what is left.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2
from rcof.jit.subroutines import inline
from rcof.solvers.beams.estimation import Whitened, unwhiten, whiten, whitened_for
from rcof.solvers.beams.state import Beams, Iterate, Problem, SweepState
from rcof.solvers.beams.steps import (
    LEAST_MULTIPLIER,
    absorb,
    filter_gain,
    hear_noise,
    riccati_update,
    send,
    weighted_gain,
)
from rcof.solvers.linalg import set_diagonal
from rcof.solvers.products import dot, multiply, norm2

# An antenna's own noise is at least this share of the noise that it passes on, or Q would be too
# near singular for anyone to check.
LEAST_INNOVATION = 1e-6
# A weaker signal is not sent, since its noise could round to 0.
SILENT = 1e-100


class AntennaWork(NamedTuple):
    noise_ratio: Array  # [U] 1 / (e^c - 1)
    noise_multiplier: Array  # [L] lambda of (5)
    rows: Array  # [3, M] for `hear_noise`
    factor: Array  # [n, n] for `absorb`
    multiplier: Array  # [L] of its signal, the noise that comes with it included
    whitened: Whitened


def antenna_work(links: Array, n: int, M: int, dtype: np.dtype) -> AntennaWork:
    """With n > 1 antennas to a unit, there is no shaping."""
    L, whitened = len(links) * n, whitened_for(len(links), n, M, dtype)
    scratch = np.zeros((3, M), dtype), np.zeros((n, n), dtype)
    return AntennaWork(1 / np.expm1(links / n), np.zeros(L), *scratch, np.zeros(L), whitened)


def backward(
    problem: Problem, iterate: Iterate, beams: Beams, state: SweepState, work: AntennaWork
) -> None:
    cost = state.costs[0]
    set_diagonal(cost, iterate.user_multiplier)
    n = beams.own.shape[1]
    coupled = n > 1 and len(problem.error) > 0  # the error ties a unit's antennas together
    for place in range(len(work.multiplier) - 1, -1, -1):
        u, l = _antenna_at(place, iterate.order, n)
        h, gain = problem.columns[l : l + 1], beams.feedback[l : l + 1]
        whole = weighted_gain(h[0], iterate.user_multiplier)
        multiplier = iterate.power_multiplier[u] + LEAST_MULTIPLIER * whole
        error = state.error_cost[u, l - u * n, l - u * n].real
        left = 0.0 if coupled else filter_gain(h, cost, gain)
        heard = multiplier + error + (left if problem.shaped else whole)
        work.noise_multiplier[l] = heard * work.noise_ratio[u]
        work.multiplier[l] = multiplier + work.noise_multiplier[l]
        if not coupled:
            riccati_update(cost, gain, left + multiplier + error + work.noise_multiplier[l])
    if coupled:
        whiten(problem, state, work.multiplier, work.whitened)
        for u in range(len(iterate.order) - 1, -1, -1):
            rows = slice(u * n, (u + 1) * n)
            columns, gains = work.whitened.columns[rows], beams.feedback[rows]
            absorb(columns, work.multiplier[rows], cost, gains, work.factor)


def forward(
    problem: Problem, iterate: Iterate, beams: Beams, state: SweepState, work: AntennaWork
) -> None:
    heard, cross = state.heard_noise, work.rows[:1]
    n = beams.own.shape[1]
    coupled = n > 1 and len(problem.error) > 0
    if coupled:
        for u in range(len(iterate.order)):
            rows = slice(u * n, (u + 1) * n)
            columns, gains = work.whitened.columns[rows], beams.feedback[rows]
            send(columns, gains, state.residual, beams.beamformer[rows])
        unwhiten(work.whitened, beams.beamformer)
    for place in range(len(work.multiplier)):
        u, l = _antenna_at(place, iterate.order, n)
        i = l - u * n
        h, gain, ratio = problem.columns[l : l + 1], beams.feedback[l : l + 1], work.noise_ratio[u]
        if not coupled:
            send(h, gain, state.residual, beams.beamformer[l : l + 1])
        signal, fed = norm2(beams.beamformer[l]), 0.0
        if problem.shaped:
            multiply(cross, gain, heard)
            fed = max(dot(gain[0], cross[0]).real, 0.0)
        own = max((signal + fed) * ratio, LEAST_INNOVATION * fed)
        beams.load[u] = problem.links[u]
        if signal + fed < SILENT:
            for k in range(len(heard)):
                gain[0, k] = beams.beamformer[l, k] = cross[0, k] = 0.0
            fed = own = beams.load[u] = 0.0
        elif own > (signal + fed) * ratio:
            beams.load[u] = math.log(1 + (signal + fed) / own)
        noise = fed + own
        beams.own[u, i, i], beams.noise[u, i, i] = math.sqrt(own), noise
        if problem.shaped:
            hear_noise(h, beams.noise[u], work.rows, heard)
        for k in range(0 if problem.shaped else len(heard)):
            heard[k, k] += noise * abs2(h[0, k])
        state.power[u] = signal + noise + (state.power[u] if i else 0.0)
        iterate.link_multiplier[u] = work.noise_multiplier[l] * state.power[u]


@inline
def _antenna_at(place: int, order: Array, n: int) -> tuple[int, int]:
    """Its unit, and its own number."""
    if n == 1:
        return order[place], order[place]
    return order[place // n], order[place // n] * n + place % n


def combiners(iterate: Iterate, columns: Array, work: AntennaWork) -> None:
    n = columns.shape[1]
    for l in range(len(work.noise_multiplier)):
        columns[l // n, l % n, l % n] = 1 / math.sqrt(work.noise_multiplier[l] + 1e-300)
