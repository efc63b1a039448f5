"""The tuned schemes against optima, a third party's figures and floors.

tests/data/README.md says where each stored value came from.
"""

import csv
import itertools
import json

import cvxpy as cp
import numpy as np
import pytest

import rcof
from benchmarks.convex import semidefinite_rate
from rcof.core.arrays import gaussian
from tests.helpers import DATA
from tests.validity import assert_valid

FLOORS = list(csv.DictReader((DATA / "networks.csv").read_text().splitlines()))


@pytest.mark.parametrize("case", json.loads((DATA / "convex.json").read_text()))
def test_stored_optima(case):
    H = np.array(case["real"]) + (1j * np.array(case["imag"]) if case["imag"] else 0)
    point = {"snr_db": case["snr_db"], "fronthaul": 1, "link_weights": case["links"]}
    by_order = case["czf:multivariate by encoding order"]
    design = rcof.design("czf:multivariate", H, **point)
    assert rcof.rate("czf:tuned", H, **point) == pytest.approx(case["czf:tuned"], abs=1e-3)
    assert design.rate == pytest.approx(max(by_order.values()), abs=1e-3)
    assert design.rate == pytest.approx(
        by_order["".join(map(str, design.encoding_order))], abs=1e-3
    )


def three_cell_sum_rates(scheme):
    H, point = 0.5 + 0.5 * np.eye(3, dtype=complex), {"snr_db": 20, "objective": "sum"}
    return 3 * np.array(
        [rcof.rate(scheme, H, fronthaul=r, **point) for r in (2, 3, 4, 5, 6, 8, 10)]
    )


def test_independent_compression_gives_a_third_partys_sum_rates():
    """The saved results of GitHub's jschenxiaoyu/fronthaul-constrained-problem."""
    theirs = [3.1208, 4.7447, 6.6824, 8.7771, 10.7956, 13.7998, 15.1460]
    assert three_cell_sum_rates("czf:tuned") == pytest.approx(theirs, abs=1e-3)


def test_multivariate_compression_reaches_our_prototypes_sum_rates():
    """These are not published. That repository's own row may mix encoding orders, and is higher."""
    floors = [5.4664, 6.8935, 8.8071, 10.7854, 12.4785, 14.6153, 15.4106]
    assert (three_cell_sum_rates("czf:multivariate") + 1e-4 >= floors).all()


@pytest.mark.parametrize("row", FLOORS, ids=lambda row: "-".join(row.values()))
@pytest.mark.slow
def test_floors(row):
    design = rcof.design(
        row["scheme"],
        np.load(DATA / "networks.npz")[row["channels"]],
        snr_db=0,
        fronthaul=float(row["fronthaul"]),
        unit_size=int(row["unit_size"]),
        objective=row["objective"],
    )
    share = 0.98 if row["scheme"] == "rcof:shared" else 1
    assert design.rate.mean() >= share * float(row["rate"]) - 1e-3 and design.violations() == []


@pytest.mark.parametrize("shape", [(2, 3), (3, 3)])
def test_against_a_semidefinite_programme(rng, d, shape):
    H, links = 6 * gaussian(rng, shape, d), rng.uniform(0.5, 2.5, 3) * d
    point = {"snr_db": 0, "fronthaul": 1, "link_weights": links}
    best = max(semidefinite_rate(H, links, order)[0] for order in itertools.permutations(range(3)))
    assert rcof.rate("czf:multivariate", H, **point) == pytest.approx(best, abs=2e-3)
    assert rcof.rate("czf:tuned", H, **point) == pytest.approx(
        semidefinite_rate(H, links)[0], abs=2e-3
    )


