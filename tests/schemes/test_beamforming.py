import numpy as np
import pytest

import rcof
from rcof.core.arrays import gaussian


@pytest.mark.parametrize("scheme", ["cifbf", "ifbf", "czf", "cifbf:p=7"])
def test_a_singular_channel_does_not_spoil_its_batch(rng, d, scheme):
    H = gaussian(rng, (3, 3, 3), d)
    H[1, 2] = H[1, 0] * (1 + 1e-14)
    design = rcof.design(scheme, H, snr_db=30, fronthaul=9)
    assert design.status.tolist() == ["ok", "singular channel", "ok"]
    assert design.rate[1] == 0 and design.is_valid().all()
    assert (design.rate[::2] == rcof.rate(scheme, H[::2], snr_db=30, fronthaul=9)).all()


def test_the_papers_column_rule_can_break_the_power_limit(rng):
    design = rcof.design(
        "ifbf:power=column", gaussian(rng, (1000, 3, 3), 1), snr_db=20, fronthaul=1
    )
    assert 0.2 < 1 - design.is_valid().mean() < 0.5
    assert design.violations() == ["an antenna exceeds its power limit"]
    assert design.fronthaul == np.inf


def test_zero_forcing_with_spare_antennas_follows_its_formula(rng, d):
    H, snr, s = gaussian(rng, (2, 5), d), 100, 2 ** (-2 * 3 / d)
    c = (abs(np.linalg.pinv(H)) ** 2).sum(axis=1).max()
    V = c * (1 + (1 + snr * (abs(H) ** 2).sum(axis=1).max()) / (1 / s - 1))
    assert rcof.rate("czf", H, snr_db=20, fronthaul=3) == pytest.approx(
        d / 2 * np.log2(1 + snr / V)
    )


def test_a_search_that_is_too_large_says_so_and_stays_valid(rng):
    design = rcof.design("cifbf", gaussian(rng, (40, 40), 2), snr_db=40, fronthaul=16)
    assert design.status == "search cut short" and design.rate > 0 and design.is_valid()


@pytest.mark.parametrize("scheme", ["mr", "rzf"])
def test_the_textbook_precoders_follow_their_formulas(rng, d, scheme):
    H, snr, links = gaussian(rng, (3, 6), d), 100, np.array([2, 4, 6])
    W = H.conj().T
    if scheme == "rzf":
        W = W @ np.linalg.inv(H @ W + 3 / (3 * snr) * np.eye(3))
    W = W / np.linalg.norm(W, axis=0)
    signal = (abs(W) ** 2).sum(axis=1)
    noise = signal / (2 ** (2 * np.repeat(links, 2) / 2 / d) - 1)
    scale = snr / (signal + noise).reshape(3, 2).sum(axis=1).max()
    heard = scale * abs(H @ W) ** 2
    total = 1 + heard.sum(axis=1) + scale * abs(H) ** 2 @ noise
    design = rcof.design(
        scheme, H, snr_db=20, fronthaul=2, unit_size=2, link_weights=[1, 2, 3], objective="sum"
    )
    assert design.user_rates == pytest.approx(d / 2 * np.log2(total / (total - np.diag(heard))))
