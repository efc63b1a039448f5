"""The search on A: a shortlist at the present multipliers, and a trial of each entry."""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inner
from rcof.network.objective import MIN
from rcof.solvers.beams.iteration import ONE_SWEEP, Workspace, optimize_beams, try_candidate
from rcof.solvers.beams.lattices import LatticeWork, equation_hash, score_of, shortlist, take_best
from rcof.solvers.beams.multipliers import relax_multipliers
from rcof.solvers.beams.state import Incumbent, Iterate, Problem, copy_iterate, is_large
from rcof.solvers.linalg import copy

FINALISTS = 6
_SCORE_RANGE = 1.3  # an entry that scores worse than the best by more than this never wins
_WORTHWHILE = 0.003  # of the rate: on a large network, an A that promises less gets no trial
# Multipliers that were fitted to one A mislead about the others, and those of A = I most of all.
_SCREENING_RELAXATIONS, _RELAXATION = (1.0, 0.3, 0.7), 0.4


class Search(NamedTuple):
    """What the searches pass on to each other."""

    problem: Problem
    iterate: Iterate  # the best so far
    trial: Iterate
    work: Workspace
    incumbent: Incumbent


@inner
def try_equations(
    search: Search, lattice: LatticeWork, draws: Array, offered: Array, iteration: int, value: float
) -> float:
    """Try the matrices `offered` [n, M, M], and those that `draws` lead to. Returns the value."""
    problem, iterate, trial, work, incumbent = search
    copy_iterate(trial, iterate)
    relax_multipliers(trial, problem, _SCREENING_RELAXATIONS[iteration % 3])
    optimize_beams(problem, trial, work, ONE_SWEEP, -np.inf, incumbent)
    copy(lattice.costs, work.state.costs)
    mean_power, M = 1e-300, len(iterate.target_gain)
    for u in range(len(trial.power_multiplier)):
        mean_power += trial.power_multiplier[u] * work.state.power[u]
    for k in range(M):
        noise = 1 + max(work.state.heard_noise[k, k].real, 0.0) / mean_power
        lattice.least_gain[k] = math.sqrt(1 / trial.user_multiplier[k] if problem.uplink else noise)
    equal_rates = problem.objective == MIN
    shortlist(lattice, draws, equal_rates)
    bar, worthwhile = np.inf, np.inf
    if is_large(len(problem.columns), M):
        worthwhile = score_of(lattice, iterate.equations, equal_rates) * math.exp(
            -_WORTHWHILE * value
        )
    for turn in range(len(offered) + FINALISTS):
        copy_iterate(trial, iterate)
        relax_multipliers(trial, problem, _RELAXATION)
        if turn < len(offered):
            copy(trial.equations, offered[turn])
            if (
                worthwhile < np.inf
                and not score_of(lattice, offered[turn], equal_rates) < worthwhile
            ):
                continue
        else:
            score = take_best(
                lattice.found, min(bar, worthwhile), trial.equations, trial.target_gain
            )
            if score == np.inf:
                break
            bar = min(bar, _SCORE_RANGE * score)
        digest = equation_hash(trial.equations)
        if digest < np.inf and (
            digest != equation_hash(iterate.equations) or len(lattice.costs) > 1
        ):
            _suit_targets(problem, trial, value)
            value = try_candidate(problem, iterate, trial, work, value, incumbent)
    return value


@inner
def _suit_targets(problem: Problem, trial: Iterate, value: float) -> None:
    """In the uplink, t says what the powers are. Its dual should start near the rate to beat."""
    t, beta, M, scale = trial.target_gain, trial.user_multiplier, len(trial.target_gain), 0.0
    for k in range(M):
        scale += beta[k] * abs2(t[k]) / trial.rate_weight[k] / M
    for k in range(M):
        if problem.uplink:
            beta[k], trial.rate_weight[k] = 1 / abs2(t[k]), 1.0
        else:
            t[k] = times(t[k], math.sqrt(math.exp(max(value, 0.0)) / scale))
