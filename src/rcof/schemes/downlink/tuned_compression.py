"""`czf`, `cifbf` and `cdpc` with `tuned` or `multivariate`.

W and Q are free; for `cifbf` A too, and for `cdpc` the order of the users.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, power
from rcof.core.records import put, take
from rcof.network.choice import best_of
from rcof.network.downlink.shaping import Shaper
from rcof.network.downlink.signals import SignalDesign
from rcof.network.objective import OBJECTIVES
from rcof.network.quantizers import direction_overhead
from rcof.network.status import Status
from rcof.schemes.batch import Batch, once_per_point
from rcof.schemes.downlink.compression import compressed_draft, power_share
from rcof.schemes.downlink.integer_forcing import cifbf, paper_equations
from rcof.schemes.downlink.zero_forcing import czf
from rcof.schemes.drafts import draft, with_status
from rcof.schemes.reduction import Reduced, is_joint, reduce, signal_links
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_channel, served_users
from rcof.schemes.tuning import simpler_objective, tuned
from rcof.solvers.beams.compression_search import CompressionPlan, compress
from rcof.solvers.beams.lattices import draw_targets
from rcof.solvers.beams.state import Iterate, SearchResult

_ITERATIONS, _ORDERS, _SWITCHES = 3, 16, 8
# Shaped noise is the difference of large terms, so its links and powers keep this much in hand.
_MARGIN = 1e-7


class _Freedom(NamedTuple):
    shaped: bool  # a full Q, and the encoding order
    equations: bool  # A
    p: int | None = None
    successive: bool = False  # the order of the users, who are dirty-paper coded


@tuned
def tuned_czf(batch: Batch, scheme: Scheme) -> SignalDesign:
    """Never below `czf`."""
    rival = tuned_czf(batch, scheme.only_tuned()) if scheme.multivariate else czf(batch, scheme)
    return best_of(rival, *_searched(batch, scheme, _Freedom(scheme.multivariate, False)))


@tuned
def tuned_cifbf(batch: Batch, scheme: Scheme) -> SignalDesign:
    """Never below `cifbf`, nor `czf` with the same options."""
    rival = tuned_cifbf(batch, scheme.only_tuned()) if scheme.multivariate else cifbf(batch, scheme)
    found = _searched(batch, scheme, _Freedom(scheme.multivariate, True, scheme.p))
    return best_of(rival, tuned_czf(batch, scheme), *found)


@tuned
def tuned_cdpc(batch: Batch, scheme: Scheme) -> SignalDesign:
    """Never below `czf` with the same options, nor `cdpc:tuned`."""
    linear = tuned_czf(batch, scheme)
    coded = replace(linear, successive=True)
    rivals = [coded.with_rates(np.maximum(linear.user_rates, coded.decodable_rates()))]
    rivals += [tuned_cdpc(batch, scheme.only_tuned())] if scheme.multivariate else []
    freedom = _Freedom(scheme.multivariate, False, successive=True)
    return best_of(*rivals, *_searched(batch, scheme, freedom))


def _searched(batch: Batch, scheme: Scheme, freedom: _Freedom) -> list[SignalDesign]:
    links, network = signal_links(batch), batch.network
    unshapeable = np.isinf(links).all() or (network.unit_size > 1 and not is_joint(batch))
    if not len(links) or (freedom.shaped and unshapeable):
        return []
    found = _search(batch, freedom)
    design = _design(batch, scheme, found, freedom.shaped)
    if freedom.successive:
        design = replace(design, successive=True, user_order=found.incumbents.user_order)
    design = design.with_rates()
    return [with_status(design, Status.SEARCH_CUT_SHORT, found.cut_short)]


@once_per_point
def _reduced(batch: Batch) -> Reduced:
    return reduce(batch, served_users(batch))


@once_per_point
def _search(batch: Batch, freedom: _Freedom) -> SearchResult:
    """From the answer with A = I, or from even multipliers; and from a simpler objective's."""
    reduced, objective, M = _reduced(batch), batch.network.objective, batch.streams
    plain = not freedom.shaped and not is_joint(batch)
    links = signal_links(batch) * (1 if plain else 1 - _MARGIN)
    offered = np.zeros((len(batch.H), 0, M, M), batch.H.dtype)
    if freedom.equations:
        start = _search(batch, _Freedom(freedom.shaped, False)).iterates
        offered = paper_equations(batch, freedom.p).vectors.mT[:, None]
        if freedom.shaped:
            offered = _search(batch, freedom._replace(shaped=False)).incumbents.equations[:, None]
    else:
        start = _weighted(reduced.even_iterates(links), objective)
    plan = CompressionPlan(
        objective=OBJECTIVES.index(objective),
        shaped=freedom.shaped,
        jointly=is_joint(batch),
        overhead=direction_overhead(batch.quantizer) * batch.d * batch.nats,
        draws=draw_targets(
            batch.seed, _ITERATIONS * freedom.equations, _draws_per_iteration(M), M, batch.d
        ),
        offered=np.ascontiguousarray(offered),
        orders=_ORDERS * freedom.shaped // (2 if freedom.equations else 1),
        user_orders=_ORDERS * freedom.successive,
        switches=_SWITCHES * (objective == "sum"),
    )
    found = compress(reduced.columns, reduced.error, links, start, plan)
    if objective != "min":
        start = _weighted(_search(simpler_objective(batch), freedom).iterates, objective)
        other = compress(reduced.columns, reduced.error, links, start, plan)
        wins = other.incumbents.value[:, 0] > found.incumbents.value[:, 0]
        put(found, wins, take(other, wins))
    return found


