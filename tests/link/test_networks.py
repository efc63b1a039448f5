"""The link on units, unequal rates and shaped noise."""

from dataclasses import replace

import numpy as np
import pytest

import rcof
from rcof.codes.code import subcode
from rcof.core.arrays import gaussian
from rcof.field.primes import field_primes
from rcof.link import send
from rcof.link.assembly import assemble
from rcof.link.chain import draw_dither, draw_messages, encode_all
from rcof.link.codebook import choose_codes
from rcof.link.coding import set_up

CONJUGATE = rcof.Precoder("conjugate", lambda H, snr: H.conj().mT)
DESIGNED = ["rcof", "rcof:tuned", "rcof:shared", "sharing", "single-cell", "mr", "rzf", CONJUGATE]
DESIGNED += ["czf", "czf:tuned", "czf:multivariate", "cifbf", "cifbf:multivariate", "ifbf:tuned"]
DESIGNED += ["cdpc:tuned", "cdpc:multivariate", "cdpc:tuned:quantizer=bfp"]
DESIGNED += ["cifbf:tuned:quantizer=scalar", "czf:tuned:quantizer=bfp"]
NETWORKS = [{}, {"unit_size": 2, "link_weights": [1, 2, 1.5], "objective": "fair"}]


@pytest.mark.parametrize("scheme", DESIGNED, ids=lambda scheme: getattr(scheme, "name", scheme))
@pytest.mark.parametrize("network", NETWORKS, ids=["plain", "units"])
def test_every_design_is_delivered_within_its_links(scheme, network):
    H = gaussian(np.random.default_rng(3), (2, 6), 2) * np.array([[1], [0.5]])
    design = rcof.design(scheme, H, snr_db=12, fronthaul=7, **network)
    table = rcof.simulate_link(design, length=512, frames=16)
    assert table["frame_errors"].max() <= 1 and (table["fronthaul_used"] <= design.fronthaul).all()
    assert (table["code_rate"] <= table["supported_rate"]).all()
    assert (table["code_rate"] > np.maximum(table["supported_rate"] - 1.3, 0)).all()
    # A sum of two streams has lower peaks than the Gaussian that `bfp` is rated for.
    excess = table["measured_entropy"] - table["predicted_entropy"]
    assert excess.between(-0.25 if "bfp" in design.scheme else -0.08, 0.08).all()
    assert (table["power"] < 1 + 2 * table["power_ci95"]).all()


@pytest.mark.parametrize("scheme", ["czf:tuned", "czf:multivariate", "cifbf:multivariate"])
@pytest.mark.parametrize("quantizer", ["trellis", "scalar"])
@pytest.mark.parametrize("unit_size", [1, 2])
@pytest.mark.slow
def test_the_noise_has_the_covariance_of_the_design(rng, scheme, quantizer, unit_size):
    H, point = gaussian(rng, (3, 6), 2), {"snr_db": 20, "fronthaul": 3 * unit_size}
    design = rcof.design(f"{scheme}:p=43:quantizer={quantizer}", H, unit_size=unit_size, **point)
    setup, frames = set_up([design], {"length": 2048, "shaping": "best"})[0], range(12)
    chain = assemble(setup, choose_codes(setup, None, None, 0))
    modulation = chain.widest
    words = chain.processor.unmix(
        encode_all(chain.modulations, draw_messages(modulation, 0, frames, 3))
    )
    dither = draw_dither(modulation, 0, 1, frames, 3)
    offsets = draw_dither(modulation, 0, 2, frames, chain.distribution.dithered_rows)
    sent = chain.distribution.distribute(words, dither, offsets)[0].reshape(12, 6, -1)
    noise = np.hstack(sent - design.beamformer @ modulation.modulate(words, dither))
    measured, Q = noise @ noise.conj().T / noise.shape[1], design.quantization_covariance
    assert (abs(measured - Q) < 0.04 * np.sqrt(np.outer(Q.diagonal(), Q.diagonal()).real)).all()
    heard = [np.diag(H @ each @ H.conj().T).real for each in (measured, Q)]
    assert heard[0] == pytest.approx(heard[1], rel=0.05)


