"""Format 1's compressed beamformer for a given A, by uplink-downlink duality.

H [M, L] is scaled to unit SNR. Each antenna has |W_l|^2 <= `limit` and adds quantisation noise
`ratio` |W_l|^2. User k aims at t_k a_k, so it scales by about 1/t_k. For multipliers D_k on the
users' noises and mu_l on the antennas' powers, the convex problem in W has the solution

    W = N^-1 H^H S^-1 diag(t) A,   S = H N^-1 H^H + D^-1,   N_l = mu_l + ratio sum_k D_k |h_kl|^2

The iteration moves t until the users' noises are equal, D until those of the dual uplink are, and
mu until no antenna is over its limit. For A = I this is max-min SINR precoding.
"""

import math

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline, inner

# Exponents of the multiplicative updates. Near 1 they oscillate.
_USER_PACE = 0.6
_ANTENNA_PACE = 0.48

# (A [M, M], t [M], D [M], mu [L]): all that the iteration carries from step to step.
Point = tuple[Array, Array, Array, Array]
# (factor of S^-1, coupling and mix [M, M]; W [L, M]; 1/N and powers [2, L]; noises [2, M])
Work = tuple[Array, Array, Array, Array, Array, Array]


def work_for(M: int, L: int, dtype: np.dtype) -> Work:
    factor, coupling, mix = (np.zeros((M, M), dtype) for _ in range(3))
    return factor, coupling, mix, np.zeros((L, M), dtype), np.zeros((2, L)), np.zeros((2, M))


@inner
def factorize(H: Array, point: Point, work: Work, limit: float, ratio: float) -> None:
    """Set `work[0]` to the lower triangular F with F^H F = S^-1."""
    _, _, D, mu = point
    F, spread = work[0], work[4][0]
    M, L = H.shape
    users, antennas = 0.0, 0.0
    for k in range(M):
        users += D[k]
    for l in range(L):
        antennas += mu[l]
    for k in range(M):
        D[k] = max(D[k] / users, 1e-16)
    for l in range(L):
        mu[l] = max(mu[l] / antennas, 1e-7 / L)
        price = mu[l] / limit
        for k in range(M):
            price += ratio * D[k] * abs2(H[k, l])
        spread[l] = 1 / price
    for k in range(M):
        for j in range(k + 1):
            entry = times(H[0, 0], 0.0)
            for l in range(L):
                entry += times(H[k, l] * H[j, l].conjugate(), spread[l])
            floor = 1e-15 * abs(entry.real)
            for m in range(j):
                entry -= F[k, m] * F[j, m].conjugate()
            if j < k:
                F[k, j] = times(entry, F[j, j].real)
            else:
                F[k, k] = 1 / math.sqrt(max(entry.real, floor) + 1 / D[k])
    for k in range(M):  # the Cholesky factor, inverted in place; its diagonal already is
        for j in range(k):
            entry = times(H[0, 0], 0.0)
            for m in range(j, k):
                entry -= F[k, m] * F[m, j]
            F[k, j] = times(entry, F[k, k].real)


@inner
def align(point: Point, work: Work, sweeps: int) -> float:
    """Turn the phases of t to lower the dual cost t^H G t, and return that cost."""
    A, t, _, _ = point
    F, G = work[0], work[1]
    M = len(t)
    for k in range(M):
        for j in range(k + 1):
            inverse, overlap = times(t[0], 0.0), times(t[0], 0.0)
            for m in range(k, M):
                inverse += F[m, k].conjugate() * F[m, j]
            for m in range(M):
                overlap += A[j, m] * A[k, m].conjugate()
            G[k, j] = inverse * overlap
            G[j, k] = G[k, j].conjugate()
    cost = 0.0
    for sweep in range(sweeps + 1):
        for k in range(M):
            others = times(t[0], 0.0)
            for j in range(M):
                if j != k:
                    others += G[k, j] * t[j]
            if sweep == sweeps:
                work[5][1, k] = (t[k].conjugate() * others).real + G[k, k].real * abs2(t[k])
                cost += work[5][1, k]
            elif abs2(others) > 1e-280:
                t[k] = times(others, -math.sqrt(abs2(t[k]) / abs2(others)))
    return cost


