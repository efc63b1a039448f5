"""`cof` and `single-cell` in the uplink, against brute force and their mirrors in the downlink."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rcof
from rcof.core.arrays import gaussian
from tests.helpers import box, flint_rank, models, seeds

UP = {"direction": "uplink"}


def brute_force_cof(H, links, N):
    """Over every way to share the equations out, and every equation that has a rate."""
    M, d = len(H), 1 + np.iscomplexobj(H)
    ranked = []
    for G in H.T.reshape(-1, N, M):
        vectors = box(M, int((1 + np.linalg.norm(G, 2) ** 2) ** 0.5), d)
        E = np.linalg.inv(np.eye(M) + G.conj().T @ G)
        rates = -d / 2 * np.log2(np.einsum("ni,ij,nj->n", vectors, E, vectors.conj()).real)
        kept = []
        for index in np.argsort(-rates)[: (rates > 0).sum()]:
            if len(kept) < M and flint_rank(vectors[[*kept, index]]) > len(kept):
                kept.append(index)
        ranked.append([(vectors[index], rates[index]) for index in kept])
    offers = [(unit, *offer) for unit, own in enumerate(ranked) for offer in own]
    best = 0.0
    for chosen in itertools.combinations(offers, M):
        units, rows, rates = map(np.array, zip(*chosen, strict=True))
        if flint_rank(rows) == M:
            best = max(best, min(rates.min(), (links[units] / np.bincount(units)[units]).min()))
    return best


@settings(max_examples=40)
@given(seeds, models, st.integers(1, 3), st.integers(1, 2))
def test_cof_against_brute_force(seed, d, U, N):
    rng = np.random.default_rng(seed)
    H = gaussian(rng, (min(4 - d, U * N), U * N), d) * 2.0
    links = rng.choice([0.4, 1, 3, 9], U)
    rate = rcof.rate("cof", H, snr_db=0, fronthaul=1, link_weights=links, unit_size=N, **UP)
    assert rate == pytest.approx(brute_force_cof(H, links, N), abs=1e-9)


def test_one_wide_link_takes_both_equations():
    H, point = np.array([[1.0, 0.01], [0.6, 0.02]]), {"snr_db": 30, "fronthaul": 9} | UP
    design = rcof.design("cof", H, **point)
    assert design.equation_units.tolist() == [0, 0]
    assert design.rate == pytest.approx(brute_force_cof(H * 10**1.5, np.array([9, 9]), 1))


@pytest.mark.parametrize("shape", [(3, 3), (4, 4), (3, 6)])
@pytest.mark.parametrize(
    ("name", "mirror"), [("cof", "rcof:selection=joint"), ("cof:tuned", "rcof:tuned")]
)
def test_it_reaches_its_mirror(rng, d, shape, name, mirror):
    H, point = gaussian(rng, (30, *shape), d), {"snr_db": 20, "fronthaul": 2 * d}
    assert (rcof.rate(name, H, **point, **UP) >= rcof.rate(mirror, H.mT, **point) - 1e-9).all()


def best_single_cell(H, links):
    """Over every assignment. For single antennas, the best common SINR is a Perron root."""
    (M, U), gains, best = H.shape, abs(H) ** 2, 0.0
    for units in map(np.array, itertools.product(range(U), repeat=M)):
        own = gains[range(M), units]
        coupling = gains[:, units].T / own[:, None] - np.eye(M)
        roots = (np.linalg.eigvals(coupling + np.outer(1 / own, at)) for at in np.eye(M))
        rate = np.log2(1 + 1 / max(abs(values).max() for values in roots))
        rate *= (1 + np.iscomplexobj(H)) / 2
        best = max(best, min(rate, (links[units] / np.bincount(units)[units]).min()))
    return best


@pytest.mark.parametrize("fronthaul", [0.3, 1, 8])
@pytest.mark.parametrize("shape", [(3, 3), (3, 5), (4, 4)])
def test_single_cell_against_every_assignment(rng, d, shape, fronthaul):
    H = 6 * gaussian(rng, (8, *shape), d) * np.exp(rng.normal(0, 1, (8, *shape)))
    links = fronthaul * rng.uniform(0.5, 2, shape[1])
    rates = rcof.rate("single-cell", H, snr_db=0, fronthaul=1, link_weights=links, **UP)
    assert rates == pytest.approx([best_single_cell(h, links) for h in H], abs=1e-3)
