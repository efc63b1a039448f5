"""What every scheme promises."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import rcof
from rcof.core.arrays import gaussian
from rcof.network.objective import OBJECTIVES
from rcof.schemes.table import FAMILIES
from tests.helpers import DATA, models, seeds
from tests.validity import assert_valid

PLAIN = ["rcof", "rcof:selection=random", "rcof:selection=joint", "rqcof", "rqcof:p=3"]
PLAIN += ["rqcof:p=7:selection=joint", "rqcof:noise=gaussian", "cifbf", "cifbf:p=7", "ifbf"]
PLAIN += ["ifbf:p=251", "czf", "czf:p=19", "single-cell", "single-cell:p=7", "mr", "rzf", "rzf:p=7"]
PLAIN += ["cifbf:quantizer=scalar", "rzf:quantizer=trellis"]
TUNED = [
    "rcof:tuned",
    "rqcof:tuned:p=7",
    "cifbf:tuned",
    "cifbf:tuned:p=19",
    "ifbf:tuned",
    "czf:tuned",
    "czf:multivariate",
    "cifbf:multivariate",
    "cifbf:multivariate:p=7",
    "cdpc:tuned",
    "cdpc:multivariate",
    "cdpc:multivariate:p=7:quantizer=trellis",
    "sharing",
    "sharing:p=7",
    "rcof:shared",
    "rqcof:shared:p=3",
    "czf:tuned:quantizer=bfp",
    "cifbf:multivariate:quantizer=trellis",
]
DESIGNED = PLAIN + TUNED
EVERY = [*DESIGNED, "cdpc", "bound"]
UPLINK = ["mmse", "sic", "if", "if:p=7", "mmse:quantizer=bfp", "sic:quantizer=scalar"]
UPLINK += [f"{name}:{search}" for name in UPLINK[:3] for search in ("tuned", "wyner-ziv")]
UPLINK += ["if:tuned:p=7:quantizer=trellis", "sic:tuned:quantizer=bfp", "single-cell"]
UPLINK += ["cof", "qcof:p=3", "cof:tuned", "qcof:tuned:p=7"]


def in_both_directions(downlink, uplink):
    cases = [(x, "downlink") for x in downlink] + [(x, "uplink") for x in uplink]
    return pytest.mark.parametrize(("scheme", "direction"), cases)


every_design = in_both_directions(DESIGNED, UPLINK)
every_scheme = in_both_directions(EVERY, [*UPLINK, "bound"])

sides = st.integers(1, 5)
fronthauls = st.sampled_from([0, 0.3, 2, 6, 2000, np.inf])


@st.composite
def networks(draw):
    """A channel, and the arguments that describe its network."""
    rng, d = np.random.default_rng(draw(seeds)), draw(models)
    K, U, N = draw(st.integers(1, 5)), draw(st.integers(1, 4)), draw(st.integers(1, 3))
    gains = np.repeat(np.exp(rng.normal(0, draw(st.sampled_from([0, 1.5])), (K, U))), N, axis=1)
    weights = st.lists(st.sampled_from([0, 0.3, 1, 1, 2.5]), min_size=U, max_size=U)
    return gaussian(rng, (K, U * N), d) * gains, {
        "snr_db": draw(st.sampled_from([-30, 0, 10, 20, 30, 50])),
        "fronthaul": draw(fronthauls),
        "unit_size": N,
        "link_weights": draw(st.none() | weights),
        "objective": draw(st.sampled_from(OBJECTIVES)),
    }


def without_snr(point):
    return {key: value for key, value in point.items() if key != "snr_db"}


def test_the_lists_cover_every_scheme():
    assert {scheme.split(":")[0] for scheme in EVERY} == set(FAMILIES["downlink"])
    assert {scheme.split(":")[0] for scheme in [*UPLINK, "bound"]} == set(FAMILIES["uplink"])


@pytest.mark.parametrize("case", json.loads((DATA / "rates.json").read_text()))
def test_reference_rates(case):
    H = np.array(case["real"]) + (1j * np.array(case["imag"]) if case["imag"] else 0)
    for scheme, expected in case["rates"].items():
        rate = rcof.rate(scheme, H, snr_db=case["snr_db"], fronthaul=case["fronthaul"])
        assert rate == pytest.approx(expected, abs=1e-6), scheme


@every_design
@settings(max_examples=40)
@given(seeds, models, sides, sides, st.floats(-40, 60), fronthauls)
def test_designs_are_valid_and_never_beat_the_bound(
    scheme, direction, seed, d, K, L, snr_db, fronthaul
):
    rng = np.random.default_rng(seed)
    H = gaussian(rng, (K, L), d) * np.exp(rng.normal(0, seed % 2, (K, L)))
    point = {"snr_db": snr_db, "direction": direction}
    design = rcof.design(scheme, H, fronthaul=fronthaul, **point)
    assert_valid(design, H, fronthaul, direction=direction)
    assert design.rate == rcof.rate(scheme, H, fronthaul=fronthaul, **point)
    assert design.rate <= rcof.rate("bound", H, fronthaul=design.fronthaul, **point) + 1e-9


@every_design
@given(networks())
def test_units_weights_and_objectives(scheme, direction, network):
    H, point = network[0], network[1] | {"direction": direction}
    design = rcof.design(scheme, H, **point)
    assert_valid(design, H, **without_snr(point))
    bound = rcof.rate("bound", H, **point | {"fronthaul": design.fronthaul})
    assert design.rate <= design.user_rates.mean() + 1e-12 <= bound + 1e-7
    if point["objective"] != "min":
        assert design.rate >= rcof.rate(scheme, H, **point | {"objective": "min"}) - 1e-9


@given(networks())
def test_dirty_paper_coding_stays_under_the_bound(network):
    H, point = network
    assert 0 <= rcof.rate("cdpc", H, **point) <= rcof.rate("bound", H, **point) + 1e-7


@every_scheme
@pytest.mark.parametrize("objective", ["sum", "fair"])
@pytest.mark.slow
def test_a_network_gets_the_same_rate_wherever_it_stands(rng, scheme, direction, objective):
    H = gaussian(rng, (6, 3, 6), 2)
    point = {"snr_db": 20, "fronthaul": 3, "unit_size": 2, "link_weights": [1, 2, 0.5]}
    point["direction"] = direction
    together = rcof.rate(scheme, H, objective=objective, **point)
    assert together.tolist() == [rcof.rate(scheme, h, objective=objective, **point) for h in H]


@every_scheme
def test_a_unit_of_weight_0_is_as_good_as_absent(rng, d, scheme, direction):
    H, point = gaussian(rng, (5, 2, 6), d), {"snr_db": 15, "fronthaul": 3, "unit_size": 2}
    point["direction"] = direction
    off = rcof.rate(scheme, H, link_weights=[2, 0, 1], **point)
    absent = rcof.rate(scheme, H[..., [0, 1, 4, 5]], link_weights=[2, 1], **point)
    searched = scheme.startswith(("rcof:tuned", "rqcof:tuned")) or "shared" in scheme
    assert off == pytest.approx(absent, abs=0.3 if searched else 1e-6)


@every_design
@pytest.mark.parametrize("antennas", [3, 5])
@pytest.mark.slow
def test_under_sum_a_user_who_hears_nothing_drags_no_one_down(rng, d, scheme, direction, antennas):
    H, point = (
        gaussian(rng, (20, 3, antennas), d),
        {"snr_db": 20, "fronthaul": 4, "objective": "sum", "direction": direction},
    )
    deaf = rcof.design(scheme, H * [[1], [0], [1]], **point)
    assert not deaf.user_rates[:, 1].any() and deaf.is_valid().all()
    assert 3 * deaf.rate.mean() >= 0.97 * 2 * rcof.rate(scheme, H[:, ::2], **point).mean() > 0


@pytest.mark.parametrize("scheme", ["rcof", "rqcof", "cifbf", "czf", "cdpc", "bound"])
@settings(max_examples=20)
@given(seeds, models, sides, sides, st.floats(-10, 40))
def test_more_fronthaul_never_hurts(scheme, seed, d, K, L, snr_db):
    H = gaussian(np.random.default_rng(seed), (5, K, L), d)
    rates = [rcof.rate(scheme, H, snr_db=snr_db, fronthaul=r) for r in (0, 0.5, 2, 5, 12, np.inf)]
    assert not rates[0].any()
    assert np.diff(rates, axis=0).min() >= (-1e-6 if scheme == "cdpc" else 0)


@every_scheme
@pytest.mark.parametrize("shape", [(3, 3), (5, 2), (2, 5)])
def test_a_channel_gets_the_same_rate_wherever_it_stands(rng, d, scheme, direction, shape):
    H = gaussian(rng, (2, 5, *shape), d)
    H.flags.writeable = False
    point = {"snr_db": 20, "fronthaul": 5, "seed": 3, "direction": direction}
    together = rcof.rate(scheme, H, **point)
    alone = [[rcof.rate(scheme, h, **point) for h in row] for row in H]
    assert together.tolist() == np.array(alone).tolist()


def awkward_channels(rng, d):
    H = gaussian(rng, (3, 3), d)
    return {
        "identical users": H[[0, 0, 1]],
        "nearly identical users": H[[0, 0, 1]] + 1e-9 * H,
        "a dead antenna": H * [1, 0, 1],
        "a dead user": H * [[1], [0], [1]],
        "all zero": 0 * H,
        "all zero, wide": 0 * H[:2],
        "all zero, tall": 0 * H[:, :2],
        "all equal": 0 * H + 1,
        "denormal": H * 1e-310,
        "one by one": H[:1, :1],
    }


@every_scheme
@pytest.mark.parametrize("snr_db", [-40, 20, 90])
@pytest.mark.parametrize(("objective", "together"), [("min", 0), ("sum", 0), ("fair", 1)])
@pytest.mark.slow
def test_awkward_channels(rng, d, scheme, direction, snr_db, objective, together):
    for name, H in awkward_channels(rng, d).items():
        point = {"snr_db": snr_db, "fronthaul": np.inf if scheme.startswith("ifbf") else 8}
        point |= {"objective": objective, "unit_size": H.shape[1] if together else 1}
        point["direction"] = direction
        assert 0 <= rcof.rate(scheme, H, **point) <= rcof.rate("bound", H, **point) + 1e-9, name
        if scheme not in ("cdpc", "bound"):
            assert_valid(rcof.design(scheme, H, **point), H, **without_snr(point))


@every_scheme
@pytest.mark.parametrize("exponent", [-7, 7])
def test_only_the_received_snr_matters(rng, d, scheme, direction, exponent):
    H, point = gaussian(rng, (6, 4, 3), d), {"fronthaul": 5, "direction": direction}
    scaled = rcof.rate(scheme, H * 10.0**exponent, snr_db=20 - 20 * exponent, **point)
    assert np.allclose(scaled, rcof.rate(scheme, H, snr_db=20, **point), atol=1e-6)


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.float16, ">f8", np.complex64, ">c16"])
def test_any_dtype(dtype):
    H = np.array([[120, 3], [17, 100]])
    wide = H + (0j if np.dtype(dtype).kind == "c" else 0.0)
    for scheme in ("rqcof", "cifbf", "bound"):
        rate = rcof.rate(scheme, np.asfortranarray(H.astype(dtype)), snr_db=0, fronthaul=20)
        assert rate == rcof.rate(scheme, wide, snr_db=0, fronthaul=20) > 0


@pytest.mark.parametrize("scheme", ["rcof", "single-cell", "bound"])
def test_one_by_one_is_the_awgn_channel(d, scheme):
    H = np.array([[2.0 if d == 1 else 2j]])
    assert rcof.rate(scheme, H, snr_db=10, fronthaul=np.inf) == pytest.approx(d / 2 * np.log2(41))


@pytest.mark.parametrize(
    ("scheme", "change", "fault"),
    [
        ("rcof", lambda x: {"beamformer": 1.01 * x.beamformer}, "power limit"),
        ("rcof", lambda x: {"rate": x.rate + 0.01}, "above what a user can decode"),
        ("rcof", lambda x: {"fronthaul": 0.1}, "overloaded"),
        ("rcof", lambda x: {"beamformer": np.full((2, 2), 0.5)}, "overloaded"),
        ("rcof", lambda x: {"coefficients": x.coefficients[[0, 0]]}, "full rank"),
        ("rcof", lambda x: {"coefficients": x.coefficients + 0.01}, "integers"),
        ("rcof", lambda x: {"users": x.users[[0, 0]]}, "twice"),
        ("rqcof:p=3", lambda x: {"coefficients": np.array([[1, 2], [2, 1]])}, "full rank"),
        ("cifbf", lambda x: {"quantization_noise": x.quantization_noise / 2}, "overloaded"),
    ],
)
def test_the_validity_check_can_fail(scheme, change, fault):
    design = rcof.design(scheme, [[1, 2.1], [0.9, 1]], snr_db=20, fronthaul=4)
    broken = replace(design, **change(design))
    assert design.is_valid() and not broken.is_valid()
    assert any(fault in violation for violation in broken.violations())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"H": [[1, np.nan]]}, r"NaN at index \(0, 1\)"),
        ({"H": np.zeros((0, 2, 2))}, "empty"),
        ({"H": [1, 2]}, "2 or more axes"),
        ({"H": [[1, 2], [3]]}, "rectangular"),
        ({"H": np.broadcast_to(1.0, (65, 65))}, "limit is 64"),
        ({"H": np.broadcast_to(1.0, (10**9, 2, 2))}, "too many entries"),
        ({"H": [[1e9]]}, "limit is 150 dB"),
        ({"scheme": "rqcof:p=15"}, "not prime"),
        ({"scheme": "rqcof:p=17", "H": [[1j]]}, "11 and 19"),
        ({"scheme": "rcfo"}, "Did you mean 'rcof'"),
        ({"scheme": "rcof:p=7"}, "unknown rcof option 'p'"),
        ({"scheme": "rcof:selection=best"}, "unknown selection"),
        ({"scheme": "rcof:tuned=1"}, "takes no value"),
        ({"scheme": "rqcof:p=7:p=3"}, "twice"),
        ({"scheme": "rcof:tuned:selection=random"}, "contradicts"),
        ({"scheme": "bound"}, "no design"),
        ({"scheme": "cdpc"}, "no design.*cdpc:tuned has one"),
        ({"scheme": "cdpc:p=7"}, "takes no p; write cdpc:tuned:p="),
        ({"fronthaul": -1}, "negative"),
        ({"snr_db": np.nan}, "NaN"),
        ({"seed": -1}, "seed"),
        ({"unit_size": 3}, "a unit size of 3 does not divide the 2 antennas"),
        ({"unit_size": 0}, "unit size must be from 1"),
        ({"unit_size": 1.5}, "whole number"),
        ({"link_weights": [1, 1, 1]}, "3 link weights for 2 units"),
        ({"link_weights": [1, 1], "unit_size": 2}, "2 link weights for 1 unit;"),
        ({"link_weights": [1, -2]}, "negative: unit 1 has -2"),
        ({"link_weights": [1, np.nan]}, "NaN"),
        ({"link_weights": "1,inf"}, "infinite"),
        ({"link_weights": [[1, 1]]}, "one real number"),
        ({"objective": "max"}, "unknown objective 'max'.*min, sum, fair"),
        ({"axes": "bua"}, "does not fit"),
        ({"H": np.ones((2, 2, 2)), "axes": "uan", "unit_size": 4}, "--axes uan makes it 2"),
        ({"scheme": "cifbf:multivariate:power=column"}, "multivariate implies"),
        ({"scheme": "czf:shared"}, "unknown czf option"),
        ({"direction": "up"}, "unknown direction 'up'.*downlink, uplink"),
        ({"direction": None}, "unknown direction"),
        ({"direction": "uplink"}, "rcof is a scheme of the downlink, and this is the uplink"),
        ({"scheme": "sic:tuned"}, "sic is a scheme of the uplink.*--direction uplink"),
        ({"scheme": "mmse:multivariate", "direction": "uplink"}, "unknown mmse option"),
        ({"scheme": "sic:wyner-ziv:quantizer=bfp", "direction": "uplink"}, "a rate on paper"),
        ({"scheme": rcof.Precoder("mine", np.conj), "direction": "uplink"}, "for the downlink"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    arguments = {"scheme": "rcof", "H": np.eye(2), "snr_db": 10, "fronthaul": 2} | change
    with pytest.raises(ValueError, match=message):
        rcof.design(**arguments)


@pytest.mark.parametrize("scheme", ["mr", "czf", "cifbf", "czf:tuned", "czf:quantizer=trellis"])
def test_an_unlimited_link_adds_no_noise_and_a_vast_one_some(scheme):
    for fronthaul in (np.inf, 1e308):
        design = rcof.design(scheme, [[1, 0.3], [0.2, 1]], snr_db=20, fronthaul=fronthaul)
        assert (design.quantization_noise > 0).all() == (fronthaul < np.inf)


SEARCHED = ["rcof:tuned", "rcof:shared", "sharing", "cifbf:multivariate", "cdpc:multivariate"]
every_search = in_both_directions(
    SEARCHED, ["single-cell", "cof:tuned", "if:tuned", "sic:wyner-ziv"]
)


def renumbered(rng, H, point):
    users, units = rng.permutation(len(H)), rng.permutation(H.shape[1] // point["unit_size"])
    weights = point["link_weights"] and [point["link_weights"][unit] for unit in units]
    H = H[users].reshape(len(H), len(units), -1)[:, units].reshape(H.shape)
    return H, point | {"link_weights": weights}


@every_search
@settings(max_examples=15)
@given(networks(), seeds)
def test_renumbering_changes_nothing(scheme, direction, network, seed):
    H, point = network[0], network[1] | {"direction": direction}
    # Where too few antennas are on, which users are served is a tie.
    assume(len(H) <= H.shape[1] or 0 not in (point["link_weights"] or ()))
    other, same = renumbered(np.random.default_rng(seed), H, point)
    assert rcof.rate(scheme, other, **same) == pytest.approx(
        rcof.rate(scheme, H, **point), abs=1e-12
    )


@pytest.mark.parametrize("shape", ["", ":ring"])
def test_nor_does_it_where_many_users_look_alike(rng, shape):
    H = rcof.draw_channels(f"soft-handoff:cells=7:gamma=0.8{shape}", 1)[0]
    point = {"snr_db": 15, "fronthaul": 4, "unit_size": 1, "link_weights": None}
    for scheme in ("rcof:shared", "cifbf:multivariate"):
        others = [renumbered(rng, H, point)[0] for _ in range(6)]
        assert np.ptp(rcof.rate(scheme, [H, *others], **point)) == 0
