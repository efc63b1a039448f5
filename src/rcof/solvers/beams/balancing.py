"""The best beams for a fixed A, encoding order and routing: sweep, compare, move the prices."""

import math
from typing import Any, NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline, inner
from rcof.network.objective import MIN, SUM, kernel_value
from rcof.solvers.beams.acceleration import Pace, accelerate, pace_for
from rcof.solvers.beams.antennas import SILENT
from rcof.solvers.beams.prices import Rates, find_steps, move_prices
from rcof.solvers.beams.state import (
    Answer,
    Balance,
    Beams,
    Point,
    Problem,
    balance_for,
    beams_for,
    copy_point,
    record,
)
from rcof.solvers.beams.sweeps import SweepWork, backward, forward
from rcof.solvers.linalg import cholesky, copy, dot, norm2, solve_adjoint, solve_lower

# After so many steps with no smaller gap, the steps shorten, their history is dropped, and the aim
# gets a drag: it may be jumping between two optima of the prices, neither of which is the answer.
_PATIENCE, _CAUTION, _LEAST_CAUTION, _MOST_DRAG = 12, 0.7, 0.1, 8.0
# `sum` has saddles, and its prices drift for long on their way to switching a user off.
_RIDGE, _SUM_RIDGE = 5e-4, 0.05
# A trial is given up when this many times its gap would not lift it to the rate to beat.
_HOPE, _UNEQUAL_HOPE = 1.2, 3.0


class Effort(NamedTuple):
    steps: int
    tolerance: float  # of the gap, in nats; for rates under a nat, as a share of the rate


LOOK, TRIAL, FINAL = Effort(1, np.inf), Effort(40, 2e-3), Effort(400, 1e-5)
# How a unit spends its bits is not accelerated, and settles too slowly for the last digits.
FINAL_FOR_UNITS = Effort(400, 2e-4)
_CLOSE_ENOUGH = 1e-3  # a gap, in nats, that is not worth a user's notice


class Work(NamedTuple):
    beams: Beams
    balance: Balance
    rates: Rates
    pace: Pace
    system: Array  # [M, M] of the Newton step on the aim
    target: Array  # [M, 1] its right-hand side
    sweep: Any  # a `SweepWork`


def work_for(U: int, n: int, M: int, S: int, dtype: np.dtype, sweep: SweepWork) -> Work:
    return Work(
        beams=beams_for((), U, n, M, dtype),
        balance=balance_for(U, M, S, dtype),
        rates=Rates(*np.zeros((4, M))),
        pace=pace_for(2 * M + U),
        system=np.zeros((M, M), dtype),
        target=np.zeros((M, 1), dtype),
        sweep=sweep,
    )


@inner
def balance(
    problem: Problem, point: Point, work: Work, effort: Effort, to_beat: float, answer: Answer
) -> tuple[float, bool]:
    """Iterate from `point`, and write to `answer` any design that is better than the one there.

    Returns the best value met, and whether the gap closed before the steps ran out.
    """
    objective, rates = problem.objective, work.rates
    best, least_gap, caution, moves, waited = -np.inf, np.inf, 1.0, 0, 0
    full = kernel_value(point.ceiling, objective)
    closest, drag = np.inf, 0.0
    for step in range(effort.steps):
        backward(problem, point, work.beams, work.balance, work.sweep)
        _take_aim(point, work.balance, work.system, work.target, drag)
        forward(problem, point, work.beams, work.balance, work.sweep)
        busiest = _listen(point, work.balance, rates)
        value = kernel_value(rates.real, objective)
        gap = find_steps(objective, point, rates, work.balance.power, work.pace, caution)
        if not abs(gap) < np.inf:
            return best, True
        best, closest = max(best, value), min(closest, gap)
        if value > answer.value[0] and busiest > SILENT:
            record(answer, point, work.beams, value, busiest)
        hope = value + gap * (_HOPE if objective == MIN else _UNEQUAL_HOPE)
        if gap < effort.tolerance * min(max(abs(value), 1e-4), 1.0) or value >= full:
            return best, True
        if step > 0 and hope < to_beat:
            return best, True
        waited, least_gap = (0, gap) if gap < least_gap else (waited + 1, least_gap)
        accelerate(work.pace, moves, _SUM_RIDGE if objective == SUM else _RIDGE)
        move_prices(objective, point, work.pace.move)
        moves += 1
        if waited == _PATIENCE:
            least_gap, caution, moves, waited = (
                np.inf,
                max(caution * _CAUTION, _LEAST_CAUTION),
                0,
                0,
            )
            drag = min(2 * drag + 1, _MOST_DRAG)
    return best, closest < _CLOSE_ENOUGH


