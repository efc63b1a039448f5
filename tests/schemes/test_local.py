"""Units that work alone, against a Monte Carlo of the true channels, and their searches."""

import functools
import tracemalloc

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.optimize import approx_fprime, linprog, minimize

import rcof
from rcof.codes import nr
from rcof.codes.built import Codes
from rcof.schemes import local
from rcof.schemes.batch import Batch
from rcof.solvers.local import downlink, uplink
from rcof.solvers.local.ascent import Terms
from rcof.study.scenario import open_scenario
from tests.helpers import DATA
from tests.schemes.plain_local import Simulated

BOOK = loadmat(DATA / "textbook.mat")
DROP = {"gains": "covariance", "axes": "nnau", "snr_db": 20, "pilots": 3}
MODEL = "cell-free:users=4:antennas=6:unit-size=2:side=150:spread=15"
each_direction = pytest.mark.parametrize("direction", ["downlink", "uplink"])


@functools.cache
def simulated(vector_snr, pilot_snr=100):
    pilot_of = BOOK["pilotIndex"].ravel().astype(int) - 1
    return Simulated(BOOK["R"].transpose(3, 2, 0, 1), pilot_of, 3, 100, pilot_snr, vector_snr, 8000)


def rates(schemes, fronthaul, objective="sum", **options):
    point = DROP | {"fronthaul": fronthaul, "objective": objective, "trials": 1} | options
    return rcof.compare(BOOK["R"], schemes, **point)["rate"].to_numpy()


def the_drop():
    scenario = open_scenario(BOOK["R"], DROP)
    return local._drops(Batch(*scenario.problems(1, 0, 1)[0], 0)).distinct[0]


@pytest.mark.parametrize(("scheme", "vector_snr"), [("local", 100), ("local:mr", 0)])
def test_the_uplink_against_monte_carlo(scheme, vector_snr):
    links = [2, 4, 8, 16, np.inf]
    expected = [0.985 * simulated(vector_snr).uplink(link).mean() for link in links]
    assert rates(scheme, links, direction="uplink", coherence=200) == pytest.approx(
        expected, rel=0.02
    )


@pytest.mark.parametrize("pilot_snr", [100, 0.5])
@pytest.mark.parametrize("hardening", [False, True])
@pytest.mark.parametrize("mr", [False, True])
def test_the_downlink_against_monte_carlo(mr, hardening, pilot_snr):
    scheme = "local" + ":mr" * mr + ":hardening" * hardening
    expected = simulated(pilot_snr * (not mr), pilot_snr).downlink(hardening).mean()
    found = rates(scheme, np.inf, pilot_snr_db=10 * np.log10(pilot_snr))
    assert found == pytest.approx(expected, rel=0.02)


def test_maximum_ratio_on_one_link_has_a_closed_form(d):
    """With N antennas and a share g of the channel known, the SINR is N g SNR / (1 + c SNR)."""
    known, spread = 10 / 11, (2 / d - 1) * 10 / 11 + 1  # a real gain varies twice as much
    point = {"snr_db": 10, "pilots": 1, "unit_size": 4, "fronthaul": np.inf, "trials": 1}
    model = "rayleigh:users=1:antennas=4" + ":real" * (d == 1)
    expected = d / 2 * np.log2(1 + 4 * known * 10 / (1 + spread * 10))
    for scheme, direction in ("local:mr", "uplink"), ("local:mr:hardening", "downlink"):
        table = rcof.compare(model, scheme, direction=direction, **point)
        assert table["rate"][0] == pytest.approx(expected, rel=0.02)


