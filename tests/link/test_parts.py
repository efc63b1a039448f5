import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rcof.link.radix import bits_to_hold, to_numbers, to_symbols
from tests.helpers import seeds


@given(seeds, st.sampled_from([2, 3, 17, 251, 1021]), st.integers(1, 2500))
def test_symbols_pack_into_the_bits_that_are_counted(seed, p, count):
    symbols = np.random.default_rng(seed).integers(p, size=count)
    assert (to_symbols(to_numbers(symbols, p), count, p) == symbols).all()
    fullest = sum(number.bit_length() for number in to_numbers(np.full(count, p - 1), p))
    assert fullest == bits_to_hold(count, p) < count * math.log2(p) + 3
