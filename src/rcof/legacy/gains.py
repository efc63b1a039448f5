"""Format 1's search behind `rqcof:tuned`: antenna gains that bend the channel toward integers.

Antenna l sends stream `stream[l]` (or nothing, at -1) with a gain of modulus at most 1. From a
proposal, the search alternates two steps: the users pick independent equations, and the gains
descend on the worst user's noise. Half of the proposals are fresh, and half disturb the best so
far. Every channel sees the same random numbers, so its result does not depend on its batch.
"""

import math

import numpy as np

from rcof.core.arrays import Array
from rcof.equations.tree import Scratch, scratch_for, search
from rcof.field.echelon import extends
from rcof.field.primes import large_prime
from rcof.jit.kernels import kernel
from rcof.jit.scalars import abs2, like, parts, times
from rcof.jit.subroutines import inline, inner
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.assignment import kept_antennas
from rcof.solvers.selection import Selection

_PROPOSALS = 600
_NODES_PER_STREAM = 400_000
_NODES_PER_SEARCH = 50_000

# Rows of the `gains` and `streams` arrays.
_NOW, _KEPT, _BEST = range(3)


def tuned_gains(batch: Batch, untuned: Selection, active: int, p: int | None) -> Array:
    """W [N, L, M], with at most one nonzero in each row and at most `active` in all."""
    size, K, L = batch.H.shape
    M, dtype = batch.streams, batch.H.dtype
    proposals = max(20, min(_PROPOSALS, 8 * _PROPOSALS // active, 400 * _PROPOSALS // (K * active)))
    draws = np.random.default_rng(batch.seed).random((proposals, L, 4))
    W = np.zeros((size, L, M), dtype)
    state = (np.zeros((3, L), dtype), np.zeros((3, L), np.int64))
    equations = (np.zeros((K, M), dtype), np.zeros((K, M), dtype), np.zeros(K, np.int64))
    picking = (np.zeros(K), np.zeros((M, M), dtype), np.zeros(M, np.int64), scratch_for(M, dtype))
    fitting = (np.zeros((M, M), dtype), np.zeros(M, dtype), np.zeros((2, M)))
    scaled, modulus = batch.H * batch.snr**0.5, float(p or large_prime(0))
    first = (kept_antennas(batch), untuned.users, untuned.coefficients, untuned.rates.min(axis=1))
    _tune_batch(scaled, first, active, modulus, draws, W, state, equations, picking, fitting)
    return W


State = tuple[Array, Array]  # gains [3, L], streams [3, L]
Equations = tuple[Array, Array, Array]  # effective rows [K, M], vectors [K, M], served users first
Picking = tuple[Array, Array, Array, Scratch]
Fitting = tuple[Array, Array, Array]


@kernel
def _tune_batch(
    H: Array,
    first: tuple[Array, Array, Array, Array],
    active: int,
    p: float,
    draws: Array,
    W: Array,
    state: State,
    equations: Equations,
    picking: Picking,
    fitting: Fitting,
) -> None:
    gains, streams = state
    antennas, users, A, rate = first
    _, L, M = W.shape
    for b in range(len(H)):
        for l in range(L):
            gains[_BEST, l], streams[_BEST, l] = 0.0, -1
        for m in range(M):
            gains[_BEST, antennas[b, m]], streams[_BEST, antennas[b, m]] = 1.0, m
            equations[2][m] = users[b, m]
            for i in range(M):
                equations[1][users[b, m], i] = A[b, m, i]
        best, budget = 1.0, _NODES_PER_STREAM * M
        for proposal in range(len(draws)):
            _copy(state, _BEST, _NOW)
            # The first and last passes only polish: the untuned gains, and the best found.
            polish = proposal == 0 or proposal == len(draws) - 1
            if not polish:
                if budget <= 0:
                    continue
                fresh = proposal < len(draws) // 4 or proposal % 3 == 0
                _propose(H[b], state, draws[proposal], active, M, fresh)
            cost = np.inf
            for turn in range(6):
                if proposal > 0 or turn > 0 or rate[b] == 0:
                    budget -= _pick_equations(H[b], state, equations, picking, p)
                steps = 100 if polish else 4 + 6 * turn
                before, cost = cost, _descend(H[b], state, equations, fitting, steps, active > M)
                if cost < best:
                    best = cost
                    _copy(state, _NOW, _BEST)
                if cost > 0.995 * before or cost > best * (1 + 0.5 / (1 + turn) ** 2):
                    break
        for l in range(L):
            if streams[_BEST, l] >= 0:
                W[b, l, streams[_BEST, l]] = gains[_BEST, l]


@inline
def _copy(state: State, source: int, target: int) -> None:
    gains, streams = state
    for l in range(gains.shape[1]):
        gains[target, l], streams[target, l] = gains[source, l], streams[source, l]


@inner
def _propose(H: Array, state: State, draw: Array, active: int, M: int, fresh: bool) -> None:
    """Redraw every gain, and which antennas send; or only one or two of the gains."""
    gain, stream = state[0][_NOW], state[1][_NOW]
    K, L = H.shape
    if fresh and L > M:
        for l in range(L):
            gain[l], stream[l] = 0.0, -1
        for turn in range(active):
            # Each stream in turn takes a free antenna that its user hears well.
            pick, top = 0, -1.0
            for l in range(L):
                merit = abs2(H[turn % K, l]) * draw[l, 2] ** 3
                if stream[l] < 0 and merit > top:
                    pick, top = l, merit
            stream[pick] = turn % M
    one, other, seen = int(draw[0, 3] * active), int(draw[L - 1, 3] * active), 0
    for l in range(L):
        if stream[l] >= 0:
            if fresh or seen == one or (seen == other and draw[0, 2] < 0.5):
                size, angle = 1 - 0.7 * draw[l, 0] ** 2, 2 * math.pi * draw[l, 1]
                real = math.cos(angle) if parts(gain[l]) == 2 else math.copysign(1, angle - math.pi)
                gain[l] = like(gain[l], size * real, size * math.sin(angle))
            seen += 1


@inner
def _pick_equations(
    H: Array, state: State, equations: Equations, picking: Picking, p: float
) -> int:
    """Give M users independent equations, greedily. Returns the nodes that this took."""
    gain, stream = state[0][_NOW], state[1][_NOW]
    rows, vectors, users = equations
    costs, echelon, pivots, scratch = picking
    K, M = rows.shape
    for k in range(K):
        for m in range(M):
            rows[k, m] = 0.0
        for l in range(len(gain)):
            if stream[l] >= 0:
                rows[k, stream[l]] += H[k, l] * gain[l]
    nodes, rank = 0, 0
    for k in range(K):
        costs[k], spent = _pick(rows[k], vectors[k], scratch, (echelon, pivots, rank, p))
        nodes += spent
    for turn in range(K):
        # With users to spare the strongest go first; with none, the weakest do.
        k = -1
        for j in range(K):
            if costs[j] >= 0 and (k < 0 or (costs[j] < costs[k]) == (K > M)):
                k = j
        costs[k] = -1.0
        if not extends(echelon, pivots, rank, vectors[k], p):
            if K - turn > M - rank:
                continue
            nodes += _pick(rows[k], vectors[k], scratch, (echelon, pivots, rank, p))[1]
            extends(echelon, pivots, rank, vectors[k], p)
        users[rank] = k
        rank += 1
        if rank == M:
            break
    return nodes


@inner
def _pick(
    h: Array, vector: Array, scratch: Scratch, taken: tuple[Array, Array, int, float]
) -> tuple[float, int]:
    """Write a good equation that is independent of those `taken`. Returns its cost and nodes."""
    echelon, pivots, rank, p = taken
    total, pick = 1.0, -1
    for m in range(len(h)):
        vector[m] = 0.0
        total += abs2(h[m])
    for m in range(len(h)):
        if pick < 0 or abs2(h[m]) > abs2(h[pick]):
            vector[m] = 1.0
            if rank == 0 or extends(echelon, pivots, rank, vector, p):
                pick = m
            vector[m] = 0.0
    vector[pick] = 1.0
    cost, left = search(h, 1 - abs2(h[pick]) / total, _NODES_PER_SEARCH, vector, scratch, taken)
    return cost, _NODES_PER_SEARCH - left


@inner
def _descend(
    H: Array, state: State, equations: Equations, fitting: Fitting, steps: int, may_switch: bool
) -> float:
    """Lower the worst sigma^2 / SNR over the gains, with the equations fixed; returns it.

    With the users' scalings fixed, a weighted sum of their noises is a quadratic in each gain. The
    weights move toward the users that are worst off.
    """
    gain, stream = state[0][_NOW], state[1][_NOW]
    rows, vectors, users = equations
    misfit, alpha = fitting[0], fitting[1]
    weight, cost = fitting[2][0], fitting[2][1]
    M, L = len(alpha), len(gain)
    best = np.inf
    for i in range(M):
        weight[i] = 1.0
    for step in range(steps + 1):
        worst = 0.0
        for i in range(M):
            row, vector = rows[users[i]], vectors[users[i]]
            along, strength = times(alpha[0], 0.0), 1.0
            for m in range(M):
                row[m] = 0.0
            for l in range(L):
                if stream[l] >= 0:
                    row[stream[l]] += H[users[i], l] * gain[l]
            for m in range(M):
                along += row[m].conjugate() * vector[m]
                strength += abs2(row[m])
            alpha[i] = times(along, 1 / strength)
            cost[i] = abs2(alpha[i])
            for m in range(M):
                misfit[i, m] = alpha[i] * row[m] - vector[m]
                cost[i] += abs2(misfit[i, m])
            worst = max(worst, cost[i])
        if worst < best:
            best = worst
            _copy(state, _NOW, _KEPT)
        if step == steps:
            break
        top = 0.0
        for i in range(M):
            weight[i] *= cost[i] / worst
            top = max(top, weight[i])
        for i in range(M):
            weight[i] = max(weight[i] / top, 1e-3)
        largest = 1e-300
        for l in range(L):
            if stream[l] >= 0:
                _refit(H, l, state, users, fitting, may_switch)
                largest = max(largest, abs2(gain[l]))
        for l in range(L):
            gain[l] = times(gain[l], 1 / math.sqrt(largest))
    _copy(state, _KEPT, _NOW)
    return best


@inline
def _refit(H: Array, l: int, state: State, users: Array, fitting: Fitting, switch: bool) -> None:
    """Give antenna l its best gain, and with `switch` its best stream, the others being fixed."""
    gain, stream = state[0][_NOW], state[1][_NOW]
    misfit, alpha, weight = fitting[0], fitting[1], fitting[2][0]
    M = len(alpha)
    curvature = 1e-300
    for i in range(M):
        heard = alpha[i] * H[users[i], l]
        misfit[i, stream[l]] -= heard * gain[l]
        curvature += weight[i] * abs2(heard)
    top = -1.0
    for m in range(0 if switch else stream[l], M if switch else stream[l] + 1):
        slope = times(alpha[0], 0.0)
        for i in range(M):
            slope -= times((alpha[i] * H[users[i], l]).conjugate() * misfit[i, m], weight[i])
        if abs2(slope) > top:
            top, stream[l] = abs2(slope), m
            gain[l] = times(slope, 1 / max(curvature, math.sqrt(top)))
    for i in range(M):
        misfit[i, stream[l]] += alpha[i] * H[users[i], l] * gain[l]
