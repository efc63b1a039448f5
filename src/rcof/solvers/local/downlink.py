"""The downlink: each unit sends its users' messages on its own beams, with shares of its power.

With amplitudes x, user k hears of stream j the mean sum_u x_ju m_juk, and the variance
sum_u x_ju^2 s_juk. If it knows only that mean, this gives its SINR (the textbook, corollary 6.3).
If it knows each channel, the search counts no noise for its own known variance, and corrects each
SINR by a factor that it takes from draws.

At given multipliers, the SINR is a sum over the user's units. The routes are chosen by that sum.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from rcof.core.arrays import Array, power
from rcof.network.allocation import Routes, allocate_rates, common_ceiling
from rcof.network.objective import value
from rcof.solvers.levels import levels
from rcof.solvers.local.ascent import Goal, Gradient, Terms, ascend
from rcof.solvers.local.drop import Moments
from rcof.solvers.promotion import Standing, aim_at_thresholds

_STEPS, _STRIDE = 40, 0.8
_ROUTINGS, _MOST_LEVELS = 3, 4
_OFFERS = 1.15, 0.85, 1.3, 0.7, 1.0  # of what the users can decode, as their rates in turn
_SWAP_POWER = 3.0  # of a user's shortfall, in what a swap of routes lowers
_CALIBRATIONS = 2
_ROUNDING = 1 + 1e-12


class Sending(NamedTuple):
    rates: Array  # [M] on paper
    shares: Array  # [U, M] of each unit's power


def carried(rates: Array, sends: Array, terms: Terms) -> Array:
    """[M] what the code and the links leave of these rates on paper."""
    return within_links(terms.code.delivered(rates), sends, terms)


def within_links(rates: Array, sends: Array, terms: Terms) -> Array:
    rates = rates * sends.any(axis=0)
    if terms.objective == "min":
        return np.full(len(rates), min(rates.min(), common_ceiling(sends, terms.links)))
    routes = Routes(np.eye(len(rates), dtype=bool)[None], sends[None], terms.links[None])
    return allocate_rates(rates[None], routes, terms.objective)[0]


def heard(moments: Moments, shares: Array, informed: bool) -> tuple[Array, Array, Array]:
    """For shares [P]: the means [M, G] of each stream, and each user's signal and noise [M]."""
    means = moments.per_user(np.sqrt(shares)[:, None] * moments.mean)
    others = power(means)
    signal, others[:, 0] = others[:, 0].copy(), 0
    noise = shares @ moments.spread - informed * moments.per_user(shares * moments.known)
    return means, signal, 1 + np.maximum(noise, 0) + moments.to_sharers(others)


def hardened(moments: Moments, shares: Array) -> Array:
    """[M] the rates of users who know only their mean gain, for shares [U, M]."""
    _, signal, noise = heard(moments, shares[moments.units, moments.users], False)
    return np.log1p(signal / noise)


