"""`local`: the textbook's distributed operation, in which each unit uses only its own estimates.

The processor knows only statistics. So a rate belongs to the drop, there is no design for any one
channel, and no knowledge is paid for.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from rcof.core.arrays import NATS, Array, take_rows
from rcof.network.objective import value
from rcof.network.quantizers import depth_for
from rcof.schemes.batch import Batch, once_per_snr
from rcof.schemes.outcome import Outcome
from rcof.schemes.scheme import DOWNLINK, TUNED, UPLINK, Carries, Member, Method, Receiver, Scheme
from rcof.solvers.local import downlink, uplink
from rcof.solvers.local.ascent import Terms
from rcof.solvers.local.drop import Drop, Moments

Kept = TypeVar("Kept")


class _Drops(NamedTuple):
    distinct: list[Drop]  # of the served users, and the units that are on
    of_channels: Array  # [batch] the place of each channel's
    users: Array  # [batch, M]


class _Result(NamedTuple):
    rates: Array  # [M] in nats
    loads: Array  # [units that are on]
    active: Array


def local_downlink(batch: Batch, scheme: Scheme) -> Outcome:
    """R_k = E bits(1 + SINR_k), on beams conj(v) / |v|; a link carries its users' messages.

    Demir, Björnson and Sanguinetti (2021), section 6.2. `tuned` is never below the plain one.
    """

    def results(drop: Drop, terms: Terms, plain: downlink.Sending) -> list[_Result]:
        found, vectors = [plain], _pilot_powers(batch, scheme.mr)
        if scheme.tuned:
            moments = drop.moments(drop.candidates(), vectors, None, not scheme.hardening)
            rate = partial(_downlink_rates, drop, vectors, scheme.hardening)
            found += downlink.tuned(moments, terms, not scheme.hardening, rate)
        return [_sent(each, terms) for each in found]

    return _outcome(
        batch, scheme, results, lambda: _plain_downlinks(batch, scheme.mr, scheme.hardening)
    )


def _sent(sending: downlink.Sending, terms: Terms) -> _Result:
    sends = sending.shares > 0
    rates = downlink.carried(sending.rates, sends, terms)
    return _Result(rates, sends @ rates, np.asarray(sends.any(axis=1)))


@once_per_snr
def _plain_downlinks(batch: Batch, mr: bool, hardening: bool) -> list[downlink.Sending]:
    """A unit splits its power among its users as the square roots of their mean gains."""
    found = []
    for drop in _drops(batch).distinct:
        roots = drop.clusters() * np.sqrt(drop.gains)
        shares = roots / np.maximum(roots.sum(axis=1, keepdims=True), 1e-300)
        rates = _downlink_rates(drop, _pilot_powers(batch, mr), hardening, shares)
        found.append(downlink.Sending(rates, shares))
    return found


def _downlink_rates(drop: Drop, vectors: Array | None, hardening: bool, shares: Array) -> Array:
    if not hardening:
        return drop.downlink_rates(shares, vectors)
    rates = partial(downlink.hardened, shares=shares)
    return rates(drop.moments(drop.clusters() | (shares > 0), vectors, rates))


def _pilot_powers(batch: Batch, mr: bool) -> Array | None:
    """Over the data's, for a downlink's v."""
    assert batch.known.statistics is not None
    return None if mr else np.full(batch.streams, batch.known.statistics.pilot_snr / batch.snr)


def local_uplink(batch: Batch, scheme: Scheme) -> Outcome:
    """R_k = bits(1 + SINR_k), by large-scale fading decoding of each unit's quantised v^H y.

    Demir, Björnson and Sanguinetti (2021), section 5.2. `tuned` is never below the plain one.
    """

    def depths(nats: Array) -> Array:
        return NATS * depth_for(batch.quantizer, nats / NATS)

    def results(drop: Drop, terms: Terms, moments: Moments) -> list[_Result]:
        found = [uplink.plain(moments, terms.links, depths)]
        found += uplink.tuned(drop, terms, depths, not scheme.mr) if scheme.tuned else []
        return [_Result(terms.code.delivered(x.rates), x.loads, x.loads > 0) for x in found]

    return _outcome(batch, scheme, results, lambda: _plain_uplinks(batch, scheme.mr))


@once_per_snr
def _plain_uplinks(batch: Batch, mr: bool) -> list[Moments]:
    powers = None if mr else np.ones(batch.streams)
    return [x.moments(x.clusters(), powers, uplink.unlimited) for x in _drops(batch).distinct]


def _outcome(
    batch: Batch,
    scheme: Scheme,
    results: Callable[[Drop, Terms, Kept], list[_Result]],
    plain: Callable[[], list[Kept]],
) -> Outcome:
    """Of the best of each drop's `results`. `plain` gives for each what no link changes."""
    network, drops = batch.network, _drops(batch)
    weights = np.array(list(filter(None, network.link_weights)))
    terms = Terms(weights * network.fronthaul * batch.nats, network.objective, scheme.code(NATS))
    best = [_Result(np.zeros(batch.streams), 0 * weights, 0 * weights)] * len(drops.distinct)
    if terms.links.any():
        best = [
            max(
                results(drop, terms, kept),
                key=lambda x: (value(x.rates, terms.objective), x.rates.sum()),
            )
            for drop, kept in zip(drops.distinct, plain(), strict=True)
        ]
    rates, loads, active = (np.array(each)[drops.of_channels] for each in zip(*best, strict=True))
    rates = np.rint(rates / batch.nats * 2.0**44) / 2.0**44  # so that 5G's come back exactly
    if terms.objective == "min":
        rates = rates.min(axis=1, keepdims=True) + 0 * rates
    return Outcome(
        rate=value(rates, terms.objective),
        status=np.zeros(len(rates), int),
        active_antennas=active @ network.sizes[np.flatnonzero(network.link_weights)],
        active_links=(active * weights).sum(axis=1),
        total_fronthaul=loads.sum(axis=1) / batch.nats,
        user_rates=rates,
        users=drops.users,
    )


