"""An uplink whose units decode equations, each from its own antennas, and forward them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, linear
from rcof.network.fronthaul import WithMessages
from rcof.network.uplink.design import Uplink, at_unit_noise


class UnitViews(NamedTuple):
    """What each unit makes of the streams by itself. It hears them in n = min(N, M) directions."""

    whitener: Array  # [..., U, n, N] takes what it hears to those, in white noise
    strengths: Array  # [..., U, n] the amplitude of each
    directions: Array  # [..., U, n, M] orthonormal rows

    def filters(self, equations: Array) -> Array:
        """[..., U, C, M] -> the MMSE filters [..., U, C, n] on those directions, at unit noise."""
        weights = (self.strengths / (1 + self.strengths**2))[..., None, :]
        return at_unit_noise(equations @ self.directions.conj().mT * weights)

    def rows(self, equations: Array) -> Array:
        """[..., U, C, M] what comes through those filters, of streams of unit power."""
        return self.filters(equations) * self.strengths[..., None, :] @ self.directions

    def error_roots(self) -> Array:
        """[..., U, M, M] the Hermitian root of E."""
        shrink = (1 - 1 / np.sqrt(1 + self.strengths**2))[..., None]
        identity = np.eye(self.directions.shape[-1])
        return identity - self.directions.conj().mT @ (shrink * self.directions)


@dataclass(frozen=True, eq=False, kw_only=True)
class MessageUplink(WithMessages, Uplink):
    def messages_sent(self) -> Array:
        units = np.arange(self.network.units)[:, None]
        return np.asarray(self.equation_units[..., None, :] == units)

    def active_antennas(self) -> Array:
        decodes = self.network.per_antenna(np.asarray(self.messages_sent().any(axis=-1)))
        return decodes & ~self.knowledge.dead_antennas()

    def views(self, at: tuple[Array, ...] = ()) -> UnitViews:
        """Of all the units, or of those that this indexes."""
        signal, whitener = self.mixing()[at] * math.sqrt(linear(self.snr_db)), self.unit_noise(at)
        if self.error_covariance is not None:
            whitener = np.linalg.inv(whitener)
            signal = whitener @ signal
        if self.unit_size == 1:
            lengths = np.linalg.norm(signal, axis=-1)
            return UnitViews(whitener, lengths, at_unit_noise(signal))
        left, strengths, directions = np.linalg.svd(signal, full_matrices=False)
        return UnitViews(left.conj().mT @ whitener, strengths, directions)

    def filters(self) -> Array:
        batch = np.indices(self.users.shape, sparse=True)[:-1]
        own = self.views((*batch, self.equation_units.clip(0, self.network.units - 1)))
        weights = own.filters(self.coefficients[..., None, :]) @ own.whitener
        return (self.messages_sent().mT[..., None] * weights).reshape(*self.users.shape, -1)

    def at_antennas(self, filters: Array) -> Array:
        return filters

    def _own_faults(self, loads: Array) -> dict[str, Array]:
        nowhere = ~np.asarray(self.messages_sent().any(axis=-2))
        return super()._own_faults(loads) | {"an equation has no unit to decode it": nowhere}