def _draws_per_iteration(streams: int) -> int:
    return min(4 * streams, max(8, 12_000 // streams**2))


def _weighted(iterates: Iterate, objective: str) -> Iterate:
    return (
        iterates
        if objective == "min"
        else iterates._replace(rate_weight=np.ones_like(iterates.rate_weight))
    )


def _design(batch: Batch, scheme: Scheme, found: SearchResult, shaped: bool) -> SignalDesign:
    network, reduced, incumbents = batch.network, _reduced(batch), found.incumbents
    beams, size = incumbents.beams, len(batch.H)
    W, scale = reduced.beamformer(incumbents), (batch.snr / incumbents.peak_power)[:, :, None]
    if np.isinf(signal_links(batch)).all():
        return compressed_draft(batch, scheme, W, incumbents.equations, np.zeros(W.shape[:2]))
    if not shaped and not is_joint(batch):
        noise = (_diagonal(reduced, beams.noise) * scale).reshape(size, -1)
        return compressed_draft(batch, scheme, W, incumbents.equations, noise)

    share = power_share(batch) * (1 - _MARGIN)
    W, scale = W * math.sqrt(share), scale * share
    own = np.zeros((size, network.units, network.unit_size, network.unit_size), W.dtype)
    own[..., : beams.own.shape[-1]] = reduced.restore(beams.own) * np.sqrt(scale)[..., None]
    hears = network.by_unit(served_channel(batch).mT * batch.snr**0.5).mT
    shaper = Shaper(own, reduced.restore(beams.feedback * shaped), hears)
    noise = _diagonal(reduced, beams.noise) * scale if shaped else power(own).sum(axis=-1)
    off = np.setdiff1d(np.arange(network.units), reduced.units)
    loads = np.zeros((size, network.units))
    loads[:, reduced.units] = beams.load / batch.nats
    design = replace(
        draft(SignalDesign, batch, scheme, served_users(batch), W, incumbents.equations),
        quantization_noise=noise.reshape(size, -1),
        fronthaul_load=loads,
        correlation=shaper,
    )
    if shaped:
        order = np.hstack([reduced.units[incumbents.order], np.tile(off, (size, 1))])
        design = replace(design, encoding_order=order)
    return design


def _diagonal(reduced: Reduced, blocks: Array) -> Array:
    """The solver's Q_uu [batch, U', n, n] -> each antenna's noise [batch, U, unit size]."""
    frame = reduced.restore(
        np.broadcast_to(np.eye(blocks.shape[-1], dtype=blocks.dtype), blocks.shape)
    )
    return np.maximum((reduced.restore(blocks) * frame.conj()).sum(axis=-1).real, 0.0)
