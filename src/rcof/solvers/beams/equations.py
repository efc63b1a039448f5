"""The search on A: a shortlist at the present prices, and a contest for each entry."""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inner
from rcof.network.objective import MIN
from rcof.solvers.beams.balancing import LOOK, Work, balance, contest
from rcof.solvers.beams.lattices import Screen, shortlist, signature, take_best
from rcof.solvers.beams.prices import loosen
from rcof.solvers.beams.state import Answer, Point, Problem, copy_point
from rcof.solvers.linalg import copy

FINALISTS = 6
_SCORE_RANGE = 1.3  # an entry that scores worse than the best by more than this never wins
# Prices that were fitted to one A mislead about the others, and those of A = I most of all.
_LAP_LOOSENINGS, _LOOSENING = (1.0, 0.3, 0.7), 0.4


class Search(NamedTuple):
    """What the searches pass on to each other."""

    problem: Problem
    point: Point  # the best so far
    trial: Point
    work: Work
    answer: Answer


@inner
def try_equations(
    search: Search, screen: Screen, draws: Array, offered: Array, lap: int, value: float
) -> float:
    """Try the matrices `offered` [n, M, M], and those that `draws` lead to. Returns the value."""
    problem, point, trial, work, answer = search
    copy_point(trial, point)
    loosen(trial, problem.objective, _LAP_LOOSENINGS[lap % 3])
    balance(problem, trial, work, LOOK, -np.inf, answer)
    copy(screen.costs, work.balance.costs)
    priced, M = 1e-300, len(point.aim)
    for u in range(len(trial.power_price)):
        priced += trial.power_price[u] * work.balance.power[u]
    for k in range(M):
        screen.least_aim[k] = math.sqrt(1 + max(work.balance.heard_noise[k, k].real, 0.0) / priced)
    shortlist(screen, draws, problem.objective == MIN)
    bar = np.inf
    for turn in range(len(offered) + FINALISTS):
        copy_point(trial, point)
        loosen(trial, problem.objective, _LOOSENING)
        if turn < len(offered):
            copy(trial.equations, offered[turn])
        else:
            score = take_best(screen.found, bar, trial.equations, trial.aim)
            if score == np.inf:
                break
            bar = min(bar, _SCORE_RANGE * score)
        mark = signature(trial.equations)
        if mark < np.inf and (mark != signature(point.equations) or len(screen.costs) > 1):
            scale = 0.0  # so that the uplink starts near the rate to beat
            for k in range(M):
                scale += trial.user_price[k] * abs2(trial.aim[k]) / trial.weight[k] / M
            for k in range(M):
                trial.aim[k] = times(trial.aim[k], math.sqrt(math.exp(max(value, 0.0)) / scale))
            value = contest(problem, point, trial, work, value, answer)
    return value