@dataclass(frozen=True)
class _Downlink:
    moments: Moments
    terms: Terms
    informed: bool
    factors: Array  # [M] by which each SINR is corrected
    shares: Array  # [P]; 0 where the unit does not get the message

    def dense(self, values: Array) -> Array:
        """[P] -> [U, M]."""
        table = np.zeros((len(self.terms.links), len(self.factors)), values.dtype)
        table[self.moments.units, self.moments.users] = values
        return table

    def rates(self) -> Array:
        return self._evaluated(self.shares)[0]

    def worth(self) -> tuple[float, float]:
        rates = carried(self.rates(), self.dense(self.shares > 0), self.terms)
        return float(value(rates, self.terms.objective)), float(rates.sum())

    def _evaluated(self, shares: Array) -> tuple[Array, Callable[[Array], tuple[Array, Array]]]:
        """The rates; their gradient in the logarithms of the shares, and its part of harm [P]."""
        moments, users = self.moments, self.moments.users
        means, signal, noise = heard(moments, shares, self.informed)
        total = noise + self.factors * signal

        def gradient(weights: Array) -> tuple[Array, Array]:
            price = weights * (1 / noise - 1 / total)
            pull = -price[moments.sharers]
            pull[:, 0] = weights * self.factors / total
            coherent = ((pull * means.conj())[users] * moments.mean).real.sum(axis=1)
            harm = moments.spread @ price - self.informed * moments.known * price[users]
            return np.sqrt(shares) * coherent - shares * harm, harm

        return np.log(total / noise), gradient

    def climbed(self, goal: Goal, stride: float = _STRIDE, steps: int = _STEPS) -> "_Downlink":
        """A unit's shares add up to 1 with one more, which it leaves unused."""
        moments, on, P = self.moments, self.shares > 0, len(self.shares)

        def shares_at(point: Array) -> Array:
            parts = np.exp(point[:P]) * on
            return parts / (moments.per_unit(parts) + np.exp(point[P:])[moments.units])

        def model(point: Array, progress: float) -> tuple[Array, Gradient]:
            rates, gradient = self._evaluated(shares := shares_at(point))

            def of_point(weights: Array) -> Array:
                gain = gradient(weights)[0]
                net, used = (np.bincount(moments.units, x) for x in (gain, shares))
                return np.concatenate([gain - shares * net[moments.units], (used - 1) * net])

            return rates, of_point

        unused = np.maximum(1 - np.bincount(moments.units, self.shares), 0.01 * stride)
        start = np.log(np.concatenate([np.maximum(self.shares, 1e-12), unused]))
        return replace(self, shares=shares_at(ascend(model, start, goal, steps, stride)))

    def _contributions(self, needed: Array) -> Array:
        """[U, M] about what share of its needed SINR each unit would give each user."""
        moments, (rates, gradient) = self.moments, self._evaluated(self.shares)
        gain, harm = gradient(Goal("fair").weights(np.maximum(rates, 0.05), 0) * (needed > 0))
        prices = np.maximum(np.bincount(moments.units, gain), 0)
        prices = prices + 0.05 * prices.mean() + 1e-100
        parts = power(moments.mean[:, 0]) / (prices[moments.units] + np.maximum(harm, 0))
        present = moments.per_user(parts * (self.shares > 0))
        scale = np.expm1(rates) / np.maximum(present, 1e-300)
        scale[scale == 0] = scale.max()
        wanted = np.expm1(np.clip(needed, 1e-9, 60))
        return self.dense(parts * (scale / wanted)[moments.users] + 1e-100)

    def routed(self, sizes: Array) -> "_Downlink":
        """The best of a few routings for streams of these rates [M], each from the last."""
        code, moments, found = self.terms.code, self.moments, [self]
        needed = np.minimum(code.needed(sizes), 60)
        goal = Goal(self.terms.objective, None if self.terms.objective == "min" else needed)
        for _ in range(_ROUTINGS):
            routes = _routes(found[-1]._contributions(needed), sizes, self.terms.links)
            on = routes[moments.units, moments.users]
            if len(found) > 1 and (on == (found[-1].shares > 0)).all():
                break
            shares = on * np.sqrt(found[-1].shares + 0.01)
            start = replace(self, shares=shares / np.maximum(moments.per_unit(shares), 1))
            found.append(start.climbed(goal))
        return max(found[1:], key=lambda each: (each.worth(), goal.value(each.rates())))

    def capped(self, stride: float) -> "_Downlink":
        """With powers for the rates that its routes could carry."""
        caps, terms = None, self.terms
        if terms.objective != "min":
            room = carried(1.3 * self.rates(), self.dense(self.shares > 0), terms)
            caps = terms.code.needed(room)
        return self.climbed(Goal(terms.objective, caps), stride)


