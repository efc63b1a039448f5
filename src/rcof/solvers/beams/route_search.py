"""The search when the fronthaul carries messages, at given rates: over the routes, and A.

The best routes are a rough landscape, so the search anneals: at first it also takes steps down.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.kernels import lean_kernel
from rcof.jit.references import by_reference
from rcof.jit.scalars import times
from rcof.jit.subroutines import inner
from rcof.network.objective import MIN, kernel_value
from rcof.solvers.beams.equation_search import FINALISTS, Search, try_equations
from rcof.solvers.beams.iteration import (
    FINAL,
    ONE_SWEEP,
    TRIAL,
    Budget,
    Workspace,
    briefness,
    final_if_large,
    optimize_beams,
    try_candidate,
    workspace_for,
)
from rcof.solvers.beams.lattices import LatticeWork, equation_hash, lattice_work
from rcof.solvers.beams.messages import message_work
from rcof.solvers.beams.multipliers import relax_multipliers
from rcof.solvers.beams.route_moves import (
    RouteState,
    RouteWork,
    fill_by_strength,
    reroute,
    route_work,
)
from rcof.solvers.beams.state import (
    Iterate,
    Overheads,
    Problem,
    SearchResult,
    Termination,
    copy_iterate,
    incumbent_at,
    is_large,
    iterate_at,
    iterates_for,
    result_from,
    set_end,
)

_DEEPEST_DROP = 3.0  # nats; for rates under a nat, as a share of the rate
_MOST_RELAXATION = 0.7
_KEPT_SHARE = 0.3  # of a round's moves; once so many are kept, the multipliers need refitting
_SLACK = 0.3  # allowed to a move, for each round in a row that led nowhere new
_WANDER_STEPS, _WANDER_RELAXATION = 2, 0.2
_HOPE = 0.7  # the share of the way from the least rate to the mean that more steps would go
# A search is given up if it lacks this share of the rate to beat at its end; twice it, halfway.
_REACH = 0.125


class RoutePlan(NamedTuple):
    """What is free, and how hard to look. With no rounds, the routes stay and are only polished."""

    objective: int
    move_draws: Array  # [rounds, moves + 1, 4] for the search on the routes
    wander_draws: Array  # the same for `_wander`, which comes first
    draws: Array  # [iterations, n, M] for the search on A, which is fixed if there are none
    p: int  # A must have full rank mod this; 0 for the rationals
    uplink: bool = False  # then a unit decodes the streams that it would send; with no rounds


class Aim(NamedTuple):
    links: Array  # [batch, U] the room on each
    sizes: Array  # [batch, M] each stream's rate on a link; its user's cap is what that takes
    to_beat: Array  # [batch] a value of the objective

    @classmethod
    def of_polish(cls, start: Iterate) -> "Aim":
        """With no rounds, none of it counts."""
        size, units, streams = start.sends.shape
        return cls(np.zeros((size, units)), np.zeros((size, streams)), np.zeros(size))


class _RouteTools(NamedTuple):
    trials: Iterate  # a batch of two
    work: Workspace
    lattice: LatticeWork
    router: RouteWork
    nothing_offered: Array  # [0, M, M]
    visited: Array  # [rounds + 1] a hash of the routes and A of each


def route(columns: Array, error: Array, start: Iterate, plan: RoutePlan, aim: Aim) -> SearchResult:
    """For a batch of `Problem`'s columns and errors, from iterates whose routes fit the links."""
    (_, L, M), U, dtype = columns.shape, aim.links.shape[1], columns.dtype
    tools = _RouteTools(
        trials=iterates_for(2, np.zeros(U), L // U, M, dtype),
        work=workspace_for(U, L // U, M, M, dtype, message_work(U, L // U, M, dtype)),
        lattice=lattice_work(FINALISTS, M, M, dtype, plan.p),
        router=route_work(U, L // U, M, dtype),
        nothing_offered=np.zeros((0, M, M), dtype),
        visited=np.zeros(len(plan.move_draws) + 1),
    )
    found = result_from(start)
    _route_batch(columns, error, plan, aim, tools, found)
    return found


@lean_kernel
def _route_batch(
    columns: Array,
    error: Array,
    plan: RoutePlan,
    aim: Aim,
    tools: _RouteTools,
    found: SearchResult,
) -> None:
    kit, current = by_reference(tools), by_reference(iterate_at(tools.trials, 0))
    work, router, trial = kit.work, kit.router, by_reference(iterate_at(tools.trials, 1))
    iterations, rounds = len(plan.draws), len(plan.move_draws)
    large = is_large(columns.shape[1], columns.shape[2])
    for b in range(len(columns)):
        links = aim.links[b]
        unread = Overheads(0.0, 0.0, links, 0.0)  # messages have no directions
        given = Problem(
            columns[b], error[b], links, plan.objective, False, False, unread, plan.uplink
        )
        problem, iterate = by_reference(given), by_reference(iterate_at(found.iterates, b))
        incumbent = by_reference(incumbent_at(found.incumbents, b))
        search = Search(problem, current, trial, work, incumbent)
        for m in range(len(iterate.rate_cap)):
            router.size[m] = aim.sizes[b, m]
        if rounds:
            incumbent.value[0] = np.inf  # the iterate is what counts, so no design need be written
            fill_by_strength(problem, iterate, router)
        final = final_if_large(problem) if large else FINAL
        end = optimize_beams(problem, iterate, work, TRIAL if rounds else final, -np.inf, incumbent)
        best, full = end.value, kernel_value(iterate.rate_cap, plan.objective)
        if (
            rounds
            and len(plan.wander_draws)
            and max(best, aim.to_beat[b]) < full
            and _has_choice(iterate)
        ):
            copy_iterate(current, iterate)
            _wander(search, router, plan.wander_draws)
            best = try_candidate(problem, iterate, trial, work, best, incumbent)
        copy_iterate(current, iterate)
        value, iteration, stale = best, 0, 0
        tools.visited[0] = _route_hash(iterate)
        for turn in range(rounds):
            if (
                best >= full
                or turn * (aim.to_beat[b] - best) > _REACH * rounds * aim.to_beat[b] > 0
            ):
                break
            tools.visited[turn + 1] = 0.0
            if iteration * rounds <= turn * iterations and iteration < iterations:
                draws, offered = plan.draws[iteration], tools.nothing_offered
                value = try_equations(search, kit.lattice, draws, offered, iteration, value)
                iteration += 1
            if value <= best and _has_choice(current):
                _propose_routes(search, router, plan.move_draws[turn], value, _SLACK * stale)
                tools.visited[turn + 1], stale = _route_hash(trial), stale + 1
                if _is_new(tools.visited, turn + 1):
                    drop = _DEEPEST_DROP * min(abs(value), 1.0) * plan.move_draws[turn, -1, 0] ** 2
                    bar = value - drop * (1 - turn / rounds)
                    reached = try_candidate(problem, current, trial, work, bar, incumbent)
                    value, stale = reached if reached > bar else value, 0
            if value > best:
                best = value
                copy_iterate(iterate, current)
        set_end(found.end, b, Termination(best, end.reason, end.steps, end.gap))


@inner
def _propose_routes(
    search: Search, router: RouteWork, move_draws: Array, value: float, slack: float
) -> None:
    """Make the trial the current iterate with other routes, for partly evened multipliers."""
    problem, current, trial, _, _ = search
    copy_iterate(trial, current)
    relax_multipliers(trial, problem, _MOST_RELAXATION * move_draws[-1, 1])
    wanted = max(1, int(len(move_draws) * _KEPT_SHARE))
    _reroute(search, trial, router, move_draws[:-1], value, wanted, slack)


@inner
def _wander(search: Search, router: RouteWork, draws: Array) -> None:
    """A large network has no time for trials, so its routes move while its multipliers settle.

    The trial is left with those that looked best.
    """
    problem, current, trial, work, incumbent = search
    best, M = -np.inf, len(current.rate)
    budget = Budget(_WANDER_STEPS // briefness(problem), 0.0, 0.0)
    for turn in range(len(draws)):
        if problem.objective == MIN:
            share = _WANDER_RELAXATION * (1 - 0.9 * turn / len(draws)) * draws[turn, -1, 1]
            relax_multipliers(current, problem, share)
        _reroute(search, current, router, draws[turn, :-1], _mean_rate(current, work), M, 0.0)
        least = optimize_beams(problem, current, work, budget, -np.inf, incumbent).value
        looks = least + _HOPE * (_mean_rate(current, work) - least) * (problem.objective == MIN)
        if looks > best or not turn:
            best = looks
            copy_iterate(trial, current)
        if least >= kernel_value(current.rate_cap, problem.objective):
            return


@inner
def _mean_rate(iterate: Iterate, work: Workspace) -> float:
    """Under `min`, whose weights sum to 1."""
    mean = 0.0
    for k in range(len(iterate.rate)):
        mean += iterate.rate_weight[k] * min(work.rates.downlink[k], iterate.rate_cap[k])
    return mean


@inner
def _reroute(
    search: Search,
    trial: Iterate,
    router: RouteWork,
    draws: Array,
    value: float,
    wanted: int,
    slack: float,
) -> None:
    problem, _, _, work, incumbent = search
    M = len(trial.target_gain)
    optimize_beams(problem, trial, work, ONE_SWEEP, -np.inf, incumbent)
    for k in range(M if problem.objective == MIN else 0):
        if work.rates.silent[k] == 0:  # a user with a stream of its own aims at the common rate
            behind = min(max(value - work.rates.uplink[k], -9.0), 9.0)
            trial.target_gain[k] = times(trial.target_gain[k], math.exp(behind / 2))
    state = RouteState(problem, trial, work.state.costs, work.sweep, router)
    reroute(state, draws, wanted, slack / M)


@inner
def _has_choice(iterate: Iterate) -> bool:
    """Whether some unit sends some streams but not all."""
    choice = False
    for sends in iterate.sends:
        for m in range(1, len(sends)):
            choice = choice or sends[m] != sends[0]
    return choice


@inner
def _route_hash(iterate: Iterate) -> float:
    digest = equation_hash(iterate.equations)
    for u in range(len(iterate.sends)):
        for m in range(len(iterate.target_gain)):
            digest += iterate.sends[u, m] * math.sqrt(u * len(iterate.target_gain) + m + math.pi)
    return digest


@inner
def _is_new(visited: Array, last: int) -> bool:
    new = True
    for earlier in range(last):
        new = new and visited[earlier] != visited[last]
    return new
