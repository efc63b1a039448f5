"""The search when the fronthaul carries messages, at given rates: over the routes, and A.

The best routes are a rough landscape, so a walker crosses it, at first downhill too.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.kernels import lean_kernel
from rcof.jit.scalars import times
from rcof.jit.subroutines import inner
from rcof.network.objective import MIN, kernel_value
from rcof.solvers.beams.balancing import FINAL, LOOK, TRIAL, Work, balance, contest, work_for
from rcof.solvers.beams.equations import FINALISTS, Search, try_equations
from rcof.solvers.beams.lattices import Screen, screen_for, signature
from rcof.solvers.beams.messages import message_work
from rcof.solvers.beams.prices import loosen
from rcof.solvers.beams.routes import Router, Routing, fill_by_strength, reroute, router_for
from rcof.solvers.beams.state import (
    Found,
    Point,
    Problem,
    answer_at,
    copy_point,
    found_from,
    point_at,
    points_for,
)

_DEEPEST_DROP = 1.5  # nats; for rates under a nat, as a share of the rate
_LEAST_LOOSENING, _LOOSENING_RANGE = 0.15, 0.4
_KEPT_SHARE = 0.4  # of a round's moves; once so many are kept, the prices need refitting
_SLACK = 0.1  # allowed to a move, for each round in a row that led nowhere new
_HOPELESS = 0.7  # of the rate to beat, a quarter of the way through


class Plan(NamedTuple):
    """What is free, and how hard to look. With no rounds, the routes stay and are only polished."""

    objective: int
    loss: float  # a stream's rate is its user's ceiling less this
    dice: Array  # [rounds, moves + 1, 4] for the search on the routes
    draws: Array  # [laps, n, M] for the search on A, which is fixed if there are no laps
    p: int  # A must have full rank mod this; 0 for the rationals


class _Tools(NamedTuple):
    trials: Point  # a batch of two
    work: Work
    screen: Screen
    router: Router
    nothing_offered: Array  # [0, M, M]
    visited: Array  # [rounds + 1] a hash of the routes and A of each


def route(columns: Array, links: Array, start: Point, plan: Plan, to_beat: Array) -> Found:
    """For channels H^T [N, L, M] and links [U], from points whose routes fit the links."""
    (_, L, M), U, dtype = columns.shape, len(links), columns.dtype
    tools = _Tools(
        trials=points_for(2, links, L // U, M, dtype),
        work=work_for(U, L // U, M, M, dtype, message_work(L, M, dtype)),
        screen=screen_for(FINALISTS, M, M, dtype, plan.p),
        router=router_for(U, M, dtype),
        nothing_offered=np.zeros((0, M, M), dtype),
        visited=np.zeros(len(plan.dice) + 1),
    )
    found = found_from(start)
    _route_batch(columns, links, plan, to_beat, tools, found)
    return found


@lean_kernel
def _route_batch(
    columns: Array, links: Array, plan: Plan, to_beat: Array, tools: _Tools, found: Found
) -> None:
    work, walker, trial = tools.work, point_at(tools.trials, 0), point_at(tools.trials, 1)
    laps, rounds = len(plan.draws), len(plan.dice)
    for b in range(len(columns)):
        problem = Problem(columns[b], links, plan.objective, False, 0.0)
        point, answer = point_at(found.points, b), answer_at(found.answers, b)
        search = Search(problem, walker, trial, work, answer)
        for m in range(len(point.ceiling)):
            tools.router.size[m] = point.ceiling[m] - plan.loss
        if rounds:
            answer.value[0] = np.inf  # the point is what counts, so no design need be written
            fill_by_strength(problem, point, tools.router)
        best, closed = balance(problem, point, work, TRIAL if rounds else FINAL, -np.inf, answer)
        copy_point(walker, point)
        value, full, lap, stale = best, kernel_value(point.ceiling, plan.objective), 0, 0
        tools.visited[0] = _mark(point)
        for turn in range(rounds):
            if best >= full or (4 * turn >= rounds and best < _HOPELESS * to_beat[b]):
                break
            tools.visited[turn + 1] = 0.0
            if lap * rounds <= turn * laps and lap < laps:
                draws, offered = plan.draws[lap], tools.nothing_offered
                value = try_equations(search, tools.screen, draws, offered, lap, value)
                lap += 1
            if value <= best and _has_choice(walker):
                _vary(search, tools.router, plan.dice[turn], value, _SLACK * stale)
                tools.visited[turn + 1], stale = _mark(trial), stale + 1
                if _is_new(tools.visited, turn + 1):
                    drop = _DEEPEST_DROP * min(abs(value), 1.0) * plan.dice[turn, -1, 0] ** 2
                    bar = value - drop * (1 - turn / rounds)
                    reached = contest(problem, walker, trial, work, bar, answer)
                    value, stale = reached if reached > bar else value, 0
            if value > best:
                best = value
                copy_point(point, walker)
        found.values[b], found.cut_short[b] = best, not closed


@inner
def _vary(search: Search, router: Router, dice: Array, value: float, slack: float) -> None:
    """Make the trial the walker with other routes, as suit prices that are partly evened out."""
    problem, walker, trial, work, answer = search
    M = len(trial.aim)
    copy_point(trial, walker)
    loosen(trial, problem.objective, _LEAST_LOOSENING + _LOOSENING_RANGE * dice[-1, 1])
    balance(problem, trial, work, LOOK, -np.inf, answer)
    for k in range(M if problem.objective == MIN else 0):
        if work.rates.idle[k] == 0:  # a user with a stream of its own aims at the common rate
            behind = min(max(value - work.rates.uplink[k], -9.0), 9.0)
            trial.aim[k] = times(trial.aim[k], math.exp(behind / 2))
    state = Routing(problem, trial, work.balance.costs, work.sweep, router)
    reroute(state, dice[:-1], max(1, int(len(dice) * _KEPT_SHARE)), slack / M)


@inner
def _has_choice(point: Point) -> bool:
    """Whether some unit sends some streams but not all."""
    choice = False
    for sends in point.sends:
        for m in range(1, len(sends)):
            choice = choice or sends[m] != sends[0]
    return choice


@inner
def _mark(point: Point) -> float:
    mark = signature(point.equations)
    for u in range(len(point.sends)):
        for m in range(len(point.aim)):
            mark += point.sends[u, m] * math.sqrt(u * len(point.aim) + m + math.pi)
    return mark


@inner
def _is_new(visited: Array, last: int) -> bool:
    new = True
    for earlier in range(last):
        new = new and visited[earlier] != visited[last]
    return new
