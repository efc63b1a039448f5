"""The definition of a valid design for one channel, written out apart from the package's own."""

import flint
import numpy as np
import pytest
from scipy.linalg import block_diag

from benchmarks.peers import realify
from tests.helpers import flint_rank


def combined_users(A, p):
    """Where the inverse of A is nonzero, by python-flint."""
    rows = [[int(entry) for entry in row] for row in realify(A)]
    exact = flint.nmod_mat([[x % p for x in row] for row in rows], p) if p else flint.fmpq_mat(rows)
    nonzero = np.array([[entry != 0 for entry in row] for row in exact.inv().tolist()])
    parts = len(rows) // len(A)
    return nonzero.reshape(parts, len(A), parts, len(A)).any(axis=(0, 2))


def compression_loads(design):
    snr, d, N = 10 ** (design.snr_db / 10), 1 + (design.model == "complex"), design.unit_size
    W, Q = design.beamformer, design.quantization_covariance
    scale = np.sqrt(np.where(Q.diagonal().real > 0, Q.diagonal().real, 1))
    W, Q = W / scale[:, None], Q / np.outer(scale, scale)
    loads, before = np.zeros(len(W) // N), []
    for unit in design.encoding_order:
        own = list(range(unit * N, unit * N + N))
        cross, noise = Q[np.ix_(own, before)], Q[np.ix_(own, own)]
        known = np.linalg.pinv(Q[np.ix_(before, before)], rcond=1e-13, hermitian=True)
        values, vectors = np.linalg.eigh(noise)
        used = vectors[:, values > 1e-12]
        total, left = snr * W[own] @ W[own].conj().T + noise, noise - cross @ known @ cross.conj().T
        signal = np.linalg.norm(W[own])
        if np.linalg.norm(W[own] - used @ used.conj().T @ W[own]) > 1e-5 * signal:
            loads[unit] = np.inf
        else:
            whitener = (
                np.linalg.inv(np.linalg.cholesky(used.conj().T @ left @ used)) @ used.conj().T
            )
            gains = np.linalg.svd(whitener @ W[own] * snr**0.5, compute_uv=False) ** 2
            if abs(cross).max(initial=0) > 0:
                gains = np.linalg.eigvalsh(whitener @ total @ whitener.conj().T) - 1
            loads[unit] = d / 2 * np.log2(1 + gains).sum()
        before += own
    return loads


def error_noise(design, error_covariance):
    """[K] trace(C^T X), with each user's C as one block-diagonal matrix."""
    if error_covariance is None:
        return np.zeros(len(design.channel))
    W = design.beamformer
    X = 10 ** (design.snr_db / 10) * W @ W.conj().T + design.quantization_covariance
    return np.array([np.trace(block_diag(*blocks).T @ X).real for blocks in error_covariance])


def assert_valid(
    design, H, fronthaul, unit_size=1, link_weights=None, objective="min", error_covariance=None
):
    snr, d = 10 ** (design.snr_db / 10), 2 if np.iscomplexobj(H) else 1
    W, A, Q = design.beamformer, design.coefficients, design.quantization_covariance
    rates, M, U = design.user_rates, min(H.shape), H.shape[1] // unit_size
    weights = np.ones(U) if link_weights is None else np.asarray(link_weights, float)
    links = np.where(weights > 0, np.inf if design.scheme.startswith("ifbf") else fronthaul, 0)
    links = links * weights
    assert W.shape == (H.shape[1], M) and len(set(design.users)) == M
    assert (design.unit_size, design.objective) == (unit_size, objective)
    assert sorted(design.encoding_order) == list(range(U))
    assert np.isfinite(rates).all() and rates.min() >= 0
    expected = {"min": rates.max(), "sum": rates.mean(), "fair": np.prod(rates ** (1 / M))}
    assert (
        design.rate == pytest.approx(expected[objective], abs=1e-12) and design.rate >= rates.min()
    )
    assert objective != "min" or (rates == design.rate).all()

    assert (Q.conj().T == Q).all() and (Q.diagonal() == design.quantization_noise).all()
    assert np.linalg.eigvalsh(Q)[0] >= -1e-9 * snr
    powers = (snr * (abs(W) ** 2).sum(axis=1) + Q.diagonal().real).reshape(U, -1).sum(axis=1)
    assert (powers <= snr * (1 + 1e-9) * (weights > 0)).all()
    if rates.any():
        assert flint_rank(A, design.p) == M
    if design.compressed:
        loads = compression_loads(design)
    else:
        streams = (combined_users(A, design.p) * rates).max(axis=1) if rates.any() else rates
        loads = W.reshape(U, -1, M).any(axis=1) @ streams
        assert not Q.any()
        if "shar" not in design.scheme:
            assert (np.count_nonzero(W, axis=1) <= 1).all()
    assert (loads <= links + 1e-7).all() and (design.fronthaul_load <= links + 1e-9).all()
    assert design.fronthaul_load == pytest.approx(loads, abs=1e-3)

    order, leaked = design.user_order.tolist(), error_noise(design, error_covariance)
    assert sorted(order) == list(range(M)) and design.successive == design.scheme.startswith("cdpc")
    for k, (h, a, rate) in enumerate(zip(H[design.users], A, rates, strict=True)):
        row = h @ W / np.sqrt(1 + (h @ Q @ h.conj()).real + leaked[design.users[k]])
        if design.successive:
            assert a.tolist() == np.eye(M)[k].tolist()
            row[order[: order.index(k)]] = 0
        alpha = snr * np.vdot(row, a) / (1 + snr * np.vdot(row, row).real)
        variance = abs(alpha) ** 2 + snr * np.linalg.norm(alpha * row - a) ** 2
        assert rate <= max(0, d / 2 * np.log2(snr / variance)) + 1e-7
    assert design.violations() == [] and design.is_valid()
