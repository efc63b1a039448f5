"""The two sweeps as the uplink uses them: (15) to (18).

The backward sweep is the uplink itself, so its P gives the rates of a valid design. The forward
sweep then says what each user's power costs the others. Column m of `Iterate.equations` is
equation m, `rate_weight` is that equation's, and `target_gain` is 1 over each user's gain. Steps
are in the logarithms of the weights and of the powers, and then in the phases.
"""

import math

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, like, times
from rcof.jit.subroutines import inline, inner
from rcof.network.objective import FAIR, MIN, kernel_value
from rcof.solvers.beams.acceleration import Anderson
from rcof.solvers.beams.multipliers import (
    LEAST_USER_MULTIPLIER,
    LEAST_WEIGHT,
    MISMATCH_SHARE,
    WEIGHT_STEP,
    Rates,
    grow,
    importance,
)
from rcof.solvers.beams.state import Iterate, Problem, SweepState
from rcof.solvers.beams.steps import target_costs
from rcof.solvers.beams.targets import LEAST_COST, successive_factor, successive_targets
from rcof.solvers.linalg import set_diagonal

# The powers answer weights that have run ahead, of whose step only a share is kept. With plain
# steps on both, the weights and the powers of a max-min problem circle each other.
_LOOKAHEAD, _KEPT, _POWER_STEP = 1.5, 0.3, 0.6
_PASSES = 6  # over the users, for a step on (18)
_FAINT = 1e-10  # of all the weights: a user who matters less keeps its power


@inner
def normalize_powers(iterate: Iterate) -> None:
    """Bring the loudest user to its limit, and make each |t|^2 the inverse of its power."""
    beta, t, loudest = iterate.user_multiplier, iterate.target_gain, 1e-300
    for k in range(len(beta)):
        loudest = max(loudest, beta[k])
    for k in range(len(beta)):
        beta[k] = max(beta[k] / loudest, LEAST_USER_MULTIPLIER)
        t[k] = times(t[k], 1 / math.sqrt(abs2(t[k]) * beta[k]))


@inner
def uplink_rates(
    problem: Problem, iterate: Iterate, state: SweepState, factor: Array, rates: Rates
) -> float:
    """(15), after a backward sweep. Returns the objective's value."""
    A, t, M = iterate.equations, iterate.target_gain, len(iterate.target_gain)
    if problem.successive:
        successive_factor(iterate, state, factor)
    for i in range(M):
        m, noise, length = iterate.user_order[M - 1 - i] if problem.successive else i, 0.0, 0.0
        cost = state.costs[min(m, len(state.costs) - 1)]
        for k in range(M):
            if A[k, m] != 0:
                along = times(t[0], 0.0)
                for j in range(M):
                    along += cost[k, j] * t[j] * A[j, m]
                noise += ((t[k] * A[k, m]).conjugate() * along).real
                length += abs2(A[k, m])
        if problem.successive:
            noise = abs2(factor[i, i] * t[m])
        rates.uplink[m] = -math.log(max(noise, LEAST_COST * length))
        rates.silent[m] = -math.log(length)
    for k in range(M):
        iterate.rate[k] = np.inf
        for m in range(M):
            if A[k, m] != 0:
                iterate.rate[k] = min(iterate.rate[k], rates.uplink[m])
        rates.feasible[k] = min(iterate.rate[k], iterate.rate_cap[k])
    return kernel_value(rates.feasible, problem.objective)


@inner
def weight_steps(
    objective: int, iterate: Iterate, rates: Rates, anderson: Anderson, damping: float
) -> float:
    """Put the steps (16) in `anderson`, and run ahead. Returns their part of the gap."""
    A, weight, rate, M = iterate.equations, iterate.rate_weight, rates.uplink, len(rates.uplink)
    total, mean, least, worth = 0.0, 0.0, np.inf, rates.downlink
    for m in range(M):
        total, mean = total + weight[m], mean + weight[m] * rate[m]
        least = min(least, rate[m])
    mean /= total
    for k in range(0 if objective == MIN else M):
        claims = 1e-300
        for m in range(M):
            claims += weight[m] * _claim(iterate, rates, k, m)
        worth[k] = (1 / max(rates.feasible[k], 1e-9) if objective == FAIR else 1.0) / claims
    gap = mean - least if objective == MIN else 0.0
    for m in range(M):
        highest = max(rate[m], mean) if objective == MIN else rate[m]
        response = max(-math.expm1(rates.silent[m] - highest), 1e-9)
        step = _LOOKAHEAD * (mean - rate[m]) / response
        if objective != MIN:
            wanted, cap = 1e-300, 0.0
            for k in range(M):
                if A[k, m] != 0:
                    wanted += worth[k] * _claim(iterate, rates, k, m)
                    cap = max(cap, iterate.rate_cap[k])
            step = min(math.log(wanted), WEIGHT_STEP * (cap - rate[m]) / response)
            gap += weight[m] / total * MISMATCH_SHARE * min(abs(step), 1.0) * response
        rates.boost[m] = math.exp(min(max(step, -4.0), 4.0))
        anderson.step[m] = damping * _KEPT * step
        anderson.importance[m] = importance(objective, weight[m] / total, M)
    for m in range(M):
        weight[m] *= rates.boost[m]
    return gap


