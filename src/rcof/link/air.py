"""What the users hear: y = (H + E) x + z, with the estimate's error E drawn for every symbol."""

from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array, dimensions, gaussian

MESSAGES, DITHER, FRONTHAUL_DITHER, NOISE, ERROR = range(5)  # independent random streams


def frame_generators(seed: int, stream: int, frames: range) -> list[np.random.Generator]:
    """One generator per frame, so that any frame can be replayed alone."""
    sequences = (np.random.SeedSequence(seed, spawn_key=(stream, frame, 0)) for frame in frames)
    return [np.random.default_rng(sequence) for sequence in sequences]


@dataclass(frozen=True)
class Air:
    channel: Array  # [K, L]
    error_covariance: Array | None = None  # [K, U, N, N]

    def carry(self, signals: Array, seed: int, frames: range) -> Array:
        """x [F, L, n] -> y [F, K, n]."""
        shape, d = (len(self.channel), signals.shape[-1]), dimensions(self.channel)

        def draws(stream: int) -> Array:
            return np.stack(
                [gaussian(rng, shape, d) for rng in frame_generators(seed, stream, frames)]
            )

        heard = self.channel @ signals + draws(NOISE)
        if self.error_covariance is not None:
            # Given x, a user's e x is one Gaussian. Drawing that is drawing e, at an L-th of the
            # cost.
            heard += np.sqrt(np.stack([self.error_variances(x) for x in signals])) * draws(ERROR)
        return heard

    def error_variances(self, signal: Array) -> Array:
        """[K, n] of e x for each symbol of x [L, n]."""
        assert self.error_covariance is not None
        by_unit = signal.reshape(self.error_covariance.shape[1], -1, signal.shape[1])
        total = np.zeros((len(self.channel), signal.shape[1]))
        for covariances, x in zip(self.error_covariance.swapaxes(0, 1), by_unit, strict=True):
            total += ((covariances @ x.conj()) * x).real.sum(axis=1)
        return np.maximum(total, 0.0)
