"""Better routes for the messages, at fixed multipliers.

Stream m costs b^H P_m b, with b = diag(t) a_m, and P_m depends only on which units send it. A move
takes one or two streams off their units, and fills the room with whatever saves most.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2
from rcof.jit.subroutines import inline, inner
from rcof.solvers.beams.messages import MessageWork, stream_cost
from rcof.solvers.beams.state import Iterate, Problem, is_large
from rcof.solvers.beams.steps import absorb, filter_gain, weighted_gain
from rcof.solvers.linalg import copy
from rcof.solvers.products import dot, multiply_conjugate, plain_dot

_ROUNDING = 1 + 1e-12  # a link of C takes n streams of C / n
_ALONE, _WITH_RIVAL = 0.3, 0.8  # a uniform draw picks one of three kinds of move at these
# On a large network, it is taken that a stream's other units leave this share of an antenna's
# `weighted_gain`, at least. Few savings then need to be worked out.
_LEAST_LEFT = 0.15


class RouteWork(NamedTuple):
    size: Array  # [M] the rate of each stream: the caller fills it
    room: Array  # [U] what is left of each link
    wanted: Array  # [M, M] b, for each stream
    pull: Array  # [M, M] b^H P
    cost: Array  # [M] b^H P b
    strength: Array  # [U, M] with which a stream's users hear a unit
    least_curvature: Array  # [L]
    hope: Array  # [M] the most that each stream could save for its rate, with one unit more
    moved: Array  # [M] the streams that a move has changed, and then -1s
    before: Array  # bool [M, U] their routes before it
    costs_before: Array  # [M, M, M] and their P
    gains: Array  # [n, M] h^H P


class RouteState(NamedTuple):
    problem: Problem
    iterate: Iterate
    costs: Array  # [M, M, M] P, for each stream
    work: MessageWork
    router: RouteWork


def route_work(U: int, n: int, M: int, dtype: np.dtype) -> RouteWork:
    return RouteWork(
        size=np.zeros(M),
        room=np.zeros(U),
        wanted=np.zeros((M, M), dtype),
        pull=np.zeros((M, M), dtype),
        cost=np.zeros(M),
        strength=np.zeros((U, M)),
        least_curvature=np.zeros(U * n),
        hope=np.zeros(M),
        moved=np.full(M, -1),
        before=np.zeros((M, U), bool),
        costs_before=np.zeros((M, M, M), dtype),
        gains=np.zeros((n, M), dtype),
    )


@inner
def fill_by_strength(problem: Problem, iterate: Iterate, router: RouteWork) -> None:
    """Until the links are full, the stream that is heard least takes its strongest free unit."""
    (U, M), heard, strength = iterate.sends.shape, router.cost, router.strength
    n = len(problem.columns) // U
    _measure_room(problem, iterate, router)
    for m in range(M):
        heard[m] = 0.0
        for k in range(M):
            router.wanted[m, k] = iterate.equations[k, m]
        for u in range(U):
            strength[u, m] = 1e-300
            for l in range(u * n, (u + 1) * n):
                strength[u, m] += abs2(dot(router.wanted[m], problem.columns[l]))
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
    """After a sweep, try a move for each row of `move_draws` [n, 4], until `wanted` are kept.

    One is kept unless it raises the total cost by a share of more than `slack`.
    """
    problem, iterate, _, work, router = state
    (L, M), columns = problem.columns.shape, work.antennas.columns
    _measure_room(problem, iterate, router)
    for l in range(L):
        left = _LEAST_LEFT * weighted_gain(columns[l], iterate.user_multiplier)
        router.least_curvature[l] = work.multiplier[l] + left * is_large(L, M)
    for m in range(M):
        for k in range(M):
            router.wanted[m, k] = iterate.target_gain[k] * iterate.equations[k, m]
        _rate_stream(state, m)
    for draw in move_draws:
        before = _total(router.cost, iterate.rate_weight)
        _move(state, draw)
        kept = _total(router.cost, iterate.rate_weight) < before * (1 - 1e-9 + slack)
        for place in range(M):
            if router.moved[place] >= 0 and not kept:
                _take_back(state, place)
            router.moved[place] = -1
        wanted -= kept
        if wanted == 0:
            return


@inner
def _move(state: RouteState, draw: Array) -> None:
    iterate, router = state.iterate, state.router
    U, M = iterate.sends.shape
    first = int(draw[0] * U)
    dropped = _pick(iterate.sends[first], draw[1])
    if dropped >= 0:
        _toggle(state, first, dropped)
    if draw[2] >= _ALONE:
        # Another stream gives up a unit too, for an exchange: mostly the one that wants this room.
        m = int((draw[2] - _WITH_RIVAL) / (1 - _WITH_RIVAL) * M)
        if draw[2] < _WITH_RIVAL:
            m = _best_taker(state, first, dropped)[0]
        u = _pick(iterate.sends[:, m], draw[3]) if m >= 0 else -1
        if u >= 0:
            _toggle(state, u, m)
    smallest = np.inf
    for size in router.size:
        smallest = min(smallest, size) if size > 0 else smallest
    while True:
        top, u, m = 0.0, -1, -1
        for unit in range(U):
            if router.room[unit] >= smallest:
                stream, saving = _best_taker(state, unit, dropped if unit == first else -1)
                if saving > top:
                    top, u, m = saving, unit, stream
        if u < 0:
            return
        _toggle(state, u, m)


@inner
def _toggle(state: RouteState, u: int, m: int) -> None:
    """Give unit u stream m, or take it away."""
    _, iterate, costs, work, router = state
    n, place = len(router.gains), 0
    while router.moved[place] >= 0 and router.moved[place] != m:
        place += 1
    if router.moved[place] < 0:
        router.moved[place] = m
        copy(router.costs_before[place], costs[m])
        for unit in range(len(iterate.sends)):
            router.before[place, unit] = iterate.sends[unit, m]
    iterate.sends[u, m] = not iterate.sends[u, m]
    if iterate.sends[u, m]:
        rows = slice(u * n, (u + 1) * n)
        absorb(
            work.antennas.columns[rows], work.multiplier[rows], costs[m], router.gains, work.factor
        )
    else:
        stream_cost(iterate, m, costs[m], work, 0)
    router.room[u] += -router.size[m] if iterate.sends[u, m] else router.size[m]
    _rate_stream(state, m)


@inner
def _take_back(state: RouteState, place: int) -> None:
    _, iterate, costs, _, router = state
    m = router.moved[place]
    for u in range(len(iterate.sends)):
        router.room[u] += router.size[m] * (1.0 * iterate.sends[u, m] - router.before[place, u])
        iterate.sends[u, m] = router.before[place, u]
    copy(costs[m], router.costs_before[place])
    _rate_stream(state, m)


@inner
def _rate_stream(state: RouteState, m: int) -> None:
    router = state.router
    router.cost[m] = filter_gain(router.wanted[m : m + 1], state.costs[m], router.pull[m : m + 1])


@inner
def _best_taker(state: RouteState, u: int, dropped: int) -> tuple[int, float]:
    """The stream that saves most for its rate with unit u, and that saving; -1 if none fits.

    Putting back what was `dropped` would be no move, so that is the last resort.
    """
    hope, best, top = state.router.hope, -1, 0.0
    for m in range(len(hope)):
        fits = _fits(state.iterate, state.router, u, m)
        hope[m] = _saving(state, u, m, False) * (1e-9 if m == dropped else 1.0) if fits else 0.0
    while True:
        m = 0
        for other in range(len(hope)):
            m = other if hope[other] > hope[m] else m
        if not hope[m] > top:
            return best, top
        hope[m], saving = 0.0, _saving(state, u, m, True) * (1e-9 if m == dropped else 1.0)
        if saving > top:
            best, top = m, saving


@inner
def _saving(state: RouteState, u: int, m: int, exactly: bool) -> float:
    """For its rate; or the most that it can be. A unit's antennas add up as SNRs do."""
    _, _, costs, work, router = state
    n, cost, ratio = len(router.gains), router.cost[m], 0.0
    columns = work.antennas.columns[u * n : (u + 1) * n]
    if exactly:
        multiply_conjugate(router.gains, columns, costs[m])
    for i in range(n):
        curvature = router.least_curvature[u * n + i]
        if exactly:
            left = max(plain_dot(router.gains[i], columns[i]).real, 0.0)
            curvature = work.multiplier[u * n + i] + left
        saved = abs2(plain_dot(router.pull[m], columns[i])) / curvature
        ratio += saved / max(cost - saved, 1e-12 * cost + 1e-300)
    return cost * ratio / (1 + ratio) / router.size[m]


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
