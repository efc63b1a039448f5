"""Designs for real codes: they are valid, above the floors, and made for their code."""

import itertools
import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import rcof
from rcof.codes import nr
from rcof.schemes.table import scheme_named
from tests.helpers import DATA, one_of_batch, solved
from tests.schemes.test_contract import each_direction, networks, schemes_of
from tests.validity import assert_valid

FLOORS, CHANNELS = json.loads((DATA / "built.json").read_text()), np.load(DATA / "built.npz")
UPLINK = ("cof:tuned", "mmse:tuned", "sic:tuned")
RAYLEIGH = rcof.draw_channels("rayleigh:users=4:antennas=4", 12, seed=3)
RATES, SINRS = 2 * nr.steps().rate, nr.steps().sinr


def staircase(sinr):
    return np.where(sinr[..., None] >= SINRS, RATES, 0).max(axis=-1)


def linear_sinr(design):
    """Of a downlink, from its public fields."""
    H, snr = np.take_along_axis(design.channel, design.users[..., None], -2), design.network.snr
    heard = snr * abs(H @ design.beamformer) ** 2
    noise = 1 + np.einsum("...ki,...ij,...kj->...k", H, design.quantization_covariance, H.conj())
    signal = (heard * abs(design.coefficients)).sum(axis=-1)
    return signal / (noise.real + heard.sum(axis=-1) - signal)


def rounded_down(design, built):
    return replace(design, code_kind=built.code_kind).with_rates()


@pytest.mark.slow
@each_direction
@settings(max_examples=12)
@given(networks())
def test_every_scheme_is_valid_and_has_the_code_of_its_receivers(direction, case):
    H, point = case[0], case[1] | {"direction": direction}
    schemes = schemes_of(direction, lambda method: method.has_link)
    for text, made in solved(schemes, H[None], codes="real", **point).items():
        design = one_of_batch(made, 0)
        assert_valid(design, H, **{key: x for key, x in point.items() if key != "snr_db"})
        ours = design.p or text.split(":")[0] in ("rcof", "cifbf", "ifbf", "cdpc", "cof", "if")
        assert design.codes == "real"
        assert ((design.mcs >= 0) == (design.user_rates > 0) * (not ours)).all()
        if design.needs_quantizer:
            assert design.quantizer == (scheme_named(text, direction).quantizer or "trellis")


@pytest.mark.parametrize("objective", ["min", "fair"])
@pytest.mark.parametrize("scheme", ["rzf", "czf:multivariate", "sharing", "single-cell"])
def test_a_user_gets_the_highest_mcs_whose_threshold_it_meets(scheme, objective, d):
    H, seen = RAYLEIGH if d == 2 else RAYLEIGH.real, set()
    for snr_db, fronthaul in (-8, 2), (5, 0.7), (20, 4), (45, 30):
        point = {"snr_db": snr_db, "fronthaul": fronthaul, "objective": objective}
        design = rcof.design(scheme, H, codes="real", **point)
        carried, on = staircase(linear_sinr(design)) * d / 2, design.user_rates > 0
        stated = RATES[4:][design.mcs - 2] * d / 2 / design.repetitions
        assert stated[on] == pytest.approx(carried[on]) and (design.mcs[~on] == -1).all()
        if objective == "min":
            carried = carried.min(axis=1, keepdims=True) + 0 * carried
        assert (design.user_rates <= carried + 1e-12).all()
        assert not design.compressed or design.user_rates == pytest.approx(carried)
        seen |= set(design.repetitions.ravel())
    assert len(seen) > 2


@pytest.mark.parametrize("scheme", ["czf:tuned", "cdpc:tuned", "rcof:tuned", "rqcof:tuned:p=19"])
def test_the_check_holds_the_rates_to_the_code(scheme):
    design = rcof.design(scheme, RAYLEIGH[0], snr_db=20, fronthaul=9, codes="real")
    on_paper = design.decodable_rates().min()
    assert design.violations() == [] and design.rate < on_paper
    assert design._at_rates(design.user_rates + 0.002).violations() == [
        "a rate is above what its code delivers"
    ]


@pytest.mark.slow
def test_no_scheme_is_under_its_floor_and_ours_are_a_tenth_above():
    shares = {}
    for case, floors in FLOORS.items():
        name, fronthaul = case.split(" @")
        point = {"snr_db": 0, "fronthaul": float(fronthaul), "unit_size": int(name[-1])}
        point |= {"codes": "real", "error_covariance": CHANNELS.get(f"{name}_error")}
        made = solved(floors.keys() - UPLINK, CHANNELS[name], **point)
        made |= solved(UPLINK, CHANNELS[name], direction="uplink", **point)
        for scheme, design in made.items():
            assert design.violations() == []
            shares.setdefault(scheme, []).append(design.rate.mean() / floors[scheme][1])
    assert {scheme: min(own) for scheme, own in shares.items() if min(own) < 0.97} == {}
    assert np.mean([shares[x] for x in ("rcof:shared", "cdpc:multivariate", "cof:tuned")]) > 1.1