def test_maximum_ratio_on_the_textbooks_drop_has_closed_forms():
    """The moments are those of the textbook's corollary 5.6, so they need no draws."""
    R, pilot_of = BOOK["R"].transpose(3, 2, 0, 1), BOOK["pilotIndex"].ravel()
    same, serves = pilot_of[:, None] == pilot_of, simulated(0).serves
    heard = np.eye(3) + 300 * np.einsum("ki,iuab->kuab", same, R)
    weights = 300 * np.linalg.solve(heard, R)
    # For user k's vector at unit u: its mean gain on user i, the variance of that, and its power.
    means = np.einsum("iuab,kuba,ki->kiu", R, weights, same)
    variances = np.einsum("iuab,kubc,kuca->kiu", R, R, weights).real
    norms = np.einsum("kku->ku", means).real
    up = []
    for k, on in enumerate(serves):
        others = np.delete(means[k], k, axis=0)[:, on]
        noise = (
            others.T @ others.conj()
            + np.diag(variances[k].sum(axis=0) + norms[k] / 100)[np.ix_(on, on)]
        )
        up.append((norms[k, on] @ np.linalg.solve(noise, norms[k, on])).real)
    shares = serves * simulated(0).gains ** 0.5
    scales = shares / shares.sum(axis=0) / norms
    coherent = abs((means * scales[:, None] ** 0.5).sum(axis=2)) ** 2
    total = 1 / 100 + (coherent + (variances * scales[:, None]).sum(axis=2)).sum(axis=0)
    down = coherent.diagonal() / (total - coherent.diagonal())
    for scheme, way, sinr in ("local:mr", "uplink", up), ("local:mr:hardening", "downlink", down):
        expected = np.log2(np.add(1, sinr)).mean()
        assert rates(scheme, np.inf, direction=way) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("link", [2, 8])
def test_a_downlinks_rates_are_lowered_as_best_serves_the_objective(link):
    sends, decodable = simulated(100).serves.T, simulated(100).downlink(False)
    best = linprog(-np.ones(6) / 6, sends, [link] * 5, bounds=[(0, rate) for rate in decodable])
    assert rates("local", link) == pytest.approx(-best.fun, rel=0.025)
    common = min(decodable.min(), link / sends.sum(axis=1).max())
    assert rates("local", link, "min") == pytest.approx(common, rel=0.04)


@each_direction
def test_the_standard_error_is_under_a_hundredth(direction):
    found = [rates("local", np.inf, direction=direction, seed=seed)[0] for seed in range(12)]
    assert 0 < np.std(found, ddof=1) < 0.01 * np.mean(found)


@each_direction
@pytest.mark.parametrize("objective", ["min", "sum", "fair"])
def test_tuning_gains_much_on_thin_links_and_never_loses(direction, objective):
    plain, tuned = rates("local,local:tuned", [4, np.inf], objective, direction=direction).reshape(
        2, 2
    )
    assert tuned[0] > 1.5 * plain[0] and tuned[1] > 1.05 * plain[1]


def test_a_tuned_downlink_holds_on_other_draws():
    drop, vectors, terms = the_drop(), np.ones(6), Terms(np.full(5, 4 * np.log(2)), "fair", Codes())
    moments = drop.moments(drop.candidates(), vectors, None, True)
    found = downlink.tuned(moments, terms, True, lambda x: drop.downlink_rates(x, vectors))[-1]
    assert found.shares.sum(axis=1).max() <= 1 and not found.shares.all()
    expected = simulated(100).downlink(False, found.shares.T)
    assert found.rates / np.log(2) == pytest.approx(expected, rel=0.04)
    sends = found.shares > 0
    assert (sends @ downlink.carried(found.rates, sends, terms) <= terms.links + 1e-9).all()


def test_the_gradients(rng):
    drop = the_drop()
    moments, weights = drop.moments(drop.clusters(), np.ones(6), None), rng.random(6)
    point = np.concatenate([-rng.random(6), 2 * rng.random(len(moments.users))])

    def forwarded(point):
        return uplink.decoded(moments, np.exp(point[:6]), point[6:])

    slope = approx_fprime(point, lambda x: forwarded(x)[0] @ weights)
    assert np.concatenate(forwarded(point)[1](weights)) == pytest.approx(slope, abs=1e-5)
    sent = downlink._Downlink(moments, None, True, 0.5 + rng.random(6), None)._evaluated
    slope = approx_fprime(-point[6:], lambda x: sent(np.exp(x))[0] @ weights)
    assert sent(np.exp(-point[6:]))[1](weights)[0] == pytest.approx(slope, abs=1e-5)


