"""What the central processor knows of the channel. Every design is made from one such value."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Two of these are equal only if they are the same object, so one can be a key of a cache."""

    channel: Array  # [..., K, L] H, or its estimate
    # [..., K, U, N, N] E[e e^H], for the error e of a user's N entries at a unit; None if exact.
    error_covariance: Array | None = None

    @property
    def size(self) -> int:
        """About how many numbers it holds."""
        return (self.channel if self.error_covariance is None else self.error_covariance).size

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, which: int | slice | Array) -> "Knowledge":
        """Some of a batch."""
        return self._each(lambda values: values[which])

    def flat(self) -> "Knowledge":
        """With exactly one batch axis."""
        axes = self.channel.ndim - 2
        return self._each(lambda values: values.reshape(-1, *values.shape[axes:]))

    def of_users(self, users: Array) -> "Knowledge":
        """Of these users [..., M] alone."""
        batch = np.indices(users.shape, sparse=True)[:-1]
        return self._each(lambda values: values[(*batch, users)])

    def _each(self, change: Callable[[Array], Array]) -> "Knowledge":
        error = self.error_covariance
        return Knowledge(change(self.channel), None if error is None else change(error))

    @functools.cached_property
    def trusted(self) -> "Knowledge":
        """As if the estimate were exact."""
        return self if self.error_covariance is None else Knowledge(self.channel)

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
