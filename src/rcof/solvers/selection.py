"""Which users are served, and which equation each decodes, when the fronthaul carries messages."""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, dimensions, power, take_rows
from rcof.equations.best import equation_bases, shortest_equations
from rcof.equations.noise import cof_rate, effective_noise
from rcof.field.greedy import best_in_greedy
from rcof.field.intersection import best_transversal
from rcof.lattice.minima import successive_minima
from rcof.network.design import Status, where_batched
from rcof.network.rates import equation_rates


class Wishes(NamedTuple):
    """Each user's own best equation."""

    vectors: Array  # [N, K, M]
    variance: Array  # [N, K]
    cut_short: Array  # [N]


class Selection(NamedTuple):
    users: Array  # [N, M], rising
    coefficients: Array  # [N, M, M], as floats
    rate: Array  # [N], before the fronthaul caps it
    status: Array  # [N]


def wishes(rows: Array, snr: float) -> Wishes:
    vectors, cut_short = shortest_equations(rows.reshape(-1, rows.shape[-1]), snr)
    vectors = vectors.reshape(rows.shape)
    variance = effective_noise(rows, vectors, snr)[1]
    return Wishes(vectors, variance, cut_short.reshape(variance.shape).max(axis=1))


def greedy(rows: Array, wished: Wishes, snr: float, p: int | None, noise: str) -> Selection:
    """The paper's choice: Best-In-Greedy over the equations that the users picked alone."""
    users = best_in_greedy(wished.vectors, wished.variance, p)
    full_rank = users[:, -1] >= 0
    # Where the rank falls short, show the strongest users and the equations that collide.
    users[~full_rank] = np.argsort(wished.variance[~full_rank], axis=1)[:, : users.shape[1]]
    users.sort(axis=1)
    A = take_rows(wished.vectors, users)
    rate = equation_rates(take_rows(rows, users), A, snr, p, noise).min(axis=1) * full_rank
    status = np.where(full_rank, wished.cut_short * Status.SEARCH_CUT_SHORT, Status.RANK_DEFICIENT)
    return Selection(users, A, rate, status)


def joint(rows: Array, wished: Wishes, snr: float, p: int | None, noise: str) -> Selection:
    """Users and equations together, for the best symmetric rate with A of full rank.

    A user's equation can always be traded for one of its successive minima that has no more noise.
    So those are the only candidates, and only those that could beat the greedy rate are sought.
    """
    alone = greedy(rows, wished, snr, p, noise)
    size, count, streams = rows.shape
    hopeful = cof_rate(rows, wished.vectors, snr) > alone.rate[:, None] + 1e-12
    hopeful &= (hopeful.sum(axis=1) >= streams)[:, None]
    if not hopeful.any():
        return alone
    radius = np.broadcast_to(2 ** (-2 * alone.rate / dimensions(rows))[:, None], hopeful.shape)
    minima = successive_minima(
        equation_bases(rows[hopeful] * snr**0.5), streams, p, radius[hopeful]
    )
    candidates = np.zeros((size, count, streams, streams), rows.dtype)
    rates, cut_short = np.zeros((size, count, streams)), np.zeros((size, count), bool)
    candidates[hopeful], cut_short[hopeful] = minima.vectors, minima.cut_short
    seen = np.broadcast_to(rows[hopeful][:, None], minima.vectors.shape)
    rates[hopeful] = equation_rates(seen, minima.vectors, snr, p, noise)

    chosen = best_transversal(candidates, rates, p)
    rate = take_rows(rates.reshape(size, -1), chosen).min(axis=1) * (chosen[:, 0] >= 0)
    A = take_rows(candidates.reshape(size, -1, streams), chosen)
    together = Selection(chosen // streams, A, rate, np.zeros(size, int))
    best = switch(rate > alone.rate, alone, together)
    doubtful = (cut_short.any(axis=1) | wished.cut_short) & (best.status == Status.OK)
    return best._replace(status=np.where(doubtful, Status.SEARCH_CUT_SHORT, best.status))


def switch(take_second: Array, first: Selection, second: Selection) -> Selection:
    """Channel by channel, one of two selections."""
    return Selection(
        *(where_batched(take_second, b, a) for a, b in zip(first, second, strict=True))
    )


def random_users(H: Array, seed: int) -> Array:
    """[N, M] users drawn uniformly, by a hash of the seed and the channel.

    A channel therefore gets the same draw wherever it stands in a batch, and at any scale.
    """
    size, users, antennas = H.shape
    strength = power(H).reshape(size, -1)
    shape = strength / np.maximum(strength.max(axis=1, keepdims=True), np.finfo(float).tiny)
    words = shape.astype(np.float32).view(np.uint32).astype(np.uint64)
    salts = np.random.default_rng(seed).integers(2**64, size=(2, words.shape[1]), dtype=np.uint64)
    keys = (words * salts[0]).sum(axis=1)[:, None] + salts[1, :users]
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64's finaliser
        keys = (keys ^ (keys >> np.uint64(31))) * np.uint64(factor)
    return np.sort(np.argsort(keys, axis=1)[:, :antennas], axis=1)
