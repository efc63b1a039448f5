"""How many edges each symbol and each check gets.

Symbols lie in two checks, and a share of them in three. The checks are unequal on purpose: over a
large field a check says nothing until its other symbols are nearly known, so many light checks
start the decoding, and a few heavy ones make up the rate. At low rates, a shorter code with its
symbols repeated does better than one with very light checks.
"""

import csv
import functools
import math
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array

MOST_CHECKS = 10  # on a symbol, that the decoder has room for
_REPEATS = MOST_CHECKS - 3
MOST_SMALL_PRIME = 31  # over a larger field, a subcode bears fewer symbols in three checks


class Mix(NamedTuple):
    triples: float  # the share of columns of weight 3
    spread: float  # the share of the checks' edges that is dealt out unequally,
    skew: float  # in proportion to u ** skew, for u uniform on 0 .. 1
    core: float  # below this k / n, symbols of a code of this k / n are repeated, scaled


class Shape(NamedTuple):
    weights: Array  # of the core's columns, rising
    degrees: Array  # of its checks, with the same total
    copies: int  # further columns, each tied to one of the core's by a check of its own


def shape_of(mix: Mix, length: int, k: int) -> Shape:
    core = length if k >= mix.core * length else max(round(k / mix.core), -(-length // _REPEATS))
    checks = core - k
    weights = np.minimum(np.where(np.arange(core) < core * (1 - mix.triples), 2, 3), checks)
    if checks <= 3:
        return Shape(weights, np.full(checks, core), length - core)
    shares = ((np.arange(checks) + 0.5) / checks) ** mix.skew
    mean = weights.sum() / checks
    # A check that meets more than about a quarter of the others cannot avoid short cycles.
    unequal = min(mix.spread * (mean - 1), mean - 2, max(checks / 4 - mean, 0) / mix.skew)
    degrees = mean + unequal * (shares / shares.mean() - 1)
    return Shape(
        weights, np.diff(np.round(np.cumsum([0, *degrees]))).astype(np.int64), length - core
    )


def best_mix(p: int, share: float) -> Mix:
    """The mix that the offline search found for about this p and k / n."""
    return Mix(*(float(_interpolate(p, share, column)) for column in Mix._fields))


def subcode_triples(p: int, share: float) -> float:
    """The least share of columns of weight 3 in a subcode of this k / n."""
    return 1 / 3 if p <= MOST_SMALL_PRIME else min(best_mix(p, share).triples, 1 / 6)


def measured_gap(p: int, share: Array) -> Array:
    """The gap to capacity, in bits, at which that search saw its code of length 4096 work."""
    return _interpolate(p, share, "gap")


def soft_gap(p: int, share: Array) -> Array:
    """The same with soft decisions, at this capacity / log2 p; infinite if it was not measured."""
    rows = [(row["share"], row["gap"]) for row in table("soft_gaps.csv") if row["p"] == p]
    shares, gaps = np.transpose(rows or [(0, math.inf)])
    return np.interp(share, shares, gaps, left=math.inf)


def _interpolate(p: int, share: Array | float, column: str) -> Array:
    """Linearly in the rate, then in log p, and flat beyond the table."""
    mixes = table("mixes.csv")
    primes = sorted({row["p"] for row in mixes})
    total = np.zeros(np.shape(share))
    for prime, alone in zip(primes, np.eye(len(primes)), strict=True):
        if weight := np.interp(math.log(p), np.log(primes), alone):
            rows = sorted((row["share"], row[column]) for row in mixes if row["p"] == prime)
            total += weight * np.interp(share, *np.transpose(rows))
    return total


@functools.cache
def table(name: str) -> list[dict[str, float]]:
    """One of those beside this file, as the script in benchmarks/ that measures it printed it."""
    lines = files("rcof.codes").joinpath(name).read_text(encoding="utf-8").splitlines()
    return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(lines)]
