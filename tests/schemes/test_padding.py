"""A dead antenna costs nothing: against the same network without it, and against closed forms."""

import numpy as np
import pytest

import rcof
from rcof.network.quantizers import bfp_law
from rcof.schemes.table import METHODS

POINT = {"snr_db": 15, "fronthaul": 6}
SIZES = [3, 2, 1]
LIVE = (np.arange(3) < np.array(SIZES)[:, None]).ravel()
SCHEMES = [(x.direction, x.text) for x in METHODS if not x.by_statistics]
SCHEMES += [("downlink", "czf:tuned:quantizer=bfp"), ("uplink", "mmse:tuned:quantizer=bfp")]


def channels(users, antennas, count=2, seed=0):
    return rcof.draw_channels(f"rayleigh:users={users}:antennas={antennas}", count, seed=seed)


def padded(H, live):
    wide = np.zeros((*H.shape[:-1], len(live)), H.dtype)
    wide[..., np.asarray(live, bool)] = H
    return wide


@pytest.mark.parametrize(("direction", "scheme"), SCHEMES)
@pytest.mark.parametrize(
    ("users", "size", "live"),
    [(4, 1, [1, 0, 0, 1, 1, 0]), (3, 2, [1, 0, 1, 0, 1, 1])],
    ids=["more users than antennas", "units of two"],
)
def test_units_that_are_padded_alike_give_just_what_they_give_unpadded(
    direction, scheme, users, size, live
):
    H, at = channels(users, sum(live)), POINT | {"direction": direction}
    wide = rcof.rate(scheme, padded(H, live), unit_size=size + 1, **at)
    assert wide == pytest.approx(rcof.rate(scheme, H, unit_size=size, **at), rel=1e-9)


@pytest.mark.parametrize(("direction", "scheme"), SCHEMES)
def test_units_of_different_sizes_get_valid_designs_that_leave_dead_antennas_alone(
    direction, scheme
):
    live = np.array([1, 1, 1, 0, 1, 1, 0, 1, 0], bool)
    H, at = padded(channels(3, 6), live), POINT | {"direction": direction, "unit_size": 3}
    in_front = rcof.rate(scheme, padded(H[..., live], LIVE), **at)
    assert rcof.rate(scheme, H, **at) == pytest.approx(in_front, rel=1e-9)
    if scheme in ("bound", "cdpc", "oran"):
        return
    design = rcof.design(scheme, H, **at)
    assert design.violations() == []
    assert design.rate == pytest.approx(in_front, rel=1e-9)
    assert not design.active_antennas()[:, ~live].any()
    assert not design.quantization_noise[:, ~live].any() or direction == "uplink"


def test_rzf_on_units_of_different_sizes_is_its_formula():
    H, snr, sizes = channels(3, 6, 1)[0], 10**1.5, np.repeat(SIZES, SIZES)
    W = H.conj().T @ np.linalg.inv(H @ H.conj().T + np.eye(3) / snr)
    W /= np.linalg.norm(W, axis=0)
    noise = (abs(W) ** 2).sum(axis=1) / (2 ** (6 / sizes) - 1)
    scale = snr / np.add.reduceat((abs(W) ** 2).sum(axis=1) + noise, [0, 3, 5]).max()
    heard = scale * abs(H @ W) ** 2
    sinr = np.diag(heard) / (1 + scale * abs(H) ** 2 @ noise + heard.sum(axis=1) - np.diag(heard))
    rate = rcof.rate("rzf", padded(H, LIVE), unit_size=3, **POINT)
    assert rate == pytest.approx(np.log2(1 + sinr).min())


@pytest.mark.parametrize("quantizer", ["ideal", "bfp"])
def test_mmse_on_units_of_different_sizes_is_its_formula(quantizer):
    H, snr = channels(3, 6, 1)[0], 10**1.5
    bits = 20 / 2 / np.repeat(SIZES, SIZES)
    if quantizer == "bfp":
        bits = np.array([bfp_law(int(each - 1 / 3 + 1e-9)).depth for each in bits])
    noise = 1 + (1 + snr * (abs(H) ** 2).sum(axis=0)) / (4**bits - 1)
    error = np.linalg.inv(np.eye(3) + snr * (H.conj() / noise) @ H.T)
    at = {"snr_db": 15, "fronthaul": 20, "direction": "uplink", "unit_size": 3}
    rate = rcof.rate(f"mmse:quantizer={quantizer}", padded(H, LIVE), **at)
    assert rate == pytest.approx(-np.log2(np.diag(error).real.max()))


@pytest.mark.parametrize(
    ("direction", "scheme"),
    [("downlink", "rzf"), ("downlink", "czf:tuned"), ("uplink", "mmse"), ("uplink", "sic:tuned")],
)
def test_a_link_that_fits_a_units_own_antennas_is_enough(direction, scheme):
    """With 9 bits, an antenna needs 18 2/3."""
    H, at = channels(2, 6), {"snr_db": 10, "direction": direction, "unit_size": 3}
    name, weights = f"{scheme}:quantizer=bfp:width=9", {"link_weights": SIZES}
    design = rcof.design(name, padded(H, LIVE), fronthaul=18.7, **at, **weights)
    unlimited = rcof.rate(scheme, padded(H, LIVE), fronthaul=np.inf, **at)
    assert design.rate == pytest.approx(unlimited, rel=0.02)
    assert design.spent_fronthaul() == pytest.approx(np.tile(SIZES, (2, 1)) * 56 / 3)


