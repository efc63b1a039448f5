"""What a downlink's units send, and what its users hear."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rcof.core.arrays import Array, linear, power
from rcof.equations.noise import effective_noise, equation_rates
from rcof.network.design import POWER_TOLERANCE, Design


@dataclass(frozen=True, eq=False, kw_only=True)
class Downlink(Design):
    """M streams x of power SNR leave as v = W x + z, where z is quantisation noise of covariance Q.

    Served user k decodes row k of A, and the central processor undoes A mod p beforehand. If
    `successive`, this is dirty-paper coding: a user hears only its own stream and the later ones.
    """

    beamformer: Array  # [..., L, M] W

    @property
    def quantization_covariance(self) -> Array:
        """[..., L, L] Q."""
        noise = self.quantization_noise
        return noise[..., None] * np.eye(noise.shape[-1], dtype=self.channel.dtype)

    @property
    def needs_quantizer(self) -> bool:
        return False

    @property
    def shapes_noise(self) -> bool:
        """Whether any unit feeds its quantisation error into later ones."""
        return False

    @abstractmethod
    def messages_sent(self) -> Array:
        """[..., U, M] whether a unit's link brings it a stream's message."""

    def active_antennas(self) -> Array:
        return self.beamformer.any(axis=-1) | (self.quantization_noise > 0)

    def powers(self) -> Array:
        """[..., U] each unit's."""
        noise = self.quantization_noise / linear(self.snr_db)
        return self.network.per_unit(power(self.beamformer).sum(axis=-1) + noise)

    def served_rows(self) -> Array:
        """[..., M, L] the channels of the served users."""
        return np.take_along_axis(self.channel, self.users[..., None], axis=-2)

    def heard_quantization(self) -> Array:
        """[..., M] h Q h^H."""
        return (power(self.served_rows()) * self.quantization_noise[..., None, :]).sum(axis=-1)

    def received_noise(self) -> Array:
        """[..., M] a user's own noise, and all other noise that reaches it."""
        return 1 + self.heard_quantization()

    def effective_rows(self) -> Array:
        """[..., M, M] what each served user sees of the streams, scaled to unit noise."""
        rows = self.served_rows() @ self.beamformer / np.sqrt(self.received_noise())[..., None]
        return np.where(self.cancelled(), 0, rows) if self.successive else rows

    def cancelled(self) -> Array:
        """[..., M, M] whether the processor takes what user k hears of stream m out of its word."""
        place = np.argsort(self.user_order, axis=-1)
        return self.successive & (place[..., None, :] < place[..., None])

    def scalings(self) -> Array:
        """[..., M] alpha: each user's best, on the signal as it is received."""
        alpha = effective_noise(self.effective_rows(), self.coefficients, linear(self.snr_db))[0]
        return alpha / np.sqrt(self.received_noise())

    def decodable_rates(self) -> Array:
        rows, snr = self.effective_rows(), linear(self.snr_db)
        return equation_rates(rows, self.coefficients, snr, self.p, self.noise_law)

    def at_snr(self, snr_db: float) -> Self:
        """The same beams at another power, with the rates as they were."""
        return replace(self, snr_db=snr_db)

    def _own_faults(self, loads: Array) -> dict[str, Array]:
        used, sender = self.powers(), "an antenna" if self.unit_size == 1 else "a unit"
        return {
            f"{sender} exceeds its power limit": ~(used <= 1 + POWER_TOLERANCE),
            "a unit that is switched off sends": (used > 0) & np.equal(self.link_weights, 0),
            "Q is not a covariance": np.isnan(loads),
            "the quantisation noise is not the diagonal of Q": ~self._noise_is_as_stated(),
        }

    @abstractmethod
    def _noise_is_as_stated(self) -> Array:
        """[..., L] whether `quantization_noise` is what each antenna really adds."""

    def public_fields(self) -> dict[str, Any]:
        own = {
            "beamformer": self.beamformer,
            "quantization_covariance": self.quantization_covariance,
        }
        return super().public_fields() | own
