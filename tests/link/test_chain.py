import numpy as np
import pytest

import rcof
from rcof.core.arrays import gaussian
from rcof.link import send, uplink

SCHEMES = ["rqcof:p=19:selection=joint", "rqcof:p=19:tuned", "cifbf:p=19", "ifbf:p=19"]
SCHEMES += ["cifbf:p=19:tuned", "czf:p=19:tuned"]


def measured_like():
    """Two users and five antennas of unequal gain, at the scale of a measurement."""
    rng = np.random.default_rng(7)
    return 1e-2 * gaussian(rng, (2, 5), 2) * np.exp(rng.normal(0, 0.5, (2, 5)))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (4, 2)])
def test_messages_arrive_and_everything_measured_is_as_predicted(rng, d, scheme, shape):
    design = rcof.design(scheme, gaussian(rng, shape, d), snr_db=22, fronthaul=3.5 * d)
    table = rcof.simulate_link(design, length=1024, frames=32)
    assert table["user"].tolist() == design.users.tolist()
    assert table["frame_errors"].sum() <= 1
    assert np.allclose(table["measured_entropy"], table["predicted_entropy"], atol=0.03)
    row = table.iloc[0]
    assert (
        row["supported_rate"] - 0.45 * d < row["code_rate"] <= row["supported_rate"] <= design.rate
    )
    assert row["code_rate"] * (not design.compressed) <= row["fronthaul_used"] <= design.fronthaul
    assert 0.95 < row["power"] < 1 + 2 * row["power_ci95"]
    assert (row["quantizer"] == "trellis") == (design.compressed and scheme[:4] != "ifbf")
    assert (0 < row["quantizer_overhead"] < 0.11 * d) == (row["quantizer"] == "trellis")


@pytest.mark.parametrize("scheme", ["rqcof:p=251", "cifbf:p=251"])
@pytest.mark.slow
def test_two_files_cross_byte_for_byte(rng, scheme):
    design = rcof.design(scheme, measured_like(), snr_db=70, fronthaul=10)
    payloads = [rng.bytes(20_001), bytes(300)]
    assert [(x.data, x.intact) for x in send(design, payloads)] == [
        (data, True) for data in payloads
    ]


@pytest.mark.parametrize("scheme", ["rqcof:p=19", "cifbf:p=19"])
def test_above_capacity_frames_fail_and_files_are_flagged(rng, scheme):
    design = rcof.design(scheme, measured_like(), snr_db=55, fronthaul=8)
    table = rcof.simulate_link(design, backoff=-0.3, length=512, frames=1000, max_errors=10)
    worst = table.loc[table["fer"].idxmax()]
    assert (worst["fer"], worst["frames"], worst["stopped"], worst["delivered_rate"]) == (
        1,
        16,
        "max_errors",
        0,
    )
    assert worst["fer_low"] == pytest.approx(0.025 ** (1 / 16))
    payloads = [rng.bytes(2000), rng.bytes(2000)]
    deliveries = send(design, payloads, backoff=-0.3, length=512)
    assert [x.intact for x in deliveries] == [
        x.data == y for x, y in zip(deliveries, payloads, strict=True)
    ]
    assert not all(x.intact for x in deliveries)


def test_empty_files():
    design = rcof.design("rqcof:p=3", np.eye(2), snr_db=10, fronthaul=4)
    assert [(x.data, x.intact) for x in send(design, [b"", b"x"], length=128)] == [
        (b"", True),
        (b"x", True),
    ]


def test_a_full_fronthaul_sets_the_rate_and_backoff_counts_from_it():
    design = rcof.design("rqcof:p=7", np.eye(2) + 0j, snr_db=30, fronthaul=2)
    full, backed = (
        rcof.simulate_link(design, backoff=b, length=512, frames=4).iloc[0] for b in (None, 0.25)
    )
    assert 1.98 < full["code_rate"] <= full["fronthaul_used"] <= 2
    assert backed["code_rate"] == pytest.approx(1.5, abs=0.012)


def test_a_waterfall_has_one_code_and_falls():
    designs = [rcof.design("rqcof:p=7", [[1.0]], snr_db=snr, fronthaul=9) for snr in (6, 10, 14)]
    table = rcof.simulate_link(designs, length=512, frames=16, backoff=0.1)
    assert table["code_rate"].nunique() == 1
    assert table["fer"][0] == 1 > table["fer"][1] > table["fer"][2] == 0


def test_the_uplink_decodes_the_combination(rng, d):
    result = uplink(gaussian(rng, (3,), d), snr_db=25, p=19, length=1024)
    combination = result.coefficients @ result.messages
    assert (result.decoded == combination.real % 19 + 1j * (combination.imag % 19)).all()
    assert result.converged.all() and np.count_nonzero(result.coefficients) > 1


@pytest.mark.parametrize(
    ("scheme", "H", "fronthaul", "options", "message"),
    [
        ("czf:quantizer=ideal", np.eye(2), 4, {}, "is a bound"),
        ("rqcof:p=65521", np.eye(2), 4, {}, "at most 1021"),
        ("rqcof", np.ones((2, 2)), 4, {}, "rank deficient"),
        ("rqcof", np.ones((2, 1, 1)), 4, {}, "one channel"),
        ("rqcof", np.eye(2), 4, {"backoff": 9}, "too few for a code"),
        ("rqcof", np.eye(2), 4, {"backoff": 0.1, "code_rate": 1}, "not both"),
        ("czf:p=7", np.eye(2), 0.1, {}, "real quantiser needs"),
    ],
)
def test_refusals(scheme, H, fronthaul, options, message):
    with pytest.raises(rcof.InputError, match=message):
        rcof.simulate_link(rcof.design(scheme, H, snr_db=20, fronthaul=fronthaul), **options)


@pytest.mark.parametrize("scheme", ["rqcof:p=7", "cifbf:p=7"])
@pytest.mark.parametrize("code_rate", [None, 0.5])
def test_a_waterfall_may_start_where_the_scheme_has_no_rate(scheme, code_rate):
    H = [[1, 2.1], [0.9, 1]]
    designs = [rcof.design(scheme, H, snr_db=snr, fronthaul=1e308) for snr in (-20, 20, 30)]
    table = rcof.simulate_link(designs, code_rate=code_rate, length=256, frames=8)
    assert designs[0].rate == 0
    assert table.groupby("snr_db")["fer"].max()[[-20, 30]].tolist() == [1, 0]
