import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rcof.core.arrays import gaussian
from rcof.jit.kernels import lean_kernel
from rcof.solvers import products
from tests.helpers import models, seeds


@lean_kernel
def compiled(a, b, out, hermitian, dots):
    products.multiply(out[0, 1:-1], a, b)
    products.multiply_conjugate(out[1, 1:-1], a, b)
    products.add_product(out[2, 1:-1], -0.5, a, b)
    products.add_adjoint_product(hermitian, -1.0, b, b)
    dots[0], dots[1] = products.dot(b[0], b[-1]), products.plain_dot(b[0], b[-1])
    dots[2] = products.norm2(b[0])


@settings(max_examples=200)
@given(seeds, models, st.integers(1, 9), st.integers(1, 5), st.integers(1, 35))
def test_against_numpy_with_nothing_written_beyond_the_result(seed, d, rows, inner, width):
    rng = np.random.default_rng(seed)
    a, b = gaussian(rng, (rows, inner), d), gaussian(rng, (inner, width), d)
    out, dots, square = gaussian(rng, (3, rows + 2, width), d), np.zeros(3, a.dtype), b.T @ b.conj()
    expected, hermitian = out.copy(), square + square.conj().T
    expected[:, 1:-1] = a @ b, a.conj() @ b, out[2, 1:-1] - a @ b / 2
    less = hermitian - b.conj().T @ b
    compiled(a, b, out, hermitian, dots)
    assert np.allclose(out, expected) and np.allclose(hermitian, less)
    assert (hermitian == hermitian.conj().T).all()
    assert np.allclose(dots, [np.vdot(b[0], b[-1]), b[0] @ b[-1], np.vdot(b[0], b[0])])
