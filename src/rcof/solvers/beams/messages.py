"""The sweeps for messages: there is no quantisation noise, but each stream has its own units."""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inner
from rcof.solvers.beams.state import Balance, Beams, Point, Problem
from rcof.solvers.beams.steps import LEAST_PRICE, absorb, couple, leverage, worth
from rcof.solvers.linalg import set_diagonal


class MessageWork(NamedTuple):
    price: Array  # [L] of each antenna's power
    gains: Array  # [L M, M] one for each antenna of each stream, as they were found


def message_work(L: int, M: int, dtype: np.dtype) -> MessageWork:
    return MessageWork(np.zeros(L), np.zeros((L * M, M), dtype))


@inner
def price_stream(
    columns: Array, point: Point, m: int, cost: Array, work: MessageWork, used: int
) -> int:
    """Set stream m's P. Its gains go to the rows from `used` on; returns the next free row."""
    n = len(columns) // len(point.sends)
    set_diagonal(cost, point.user_price)
    for u in range(len(point.sends) - 1, -1, -1):
        if point.sends[u, m]:
            for l in range((u + 1) * n - 1, u * n - 1, -1):
                gain = work.gains[used]
                absorb(cost, gain, work.price[l] + leverage(columns[l], cost, gain))
                used += 1
    return used


def backward(
    problem: Problem, point: Point, beams: Beams, balance: Balance, work: MessageWork
) -> None:
    columns = problem.columns
    (L, M), used = columns.shape, 0
    for l in range(L):
        price = point.power_price[l * len(point.sends) // L]
        work.price[l] = price + LEAST_PRICE * worth(columns[l], point.user_price)
    for m in range(M - 1, -1, -1):
        used = price_stream(columns, point, m, balance.costs[m], work, used)
    couple(balance.coupling, balance.costs, point.equations)


def forward(
    problem: Problem, point: Point, beams: Beams, balance: Balance, work: MessageWork
) -> None:
    columns, W, missing = problem.columns, beams.beamformer, balance.missing
    U, M = point.sends.shape
    n, used = len(columns) // U, 0
    for u in range(U):
        balance.power[u] = 0.0
        for m in range(M):
            used += n * point.sends[u, m]
    for m in range(M):
        for u in range(U):
            for l in range(u * n, (u + 1) * n):
                beam = times(columns[0, 0], 0.0)
                if point.sends[u, m]:
                    used -= 1
                    for k in range(M):
                        beam += work.gains[used, k] * missing[k, m]
                    for k in range(M):
                        missing[k, m] -= columns[l, k] * beam
                W[l, m] = beam
                balance.power[u] += abs2(beam)
