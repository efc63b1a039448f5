"""O-RAN's fixed mantissa, a user's own powers, and engineers' units."""

import math

import numpy as np
import pytest

import rcof

H = rcof.draw_channels("rayleigh:users=2:antennas=4", 4)
NINE = 2 * (9 + 1 / 3)  # bits per complex sample


@pytest.mark.parametrize("unit_size", [1, 2])
@pytest.mark.parametrize(
    "scheme",
    ["rzf", "cifbf", "czf:tuned", "cdpc:multivariate", "cdpc", "up mmse", "up sic:tuned", "up if"],
)
def test_a_fixed_width_passes_all_or_nothing(scheme, unit_size):
    direction = "uplink" if scheme.startswith("up ") else "downlink"
    point = {"snr_db": 40, "unit_size": unit_size, "direction": direction}
    free = scheme.removeprefix("up ") + ":quantizer=bfp"
    expected = rcof.rate(free, H, fronthaul=NINE * unit_size, **point)
    for bits in NINE, 30, math.inf:
        rates = rcof.rate(f"{free}:width=9", H, fronthaul=bits * unit_size, **point)
        assert rates == pytest.approx(expected, abs=1e-9) and rates.min() > 0
    assert not rcof.rate(f"{free}:width=9", H, fronthaul=NINE * unit_size - 0.01, **point).any()


def test_only_the_links_that_carry_the_width_take_part():
    scheme = "rzf:quantizer=bfp:width=4"
    row = rcof.compare(H, scheme, snr_db=20, fronthaul=8, link_weights=[1, 2, 2, 3]).iloc[0]
    assert row.active_antennas == 3 and row.total_fronthaul == pytest.approx(3 * 2 * (4 + 1 / 3))


@pytest.mark.parametrize("fronthaul", [25, math.inf])
def test_the_link_sends_that_width(fronthaul):
    design = rcof.design("rzf:quantizer=bfp:width=9", H[0], snr_db=15, fronthaul=fronthaul)
    row = rcof.simulate_link(design, length=1200, frames=2).iloc[0]
    assert row.fronthaul_used == pytest.approx(NINE) and row.fer == 0


@pytest.mark.parametrize("scheme", ["rzf:width=9", "rzf:quantizer=bfp:width=17", "rcof:width=9"])
def test_a_width_that_cannot_be(scheme):
    with pytest.raises(rcof.InputError, match="width"):
        rcof.rate(scheme, H, snr_db=10, fronthaul=20)


@pytest.mark.parametrize("fronthaul", [3, math.inf])
def test_powers_are_kept_and_scaled_down_only_if_they_must_be(fronthaul):
    W = np.linalg.pinv(H[0]) * [1, 0.3]
    W /= np.linalg.norm(W, axis=1).max()

    def design(scale):
        mine = rcof.Precoder("mine", lambda H, snr: scale * W[None], keep_powers=True)
        return rcof.design(mine, H[0], snr_db=20, fronthaul=fronthaul, objective="sum")

    weak, strong = design(0.5), design(1e150)
    assert np.allclose(weak.beamformer, 0.5 * W) and weak.is_valid() and strong.is_valid()
    assert np.allclose(strong.beamformer, W * (1 - 2.0**-fronthaul) ** 0.5)
    noise = 1 + abs(H[0]) ** 2 @ (25 * (abs(W) ** 2).sum(axis=1) / (2.0**fronthaul - 1))
    assert weak.user_rates == pytest.approx(np.log2(1 + 25 * abs(np.diag(H[0] @ W)) ** 2 / noise))


def test_rate_and_design_take_dbm_and_speeds():
    expected = rcof.rate("rzf", H * 1e-5, snr_db=114, fronthaul=4)
    radio = {"tx_power_dbm": 20, "noise_dbm": -94}
    assert (rcof.rate("rzf", H * 1e-5, fronthaul=4, **radio) == expected).all()
    radio = {"tx_power_dbm": 27, "bandwidth_mhz": 100, "noise_figure_db": 7}
    assert (rcof.design("rzf", H * 1e-5, fronthaul="0.4Gbps", **radio).rate == expected).all()
    for wrong in {}, {"tx_power_dbm": 20}, {"snr_db": 1, **radio}, {"snr_db": [1, 2]}:
        with pytest.raises(rcof.InputError):
            rcof.rate("rzf", H, fronthaul=4, **wrong)
