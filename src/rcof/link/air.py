"""What is heard: y = (H + E) x + z, with the estimate's error E drawn for every symbol."""

from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array, dimensions, gaussian, power

MESSAGES, DITHER, FRONTHAUL_DITHER, NOISE, ERROR = range(5)  # independent random streams
_RIDGE = 1e-6  # of a covariance's trace: more than a covariance that passed its check is negative


def frame_generators(seed: int, stream: int, frames: range) -> list[np.random.Generator]:
    """One generator per frame, so that any frame can be replayed alone."""
    sequences = (np.random.SeedSequence(seed, spawn_key=(stream, frame, 0)) for frame in frames)
    return [np.random.default_rng(sequence) for sequence in sequences]


@dataclass(frozen=True)
class Air:
    """From the antennas to the users."""

    channel: Array  # [receivers, senders]
    error_covariance: Array | None = None  # [K, U, N, N]

    def carry(self, signals: Array, seed: int, frames: range) -> Array:
        """x [F, senders, n] -> y [F, receivers, n]."""
        shape, d = (len(self.channel), signals.shape[-1]), dimensions(self.channel)

        def draws(stream: int) -> Array:
            return np.stack(
                [gaussian(rng, shape, d) for rng in frame_generators(seed, stream, frames)]
            )

        heard = self.channel @ signals + draws(NOISE)
        if self.error_covariance is not None:
            heard += np.stack(list(map(self._errors, signals, draws(ERROR))))
        return heard

    def _errors(self, signal: Array, white: Array) -> Array:
        """Given x, E x is Gaussian. Drawing that is drawing E, at a small part of the cost."""
        return np.sqrt(self.error_variances(signal)) * white

    def error_variances(self, signal: Array) -> Array:
        """[K, n] of e x for each symbol of x [L, n]."""
        assert self.error_covariance is not None
        by_unit = signal.reshape(self.error_covariance.shape[1], -1, signal.shape[1])
        total = np.zeros((len(self.channel), signal.shape[1]))
        for covariances, x in zip(self.error_covariance.swapaxes(0, 1), by_unit, strict=True):
            total += ((covariances @ x.conj()) * x).real.sum(axis=1)
        return np.maximum(total, 0.0)


class UplinkAir(Air):
    """From the users to the antennas. The errors at a unit's antennas are correlated."""

    def _errors(self, signal: Array, white: Array) -> Array:
        assert self.error_covariance is not None
        by_unit = white.reshape(self.error_covariance.shape[1], -1, white.shape[1])
        errors, powers = [], power(signal).T
        for covariances, own in zip(self.error_covariance.swapaxes(0, 1), by_unit, strict=True):
            spread = np.tensordot(powers, covariances, axes=1)  # [n, N, N], and maybe singular
            ridge = _RIDGE * np.trace(spread, axis1=1, axis2=2).real + 1e-300
            root = np.linalg.cholesky(spread + ridge[:, None, None] * np.eye(len(own)))
            errors.append((root * own.T[:, None, :]).sum(axis=2).T)
        return np.vstack(errors)
