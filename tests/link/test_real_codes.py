"""The link keeps the promise of a design for real codes. tests/nr has that of 5G's own code."""

import numpy as np
import pytest

import rcof
from rcof.codes.transport import SYMBOLS
from rcof.study.scenario import open_scenario

RAYLEIGH = "rayleigh:users=3:antennas=3"
POOR_PILOTS = {"snr_db": 25, "pilots": 3, "pilot_snr_db": 8}


def built(scheme, fronthaul, model=RAYLEIGH, index=0, **options):
    scenario = open_scenario(model, {"codes": "real", "snr_db": 20, "seed": 7} | options)
    return scenario.designs(scheme, fronthaul, index)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "fronthaul", "options"),
    [
        ("rcof:shared", 2, {}),
        ("rcof:tuned", 9, {"objective": "sum"}),
        ("rqcof:tuned:p=19", 9, {"objective": "fair"}),
        ("cdpc:multivariate", 1.3, {}),
        ("cdpc:multivariate", 9, POOR_PILOTS),
        ("cifbf:multivariate", 3, {"objective": "fair", "model": f"{RAYLEIGH}:real"}),
        ("cof:tuned", 4, {"direction": "uplink"} | POOR_PILOTS),
        ("if:tuned", 4, {"direction": "uplink", "objective": "sum"}),
    ],
)
def test_our_codes_deliver_what_was_promised(scheme, fronthaul, options):
    design = built(scheme, fronthaul, **options)
    table = rcof.simulate_link(design, frames=8)
    assert table["code_rate"].tolist() == pytest.approx(design.user_rates, rel=0.02)
    assert (table["code_rate"] <= design.user_rates).all() and design.rate > 0.2
    assert table["frame_errors"].sum() == 0 and table["fronthaul_used"].max() <= fronthaul
    assert list(table)[-3:] == ["codes", "mcs", "repetitions"] and (table["mcs"] == -1).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "strong", "weak"),
    [("rqcof:p=19", 8, 3.2), ("rqcof:p=19", 32, 3.2), ("rcof", 20, 3.2), ("rqcof:p=43", 11.5, 3.1)],
)
def test_a_weak_user_decodes_its_subcode_whatever_the_strong_users_rate(scheme, strong, weak):
    H = np.array([[strong, 0], [weak, weak]], complex)
    design = rcof.design(scheme, H, snr_db=0, fronthaul=20, objective="fair", codes="real")
    table = rcof.simulate_link(design, frames=8)
    assert design.mixes() and design.user_rates[0] > 1.5 * design.user_rates[1] > 0
    assert table["delivered_rate"].tolist() == pytest.approx(design.user_rates, rel=0.02)


@pytest.mark.slow
def test_users_who_are_promised_one_rate_share_one_code():
    point = {"snr_db": 114, "fronthaul": 3, "objective": "fair", "codes": "real", "seed": 203}
    design = rcof.design("rcof:shared", "cell-free:users=4:antennas=4:side=300", **point)
    table = rcof.simulate_link(design, frames=4)
    assert design.mixes() and table["code_rate"].nunique() == 2
    assert table["delivered_rate"].tolist() == pytest.approx(design.user_rates, rel=0.02)


def test_burstiness_against_monte_carlo(rng):
    design = built(
        "rcof:shared",
        9,
        "cell-free:users=3:antennas=4:unit-size=2:side=99:spread=9",
        pilots=2,
        snr_db=110,
    )
    streams = rng.normal(size=(3, 10**5, 2)).view(complex)[..., 0] * (design.network.snr / 2) ** 0.5
    x = (design.beamformer @ streams).reshape(2, 2, -1)
    variances = np.einsum("kuij,uin,ujn->kn", design.error_covariance, x, x.conj()).real
    noise = design.network.snr / 2 ** design.equation_rates()
    expected = (abs(design.scalings()) ** 2 / noise) ** 2 * variances.var(axis=1)
    assert design.burstiness() == pytest.approx(expected, rel=0.05) and expected.max() > 0.05


def test_streams_that_are_not_mixed_need_no_nested_codes():
    design = rcof.design("rcof", np.diag([1j, 0.3]), snr_db=20, fronthaul=9, objective="sum")
    alone = rcof.design("rcof", [[0.3j]], snr_db=20, fronthaul=9)
    together, apart = (rcof.simulate_link(x, frames=1)["code_rate"].min() for x in (design, alone))
    assert together == pytest.approx(apart, abs=0.1)


class Uncoded:
    """In Sionna's place, for a link that has SINR to spare. A block's bits go as QPSK."""

    def __init__(self, bits_per_symbol, code_rate, block_bits):
        self.size = block_bits

    def encode(self, bits):
        assert bits.shape[1] == self.size
        parts = np.stack([np.resize(1 - 2.0 * block, 2 * SYMBOLS) for block in bits])
        return parts.view(complex) / 2**0.5

    def decode(self, heard, noise):
        bits = (heard.view(float)[:, : self.size] < 0).astype(int)
        Uncoded.ratios.append(np.mean(abs(heard - self.encode(bits)) ** 2) / noise)
        return bits, np.ones(len(bits), bool)


@pytest.fixture
def uncoded(monkeypatch):
    monkeypatch.setattr("rcof.link.coding.require_sionna", lambda: None)
    monkeypatch.setattr("rcof.link.blocks.transport_for", Uncoded)
    monkeypatch.setattr(Uncoded, "ratios", [], raising=False)


@pytest.mark.parametrize(("rate", "mcs", "repetitions"), [(0.07, 2, 8), (0.3, 2, 2), (0.7, 3, 1)])
@pytest.mark.parametrize(
    ("scheme", "direction"),
    [("czf:multivariate", "downlink"), ("sharing", "downlink"), ("sic:tuned", "uplink")],
)
def test_blocks_arrive_in_the_noise_that_was_designed_for(
    uncoded, scheme, direction, d, rate, mcs, repetitions
):
    model = "rayleigh:users=2:antennas=4" + ":real" * (d == 1)
    design = built(scheme, 3 * d + 9 * (scheme == "sharing"), model, direction=direction)
    table = rcof.simulate_link(design, frames=3, code_rate=rate * d / 2)
    assert (table["mcs"] == mcs).all() and (table["repetitions"] == repetitions).all()
    assert table["delivered_rate"].tolist() == pytest.approx([rate * d / 2] * 2, abs=1e-3)
    assert Uncoded.ratios == pytest.approx(np.ones(len(Uncoded.ratios)), abs=0.1) and Uncoded.ratios
    assert 0.9 < table["power"][0] < 1.03 and table["measured_entropy"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 512}, "blocks of 4096 symbols, so its length cannot be 512"),
        ({"shaping": "trellis"}, "QAM, which has no trellis shaping"),
        ({"code_rate": 8}, "highest MCS carries 7.377"),
        ({"backoff": 9}, "nothing to send"),
    ],
)
def test_what_5g_cannot_send_is_refused(uncoded, options, message):
    with pytest.raises(rcof.InputError, match=message):
        rcof.simulate_link(built("czf", 6), **options)


def test_without_sionna_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(rcof.InputError, match=r"pip install '\.\[nr\]'.*CPU build"):
        rcof.simulate_link(built("czf", 6))
