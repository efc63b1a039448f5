"""Picking and descending as in `picking` and `descent`, for 16 proposals at once and roughly.

Each vector lane holds one proposal, in single precision. That is for the least rate, with single
antennas and no user to spare. A complex array [n] is held as [2 n, lanes]: real part, imaginary
part.
"""

from typing import Any, NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.simd import BYTES, aligned, fma, if_greater, load, rint, splat, sqrt, store
from rcof.jit.subroutines import inline, inner

LANES = BYTES // 4
_LEAST_WEIGHT = 1e-3
_INDEPENDENT = 1e-3  # the least squared distance of an equation from the span of those before it
Pair = tuple[Any, Any]


class Lanes(NamedTuple):
    beams: Array  # complex [L, M] W, with at most one nonzero in a row
    allowed: Array  # [L, M] 1 where an antenna may send a stream
    rows: Array  # complex [M, M] H W; in a descent, alpha H W - A
    equations: Array  # complex [M, M]
    basis: Array  # complex [M, M] orthonormal, for the span of the equations so far
    ratios: Array  # complex [M] a user's row over its strongest entry
    vector: Array  # complex [M] an equation on trial; in a descent, an antenna's slopes
    heard: Array  # complex [M] alpha h
    alpha: Array  # complex [M]
    weight: Array  # [M]


def lanes_for(L: int, M: int) -> Lanes:
    sizes = (2 * L * M, L * M, *[2 * M * M] * 3, *[2 * M] * 4, M)
    return Lanes(*(aligned(size, np.float32) for size in sizes))


@inline
def every(value: float) -> Any:
    return splat(np.float32(value))


@inline
def get(array: Array, i: int) -> Pair:
    return load(array, 2 * i), load(array, 2 * i + 1)


@inline
def put(array: Array, i: int, z: Pair) -> None:
    store(array, 2 * i, z[0])
    store(array, 2 * i + 1, z[1])


@inline
def square(z: Pair) -> Any:
    return fma(z[0], z[0], z[1] * z[1])


@inline
def pick(a: Any, b: Any, then: Pair, otherwise: Pair) -> Pair:
    return if_greater(a, b, then[0], otherwise[0]), if_greater(a, b, then[1], otherwise[1])


@inline
def _nothing() -> Pair:
    return every(0), every(0)


@inline
def _plus_product(c: Pair, a: Pair, b: Pair) -> Pair:
    """c + a b."""
    return fma(a[0], b[0], c[0]) - a[1] * b[1], fma(a[0], b[1], fma(a[1], b[0], c[1]))


@inline
def _plus_inner(c: Pair, a: Pair, b: Pair) -> Pair:
    """c + conj(a) b."""
    return fma(a[0], b[0], fma(a[1], b[1], c[0])), fma(a[0], b[1], c[1]) - a[1] * b[0]


@inline
def _scaled(z: Pair, factor: Any) -> Pair:
    return z[0] * factor, z[1] * factor


@inline
def _minus(a: Pair, b: Pair) -> Pair:
    return a[0] - b[0], a[1] - b[1]


@inline
def _rounded(z: Pair) -> Pair:
    return rint(z[0]), rint(z[1])


@inline
def _larger(a: Any, b: Any) -> Any:
    return if_greater(a, b, a, b)


@inline
def streams_of(l: int, L: int, M: int) -> tuple[int, int]:
    """The range of streams that antenna l might send: with none to spare, only its own."""
    return (l, l + 1) if L == M else (0, M)


@inner
def _hear(H: Array, lanes: Lanes) -> None:
    """H is [M, L, 2]."""
    M, L, _ = H.shape
    for i in range(M):
        for m in range(M):
            total = _nothing()
            for l in range(m if L == M else 0, m + 1 if L == M else L):
                h = splat(H[i, l, 0]), splat(H[i, l, 1])
                total = _plus_product(total, h, get(lanes.beams, l * M + m))
            put(lanes.rows, i * M + m, total)


