"""The least fronthaul at which a rate meets its target, when more is not always better.

A design that trusts a wrong estimate can lose by more fronthaul, and a search can dip. So the
fronthaul climbs a ladder from below, and the first rung that meets the target brackets the answer.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import brentq, minimize_scalar

STEPS_PER_BIT = 1000
_FINE_RATIO, _FINE_STEP = 1.15, 0.1  # from rung to rung: times this, plus this many bits
_PEAK_RUNS = 8

Surplus = Callable[[float], float]  # of the rate over its target, at a fronthaul


def ladder(low: float, most: float, fine: bool) -> Iterator[float]:
    while low <= most:
        yield low
        low = _on_a_step(_FINE_RATIO * low + _FINE_STEP) if fine else 2 * low + 1


def least_fronthaul(surplus: Surplus, rungs: Iterator[float], may_peak: bool) -> float:
    """Rounded up to a step at which the target is seen to be met; inf if none is found."""
    tried: list[float] = []
    for rung in rungs:
        if surplus(rung) >= 0:
            return _crossing(surplus, tried[-1], rung) if tried else rung
        tried.append(rung)
    best = int(np.argmax([surplus(rung) for rung in tried] or [0]))
    if may_peak and 0 < best < len(tried) - 1:  # the peak may lie between two rungs
        found = minimize_scalar(
            lambda fronthaul: -surplus(_on_a_step(fronthaul)),
            bounds=(tried[best - 1], tried[best + 1]),
            options={"maxiter": _PEAK_RUNS, "xatol": 10 / STEPS_PER_BIT},
        )
        if found.fun <= 0:
            return _crossing(surplus, tried[best - 1], _on_a_step(found.x))
    return math.inf


def _crossing(surplus: Surplus, low: float, high: float) -> float:
    root = brentq(surplus, low, high, xtol=0.2 / STEPS_PER_BIT)
    steps, stride = math.ceil(root * STEPS_PER_BIT - 0.2), 1
    while surplus(steps / STEPS_PER_BIT) < 0:
        steps, stride = steps + stride, 2 * stride
        if steps / STEPS_PER_BIT > high:
            return high
    return steps / STEPS_PER_BIT


def _on_a_step(fronthaul: float) -> float:
    return math.ceil(fronthaul * STEPS_PER_BIT) / STEPS_PER_BIT
