"""`plan`, where more fronthaul is not always better."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rcof
from rcof.study.least_fronthaul import ladder, least_fronthaul

MODEL = "rayleigh:users=3:antennas=4"
WRONG = {"snr_db": 20, "csi_error_db": -10, "trials": 200}


def test_a_target_that_unlimited_fronthaul_misses():
    row = rcof.plan(MODEL, "czf:tuned", rate=1.2, **WRONG).iloc[0]
    assert row.reachable and row.best_rate < 1.2 and 1.5 < row.fronthaul <= 3
    grid = [row.fronthaul, *np.arange(1, row.fronthaul - 0.05, 0.25)]
    at_it, *below = rcof.compare(MODEL, "czf:tuned", fronthaul=grid, **WRONG)["p05"]
    assert at_it >= 1.19 and max(below) < 1.2


def test_beyond_the_peak_it_says_where_that_is():
    row = rcof.plan(MODEL, "czf:tuned", rate=1.7, **WRONG).iloc[0]
    assert not row.reachable and "peaks at about" in row.note


@given(st.floats(1.5, 20), st.floats(0.03, 0.3))
def test_the_near_side_of_a_hill_is_found(top, width):
    found = least_fronthaul(
        lambda x: width**2 - math.log(x / top) ** 2, ladder(0.5, 40, True), True
    )
    assert found == pytest.approx(top * math.exp(-width), abs=0.002)
