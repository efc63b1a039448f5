"""Max-min precoding with compression, as a semidefinite programme for CVXPY and Clarabel."""

import warnings

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag


def semidefinite_rate(
    H, links, order=None, unit_size=1, accuracy=1e-3, user_order=None, error=None
):
    """The best symmetric rate on H [K, L] at unit SNR, and the seconds that Clarabel took.

    `order` is the encoding order; without one, the noises are independent. With a `user_order`,
    the users are dirty-paper coded in it. `error` [K, U, N, N] is the covariance of H's error.
    Units of several antennas need unlimited links. For each rate tried, the least power of the
    busiest unit is found.
    """
    (K, L), d = H.shape, 1 + np.iscomplexobj(H)
    kind = {"hermitian": True} if d == 2 else {"symmetric": True}
    real = cp.real if d == 2 else lambda x: x
    signals = [cp.Variable((L, L), **kind) for _ in range(K)]
    Q = cp.diag(cp.Variable(L, nonneg=True)) if order is None else cp.Variable((L, L), **kind)
    total, busiest, share = sum(signals) + Q, cp.Variable(), cp.Parameter(nonneg=True)
    powers = real(cp.diag(total))
    rules = [signal >> 0 for signal in signals]
    rules += [cp.sum(powers[l : l + unit_size]) <= busiest for l in range(0, L, unit_size)]
    for k, (h, signal) in enumerate(zip(H, signals, strict=True)):
        heard = (
            total - sum(signals[j] for j in user_order[: user_order.index(k)])
            if user_order
            else total
        )
        leaked = 0 if error is None else real(cp.sum(cp.multiply(block_diag(*error[k]), total)))
        rules.append(
            real(h @ signal @ h.conj()) >= share * (real(h @ heard @ h.conj()) + leaked + 1)
        )
    least_noise = cp.multiply(np.repeat(2.0 ** (-2 * np.asarray(links) / d), unit_size), powers)
    if order is None:
        rules.append(cp.diag(Q) >= least_noise)
    for place, l in enumerate(order or ()):
        pick = np.eye(L)[list(order[: place + 1])]
        rules.append(pick @ Q @ pick.T >> least_noise[l] * np.outer(pick[:, l], pick[:, l]))
    problem = cp.Problem(cp.Minimize(busiest), rules)
    alone = d / 2 * np.log2(1 + unit_size * abs(H).sum(axis=1) ** 2).min()
    low, high, seconds = 0.0, min(alone, sum(links) / K), 0.0
    while high - low > accuracy:
        middle = (low + high) / 2
        share.value = 1 - 2 ** (-2 * middle / d)
        with warnings.catch_warnings(action="ignore"):
            try:
                problem.solve(cp.CLARABEL)
                seconds, feasible = seconds + problem.solver_stats.solve_time, problem.value <= 1
            except cp.SolverError:  # at the edge of what any power can reach
                feasible = False
        low, high = (middle, high) if feasible else (low, middle)
    return (low + high) / 2, seconds
