"""The uplink: units forward v^H y, and the processor weighs those by their statistics.

That is large-scale fading decoding (the textbook, section 5.2). For user k, unit u's signal holds
the users on k's pilot at their mean gains m_u, in independent noise of variance n_u + q_u, where
q_u is the quantiser's. So 1 + SINR_k = 1 / E_kk, with E = (I + sum_u m_u^H m_u / (n_u + q_u))^-1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, power
from rcof.solvers.local.ascent import Goal, Gradient, Terms, ascend
from rcof.solvers.local.drop import Drop, Moments
from rcof.solvers.promotion import Standing, aim_at_thresholds

_DEEPEST = 60.0  # nats; a quantiser that is finer is as good as exact
_SLOPE_STEP = 0.05
_STEPS, _STRIDE = 100, 0.6
_BALANCING_STEPS = 40

Depths = Callable[[Array], Array]  # log(1 + signal / noise) that a quantiser gives for these nats


class Forwarding(NamedTuple):
    rates: Array  # [M] on paper
    loads: Array  # [U]


def decoded(
    moments: Moments, powers: Array, depths: Array
) -> tuple[Array, Callable[[Array], tuple[Array, Array]]]:
    """The rates [M], and their gradient in the powers' logarithms [M] and in the depths [P]."""
    users, ratio = moments.users, np.expm1(np.minimum(depths, _DEEPEST))
    seen = moments.mean * np.sqrt(powers)[moments.sharers][users]
    noise = 1 + moments.spread @ powers
    total = noise + power(seen).sum(axis=1)
    divisor = ratio * noise + total
    outer = (seen.conj() * (ratio / divisor)[:, None])[:, :, None] * seen[:, None, :]
    first = np.eye(seen.shape[1])[0]
    column = np.linalg.solve(np.eye(len(first)) + moments.per_user(outer), first)
    error = np.clip(column[:, 0].real, 1e-18, 1)

    def gradient(weights: Array) -> tuple[Array, Array]:
        worth = weights / error
        pull = worth[users] * power((seen * column[users]).sum(axis=1)) / divisor**2
        direct = worth[:, None] * (column.conj() * (first - column)).real
        coarser = moments.per_user((pull * ratio)[:, None] * power(seen))
        harm = (pull * ratio * (ratio + 1)) @ moments.spread * powers
        return moments.to_sharers(direct - coarser) - harm, pull * total * (ratio + 1)

    return -np.log(error), gradient


def unlimited(moments: Moments) -> Array:
    return decoded(moments, np.ones(len(moments.sharers)), np.full(len(moments.users), np.inf))[0]


def plain(moments: Moments, links: Array, depths: Depths) -> Forwarding:
    """Full power, and an equal share of a link for each of its users."""
    shares = 1 / moments.per_unit(np.ones(len(moments.users)))
    return _Uplink(moments, links, depths, np.ones(len(moments.sharers)), shares).result()


@dataclass(frozen=True)
class _Uplink:
    moments: Moments
    links: Array
    depths: Depths
    powers: Array  # [M]
    shares: Array  # [P] of its unit's link

    def _nats(self, shares: Array) -> Array:
        return np.minimum(self.links[self.moments.units], 1e9) * shares

    def result(self) -> Forwarding:
        depths = self.depths(self._nats(self.shares))
        used = np.bincount(self.moments.units, depths, len(self.links)) > 0
        return Forwarding(
            decoded(self.moments, self.powers, depths)[0], np.where(used, self.links, 0)
        )

    def climbed(self, goal: Goal, stride: float, from_ideal: bool = False) -> "_Uplink":
        """A real quantiser passes nothing of a few bits, so at first it may count as ideal."""
        M, moments = len(self.powers), self.moments

        def parts(point: Array) -> tuple[Array, Array]:
            shares = np.exp(point[M:])
            return np.exp(np.minimum(point[:M], 0)), shares / moments.per_unit(shares)

        def model(point: Array, progress: float) -> tuple[Array, Gradient]:
            point[:M] = np.minimum(point[:M] - min(point[:M].max(), 0), 0)
            (powers, shares), real = parts(point), min(2 * progress, 1) if from_ideal else 1
            nats = self._nats(shares)
            depths, deeper = (x + real * (self.depths(x) - x) for x in (nats, nats + _SLOPE_STEP))
            rates, gradient = decoded(moments, powers, depths)

            def of_point(weights: Array) -> Array:
                of_powers, of_depths = gradient(weights)
                gain = of_depths * (deeper - depths) / _SLOPE_STEP * nats * (depths < _DEEPEST)
                return np.concatenate([of_powers, gain - shares * moments.per_unit(gain)])

            return rates, of_point

        start = np.log(np.maximum(np.concatenate([self.powers, self.shares]), 1e-12))
        powers, shares = parts(ascend(model, start, goal, _STEPS, stride))
        return replace(self, powers=powers, shares=shares)

    def balanced(self, targets: Array) -> "_Uplink":
        """With the powers that give the SINRs in the ratios of those that these rates need."""
        powers, depths = self.powers, self.depths(self._nats(self.shares))
        for _ in range(_BALANCING_STEPS):
            sinr = np.expm1(decoded(self.moments, powers, depths)[0])
            powers = powers * np.clip(np.expm1(targets) / np.maximum(sinr, 1e-30), 0.1, 10)
            powers = np.maximum(powers / powers.max(), 1e-30)
        return replace(self, powers=powers)


def tuned(drop: Drop, terms: Terms, depths: Depths, combines: bool) -> list[Forwarding]:
    """The powers, and each link's split; a user with no share is not in that unit's cluster.

    If the units `combines` by L-MMSE, their vectors are made for the powers of a first search.
    """
    serves, goal, full = drop.candidates(), terms.goal(), np.ones(len(drop.pilot_of))
    moments = drop.moments(serves, full if combines else None, None)
    strength = power(moments.mean[:, 0]) / (1 + moments.spread.sum(axis=1))
    shares = (
        np.sqrt(strength / np.maximum(moments.per_user(strength), 1e-300)[moments.users]) + 1e-3
    )
    found = _Uplink(moments, terms.links, depths, full, shares).climbed(goal, _STRIDE, True)
    assumed = found.powers if combines else None
    if combines:
        found = replace(found, moments=drop.moments(serves, assumed, None))
    found = found.climbed(goal, _STRIDE / 2)
    found = replace(found, moments=drop.moments(serves, assumed, unlimited))
    result = found.result()
    if terms.objective == "min":
        level = max(math.exp(np.log(result.rates + 1e-30).mean()), 1e-9)
        return [result, found.balanced(full * level).result()]
    results = [result]

    def attempt(caps: Array) -> Array:
        results.append(found.climbed(Goal("min", caps), _STRIDE / 4).result())
        return terms.code.delivered(results[-1].rates)

    built = terms.code.delivered(result.rates)
    aim_at_thresholds(Standing(terms.code, terms.objective, result.rates, built), attempt)
    return results
