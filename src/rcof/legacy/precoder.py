"""Format 1's search behind `cifbf:tuned` and `czf:tuned`: a free W, and for the first a free A.

The users' phases t decide which lattice A should reduce. So the search draws phases, alternates
LLL with phase alignment in the dual uplink, which is cheap, and balances only the most promising.
Every channel sees the same random numbers, so its result does not depend on its batch.
"""

import math

import numpy as np

from rcof.core.arrays import Array, power
from rcof.jit.kernels import kernel
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inline, inner
from rcof.lattice.reduction import reduce_basis
from rcof.legacy.balancing import Point, Work, align, balance, factorize, work_for
from rcof.network.design import Design
from rcof.network.rates import decodable_rates, with_rates
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.compression import compressed_draft, noise_shares
from rcof.schemes.downlink.drafts import identity
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_channel

_DRAWS = 200
_FINALISTS = 12
_TRIAL_STEPS = 25
_FINAL_STEPS = 400


def tuned_precoder(batch: Batch, scheme: Scheme, start: Array | None) -> Design:
    """The best design found with A = I, or with A searched from `start` [N, M, M] on."""
    noise, limit = _shares(batch)
    if start is None:
        W, A = _linear(batch), identity(batch)
    else:
        W, A = _search(batch, start)
    q = batch.snr * power(W).sum(axis=2) * (noise / limit)
    design = compressed_draft(batch, scheme, W, A, q)
    return with_rates(design, decodable_rates(design) * (batch.network.fronthaul > 0))


def _shares(batch: Batch) -> tuple[float, float]:
    noise, signal = (float(shares[0]) for shares in noise_shares(batch))
    return noise, max(signal, 1e-100)


def _linear(batch: Batch) -> Array:
    """W for A = I."""
    H = served_channel(batch) * batch.snr**0.5
    size, M, L = H.shape
    noise, limit = _shares(batch)
    W, D, mu = np.zeros((size, L, M), H.dtype), np.ones((size, M)), np.ones((size, L))
    points = (identity(batch), np.ones((size, M), H.dtype), D, mu)
    _balance_batch(H, points, work_for(M, L, H.dtype), limit, noise / limit, _FINAL_STEPS, W)
    return W


def _search(batch: Batch, start: Array) -> tuple[Array, Array]:
    H = served_channel(batch) * batch.snr**0.5
    size, M, L = H.shape
    noise, limit = _shares(batch)
    rng = np.random.default_rng(batch.seed)
    count = max(_FINALISTS, min(_DRAWS, _DRAWS * 256 // M**2))
    draws = np.exp(rng.normal(0, 0.3 / batch.d**2, (count, M)))
    if batch.d == 2:
        draws = draws * np.exp(2j * np.pi * rng.random((count, M)))
    draws[0] = 1
    finalists = (
        np.zeros((_FINALISTS + 1, M, M), H.dtype),
        np.ones((_FINALISTS + 1, M), H.dtype),
        np.ones((_FINALISTS + 1, M)),
        np.ones((_FINALISTS + 1, L)),
    )
    W, A = np.zeros((size, L, M), H.dtype), start.copy()
    _search_batch(H, draws, finalists, work_for(M, L, H.dtype), limit, noise / limit, W, A)
    return W, A


@kernel
def _balance_batch(
    H: Array, points: Point, work: Work, limit: float, ratio: float, steps: int, W: Array
) -> None:
    for b in range(len(H)):
        point = (points[0][b], points[1][b], points[2][b], points[3][b])
        balance(H[b], point, work, limit, ratio, steps, W[b])


@kernel
def _search_batch(
    H: Array, draws: Array, slots: Point, work: Work, limit: float, ratio: float, W: Array, A: Array
) -> None:
    _, M, L = H.shape
    lattice, trial = np.empty((4, M, M), H.dtype), np.empty((L, M), H.dtype)
    scores = np.empty(_FINALISTS)
    spare = (slots[0][_FINALISTS], slots[1][_FINALISTS], slots[2][_FINALISTS], slots[3][_FINALISTS])
    for b in range(len(H)):
        for k in range(M):
            spare[1][k], spare[2][k] = 1.0, 1.0
            for m in range(M):
                spare[0][k, m] = A[b, k, m]
        for l in range(L):
            spare[3][l] = 1.0
        for slot in range(_FINALISTS):
            scores[slot] = np.inf
            _keep(spare, slots, slot)
        scores[0] = -1.0  # the untuned A is always a finalist
        factorize(H[b], spare, work, limit, ratio)
        for draw in range(len(draws)):
            for k in range(M):
                spare[1][k] = draws[draw, k]
            score = _screen(spare, work, lattice)
            last, known = 0, False
            for slot in range(_FINALISTS):
                last = slot if scores[slot] > scores[last] else last
                known |= abs(scores[slot] - score) < 1e-4 * score
            if score < scores[last] and not known:
                scores[last] = score
                _keep(spare, slots, last)
        lowest, leader = np.inf, 0
        for turn in range(_FINALISTS + 1):
            slot = turn if turn < _FINALISTS else leader
            if scores[slot] == np.inf:
                continue
            point = (slots[0][slot], slots[1][slot], slots[2][slot], slots[3][slot])
            steps = _TRIAL_STEPS if turn < _FINALISTS else _FINAL_STEPS
            cost = balance(H[b], point, work, limit, ratio, steps, trial)
            if cost < lowest:
                lowest, leader = cost, slot
                for m in range(M):
                    for l in range(L):
                        W[b, l, m] = trial[l, m]
                    for k in range(M):
                        A[b, k, m] = point[0][k, m]


@inline
def _keep(point: Point, slots: Point, slot: int) -> None:
    for k in range(len(point[1])):
        slots[1][slot, k], slots[2][slot, k] = point[1][k], point[2][k]
        for m in range(len(point[1])):
            slots[0][slot, k, m] = point[0][k, m]
    for l in range(len(point[3])):
        slots[3][slot, l] = point[3][l]


@inner
def _screen(point: Point, work: Work, lattice: Array) -> float:
    """Alternate LLL on F diag(t) with aligning t. Returns the dual cost per unit of |t|^2."""
    A, t, _, _ = point
    F, basis, U = work[0], lattice[0], lattice[2]
    M = len(t)
    cost = np.inf
    for _ in range(3):
        for k in range(M):
            for j in range(M):
                basis[k, j] = F[k, j] * t[j] if j <= k else times(t[j], 0.0)
        reduce_basis(basis, lattice[1], U, lattice[3])
        for k in range(M):
            for m in range(M):
                A[k, m] = U[m, k]
        before, cost = cost, align(point, work, 4)
        if cost > 0.999 * before:
            break
    least = math.inf
    for k in range(M):
        least = min(least, abs2(t[k]))
    return cost / least