@once_per_snr
def _drops(batch: Batch) -> _Drops:
    """With more users than antennas, those of the most gain are served."""
    statistics, on = batch.known.statistics, np.flatnonzero(batch.network.link_weights)
    assert statistics is not None
    R = statistics.covariance
    is_new = np.append(True, (R[1:] != R[:-1]).any(axis=(1, 2, 3, 4)))
    own = statistics._replace(covariance=R[is_new][:, :, on], pilot_of=statistics.pilot_of[is_new])
    gains = np.trace(own.covariance, axis1=3, axis2=4).real * batch.snr
    users = np.sort(np.argsort(-gains.sum(axis=2), kind="stable")[:, : batch.streams])
    weights, error, heard = own.estimator()
    values, vectors = np.linalg.eigh(heard)
    root = (
        vectors * np.sqrt(values.clip(1) * (own.pilots * own.pilot_snr * batch.snr))[..., None, :]
    )
    estimator, error, gains = (
        take_rows(x, users).swapaxes(1, 2) for x in (weights @ root, error * batch.snr, gains)
    )
    pilot_of = take_rows(own.pilot_of, users)
    drops = [
        Drop(estimator[i], error[i], gains[i], pilot_of[i], batch.seed) for i in range(len(users))
    ]
    places = is_new.cumsum() - 1
    return _Drops(drops, places, users[places])


_DOWN = Method(
    name="local",
    direction=DOWNLINK,
    solve=local_downlink,
    revision=1,
    summary="units that work alone, on their own estimates",
    carries=Carries.MESSAGES,
    receiver=Receiver.ORDINARY,
    intricacy=(0, 1),
    options=("mr", "hardening"),
    has_design=False,
    has_link=False,
    by_statistics=True,
    reserves_name=False,
)
_UP = replace(
    _DOWN,
    direction=UPLINK,
    solve=local_uplink,
    carries=Carries.SIGNALS,
    options=("mr", "quantizer=", "width="),
)
_SETS = (Member("best", 7, needs="paid"),)
METHODS = (
    _DOWN,
    _DOWN.searched(TUNED, solve=local_downlink, revision=1, sets=_SETS),
    _UP,
    _UP.searched(TUNED, solve=local_uplink, revision=1, sets=_SETS),
)
