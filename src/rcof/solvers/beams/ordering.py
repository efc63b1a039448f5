"""Which orders to try, of the units or of the users.

Of two units whose noises are correlated, the later one pays for that on its link. So a unit whose
link is worth more should come earlier. But moving it there makes its link worth less, and sorting
by worth overshoots. Instead all units drift a little, for as long as that pays, and then one unit
at a time moves past its neighbours.

Users are ordered in the same way. The stream that is encoded first harms no other user, so it costs
least, and a user whose rate has more weight should come earlier.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.subroutines import inner
from rcof.solvers.linalg import copy

# How far a unit of average multiplier drifts, as a share of all units, and how that changes
# with success.
FIRST_DRIFT, DRIFT_GROWTH, DRIFT_CUT = 0.25, 1.2, 0.6
_MOST_PAIRS = 144  # those of 3 users and 4 units


class Orders(NamedTuple):
    tried: Array  # [n] a hash of each
    worth: Array  # [U] the log of each link's multiplier, by place in the best order
    key: Array  # [U] to sort by


def orders_for(U: int, count: int) -> Orders:
    return Orders(np.zeros(count + 1, np.int64), *np.zeros((2, U)))


def order_pairs(U: int, M: int, of_units: bool, of_users: bool) -> Array:
    """[n, U + M] all pairs of orders, or none if they are many.

    Where each user leans on a unit of its own, the two orders can only improve together.
    """
    if not of_users or M == 1 or math.factorial(U * of_units) * math.factorial(M) > _MOST_PAIRS:
        return np.zeros((0, U + M), np.int64)
    firsts = itertools.permutations(range(U)) if of_units else [tuple(range(U))]
    pairs = itertools.product(firsts, itertools.permutations(range(M)))
    return np.array([units + users for units, users in pairs], np.int64)


@inner
def next_order(
    orders: Orders, count: int, drift: float, best: Array, multiplier: Array, order: Array
) -> bool:
    """Write an `order` near the `best` that is not among the `count` tried, if there is one."""
    worth = orders.worth
    if count == 1:
        _is_new(orders, 0, best)
    copy(order, best)
    drift_order(orders, drift, multiplier, order)
    bar = np.inf
    for _ in range(count + 1):
        if _is_new(orders, count, order):
            return True
        bar, source, target = _most_promising(worth, bar)
        if source == target:
            return False
        copy(order, best)
        way = 1 if target > source else -1
        for i in range(source, target, way):
            order[i], order[i + way] = order[i + way], order[i]
    return False


@inner
def drift_order(orders: Orders, drift: float, multiplier: Array, order: Array) -> None:
    """Move those of greater multipliers earlier."""
    U, worth, key = len(order), orders.worth, orders.key
    top, mean, spread = 1e-300, 0.0, 1e-300
    for u in range(U):
        top = max(top, multiplier[u])
    for i in range(U):
        worth[i] = math.log(multiplier[order[i]] + 1e-6 * top)
        mean += worth[i] / U
    for i in range(U):
        spread += abs(worth[i] - mean) / U
    for i in range(U):
        key[i], j = i - drift * U * (worth[i] - mean) / spread, i
        while j > 0 and key[j] < key[j - 1]:
            key[j], key[j - 1], order[j], order[j - 1] = key[j - 1], key[j], order[j - 1], order[j]
            j -= 1


@inner
def _most_promising(worth: Array, bar: float) -> tuple[float, int, int]:
    """The move of one unit with the most promise below `bar`: that promise, whence and whither."""
    top, source, target = -np.inf, 0, 0
    for i in range(len(worth)):
        for way in (-1, 1):
            gain = 0.0
            for j in range(i + way, len(worth) if way > 0 else -1, way):
                gain += way * (worth[j] - worth[i])
                if top < gain / abs(i - j) < bar:
                    top, source, target = gain / abs(i - j), i, j
    return top, source, target


@inner
def _is_new(orders: Orders, count: int, order: Array) -> bool:
    digest = 0
    for unit in order:
        digest = (digest * 1031 + unit) % (2**52 - 47)
    orders.tried[count], new = digest, True
    for other in range(count):
        new = new and orders.tried[other] != digest
    return new
