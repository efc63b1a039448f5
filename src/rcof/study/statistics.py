"""Intervals and estimates."""

import math

import numpy as np
from scipy.special import betaincinv, digamma, stdtrit

from rcof.core.arrays import Array


def half_width(variance: float, count: float) -> float:
    """Of the 95% interval of a mean, by Student's t. NaN for one sample, which shows no spread."""
    return float(stdtrit(count - 1, 0.975)) * math.sqrt(variance / count) if count > 1 else math.nan


def mean_half_width(values: Array) -> float:
    variance = float((values - values[0]).var(ddof=1)) if len(values) > 1 else 0.0
    return half_width(variance, len(values))


def paired_difference(first: Array, second: Array) -> tuple[float, float]:
    """The mean of first - second over the trials that both have, and its interval's half-width."""
    count = min(len(first), len(second))
    differences = first[:count] - second[:count]
    return float(differences.mean()), mean_half_width(differences)


def proportion_interval(hits: int, count: int) -> tuple[float, float]:
    """The exact (Clopper-Pearson) 95% interval."""
    low = betaincinv(hits, count - hits + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, count - hits, 0.975) if hits < count else 1.0
    return float(low), float(high)


def entropy_estimate(counts: Array) -> float:
    """Bits, from a histogram, by Grassberger's estimator: plain counting reads low."""
    seen = counts[counts > 0]
    correction = 0.5 * (-1.0) ** seen * (digamma((seen + 1) / 2) - digamma(seen / 2))
    nats = math.log(seen.sum()) - (seen * (digamma(seen) + correction)).sum() / seen.sum()
    return max(float(nats), 0.0) / math.log(2)


def order_statistic(values: Array, share: float) -> float:
    """The highest value that no more than `share` of `values` fall below."""
    place = min(int(share * len(values) + 1e-9), len(values) - 1)
    return float(np.partition(values, place)[place])