def test_oran_sends_only_live_antennas():
    H, at = padded(channels(2, 6), LIVE), {"snr_db": 10, "unit_size": 3, "link_weights": SIZES}
    table = rcof.compare(H, "oran:format=antennas", fronthaul=[28 / 3, 56 / 3, np.inf], **at)
    assert table["rate"].tolist() == pytest.approx(np.array([0.5, 1, 1]) * table["rate"][2])
    assert table["total_fronthaul"][2] == pytest.approx(6 * 56 / 3)
    assert table["active_antennas"][2] == 6


def test_each_channel_of_a_batch_has_its_own_dead_antennas():
    H = channels(2, 6, 6)
    H[0, :, 1], H[3, :, 1], H[2, :, 4:], H[5, :, ::2] = 0, 0, 0, 0
    at = POINT | {"unit_size": 2}
    alone = np.array([rcof.rate("czf:tuned", each, **at) for each in H])
    design = rcof.design("czf:tuned", H, **at)
    assert design.rate == pytest.approx(alone)
    assert design.violations() == []
    assert (design.channel == H).all()
    assert rcof.compare(H, "czf:tuned", **at)["rate"][0] == pytest.approx(np.mean(alone))


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_a_dead_unit_is_as_if_absent(direction):
    H, at = channels(2, 3), POINT | {"direction": direction}
    names = "bound,rzf" if direction == "downlink" else "bound,mmse"
    tables = (rcof.compare(x, names, **at) for x in (H, padded(H, [1, 0, 1, 1])))
    plain, wide = (x[["rate", "total_fronthaul", "active_antennas"]].to_numpy() for x in tables)
    assert wide == pytest.approx(plain)


def test_an_antenna_whose_estimate_is_0_but_errs_is_not_dead():
    H = padded(channels(2, 2), [1, 0, 1, 0])
    at = POINT | {"unit_size": 2, "direction": "uplink"}
    errs = rcof.design("mmse", H, error_covariance=np.full(H.shape, 0.1), **at)
    exact = rcof.design("mmse", H, error_covariance=0.1 * (H != 0), **at)
    assert errs.active_antennas().all()
    assert exact.rate == pytest.approx(
        rcof.rate(
            "mmse", H[..., ::2], error_covariance=np.full((2, 2, 2), 0.1), **at | {"unit_size": 1}
        )
    )


def test_your_own_function_sees_every_antenna_and_pays_for_the_live_ones():
    H, at = channels(2, 2), POINT | {"unit_size": 2}
    wide = padded(H, [0, 1, 1, 0])
    precoder = rcof.Precoder("mine", lambda H, snr: H[..., [0, 1, 2, 3]].conj().mT + (H == 0).mT)
    combiner = rcof.Combiner("mine", lambda H, snr: np.tile(np.eye(2), (len(H), 2, 1, 1)))
    assert rcof.rate(precoder, wide, **at) == pytest.approx(rcof.rate("mr", H, **POINT))
    up = {"direction": "uplink"}
    assert rcof.rate(combiner, wide, **at, **up) == pytest.approx(
        rcof.rate("mmse", H, **POINT, **up)
    )


@pytest.mark.parametrize(
    ("direction", "names"), [("downlink", "czf:tuned,sharing,oran,local"), ("uplink", "mmse,local")]
)
def test_knowledge_is_paid_for_live_antennas_alone(direction, names):
    gains = np.random.default_rng(0).uniform(0.5, 2, (2, 3))
    at = {"snr_db": 10, "fronthaul": 5, "direction": direction, "gains": "linear", "trials": 100}
    at |= {"pilots": 2, "coherence": 30, "csi": "paid"}
    plain = rcof.compare(gains, names, **at)
    wide = rcof.compare(gains[..., None] * [0, 1, 0], names, axes="uan", **at)
    assert (abs(wide["rate"] - plain["rate"]) <= wide["ci95"] + plain["ci95"] + 0.02).all()
    assert wide["knowledge_fronthaul"].tolist() == pytest.approx(plain["knowledge_fronthaul"], 0.1)


@pytest.mark.parametrize(
    ("direction", "scheme"), [("downlink", "czf:multivariate"), ("uplink", "mmse:quantizer=bfp")]
)
def test_files_cross_units_of_different_sizes(direction, scheme):
    H = padded(channels(2, 6, 1)[0], LIVE[::-1])
    design = rcof.design(scheme, H, snr_db=15, fronthaul=20, unit_size=3, direction=direction)
    sent = [b"one" * 50, b"two" * 50]
    assert [x.data for x in rcof.link.send(design, sent, length=1024, shaping="cube")] == sent
