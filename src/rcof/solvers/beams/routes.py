"""Better routes for the messages, at fixed prices.

Stream m costs b^H P_m b, with b = diag(t) a_m, and P_m depends only on which units send it. A move
takes one or two streams off their units, and fills the room with whatever saves most.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline, inner
from rcof.solvers.beams.messages import MessageWork, price_stream
from rcof.solvers.beams.state import Point, Problem
from rcof.solvers.beams.steps import leverage
from rcof.solvers.linalg import copy

_ROUNDING = 1 + 1e-12  # a link of C takes n streams of C / n
_ALONE, _WITH_RIVAL = 0.3, 0.8  # where a die's faces end, for the three kinds of move


class Router(NamedTuple):
    size: Array  # [M] the rate of each stream: the caller fills it
    room: Array  # [U] what is left of each link
    wanted: Array  # [M, M] b, for each stream
    cost: Array  # [M]
    saving: Array  # [U, M] if the unit took the stream too; 0 if it cannot
    before: Array  # bool [U, M] the routes as they were before a move
    gain: Array  # [M] h^H P


class Routing(NamedTuple):
    problem: Problem
    point: Point
    costs: Array  # [M, M, M] P, for each stream
    work: MessageWork
    router: Router


def router_for(U: int, M: int, dtype: np.dtype) -> Router:
    return Router(
        size=np.zeros(M),
        room=np.zeros(U),
        wanted=np.zeros((M, M), dtype),
        cost=np.zeros(M),
        saving=np.zeros((U, M)),
        before=np.zeros((U, M), bool),
        gain=np.zeros(M, dtype),
    )


@inner
def fill_by_strength(problem: Problem, point: Point, router: Router) -> None:
    """Until the links are full, the stream that is heard least takes its strongest free unit."""
    (U, M), heard, strength = point.sends.shape, router.cost, router.saving
    n = len(problem.columns) // U
    _measure_room(problem, point, router)
    for m in range(M):
        heard[m] = 0.0
        for u in range(U):
            strength[u, m] = 1e-300
            for l in range(u * n, (u + 1) * n):
                along = times(point.aim[0], 0.0)
                for k in range(M):
                    along += point.equations[k, m].conjugate() * problem.columns[l, k]
                strength[u, m] += abs2(along)
            heard[m] += strength[u, m] * (1.0 if point.sends[u, m] else 1e-9)
    while True:
        m = 0
        for other in range(M):
            m = other if heard[other] < heard[m] else m
        if not heard[m] < np.inf:
            return
        best = -1
        for u in range(U):
            if _fits(point, router, u, m) and (best < 0 or strength[u, m] > strength[best, m]):
                best = u
        heard[m] += strength[best, m] if best >= 0 else np.inf
        if best >= 0:
            point.sends[best, m] = True
            router.room[best] -= router.size[m]


@inner
def reroute(state: Routing, dice: Array, wanted: int, slack: float) -> None:
    """Try a move for each row of `dice` [n, 4], until `wanted` of them are kept.

    One is kept unless it raises the total cost by a share of more than `slack`.
    """
    problem, point, _, _, router = state
    U, M = point.sends.shape
    _measure_room(problem, point, router)
    for m in range(M):
        for k in range(M):
            router.wanted[m, k] = point.aim[k] * point.equations[k, m]
        _price(state, m)
    for roll in dice:
        copy(router.before, point.sends)
        before = _total(router.cost, point.weight)
        _move(state, roll)
        if _total(router.cost, point.weight) < before * (1 - 1e-9 + slack):
            wanted -= 1
            if wanted == 0:
                return
            continue
        for m in range(M):
            changed = False
            for u in range(U):
                changed = changed or point.sends[u, m] != router.before[u, m]
                point.sends[u, m] = router.before[u, m]
            if changed:
                _price(state, m)
        _measure_room(problem, point, router)


@inner
def _move(state: Routing, roll: Array) -> None:
    point, router = state.point, state.router
    U, M = point.sends.shape
    first = u = int(roll[0] * U)
    dropped = m = _pick(point.sends[u], roll[1])
    for turn in range(2):
        if u >= 0 and m >= 0:
            point.sends[u, m] = False
            router.room[u] += router.size[m]
            _price(state, m)
        for stream in range(M):
            _appraise(state, stream)
        if turn or roll[2] < _ALONE:
            break
        # Another stream gives up a unit too, for an exchange: mostly the one that wants this room.
        m = int((roll[2] - _WITH_RIVAL) / (1 - _WITH_RIVAL) * M) if roll[2] >= _WITH_RIVAL else -1
        for stream in range(M if m < 0 else 0):
            if stream != dropped and (m < 0 or router.saving[u, stream] > router.saving[u, m]):
                m = stream
        u = _pick(point.sends[:, m], roll[3])
    while True:
        top, u, m = 0.0, -1, -1
        for unit in range(U):
            for stream in range(M):
                # Putting back what was dropped would be no move, so that is the last resort.
                saving = router.saving[unit, stream] * (
                    1e-9 if (unit, stream) == (first, dropped) else 1
                )
                if saving > top * router.size[stream] and _fits(point, router, unit, stream):
                    top, u, m = saving / router.size[stream], unit, stream
        if u < 0:
            return
        point.sends[u, m] = True
        router.room[u] -= router.size[m]
        _price(state, m)
        _appraise(state, m)


@inner
def _price(state: Routing, m: int) -> None:
    problem, point, costs, work, router = state
    price_stream(problem.columns, point, m, costs[m], work, 0)
    router.cost[m] = leverage(router.wanted[m], costs[m], router.gain)


@inner
def _appraise(state: Routing, m: int) -> None:
    """Set stream m's savings. A unit's antennas add up as signal-to-noise ratios do."""
    problem, point, costs, work, router = state
    U, cost, gain = len(point.sends), router.cost[m], router.gain
    n = len(problem.columns) // U
    for u in range(U):
        ratio = 0.0
        for l in range(u * n, (u + 1) * n if _fits(point, router, u, m) else 0):
            curvature = work.price[l] + leverage(problem.columns[l], costs[m], gain)
            along = times(gain[0], 0.0)
            for k in range(len(gain)):
                along += gain[k] * router.wanted[m, k]
            saved = abs2(along) / curvature
            ratio += saved / max(cost - saved, 1e-12 * cost + 1e-300)
        router.saving[u, m] = cost * ratio / (1 + ratio)


@inline
def _fits(point: Point, router: Router, u: int, m: int) -> bool:
    return not point.sends[u, m] and 0 < router.size[m] <= router.room[u]


@inner
def _measure_room(problem: Problem, point: Point, router: Router) -> None:
    for u in range(len(point.sends)):
        router.room[u] = problem.links[u] * _ROUNDING
        for m in range(len(router.size)):
            router.room[u] -= router.size[m] * point.sends[u, m]


@inline
def _total(costs: Array, weight: Array) -> float:
    """Prices will shift to help a stream that loses, so the root of its cost predicts better."""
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