@pytest.mark.parametrize("scheme", ["sharing", "rcof:shared"])
def test_messages_take_more_routes_to_reach_their_codes_threshold(scheme):
    H = rcof.draw_channels("cell-free:users=6:antennas=6:unit-size=2:side=300", 8, seed=4)
    point = {"snr_db": 114, "fronthaul": 2, "unit_size": 2}
    paper, built = (rcof.design(scheme, H, codes=codes, **point) for codes in ("ideal", "real"))
    assert built.messages_sent().sum() > paper.messages_sent().sum()
    assert built.rate.mean() > 1.05 * rounded_down(paper, built).rate.mean()


@pytest.mark.parametrize("objective", ["sum", "fair"])
@pytest.mark.parametrize(
    ("scheme", "direction"),
    [("czf:multivariate", "downlink"), ("sic:tuned", "uplink"), ("single-cell", "uplink")],
)
def test_powers_aim_at_thresholds(scheme, direction, objective):
    gains, point = [], {"snr_db": 20, "objective": objective, "direction": direction}
    for point["fronthaul"] in 1.5, 2, 2.5, 3:
        built = rcof.design(scheme, RAYLEIGH, codes="real", **point)
        paper = rcof.design(scheme + ":quantizer=trellis" * built.compressed, RAYLEIGH, **point)
        gains.append(built.rate - rounded_down(paper, built).rate)
    assert np.mean(gains) > 0.035


def test_a_link_too_thin_for_a_direction_still_feeds_one_antenna():
    H = rcof.draw_channels("rayleigh:users=2:antennas=12", 4)
    point = {"snr_db": 20, "fronthaul": 0.6, "codes": "real"}
    design = rcof.design("czf:multivariate", H, unit_size=2, **point)
    assert design.violations() == [] and (design.active_antennas().sum(axis=1) == 6).all()
    assert design.rate.mean() >= rcof.rate("czf:multivariate", H[..., ::2], **point).mean() > 0.3


def test_two_users_powers_against_brute_force():
    H, snr = rcof.draw_channels("rayleigh:users=2:antennas=2", 40, seed=1), 100
    point = {"snr_db": 20, "fronthaul": np.inf, "direction": "uplink", "objective": "fair"}
    found, best = rcof.rate("mmse:tuned", H, codes="real", **point), np.zeros(len(H))
    for share, weaker in itertools.product(np.geomspace(0.02, 1, 300), range(2)):
        G = H * np.sqrt(np.where(np.arange(2) == weaker, share, 1) * snr)[:, None]
        errors = np.linalg.inv(np.eye(2) + G @ G.conj().mT).diagonal(axis1=1, axis2=2).real
        best = np.maximum(best, np.sqrt(staircase(1 / errors - 1).prod(axis=1)))
    assert (found <= best + 1e-9).all() and found.mean() > 0.99 * best.mean()


def test_references_stay_on_paper_and_say_so(caplog):
    point = {"snr_db": 20, "fronthaul": 3, "trials": 3}
    for names, direction in ("bound,cdpc,czf", "downlink"), ("bound,sic:wyner-ziv,sic", "uplink"):
        paper, built = (
            rcof.compare(RAYLEIGH, names, codes=codes, direction=direction, **point)
            for codes in ("ideal", "real")
        )
        assert (paper["rate"] == built["rate"]).tolist() == [True, True, False]
        assert ["on paper" in note for note in built["note"]] == [False, True, False]
        assert built["behind"][2] == 0 and list(built) == [*paper, "codes"]
    design = rcof.design(
        "sic:wyner-ziv", RAYLEIGH[0], snr_db=20, fronthaul=3, codes="real", direction="uplink"
    )
    assert design.codes == "ideal" and "sic:wyner-ziv has no link" in caplog.text
    assert "torch" not in sys.modules


def test_a_precoder_has_5g_codes_and_a_real_quantiser():
    mine = rcof.Precoder("mine", lambda H, snr: H.conj().mT)
    point = {"snr_db": 20, "fronthaul": 3, "codes": "real", "objective": "sum"}
    own, given = (rcof.rate(x, RAYLEIGH, **point) for x in (mine, "mr:quantizer=trellis"))
    assert own.tolist() == given.tolist() and own.any()


def test_a_trusted_estimate_is_judged_by_the_code():
    point = {"snr_db": 20, "fronthaul": 6, "codes": "real", "trials": 12}
    exact, wrong = (rcof.compare(RAYLEIGH, "czf", csi_error_db=x, **point) for x in (-90, -12))
    assert exact["outage"][0] == 0 < wrong["outage"][0] and wrong["rate"][0] < exact["rate"][0]


@pytest.mark.parametrize(
    ("scheme", "codes", "message"),
    [
        ("czf:quantizer=ideal", "real", "ideal quantiser, which is a bound"),
        ("rqcof:p=65519", "real", "p of at most 1021"),
        ("czf", "Real", "unknown kind of codes 'Real'. Did you mean 'real'"),
        ("czf", True, "Choose from: ideal, real"),
    ],
)
def test_what_cannot_be_built_is_refused(scheme, codes, message):
    for call in (rcof.rate, lambda scheme, H, **point: rcof.compare(H, scheme, **point)):
        with pytest.raises(rcof.InputError, match=message):
            call(scheme, RAYLEIGH, snr_db=20, fronthaul=3, codes=codes)