@inner
def pick_equations(H: Array, order: Array, leads: Array, counts: Array, lanes: Lanes) -> None:
    """The users pick in turn, each independently of those before it.

    User i scales its strongest entry to each of the first `counts[i]` of `leads` [n, 2], and
    rounds the rest. It takes the best of the two best of those, and the unit vectors.
    """
    M = len(H)
    _hear(H, lanes)
    for rank in range(M):
        i = order[rank]
        _scan(leads[: counts[i]], i, rank, lanes)
        for m in range(M):
            put(lanes.vector, m, get(lanes.equations, i * M + m))
        shrink = every(1) / sqrt(_project(rank, lanes))
        for m in range(M):
            put(lanes.basis, rank * M + m, _scaled(get(lanes.vector, m), shrink))


@inner
def _scan(leads: Array, i: int, rank: int, lanes: Lanes) -> None:
    """Set user i's equation to the best that is independent of the first `rank`."""
    M, rows = len(lanes.weight), lanes.rows
    strongest, top, total = _nothing(), every(1e-30), every(1)
    for m in range(M):
        entry = get(rows, i * M + m)
        strongest, top = pick(square(entry), top, entry, strongest), _larger(square(entry), top)
        total += square(entry)
    inverse, share = (strongest[0] / top, every(0) - strongest[1] / top), every(1) / total
    for m in range(M):
        put(lanes.ratios, m, _plus_product(_nothing(), inverse, get(rows, i * M + m)))
    lowest, best, second, runner_up = every(np.inf), _nothing(), every(np.inf), _nothing()
    for n in range(len(leads)):
        lead = splat(leads[n, 0]), splat(leads[n, 1])
        along = _plus_product(_nothing(), lead, inverse)
        cost = square(along)
        for m in range(M):
            exact = _plus_product(_nothing(), lead, get(lanes.ratios, m))
            error = _minus(exact, _rounded(exact))
            cost = fma(error[0], error[0], fma(error[1], error[1], cost))
            along = _plus_inner(along, get(rows, i * M + m), error)
        cost -= square(along) * share  # what the best scaling saves
        runner_up = pick(lowest, cost, best, pick(second, cost, lead, runner_up))
        second = if_greater(lowest, cost, lowest, if_greater(second, cost, cost, second))
        best, lowest = pick(lowest, cost, lead, best), if_greater(lowest, cost, cost, lowest)
    unit, least = every(0), every(np.inf)
    for m in range(M):  # some unit vector is always independent
        cost, distance = every(1) - square(get(rows, i * M + m)) * share, every(1)
        for j in range(rank):
            distance -= square(get(lanes.basis, j * M + m))
        cost = if_greater(distance, every(_INDEPENDENT), cost, least)
        unit, least = if_greater(least, cost, every(m), unit), if_greater(least, cost, cost, least)
    for m in range(M):
        off = unit - every(m)
        alone = if_greater(every(0.5), off * off, every(1), every(0))
        put(lanes.equations, i * M + m, (alone, every(0)))
    for lead, cost in ((runner_up, second), (best, lowest)):
        for m in range(M):
            put(lanes.vector, m, _rounded(_plus_product(_nothing(), lead, get(lanes.ratios, m))))
        cost = if_greater(_project(rank, lanes), every(_INDEPENDENT), cost, least)
        for m in range(M):
            trial = _rounded(_plus_product(_nothing(), lead, get(lanes.ratios, m)))
            put(
                lanes.equations,
                i * M + m,
                pick(least, cost, trial, get(lanes.equations, i * M + m)),
            )
        least = if_greater(least, cost, cost, least)