@inner
def contest(
    problem: Problem, point: Point, trial: Point, work: Work, value: float, answer: Answer
) -> float:
    """Balance the trial, and let it replace `point` if it beats that one's `value`."""
    reached = balance(problem, trial, work, TRIAL, value, answer)[0]
    if reached > value:
        copy_point(point, trial)
    return max(reached, value)


@inner
def _take_aim(point: Point, balance: Balance, system: Array, target: Array, drag: float) -> None:
    """Move t toward the least t^H C t - sum w log |t|^2, and start the forward sweep from it.

    One user at a time is exact if C is diagonal. Where streams nearly cancel it crawls, so a
    Newton step follows. A `drag` holds t near where it is, and leaves only that step.
    """
    t, weight, coupling, M = point.aim, point.weight, balance.coupling, len(point.aim)
    coupled = False
    for k in range(M):
        pull, own = times(t[0], 0.0), max(coupling[k, k].real, 1e-16 * point.user_price[k])
        for j in range(M):
            if j != k:
                pull += coupling[k, j] * t[j]
        if abs2(pull) > 1e-30 * own * weight[k]:
            coupled = True
            if not drag:
                t[k] = times(
                    pull, -(1 + math.sqrt(1 + 4 * own * weight[k] / abs2(pull))) / (2 * own)
                )
        else:
            t[k] = math.sqrt(weight[k] / own)
    if coupled:
        copy(system, coupling)
        for k in range(M):
            system[k, k] += (1 + drag) * weight[k] / abs2(t[k])
            target[k, 0] = times(t[k], (2 + drag) * weight[k] / abs2(t[k]))
        cholesky(system)
        solve_lower(system, target)
        solve_adjoint(system, target)
    for k in range(M):
        if coupled and 0.01 * abs2(t[k]) < abs2(target[k, 0]) < 1e8 * abs2(t[k]):
            t[k] = target[k, 0]
        for m in range(M):
            balance.missing[k, m] = t[k] * point.equations[k, m]
            balance.heard_noise[k, m] = 0.0


@inline
def _listen(point: Point, balance: Balance, rates: Rates) -> float:
    """Work out the rates, each user scaling as is best. Returns the busiest unit's power."""
    busiest, priced = 1e-300, 1e-300
    for u in range(len(balance.power)):
        busiest = max(busiest, balance.power[u])
        priced += point.power_price[u] * balance.power[u]
    for k in range(len(point.aim)):
        a, missing, length = point.equations[k], balance.missing[k], norm2(point.equations[k])
        along = times(dot(a, missing), 1 / length)
        signal, rest = abs2(point.aim[k] - along) * length, max(balance.heard_noise[k, k].real, 0.0)
        for m in range(len(a)):
            rest += abs2(missing[m] - along * a[m])
        idle = rates.idle[k] = 0.0 if length == 1 else -math.log(length)
        rates.uplink[k] = math.log(point.user_price[k] * abs2(point.aim[k]) / point.weight[k])
        rates.downlink[k] = idle + math.log(1 + signal / (rest + priced))
        point.rate[k] = idle + math.log(1 + signal / (rest + busiest))
        rates.real[k] = min(point.rate[k], point.ceiling[k])
    return busiest
