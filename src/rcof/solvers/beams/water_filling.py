"""How a unit shares its link among its directions: reverse water-filling."""

import math

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.scalars import times
from rcof.jit.subroutines import inner
from rcof.network.quantizers import LEAST_DIRECTION_DEPTH
from rcof.solvers.beams.antennas import SILENT
from rcof.solvers.beams.directions import UnitWork
from rcof.solvers.beams.state import UNLIMITED, Beams
from rcof.solvers.linalg import solve_adjoint

# A finite link keeps the water at least this high, as a share of the strongest direction, so that
# no bits go to what is only rounding; and a direction must clear the water by this much.
_LEAST_LEVEL = 1e-10
_CLEARANCE = 1e-4
_LEAST_RATIO = 4**LEAST_DIRECTION_DEPTH  # or by this factor, if it costs an overhead


@inner
def water_level(spread: Array, link: float, overhead: float, least: float) -> float:
    """The level at which the strongest directions fill the link, with the least distortion.

    Their variances are on the diagonal of `spread`. Those of the rest are set to 0.
    """
    n, strongest = len(spread), 0.0
    for i in range(n):
        strongest = max(strongest, spread[i, i].real)
    if link == np.inf or not strongest > SILENT:
        return 0.0 if link == np.inf else np.inf
    best, weakest, lowest = np.inf, np.inf, np.inf
    for last in range(n):
        bar, count, total, left_out = spread[last, last].real, 0, 0.0, 0.0
        for i in range(n):
            if spread[i, i].real >= bar > 0:
                count, total = count + 1, total + math.log(spread[i, i].real) + overhead
            else:
                left_out += spread[i, i].real
        level = max(math.exp((total - link) / max(count, 1)), least, _LEAST_LEVEL * strongest)
        clear = bar > level * (_LEAST_RATIO if overhead else 1 + _CLEARANCE * (count > 1))
        if clear and left_out + count * level < lowest:
            best, weakest, lowest = level, bar, left_out + count * level
    for i in range(n):
        spread[i, i] = spread[i, i] if spread[i, i].real >= weakest else 0.0
    return best


@inner
def quantize(level: float, work: UnitWork, u: int, test_channel: Array, beams: Beams) -> int:
    """Quantise down to this water level. Returns r, and leaves those rows first in the basis."""
    n, r, basis, outlets = len(test_channel), 0, work.basis, work.outlets
    beams.load[u] = 0.0
    for i in range(n):
        for j in range(n):
            test_channel[i, j] = outlets[i, j] = work.noise[i, j] = 0.0
    for i in range(n):
        variance = work.spread[i, i].real
        if level == 0 or variance > level:
            share, ratio = (
                (1 - level / variance, variance / level - 1) if level else (1.0, UNLIMITED)
            )
            beams.load[u] += math.log(variance / level) if level else 0.0
            for j in range(n):
                basis[r, j], basis[i, j] = basis[i, j], basis[r, j]
                test_channel[r, j] = times(basis[r, j], math.sqrt(ratio))
                outlets[j, r] = times(basis[r, j].conjugate(), share)
            work.noise[r, r] = level / share
            r += 1
    solve_adjoint(work.factor[u], outlets)
    for j in range(n):
        root = math.sqrt(work.noise[j, j].real)
        for i in range(n):
            beams.own[u, i, j] = times(outlets[i, j], root)
    return r
