"""The link on channels that are known only from pilots."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import rcof
from rcof.core.arrays import gaussian
from rcof.link import send
from rcof.link.air import Air
from rcof.study.scenario import open_scenario
from tests.helpers import covariances


def test_the_air_is_that_of_a_new_error_at_every_symbol(rng, d):
    error, x = covariances(rng, (2, 2), 3, d, rank=1), gaussian(rng, (6, 2), d)
    signals = np.tile(x, 30_000)[None]  # two symbols in turn
    heard = Air(np.zeros((2, 6), x.dtype), error).carry(signals, 0, range(1))[0]
    for user, blocks in enumerate(error):
        values, vectors = np.linalg.eigh(block_diag(*blocks))
        errors = vectors * np.sqrt(values.clip(0)) @ gaussian(rng, (6, 30_000), d)
        measured = heard[user].reshape(-1, 2).var(axis=0)
        assert measured == pytest.approx(1 + (errors.T @ x).var(axis=0), rel=0.05)


@pytest.mark.parametrize(
    "scheme", ["cdpc:multivariate", "rqcof:shared:p=19", "czf:tuned:quantizer=scalar"]
)
def test_eight_users_on_four_pilots_get_their_frames(scheme):
    model = "cell-free:users=8:antennas=16:unit-size=2:side=300:spread=15"
    (design,) = open_scenario(model, {"snr_db": 114, "pilots": 4}).designs(scheme, 8, 0)
    table = rcof.simulate_link(design, length=1024, frames=16)
    assert table["fer"].mean() <= 0.01 and table["code_rate"].min() > 0.5
    assert design.error_noise().mean() > 1
    assert -0.05 < (table["measured_entropy"] - table["predicted_entropy"]).mean() < 0.005


def test_heavy_tails_cost_no_frames(rng, d):
    """All the noise is one antenna's error times a nearly Gaussian signal."""
    H = gaussian(rng, (3, 3), d) + 2 * np.eye(3)
    variances = 0.3 * np.eye(3)[[0, 0, 0]]
    design = rcof.design("czf", H, snr_db=40, fronthaul=8 * d, error_covariance=variances)
    table = rcof.simulate_link(design, length=2048, frames=16)
    assert not table["frame_errors"].any()
    assert (table["measured_entropy"] < table["predicted_entropy"]).all()
    payloads = [rng.bytes(500) for _ in range(3)]
    assert [delivery.data for delivery in send(design, payloads, length=1024)] == payloads


def test_designs_for_other_estimates_share_no_code(rng):
    designs = [
        rcof.design("czf:p=7", H, snr_db=snr_db, fronthaul=6, error_covariance=np.zeros((2, 2)))
        for H, snr_db in zip(gaussian(rng, (2, 2, 2), 2), (20, 25), strict=True)
    ]
    with pytest.raises(rcof.InputError, match="in nothing else"):
        rcof.simulate_link(designs)
