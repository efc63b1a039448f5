"""Aiming each user's SINR at one of 5G's thresholds, under `sum` and `fair`.

What a user has above its threshold is wasted. At the optimum on paper, rate can be moved between
users at about their weights in the objective. So those who are nearest to their next threshold are
promoted, as far as the others' surplus pays for it, and a solver is given those caps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcof.codes import nr
from rcof.codes.built import Codes, NrCodes
from rcof.core.arrays import NATS, Array
from rcof.network.objective import utility
from rcof.solvers.beams.state import AIM_MARGIN

# The share of the surplus that is spent: at first, then if that worked, and then if it did not.
_FIRST, _BOLDER, _SHYER = 0.7, 1.1, 0.3
_OFF = 0.3  # of the lowest threshold: a user under this has been switched off, and stays so


class Standing(NamedTuple):
    """Of users [..., M], in the unit of the code."""

    code: Codes
    objective: str
    paper: Array
    rates: Array  # as built
    fitted: Callable[[Array], Array] = np.asarray  # what the links carry of such rates


def has_thresholds(code: Codes, objective: str) -> bool:
    return objective != "min" and isinstance(code, NrCodes)


def caps_for(code: Codes, rates: Array) -> Array:
    """On paper, in nats."""
    return (code.needed(rates) * (NATS / code.unit) + AIM_MARGIN) * (rates > 0)


def aim_at_thresholds(standing: Standing, attempt: Callable[[Array], Array]) -> None:
    """`attempt(caps)` keeps a design for those, and returns its rates as built."""
    if not has_thresholds(standing.code, standing.objective):
        return
    shares = np.full((*standing.rates.shape[:-1], 1), _FIRST)
    for _ in range(2):
        wanted, reached = _promoted(standing, shares), standing.rates
        if (wanted > reached).any():
            reached = attempt(caps_for(standing.code, wanted))
        shares = np.where((reached >= wanted - 1e-9).all(axis=-1, keepdims=True), _BOLDER, _SHYER)


def _promoted(standing: Standing, shares: Array) -> Array:
    (code, objective, paper, now, fitted), ladder = standing, nr.steps().rate * standing.code.unit
    higher = ladder[np.searchsorted(ladder[:-1], code.delivered(paper), "right")]
    weight = 1 / np.maximum(paper, ladder[1]) if objective == "fair" else 1.0
    surplus = weight * np.maximum(paper - code.needed(now), 0) * (now < ladder[-1])
    cost = weight * (code.needed(higher) - paper)
    gain = utility(higher, objective) - utility(now, objective)
    able = (now >= code.delivered(paper)) & (gain > 0) & (paper > _OFF * code.needed(ladder[1]))
    order = np.argsort(np.where(able, cost / np.maximum(gain, 1e-9), np.inf), kind="stable")
    cost, surplus, able = (np.take_along_axis(x, order, axis=-1) for x in (cost, surplus, able))
    left = surplus.sum(axis=-1, keepdims=True) - surplus.cumsum(axis=-1)
    paid = able & (cost.cumsum(axis=-1) <= shares * left)
    return fitted(np.where(np.take_along_axis(paid, np.argsort(order), axis=-1), higher, now))
