import cvxpy as cp
import numpy as np
import pytest

from rcof.network.allocation import Routes, allocate_rates
from rcof.network.objective import value


@pytest.mark.parametrize("objective", ["sum", "fair"])
def test_against_a_convex_programme(rng, objective):
    for _ in range(20):
        sends, links = rng.random((4, 5)) < 0.45, rng.uniform(1, 6, 4)
        decodable, x = rng.uniform(0.2, 5, 5), cp.Variable(5, nonneg=True)
        goal = cp.sum(x) / 5 if objective == "sum" else cp.geo_mean(x, approx=False)
        best = cp.Problem(cp.Maximize(goal), [x <= decodable, sends @ x <= links]).solve(
            cp.CLARABEL
        )
        routes = Routes(np.eye(5, dtype=bool)[None], sends[None], links)
        (rates,) = allocate_rates(decodable[None], routes, objective)
        assert (rates <= decodable).all() and (sends @ rates <= links + 1e-12).all()
        assert value(rates, objective) == pytest.approx(best, rel=2e-3)