@inner
def balance(
    H: Array, point: Point, work: Work, limit: float, ratio: float, steps: int, best: Array
) -> float:
    """Iterate from `point`. Writes the best W met to `best`, and returns its worst sigma^2/SNR."""
    A, t, D, mu = point
    W, loads, noise, dual = work[3], work[4][1], work[5][0], work[5][1]
    M, L = H.shape
    lowest = np.inf
    for _ in range(steps):
        factorize(H, point, work, limit, ratio)
        dual_cost = align(point, work, 1)
        _beamform(H, point, work, limit)
        worst, least = _noises(H, A, work, ratio)
        if worst < lowest:
            lowest = worst
            for l in range(L):
                for m in range(M):
                    best[l, m] = W[l, m]
        weight, mean, load, moved = 0.0, 0.0, 0.0, 0.0
        for k in range(M):
            weight += D[k] * abs2(t[k])
            mean += noise[k] / M
        for l in range(L):
            load += mu[l] * loads[l]
        for k in range(M):
            # Near rate 0 a user's noise hardly responds, so the step is made longer there.
            length = 0.0
            for m in range(M):
                length += abs2(A[k, m])
            power = _USER_PACE / max(1 - mean / length, 1e-3)
            uplink = dual[k] / (D[k] * abs2(t[k])) * weight / dual_cost
            # Where the streams nearly cancel, a small move of D has a large effect.
            calm = min(dual_cost / weight * D[k] / work[1][k, k].real, 1.0)
            D[k] *= _damped(uplink, power * calm)
            t[k] = times(t[k], math.sqrt(_damped(noise[k] / mean, power)))
            moved = max(moved, abs(uplink - 1) * D[k])
        for l in range(L):
            mu[l] *= _damped(loads[l] / load, _ANTENNA_PACE)
        if worst - least + moved * worst < 1e-5 * worst * (1 - min(worst, 0.999)) and (
            load > (1 - 1e-5) * limit
        ):
            break
    return lowest


@inline
def _damped(ratio: float, power: float) -> float:
    """About ratio ** power, kept between 1/2 and 2."""
    change = power * (ratio - 1) / (abs(ratio) + 1) if ratio == ratio else 0.0
    change = min(max(change, -1 / 3), 1 / 3)
    return (1 + change) / (1 - change)


@inline
def _beamform(H: Array, point: Point, work: Work, limit: float) -> None:
    """Form W, and scale it and t so that the busiest antenna is at its limit."""
    A, t, _, _ = point
    F, _, X, W, antennas, _ = work
    M, L = H.shape
    for m in range(M):
        for k in range(M):
            entry = times(t[0], 0.0)
            for j in range(k + 1):
                entry += F[k, j] * (t[j] * A[j, m])
            X[m, k] = entry
        for k in range(M):
            entry = times(t[0], 0.0)
            for j in range(k, M):
                entry += F[j, k].conjugate() * X[m, j]
            X[m, k] = entry
    busiest = 1e-300
    for l in range(L):
        antennas[1, l] = 0.0
        for m in range(M):
            entry = times(t[0], 0.0)
            for k in range(M):
                entry += H[k, l].conjugate() * X[m, k]
            W[l, m] = times(entry, antennas[0, l])
            antennas[1, l] += abs2(W[l, m])
        busiest = max(busiest, antennas[1, l])
    scale = math.sqrt(limit / busiest)
    for l in range(L):
        antennas[1, l] *= scale * scale
        for m in range(M):
            W[l, m] = times(W[l, m], scale)
    largest = 1e-300
    for k in range(M):
        largest = max(largest, abs2(t[k]))
    for k in range(M):
        t[k] = times(t[k], 1 / math.sqrt(largest))


@inline
def _noises(H: Array, A: Array, work: Work, ratio: float) -> tuple[float, float]:
    """Every user's sigma^2 / SNR under its best scaling; returns the largest and the least."""
    row, W, loads, noise = work[2][0], work[3], work[4][1], work[5][0]
    M, L = H.shape
    worst, least = 0.0, np.inf
    for k in range(M):
        floor = 1.0
        for m in range(M):
            row[m] = 0.0
        for l in range(L):
            floor += ratio * abs2(H[k, l]) * loads[l]
            for m in range(M):
                row[m] += H[k, l] * W[l, m]
        along, strength = times(row[0], 0.0), floor
        for m in range(M):
            along += row[m].conjugate() * A[k, m]
            strength += abs2(row[m])
        alpha = times(along, 1 / strength)
        noise[k] = abs2(alpha) * floor
        for m in range(M):
            noise[k] += abs2(alpha * row[m] - A[k, m])
        if not noise[k] < np.inf:
            return np.inf, 0.0
        worst, least = max(worst, noise[k]), min(least, noise[k])
    return worst, least
