"""What an uplink's users send, and what its units hear."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rcof.core.arrays import Array, linear, power, take_rows
from rcof.equations.noise import equation_rates
from rcof.network.design import POWER_TOLERANCE, Design
from rcof.network.network import Kept, Renumbering


@dataclass(frozen=True, eq=False, kw_only=True)
class Uplink(Design):
    """Served user k sends a stream of power SNR, times its gain. The rows of A are decoded.

    The central processor then undoes A mod p. If `successive`, it decodes the users in turn, and
    takes each away from what the later ones are decoded from.
    """

    direction = "uplink"

    user_gains: Array  # [..., M] of magnitude at most 1
    combiner: Array  # [..., U, N, N] a unit forwards this times what it hears; 0 with messages
    equation_units: Array  # [..., M] the unit that decodes each row of A; -1 for the processor

    def powers(self) -> Array:
        """[..., M] each served user's."""
        return power(self.user_gains)

    def combines(self) -> Array:
        return np.asarray(self.coefficients != 0)

    def nests_codes(self, soft: bool) -> Array:
        return self.mixes()

    def mixing(self) -> Array:
        """[..., U, N, M] how each unit hears the streams."""
        return self.network.by_unit((self.served_rows() * self.user_gains[..., None]).mT)

    def unit_noise(self, at: tuple[Array, ...] = ()) -> Array:
        """[..., U, N, N] a root of each unit's noise: its own, and that of the estimates' error."""
        shape = self.combiner.shape
        white = np.broadcast_to(np.eye(self.unit_size, dtype=self.channel.dtype), shape)
        if self.error_covariance is None:
            return white[at]
        powers = np.zeros(self.channel.shape[:-1], self.error_covariance.dtype)
        np.put_along_axis(powers, self.users, linear(self.snr_db) * self.powers(), axis=-1)
        leaked = powers[..., None, :] @ self.error_covariance.reshape(*powers.shape, -1)
        values, vectors = np.linalg.eigh(leaked.reshape(shape)[at])
        return vectors * np.sqrt(1 + np.maximum(values, 0))[..., None, :] @ vectors.conj().mT

    def leaks(self) -> Array:
        """[..., M, U, N, N] the covariance of what a unit hears of a user through its error."""
        error = self.knowledge.of_users(self.users).error_covariance
        assert error is not None
        return error * (linear(self.snr_db) * self.powers())[..., None, None, None]

    @abstractmethod
    def filters(self) -> Array:
        """[..., M, L] each decoder's MMSE filter on what reaches it, scaled to unit noise."""

    @abstractmethod
    def at_antennas(self, filters: Array) -> Array:
        """[..., M, L] the same filters, as they act on what the antennas hear."""

    def responses(self, filters: Array) -> Array:
        """[..., M, M] what comes through each filter of each stream."""
        return self.at_antennas(filters) @ self.served_rows().mT * self.user_gains[..., None, :]

    def effective_rows(self) -> Array:
        rows = self.responses(self.filters())
        return np.where(self._is_cancelled(), 0, rows) if self.successive else rows

    def cancelled(self) -> Array:
        """[..., M, M] how much of each earlier stream is taken from a filter's output."""
        return self.responses(self.filters()) * self._is_cancelled()

    def received_noise(self) -> Array:
        return np.ones(self.users.shape)

    def heard_quantization(self) -> Array:
        return (power(self.filters()) * self.quantization_noise[..., None, :]).sum(axis=-1)

    def error_noise(self) -> Array:
        return self.error_shares().sum(axis=-1)

    def error_evenness(self) -> Array:
        shares = self.error_shares()
        return shares.sum(axis=-1) ** 2 / np.maximum((shares**2).sum(axis=-1), 1e-300)

    def error_shares(self) -> Array:
        """[..., M, M] the noise at each decoder from each user's error."""
        if self.error_covariance is None:
            return np.zeros(self.coefficients.shape)
        weights = self.network.by_unit(self.at_antennas(self.filters()).mT)
        terms = "...uim,...kuij,...ujm->...mk"
        return np.maximum(np.einsum(terms, weights, self.leaks(), weights.conj()).real, 0.0)

    def of_users(self, equation_rates: Array) -> Array:
        """A user's rate is at most that of every equation in which it takes part."""
        takes_part = self.combines()
        least = np.where(takes_part, equation_rates[..., None], np.inf).min(axis=-2)
        return np.where(takes_part.any(axis=-2), least, 0.0)

    def decodable_on(self, truth: Array) -> Array:
        """The filters stay, and each decoder fits its scaling to what really comes through."""
        filters, real = self.filters(), self._meeting(truth)
        added = real.quantization_noise - self.quantization_noise
        noise = 1 + (power(filters) * added[..., None, :]).sum(axis=-1, keepdims=True)
        rows = (real.responses(filters) - self.cancelled()) / np.sqrt(noise)
        snr = linear(self.snr_db)
        return self.of_users(equation_rates(rows, self.coefficients, snr, self.p, self.noise_law))

    def _meeting(self, truth: Array) -> Self:
        return replace(self, channel=truth)

    def renumbered(self, new: Renumbering) -> Self:
        units = take_rows(self.equation_units, new.places)
        return replace(
            super().renumbered(new),
            user_gains=take_rows(self.user_gains, new.places),
            combiner=take_rows(self.combiner, new.units),
            equation_units=np.where(units < 0, units, take_rows(new.new_units, units)),
        )

    def widened(self, kept: Kept) -> Self:
        return replace(super().widened(kept), combiner=kept.widen_blocks(self.combiner))

    def _own_faults(self, loads: Array) -> dict[str, Array]:
        return {
            "a user exceeds its power limit": ~(self.powers() <= 1 + POWER_TOLERANCE),
            "a quantisation noise is negative": ~(self.quantization_noise >= 0),
        }

    def public_fields(self) -> dict[str, Any]:
        own = ("user_gains", "combiner", "equation_units")
        return super().public_fields() | {name: getattr(self, name) for name in own}


def at_unit_noise(filters: Array) -> Array:
    """Filters [..., n] on white noise, each scaled to a length of 1, or to 0 if it has none."""
    largest = np.abs(filters).max(axis=-1, keepdims=True)
    filters = filters / np.where(largest > 1e-150, largest, np.inf)
    return filters / np.sqrt(np.maximum(power(filters).sum(axis=-1, keepdims=True), 0.5))
