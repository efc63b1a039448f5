"""The compiled beam solver against its plain version, and how it ends."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rcof
from rcof.core.arrays import gaussian
from rcof.network.objective import MIN
from rcof.solvers.beams import state
from rcof.solvers.beams.antennas import antenna_work
from rcof.solvers.beams.compression_search import CompressionPlan, compress
from rcof.solvers.beams.directions import unit_work
from rcof.solvers.beams.iteration import Budget, optimize_beams, workspace_for
from rcof.solvers.beams.messages import message_work
from tests.helpers import integers, models, seeds
from tests.solvers import plain_beams as plain

FREE = state.Overheads(0.0, 0.0, np.zeros(64), 0.0)


def compiled(H, links, orders, shaped, user_orders=None):
    """The kernel's answer from each of these encoding orders, with no search for a better one."""
    M, count = len(H), len(orders)
    start = state.iterates_for(count, links, 1, M, H.dtype)._replace(order=np.array(orders))
    successive = user_orders is not None
    start = start._replace(user_order=np.array(user_orders)) if successive else start
    nothing = {
        "draws": np.zeros((0, 1, M), H.dtype),
        "offered": np.zeros((count, 0, M, M), H.dtype),
    }
    plan = CompressionPlan(
        MIN,
        False,
        shaped,
        False,
        FREE,
        orders=0,
        user_orders=int(successive),
        switches=0,
        **nothing,
    )
    return compress(
        np.tile(H.T, (count, 1, 1)).copy(),
        np.zeros((count, 0, 1, 1, M)),
        links,
        state.result_from(start),
        plan,
    )


def iterated(H, links, shaped, sweep, steps, successive=False, variances=None, **start):
    """The same code, interpreted, so that it can be stopped after any step."""
    M, L = H.shape
    found = state.result_from(state.iterates_for(1, links, 1, M, H.dtype))
    iterate = state.iterate_at(found.iterates, 0)
    for name, value in start.items():
        getattr(iterate, name)[:] = value
    work, incumbent = (
        workspace_for(L, 1, M, M if "sends" in start else 1, H.dtype, sweep),
        state.incumbent_at(found.incumbents, 0),
    )
    error = np.zeros((0, 1, 1, M)) if variances is None else variances.T[:, None, None].copy()
    problem = state.Problem(
        H.T.copy(),
        error,
        links,
        MIN,
        shaped,
        successive,
        FREE,
        False,
    )
    tolerance = np.inf if steps == 1 else 1e-5
    return (
        optimize_beams(problem, iterate, work, Budget(steps, tolerance), 0, incumbent),
        iterate,
        work,
    )


@given(seeds, models, st.integers(1, 4), st.integers(1, 5), st.booleans())
def test_one_pair_of_sweeps_is_the_plain_one(seed, d, M, L, shaped):
    rng = np.random.default_rng(seed)
    H, links, order = 3 * gaussian(rng, (M, L), d), rng.uniform(0.5, 3, L), rng.permutation(L)
    beta, mu = rng.dirichlet([3] * M), rng.dirichlet([3] * L)
    A = np.eye(M) + np.tril(integers(rng, (M, M), 1, d), -1)
    start = {"order": order, "equations": A, "user_multiplier": beta, "power_multiplier": mu}
    _, iterate, work = iterated(H, links, shaped, antenna_work(links, 1, M, H.dtype), 1, **start)
    f, P = plain.backward(H, links, order, beta, mu, shaped)
    W, Q = plain.forward(H, links, order, f, iterate.target_gain[:, None] * A, shaped)
    assert np.allclose(work.state.costs[0], P) and np.allclose(work.beams.beamformer, W)
    assert np.allclose(work.state.power, plain.powers(W, Q))
    assert np.allclose(iterate.rate, plain.rates(H, W, Q, A, plain.powers(W, Q).max()))


@given(seeds, models, st.integers(1, 4), st.integers(1, 5), st.booleans())
def test_successive_coding_is_the_plain_one(seed, d, M, L, shaped):
    rng = np.random.default_rng(seed)
    H, links, users = 3 * gaussian(rng, (M, L), d), rng.uniform(0.5, 3, L), rng.permutation(M)
    sweep, w = antenna_work(links, 1, M, H.dtype), rng.dirichlet([3] * M)
    work = iterated(H, links, shaped, sweep, 1, True, user_order=users, rate_weight=w)[2]
    f, P = plain.backward(H, links, range(L), np.ones(M) / M, np.ones(L) / L, shaped)
    W, _ = plain.forward(H, links, range(L), f, plain.successive_targets(P, w, users), shaped)
    assert np.allclose(work.beams.beamformer, W)


def test_on_small_networks_no_pair_of_orders_does_better(rng, d):
    """Changing one order at a time falls short on about one of these in fifty."""
    pairs = np.array(list(itertools.product(itertools.permutations(range(3)), repeat=2)))
    for _ in range(150):
        H, links = 10 * gaussian(rng, (3, 3), d), rng.choice([0.5, 1, 2, 4], 3)
        best = compiled(H, links, pairs[:, 0], True, pairs[:, 1]).end.value.max()
        nats = 2 / d * np.log(2)
        found = rcof.rate("cdpc:multivariate", H, snr_db=0, fronthaul=1 / nats, link_weights=links)
        assert found * nats > best - 5e-3


def test_each_stream_of_messages_has_the_plain_sweeps_of_its_own_units(rng, d):
    H, sends, even = 3 * gaussian(rng, (3, 5), d), rng.random((5, 3)) < 0.7, np.ones(3) / 3
    links = np.full(5, np.inf)
    _, iterate, work = iterated(H, links, False, message_work(5, 1, 3, H.dtype), 1, sends=sends)
    for m, units in enumerate(map(np.flatnonzero, sends.T)):
        f, _ = plain.backward(H, links, units, even, np.ones(5) / 5, False)
        W, _ = plain.forward(H, links, units, f, np.diag(iterate.target_gain), False)
        assert np.allclose(work.beams.beamformer[:, m], W[:, m])


@pytest.mark.parametrize("shaped", [False, True])
@pytest.mark.parametrize("shape", [(2, 2), (3, 5)])
def test_the_kernels_reach_the_plain_fixed_point_where_both_directions_agree(rng, d, shaped, shape):
    H, order = 4 * gaussian(rng, shape, d), rng.permutation(shape[1])
    links = rng.uniform(1, 3, shape[1])
    reached, bound = plain.max_min(H, links, order, shaped)
    assert bound - 1e-4 < reached < bound + 1e-9
    end = compiled(H, links, [order], shaped).end
    assert end.reason == state.CONVERGED and 1 < end.steps < 400 and end.gap < 1e-5
    assert bound - 1e-4 < end.value < bound + 1e-9
    as_units = iterated(
        H, links, shaped, unit_work(shape[1], 1, shape[0], H.dtype), 400, order=order
    )
    assert bound - 1e-3 < as_units[0].value < bound + 1e-9


def test_it_says_that_it_ran_out_of_steps(rng):
    H, links = 10 * gaussian(rng, (3, 4), 2), np.full(4, 2.0)
    end = iterated(H, links, True, antenna_work(links, 1, 3, H.dtype), 2)[0]
    assert (end.reason, end.steps) == (state.OUT_OF_STEPS, 2) and end.gap > 0.01


def test_a_gap_that_is_no_number_is_not_convergence():
    found = compiled(np.array([[1, np.nan], [0.5, 1]]), np.ones(2), [[0, 1]], True)
    assert found.end.reason == state.NOT_FINITE and found.cut_short.all()