@pytest.mark.parametrize("quantizer", ["trellis", "scalar", "bfp"])
def test_a_rate_with_p_and_a_quantiser_is_what_the_link_supports(rng, quantizer):
    design = rcof.design(
        f"cifbf:tuned:p=43:quantizer={quantizer}", gaussian(rng, (3, 4), 2), snr_db=20, fronthaul=7
    )
    table = rcof.simulate_link(design, length=256, frames=1)
    assert np.allclose(table["supported_rate"], design.rate, atol=0.01)
    assert table[["p", "quantizer"]].values.tolist() == [[43, quantizer]] * 3


def test_the_link_takes_the_smallest_p_that_costs_next_to_nothing(rng, d):
    H, point = gaussian(rng, (3, 3), d), {"snr_db": 25, "fronthaul": np.inf}
    row = rcof.simulate_link(rcof.design("cifbf", H, **point), length=256, frames=1).iloc[0]
    smaller = max(p for p in field_primes(d, 1021) if p < row["p"])
    best, worse = (rcof.rate(f"cifbf:p={p}", H, **point) for p in (1019, smaller))
    assert worse < best - 0.01 * d <= row["supported_rate"]


@pytest.mark.parametrize(
    "scheme", ["rcof:shared", "sharing", "cifbf:multivariate", "cdpc:multivariate"]
)
def test_a_strong_and_a_weak_user_get_files_at_their_own_rates(rng, scheme):
    H = np.array([[3, 2 + 1j, 0.3], [0.1, 0.2j, 0.35]])
    design = rcof.design(scheme, H, snr_db=20, fronthaul=9, objective="fair")
    rates = rcof.simulate_link(design, length=1024, frames=1)["code_rate"]
    assert rates[0] > rates[1] + 1 > 2
    payloads = [rng.bytes(6000), rng.bytes(2000)]
    delivered = send(design, payloads, length=1024)
    assert [(x.data, x.intact) for x in delivered] == [(data, True) for data in payloads]


@pytest.mark.parametrize("quantizer", ["trellis", "scalar"])
def test_tomlinson_harashima_precoding_cancels_what_the_design_says(rng, d, quantizer):
    """The users are nearly alike, so that what is cancelled would drown the later ones."""
    H = gaussian(rng, (1, 4), d) + 0.4 * gaussian(rng, (3, 4), d)
    design = rcof.design(
        f"cdpc:multivariate:p=19:quantizer={quantizer}", H, snr_db=22, fronthaul=3 * d
    )
    table = rcof.simulate_link(design, length=1024, frames=8)
    assert not table["frame_errors"].any() and table["code_rate"].min() > 0.5 * d
    assert np.allclose(table["measured_entropy"], table["predicted_entropy"], atol=0.04)
    assert replace(design, successive=False).decodable_rates().min() < 0.5 * design.rate


@pytest.mark.parametrize(("p", "k"), [(3, 200), (7, 90), (19, 10)])
@pytest.mark.parametrize(("share", "sharing"), [(0.75, False), (0.55, True)])
def test_a_subcode_lies_within_its_code(rng, p, k, share, sharing):
    code = rcof.codes.ldpc(p, 400, share * np.log2(p), seed=1)
    inner = subcode(code, k, 0, sharing)
    assert (inner.parity_checks.nnz > code.parity_checks.nnz) == (sharing and p > 3)
    words = inner.encode(rng.integers(p, size=(5, inner.k)))
    assert k <= inner.k <= k + 3 and words.any()
    assert not (code.parity_checks @ words.T % p).any()


def test_a_subcode_over_a_large_field_pins_few_symbols_to_zero(rng):
    code = rcof.codes.ldpc(251, 1000, 3, seed=1)
    inner = (subcode(code, 160, 0, sharing) for sharing in (False, True))
    plain, shared = (x.encode(rng.integers(251, size=(8, x.k))) for x in inner)
    assert not (code.parity_checks @ shared.T % 251).any()
    assert (~plain.any(axis=0)).mean() > 0.1 > 0.02 > (~shared.any(axis=0)).mean()
