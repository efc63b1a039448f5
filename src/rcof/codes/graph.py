"""A sparse parity-check matrix: edges placed for large girth, then labelled for narrow noise."""

import math

import numpy as np
from scipy.sparse import csr_array

from rcof.codes.degrees import Shape
from rcof.core.arrays import Array
from rcof.jit.kernels import kernel
from rcof.jit.subroutines import inner

# The search for a far check gives up after meeting this many, which keeps long codes linear.
_HORIZON = 6000
_SHORT = 4096
_UNREACHED = 2**30
_GOLDEN = (5**0.5 - 1) / 2
_LABEL_DRAWS = 2048
_LABEL_SETS = 32
_WIDEST_CHOSEN = 13  # wider checks gain nothing from chosen coefficients


def parity_checks(shape: Shape, p: int, rng: np.random.Generator) -> csr_array:
    """A matrix with the given column weights, rows of about the given degrees, and the copies."""
    weights, wanted, copies = shape
    core, checks = len(weights), len(wanted)
    starts = np.concatenate([[0], np.cumsum(weights)])
    rows = np.empty(starts[-1], np.int64)
    if checks:
        columns_of = np.empty((checks, wanted.max() + 4), np.int64)
        _grow(
            starts, rng.permutation(wanted).astype(float), rng.random(len(rows)), columns_of, rows
        )
    copy = np.arange(copies)
    originals = rng.permutation(core)[copy % core]
    columns = np.concatenate([np.repeat(np.arange(core), weights), originals, core + copy])
    rows = np.concatenate([rows, checks + copy, checks + copy])
    checks, length = checks + copies, core + copies
    matrix = csr_array((np.ones(len(rows), np.int64), (rows, columns)), shape=(checks, length))
    degrees = np.diff(matrix.indptr)
    for degree in np.unique(degrees[degrees > 0]):
        chosen = np.flatnonzero(degrees == degree)
        labels = _labels(int(degree), len(chosen), p, checks / length * math.log2(p), rng)
        matrix.data[matrix.indptr[chosen, None] + np.arange(degree)] = labels
    return matrix


def _labels(degree: int, count: int, p: int, entropy: float, rng: np.random.Generator) -> Array:
    """Coefficients [count, degree], as different from each other, up to sign, as p allows."""
    half = max((p - 1) // 2, 1)
    draws = rng.permuted(np.tile(np.arange(1, half + 1), (_LABEL_DRAWS, 1)), axis=1)
    draws = draws[:, np.arange(degree) % half]
    if degree < min(half, _WIDEST_CHOSEN):
        spread = max(0.4, 0.6 * 2**entropy / math.sqrt(2 * math.pi * math.e))
        draws = _most_watchful(draws, p, min(spread, 0.5 * p ** (1 / degree)))
    labels = rng.permuted(draws[rng.integers(len(draws), size=count)], axis=1)
    return labels * rng.choice([-1, 1], labels.shape) % p


def _most_watchful(draws: Array, p: int, spread: float) -> Array:
    """The sets of coefficients that Gaussian noise of this spread is least likely to satisfy.

    That chance is the mean, over frequencies, of the product of the noise's spectrum at each
    coefficient.
    """
    half = p // 2
    offsets = np.arange(-half, half + 1)
    noise = np.exp(-0.5 * (offsets / spread) ** 2)
    spectrum = np.cos(2 * np.pi * np.outer(np.arange(p), offsets) / p) @ noise / noise.sum()
    missed = np.ones((_LABEL_DRAWS, half))
    for column in draws.T:
        missed *= spectrum[np.outer(column, np.arange(1, half + 1)) % p]
    # Rounding makes the order, and so the code, the same whatever the maths library.
    return draws[np.argsort(missed.sum(axis=1).round(9), kind="stable")[:_LABEL_SETS]]


@kernel
def _grow(starts: Array, wanted: Array, draws: Array, columns_of: Array, rows: Array) -> None:
    """Progressive edge growth: each edge goes to a check far from its column, and lightly used."""
    checks, widest = columns_of.shape
    table = np.zeros((3, checks), np.int64)
    degree, distance, queue = table[0], table[1], table[2]
    heavy = 1.3 * len(rows) / checks + 1
    # Checks of equal degree fill in step, and so tend to be joined to each other. In a short code
    # the search for distance breaks that up. A long one would fall into nearly separate parts, so
    # there each check waits a random share of a turn.
    staggered = checks > _SHORT
    wait = np.empty(checks)
    for check in range(checks):
        distance[check], wait[check] = _UNREACHED, draws[check] if staggered else 0.5
    for column in range(len(starts) - 1):
        for edge in range(starts[column], starts[column + 1]):
            reached = head = 0
            heaviest = np.inf
            for earlier in range(starts[column], edge):
                distance[rows[earlier]], queue[reached] = 0, rows[earlier]
                reached += 1
                if wanted[rows[earlier]] > heavy:
                    heaviest = heavy  # a symbol between two heavy checks would hear from neither
            while head < reached < min(checks, _HORIZON):
                check = queue[head]
                head += 1
                for i in range(degree[check]):
                    other = columns_of[check, i]
                    for link in range(starts[other], min(starts[other + 1], edge)):
                        if distance[rows[link]] == _UNREACHED:
                            distance[rows[link]], queue[reached] = distance[check] + 1, rows[link]
                            reached += 1
            farthest = distance[queue[reached - 1]] if reached == checks else _UNREACHED
            check = _choose(degree, wait, wanted, distance, farthest, heaviest, draws[edge])
            rows[edge], wait[check] = check, 0.999 * draws[edge] if staggered else 0.5
            if degree[check] < widest:
                columns_of[check, degree[check]] = column
                degree[check] += 1
            for i in range(reached):
                distance[queue[i]] = _UNREACHED


@inner
def _choose(
    degree: Array,
    wait: Array,
    wanted: Array,
    distance: Array,
    farthest: int,
    heaviest: float,
    draw: float,
) -> int:
    """The least full of the farthest checks. One step nearer is better than overfilling."""
    checks = len(degree)
    pick, lowest = -1, np.inf
    check = int(draw * checks)
    for _ in range(min(checks, 2 * _HORIZON)):
        check = check + 1 if check + 1 < checks else 0
        if distance[check] >= max(farthest - 1, 1):
            draw += _GOLDEN - (draw + _GOLDEN >= 1)  # breaks ties evenly
            fullness = (degree[check] + wait[check] + 1e-3 * draw) / wanted[check]
            penalty = fullness + (distance[check] < farthest) + 2 * (fullness > 1)
            penalty += 1.5 * (wanted[check] > heaviest)
            if penalty < lowest:
                pick, lowest = check, penalty
    return pick
