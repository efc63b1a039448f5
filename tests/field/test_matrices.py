import flint
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcof import InputError
from rcof.field.matrices import inverse
from rcof.field.primes import check_prime, large_prime
from rcof.field.rank import invertible, rank
from tests.helpers import flint_rank, integers, models, seeds

sides = st.integers(1, 7)


@given(seeds, models, sides, sides, sides, st.sampled_from([None, 3, 7, 251, 65519]))
def test_rank_against_flint(seed, d, m, n, inner, p):
    rng = np.random.default_rng(seed)
    reach = rng.choice([1, 3, 10**5])
    matrices = integers(rng, (11, m, inner), reach, d) @ integers(rng, (11, inner, n), reach, d)
    assert rank(matrices, p).tolist() == [flint_rank(matrix, p) for matrix in matrices]


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int32, np.int64, np.uint64, ">i8"])
@pytest.mark.parametrize("p", [None, 2, 65521])
def test_no_dtype_overflows(rng, dtype, p):
    extremes = np.iinfo(dtype)
    values = np.array([extremes.min, extremes.max, extremes.max - 1, 1], dtype)
    matrices = rng.choice(values, (60, 3, 3)).astype(dtype)
    assert rank(matrices, p).tolist() == [flint_rank(matrix, p) for matrix in matrices]


def test_rational_rank_survives_the_primes_that_stand_in_for_it():
    unlucky = large_prime(0) * large_prime(1)
    assert rank(np.array([[unlucky, 0], [0, 1]])) == 2
    assert rank(np.array([[10**9, 10**9 + 1], [10**9 - 1, 10**9]])) == 2


@given(seeds, sides, st.sampled_from([2, 3, 17, 65521]))
def test_inverse_against_flint(seed, n, p):
    matrices = np.random.default_rng(seed).integers(-(2**62), 2**62, (6, n, n))
    for matrix, found, exists in zip(matrices, *inverse(matrices, p), strict=True):
        exact = flint.nmod_mat((matrix % p).tolist(), p)
        assert exists == (exact.det() != 0)
        assert not exists or flint.nmod_mat(found.tolist(), p) == exact.inv()


@given(seeds, sides, st.sampled_from([3, 7, 65519]))
def test_inverse_over_gaussian_integers(seed, n, p):
    matrices = integers(np.random.default_rng(seed), (6, n, n), p, 2)
    for matrix, found, exists in zip(matrices, *inverse(matrices, p), strict=True):
        assert exists == (flint_rank(matrix, p) == n)
        product = matrix @ found
        assert (product.real % p + 1j * (product.imag % p) == exists * np.eye(n)).all()


@pytest.mark.parametrize(
    ("p", "d", "message"),
    [
        (15, 1, "not prime.*13 and 17"),
        (17, 2, "3 mod 4.*11 and 19"),
        (2, 2, "valid: 3"),
        (1, 1, "from 2"),
    ],
)
def test_bad_primes(p, d, message):
    with pytest.raises(InputError, match=message):
        check_prime(p, d)


@given(seeds, models, st.integers(1, 5), st.sampled_from([1, 3, 40, 10**5]))
def test_invertible_against_flint(seed, d, n, reach):
    matrices, primes = integers(np.random.default_rng(seed), (6, n, n), reach, d), [2, 3, 5, 7, 19]
    expected = [[flint_rank(matrix, p) == n for matrix in matrices] for p in primes]
    assert invertible(matrices, primes).tolist() == expected
    assert invertible(matrices[0], primes).tolist() == [row[0] for row in expected]
