import itertools

import numpy as np
import pytest
from scipy.linalg import qr
from scipy.stats import chisquare

import rcof
from rcof.core.arrays import gaussian
from rcof.equations.noise import gaussian_law, qcof_rate
from tests.helpers import box, costs, flint_rank


def exhaustive_cost(H, snr, p):
    """The least worst sigma^2 / SNR over all users and all their equations of positive rate."""
    L, points = H.shape[1], box(H.shape[1], 4 if np.iscomplexobj(H) else 6, 1 + np.iscomplexobj(H))
    lead = points[np.arange(len(points)), (points != 0).argmax(axis=1)]
    points = points[(lead.real > 0) & (lead.imag >= 0)]
    options = []
    for h in H:
        cost = costs(h, points, snr)
        options.append(sorted((c, i) for i, c in enumerate(cost) if c < 1))
    best = 1.0
    for users in itertools.combinations(options, L):
        for picks in itertools.product(*users):
            worst = max(cost for cost, _ in picks)
            if worst < best and flint_rank(points[[i for _, i in picks]], p) == L:
                best = worst
    return best


@pytest.mark.parametrize(("d", "K", "L"), [(1, 2, 2), (1, 3, 3), (1, 4, 3), (2, 2, 2), (2, 3, 2)])
def test_joint_selection_against_exhaustive_search(rng, d, K, L):
    H = (
        gaussian(rng, (25, K, L), d) * 0.5 + gaussian(rng, (25, 1, L), d) * 0.7
    )  # alike, so they collide
    point = {"snr_db": 6, "fronthaul": np.inf}
    joint = rcof.rate("rcof:selection=joint", H, **point)
    assert np.allclose(joint, [-d / 2 * np.log2(exhaustive_cost(h, 10**0.6, None)) for h in H])
    assert (joint > rcof.rate("rcof", H, **point)).any()
    cost = np.array([exhaustive_cost(h, 10**0.6, 3) for h in H])
    expected = np.minimum(qcof_rate(gaussian_law(cost, 1.0), 3, d), -d / 2 * np.log2(cost))
    assert np.allclose(rcof.rate("rqcof:p=3:noise=gaussian:selection=joint", H, **point), expected)


def test_joint_selection_mends_rank_deficiency(rng):
    H = gaussian(rng, (2000, 3, 3), 1)
    alone = rcof.design("rcof", H, snr_db=20, fronthaul=9)
    assert 0.07 < (alone.status == "rank deficient").mean() == (alone.rate == 0).mean() < 0.16
    assert rcof.rate("rcof:selection=joint", H, snr_db=20, fronthaul=9).min() > 0


def test_rank_is_taken_mod_p():
    H = [[1.0, 2], [2, 1]]
    assert rcof.design("rqcof:p=3", H, snr_db=30, fronthaul=9).status == "rank deficient"
    assert rcof.design("rqcof:p=5", H, snr_db=30, fronthaul=9).status == "ok"


def test_random_selection_is_uniform_and_follows_the_seed(rng):
    H = gaussian(rng, (3000, 4, 2), 1)
    users = [
        rcof.design("rcof:selection=random", H, snr_db=0, fronthaul=1, seed=s).users for s in (0, 1)
    ]
    counts = np.unique(users[0], axis=0, return_counts=True)[1]
    assert len(counts) == 6 and chisquare(counts).pvalue > 1e-3
    assert (users[0] == users[1]).all(axis=1).mean() == pytest.approx(1 / 6, abs=0.03)


def test_with_spare_antennas_the_best_assignment_is_kept(rng, d):
    for H in gaussian(rng, (20, 3, 5), d):
        best = max(itertools.permutations(range(5), 3), key=lambda a: np.prod(abs(H[range(3), a])))
        for scheme in ("rcof", "rqcof", "single-cell"):
            design = rcof.design(scheme, H, snr_db=20, fronthaul=9)
            assert set(np.flatnonzero(design.beamformer.any(axis=1))) == set(best)
            assert design.rate == pytest.approx(
                rcof.rate(scheme, H[:, best], snr_db=20, fronthaul=9)
            )


