"""What each user is to hear of each stream: the residual that the forward sweep starts from."""

import math

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inner
from rcof.solvers.beams.state import Iterate, SweepState
from rcof.solvers.beams.steps import target_costs
from rcof.solvers.linalg import cholesky, copy, solve_adjoint, solve_positive

LEAST_COST = 1e-16  # of a user's multiplier; below that, P is rounding


@inner
def equation_targets(
    iterate: Iterate, state: SweepState, system: Array, target: Array, proximal: float
) -> None:
    """Move t toward the minimum of (7), and start the forward sweep from it.

    One user at a time is exact if C is diagonal. Where streams nearly cancel it crawls, so a
    Newton step follows. A `proximal` term holds t near where it is, and leaves only that step.
    """
    t = iterate.target_gain
    weight = iterate.rate_weight
    target_cost = state.target_cost
    M = len(iterate.target_gain)
    target_costs(target_cost, state.costs, iterate.equations)
    coupled = False
    for k in range(M):
        pull = times(t[0], 0.0)
        own = max(target_cost[k, k].real, LEAST_COST * iterate.user_multiplier[k])
        for j in range(M):
            if j != k:
                pull += target_cost[k, j] * t[j]
        if abs2(pull) > 1e-30 * own * weight[k]:
            coupled = True
            if not proximal:
                t[k] = times(
                    pull, -(1 + math.sqrt(1 + 4 * own * weight[k] / abs2(pull))) / (2 * own)
                )
        else:
            t[k] = math.sqrt(weight[k] / own)
    if coupled:
        copy(system, target_cost)
        for k in range(M):
            system[k, k] += (1 + proximal) * weight[k] / abs2(t[k])
            target[k] = times(t[k], (2 + proximal) * weight[k] / abs2(t[k]))
        solve_positive(system, target)
    for k in range(M):
        if coupled and 0.01 * abs2(t[k]) < abs2(target[k]) < 1e8 * abs2(t[k]):
            t[k] = target[k]
        for m in range(M):
            state.residual[k, m] = t[k] * iterate.equations[k, m]
            state.heard_noise[k, m] = 0.0


@inner
def successive_factor(iterate: Iterate, state: SweepState, factor: Array) -> None:
    """F of (13)."""
    last_first = iterate.user_order[::-1]
    for i in range(len(factor)):
        for j in range(len(factor)):
            factor[i, j] = state.costs[0, last_first[i], last_first[j]]
    cholesky(factor)


@inner
def successive_targets(iterate: Iterate, state: SweepState, factor: Array) -> None:
    """(13). What a stream puts on the users after it is free, so it is whatever costs least."""
    last_first, targets, M = iterate.user_order[::-1], state.target_cost, len(iterate.user_order)
    for i in range(M):
        for j in range(M):
            targets[i, j] = 0.0
        k, root = last_first[i], factor[i, i].real
        cost = max(root * root, LEAST_COST * iterate.user_multiplier[k])
        iterate.target_gain[k] = math.sqrt(iterate.rate_weight[k] / cost)
        targets[i, i] = times(iterate.target_gain[k], root)
    solve_adjoint(factor, targets)
    for i in range(M):
        for j in range(M):
            state.residual[last_first[i], last_first[j]] = targets[i, j]
            state.heard_noise[i, j] = 0.0


@inner
def cancel_earlier_streams(iterate: Iterate, state: SweepState) -> None:
    order = iterate.user_order
    for place in range(len(order)):
        for earlier in range(place):
            state.residual[order[place], order[earlier]] = 0.0
