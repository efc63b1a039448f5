"""A downlink whose fronthaul carries quantised signals, and what each link must carry of them."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rcof.core.arrays import Array, dimensions, gaussian, linear, power, take_rows
from rcof.network.design import POWER_TOLERANCE, Join
from rcof.network.downlink.design import Downlink
from rcof.network.downlink.shaping import Shaper, through, unit_covariances, white
from rcof.network.fronthaul import WithSignals
from rcof.network.network import Network, Renumbering


@dataclass(frozen=True, eq=False, kw_only=True)
class SignalDesign(WithSignals, Downlink):
    correlation: Shaper | None = field(default=None, repr=False)  # None if Q is diagonal

    @functools.cached_property
    def quantization_covariance(self) -> Array:
        """[..., L, L] Q. It is large, so it is formed when it is first asked for."""
        diagonal, noise = super().quantization_covariance, self.quantization_noise
        if self.correlation is None:
            return diagonal
        root = self.noise_root()
        # Rescaled to the stored diagonal, which differs by rounding, so that Q keeps its rank.
        lengths = np.linalg.norm(root, axis=-1)
        root = root * (np.sqrt(np.abs(noise)) / np.where(lengths > 0, lengths, np.inf))[..., None]
        below = np.tril(root @ root.conj().mT, -1)
        return below + diagonal + below.conj().mT

    @property
    def shaper(self) -> Shaper:
        """That which makes its noise, correlated or not."""
        noise, streams = self.quantization_noise, self.users.shape[-1]
        return self.correlation or white(noise, self.unit_size, streams, self.channel.dtype)

    @property
    def encodes_in_turn(self) -> bool:
        return self.correlation is not None and bool(self.correlation.feedback.any())

    def noise_root(self, rows: Array | None = None) -> Array:
        """B [..., L, L] with Q = B B^H; or `rows` [..., R, L] times it."""
        if rows is None:
            shape = self.quantization_noise.shape
            rows = np.broadcast_to(np.eye(shape[-1]), (*shape, shape[-1]))
        return through(rows, self.shaper, self.encoding_order)

    def quantization_errors(self) -> Array:
        return self.noise_root(self.served_rows())

    def quantized_directions(self) -> Array:
        return np.asarray(self.shaper.own.any(axis=-2).sum(axis=-1))

    def beams_told(self) -> Array:
        if not self.chosen_beams.any():
            return super().beams_told()
        return self.quantized_directions() * self.chosen_beams[..., None]

    def heard_quantization(self) -> Array:
        if self.correlation is None:
            return super().heard_quantization()
        return power(self.quantization_errors()).sum(axis=-1)

    def unit_noise(self) -> Array:
        if self.correlation is None:
            return super().unit_noise()
        return unit_covariances(self.correlation, self.encoding_order)

    def loads(self) -> Array:
        if self.correlation is None:
            return white_noise_loads(self.network, self.beamformer, self.quantization_noise)
        Q = self.quantization_covariance
        return shaped_noise_loads(self.network, self.beamformer, Q, self.encoding_order)

    def sample_signal(self, streams: Array, rng: np.random.Generator) -> Array:
        white_noise = gaussian(rng, (len(self.beamformer), streams.shape[1]), self.d)
        return super().sample_signal(streams, rng) + self.noise_root() @ white_noise

    def at_snr(self, snr_db: float) -> Self:
        factor, shaper = linear(snr_db - self.snr_db), self.correlation
        return replace(
            super().at_snr(snr_db),
            quantization_noise=self.quantization_noise * factor,
            correlation=shaper and shaper._replace(own=shaper.own * factor**0.5),
        )

    def renumbered(self, new: Renumbering) -> Self:
        design = super().renumbered(new)
        if self.correlation is None:
            return design
        own, feedback, hears = (take_rows(part, new.units) for part in self.correlation)
        shaper = Shaper(own, new.of_streams(feedback), new.of_streams(hears.mT).mT)
        return replace(design, correlation=shaper)

    def joined(self, others: Sequence[Self], join: Join) -> Self:
        design, designs = super().joined(others, join), (self, *others)
        if all(each.correlation is None for each in designs):
            return design
        parts = zip(*(each.shaper for each in designs), strict=True)
        return replace(design, correlation=Shaper(*(join(list(part)) for part in parts)))

    def _noise_is_as_stated(self) -> Array:
        if self.correlation is None:
            return self.quantization_noise >= 0
        made, tolerance = power(self.noise_root()).sum(axis=-1), POWER_TOLERANCE * self.network.snr
        return np.isclose(made, self.quantization_noise, rtol=1e-6, atol=tolerance)


# Q gets this share of its diagonal added before it is factored, so that a direction with no signal
# and no noise costs nothing, whatever rounding has left in it.
_RIDGE = 1e-11


def white_noise_loads(network: Network, W: Array, noise: Array) -> Array:
    """[..., U] (d/2) log2 det(I + SNR W_u^H Q_uu^-1 W_u), for a diagonal Q."""
    exact = W.any(axis=-1) & ~(noise > 0)
    whitened = W * (math.sqrt(network.snr) / np.sqrt(np.where(noise > 0, noise, np.inf)))[..., None]
    return np.where(network.per_unit(exact), np.inf, _information(network.by_unit(whitened)))


def shaped_noise_loads(network: Network, beamformer: Array, Q: Array, orders: Array) -> Array:
    """[..., U] the loads for any Q, from Q itself; NaN where it is not a covariance.

    In the encoding order, the Cholesky factor of Q has in a unit's rows the noise that the units
    before it determine, and then the factor of what is left.
    """
    size, loads = network.unit_size, np.full(orders.shape, np.nan)
    for index in np.ndindex(orders.shape[:-1]):
        order, noise = orders[index], np.diagonal(Q[index]).real
        if (noise < 0).any():
            continue
        antennas = (size * order[:, None] + np.arange(size)).ravel()
        scale = (1 / np.sqrt(np.where(noise > 0, noise, np.inf)))[antennas, None]
        correlation = Q[index][np.ix_(antennas, antennas)] * scale * scale.T
        np.fill_diagonal(correlation, 1 + _RIDGE)
        try:
            factor = network.by_unit(np.linalg.cholesky(correlation))
        except np.linalg.LinAlgError:
            continue
        places, W = np.arange(network.units), beamformer[index]
        blocks = factor.reshape(network.units, size, network.units, size)
        own = blocks[places, :, places]
        blocks[places, :, places] = 0
        signal = network.by_unit(W[antennas] * (math.sqrt(network.snr) * scale))
        loads[index][order] = _information(np.linalg.solve(own, np.dstack([signal, factor])))
        loads[index][network.per_unit(W.any(axis=-1) & ~(noise > 0)) > 0] = np.inf
    return loads


def _information(gains: Array) -> Array:
    """[..., N, n] -> (d/2) log2 det(I + G G^H)."""
    if gains.shape[-2] == 1:
        squares = power(gains).sum(axis=-1)
    else:
        squares = np.linalg.svd(gains, compute_uv=False) ** 2
    return np.log1p(squares).sum(axis=-1) * (dimensions(gains) / 2 / math.log(2))