@inline
def _claim(iterate: Iterate, rates: Rates, k: int, m: int) -> float:
    """A user's weight goes to the worst of its equations."""
    if iterate.equations[k, m] == 0:
        return 0.0
    return math.exp(WEIGHT_STEP * (iterate.rate[k] - rates.uplink[m]))


@inner
def uplink_targets(
    problem: Problem, iterate: Iterate, state: SweepState, factor: Array, rates: Rates
) -> None:
    """Start the forward sweep from (17), and set C of (18)."""
    A, weight, M = iterate.equations, iterate.rate_weight, len(iterate.rate_weight)
    if problem.successive:
        successive_targets(iterate, state, factor)
        set_diagonal(state.target_cost, weight)
        return
    mixes = False
    for m in range(M):
        scale = math.sqrt(weight[m] * math.exp(rates.uplink[m]))
        for k in range(M):
            state.residual[k, m] = times(iterate.target_gain[k] * A[k, m], scale)
            state.heard_noise[k, m] = 0.0
            mixes = mixes or (k != m and A[k, m] != 0)
    if mixes:
        target_costs(state.target_cost, state.costs, state.residual)
    else:
        set_diagonal(state.target_cost, weight)


@inner
def power_steps(
    iterate: Iterate, state: SweepState, rates: Rates, z: Array, anderson: Anderson, damping: float
) -> float:
    """Put the steps of (18) in `anderson`, after a forward sweep. Returns their part of the gap."""
    A, beta, C, harm = iterate.equations, iterate.user_multiplier, state.target_cost, rates.downlink
    M, total, cost = len(beta), 0.0, 0.0
    for m in range(M):
        total += iterate.rate_weight[m]
    for u in range(len(state.power)):
        cost += state.power[u]
    for k in range(M):
        heard, own = max(state.heard_noise[k, k].real, 0.0), 0.0
        for m in range(M):
            # Near rate 0 its own equation is nearly all of both terms, and would shorten the step.
            if A[k, m] != 0 and rates.silent[m] == 0:
                own += abs2(state.residual[k, m])
            else:
                heard += abs2(state.residual[k, m])
        cost += beta[k] * (heard + own)
        harm[k] = beta[k] * heard + _FAINT * total
        C[k, k], z[k] = max(C[k, k].real - beta[k] * own, 0.0) + _FAINT * total, 1.0
    _descend(C, harm, beta, z)
    gap = max(total - cost, 0.0)  # what the units' new test channels have gained
    for k in range(M):
        size, power_step = max(C[k, k].real, harm[k]), -math.log(abs2(z[k]))
        phase_step = math.atan2(z[k].imag, abs(z[k].real))
        gap += MISMATCH_SHARE * size * min(abs(power_step) + abs(phase_step), 1.0)
        anderson.step[M + k] = damping * _POWER_STEP * power_step
        anderson.step[2 * M + k] = damping * phase_step
        anderson.importance[M + k] = anderson.importance[2 * M + k] = size / total
    return gap / total


@inner
def _descend(C: Array, harm: Array, beta: Array, z: Array) -> None:
    """On (18), one user at a time. That is exact if C is diagonal."""
    for _ in range(_PASSES):
        coupled = False
        for k in range(len(z)):
            pull, own = times(z[0], 0.0), C[k, k].real
            for j in range(len(z)):
                if j != k:
                    pull += C[k, j] * z[j]
            strength = math.sqrt(abs2(pull))
            size = (strength + math.sqrt(strength**2 + 4 * own * harm[k])) / (2 * own)
            size = max(size, math.sqrt(beta[k]))
            coupled = coupled or strength > 1e-9 * own
            z[k] = times(pull, -size / strength) if strength > 1e-9 * own else size
        if not coupled:
            return


@inner
def update_powers(objective: int, iterate: Iterate, rates: Rates, anderson: Anderson) -> None:
    """Make Anderson's moves. Each weight first comes back from running ahead."""
    weight, t, move, M = iterate.rate_weight, iterate.target_gain, anderson.move, len(iterate.rate)
    total = 0.0
    for k in range(M):
        weight[k] *= grow(move[k]) / rates.boost[k]
        total += weight[k]
        iterate.user_multiplier[k] = min(iterate.user_multiplier[k] * grow(move[M + k]), 1.0)
        t[k] *= like(t[k], 1.0, move[2 * M + k])  # `normalize_powers` restores its size
    for k in range(M):
        weight[k] = max(weight[k] / (total if objective == MIN else 1.0), LEAST_WEIGHT)
