"""What a downlink's units send, and what its users hear; and the downlink that carries messages."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rcof.core.arrays import Array, linear, power
from rcof.equations.noise import equation_rates
from rcof.field.matrices import inverse_pattern
from rcof.network.design import POWER_TOLERANCE, Design
from rcof.network.fronthaul import WithMessages
from rcof.network.network import Kept, Renumbering


@dataclass(frozen=True, eq=False, kw_only=True)
class Downlink(Design):
    """M streams x of power SNR leave as v = W x + z, where z is quantisation noise of covariance Q.

    Served user k decodes row k of A, and the central processor undoes A mod p beforehand. If
    `successive`, this is dirty-paper coding: a user hears only its own stream and the later ones.
    """

    direction = "downlink"

    beamformer: Array  # [..., L, M] W

    @property
    def quantization_covariance(self) -> Array:
        """[..., L, L] Q."""
        noise = self.quantization_noise
        return noise[..., None] * np.eye(noise.shape[-1], dtype=self.channel.dtype)

    def combines(self) -> Array:
        return inverse_pattern(self.coefficients, self.p)

    def nests_codes(self, soft: bool) -> Array:
        """The paper's link, with hard decisions, nests them whatever A is."""
        return (self.mixes() | (not soft)) & (not self.compressed)

    def active_antennas(self) -> Array:
        return self.beamformer.any(axis=-1) | (self.quantization_noise > 0)

    def powers(self) -> Array:
        """[..., U] each unit's."""
        noise = self.quantization_noise / linear(self.snr_db)
        return self.network.per_unit(power(self.beamformer).sum(axis=-1) + noise)

    def heard_quantization(self) -> Array:
        """[..., M] h Q h^H."""
        return (power(self.served_rows()) * self.quantization_noise[..., None, :]).sum(axis=-1)

    def received_noise(self) -> Array:
        """[..., M] a user's own noise, and all other noise that reaches it."""
        return 1 + self.heard_quantization() + self.error_noise()

    def error_noise(self) -> Array:
        """[..., M] what a user hears through the error of its channel's estimate."""
        if self.error_covariance is None:
            return np.zeros(self.users.shape)
        W = self.network.by_unit(self.beamformer)
        sent = linear(self.snr_db) * W @ W.conj().mT + self.unit_noise()
        return self.knowledge.of_users(self.users).error_noise(sent)

    def error_evenness(self) -> Array:
        """The error's variance is a quadratic form B in the streams: (trace B)^2 / trace B^2."""
        error, W = self.knowledge.of_users(self.users).error_covariance, self.beamformer
        assert error is not None
        evenness = np.empty(self.users.shape)
        for k in range(W.shape[-1]):
            leaked = error[..., k, :, :, :].mT @ self.network.by_unit(W)
            form = W.conj().mT @ leaked.reshape(W.shape)
            trace = np.trace(form, axis1=-2, axis2=-1).real
            evenness[..., k] = trace**2 / np.maximum(power(form).sum(axis=(-2, -1)), 1e-300)
        return evenness

    def unit_noise(self) -> Array:
        """[..., U, N, N] the blocks on the diagonal of Q."""
        return self.network.by_unit(self.quantization_noise[..., None]) * np.eye(self.unit_size)

    def effective_rows(self) -> Array:
        """[..., M, M] what each served user sees of the streams, scaled to unit noise."""
        rows = self.served_rows() @ self.beamformer / np.sqrt(self.received_noise())[..., None]
        return np.where(self._is_cancelled(), 0, rows) if self.successive else rows

    def decodable_on(self, truth: Array) -> Array:
        """The users keep their equations, and fit their scalings to what they really receive.

        A dirty-paper coded user must hear of each earlier stream what the processor took out.
        """
        real = replace(self, channel=truth, successive=False)
        wanted = self.coefficients + self.precancelled() if self.successive else self.coefficients
        return equation_rates(
            real.effective_rows(), wanted, linear(self.snr_db), self.p, self.noise_law
        )

    def precancelled(self) -> Array:
        """[..., M, M] how much of stream m the processor takes out of user k's word."""
        heard = self.scalings()[..., None] * (self.served_rows() @ self.beamformer)
        return heard * self._is_cancelled()

    def sample_signal(self, streams: Array, rng: np.random.Generator) -> Array:
        """[L, count] symbols of v, for streams [M, count] of power 1/12 in each real part."""
        return self.beamformer @ streams * (12 * linear(self.snr_db) / self.d) ** 0.5

    def renumbered(self, new: Renumbering) -> Self:
        W = new.of_streams(new.of_antennas(self.beamformer))
        return replace(super().renumbered(new), beamformer=W)

    def widened(self, kept: Kept) -> Self:
        return replace(super().widened(kept), beamformer=kept.widen(self.beamformer))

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


@dataclass(frozen=True, eq=False, kw_only=True)
class MessageDesign(WithMessages, Downlink):
    def messages_sent(self) -> Array:
        return np.asarray(self.network.by_unit(self.beamformer).any(axis=-2))

    def beams_told(self) -> Array:
        return self.messages_sent().sum(axis=-1) * self.chosen_beams[..., None]

    def _noise_is_as_stated(self) -> Array:
        return self.quantization_noise == 0
