import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rcof.core.arrays import gaussian
from rcof.solvers.linalg import cholesky, diagonalize, solve_adjoint, solve_lower
from tests.helpers import models, seeds


@given(seeds, models, st.integers(1, 6), st.integers(1, 8))
def test_against_numpy(seed, d, n, rank):
    root = gaussian(np.random.default_rng(seed), (n, rank), d)
    matrix = root @ root.conj().T
    diagonal, basis = matrix.copy(), np.empty_like(matrix)
    diagonalize(diagonal, basis)
    assert np.allclose(np.sort(diagonal.diagonal().real), np.linalg.eigvalsh(matrix))
    assert np.allclose(basis.conj().T @ np.diag(diagonal.diagonal()) @ basis, matrix)
    factor, solution = matrix + np.eye(n), root.copy()
    cholesky(factor)
    solve_lower(factor, solution)
    solve_adjoint(factor, solution)
    assert np.allclose(solution, np.linalg.solve(matrix + np.eye(n), root))
