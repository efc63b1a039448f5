"""The search when the fronthaul carries signals: over A, the encoding order, and who is served."""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.kernels import lean_kernel
from rcof.jit.subroutines import inner
from rcof.network.objective import SUM
from rcof.solvers.beams.antennas import antenna_work
from rcof.solvers.beams.balancing import (
    FINAL,
    FINAL_FOR_UNITS,
    TRIAL,
    Work,
    balance,
    contest,
    work_for,
)
from rcof.solvers.beams.equations import FINALISTS, Search, try_equations
from rcof.solvers.beams.lattices import Screen, screen_for
from rcof.solvers.beams.ordering import (
    DRIFT_CUT,
    DRIFT_GROWTH,
    FIRST_DRIFT,
    Orders,
    next_order,
    orders_for,
)
from rcof.solvers.beams.prices import loosen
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
from rcof.solvers.beams.units import unit_work
from rcof.solvers.linalg import copy

_OFF_RATE, _OFF_PRICE = 1e-3, 1e-9  # of a user who is as good as switched off


class Plan(NamedTuple):
    """What is free, and how hard to look."""

    objective: int
    shaped: bool
    jointly: (
        bool  # whether a unit's antennas are compressed together, or each with a share of its link
    )
    overhead: float
    draws: Array  # [laps, n, M] for the search on A, which is fixed if there are no laps
    offered: Array  # [N, n, M, M] matrices A to try in the first lap
    orders: int  # how many encoding orders to try in each lap
    switches: int  # how many users to try switching off, or on again


class _Tools(NamedTuple):
    trials: Point  # a batch of one
    work: Work
    screen: Screen
    orders: Orders
    merit: Array  # [M] the user of least merit is switched next


def compress(columns: Array, links: Array, start: Point, plan: Plan) -> Found:
    """For channels H^T [N, L, M] and links [U], from a batch of points."""
    (_, L, M), U, dtype = columns.shape, len(links), columns.dtype
    n = L // U
    sweep = (
        unit_work(U, n, M, dtype) if n > 1 and plan.jointly else antenna_work(links, n, M, dtype)
    )
    tools = _Tools(
        trials=points_for(1, links, n, M, dtype),
        work=work_for(U, n, M, 1, dtype, sweep),
        screen=screen_for(FINALISTS, 1, M, dtype),
        orders=orders_for(U, plan.orders),
        merit=np.zeros(M),
    )
    found = found_from(start)
    _compress_batch(columns, links, plan, tools, found)
    return found


@lean_kernel
def _compress_batch(columns: Array, links: Array, plan: Plan, tools: _Tools, found: Found) -> None:
    work, trial, laps = tools.work, point_at(tools.trials, 0), len(plan.draws)
    final = FINAL if columns.shape[1] == len(links) else FINAL_FOR_UNITS
    for b in range(len(columns)):
        problem = Problem(columns[b], links, plan.objective, plan.shaped, plan.overhead)
        point, answer = point_at(found.points, b), answer_at(found.answers, b)
        search, value = Search(problem, point, trial, work, answer), -np.inf
        if laps or plan.orders or plan.switches:
            value = balance(problem, point, work, TRIAL, value, answer)[0]
        for lap in range(max(laps, 1)):
            before = value if laps else -np.inf
            if laps:
                offered = plan.offered[b, : 0 if lap else plan.offered.shape[1]]
                value = try_equations(search, tools.screen, plan.draws[lap], offered, lap, value)
            if value > before:
                value = _try_orders(search, tools.orders, value)
        _try_switches(search, tools.merit, plan.switches, value)
        found.values[b], closed = balance(problem, point, work, final, -np.inf, answer)
        found.cut_short[b] = not closed


@inner
def _try_orders(search: Search, orders: Orders, value: float) -> float:
    problem, point, trial, work, answer = search
    drift = FIRST_DRIFT
    for count in range(1, len(orders.tried)):
        copy_point(trial, point)
        if not next_order(orders, count, drift, point.order, point.urgency, trial.order):
            break
        loosen(trial, problem.objective, 0.01)
        before, value = value, contest(problem, point, trial, work, value, answer)
        drift *= DRIFT_GROWTH if value > before else DRIFT_CUT
    return value


@inner
def _try_switches(search: Search, merit: Array, count: int, value: float) -> None:
    """The sum has a local optimum for each set of users. The weakest are the first to be tried."""
    problem, point, trial, work, answer = search
    copy(merit, point.rate)
    for k in range(len(merit)):
        merit[k] = merit[k] if merit[k] > _OFF_RATE else value / 2
    for _ in range(min(count, len(merit))):
        switched = 0
        for k in range(len(merit)):
            switched = k if merit[k] < merit[switched] else switched
        merit[switched] = np.inf
        others_off = False
        for k in range(len(merit)):
            others_off = others_off or (k != switched and point.rate[k] <= _OFF_RATE)
        # Once with only this user off; and once with it switched, and the others as they are.
        for toggled in range(2 if others_off or point.rate[switched] <= _OFF_RATE else 1):
            copy_point(trial, point)
            loosen(trial, SUM, 0.5)
            for k in range(len(merit)):
                if (not toggled or point.rate[k] > _OFF_RATE) == (k == switched):
                    trial.user_price[k] *= _OFF_PRICE
            value = contest(problem, point, trial, work, value, answer)
