import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcof import InputError
from rcof.channels.models import parse_model
from rcof.options.notation import parse_grid, snr_grid
from rcof.schemes.table import parse_scheme


@pytest.mark.parametrize(
    ("given_as", "values"),
    [
        ("0:5:30", [0, 5, 10, 15, 20, 25, 30]),
        ("-10:10:10", [-10, 0, 10]),
        ("30:-15:0", [30, 15, 0]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("0:4:10", [0, 4, 8]),
        ("1:3, 8,inf,2", [1, 2, 3, 8, math.inf]),
        ("\N{MINUS SIGN}5", [-5]),
        (np.arange(2), [0, 1]),
        (np.float32(3), [3]),
    ],
)
def test_grids(given_as, values):
    assert parse_grid(given_as, "x") == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0:30:5", "passes its end"),
        ("5:1:0", "empty"),
        ("0:0:5", "empty"),
        ("0:1e-9:1", "too many"),
        ("nan", "NaN"),
        ("0:1:inf", "finite"),
        ("1,,2", "must be a number"),
        ([], "no values"),
        (True, "real number"),
    ],
)
def test_bad_grids(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_grid(text, "x")


def test_physical_units_give_the_snr():
    assert snr_grid(None, "20,30", -94, None) == [114, 124]
    with pytest.raises(InputError, match="go together"):
        snr_grid(None, "20", None, "10")
    with pytest.raises(InputError, match="not both"):
        snr_grid("10", "20", -94, None)


WORDS = ["rqcof", "cifbf", "rayleigh", "soft-handoff", "cell-free", "users=", "antennas=", "p="]
WORDS += ["cells=", "gamma=", "side=", "tuned", "inf", "nan", "1e308", "²", *":::,=.-0123 "]


@pytest.mark.parametrize("parse", [parse_scheme, parse_model, lambda text: parse_grid(text, "x")])
@given(st.lists(st.sampled_from(WORDS), max_size=12).map("".join) | st.text())
def test_any_text_gives_a_result_or_our_error(parse, text):
    try:
        result = parse(text)
    except InputError as error:
        assert str(error)
    else:
        assert result == parse(text)
