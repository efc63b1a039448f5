"""Rates for the users, when links of limited rate carry their messages.

User k gets at most what it can decode. Stream m has the highest rate among the users whose messages
it combines, and a unit's link carries the sum of the streams that it sends. Where each unit sends
one stream the result is exact; elsewhere it comes from an iteration on the links' prices.
"""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.kernels import kernel
from rcof.jit.subroutines import inline, inner
from rcof.network.objective import FAIR, OBJECTIVES, kernel_value

_PRICE_STEPS = 200


class Routes(NamedTuple):
    combines: Array  # bool [M, M] whether stream m holds user k's message
    sends: Array  # bool [U, M] whether unit u sends stream m
    links: Array  # [U]


class Ledger(NamedTuple):
    """The workspace of the allocation."""

    trial: Array  # [M] the users' rates
    stream_rate: Array  # [M]
    stream_price: Array  # [M] the sum of its units' prices
    unit_price: Array  # [U]


def ledger_for(units: int, streams: int) -> Ledger:
    return Ledger(np.zeros(streams), np.zeros(streams), np.zeros(streams), np.zeros(units))


def common_ceiling(sends: Array, links: Array) -> Array:
    """[...] the highest rate that all streams can have at once, for `sends` [..., U, M]."""
    counts = sends.sum(axis=-1)
    return np.where(counts > 0, links / np.maximum(counts, 1), np.inf).min(axis=-1)


def allocate_rates(decodable: Array, routes: Routes, objective: str) -> Array:
    """[batch, M] for `sum` or `fair`. The routes have the batch axis, but for any fixed links."""
    rates, ledger = np.empty(decodable.shape), ledger_for(*routes.sends.shape[1:])
    combines, sends = map(np.ascontiguousarray, routes[:2])
    links = routes.links + np.zeros(sends.shape[:2])
    code = OBJECTIVES.index(objective)
    _allocate_batch(np.ascontiguousarray(decodable), combines, sends, links, code, ledger, rates)
    return rates


@kernel
def _allocate_batch(
    decodable: Array,
    combines: Array,
    sends: Array,
    links: Array,
    objective: int,
    ledger: Ledger,
    rates: Array,
) -> None:
    for b in range(len(decodable)):
        routes = Routes(combines[b], sends[b], links[b])
        _allocate(decodable[b], routes, objective, ledger, rates[b])


@inner
def _allocate(
    decodable: Array, routes: Routes, objective: int, ledger: Ledger, rates: Array
) -> None:
    """Fill `rates` [M]. Their value is never below that of one rate for all."""
    units, M = routes.sends.shape
    common, crowded = np.inf, False
    for u in range(units):
        count = 0
        for m in range(M):
            count += routes.sends[u, m]
        if count:
            common = min(common, routes.links[u] / count)
            crowded |= count > 1
    limited = False
    for k in range(M):
        rates[k] = min(decodable[k], common)
        limited |= decodable[k] > common
    if limited:
        _raise_each(decodable, routes, ledger, rates)
    if limited and crowded:
        _by_prices(decodable, routes, objective, ledger)
        _raise_each(decodable, routes, ledger, ledger.trial)
        if kernel_value(ledger.trial, objective) > kernel_value(rates, objective):
            for k in range(M):
                rates[k] = ledger.trial[k]


@inner
def _by_prices(decodable: Array, routes: Routes, objective: int, ledger: Ledger) -> None:
    """Each link's price follows its load, and each user buys what its budget allows.

    Equal budgets give proportional fairness; budgets that follow the rates give the best sum.
    """
    rates, stream_rate, stream_price, unit_price = ledger
    units, M = routes.sends.shape
    for k in range(M):
        rates[k] = decodable[k]
    for u in range(units):
        unit_price[u] = 1 / units
    for step in range(_PRICE_STEPS + 1):
        _rate_streams(routes, rates, stream_rate)
        for m in range(M):
            stream_price[m] = 0.0
        for u in range(units):
            fullness = _load(routes, u, stream_rate) / max(routes.links[u], 1e-100)
            pressure = min(max(fullness, 0.25), 4.0)
            unit_price[u] = max(unit_price[u] * pressure, 1e-6)
            for m in range(M):
                if routes.sends[u, m] and step < _PRICE_STEPS:
                    # The price that is asked runs ahead of the one that is kept, or both would
                    # cycle.
                    stream_price[m] += unit_price[u] * pressure
                elif routes.sends[u, m]:  # at the end it holds how much the stream must shrink
                    stream_price[m] = max(stream_price[m], fullness)
        for k in range(M):
            price, excess = 1e-100, 1.0
            for m in range(M):
                if routes.combines[m, k] and rates[k] > 0:
                    # A user pays for a stream only as far as it is the one that sets its rate.
                    price += stream_price[m] * (rates[k] / stream_rate[m]) ** 4
                    excess = max(excess, stream_price[m])
            if step == _PRICE_STEPS:
                rates[k] /= excess
            else:
                wanted = (1.0 if objective == FAIR else rates[k] + 1e-4) / price
                rates[k] = min(decodable[k], (rates[k] * wanted) ** 0.5)


@inner
def _raise_each(decodable: Array, routes: Routes, ledger: Ledger, rates: Array) -> None:
    """Give each user in turn all that the links still allow."""
    stream_rate = ledger.stream_rate
    units, M = routes.sends.shape
    _rate_streams(routes, rates, stream_rate)
    for k in range(M):
        rate = decodable[k]
        for u in range(units):
            for _ in range(M):  # Newton's method from above, on a convex broken line
                fixed, rising = 0.0, 0
                for m in range(M):
                    if routes.sends[u, m]:
                        if routes.combines[m, k] and stream_rate[m] < rate:
                            rising += 1
                        else:
                            fixed += stream_rate[m]
                if rising == 0 or (routes.links[u] - fixed) / rising >= rate:
                    break
                rate = (routes.links[u] - fixed) / rising
        rates[k] = max(rates[k], rate)
        for m in range(M):
            if routes.combines[m, k]:
                stream_rate[m] = max(stream_rate[m], rates[k])


@inline
def _rate_streams(routes: Routes, rates: Array, stream_rate: Array) -> None:
    for m in range(len(rates)):
        stream_rate[m] = 0.0
        for k in range(len(rates)):
            if routes.combines[m, k]:
                stream_rate[m] = max(stream_rate[m], rates[k])


@inline
def _load(routes: Routes, u: int, stream_rate: Array) -> float:
    load = 0.0
    for m in range(len(stream_rate)):
        load += stream_rate[m] * routes.sends[u, m]
    return load
