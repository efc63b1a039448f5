"""`rcof:tuned` and `rqcof:tuned`: gains too, and which antenna sends which stream."""

import math
from collections.abc import Iterator

import numpy as np

from rcof.network.choice import best_of, choose
from rcof.network.downlink.design import MessageDesign
from rcof.network.objective import OBJECTIVES
from rcof.schemes.batch import Batch, once_per_snr
from rcof.schemes.downlink.forwarding import (
    RCOF,
    RQCOF,
    Streams,
    full_power_streams,
    jointly,
    rate_rule,
    rcof,
    streams_of,
)
from rcof.schemes.downlink.routing import has_units_to_spare, one_stream_each
from rcof.schemes.scheme import TUNED, Scheme
from rcof.schemes.tuning import tuned
from rcof.solvers.gains.descent import Channel, Rules
from rcof.solvers.gains.search import Start, tuned_gains
from rcof.solvers.levels import MOST_LEVELS, levels, slots_at
from rcof.solvers.selection import RateRule


@tuned
def tuned_rcof(batch: Batch, scheme: Scheme) -> MessageDesign:
    """R_k = CoF(h_k W, a_k), over A and a W with at most one entry in each row.

    Hong and Caire (2012), with free gains. Never below joint selection at full power.
    """
    if has_units_to_spare(batch):  # joint selection is far behind, and its floor has that
        return one_stream_each(batch, scheme)
    network, rule = batch.network, rate_rule(batch, scheme)
    design = jointly(batch, scheme, full_power_streams(batch, rule))
    for stage, (level, slots, active) in enumerate(_stages(batch)):
        ceiling = level * network.fronthaul
        if network.payment:
            counts = np.array(slots)
            ceiling = float((network.links_with(counts)[counts > 0] / counts[counts > 0]).min())
        if network.objective == "min":
            # The first search uses no more links, and is worth having for its margin alone. The
            # others do use more, so they are taken only while the links are not yet full.
            if stage and (design.rate >= ceiling).all():
                continue
            found = jointly(batch, scheme, _symmetric(batch, rule, slots, active))
            as_good = (found.rate == design.rate) & (found.rate > 0) & (stage == 0)
            design = choose((found.rate > design.rate) | as_good, design, found)
        else:
            start = _symmetric(batch.under("min"), rule, slots, active)
            enough = float(design.code.needed(np.array(ceiling)))
            tuned_for_it = _tune(batch, start, slots, active, enough)
            design = best_of(design, jointly(batch, scheme, tuned_for_it))
    if network.objective == "sum" and batch.streams > 1:
        design = best_of(design, _without_the_weakest(batch, scheme, design))
    return design


def _without_the_weakest(batch: Batch, scheme: Scheme, design: MessageDesign) -> MessageDesign:
    """A search that starts from serving everyone seldom frees the antennas of a user it drops."""
    kept = np.sort(np.argsort(design.user_rates, axis=1, kind="stable")[:, 1:], axis=1)
    known = batch.known.of_users(np.take_along_axis(design.users, kept, axis=1))
    fewer = tuned_rcof(Batch(known, batch.under("min").network, batch.seed), scheme)
    W = np.pad(fewer.beamformer, ((0, 0), (0, 0), (0, 1)))
    return jointly(batch, scheme, streams_of(batch, W, rate_rule(batch, scheme)))


def _stages(batch: Batch) -> Iterator[tuple[float, tuple[int, ...], int]]:
    """A level over R0, its slots, and how many antennas may send; the sparing ones first."""
    network, M = batch.network, batch.streams
    weights, most = np.array(network.link_weights), min(network.unit_size, M)
    weights = weights[:, None] * (np.arange(most) < network.sizes[:, None])  # a stream an antenna
    found = levels(weights, most, 1 if network.objective == "sum" else M)
    count = len(found)
    for place in np.unique(np.linspace(0, count - 1, min(count, MOST_LEVELS)).round().astype(int)):
        slots = slots_at(weights, most, float(found[place]))
        if network.payment:
            slots = np.minimum(slots, np.count_nonzero(network.links_by_beams(most), axis=1))
        antennas = int(network.sizes[slots > 0].sum())
        choices = {antennas} if network.unit_size > 1 else {M, 2 * M, antennas}
        for active in sorted({min(choice, antennas) for choice in choices} - {0}):
            yield float(found[place]), tuple(slots.tolist()), active


@once_per_snr
def _symmetric(batch: Batch, rule: RateRule, slots: tuple[int, ...], active: int) -> Streams:
    return _tune(batch, full_power_streams(batch, rule), slots, active, math.inf)


def _tune(
    batch: Batch, start: Streams, slots: tuple[int, ...], active: int, ceiling: float
) -> Streams:
    chosen, objective = start.symmetric, OBJECTIVES.index(batch.network.objective)
    first = Start(start.beamformer, chosen.users, chosen.coefficients, chosen.rates.min(axis=1) > 0)
    rules = Rules(np.array(slots), active, objective, ceiling * batch.nats)
    H, error = batch.H * batch.snr**0.5, batch.known.error_covariance
    rows = np.zeros((len(H), 0, 1, 1), H.dtype)
    if error is not None:
        rows = np.ascontiguousarray(error.reshape(*H.shape, -1) * batch.snr)
    W = tuned_gains(Channel(H, rows), first, rules, start.rule.p, batch.seed)
    return streams_of(batch, W, start.rule)


METHODS = tuple(
    plain.searched(TUNED, solve=tuned_rcof, revision=4, floors=(rcof,)) for plain in (RCOF, RQCOF)
)
