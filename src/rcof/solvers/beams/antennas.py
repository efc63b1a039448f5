"""The sweeps for compressed signals, when each antenna is quantised alone.

A link of c nats quantises a signal of variance v with the noise v / (e^c - 1). That noise costs
what the antenna's signal would, so it raises the antenna's price by the same share. With shaping,
the later antennas cancel what they can of it, and it costs only what is left.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline
from rcof.solvers.beams.state import Balance, Beams, Point, Problem
from rcof.solvers.beams.steps import LEAST_PRICE, absorb, couple, hear_noise, leverage, send, worth
from rcof.solvers.linalg import combine_rows, dot, norm2, set_diagonal

# An antenna's own noise is at least this share of the noise that it passes on, or Q would be too
# near singular for anyone to check.
LEAST_INNOVATION = 1e-6
# A weaker signal is not sent, since its noise could round to 0.
SILENT = 1e-100


class AntennaWork(NamedTuple):
    noise_ratio: Array  # [U] 1 / (e^c - 1)
    price: Array  # [L] of the antenna's quantisation noise
    echo: Array  # [M] the covariance of what an antenna feeds back with what the users hear


def antenna_work(links: Array, n: int, M: int, dtype: np.dtype) -> AntennaWork:
    """With n > 1 antennas to a unit, there is no shaping."""
    return AntennaWork(1 / np.expm1(links / n), np.zeros(len(links) * n), np.zeros(M, dtype))


def backward(
    problem: Problem, point: Point, beams: Beams, balance: Balance, work: AntennaWork
) -> None:
    cost = balance.costs[0]
    set_diagonal(cost, point.user_price)
    for place in range(len(work.price) - 1, -1, -1):
        u, l = _antenna_at(place, point.order, beams.own.shape[1])
        h, gain = problem.columns[l], beams.feedback[l]
        whole = worth(h, point.user_price)
        price = point.power_price[u] + LEAST_PRICE * whole
        left = leverage(h, cost, gain)
        work.price[l] = (price + (left if problem.shaped else whole)) * work.noise_ratio[u]
        absorb(cost, gain, left + price + work.price[l])
    couple(balance.coupling, balance.costs, point.equations)


def forward(
    problem: Problem, point: Point, beams: Beams, balance: Balance, work: AntennaWork
) -> None:
    heard, echo = balance.heard_noise, work.echo
    n = beams.own.shape[1]
    for place in range(len(work.price)):
        u, l = _antenna_at(place, point.order, n)
        i = l - u * n
        h, gain, ratio = problem.columns[l], beams.feedback[l], work.noise_ratio[u]
        send(h, gain, balance.missing, beams.beamformer[l])
        signal, fed = norm2(beams.beamformer[l]), 0.0
        if problem.shaped:
            combine_rows(echo, gain, heard)
            fed = max(dot(gain, echo).real, 0.0)
        own = max((signal + fed) * ratio, LEAST_INNOVATION * fed)
        beams.load[u] = problem.links[u]
        if signal + fed < SILENT:
            for k in range(len(h)):
                gain[k] = beams.beamformer[l, k] = echo[k] = 0.0
            fed = own = beams.load[u] = 0.0
        elif own > (signal + fed) * ratio:
            beams.load[u] = math.log(1 + (signal + fed) / own)
        noise = fed + own
        for k in range(len(h)):
            if problem.shaped:
                echo[k] -= times(h[k].conjugate(), noise / 2)
            else:
                heard[k, k] += noise * abs2(h[k])
        if problem.shaped:
            hear_noise(h, echo, heard)
        beams.own[u, i, i], beams.noise[u, i, i] = math.sqrt(own), noise
        balance.power[u] = signal + noise + (balance.power[u] if i else 0.0)
        point.urgency[u] = work.price[l] * balance.power[u]


@inline
def _antenna_at(place: int, order: Array, n: int) -> tuple[int, int]:
    """Its unit, and its own number."""
    if n == 1:
        return order[place], order[place]
    return order[place // n], order[place // n] * n + place % n