@inline
def _project(rank: int, lanes: Lanes) -> Any:
    """Take from `vector` its part in the span of `rank` equations. Returns |what is left|^2."""
    M, left = len(lanes.weight), every(0)
    for j in range(rank):
        along = _nothing()
        for m in range(M):
            along = _plus_inner(along, get(lanes.basis, j * M + m), get(lanes.vector, m))
        along = _minus(_nothing(), along)
        for m in range(M):
            rest = _plus_product(get(lanes.vector, m), along, get(lanes.basis, j * M + m))
            put(lanes.vector, m, rest)
    for m in range(M):
        left += square(get(lanes.vector, m))
    return left


@inner
def descend(H: Array, steps: int, lanes: Lanes) -> Any:
    """Returns the worst user's noise after the last step."""
    M, L, _ = H.shape
    misfit, worst = lanes.rows, every(0)
    for i in range(M):
        store(lanes.weight, i, every(1))
    for step in range(steps + 1):
        if step:
            _hear(H, lanes)
        worst, top = every(0), every(0)
        for i in range(M):
            along, total = _nothing(), every(1)
            for m in range(i * M, i * M + M):
                along = _plus_inner(along, get(misfit, m), get(lanes.equations, m))
                total += square(get(misfit, m))
            alpha = _scaled(along, every(1) / total)
            noise = square(alpha)
            for m in range(i * M, i * M + M):
                error = _plus_product(
                    _minus(_nothing(), get(lanes.equations, m)), alpha, get(misfit, m)
                )
                put(misfit, m, error)
                noise += square(error)
            put(lanes.alpha, i, alpha)
            store(lanes.weight, i, load(lanes.weight, i) * noise)
            worst, top = if_greater(worst, noise, worst, noise), _larger(load(lanes.weight, i), top)
        if step == steps:
            break
        top, busiest = every(1) / top, every(1e-30)
        for i in range(M):
            store(lanes.weight, i, _larger(load(lanes.weight, i) * top, every(_LEAST_WEIGHT)))
        for l in range(L):
            busiest = _larger(_refit(H, l, lanes), busiest)
        grow = every(1) / sqrt(busiest)
        for l in range(L):
            first, last = streams_of(l, L, M)
            for m in range(first, last):
                put(lanes.beams, l * M + m, _scaled(get(lanes.beams, l * M + m), grow))
    return worst


@inline
def _refit(H: Array, l: int, lanes: Lanes) -> Any:
    """Give antenna l its best gain, on the best stream that it may send. Returns its power."""
    M, L, _ = H.shape
    first, last = streams_of(l, L, M)
    misfit, curvature, top = lanes.rows, every(1e-30), every(1e-30)
    for i in range(M):
        heard = _plus_product(
            _nothing(), get(lanes.alpha, i), (splat(H[i, l, 0]), splat(H[i, l, 1]))
        )
        put(lanes.heard, i, heard)
        curvature = fma(load(lanes.weight, i), square(heard), curvature)
    chosen = every(-1)
    for m in range(first, last):
        uphill = _nothing()
        for i in range(M):
            weighted = _scaled(get(lanes.heard, i), load(lanes.weight, i))
            uphill = _plus_inner(uphill, weighted, get(misfit, i * M + m))
        slope = _minus(_scaled(get(lanes.beams, l * M + m), curvature), uphill)
        put(lanes.vector, m, slope)
        merit = square(slope) * load(lanes.allowed, l * M + m)
        chosen, top = if_greater(merit, top, every(m), chosen), _larger(merit, top)
    shrink = every(1) / _larger(curvature, sqrt(top))
    for m in range(first, last):
        off = chosen - every(m)
        gain = pick(every(0.5), off * off, _scaled(get(lanes.vector, m), shrink), _nothing())
        change = _minus(gain, get(lanes.beams, l * M + m))
        put(lanes.beams, l * M + m, gain)
        for i in range(M):
            put(
                misfit,
                i * M + m,
                _plus_product(get(misfit, i * M + m), get(lanes.heard, i), change),
            )
    return if_greater(chosen, every(-1), top * shrink * shrink, every(0))
