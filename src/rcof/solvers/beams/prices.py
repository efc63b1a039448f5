"""How the prices move.

At the optimum each user has the same rate in the downlink as in the dual uplink, and only the units
that are at their limit have a price on power. Under `min`, the weights also make the rates equal.
Steps are in the logarithms of the weights, the users' prices and the units' prices, in that order.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import times
from rcof.jit.subroutines import inline, inner
from rcof.network.objective import FAIR, MIN, SUM
from rcof.solvers.beams.acceleration import Pace
from rcof.solvers.beams.state import Point

# Lengths of the steps, fitted along with the constants of `acceleration`.
_WEIGHT_STEP, _USER_STEP, _SUM_USER_STEP, _UNIT_STEP = 0.75, 1.2, 2.5, 2.0
_USER_FOLLOWS_WEIGHT = 1.6
_UNIT_IMPORTANCE = 0.15
# A mismatch between downlink and uplink costs rate only in the second order.
_MISMATCH_SHARE = 0.2
# Shares of the whole, below which a price is as good as 0 but can still come back.
_LEAST_WEIGHT, _LEAST_USER_PRICE, _LEAST_POWER_PRICE = 1e-12, 1e-18, 1e-6


class Rates(NamedTuple):
    """[M] each, in nats. A rate is negative where an equation has more noise than signal."""

    uplink: Array
    downlink: Array  # when the units' power, at its prices, is that of the uplink
    real: Array  # when the busiest unit is at its limit; at most the user's ceiling
    idle: Array  # with no signal at all: -log |a_k|^2


@inner
def find_steps(
    objective: int, point: Point, rates: Rates, power: Array, pace: Pace, caution: float
) -> float:
    """Fill in `pace`. Returns the gap: about how much rate is still to be had, in nats."""
    weight, M = point.weight, len(point.weight)
    total, mean, least, priced, gap = 0.0, 0.0, np.inf, 1e-300, 0.0
    for k in range(M):
        total, mean = total + weight[k], mean + weight[k] * rates.downlink[k]
        least = min(least, rates.real[k])
    mean /= total
    for k in range(M):
        down, up, share = rates.downlink[k], rates.uplink[k], weight[k] / total
        # Near rate 0 a rate hardly responds, so the step is made longer there.
        highest = max(down, up, mean if objective == MIN else up)
        response = max(-math.expm1(rates.idle[k] - highest), 1e-9)
        if objective == MIN:
            step = _WEIGHT_STEP * (mean - down) / response
        else:
            worth, rate = 1.0, min(down, point.ceiling[k])
            if objective == FAIR and down != rates.idle[k] and point.ceiling[k] > 0:
                worth = 1 / max(rate, 1e-3 * response)
            # A user who is above its ceiling needs less than its worth.
            spare = _WEIGHT_STEP * (point.ceiling[k] - down) / response
            step = min(0.5 * math.log(worth / weight[k]), spare)
            gap += share * (_MISMATCH_SHARE * min(abs(step), 1.0) * response + rate - rates.real[k])
        gap += share * _MISMATCH_SHARE * abs(down - up)
        length = _SUM_USER_STEP if objective == SUM else _USER_STEP
        pace.step[k], pace.step[M + k] = caution * step, caution * length * (down - up) / response
        pace.importance[k] = pace.importance[M + k] = share
    for u in range(len(power)):
        priced += point.power_price[u] * power[u]
    for u in range(len(power)):
        pace.step[2 * M + u] = caution * _UNIT_STEP * 2 * (power[u] - priced) / (power[u] + priced)
        pace.importance[2 * M + u] = _UNIT_IMPORTANCE * point.power_price[u]
    return gap + mean - least if objective == MIN else gap


@inner
def move_prices(objective: int, point: Point, move: Array) -> None:
    """The users' prices sum to 1, and so do the units'; under `min`, the weights too."""
    M, U = len(point.weight), len(point.power_price)
    weights, users, units = 0.0, 0.0, 0.0
    for k in range(M):
        point.weight[k] *= _grow(move[k])
        point.user_price[k] *= _grow(_USER_FOLLOWS_WEIGHT * move[k] + move[M + k])
        weights, users = weights + point.weight[k], users + point.user_price[k]
    weights = weights if objective == MIN else 1.0
    for k in range(M):
        point.weight[k] = max(point.weight[k] / weights, _LEAST_WEIGHT)
        point.user_price[k] = max(point.user_price[k] / users, _LEAST_USER_PRICE)
        point.aim[k] = times(point.aim[k], math.sqrt(users / weights))
    for u in range(U):
        point.power_price[u] *= _grow(move[2 * M + u])
        units += point.power_price[u]
    for u in range(U):
        point.power_price[u] = max(point.power_price[u] / units, _LEAST_POWER_PRICE / U)


@inner
def loosen(point: Point, objective: int, share: float) -> None:
    """Move a `share` of the way back to even prices, which suits a change of something discrete."""
    M, U = len(point.weight), len(point.power_price)
    for k in range(M):
        point.weight[k] += share * ((1 / M if objective == MIN else 1.0) - point.weight[k])
        point.user_price[k] += share * (1 / M - point.user_price[k])
    for u in range(U):
        point.power_price[u] += share * (1 / U - point.power_price[u])


@inline
def _grow(x: float) -> float:
    """About e^x, and gentler for large x."""
    return 1 + x + x * x / 2 if x > 0 else 1 / (1 - x + x * x / 2)
