"""Broadcast sum capacity under a power limit for each unit, as a minimax over the dual uplink.

For a channel scaled to unit SNR, in nats per complex symbol,

    C = min over q, max over x, of  f = log det(diag(q) + H^H diag(x) H) - sum log q

where the users' powers x and the U units' noises q are nonnegative and each sum to U, and every
antenna has the noise of its unit. As f is concave in x and convex in q, its tangents at any point
bound C from both sides. The solver stops when they meet, and the bounds hold wherever it stops.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, dimensions, power, take_rows
from rcof.jit.kernels import kernel
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inner

_GAP = 1e-7
_NEWTON_STEPS = 60
_POOL_ROUNDS = 30


class Capacity(NamedTuple):
    lower: Array  # [batch] bits per symbol of the model
    upper: Array  # [batch]
    cut_short: Array  # [batch] True where the two are further apart than the solver aims for


class _Work(NamedTuple):
    basis: Array  # [min(K, L), K + L], with a column for each user and each antenna
    share: Array  # [K + L] each column's part of its variable's pull
    owner: Array  # [K + L] that variable: the user's power, or the noise of the antenna's unit


def sum_capacity(H: Array, steps: int = _NEWTON_STEPS, unit_size: int = 1) -> Capacity:
    """Bounds on C for channels [batch, K, L] that are scaled to unit SNR."""
    _, users, antennas = H.shape
    pool = 4 * antennas + 8
    if users <= 2 * pool:
        bounds = _solve(H, steps, unit_size)[0]
    else:
        bounds = _solve_from_pool(H, pool, steps, unit_size)
    lower, upper = np.maximum(bounds, 0).T * (dimensions(H) / 2 / math.log(2))
    return Capacity(lower, upper, upper - lower > 1e-5)


def _solve(H: Array, steps: int, unit_size: int = 1) -> tuple[Array, Array]:
    """Bounds [batch, 2] in nats, and the point (x, q) [batch, K + U] where the solver stopped."""
    size, users, antennas = H.shape
    units = antennas // unit_size
    bounds, points = np.empty((size, 2)), np.ones((size, users + units))
    points[:, :users] = units / users
    # Cheap first-order steps go first, for about as long as Newton's method would take.
    warm_up = 2 + (users + antennas) ** 2 // (8 * min(users, antennas) ** 2) if steps else 0
    _minimax_batch(np.ascontiguousarray(H), min(warm_up, 500), steps, bounds, points)
    return bounds, points


def _solve_from_pool(H: Array, pool: int, steps: int, unit_size: int) -> Array:
    """Few of many users get any power: solve for the likeliest, price the rest, and repeat."""
    size, users, antennas = H.shape
    bounds = np.tile([0.0, np.inf], (size, 1))
    prices, pending = power(H).sum(axis=2), np.arange(size)
    for _ in range(_POOL_ROUNDS):
        rows = take_rows(H[pending], np.argsort(-prices, axis=1, kind="stable")[:, :pool])
        within, points = _solve(rows, steps, unit_size)
        x, noise = points[:, :pool, None], np.repeat(points[:, None, pool:], unit_size, axis=2)
        stacked = [rows * np.sqrt(x / noise), np.tile(np.eye(antennas), (len(rows), 1, 1))]
        factor = np.linalg.qr(np.concatenate(stacked, axis=1), mode="r")
        value = np.log(power(np.diagonal(factor, axis1=1, axis2=2))).sum(axis=1)
        whitener = np.linalg.inv(factor) / np.sqrt(noise).mT
        prices = power(H[pending] @ whitener).sum(axis=2)
        steepest = antennas // unit_size * prices.max(axis=1)
        upper = value + steepest - (x * power(rows @ whitener)).sum(axis=(1, 2))
        bounds[pending, 0] = np.maximum(bounds[pending, 0], within[:, 0])
        bounds[pending, 1] = np.minimum(bounds[pending, 1], upper)
        # Users that hold power have the pool's highest price, but must stay ahead of newcomers.
        held = power(rows @ whitener).sum(axis=2).max(axis=1, keepdims=True)
        prices = np.where(abs(prices - held) <= 1e-4 * held, np.inf, prices)
        unfinished = bounds[pending, 1] - bounds[pending, 0] > 10 * _GAP
        pending, prices = pending[unfinished], prices[unfinished]
        if not len(pending):
            break
        pool = min(users, pool + antennas)
    return bounds


@kernel
def _minimax_batch(H: Array, warm_up: int, steps: int, bounds: Array, points: Array) -> None:
    _, K, L = H.shape
    n = points.shape[1]
    U = n - K
    work = _Work(np.empty((min(K, L), K + L), H.dtype), np.empty(K + L), np.empty(K + L, np.int64))
    system, pull, slack = np.empty((n + 3, n)), np.empty(n), np.empty(n)
    for i in range(K + L):
        work.owner[i] = i if i < K else K + (i - K) // (L // U)
    for b in range(len(H)):
        x, lower, upper = points[b], 0.0, np.inf
        for step in range(warm_up + steps + 1):
            value = _evaluate(H[b], x, work, pull)
            user_gap, antenna_gap = _gap(x, pull, 0, K, U), _gap(x, pull, K, n, U)
            lower, upper = max(lower, value - antenna_gap), min(upper, value + user_gap)
            if upper - lower <= _GAP * min(1.0, lower) + 1e-14 * n or step == warm_up + steps:
                break
            if step < warm_up:
                for i in range(n):
                    ratio = pull[i] / x[i] + 1e-300
                    x[i] *= ratio if i < K else math.sqrt(ratio)
            else:
                gap = user_gap + antenna_gap
                if step == warm_up:
                    for i in range(n):
                        slack[i] = gap / n
                _newton_step(x, pull, slack, work, system, K, gap)
            _normalize(x, 0, K, U)
            _normalize(x, K, n, U)
        bounds[b, 0], bounds[b, 1] = lower, upper


@inner
def _evaluate(H: Array, x: Array, work: _Work, pull: Array) -> float:
    """f at x = (powers, noises), and `pull[i]` = x_i |df/dx_i|.

    With G the whitened channel, all derivatives come from the projection onto the range of
    [G; I]. `basis` gets an orthonormal basis of that range or, if K < L, of its complement.
    Forming G^H G instead would lose half the digits at high SNR.
    """
    K, L = H.shape
    basis, share, owner = work
    M, n = basis.shape
    for i in range(n):
        share[i] = math.sqrt(x[i] if i < K else 1 / x[owner[i]])
        pull[owner[i]] = 0.0
        for j in range(M):
            basis[j, i] = 0.0
    for k in range(K):
        for l in range(L):
            entry = times(H[k, l], share[k] * share[K + l])
            if K < L:
                basis[k, K + l] = entry
            else:
                basis[l, k] = entry
    value = 0.0
    for j in range(M):
        basis[j, j if K < L else K + j] = 1.0
        for _ in range(2):  # twice is enough to make Gram-Schmidt orthogonal
            before, after = 0.0, 0.0
            for i in range(n):
                before += abs2(basis[j, i])
            for m in range(j):
                along = times(H[0, 0], 0.0)
                for i in range(n):
                    along += basis[m, i].conjugate() * basis[j, i]
                for i in range(n):
                    basis[j, i] -= along * basis[m, i]
            for i in range(n):
                after += abs2(basis[j, i])
            if after > 1e-6 * before:
                break
        value += math.log(after)
        shrink = 1 / math.sqrt(after)
        for i in range(n):
            basis[j, i] = times(basis[j, i], shrink)
    for i in range(n):
        leverage = 0.0
        for j in range(M):
            leverage += abs2(basis[j, i])
        share[i] = max(1 - leverage, 0.0) if (i < K) == (K < L) else leverage
        pull[owner[i]] += share[i]
    return value


@inner
def _gap(x: Array, pull: Array, start: int, stop: int, total: int) -> float:
    """How far the tangent lets f move when one side puts all it has on its steepest variable."""
    steepest, now = 0.0, 0.0
    for i in range(start, stop):
        steepest, now = max(steepest, pull[i] / x[i]), now + pull[i]
    return max(total * steepest - now, 0.0)


@inner
def _normalize(x: Array, start: int, stop: int, total: int) -> None:
    """Rescale to the given total, keeping clear of the boundary."""
    now = 0.0
    for i in range(start, stop):
        now += x[i]
    floor = 1e-12 / (stop - start)
    for i in range(start, stop):
        x[i] = total * (x[i] / now * (1 - 1e-12) + floor)


@inner
def _newton_step(
    x: Array, pull: Array, slack: Array, work: _Work, system: Array, K: int, gap: float
) -> None:
    """One primal-dual interior-point step, in relative changes of x.

    `slack[i]` is x_i times the multiplier of x_i >= 0. The last three rows of `system` are the
    right-hand sides: the residual, and the constraint on each side's total.
    """
    basis, share, owner = work
    n, target = len(x), 0.0
    for i in range(n):
        target += slack[i]
    target = max(0.03 * target / n, 0.003 * gap / n)
    for i in range(n):
        for j in range(i + 1):
            system[i, j] = 0.0
    for i in range(len(owner)):
        for j in range(i):
            entry = times(basis[0, 0], 0.0)
            for m in range(len(basis)):
                entry += basis[m, i].conjugate() * basis[m, j]
            system[owner[i], owner[j]] += abs2(entry) * (2 if owner[i] == owner[j] else 1)
        system[owner[i], owner[i]] += share[i] * (share[i] if i < K else share[i] - 2)
    for i in range(n):
        # Negating the units' rows makes the system symmetric and quasi-definite.
        sign = 1.0 if i < K else -1.0
        system[i, i] += sign * slack[i]
        system[n, i] = sign * (pull[i] + target)
        system[n + 1, i] = x[i] if i < K else 0.0
        system[n + 2, i] = 0.0 if i < K else x[i]
    # LDL^T needs no pivoting here. Carried on through the extra rows, it solves forward too, and
    # leaves their Schur complement, from which the two multipliers follow.
    for i in range(n + 3):
        for j in range(min(i + 1, n)):
            total = system[i, j]
            for m in range(j):
                total -= system[i, m] * system[m, j] if i != j else system[i, m] * system[m, i]
            system[i, j] = total
            if j < i < n:
                system[j, i] = total / system[j, j]
    uu = uv = vv = ur = vr = 0.0
    for i in range(n):
        r, u, v = system[n, i], system[n + 1, i], system[n + 2, i]
        weight = 1 / system[i, i]
        uu, uv, vv = uu + u * u * weight, uv + u * v * weight, vv + v * v * weight
        ur, vr = ur + u * r * weight, vr + v * r * weight
    determinant = uu * vv - uv * uv
    first, second = (ur * vv - vr * uv) / determinant, (vr * uu - ur * uv) / determinant
    change, worst = system[n], 0.0
    for i in range(n - 1, -1, -1):
        total = (change[i] - first * system[n + 1, i] - second * system[n + 2, i]) / system[i, i]
        for j in range(i + 1, n):
            total -= system[i, j] * change[j]
        change[i] = total
        worst = max(worst, -total)
    if not math.isfinite(change[0]):
        return
    length = min(1.0, 0.97 / worst) if worst > 0 else 1.0
    for i in range(n):
        factor = 1 + length * change[i]
        x[i] *= factor
        moved = slack[i] + length * (target - slack[i] * (1 + change[i]))
        slack[i] = max(moved, 0.03 * slack[i]) * factor
