"""`bound` and plain `cdpc`: references that say nothing of any one user, and have no design."""

from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array, power
from rcof.network.status import Status
from rcof.schemes.batch import Batch, noise_shares, once_per_snr
from rcof.schemes.outcome import Outcome
from rcof.schemes.scheme import (
    DOWNLINK,
    SIGNAL_OPTIONS,
    UPLINK,
    Carries,
    Member,
    Method,
    Receiver,
    Scheme,
)
from rcof.schemes.serving import served_channel
from rcof.solvers.capacity import Capacity, sum_capacity
from rcof.solvers.cuts import cut_values, least_cuts


def bound(batch: Batch, scheme: Scheme) -> Outcome:
    """R = min(sum C_u, C(H, SNR)) / M, which holds even if the solver stops early.

    The cut-set bound (Cover and Thomas, 15.10.1), with the sum capacity C of Yu and Lan (2007).
    """
    capacity = _capacity(batch)
    sum_rate = np.minimum(batch.network.links.sum(), capacity.upper)
    return _per_user(batch, sum_rate, capacity, sum_rate)


def cdpc(batch: Batch, scheme: Scheme) -> Outcome:
    """R = C(H', SNR) / M, where H' has the signals' share of the power and the users' total noise.

    Simeone, Somekh, Poor and Shamai (2009), as Hong and Caire (2012) state it.
    """
    network = batch.network
    noise, signal = map(network.per_antenna, noise_shares(batch))
    noise = noise / network.per_antenna(network.sizes.clip(1))
    heard = 1 + batch.snr * (power(batch.H) * noise).sum(axis=2, keepdims=True)
    capacity = _switched_on(batch, batch.H * np.sqrt(batch.snr * signal / heard))
    return _per_user(batch, capacity.lower, capacity, np.full(len(heard), network.links.sum()))


@once_per_snr
def _capacity(batch: Batch) -> Capacity:
    return _switched_on(batch, batch.H * batch.snr**0.5)


def _switched_on(batch: Batch, H: Array) -> Capacity:
    on = batch.network.per_antenna(np.greater(batch.network.link_weights, 0))
    return sum_capacity(H[:, :, on] if on.any() else 0 * H, unit_size=batch.network.unit_size)


def _per_user(batch: Batch, sum_rate: Array, capacity: Capacity, fronthaul: Array) -> Outcome:
    status = capacity.cut_short * Status.SEARCH_CUT_SHORT
    return _outcome(batch, sum_rate / batch.streams, status, fronthaul)


def uplink_bound(batch: Batch, scheme: Scheme) -> Outcome:
    """sum_T R_k <= sum_(u not in S) C_u + bits(det(I + SNR H_TS H_TS^H)), for users T and units S.

    Cover and Thomas, 15.10.1. Under `min` T is any of the served users, and else all of them.
    """
    network = batch.network
    columns, links = served_channel(batch).mT * batch.snr**0.5, network.links * batch.nats
    rate = cut_values(columns, links, least_cuts(columns, links, network.objective == "min"))
    rate /= batch.nats
    return _outcome(batch, rate, np.zeros(len(rate), int), rate * batch.streams)


def _outcome(batch: Batch, rate: Array, status: Array, fronthaul: Array) -> Outcome:
    """It takes every unit as active."""
    return Outcome(
        rate=rate,
        status=status,
        active_antennas=np.full(len(rate), batch.network.switched_on.sum()),
        active_links=np.full(len(rate), sum(batch.network.link_weights)),
        total_fronthaul=fronthaul,
        user_rates=np.full((len(rate), batch.streams), np.nan),
        users=None,
        knowledge_fronthaul=batch.network.knowledge_loads().sum(),
    )


BOUND = Method(
    name="bound",
    direction=DOWNLINK,
    solve=bound,
    revision=1,
    summary="the cut-set bound, which no scheme can pass",
    carries=Carries.ANYTHING,
    receiver=Receiver.ORDINARY,
    intricacy=(0, 0),
    sets=(Member("paper", 99), Member("best", 99)),
    unranked="sum rate divided by the served users",
    has_design=False,
    has_link=False,
    sum_rate=True,
)
CDPC = replace(
    BOUND,
    name="cdpc",
    solve=cdpc,
    revision=1,
    summary="dirty-paper coding",
    carries=Carries.SIGNALS,
    receiver=Receiver.SUCCESSIVE,
    options=SIGNAL_OPTIONS,
    sets=(Member("paper", 5),),
)
_LEAST_CUT = replace(BOUND, direction=UPLINK, unranked="the least cut, which no scheme can pass")
METHODS = CDPC, BOUND, replace(_LEAST_CUT, solve=uplink_bound, revision=1, depends_on_order=True)
