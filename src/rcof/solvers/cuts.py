"""The uplink's least cut, for channels that are scaled to unit SNR; in nats.

For users T and units S, the rates of T sum to at most the links outside S plus
log det(I + H_TS H_TS^H). The beam solver's Kalman filter gives that determinant one antenna at a
time, with the power 1 for the users in T and 0 for the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.kernels import lean_kernel
from rcof.jit.subroutines import inner
from rcof.solvers.beams.steps import filter_gain
from rcof.solvers.linalg import copy, set_diagonal
from rcof.solvers.products import add_adjoint_product

EXHAUSTIVE = 14  # up to so many users and units that are free, every cut is tried
_PASSES = 3  # over the units, for each set of users


class Cut(NamedTuple):
    users: Array  # [..., M] 1 for those in T, and else 0
    units: Array  # [..., U] the same for S
    value: Array  # [..., 1] per user in T


class _CutWork(NamedTuple):
    cut: Cut  # that is being tried
    errors: Array  # [depth, M, M] the filter's, after each of the first units
    costs: Array  # [depth] of the cut so far
    gain: Array  # [1, M]


def least_cuts(columns: Array, links: Array, any_users: bool) -> Cut:
    """For H^T [batch, L, M]. T is all the users, unless it may be `any_users`."""
    (size, _, M), U = columns.shape, len(links)
    exhaustive = U + M * any_users <= EXHAUSTIVE
    depth = U + 1 if exhaustive else 2
    best = Cut(np.ones((size, M)), np.zeros((size, U)), np.full((size, 1), links.sum() / M))
    work = _CutWork(
        Cut(np.ones(M), np.ones(U), np.zeros(1)),
        np.zeros((depth, M, M), columns.dtype),
        np.zeros(depth),
        np.zeros((1, M), columns.dtype),
    )
    _cut_batch(np.ascontiguousarray(columns), links, any_users, exhaustive, work, best)
    return best


def cut_values(columns: Array, links: Array, cut: Cut) -> Array:
    """[batch], worked out anew: the filter's rounding may choose a cut, but must not rate it."""
    antennas = np.repeat(cut.units, columns.shape[1] // len(links), axis=1)
    inside = np.linalg.svd(columns * antennas[:, :, None] * cut.users[:, None], compute_uv=False)
    outside = np.where(cut.units > 0, 0.0, links).sum(axis=1)
    return (np.log1p(inside**2).sum(axis=1) + outside) / cut.users.sum(axis=1)


@lean_kernel
def _cut_batch(
    columns: Array, links: Array, any_users: bool, exhaustive: bool, work: _CutWork, found: Cut
) -> None:
    users, M = work.cut.users, columns.shape[2]
    for b in range(len(columns)):
        best = Cut(found.users[b], found.units[b], found.value[b])
        if exhaustive:
            for left_out in range(2**M - 1 if any_users else 1):
                for k in range(M):
                    users[k] = 1 - (left_out >> k & 1)
                _try_all_units(columns[b], links, work, best)
        else:
            _shrink(columns[b], links, M if any_users else 1, work, best)


@inner
def _try_all_units(columns: Array, links: Array, work: _CutWork, best: Cut) -> None:
    """Depth first. No unit lowers the cost, so a branch ends once it is above the best."""
    cut, errors, costs, U = work.cut, work.errors, work.costs, len(links)
    set_diagonal(errors[0], cut.users)
    count, u, cut.units[0] = _total(cut.users), 0, -1
    while u >= 0:
        cut.units[u] += 1
        if cut.units[u] > 1:
            u -= 1
            continue
        copy(errors[u + 1], errors[u])
        added = _hear(columns, U, u, 1.0, errors[u + 1], work.gain) if cut.units[u] else links[u]
        costs[u + 1] = costs[u] + added
        if u + 1 == U:
            _offer(best, cut, costs[U])
        elif costs[u + 1] < best.value[0] * count:
            u += 1
            cut.units[u] = -1


@inner
def _shrink(columns: Array, links: Array, turns: int, work: _CutWork, best: Cut) -> None:
    """From all the users, leave out the best heard in turn. Each time, let the units settle."""
    (users, units, _), error = work.cut, work.errors[0]
    for u in range(len(units)):
        units[u] = 1.0
    for k in range(len(users)):
        users[k] = 1.0
    for _ in range(turns):
        _settle(columns, links, work, best)
        k = 0
        for j in range(len(users)):
            k = j if users[j] and (not users[k] or error[j, j].real < error[k, k].real) else k
        users[k] = 0.0
    for k in range(len(users) if turns > 1 else 0):  # one user alone, wherever it is heard
        cost = 0.0
        for j in range(len(users)):
            users[j] = j == k
        for l in range(len(columns)):
            units[l * len(units) // len(columns)] = 1.0
            cost += (columns[l, k] * columns[l, k].conjugate()).real
        _offer(best, work.cut, math.log1p(cost))


@inner
def _settle(columns: Array, links: Array, work: _CutWork, best: Cut) -> None:
    """Move each unit to the side of the cut on which it costs less."""
    cut, error, trial, U = work.cut, work.errors[0], work.errors[1], len(links)
    for turn in range(_PASSES + 1):
        set_diagonal(error, cut.users)
        cost, moved = 0.0, False
        for u in range(U):
            cost += _hear(columns, U, u, 1.0, error, work.gain) if cut.units[u] else links[u]
        _offer(best, cut, cost)
        for u in range(U if turn < _PASSES else 0):
            sign = 1 - 2 * cut.units[u]
            copy(trial, error)
            if _hear(columns, U, u, sign, trial, work.gain) < sign * links[u]:
                copy(error, trial)
                cut.units[u], moved = 1 - cut.units[u], True
        if not moved:
            return


@inner
def _hear(columns: Array, U: int, u: int, sign: float, error: Array, gain: Array) -> float:
    """Add unit u to the filter, or with a `sign` of -1 take it out. Returns the cost's change."""
    n, change = len(columns) // U, 0.0
    for l in range(u * n, (u + 1) * n):
        variance = max(1 + sign * filter_gain(columns[l : l + 1], error, gain), 1e-16)
        change += math.log(variance)
        add_adjoint_product(error, -sign / variance, gain, gain)
    return change


@inner
def _offer(best: Cut, cut: Cut, cost: float) -> None:
    if cost < best.value[0] * _total(cut.users):
        copy(best.users, cut.users)
        copy(best.units, cut.units)
        best.value[0] = cost / _total(cut.users)


@inner
def _total(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total