@pytest.mark.parametrize("scheme", ["czf:tuned", "sharing"])
@pytest.mark.parametrize("unit_size", [2, 4])
def test_units_with_unlimited_links_against_a_semidefinite_programme(rng, scheme, unit_size):
    H = 3 * gaussian(rng, (3, 8), 1)
    expected = semidefinite_rate(H, [np.inf] * (8 // unit_size), unit_size=unit_size)[0]
    rate = rcof.rate(scheme, H, snr_db=0, fronthaul=np.inf, unit_size=unit_size)
    assert rate == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("scheme", ["czf:tuned", "czf:multivariate"])
def test_one_unit_spends_all_its_bits_on_its_one_user(rng, d, scheme):
    h, share = gaussian(rng, (1, 4), d), 2 ** (-2 * 3 / d)
    gain = 100 * np.linalg.norm(h) ** 2
    expected = d / 2 * np.log2((1 + gain) / (1 + share * gain))
    assert rcof.rate(scheme, h, snr_db=20, fronthaul=3, unit_size=4) == pytest.approx(expected)


@pytest.mark.parametrize("unit_size", [1, 2])
def test_users_receive_what_correlated_noise_promises(rng, d, unit_size):
    H, samples = gaussian(rng, (3, 6), d), 200_000
    point = {"snr_db": 20, "fronthaul": d * unit_size, "unit_size": unit_size, "objective": "fair"}
    design = rcof.design("cifbf:multivariate", H, **point)
    values, vectors = np.linalg.eigh(design.quantization_covariance)
    streams = 10 * gaussian(rng, (3, samples), d)
    noise = vectors * np.sqrt(values.clip(0)) @ gaussian(rng, (6, samples), d)
    sent = design.beamformer @ streams + noise
    heard, wanted = H @ sent + gaussian(rng, (3, samples), d), design.coefficients @ streams
    alpha = (wanted * heard.conj()).mean(axis=1) / heard.var(axis=1)
    measured = d / 2 * np.log2(100 / (alpha[:, None] * heard - wanted).var(axis=1))
    assert measured == pytest.approx(design.user_rates, abs=0.015)
    assert sent.var(axis=1).reshape(-1, unit_size).sum(axis=1).max() == pytest.approx(
        100, rel=0.015
    )
    if unit_size == 1:  # the noises cancel at the users
        assert (H @ noise).var() < 0.7 * (abs(H) ** 2 @ design.quantization_noise).mean()


def test_sharing_against_every_routing(rng):
    """Three antennas take two streams each. Its best beams for a routing are a cone programme."""

    def rate_of(H, sends):
        W, root, low, high = cp.Variable((3, 3)), cp.Parameter(nonneg=True), 0, 5
        heard, peak_power = H @ cp.multiply(W, sends), cp.max(cp.norm(W, axis=1))
        rules = [root * cp.norm(cp.hstack([heard[k], 1])) <= heard[k, k] for k in range(3)]
        problem = cp.Problem(cp.Minimize(peak_power), rules)
        while high - low > 5e-3:
            middle = (low + high) / 2
            root.value = np.sqrt(1 - 4**-middle)
            low, high = (middle, high) if problem.solve(cp.CLARABEL) <= 1 else (low, middle)
        return low

    for H in 3 * gaussian(rng, (3, 3, 3), 1):
        routings = (
            1 - np.eye(3)[list(left_out)] for left_out in itertools.product(range(3), repeat=3)
        )
        best = max(rate_of(H, sends) for sends in routings)
        fronthaul = 2 * best + 0.1  # room for two streams at that rate
        assert rcof.rate("sharing", H, snr_db=0, fronthaul=fronthaul) >= best - 1e-3


@pytest.mark.slow
def test_the_textbook_network():
    H = rcof.draw_channels("cell-free:users=40:antennas=400:unit-size=4", 1)[0]
    point = {"snr_db": 114, "fronthaul": 2, "unit_size": 4}
    design = rcof.design("czf:multivariate", H, **point)
    assert_valid(design, H, 2, unit_size=4)
    assert design.rate > 4.3 > rcof.rate("czf:tuned", H, **point) > 2.7
