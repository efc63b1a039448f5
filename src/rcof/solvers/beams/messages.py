"""The sweeps for messages: there is no quantisation noise, but each stream has its own units."""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inner
from rcof.solvers.beams.estimation import Whitened, unwhiten, whiten, whitened_for
from rcof.solvers.beams.state import Beams, Iterate, Problem, SweepState
from rcof.solvers.beams.steps import (
    LEAST_MULTIPLIER,
    filter_gain,
    riccati_update,
    weighted_gain,
)
from rcof.solvers.linalg import copy, set_diagonal


class MessageWork(NamedTuple):
    antennas: Whitened  # the real ones, if there is no error
    multiplier: Array  # [L] of each one's power
    gains: Array  # [L M, M] one for each antenna of each stream, as they were found


def message_work(U: int, n: int, M: int, dtype: np.dtype) -> MessageWork:
    return MessageWork(
        whitened_for(U, n, M, dtype), np.zeros(U * n), np.zeros((U * n * M, M), dtype)
    )


@inner
def stream_cost(iterate: Iterate, m: int, cost: Array, work: MessageWork, used: int) -> int:
    """Set stream m's P. Its gains go to the rows from `used` on; returns the next free row."""
    columns = work.antennas.columns
    n = len(columns) // len(iterate.sends)
    set_diagonal(cost, iterate.user_multiplier)
    for u in range(len(iterate.sends) - 1, -1, -1):
        if iterate.sends[u, m]:
            for l in range((u + 1) * n - 1, u * n - 1, -1):
                gain = work.gains[used]
                riccati_update(cost, gain, work.multiplier[l] + filter_gain(columns[l], cost, gain))
                used += 1
    return used


def backward(
    problem: Problem, iterate: Iterate, beams: Beams, state: SweepState, work: MessageWork
) -> None:
    columns = problem.columns
    (L, M), used = columns.shape, 0
    for l in range(L):
        multiplier = iterate.power_multiplier[l * len(iterate.sends) // L]
        work.multiplier[l] = multiplier + LEAST_MULTIPLIER * weighted_gain(
            columns[l], iterate.user_multiplier
        )
    if len(problem.error):
        whiten(problem, state, work.multiplier, work.antennas)
        for l in range(L):
            work.multiplier[l] = 1.0
    else:
        copy(work.antennas.columns, columns)
    for m in range(M - 1, -1, -1):
        used = stream_cost(iterate, m, state.costs[m], work, used)


def forward(
    problem: Problem, iterate: Iterate, beams: Beams, state: SweepState, work: MessageWork
) -> None:
    columns, W, residual = work.antennas.columns, beams.beamformer, state.residual
    U, M = iterate.sends.shape
    n, used = len(columns) // U, 0
    for u in range(U):
        state.power[u] = 0.0
        for m in range(M):
            used += n * iterate.sends[u, m]
    for m in range(M):
        for u in range(U):
            for l in range(u * n, (u + 1) * n):
                beam = times(columns[0, 0], 0.0)
                if iterate.sends[u, m]:
                    used -= 1
                    for k in range(M):
                        beam += work.gains[used, k] * residual[k, m]
                    for k in range(M):
                        residual[k, m] -= columns[l, k] * beam
                W[l, m] = beam
    if len(problem.error):
        unwhiten(work.antennas, W)
    for u in range(U):
        for m in range(M):
            for l in range(u * n, (u + 1) * n):
                state.power[u] += abs2(W[l, m])


def combiners(iterate: Iterate, columns: Array, work: MessageWork) -> None:
    """A unit that decodes forwards no signal."""