def test_with_spare_users_beamformers_serve_those_of_pivoted_qr(rng, d):
    H = gaussian(rng, (30, 9, 4), d)
    users = rcof.design("czf", H, snr_db=20, fronthaul=9).users
    assert users.tolist() == [sorted(qr(h.T, pivoting=True)[2][:4]) for h in H]


@pytest.mark.parametrize(("K", "L"), [(4, 4), (6, 3)])
def test_single_cell_against_every_assignment(rng, d, K, L):
    H = gaussian(rng, (40, K, L), d)
    received = 10 * abs(H) ** 2
    sinr = received / (1 + received.sum(axis=2, keepdims=True) - received)
    worst = [sinr[:, users, range(L)].min(axis=1) for users in itertools.permutations(range(K), L)]
    expected = d / 2 * np.log2(1 + np.max(worst, axis=0))
    assert np.allclose(rcof.rate("single-cell", H, snr_db=10, fronthaul=9), expected)


def exhaustive_value(H, snr, ceiling, objective):
    """The best sum of rates, or of their logarithms, over independent equations for any users."""
    L, points = H.shape[1], box(H.shape[1], 5, 1)
    points = points[points[np.arange(len(points)), (points != 0).argmax(axis=1)] > 0]
    options = [
        [(0.0, None)]
        + [(min(-np.log2(c) / 2, ceiling), i) for i, c in enumerate(costs(h, points, snr)) if c < 1]
        for h in H
    ]
    best = 0.0
    for picks in itertools.product(*options):
        rates, chosen = (
            [r for r, i in picks if i is not None],
            [i for _, i in picks if i is not None],
        )
        value = (
            sum(rates) / L if objective == "sum" else np.prod(rates) ** (1 / L) * (len(rates) == L)
        )
        if value > best and len(chosen) <= L and flint_rank(points[chosen]) == len(chosen):
            best = value
    return best


@pytest.mark.parametrize("objective", ["sum", "fair"])
@pytest.mark.parametrize(("K", "L", "fronthaul"), [(3, 3, np.inf), (4, 2, 0.8), (4, 3, 0.5)])
def test_joint_selection_for_unequal_rates_against_exhaustive_search(
    rng, objective, K, L, fronthaul
):
    H = gaussian(rng, (25, K, L), 1) * 0.5 + gaussian(rng, (25, 1, L), 1) * 0.7
    point = {"snr_db": 7, "fronthaul": fronthaul, "objective": objective}
    expected = [exhaustive_value(h, 10**0.7, fronthaul, objective) for h in H]
    assert rcof.rate("rcof:selection=joint", H, **point) == pytest.approx(expected, abs=1e-7)


def test_under_sum_dependent_equations_do_not_put_everyone_at_0():
    design = rcof.design("rcof", [[1, 1], [1, 1]], snr_db=20, fronthaul=9, objective="sum")
    assert sorted(design.user_rates) == pytest.approx([np.log2(201 / 101) / 2, np.log2(100.5) / 2])
    assert design.is_valid()


@pytest.mark.parametrize("objective", ["sum", "fair"])
def test_single_cell_for_unequal_rates_against_every_assignment(rng, objective):
    H, links = gaussian(rng, (20, 4, 3), 2), np.array([0.5, 1, 3])
    received = 10 * abs(H) ** 2
    rates = np.minimum(np.log2(1 + received / (1 + received @ (1 - np.eye(3)))), links)
    served = np.array([rates[:, users, range(3)] for users in itertools.permutations(range(4), 3)])
    values = served.mean(axis=2) if objective == "sum" else served.prod(axis=2) ** (1 / 3)
    point = {"snr_db": 10, "fronthaul": 1, "link_weights": links, "objective": objective}
    assert rcof.rate("single-cell", H, **point) == pytest.approx(values.max(axis=0))
