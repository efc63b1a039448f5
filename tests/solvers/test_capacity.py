import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rcof
from benchmarks.peers import slsqp_sum_capacity
from rcof.core.arrays import gaussian
from rcof.solvers.capacity import _solve, sum_capacity
from rcof.study.paper import chain_capacity
from tests.helpers import models, seeds


@pytest.mark.parametrize("gamma", [0.3, 0.7])
@pytest.mark.parametrize("fronthaul", [2, 8])
def test_a_ring_has_the_closed_forms(gamma, fronthaul):
    H = rcof.draw_channels(f"soft-handoff:cells=24:gamma={gamma}:ring", 1)[0]
    point = {"snr_db": 20, "fronthaul": fronthaul}
    reduced = 100 / (1 + (1 + (1 + gamma**2) * 100) / (2**fronthaul - 1))
    assert rcof.rate("cdpc", H, **point) == pytest.approx(chain_capacity(reduced, gamma), abs=2e-5)
    expected = min(fronthaul, chain_capacity(100, gamma))
    assert rcof.rate("bound", H, **point) == pytest.approx(expected, abs=2e-5)


@given(seeds, models, st.integers(1, 40), st.floats(-40, 90))
def test_one_user_gets_equal_gain_beamforming(seed, d, L, snr_db):
    h = gaussian(np.random.default_rng(seed), (1, L), d)
    expected = d / 2 * np.log2(1 + 10 ** (snr_db / 10) * abs(h).sum() ** 2)
    assert rcof.rate("bound", h, snr_db=snr_db, fronthaul=np.inf) == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("shape", [(4, 4), (2, 5), (6, 2)])
def test_against_a_general_optimiser(rng, d, shape):
    for H in gaussian(rng, (3, *shape), d):
        assert sum_capacity(3 * H[None]).upper[0] == pytest.approx(
            slsqp_sum_capacity(H, 9), abs=1e-4
        )


@given(seeds, models, st.integers(1, 9), st.integers(1, 9), st.floats(-40, 90), st.integers(0, 3))
def test_the_bounds_hold_wherever_the_solver_stops(seed, d, K, L, snr_db, steps):
    rng = np.random.default_rng(seed)
    H = gaussian(rng, (8, K, L), d) * np.exp(rng.normal(0, 2, (8, K, L))) * 10 ** (snr_db / 20)
    final, early = sum_capacity(H), sum_capacity(H, steps)
    assert not final.cut_short.any()
    assert (early.upper >= final.lower - 1e-9).all() and (early.lower <= final.upper + 1e-9).all()


def test_a_large_pool_gives_what_solving_for_everyone_does(rng):
    H = gaussian(rng, (5, 200, 3), 2) * 5
    pooled = sum_capacity(H)
    assert not pooled.cut_short.any()
    assert np.allclose(pooled.upper, _solve(H, 60)[0][:, 1] / np.log(2), atol=1e-5)


@given(seeds, models, st.integers(1, 5), st.integers(1, 4), st.floats(-40, 90))
def test_one_user_gets_each_units_whole_gain(seed, d, U, N, snr_db):
    h = gaussian(np.random.default_rng(seed), (1, U * N), d)
    gain = np.linalg.norm(h.reshape(U, N), axis=1).sum() ** 2
    bound = rcof.rate("bound", h, snr_db=snr_db, fronthaul=np.inf, unit_size=N)
    assert bound == pytest.approx(d / 2 * np.log2(1 + 10 ** (snr_db / 10) * gain), abs=1e-6)


@pytest.mark.parametrize("K", [2, 4, 60])
def test_one_unit_has_the_sum_power_capacity(rng, K):
    H, powers = 3 * gaussian(rng, (K, 3), 1), cp.Variable(K, nonneg=True)
    uplink = cp.log_det(np.eye(3) + H.T @ cp.diag(powers) @ H) / (2 * np.log(2))
    expected = cp.Problem(cp.Maximize(uplink), [cp.sum(powers) <= 1]).solve(cp.CLARABEL)
    capacity = sum_capacity(H[None], unit_size=3)
    assert capacity.upper[0] == pytest.approx(expected, abs=1e-5) and not capacity.cut_short[0]
