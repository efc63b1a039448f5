"""rcof against its peers, on one thread. Each race first checks that the answers agree."""

import flint
import numpy as np
from fpylll import LLL, IntegerMatrix
from numpy.testing import assert_allclose, assert_array_equal

import rcof
from benchmarks import peers
from benchmarks.convex import semidefinite_rate
from benchmarks.harness import duration, table, timed
from benchmarks.noise_channel import pmf_with_capacity
from rcof.codes.decoder import PATIENCE
from rcof.core.arrays import gaussian
from rcof.field.rank import rank

RNG = np.random.default_rng(0)


def best_equation(d, length, snr_db):
    rows, snr = gaussian(RNG, (20_000, length), d), 10 ** (snr_db / 10)
    ours, our_time = timed(lambda: rcof.best_equation(rows, snr_db=snr_db))
    theirs, their_time = timed(
        lambda bases: [peers.shortest_vector(basis)[0] for basis in bases],
        lambda: [[peers.equation_basis(h, snr) for h in rows[:500]]],
    )
    assert_allclose(ours.noise_variance[:500] / snr, theirs, rtol=1e-5)
    return our_time / len(rows), their_time / 500


def lll(n):
    bases = np.linalg.inv(RNG.standard_normal((64_000 // n, n, n)))
    transforms, our_time = timed(lambda: rcof.lattice.lll(bases))
    _, their_time = timed(
        lambda pairs: [peers.fast_lll(*pair) for pair in pairs],
        lambda: [[(peers.integer_basis(B), IntegerMatrix.identity(n)) for B in bases[:300]]],
    )
    # Reduced bases are not unique, so fpylll judges ours instead.
    for B, U in zip(bases[:300], transforms, strict=False):
        assert LLL.is_reduced(peers.integer_basis(B @ U), delta=0.9899, eta=0.501)
        assert abs(flint.fmpz_mat(U.tolist()).det()) == 1
    return our_time / len(bases), their_time / 300


def rank_mod_p(n):
    matrices = RNG.integers(251, size=(10_000, n, n))
    converted = [flint.nmod_mat(matrix, 251) for matrix in matrices.tolist()]
    ours, our_time = timed(lambda: rank(matrices, 251), repeats=10)
    theirs, their_time = timed(lambda: [matrix.rank() for matrix in converted], repeats=10)
    assert_array_equal(ours, theirs)
    return our_time / len(matrices), their_time / len(matrices)


def figure_3():
    model, snrs = "rayleigh:users=20:antennas=5:real", range(0, 41, 5)
    schemes, few = ["rcof", "rqcof:p=17", "rcof:selection=random"], 60

    def sweep(trials):
        return rcof.compare(model, schemes, snr_db=snrs, fronthaul=3, trials=trials)["rate"]

    H = rcof.draw_channels(model, few)
    drawn = rcof.design(schemes[2], H, snr_db=0, fronthaul=3).users

    def convert():
        points = [
            (rows, users, 10 ** (x / 10))
            for x in snrs
            for rows, users in zip(H, drawn, strict=True)
        ]
        return [
            [(*point, [peers.equation_basis(h, point[2]) for h in point[0]]) for point in points]
        ]

    theirs, their_time = timed(
        lambda points: [peers.scheduled_rates(*x) for x in points], convert, 3
    )
    assert_allclose(
        sweep(few), np.reshape(theirs, (len(snrs), few, 3)).mean(axis=1).T.ravel(), atol=1e-6
    )
    return timed(lambda: sweep(10_000), repeats=3)[1] / 10_000, their_time / few


def bound():
    H = gaussian(RNG, (10_000, 4, 4), 2)
    ours, our_time = timed(lambda: rcof.rate("bound", H, snr_db=20, fronthaul=np.inf))
    theirs, their_time = timed(
        lambda: [peers.slsqp_sum_capacity(h, 100) / 4 for h in H[:40]], repeats=3
    )
    assert_allclose(ours[:40], theirs, atol=1e-4)
    return our_time / len(H), their_time / 40


def multivariate():
    """rcof searches the order too. Clarabel is given it, and only its solves are timed."""
    H = gaussian(RNG, (500, 4, 8), 2)
    design, our_time = timed(lambda: rcof.design("czf:multivariate", H, snr_db=20, fronthaul=2))
    solved = [
        semidefinite_rate(10 * H[i], [2] * 8, design.encoding_order[i].tolist()) for i in range(3)
    ]
    rates, seconds = np.transpose(solved)
    # Near the edge Clarabel sometimes gives up on a feasible rate, so it may come out a little low.
    assert design.is_valid().all()
    assert_allclose(design.rate[:3] - 4e-3, rates, atol=6e-3)
    return our_time / len(H), seconds.mean()


def decoder(p, rate):
    """Per edge and iteration, on noise too strong for any frame to finish early."""
    code = rcof.codes.ldpc(p, 4096, rate)
    peer, frames, iterations = peers.FftDecoder(code.parity_checks, p), 16, 10
    easy, hard = (pmf_with_capacity(p, rate + gap) for gap in (0.6, -0.05))
    sent = code.encode(RNG.integers(p, size=(2, code.k)))
    received = (sent + RNG.choice(p, sent.shape, p=easy)) % p
    assert_array_equal(
        code.encode(code.decode(received, easy).messages), peer.decode(received, easy, 25)
    )
    received = RNG.choice(p, (frames, 4096), p=hard)
    decoded, our_time = timed(
        lambda: code.decode(received, hard, iterations=3 * iterations), repeats=3
    )
    assert not decoded.converged.any() and 3 * iterations <= PATIENCE
    their_time = timed(lambda: peer.decode(received, hard, iterations), repeats=2)[1]
    work = frames * iterations * code.parity_checks.nnz
    return our_time / (3 * work), their_time / work


ENUMERATION = "fpylll LLL + enumeration"
RACES = [
    *(
        (
            f"best equation, {'real' if d == 1 else 'complex'}, L = {L}, {snr} dB",
            ENUMERATION,
            best_equation,
            d,
            L,
            snr,
        )
        for d, L, snr in [
            (1, 4, 20),
            (1, 8, 20),
            (1, 16, 20),
            (1, 16, 40),
            (2, 4, 20),
            (2, 8, 30),
        ]
    ),
    *((f"LLL with its transform, n = {n}", "fpylll, fast double", lll, n) for n in (4, 8, 16, 32)),
    *((f"rank mod 251, {n} by {n}", "python-flint nmod_mat", rank_mod_p, n) for n in (5, 16)),
    ("Figure 3 sweep, per channel", "loop over fpylll and python-flint", figure_3),
    ("`bound`, complex 4 by 4, 20 dB", "SciPy SLSQP", bound),
    ("`czf:multivariate`, complex 4 by 8, 20 dB, R0 = 2", "bisection in Clarabel", multivariate),
    *(
        (
            f"decoder, p = {p}, rate {rate}, per edge and iteration",
            "NumPy FFT decoder",
            decoder,
            p,
            rate,
        )
        for p, rate in [(7, 1.5), (17, 2.5), (251, 5), (7, 0.5), (17, 1), (251, 2)]
    ),
]


def rows():
    for work, peer, race, *arguments in RACES:
        ours, theirs = race(*arguments)
        yield (
            work,
            duration(ours),
            peer,
            duration(theirs),
            f"{theirs / ours:,.{int(theirs < 100 * ours)}f}x",
        )


def main():
    table("Races", ["work", "rcof", "peer", "peer's time", "ratio"], rows())
