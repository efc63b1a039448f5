"""Expectations over a drop's fading, for units that combine with their own estimates.

Unit u's vector for user k is v = (I + sum_i p_i (h_i h_i^H + C_i))^-1 h_k, for estimates h with
errors of covariance C; or for maximum ratio, v = h_k. The noise has unit variance.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, dimensions, gaussian, power

RATING, TUNING = range(2)  # independent streams, so that no search is rated on its own draws
# Draws come in groups, until the spread of their means shows this standard error in the mean rate.
_STANDARD_ERROR, _FEWEST_GROUPS, _MOST_DRAWS = 0.005, 8, 2**15
_IN_FLIGHT, _GROUP_SIZES = 2**20, (4, 128)  # numbers in a group's largest array; and its draws
_USERS_TRIED, _UNITS_TRIED = 14, 3  # by a search: the strongest of each unit, and of each user

Sums = tuple[Array, ...]


class Moments(NamedTuple):
    """Of v^H h, with E |v|^2 = 1, for the P pairs of a user and a unit that serves it.

    Fading is independent between units, and the mean is 0 unless two users share a pilot.
    """

    users: Array  # [P] rising
    units: Array  # [P]
    sharers: Array  # [M, G] the users on each one's pilot, itself first
    mean: Array  # [P, G] for those; 0 where a row of them is padded
    spread: Array  # [P, M] the variance, for each user's h
    known: Array  # [P] the part of the user's own variance that its estimate shows

    def per_user(self, values: Array) -> Array:
        """[P, ...] -> the sums [M, ...]."""
        return np.add.reduceat(values, np.searchsorted(self.users, np.arange(len(self.sharers))))

    def per_unit(self, values: Array) -> Array:
        """[P] -> for each pair, the sum over its unit."""
        return np.bincount(self.units, values)[self.units]

    def to_sharers(self, values: Array) -> Array:
        """[M, G] -> the sum [M] for each user that they stand for."""
        return np.bincount(self.sharers.ravel(), values.ravel())


@dataclass(frozen=True)
class Drop:
    estimator: Array  # [U, M, N, N] takes white noise on a user's pilot to its estimate
    error: Array  # [U, M, N, N] C
    gains: Array  # [U, M] the mean of |h|^2
    pilot_of: Array  # [M]
    seed: int

    def clusters(self) -> Array:
        """[U, M] each user's strongest unit serves it; each unit, its strongest on each pilot."""
        serves, (U, M) = np.zeros(self.gains.shape, bool), self.gains.shape
        serves[self.gains.argmax(axis=0), np.arange(M)] = True
        for pilot in np.unique(self.pilot_of):
            serves[
                np.arange(U), np.where(self.pilot_of == pilot, self.gains, -1).argmax(axis=1)
            ] = True
        return serves

    def candidates(self) -> Array:
        """[U, M] the pairs among which a search chooses. Equal gains are parted at random."""
        rng = np.random.default_rng(self.seed)
        weakness = -self.gains * (1 + 1e-9 * rng.random(self.gains.shape))
        of_units, of_users = (weakness.argsort(axis).argsort(axis) for axis in (1, 0))
        return self.clusters() | (of_units < _USERS_TRIED) | (of_users < _UNITS_TRIED)

    def moments(
        self,
        serves: Array,
        powers: Array | None,
        rates: Callable[[Moments], Array] | None,
        unit_norm: bool = False,
    ) -> Moments:
        """`powers` [M] are the p of v; None is maximum ratio. `unit_norm` scales each draw's v.

        They are drawn until these `rates` are precise. With none they are rough, and for tuning.
        """
        slots = _slots(serves)

        def sums(H: Array, V: Array) -> Sums:
            seen = V.conj().mT @ H
            columns = np.moveaxis(V, (0, 3), (3, 1))
            squares = columns @ columns.conj().mT / len(H)
            return seen.mean(axis=0), power(seen).mean(axis=0), squares

        def gathered(means: Sums) -> Moments:
            return self._moments(serves, slots, *means)

        draws = self._draws(slots, powers, unit_norm, RATING if rates else TUNING)
        return gathered(
            _mean(draws, sums, (lambda means: rates(gathered(means))) if rates else None)
        )

    def downlink_rates(self, shares: Array, powers: Array | None) -> Array:
        """[M] the mean of log(1 + SINR), if unit u gives user k `shares` [U, M] of its power."""
        slots, (U, M, N, _) = _slots(shares > 0), self.error.shape
        amplitudes = np.sqrt(np.take_along_axis(shares, slots, axis=1))[:, None]
        errors = self.error.swapaxes(0, 1).reshape(M, -1).T

        def sums(H: Array, V: Array) -> Sums:
            V, W = V * amplitudes, np.zeros(H.shape, H.dtype)
            np.put_along_axis(W, slots[None, :, None], V, axis=3)
            heard = power(W.reshape(-1, U * N, M).conj().mT @ H.reshape(-1, U * N, M))
            signal = heard.diagonal(axis1=1, axis2=2)
            leaked = ((V.conj() @ V.mT).reshape(len(H), -1) @ errors).real
            noise = 1 + (heard * (1 - np.eye(M))).sum(axis=1) + np.maximum(leaked, 0)
            return (np.log1p(signal / noise).mean(axis=0),)

        return _mean(self._draws(slots, powers, True, RATING), sums, lambda means: means[0])[0]

    def _draws(
        self, slots: Array, powers: Array | None, unit_norm: bool, stream: int
    ) -> Iterator[tuple[Array, Array]]:
        """Groups of estimates [D, U, N, M], and of the vectors [D, U, N, S] for the `slots`."""
        (U, M, N, _), rng = self.error.shape, np.random.default_rng([self.seed, stream])
        size = int(np.clip(_IN_FLIGHT // (U * M * max(N, slots.shape[1])), *_GROUP_SIZES))
        pilots = np.unique(self.pilot_of, return_inverse=True)[1]
        if powers is not None:
            floor = np.eye(N) + np.einsum("k,ukij->uij", powers, self.error)
            # At an SNR so high that rounding would lose the noise, this keeps the system regular.
            floor += 1e-14 * (self.gains @ powers)[:, None, None] * np.eye(N)
        for _ in range(max(_MOST_DRAWS // size // (1 + U * M // 500), _FEWEST_GROUPS)):
            white = gaussian(rng, (size, U, pilots.max() + 1, N), dimensions(self.error))
            H = self.estimator @ np.moveaxis(white, 0, 3)[:, pilots]
            H = np.ascontiguousarray(H.transpose(3, 0, 2, 1))
            V = np.take_along_axis(H, slots[None, :, None], axis=3)
            if powers is not None:
                V = np.linalg.solve(floor + (H * powers) @ H.conj().mT, V)
            if unit_norm:
                V /= np.sqrt(np.maximum(power(V).sum(axis=2, keepdims=True), 1e-300))
            yield H, V

    def _moments(
        self, serves: Array, slots: Array, mean: Array, square: Array, covariance: Array
    ) -> Moments:
        """From the means of v^H h and of its square [U, S, M], and of v v^H [U, S, N, N]."""
        (U, M), (users, units) = serves.shape, np.nonzero(serves.T)
        at, each = (units, (serves.cumsum(axis=1) - 1)[units, users]), np.arange(len(users))
        leaked = covariance.reshape(*slots.shape, -1).conj() @ self.error.reshape(U, M, -1).mT
        length = np.maximum(np.trace(covariance, axis1=2, axis2=3).real[at], 1e-300)[:, None]
        shared = self.pilot_of[:, None] == self.pilot_of
        sharers = np.argsort(-(shared + np.eye(M)), axis=1, kind="stable")[:, : shared.sum(1).max()]
        mean = mean[at] * shared[users] / np.sqrt(length)
        varying = np.maximum(square[at] / length - power(mean), 0)
        spread = varying + np.maximum(leaked[at].real, 0) / length
        mean = np.take_along_axis(mean, sharers[users], axis=1)
        return Moments(users, units, sharers, mean, spread, varying[each, users])


def _slots(serves: Array) -> Array:
    """[U, S] each unit's users, and then others, as many as the busiest has."""
    return np.argsort(~serves, axis=1, kind="stable")[:, : max(serves.sum(axis=1).max(), 1)]


def _mean(
    draws: Iterator[tuple[Array, Array]],
    means_of: Callable[[Array, Array], Sums],
    rates: Callable[[Sums], Array] | None,
) -> Sums:
    totals: Sums = ()
    seen: list[float] = []
    for group in itertools.starmap(means_of, draws):
        totals = tuple(map(np.add, totals, group)) if totals else group
        seen.append(float(rates(group).mean()) if rates else 0.0)
        if len(seen) >= _FEWEST_GROUPS:
            error = np.std(seen, ddof=1) / len(seen) ** 0.5
            if error <= _STANDARD_ERROR * np.mean(seen):
                break
    return tuple(total / len(seen) for total in totals)
