"""The three objectives: the least, the mean and the geometric mean of the served users' rates."""

import math
from typing import Any

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import unknown
from rcof.jit.subroutines import inner

OBJECTIVES = ("min", "sum", "fair")
MIN, SUM, FAIR = range(3)  # how kernels name them


def check_objective(objective: Any) -> str:
    if not isinstance(objective, str) or objective not in OBJECTIVES:
        raise unknown("objective", str(objective), OBJECTIVES)
    return objective


def value(rates: Array, objective: str) -> Array:
    """The users' rates [..., M] -> the objective's value per served user [...]."""
    least = rates.min(axis=-1)
    if objective == "min":
        return least
    if objective == "sum":
        mean = rates.mean(axis=-1)
    else:
        mean = np.exp(np.log(np.maximum(rates, np.finfo(float).tiny)).mean(axis=-1)) * (least > 0)
    return np.clip(mean, least, rates.max(axis=-1))  # equal rates have exactly that mean


def utility(rates: Array, objective: str) -> Array:
    """What `sum` or `fair` adds up over the users. It is 0 for no rate, and positive for any.

    Under `fair` it starts so high that serving one more user outweighs any change to the rest.
    """
    if objective == "sum":
        return rates
    return np.where(rates > 0, 4096 + np.log(np.clip(rates, 1e-20, None)), 0.0)


@inner
def kernel_value(rates: Array, objective: int) -> float:
    """`value` for kernels. Under `fair` a rate of 0 counts as tiny, so the others still matter."""
    total, least = 0.0, np.inf
    for rate in rates:
        total += math.log(max(rate, 1e-30)) if objective == FAIR else max(rate, 0.0)
        least = min(least, rate)
    if objective == MIN:
        return least
    return math.exp(total / len(rates)) if objective == FAIR else total / len(rates)
