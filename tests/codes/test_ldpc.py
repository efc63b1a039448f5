import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array, vstack

from benchmarks.noise_channel import frame_errors, pmf_with_capacity
from benchmarks.peers import FftDecoder
from rcof import InputError
from rcof.codes import ldpc
from rcof.codes.code import Code
from tests.helpers import flint_rank, seeds


@given(st.sampled_from([2, 3, 7, 251, 1021]), st.integers(2, 150), st.floats(0, 1), seeds)
def test_codewords_satisfy_the_checks_and_k_is_the_dimension(p, length, share, seed):
    k = max(1, round(share * length))
    code = ldpc(p, length, k / length * math.log2(p), seed=seed)
    H = code.parity_checks
    assert k <= code.k == length - (flint_rank(H.toarray(), p) if k < length else 0)
    messages = np.random.default_rng(seed).integers(p, size=(2, 3, code.k))
    words = code.encode(messages)
    assert not (H @ words.reshape(-1, length).T % p).any()
    generator = code.encode(np.eye(code.k, dtype=int))
    assert set(map(tuple, np.eye(code.k, dtype=int))) <= set(map(tuple, generator.T))
    decoded = code.decode(words, np.eye(p)[0])
    assert decoded.converged.all() and (decoded.messages == messages).all()


def test_redundant_checks_cost_nothing(rng):
    H = ldpc(7, 60, 1.4).parity_checks
    extra = csr_array(rng.integers(7, size=(3, H.shape[0])) @ H.toarray() % 7)
    code = Code(vstack([extra, H], format="csr"), 7)
    assert code.k == 60 - flint_rank(H.toarray(), 7)
    assert not (H @ code.encode(rng.integers(7, size=code.k)) % 7).any()


@pytest.mark.parametrize(
    ("p", "rate"), [(2, 0.5), (7, 0.4), (7, 2.2), (17, 2), (251, 4), (251, 6.5)]
)
def test_no_two_checks_share_two_symbols(p, rate):
    pattern = (ldpc(p, 4096, rate).parity_checks != 0).astype(int)
    shared = pattern @ pattern.T
    shared.setdiag(0)
    assert shared.max() == 1


def test_the_seed_decides_the_code():
    first, again, other = (ldpc(17, 200, 2, seed=seed).parity_checks for seed in (1, 1, 2))
    assert (first != again).nnz == 0 < (first != other).nnz


@pytest.mark.parametrize("p", [2, 3, 5, 11])
@pytest.mark.parametrize("wide", [0, 1])
def test_on_a_tree_the_decisions_are_those_of_brute_force(rng, p, wide):
    """The noise law is lopsided and off centre, so no symmetry can hide a sign."""
    H = np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, wide]]) * rng.integers(1, p, (2, 5))
    code, pmf = Code(csr_array(H), p), rng.dirichlet(np.ones(p))
    words = code.encode(list(itertools.product(range(p), repeat=3)))
    for received in rng.integers(p, size=(30, 5)):
        noise, passes = code._decoder.estimate_noise(received[None], pmf, 5)
        weights = pmf[(received - words) % p].prod(axis=1)
        marginals = np.array(
            [
                np.bincount((y - column) % p, weights, p)
                for y, column in zip(received, words.T, strict=True)
            ]
        )
        if passes[0] != 1:  # it may stop on a codeword before the messages have crossed the tree
            assert np.allclose(marginals[range(5), noise[0]], marginals.max(axis=1), rtol=1e-3)


@pytest.mark.parametrize(("p", "rate"), [(7, 1.5), (17, 1), (251, 5)])
def test_agrees_with_a_plain_fft_decoder(rng, p, rate):
    code, pmf = ldpc(p, 300, rate), pmf_with_capacity(p, rate + 0.6)
    messages = rng.integers(p, size=(6, code.k))
    received = (code.encode(messages) + rng.choice(p, (6, 300), p=pmf)) % p
    ours = code.encode(code.decode(received, pmf).messages)
    assert (ours == FftDecoder(code.parity_checks, p).decode(received, pmf, 25)).all()


@pytest.mark.parametrize(("p", "rate", "gap"), [(7, 1.5, 0.2), (17, 2.5, 0.2), (251, 6, 0.3)])
def test_works_near_capacity_and_fails_above_it(p, rate, gap):
    code = ldpc(p, 4096, rate)
    assert frame_errors(code, gap, 64)[0] <= 1
    assert frame_errors(code, -0.1, 16, iterations=30) == (16, 16)


def test_a_frame_does_not_depend_on_its_companions(rng):
    code, pmf = ldpc(7, 256, 1.5), pmf_with_capacity(7, 1.65)
    received = rng.choice(7, (50, 256), p=pmf)
    together = code.decode(received, pmf, iterations=30)
    assert 0 < together.converged.sum() < 50
    for frame in (0, 17, 49):
        alone = code.decode(received[frame], pmf, iterations=30)
        assert (alone.messages == together.messages[frame]).all()
        assert alone.converged == together.converged[frame]


@pytest.mark.parametrize("tail", [0, 1e-300, 1e-12])
def test_noise_that_is_nearly_absent(rng, tail):
    code, pmf = ldpc(251, 256, 6), np.zeros(251)
    pmf[[0, 1, -1]] = 1, tail, tail
    messages = rng.integers(251, size=(3, code.k))
    decoded = code.decode(code.encode(messages), pmf)
    assert decoded.converged.all() and (decoded.messages == messages).all()
    assert not code.decode(rng.integers(251, size=256), pmf, iterations=5).converged


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda code: ldpc(9, 100, 1), "not prime"),
        (lambda code: ldpc(7, 100, 3), "too high"),
        (lambda code: ldpc(7, 100, 0.001), "less than one symbol"),
        (lambda code: ldpc(7, 10**9, 1), "length"),
        (lambda code: ldpc(65521, 100, 1), "at most 1021"),
        (lambda code: code.encode(np.zeros(3)), "symbols in its last axis"),
        (lambda code: code.encode(np.full(code.k, 7)), "from 0 to 6"),
        (lambda code: code.encode(np.full(code.k, 0.5)), "whole"),
        (lambda code: code.decode(np.zeros(20), np.ones(6) / 6), "7 real numbers"),
        (lambda code: code.decode(np.zeros(20), np.ones(7)), "sum to 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call(ldpc(7, 20, 1))


@pytest.mark.slow
def test_a_long_code_is_one_graph_and_beats_a_short_one():
    assert frame_errors(ldpc(17, 32768, 2), 0.13, 16) == (0, 16)