def test_the_tuned_uplink_against_scipy():
    drop = the_drop()
    moments = drop.moments(drop.candidates(), None, uplink.unlimited)

    def loss(point):
        return -np.log(uplink.decoded(moments, point[:6] ** 2, point[6:])[0] + 1e-9).mean()

    room = {"type": "ineq", "fun": lambda x: 4 * np.log(2) - np.bincount(moments.units, x[6:])}
    bounds = [(1e-3, 1)] * 6 + [(0, None)] * 30
    best = minimize(loss, np.full(36, 0.4), bounds=bounds, constraints=room, method="SLSQP")
    found = rates("local:mr:tuned", 4, "fair", direction="uplink")
    assert found == pytest.approx(np.exp(-best.fun) / np.log(2), rel=0.02)


@each_direction
def test_a_rate_belongs_to_the_drop(direction):
    point = {"snr_db": 110, "pilots": 2, "coherence": 50, "fronthaul": 3, "direction": direction}
    point |= {"objective": "fair", "trials": 2, "link_weights": [1, 0, 2]}
    free, paid, faded = (
        rcof.compare(MODEL, "local,local:tuned", **point, **options)
        for options in ({}, {"csi": "paid", "workers": 1}, {"realizations": 3})
    )
    assert paid["rate"].tolist() == free["rate"].tolist() == pytest.approx(faded["rate"].tolist())
    assert not paid["knowledge_fronthaul"].any() and not any(free["note"])
    assert (paid["total_fronthaul"] <= 9).all() and (free["active_antennas"] <= 4).all()


@each_direction
def test_with_real_codes_it_has_5gs_rates(direction):
    point = {"direction": direction, "objective": "min"}
    paper, built = (rates("local,local:tuned", 40, codes=x, **point) for x in ("ideal", "real"))
    assert (
        set(built) <= set(2 * nr.steps().rate)
        and (0.5 * paper < built).all()
        and (built < paper).all()
    )


@each_direction
def test_it_joins_the_sets_where_knowledge_is_paid_for(direction):
    point = {"snr_db": 110, "pilots": 2, "coherence": 50, "fronthaul": 0, "trials": 1}
    for csi in "free", "paid":
        table = rcof.compare(MODEL, "linear", csi=csi, direction=direction, **point)
        assert ("local:tuned" in set(table["scheme"])) == (csi == "paid")


def test_more_users_than_antennas_and_a_plan():
    model, point = (
        "cell-free:users=5:antennas=3:side=100",
        {"snr_db": 110, "pilots": 2, "trials": 2},
    )
    plan = rcof.plan(model, "local", rate=0.1, outage=0, **point)
    below, at = rcof.compare(
        model, "local", fronthaul=plan["fronthaul"][0] - np.array([0.01, 0]), **point
    )["p05"]
    assert below < 0.1 <= at + 1e-12 and plan["served_users"][0] == 3


def test_memory_grows_no_faster_than_the_network():
    peaks = []
    for units in 30, 120:
        model = f"cell-free:users=20:antennas={4 * units}:unit-size=4"
        tracemalloc.start()
        rcof.compare(
            model, "local", snr_db=114, pilots=5, fronthaul=4, trials=1, direction="uplink"
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < min(4 * peaks[0], 100e6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda at: rcof.compare(MODEL, "czf,local", **at), "local needs --pilots"),
        (lambda at: rcof.rate("local:mr", [[1.0]], **at), "local:mr needs --pilots"),
        (
            lambda at: rcof.design("local", MODEL, pilots=2, **at),
            "no design, and so no link: its units",
        ),
        (
            lambda at: rcof.compare(MODEL, "local:hardening", direction="uplink", **at),
            "option 'hardening'",
        ),
    ],
)
def test_what_it_cannot_do_is_said(call, message):
    with pytest.raises(rcof.InputError, match=message):
        call({"snr_db": 110, "fronthaul": 4})
