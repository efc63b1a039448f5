"""5G's table against the standard, and what the codes are said to deliver against the link."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rcof
from rcof.codes import nr
from rcof.codes.built import NrCodes, OwnCodes
from tests.helpers import DATA, models

ROUGH = json.loads((DATA / "nr.json").read_text())


def block_bits(information):
    """TS 38.214, 5.1.3.2, for code rates above 1/4, and the part of its table that is needed."""
    if information <= 3824:
        step = 2 ** max(3, int(math.log2(information)) - 6)
        return next(x for x in (2408, 2472, 2536, 3496, 3624) if x >= information // step * step)
    step = 2 ** (int(math.log2(information - 24)) - 5)
    total = max(3840, step * math.floor((information - 24) / step + 0.5)) + 24
    unit = 8 * math.ceil(total / 8424)
    return unit * math.ceil(total / unit) - 24


def test_the_table_is_the_standards_and_near_the_rough_one():
    steps = nr.steps()
    assert steps.mcs.tolist() == [-1, 2, 2, 2, *range(2, 28)]
    assert steps.repetitions.tolist() == [1, 8, 4, 2, *[1] * 26]
    for place, rough in enumerate(ROUGH, 4):
        order, rate = steps.bits_per_symbol[place], steps.code_rate[place]
        assert order == rough["bits_per_symbol"]
        assert steps.block_bits[place] == block_bits(4096 * order * rate)
        assert 2 * steps.rate[place] == pytest.approx(rough["rate"], abs=1e-4)
        assert 0 <= 10 * math.log10(steps.sinr[place]) - rough["sinr_db"] + 1e-9 <= 0.6
    assert steps.sinr[1:4] * [8, 4, 2] == pytest.approx(steps.sinr[4])
    assert steps.rate[1:4] * [8, 4, 2] == pytest.approx(steps.rate[4])
    assert (np.diff(steps.sinr) > 0).all() and (np.diff(steps.rate) > 0).all()


@given(st.floats(0, 12), models, st.sampled_from([None, 7, 251, "5G"]))
def test_what_is_needed_delivers_and_no_less_does(paper, d, p):
    code = NrCodes(d) if p == "5G" else OwnCodes(d, p)
    rate = code.delivered(np.array(paper * d))
    assert 0 <= rate <= paper * d
    assert code.delivered(code.needed(rate)) >= rate - 1e-9
    if rate > 1e-3:
        assert code.delivered(code.needed(rate - 1e-4) - 1e-6) < rate - 1e-4
    assert code.needed(np.array(12.0 * d)) == math.inf


@pytest.mark.parametrize("scheme", ["rcof", "rqcof:p=7", "rqcof:p=67"])
def test_the_rate_is_what_the_link_sends_of_a_design_on_paper(scheme, d):
    for snr_db in (0, 3, 5, 7, 12, 21, 27):
        point = {"H": [[1.0 if d == 1 else 1j]], "snr_db": snr_db, "fronthaul": 20}
        sent = rcof.simulate_link(rcof.design(scheme, **point), frames=1)["code_rate"][0]
        assert rcof.rate(scheme, **point, codes="real") == pytest.approx(sent, abs=0.008 * d)


def test_an_even_determinant_costs_the_shaping_of_a_low_rate():
    def best(A, paper):
        return OwnCodes().choices(np.full(2, paper), np.array(A), None, np.zeros(2)).max()

    odd, even, by_30 = [[1, 1], [0, 1]], [[1, 1], [1, -1]], [[30, 1], [0, 1]]
    assert best(odd, 1.0) > best(even, 1.0) + 0.1
    assert best(even, 1.0) == best(by_30, 1.0)
    assert best(even, 2.5) == pytest.approx(best(odd, 2.5), abs=0.03)
    assert best(by_30, 2.5) < best(odd, 2.5) - 0.15
    assert best([[77, 1], [0, 1]], 0.52) < best(odd, 0.52) - 0.01  # which 7 and 11 cannot undo
