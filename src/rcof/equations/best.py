"""The best equation for a channel row: an exact shortest vector."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rcof.core import limits
from rcof.core.arrays import Array, as_integers, bits, dimensions, linear, power
from rcof.equations.guesses import likely_cost, unit_vector
from rcof.equations.noise import effective_noise
from rcof.equations.tree import Scratch, scratch_for, search
from rcof.equations.walk import BLOCK, walk
from rcof.jit.kernels import kernel
from rcof.jit.scalars import abs2
from rcof.lattice.minima import successive_minima
from rcof.options import checks
from rcof.system.threads import map_slices

NODE_BUDGET = 20_000_000


@dataclass(frozen=True)
class Equation:
    """A decodable integer combination, as `best_equation` describes it."""

    coefficients: Array
    alpha: Array
    noise_variance: Array
    rate: Array
    status: Array


class Shortest(NamedTuple):
    vectors: Array  # [batch, L] in the dtype of the rows
    cut_short: Array  # [batch]


def best_equation(h: ArrayLike, *, snr_db: float) -> Equation:
    """The integer combination that a receiver can decode at the highest rate. It is found exactly.

    Args:
        h: [..., L] The amplitudes at which the receiver hears L streams. A real dtype means
            integers and bits per real symbol. A complex one means Gaussian integers and bits per
            complex symbol.
        snr_db: Each stream's power over the noise, in dB.

    Returns:
        An object with these fields, each with the batch axes of h in front.

        - `coefficients` [..., L]: the combination a, as int64 or complex128.
        - `alpha`: what the receiver multiplies its signal by.
        - `noise_variance`: `|alpha|^2 + SNR |alpha h - a|^2`, in units of the receiver's noise.
        - `rate`: in bits per symbol.
        - `status`: "ok"; or "search cut short", if the rate holds but may not be the best.

    Examples:
        >>> import rcof
        >>> equation = rcof.best_equation([5**0.5, 1], snr_db=15)
        >>> equation.coefficients.tolist(), equation.rate.round(3).item()
        ([2, 1], 2.409)
    """
    rows = checks.finite(h, "h", 1)
    *batch, length = rows.shape
    limits.at_most(length, limits.ANTENNAS, "antennas")
    checks.received_snr(checks.peak(rows), checks.snr_db(snr_db))
    snr = linear(snr_db)

    def solve(part: Array) -> tuple[Array, ...]:
        vectors, cut_short = shortest_equations(part, snr)
        return as_integers(vectors), *effective_noise(part, vectors, snr), cut_short

    results = map_slices(solve, rows.reshape(-1, length), grain=1 + 8000 // length**2)
    vectors, alpha, variance, cut_short = map(np.concatenate, zip(*results, strict=True))
    return Equation(
        vectors.reshape(rows.shape),
        alpha.reshape(batch),
        variance.reshape(batch),
        np.asarray(bits(snr / variance, dimensions(rows)).reshape(batch)),
        np.array(["ok", "search cut short"]).take(cut_short).reshape(batch),
    )


def shortest_equations(rows: Array, snr: float, budget: int = NODE_BUDGET) -> Shortest:
    """The best vectors for `rows` [batch, L]: directly where that is cheap, by LLL elsewhere."""
    size, length = rows.shape
    scaled = rows * math.sqrt(snr)
    vectors, unfinished = np.empty_like(scaled), np.empty(size, bool)
    # The direct searches take longer as the SNR grows, and enumeration after LLL as the dimension
    # does. Each hands over at about the measured break-even.
    if dimensions(rows) == 1:
        points = min(100 * length * 2 ** min(length / 6, 20), 20 * budget / length)
        _walk_batch(scaled, points, vectors, unfinished)
    else:
        leads = min(100 + length**3 * 2 ** min(max(length - 16, 0) / 2, 20), budget / 40)
        _tree_batch(scaled, leads, budget, vectors, unfinished, scratch_for(length, rows.dtype))
    if unfinished.any() and length <= limits.LATTICE_DIMENSION:
        which = np.flatnonzero(unfinished)
        for part in np.array_split(which, 1 + len(which) * length**2 // 2**20):
            so_far = effective_noise(scaled[part], vectors[part], 1.0)[1]
            minima = successive_minima(equation_bases(scaled[part]), 1, None, so_far, budget)
            better = minima.found > 0
            vectors[part[better]] = minima.vectors[better, 0]
            unfinished[part] = minima.cut_short
    return Shortest(vectors, unfinished)


def equation_bases(scaled: Array) -> Array:
    """For rows sqrt(SNR) h [batch, L], the bases B [batch, L, L] with |B a|^2 = sigma^2 / SNR."""
    root = np.sqrt(1 + power(scaled).sum(axis=-1))[:, None, None]
    outer = scaled[:, :, None] * scaled[:, None, :].conj()
    return np.eye(scaled.shape[-1]) - outer / (root * (root + 1))


@kernel
def _walk_batch(rows: Array, points: float, vectors: Array, unfinished: Array) -> None:
    """Search each real row whose grid is likely to have fewer than `points` points."""
    sieve, scratch = np.empty(BLOCK), np.empty((2, rows.shape[1]))
    for b in range(len(rows)):
        ceiling = unit_vector(rows[b], vectors[b])
        unfinished[b] = not walk(rows[b], ceiling, points, vectors[b], sieve, scratch)


@kernel
def _tree_batch(
    rows: Array, leads: float, budget: int, vectors: Array, unfinished: Array, scratch: Scratch
) -> None:
    """Search each complex row whose first entry is likely to take fewer than `leads` values."""
    nothing_taken = (scratch[0], scratch[2][0], 0, 1.0)
    for b in range(len(rows)):
        h, best = rows[b], vectors[b]
        ceiling = unit_vector(h, best)
        total, strongest = 1.0, 0.0
        for i in range(len(h)):
            total, strongest = total + abs2(h[i]), max(strongest, abs2(h[i]))
        # A tight bound makes the search short. If nothing is below it, loosen it.
        bound = min(ceiling, likely_cost(total, len(h), 2))
        left = budget if bound * strongest < leads else -1
        while left >= 0:
            cost, left = search(h, bound, left, best, scratch, nothing_taken)
            if cost < bound or bound >= ceiling:
                break
            bound = min(ceiling, 1.5 * bound)
        unfinished[b] = left < 0
