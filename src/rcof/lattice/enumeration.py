"""Schnorr-Euchner enumeration. A complex lattice of rank n is searched as a real one of rank 2n."""

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import parts
from rcof.jit.subroutines import inner

# Rows of the scratch array, after the two square tables that it starts with.
_WEIGHT, _POINT, _CENTER, _STEP, _COST, _STALE, BEST = range(7)
SCRATCH_ROWS = 7


@inner
def load_levels(R: Array, tables: Array, scratch: Array) -> None:
    """Write R's real Gram-Schmidt coefficients to `tables[0]`, and its weights to `scratch`."""
    d = parts(R[0, 0])
    mu = tables[0]
    for i in range(len(R)):
        inverse = 1 / R[i, i].real
        for part in range(d):
            scratch[_WEIGHT, d * i + part] = R[i, i].real ** 2
        if d == 2:
            mu[2 * i, 2 * i + 1] = 0.0
        for j in range(i + 1, len(R)):
            real, imag = R[j, i].real * inverse, R[j, i].imag * inverse
            mu[d * i, d * j] = real
            if d == 2:
                mu[2 * i, 2 * j + 1] = -imag
                mu[2 * i + 1, 2 * j] = imag
                mu[2 * i + 1, 2 * j + 1] = real


@inner
def shortest_outside(
    tables: Array, scratch: Array, d: int, first: int, p: int, bound: float, budget: int
) -> tuple[float, int]:
    """The shortest vector, below `bound`, whose real coordinates from `first` on are not all 0.

    With p > 0 they must not all be 0 mod p. Returns its squared length (or `bound`, if there is
    none) and what is left of the `budget` of nodes; at 0 the search is incomplete. Its
    coordinates are left in `scratch[BEST]`.
    """
    mu, sums = tables[0], tables[1]
    n = len(mu) - 1
    weight, z, center, step = scratch[_WEIGHT], scratch[_POINT], scratch[_CENTER], scratch[_STEP]
    cost, stale = scratch[_COST], scratch[_STALE]
    for i in range(n + 1):
        z[i] = center[i] = cost[i] = 0.0
        stale[i] = n - 1
        sums[i, n] = 0.0
    # Of the unit multiples of a vector we visit one: that whose last nonzero coordinate has a
    # positive real part and no negative imaginary part. Levels from `upward` on only count up.
    level = top = first
    upward = first
    z[first] = 1.0
    while budget > 0:
        budget -= 1
        offset = z[level] - center[level]
        total = cost[level + 1] + offset * offset * weight[level]
        if total >= bound:
            level += 1
            if level == n:
                break
            if level > top:
                top, upward = level, level - level % d
        elif level != first or p == 0 or _nonzero_mod(z, first, top, p):
            if level == 0:
                bound = total * (1 - 1e-13)
                for i in range(n):
                    scratch[BEST, i] = z[i]
            else:
                cost[level] = total
                level -= 1
                # Only the partial sums below the highest changed coordinate need redoing.
                highest = int(stale[level + 1])
                partial = sums[level, highest + 1]
                for j in range(highest, level, -1):
                    partial -= z[j] * mu[level, j]
                    sums[level, j] = partial
                stale[level] = max(stale[level], highest)
                stale[level + 1] = level + 1
                center[level] = partial
                z[level] = 1.0 if level >= upward else np.rint(partial)
                step[level] = 1.0 if partial >= z[level] else -1.0
                continue
        if level >= upward:
            z[level] += 1
        else:
            z[level] += step[level]
            step[level] = -step[level] - (1.0 if step[level] > 0 else -1.0)
    return bound, budget


@inner
def _nonzero_mod(z: Array, first: int, last: int, p: int) -> bool:
    nonzero = False
    for i in range(first, last + 1):
        nonzero |= int(z[i]) % p != 0
    return nonzero