def _routes(contributions: Array, sizes: Array, links: Array) -> Array:
    """[U, M] a first unit for each stream; then the best free one for the neediest; then swaps."""
    sends, room = np.zeros(contributions.shape, bool), links * _ROUNDING
    offered = contributions * (sizes > 0)

    def toggle(unit: int, stream: int) -> None:
        sends[unit, stream] ^= True
        room[unit] += -sizes[stream] if sends[unit, stream] else sizes[stream]

    slots = np.minimum(room / max(np.median(sizes), sizes.max() / 2, 1e-9), len(sizes))
    owners = np.repeat(np.arange(len(links)), np.maximum(slots, 1).astype(int))
    worth = np.log(np.maximum(offered * (sizes <= room[:, None]), 1e-120))[owners]
    for slot, stream in zip(*linear_sum_assignment(worth, maximize=True), strict=True):
        if offered[owners[slot], stream] and sizes[stream] <= room[owners[slot]]:
            toggle(owners[slot], stream)
    have = (offered * sends).sum(axis=0)
    waiting = have.copy()
    while np.isfinite(waiting[stream := int(waiting.argmin())]):
        free = offered[:, stream] * ~sends[:, stream] * (room >= sizes[stream])
        if best := free.max():
            toggle(int(free.argmax()), stream)
            have[stream] += best
        waiting[stream] = have[stream] if best else np.inf

    def lack(shares: Array) -> Array:
        return np.maximum(shares, 1e-9) ** -_SWAP_POWER

    for unit in [*range(len(links))] * 2:
        own, gains = np.flatnonzero(sends[unit]), offered[unit] * ~sends[unit]
        loss = lack(have[own] - offered[unit, own]) - lack(have[own])
        net = (lack(have) - lack(have + gains) - loss[:, None]) * (
            sizes <= room[unit] + sizes[own, None]
        )
        if net.max(initial=0) > 0:
            place, taken = np.unravel_index(net.argmax(), net.shape)
            toggle(unit, int(own[place]))
            toggle(unit, int(taken))
            have = (offered * sends).sum(axis=0)
    return sends


def _searched(start: _Downlink) -> _Downlink:
    """From a design in which every unit gets all of its candidates."""
    terms, M = start.terms, len(start.factors)
    best, wanted = start, terms.code.delivered(start.rates())
    if start.worth()[0] >= value(wanted, terms.objective) or not terms.links.any():
        return best
    level = levels(terms.links, M, 1 if terms.objective == "sum" else M)

    def above(rate: float) -> int:
        return int(np.count_nonzero(level > rate))

    first = max(above(wanted.min() if terms.objective == "min" else wanted.max()) - 1, 0)
    if terms.objective == "min":
        while first < (end := above(best.worth()[0] * (1 + 1e-9))):
            place = int(((first + 1) * end) ** 0.5) - 1
            trial = start.routed(np.full(M, level[place]))
            best = max(best, trial, key=_Downlink.worth)
            first = first if trial.worth()[0] * _ROUNDING >= level[place] else place + 1
        return best
    last = max(above(best.worth()[0] / 2), first + 1)
    for place in np.unique(np.geomspace(first + 1, last, _MOST_LEVELS).round().astype(int)) - 1:
        best = max(best, start.routed(np.minimum(wanted, level[place])), key=_Downlink.worth)
    for offer in _OFFERS:
        sizes = np.minimum(terms.code.delivered(offer * best.rates()), terms.links.max())
        best = max(best, best.routed(sizes), key=_Downlink.worth)
    return max(best, best.capped(_STRIDE / 2), key=_Downlink.worth)


def tuned(
    moments: Moments, terms: Terms, informed: bool, rate: Callable[[Array], Array]
) -> list[Sending]:
    """The routes and the powers. `rate(shares [U, M])` gives the users' true rates."""
    results: list[Sending] = []

    def corrected(design: _Downlink) -> _Downlink:
        results.append(Sending(rate(shares := design.dense(design.shares)), shares))
        assumed, true = np.expm1(design.rates()), np.expm1(results[-1].rates)
        factors = np.divide(true, assumed, out=np.ones(len(true)), where=assumed > 1e-6)
        return replace(design, factors=design.factors * factors.clip(0.2, 5))

    shares = np.abs(moments.mean[:, 0]) + 1e-100
    even = np.ones(len(moments.sharers))
    start = _Downlink(moments, terms, informed, even, shares / moments.per_unit(shares))
    start = start.climbed(terms.goal(), steps=3 * _STEPS)
    found = corrected(_searched(start))
    if (found.shares > 0).sum() < len(shares):
        found = max(found, _searched(replace(start, factors=found.factors)), key=_Downlink.worth)
    for turn in range(1, _CALIBRATIONS + 1):
        found = corrected(found.capped(_STRIDE / 4**turn))

    def attempt(caps: Array) -> Array:
        aimed = corrected(found.climbed(Goal("min", caps), _STRIDE / 4))
        corrected(aimed.climbed(Goal("min", caps), _STRIDE / 16))
        return carried(results[-1].rates, sends, terms)

    paper, sends = results[-1].rates, found.dense(found.shares > 0)
    fitted = partial(within_links, sends=sends, terms=terms)
    built = carried(paper, sends, terms)
    aim_at_thresholds(Standing(terms.code, terms.objective, paper, built, fitted), attempt)
    return results
