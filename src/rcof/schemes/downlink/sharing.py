"""`sharing`, `rcof:shared` and `rqcof:shared`: a unit gets several streams, and beamforms them."""

import math
from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array
from rcof.equations.noise import SHAPING_LOSS, effective_noise
from rcof.network.choice import best_of
from rcof.network.downlink.messages import MessageDesign
from rcof.network.objective import OBJECTIVES
from rcof.network.status import Status
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.single_cell import single_cell
from rcof.schemes.downlink.tuned_forwarding import tuned_rcof
from rcof.schemes.drafts import draft, identity, with_status
from rcof.schemes.reduction import live_units, reduce
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_users
from rcof.schemes.tuning import simpler_objective, tuned
from rcof.solvers.beams.lattices import draw_targets
from rcof.solvers.beams.rate_search import RateSearch
from rcof.solvers.beams.route_search import RoutePlan
from rcof.solvers.levels import levels

_ROUNDS, _MOST_MOVES = 24, 48
_ITERATIONS, _DRAWS = 4, 12


@tuned
def sharing(batch: Batch, scheme: Scheme) -> MessageDesign:
    """A = I. Never below `single-cell`."""
    alone = _own_streams(single_cell(batch, scheme))
    if batch.network.objective != "min":
        return best_of(alone, _searched(batch, scheme, sharing(simpler_objective(batch), scheme)))
    nothing = np.zeros_like(alone.beamformer)
    start = draft(MessageDesign, batch, scheme, served_users(batch), nothing, identity(batch))
    return best_of(alone, _searched(batch, scheme, start, to_beat=alone.rate))


@tuned
def shared_rcof(batch: Batch, scheme: Scheme) -> MessageDesign:
    """A is free. Never below `sharing` or `rcof:tuned`."""
    rivals = [sharing(batch, scheme.only_tuned())]
    top = levels(batch.network.links, batch.streams, batch.streams)[:1]
    if batch.network.objective == "min" and (rivals[0].rate[:, None] >= top).all():
        return rivals[0]  # the links can carry no more
    rivals.append(tuned_rcof(batch, scheme.only_tuned()))
    if batch.network.objective != "min":
        start = shared_rcof(simpler_objective(batch), scheme)
        return best_of(*rivals, _searched(batch, scheme, start))
    start = best_of(*rivals)
    return best_of(start, _searched(batch, scheme, start, to_beat=start.rate))


def _own_streams(design: MessageDesign) -> MessageDesign:
    """The same design with its streams renumbered, so that a permutation A becomes I."""
    A = design.coefficients
    return replace(design, beamformer=design.beamformer @ A.mT, coefficients=A @ A.mT)


def _searched(
    batch: Batch, scheme: Scheme, start: MessageDesign, to_beat: Array | None = None
) -> MessageDesign:
    """The best that the search makes of `start`; of rate 0 where it cannot pass `to_beat`."""
    network, M = batch.network, batch.streams
    if not len(live_units(batch)):
        return draft(
            MessageDesign, batch, scheme, start.users, 0 * start.beamformer, identity(batch)
        )
    reduced = reduce(batch, start.users)
    moves = min(max(2, len(reduced.units) * min(M, 2) * 6 // 10), _MOST_MOVES)
    plan = RoutePlan(
        objective=OBJECTIVES.index(network.objective),
        loss=2 * SHAPING_LOSS * math.log(2) * (scheme.p is not None),
        move_draws=np.random.default_rng(batch.seed).random((_ROUNDS, moves + 1, 4)),
        draws=draw_targets(batch.seed, _ITERATIONS * scheme.shared, _DRAWS, M, batch.d),
        p=scheme.p or 0,
    )
    search = RateSearch(
        reduced.columns, reduced.error, network.links[reduced.units] * batch.nats, plan
    )
    usable = (start.status_code != Status.RANK_DEFICIENT)[:, None, None]
    A = np.where(usable, start.coefficients, identity(batch)).astype(batch.H.dtype)
    alpha = effective_noise(start.effective_rows(), A, batch.snr)[0]
    iterates = search.iterates(A, start.messages_sent()[:, reduced.units] & usable, alpha)
    if to_beat is None:
        found = search.unequal(iterates)
    else:
        # With one antenna for each stream, `rcof:tuned` has searched better already.
        covered = scheme.shared and reduced.columns.shape[1] == len(reduced.units) == M
        found = search.symmetric(iterates, to_beat * batch.nats, M + covered)
    W = reduced.beamformer(found.incumbents)
    design = draft(MessageDesign, batch, scheme, start.users, W, found.incumbents.equations)
    design = design.with_rates()
    return with_status(design, Status.SEARCH_CUT_SHORT, found.cut_short)
