"""Better routes for the messages, at fixed multipliers.

Stream m costs b^H P_m b, with b = diag(t) a_m, and P_m depends only on which units send it. A move
takes one or two streams off their units, and fills the room with whatever saves most.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline, inner
from rcof.solvers.beams.messages import MessageWork, stream_cost
from rcof.solvers.beams.state import Iterate, Problem
from rcof.solvers.beams.steps import filter_gain
from rcof.solvers.linalg import copy

_ROUNDING = 1 + 1e-12  # a link of C takes n streams of C / n
_ALONE, _WITH_RIVAL = 0.3, 0.8  # a uniform draw picks one of three kinds of move at these


class RouteWork(NamedTuple):
    size: Array  # [M] the rate of each stream: the caller fills it
    room: Array  # [U] what is left of each link
    wanted: Array  # [M, M] b, for each stream
    cost: Array  # [M]
    saving: Array  # [U, M] if the unit took the stream too; 0 if it cannot
    before: Array  # bool [U, M] the routes as they were before a move
    gain: Array  # [M] h^H P


class RouteState(NamedTuple):
    problem: Problem
    iterate: Iterate
    costs: Array  # [M, M, M] P, for each stream
    work: MessageWork
    router: RouteWork


def route_work(U: int, M: int, dtype: np.dtype) -> RouteWork:
    return RouteWork(
        size=np.zeros(M),
        room=np.zeros(U),
        wanted=np.zeros((M, M), dtype),
        cost=np.zeros(M),
        saving=np.zeros((U, M)),
        before=np.zeros((U, M), bool),
        gain=np.zeros(M, dtype),
    )


@inner
def fill_by_strength(problem: Problem, iterate: Iterate, router: RouteWork) -> None:
    """Until the links are full, the stream that is heard least takes its strongest free unit."""
    (U, M), heard, strength = iterate.sends.shape, router.cost, router.saving
    n = len(problem.columns) // U
    _measure_room(problem, iterate, router)
    for m in range(M):
        heard[m] = 0.0
        for u in range(U):
            strength[u, m] = 1e-300
            for l in range(u * n, (u + 1) * n):
                along = times(iterate.target_gain[0], 0.0)
                for k in range(M):
                    along += iterate.equations[k, m].conjugate() * problem.columns[l, k]
                strength[u, m] += abs2(along)
            heard[m] += strength[u, m] * (1.0 if iterate.sends[u, m] else 1e-9)
    while True:
        m = 0
        for other in range(M):
            m = other if heard[other] < heard[m] else m
        if not heard[m] < np.inf:
            return
        best = -1
        for u in range(U):
            if _fits(iterate, router, u, m) and (best < 0 or strength[u, m] > strength[best, m]):
                best = u
        heard[m] += strength[best, m] if best >= 0 else np.inf
        if best >= 0:
            iterate.sends[best, m] = True
            router.room[best] -= router.size[m]


@inner
def reroute(state: RouteState, move_draws: Array, wanted: int, slack: float) -> None:
    """Try a move for each row of `move_draws` [n, 4], until `wanted` of them are kept.

    One is kept unless it raises the total cost by a share of more than `slack`.
    """
    problem, iterate, _, _, router = state
    U, M = iterate.sends.shape
    _measure_room(problem, iterate, router)
    for m in range(M):
        for k in range(M):
            router.wanted[m, k] = iterate.target_gain[k] * iterate.equations[k, m]
        _update_cost(state, m)
    for draw in move_draws:
        copy(router.before, iterate.sends)
        before = _total(router.cost, iterate.rate_weight)
        _move(state, draw)
        if _total(router.cost, iterate.rate_weight) < before * (1 - 1e-9 + slack):
            wanted -= 1
            if wanted == 0:
                return
            continue
        for m in range(M):
            changed = False
            for u in range(U):
                changed = changed or iterate.sends[u, m] != router.before[u, m]
                iterate.sends[u, m] = router.before[u, m]
            if changed:
                _update_cost(state, m)
        _measure_room(problem, iterate, router)


@inner
def _move(state: RouteState, draw: Array) -> None:
    iterate, router = state.iterate, state.router
    U, M = iterate.sends.shape
    first = u = int(draw[0] * U)
    dropped = m = _pick(iterate.sends[u], draw[1])
    for turn in range(2):
        if u >= 0 and m >= 0:
            iterate.sends[u, m] = False
            router.room[u] += router.size[m]
            _update_cost(state, m)
        for stream in range(M):
            _find_savings(state, stream)
        if turn or draw[2] < _ALONE:
            break
        # Another stream gives up a unit too, for an exchange: mostly the one that wants this room.
        m = int((draw[2] - _WITH_RIVAL) / (1 - _WITH_RIVAL) * M) if draw[2] >= _WITH_RIVAL else -1
        for stream in range(M if m < 0 else 0):
            if stream != dropped and (m < 0 or router.saving[u, stream] > router.saving[u, m]):
                m = stream
        u = _pick(iterate.sends[:, m], draw[3])
    while True:
        top, u, m = 0.0, -1, -1
        for unit in range(U):
            for stream in range(M):
                # Putting back what was dropped would be no move, so that is the last resort.
                saving = router.saving[unit, stream] * (
                    1e-9 if (unit, stream) == (first, dropped) else 1
                )
                if saving > top * router.size[stream] and _fits(iterate, router, unit, stream):
                    top, u, m = saving / router.size[stream], unit, stream
        if u < 0:
            return
        iterate.sends[u, m] = True
        router.room[u] -= router.size[m]
        _update_cost(state, m)
        _find_savings(state, m)


@inner
def _update_cost(state: RouteState, m: int) -> None:
    _, iterate, costs, work, router = state
    stream_cost(iterate, m, costs[m], work, 0)
    router.cost[m] = filter_gain(router.wanted[m], costs[m], router.gain)


@inner
def _find_savings(state: RouteState, m: int) -> None:
    """Set stream m's savings. A unit's antennas add up as signal-to-noise ratios do."""
    problem, iterate, costs, work, router = state
    U, cost, gain = len(iterate.sends), router.cost[m], router.gain
    n = len(problem.columns) // U
    for u in range(U):
        ratio = 0.0
        for l in range(u * n, (u + 1) * n if _fits(iterate, router, u, m) else 0):
            curvature = work.multiplier[l] + filter_gain(work.antennas.columns[l], costs[m], gain)
            along = times(gain[0], 0.0)
            for k in range(len(gain)):
                along += gain[k] * router.wanted[m, k]
            saved = abs2(along) / curvature
            ratio += saved / max(cost - saved, 1e-12 * cost + 1e-300)
        router.saving[u, m] = cost * ratio / (1 + ratio)


@inline
def _fits(iterate: Iterate, router: RouteWork, u: int, m: int) -> bool:
    return not iterate.sends[u, m] and 0 < router.size[m] <= router.room[u]


@inner
def _measure_room(problem: Problem, iterate: Iterate, router: RouteWork) -> None:
    for u in range(len(iterate.sends)):
        router.room[u] = problem.links[u] * _ROUNDING
        for m in range(len(router.size)):
            router.room[u] -= router.size[m] * iterate.sends[u, m]


@inline
def _total(costs: Array, weight: Array) -> float:
    """Multipliers shift to help a stream that loses, so the root of its cost predicts better."""
    total = 0.0
    for m in range(len(costs)):
        total += math.sqrt(costs[m] * weight[m])
    return total


@inner
def _pick(chosen: Array, chance: float) -> int:
    """A place at which `chosen` is true, for a `chance` in [0, 1); -1 if there is none."""
    count = 0
    for flag in chosen:
        count += flag
    skip = int(chance * count)
    for place in range(len(chosen)):
        skip -= chosen[place]
        if skip < 0:
            return place
    return -1
