"""The users' gains for given equations and units, by the beam solver."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcof.codes.built import codes_of
from rcof.core.arrays import NATS, Array, power, put, take
from rcof.network.objective import OBJECTIVES
from rcof.network.status import Status
from rcof.network.uplink.messages import MessageUplink
from rcof.schemes.batch import Batch
from rcof.schemes.signal_search import reduced_network
from rcof.solvers.beams.route_search import Aim, RoutePlan, route
from rcof.solvers.beams.state import AIM_MARGIN, result_from

_ON = 1e-12  # of its power limit: a user who sends less needs no room on a link


class Controlled(NamedTuple):
    design: MessageUplink
    weights: Array  # [batch, M] what a little more rate in each equation is worth


def with_best_gains(
    batch: Batch, start: MessageUplink, which: Array | None = None, caps: Array | None = None
) -> Controlled:
    """For all the batch, or only `which` of it.

    Under `sum` and `fair`, the equations on a link may each take an even share of it, unless the
    users have `caps` [batch, M].
    """
    reduced, network, (size, M) = reduced_network(batch), batch.network, start.users.shape
    links = network.links[reduced.units] * batch.nats
    sends = start.messages_sent()[:, reduced.units]
    iterates = reduced.even_iterates(links, True)._replace(
        equations=np.ascontiguousarray(start.coefficients.mT, batch.H.dtype),
        sends=np.ascontiguousarray(sends),
        target_gain=1 / start.user_gains,
        user_multiplier=power(start.user_gains),
        rate_weight=np.ones((size, M)),
    )
    if caps is not None:
        iterates = iterates._replace(rate_cap=caps)
    elif network.objective != "min":
        on = np.asarray((start.combines() & (start.powers() > _ON)[:, None]).any(axis=2))
        shares = links / np.maximum((sends & on[:, None]).sum(axis=2), 1)
        rates = start.of_users(np.where(sends, shares[:, :, None], 0).max(axis=1))
        code = codes_of(start.code_kind, start.p, NATS)
        iterates = iterates._replace(rate_cap=code.needed(rates) + AIM_MARGIN * code.is_real)
    no_moves, no_draws = np.zeros((0, 1, 4)), np.zeros((0, 1, M), batch.H.dtype)
    plan = RoutePlan(OBJECTIVES.index(network.objective), no_moves, no_moves, no_draws, 0, True)
    found, which = result_from(iterates), np.arange(size) if which is None else which
    problem = reduced.columns[which], reduced.error[which]
    chosen = take(iterates, which)
    put(found, which, route(*problem, chosen, plan, Aim.of_polish(chosen)))
    status = found.cut_short * Status.SEARCH_CUT_SHORT
    design = replace(start, user_gains=1 / found.incumbents.target_gain, status_code=status)
    return Controlled(design.with_rates(), found.iterates.rate_weight)
