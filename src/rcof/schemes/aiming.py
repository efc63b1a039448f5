"""Aiming each user's SINR at one of 5G's thresholds, under `sum` and `fair`.

What a user has above its threshold is wasted. At the optimum on paper, rate can be moved between
users at about their weights in the objective. So those who are nearest to their next threshold are
promoted, as far as the others' surplus pays for it, and the solver is given those caps.
"""

from collections.abc import Callable

import numpy as np

from rcof.codes import nr
from rcof.codes.built import NrCodes
from rcof.core.arrays import Array
from rcof.network.choice import Kind, best_of, choose
from rcof.network.objective import utility
from rcof.schemes.batch import NATS
from rcof.solvers.beams.state import AIM_MARGIN

# The share of the surplus that is spent: at first, then if that worked, and then if it did not.
_FIRST, _BOLDER, _SHYER = 0.7, 1.1, 0.3
_OFF = 0.3  # of the lowest threshold: a user under this has been switched off, and stays so


def aimed(design: Kind, capped: Callable[[Array], Kind]) -> Kind:
    """`capped(caps [batch, M])` makes the design anew, for users who gain nothing above those."""
    code = design.code
    if design.objective == "min" or not isinstance(code, NrCodes):
        return design

    def attempt(rates: Array) -> Kind:
        return capped((code.needed(rates) * (NATS / design.d) + AIM_MARGIN) * (rates > 0))

    highest = code.delivered(np.full(design.users.shape, np.inf))
    if (saturated := np.asarray((design.user_rates >= highest).any(axis=1))).any():
        design = choose(saturated, design, best_of(attempt(highest), design))
    paper = design.decodable_rates()
    first = attempt(wanted := _promoted(design, code, paper, np.full(len(paper), _FIRST)))
    shares = np.where((first.user_rates >= wanted - 1e-9).all(axis=1), _BOLDER, _SHYER)
    return best_of(design, first, attempt(_promoted(design, code, paper, shares)))


def _promoted(design: Kind, code: NrCodes, paper: Array, shares: Array) -> Array:
    """[batch, M] the rates to aim at, which fit the links."""
    now, ladder = design.user_rates, nr.steps().rate * code.unit
    higher = ladder[np.minimum(code.step_at(paper) + 1, len(ladder) - 1)]
    weight = 1 / np.maximum(paper, ladder[1]) if design.objective == "fair" else 1.0
    surplus = weight * np.maximum(paper - code.needed(now), 0) * (now < ladder[-1])
    cost = weight * (code.needed(higher) - paper)
    gain = utility(higher, design.objective) - utility(now, design.objective)
    able = (now >= code.delivered(paper)) & (gain > 0) & (paper > _OFF * code.needed(ladder[1]))
    order = np.argsort(np.where(able, cost / np.maximum(gain, 1e-9), np.inf), axis=1, kind="stable")
    cost, surplus, able = (np.take_along_axis(x, order, axis=1) for x in (cost, surplus, able))
    left = surplus.sum(axis=1, keepdims=True) - surplus.cumsum(axis=1)
    paid = able & (cost.cumsum(axis=1) <= shares[:, None] * left)
    chosen = np.take_along_axis(paid, np.argsort(order, axis=1), axis=1)
    return design.within_links(np.where(chosen, higher, now))
