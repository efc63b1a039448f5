"""Promising integer matrices A, for the multipliers at hand.

Stream m, whose column of A is a, costs |F^H diag(t) a|^2 with P = F F^H. So the users' targets t
decide which lattice A should reduce. Their phases are drawn at random, and LLL alternates with
turning them. That is cheap beside `optimize_beams`, which only the best few get. With messages each
stream has its own P, and takes the shortest vector that is independent of the others'.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.field.echelon import extends
from rcof.field.primes import large_prime
from rcof.jit.scalars import abs2, times
from rcof.jit.subroutines import inner
from rcof.lattice.reduction import reduce_triangular
from rcof.solvers.beams.steps import target_costs
from rcof.solvers.linalg import cholesky, copy
from rcof.solvers.products import dot, norm2

_ROUNDS, _SWEEPS = 3, 3
_LARGEST_ROW = 2.0**40  # |a_k|^2; beyond it, rounding has taken over
_SAME_DRAWS = 12  # if so many draws find one and the same A, the rest would too


class Shortlist(NamedTuple):
    equations: Array  # [n, M, M]
    target_gain: Array  # [n, M]
    score: Array  # [n] the lower the better; inf for an empty place
    equation_hash: Array  # [n]


class LatticeWork(NamedTuple):
    """The workspace of `shortlist`. There are S = 1 or S = M cost matrices."""

    costs: Array  # [S, M, M] P: the caller fills it
    least_gain: Array  # [M] the |t| at which all users have one rate: the caller fills it
    factors: Array  # [S, M, M] F
    basis: Array  # [M, M] as `reduce_triangular` keeps it
    transform: Array  # [M, M] its vectors, as columns of A
    equations: Array  # [M, M] A
    target_cost: Array  # [M, M]
    echelon: Array  # [M, M] the columns taken so far, mod p
    pivots: Array  # [M]
    p: float
    target_gain: Array  # [M]
    found: Shortlist


def lattice_work(
    finalists: int, S: int, M: int, dtype: np.dtype, p: int | None = None
) -> LatticeWork:
    lists = np.zeros((finalists, M, M), dtype), np.zeros((finalists, M), dtype)
    costs, factors = np.zeros((2, S, M, M), dtype)
    basis, transform, equations, target_cost, echelon = np.zeros((5, M, M), dtype)
    return LatticeWork(
        *(costs, np.zeros(M), factors, basis, transform, equations, target_cost, echelon),
        pivots=np.zeros(M, np.int64),
        p=float(p or large_prime(0)),
        target_gain=np.zeros(M, dtype),
        found=Shortlist(*lists, *np.zeros((2, finalists))),
    )


@functools.lru_cache(maxsize=16)
def draw_targets(seed: int, iterations: int, count: int, M: int, d: int) -> Array:
    """[iterations, count, M] for `shortlist`.

    Real targets have no phases, so their sizes vary more.
    """
    rng = np.random.default_rng(seed)
    boldness = rng.random((iterations, count, 1))
    draws = np.exp(
        rng.normal(size=(iterations, count, M)) * (1.2 * boldness if d == 1 else 0.3 * boldness**2)
    )
    if d == 2:
        draws = draws * np.exp(2j * np.pi * rng.random(draws.shape))
    draws[:, :1] = 1
    return draws


@inner
def shortlist(lattice: LatticeWork, draws: Array, equal_rates: bool) -> None:
    """Fill `lattice.found`, starting from t = `least_gain` times each row of `draws` [n, M]."""
    found, t = lattice.found, lattice.target_gain
    copy(lattice.factors, lattice.costs)
    for s in range(len(lattice.factors)):
        cholesky(lattice.factors[s])
    for place in range(len(found.score)):
        found.score[place], found.equation_hash[place] = np.inf, 0.0
    for draw in range(len(draws)):
        if draw == _SAME_DRAWS and found.score[1] == np.inf:
            break
        for k in range(len(t)):
            t[k] = times(draws[draw, k], lattice.least_gain[k])
        score, digest = np.inf, 0.0
        for _ in range(_ROUNDS):
            _reduce(lattice)
            before, digest = digest, equation_hash(lattice.equations)
            if digest == before or not digest < np.inf:
                break
            score = _align(lattice, equal_rates)
        place = 0
        for other in range(len(found.score)):
            if found.equation_hash[other] == digest:
                place = other
                break
            place = other if found.score[other] > found.score[place] else place
        if score < found.score[place] and digest < np.inf:
            found.score[place], found.equation_hash[place] = score, digest
            copy(found.equations[place], lattice.equations)
            copy(found.target_gain[place], t)


@inner
def score_of(lattice: LatticeWork, equations: Array, equal_rates: bool) -> float:
    """As `shortlist` would score this A."""
    copy(lattice.equations, equations)
    for k in range(len(equations)):
        lattice.target_gain[k] = lattice.least_gain[k]
    return _align(lattice, equal_rates)


@inner
def take_best(found: Shortlist, bar: float, equations: Array, target_gain: Array) -> float:
    """Take the best A off the list, if its score is below `bar`. Returns that score, or inf."""
    place = 0
    for other in range(len(found.score)):
        place = other if found.score[other] < found.score[place] else place
    score, found.score[place] = found.score[place], np.inf
    if not score < bar:
        return np.inf
    copy(equations, found.equations[place])
    copy(target_gain, found.target_gain[place])
    return score


@inner
def equation_hash(A: Array) -> float:
    """A hash that ignores the order and phases of the streams; inf if A is too large to trust."""
    total = 0.0
    for k in range(len(A)):
        if not norm2(A[k]) < _LARGEST_ROW:
            return np.inf
        for j in range(k + 1):
            total += abs2(dot(A[k], A[j])) / (k * len(A) + j + math.pi)
    return total


@inner
def _reduce(lattice: LatticeWork) -> None:
    t = lattice.target_gain
    basis = lattice.basis
    transform = lattice.transform
    M = len(lattice.target_gain)
    for m in range(M):
        if m < len(lattice.factors):
            for i in range(M):
                turn = times(t[i].conjugate(), 1 / math.sqrt(abs2(t[i])))  # for a real diagonal
                for j in range(M):
                    basis[j, i] = lattice.factors[m, j, i].conjugate() * t[j] * turn
                    transform[j, i] = 1.0 if i == j else 0.0
                basis[i, i] = basis[i, i].real
            reduce_triangular(basis, transform, 0)
        pick = m
        for _ in range(M if len(lattice.factors) > 1 else 0):
            for j in range(M):
                pick = j if norm2(basis[j]) < norm2(basis[pick]) else pick
            if extends(lattice.echelon, lattice.pivots, m, transform[pick], lattice.p):
                break
            basis[pick, 0] = np.inf
        for k in range(M):
            lattice.equations[k, m] = transform[pick, k]


@inner
def _align(lattice: LatticeWork, equal_rates: bool) -> float:
    """Move t to lower t^H C t, and return that for each unit of the users' quality.

    With equal rates no |t_k| may fall below its least; otherwise their product is what counts.
    """
    t = lattice.target_gain
    least = lattice.least_gain
    target_cost = lattice.target_cost
    M = len(lattice.target_gain)
    target_costs(target_cost, lattice.costs, lattice.equations)
    cost, quality = np.inf, 1.0
    for sweep in range(_SWEEPS + 1):
        if sweep == _SWEEPS or not equal_rates:
            cost = 1e-300
            for k in range(M):
                for j in range(M):
                    cost += (t[k].conjugate() * target_cost[k, j] * t[j]).real
        for k in range(M if sweep < _SWEEPS else 0):
            pull, own = times(t[0], 0.0), target_cost[k, k].real
            for j in range(M):
                if j != k:
                    pull += target_cost[k, j] * t[j]
            strength = math.sqrt(abs2(pull))
            if equal_rates:
                size = max(least[k], strength / own)
            else:
                size = (strength + math.sqrt(strength**2 + 4 * own * abs(cost) / M)) / (2 * own)
            t[k] = times(pull, -size / strength) if strength > 1e-140 else size
    for k in range(0 if equal_rates else M):
        quality *= (abs2(t[k]) / least[k] ** 2) ** (1 / M)
    return cost / quality
