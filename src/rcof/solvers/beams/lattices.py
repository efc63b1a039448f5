"""Promising integer matrices A, for the prices at hand.

Stream m, whose column of A is a, costs |F^H diag(t) a|^2 with P = F F^H. So the users' aims t
decide which lattice A should reduce. Their phases are drawn at random, and LLL alternates with
turning them. That is cheap beside balancing, which only the best few get. With messages each stream
has its own P, and takes the shortest vector that is independent of the others'.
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
from rcof.solvers.beams.steps import couple
from rcof.solvers.linalg import cholesky, copy, dot, norm2

_ROUNDS, _SWEEPS = 3, 3
_LARGEST_ROW = 2.0**40  # |a_k|^2; beyond it, rounding has taken over
_SAME_DRAWS = 12  # if so many draws find one and the same A, the rest would too


class Shortlist(NamedTuple):
    equations: Array  # [n, M, M]
    aim: Array  # [n, M]
    score: Array  # [n] the lower the better; inf for an empty place
    signature: Array  # [n]


class Screen(NamedTuple):
    """The workspace of `shortlist`. There are S = 1 or S = M cost matrices."""

    costs: Array  # [S, M, M] P: the caller fills it
    least_aim: Array  # [M] the |t| at which all users have one rate: the caller fills it
    factors: Array  # [S, M, M] F
    basis: Array  # [M, M] as `reduce_triangular` keeps it
    transform: Array  # [M, M] its vectors, as columns of A
    equations: Array  # [M, M] A
    coupling: Array  # [M, M]
    echelon: Array  # [M, M] the columns taken so far, mod p
    pivots: Array  # [M]
    p: float
    aim: Array  # [M]
    found: Shortlist


def screen_for(finalists: int, S: int, M: int, dtype: np.dtype, p: int | None = None) -> Screen:
    lists = np.zeros((finalists, M, M), dtype), np.zeros((finalists, M), dtype)
    costs, factors = np.zeros((2, S, M, M), dtype)
    basis, transform, equations, coupling, echelon = np.zeros((5, M, M), dtype)
    return Screen(
        *(costs, np.zeros(M), factors, basis, transform, equations, coupling, echelon),
        pivots=np.zeros(M, np.int64),
        p=float(p or large_prime(0)),
        aim=np.zeros(M, dtype),
        found=Shortlist(*lists, *np.zeros((2, finalists))),
    )


@functools.lru_cache(maxsize=16)
def draw_aims(seed: int, laps: int, count: int, M: int, d: int) -> Array:
    """[laps, count, M] for `shortlist`. Real aims have no phases, so their sizes vary more."""
    rng = np.random.default_rng(seed)
    boldness = rng.random((laps, count, 1))
    draws = np.exp(
        rng.normal(size=(laps, count, M)) * (1.2 * boldness if d == 1 else 0.3 * boldness**2)
    )
    if d == 2:
        draws = draws * np.exp(2j * np.pi * rng.random(draws.shape))
    draws[:, :1] = 1
    return draws


@inner
def shortlist(screen: Screen, draws: Array, equal_rates: bool) -> None:
    """Fill `screen.found`, starting from t = `least_aim` times each row of `draws` [n, M]."""
    found, t = screen.found, screen.aim
    copy(screen.factors, screen.costs)
    for s in range(len(screen.factors)):
        cholesky(screen.factors[s])
    for place in range(len(found.score)):
        found.score[place], found.signature[place] = np.inf, 0.0
    for draw in range(len(draws)):
        if draw == _SAME_DRAWS and found.score[1] == np.inf:
            break
        for k in range(len(t)):
            t[k] = times(draws[draw, k], screen.least_aim[k])
        score, mark = np.inf, 0.0
        for _ in range(_ROUNDS):
            _reduce(screen)
            before, mark = mark, signature(screen.equations)
            if mark == before or not mark < np.inf:
                break
            score = _align(screen, equal_rates)
        place = 0
        for other in range(len(found.score)):
            if found.signature[other] == mark:
                place = other
                break
            place = other if found.score[other] > found.score[place] else place
        if score < found.score[place] and mark < np.inf:
            found.score[place], found.signature[place] = score, mark
            copy(found.equations[place], screen.equations)
            copy(found.aim[place], t)


@inner
def take_best(found: Shortlist, bar: float, equations: Array, aim: Array) -> float:
    """Take the best A off the list, if its score is below `bar`. Returns that score, or inf."""
    place = 0
    for other in range(len(found.score)):
        place = other if found.score[other] < found.score[place] else place
    score, found.score[place] = found.score[place], np.inf
    if not score < bar:
        return np.inf
    copy(equations, found.equations[place])
    copy(aim, found.aim[place])
    return score


@inner
def signature(A: Array) -> float:
    """A hash that ignores the order and phases of the streams; inf if A is too large to trust."""
    total = 0.0
    for k in range(len(A)):
        if not norm2(A[k]) < _LARGEST_ROW:
            return np.inf
        for j in range(k + 1):
            total += abs2(dot(A[k], A[j])) / (k * len(A) + j + math.pi)
    return total


@inner
def _reduce(screen: Screen) -> None:
    t, basis, transform, M = screen.aim, screen.basis, screen.transform, len(screen.aim)
    for m in range(M):
        if m < len(screen.factors):
            for i in range(M):
                turn = times(t[i].conjugate(), 1 / math.sqrt(abs2(t[i])))  # for a real diagonal
                for j in range(M):
                    basis[j, i] = screen.factors[m, j, i].conjugate() * t[j] * turn
                    transform[j, i] = 1.0 if i == j else 0.0
                basis[i, i] = basis[i, i].real
            reduce_triangular(basis, transform, 0)
        pick = m
        for _ in range(M if len(screen.factors) > 1 else 0):
            for j in range(M):
                pick = j if norm2(basis[j]) < norm2(basis[pick]) else pick
            if extends(screen.echelon, screen.pivots, m, transform[pick], screen.p):
                break
            basis[pick, 0] = np.inf
        for k in range(M):
            screen.equations[k, m] = transform[pick, k]


@inner
def _align(screen: Screen, equal_rates: bool) -> float:
    """Move t to lower t^H C t, and return that for each unit of the users' quality.

    With equal rates no |t_k| may fall below its least; otherwise their product is what counts.
    """
    t, least, coupling, M = screen.aim, screen.least_aim, screen.coupling, len(screen.aim)
    couple(coupling, screen.costs, screen.equations)
    cost, quality = np.inf, 1.0
    for sweep in range(_SWEEPS + 1):
        if sweep == _SWEEPS or not equal_rates:
            cost = 1e-300
            for k in range(M):
                for j in range(M):
                    cost += (t[k].conjugate() * coupling[k, j] * t[j]).real
        for k in range(M if sweep < _SWEEPS else 0):
            pull, own = times(t[0], 0.0), coupling[k, k].real
            for j in range(M):
                if j != k:
                    pull += coupling[k, j] * t[j]
            strength = math.sqrt(abs2(pull))
            if equal_rates:
                size = max(least[k], strength / own)
            else:
                size = (strength + math.sqrt(strength**2 + 4 * own * abs(cost) / M)) / (2 * own)
            t[k] = times(pull, -size / strength) if strength > 1e-140 else size
    for k in range(0 if equal_rates else M):
        quality *= (abs2(t[k]) / least[k] ** 2) ** (1 / M)
    return cost / quality
