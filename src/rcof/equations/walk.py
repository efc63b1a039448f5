"""Exact search for the best real equation: walk the breakpoints of round(x h), behind a sieve.

With h scaled to unit SNR, the least cost sigma^2 / SNR is the minimum over x > 0 of
g(x) = x^2 + |x h - round(x h)|^2. As g is a minimum of parabolas that all have curvature
c = 1 + |h|^2, the point of a grid of spacing t that is nearest the optimum has a g within
c t^2 / 4 of it. So g is evaluated on the grid, which vectorises, and only the few cells that come
that close to the best are walked.
"""

import math

import numpy as np

from rcof.core.arrays import Array
from rcof.equations.guesses import likely_cost
from rcof.jit.subroutines import inline, inner

BLOCK = 128


@inner
def walk(h: Array, bound: float, points: float, best: Array, sieve: Array, scratch: Array) -> bool:
    """Improve `best`, which costs `bound` and is at least as good as any unit vector.

    False, with nothing done, if the grid would need more than about `points` points.
    """
    n = len(h)
    size = scratch[0]
    curvature, strongest = 1.0, 0.0
    for i in range(n):
        size[i] = abs(h[i])
        curvature += h[i] * h[i]
        strongest = max(strongest, size[i])
    if strongest <= 0.5:
        return True
    slack = 0.008 + 0.002 * min(n, 16)
    spacing = 2 * math.sqrt(slack / curvature)
    if bound > (points * spacing) ** 2 and likely_cost(curvature, n, 1) > (points * spacing) ** 2:
        return False
    edge = 0.5 / strongest  # below this, x h rounds to 0
    count = 16
    while edge * edge < bound:
        # Blocks grow, since the first ones lower the bound and so shorten the grid.
        count = min(2 * count, BLOCK, (int((math.sqrt(bound) - edge) / spacing) + 16) & ~15)
        first = edge + spacing / 2
        for j in range(count):
            sieve[j] = (first + j * spacing) ** 2
        for i in range(n):
            start, step = first * size[i], spacing * size[i]
            for j in range(count):
                value = start + np.int32(j) * step
                sieve[j] += (value - np.rint(value)) ** 2
        lowest = bound
        for j in range(count):
            lowest = min(lowest, sieve[j])
        for j in range(count):
            if sieve[j] < min(lowest, bound) + slack * (1 + 1e-6):
                bound = _walk_cell(h, edge + j * spacing, spacing, curvature, bound, best, scratch)
        edge += count * spacing
    return True


@inline
def _walk_cell(
    h: Array, x: float, spacing: float, curvature: float, bound: float, best: Array, scratch: Array
) -> float:
    """Try every rounding of h times a factor from x to x + spacing. Returns the new bound."""
    n = len(h)
    size, point = scratch[0], scratch[1]
    # `total` and `slope` are the value and half the slope, at x, of the current point's parabola.
    total, slope, weight, crossings = x * x, x, 0.0, 0.0
    for i in range(n):
        point[i] = np.rint(x * size[i])
        error = x * size[i] - point[i]
        total += error * error
        slope += error * size[i]
        weight += point[i]
        crossings += error + spacing * size[i] >= 0.5
    while True:
        cost = total - slope * slope / curvature
        if cost < bound and weight > 0:
            bound = cost
            for i in range(n):
                best[i] = math.copysign(point[i], h[i])
        if crossings == 0:
            return bound
        # An entry crosses at most once in a cell; take the one that does so next.
        pick, gap, speed = 0, 1.0, 0.0
        for i in range(n):
            distance = point[i] + 0.5 - x * size[i]
            if distance * speed < gap * size[i]:
                pick, gap, speed = i, distance, size[i]
        total += 2 * gap
        slope -= speed
        point[pick] += 1
        weight += 1
        crossings -= 1
