"""What the central processor knows of the channel. Every design is made from one such value."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, take_rows
from rcof.network.network import Kept


class Statistics(NamedTuple):
    """What holds for a whole drop, where estimates come from pilots."""

    covariance: Array  # [..., K, U, N, N] of each link's fading
    pilot_of: Array  # [..., K] each user's pilot
    pilots: int  # T
    pilot_snr: float

    def of_pilots(self, count: int) -> Array:
        """[batch, count, U, N, N] the covariance of the channels' sum on each of the first."""
        covariance = self.covariance
        summed = np.zeros((len(covariance), count, *covariance.shape[2:]), covariance.dtype)
        np.add.at(summed, (np.arange(len(summed))[:, None], self.pilot_of), covariance)
        return summed

    def estimator(self, noise: Array | float = 1.0) -> tuple[Array, Array, Array]:
        """R Psi^-1, C and Psi [batch, K, U, N, N], for pilots in this noise [batch, 1, U, 1, 1]."""
        covariance, energy = self.covariance, self.pilots * self.pilot_snr
        shared = take_rows(self.of_pilots(self.pilot_of.max() + 1), self.pilot_of)
        floor = noise * np.eye(covariance.shape[-1])
        weights = np.linalg.solve(heard := floor + energy * shared, covariance).conj().mT
        # R - T P R Psi^-1 R, in the form that loses nothing to cancellation under strong pilots.
        error = weights @ (floor + energy * (shared - covariance))
        return weights, (error + error.conj().mT) / 2, heard


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Two of these are equal only if they are the same object, so one can be a key of a cache."""

    channel: Array  # [..., K, L] H, or its estimate
    # [..., K, U, N, N] E[e e^H], for the error e of a user's N entries at a unit; None if exact.
    error_covariance: Array | None = None
    statistics: Statistics | None = None

    @property
    def size(self) -> int:
        """About how many numbers it holds."""
        return (self.channel if self.error_covariance is None else self.error_covariance).size

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, which: int | slice | Array) -> "Knowledge":
        """Some of a batch."""
        return self._each(lambda values: values[which])

    def reshaped(self, *batch: int) -> "Knowledge":
        axes = self.channel.ndim - 2
        return self._each(lambda values: values.reshape((*batch, *values.shape[axes:])))

    def of_users(self, users: Array) -> "Knowledge":
        """Of these users [..., M] alone."""
        batch = np.indices(users.shape, sparse=True)[:-1]
        return self._each(lambda values: values[(*batch, users)])

    def of_units(self, units: Array) -> "Knowledge":
        """Of a batch, with its units in this order [batch, U]."""

        def reordered(values: Array) -> Array:
            by_unit = values.reshape(*values.shape[:2], units.shape[1], -1)
            return np.take_along_axis(by_unit, units[:, None, :, None], 2).reshape(values.shape)

        return self._each(reordered, of_pilots=False)

    def of_antennas(self, kept: Kept) -> "Knowledge":
        error, drop = self.error_covariance, self.statistics
        return Knowledge(
            np.ascontiguousarray(self.channel[..., kept.antennas]),
            None if error is None else kept.of_blocks(error),
            drop and drop._replace(covariance=kept.of_blocks(drop.covariance)),
        )

    def dead_antennas(self) -> Array:
        """[..., L] those that are known to reach no user."""
        dead = np.asarray(~self.channel.any(axis=-2))
        if self.error_covariance is not None and dead.any():
            dead &= ~self.error_covariance.any(axis=(-4, -1)).reshape(dead.shape)
        return dead

    def _each(self, change: Callable[[Array], Array], of_pilots: bool = True) -> "Knowledge":
        error, drop = self.error_covariance, self.statistics
        if drop is not None:
            pilot_of = change(drop.pilot_of) if of_pilots else drop.pilot_of
            drop = drop._replace(covariance=change(drop.covariance), pilot_of=pilot_of)
        return Knowledge(change(self.channel), None if error is None else change(error), drop)

    @functools.cached_property
    def trusted(self) -> "Knowledge":
        """As if the estimate were exact."""
        return self if self.error_covariance is None else replace(self, error_covariance=None)

    def is_exact(self) -> Array:
        """[...]."""
        if self.error_covariance is None:
            return np.ones(self.channel.shape[:-2], bool)
        return np.asarray(~self.error_covariance.any(axis=(-4, -3, -2, -1)))

    def error_noise(self, sent: Array) -> Array:
        """[..., K] sum_u trace(C_ku^T X_u), if the units send covariances X [..., U, N, N]."""
        assert self.error_covariance is not None
        terms = (self.error_covariance * sent[..., None, :, :, :]).real
        return np.maximum(terms.reshape(*self.channel.shape[:-1], -1).sum(axis=-1), 0.0)
