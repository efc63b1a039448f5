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
from rcof.network.network import Kept, Network, Renumbering


@dataclass(frozen=True, eq=False, kw_only=True)
class SignalDesign(WithSignals, Downlink):
    correlation: Shaper | None = field(default=None, repr=False)  # None if Q is diagonal

    @functools.cached_property
    def quantization_covariance(self) -> Array:
        """[..., L, L] Q. It is large, so it is formed when it is first asked for."""
        diagonal = super().quantization_covariance
        if self.correlation is None:
            return diagonal
        root = self._stated_root()
        below = np.tril(root @ root.conj().mT, -1)
        return below + diagonal + below.conj().mT

    def _stated_root(self) -> Array:
        """B, rescaled to the stored diagonal, which differs by rounding. So Q keeps its rank."""
        root = self.noise_root()
        lengths, stated = np.linalg.norm(root, axis=-1), np.sqrt(np.abs(self.quantization_noise))
        return root * (stated / np.where(lengths > 0, lengths, np.inf))[..., None]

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
        loads = shaped_noise_loads(self.network, self.beamformer, self._stated_root())
        return np.where(self.network.per_unit(self.quantization_noise < 0), np.nan, loads)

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

    def private_arrays(self) -> dict[str, Array]:
        return super().private_arrays() | (self.correlation._asdict() if self.correlation else {})

    def widened(self, kept: Kept) -> Self:
        if self.correlation is None:
            return super().widened(kept)
        own, feedback, hears = self.correlation
        wide = kept.widen_blocks(own), kept.widen_rows(feedback), kept.widen_rows(hears.mT).mT
        return replace(super().widened(kept), correlation=Shaper(*wide))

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


# A direction in which a unit has no noise of its own gets this share of all its noise, in
# amplitude. So it costs nothing if it has no signal either, whatever rounding has left in it.
_UNUSED_NOISE = 3e-6


def white_noise_loads(network: Network, W: Array, noise: Array) -> Array:
    """[..., U] (d/2) log2 det(I + SNR W_u^H Q_uu^-1 W_u), for a diagonal Q."""
    exact = W.any(axis=-1) & ~(noise > 0)
    whitened = W * (math.sqrt(network.snr) / np.sqrt(np.where(noise > 0, noise, np.inf)))[..., None]
    return np.where(network.per_unit(exact), np.inf, _information(network.by_unit(whitened)))


def shaped_noise_loads(network: Network, W: Array, root: Array) -> Array:
    """[..., U] for a shaper's B [..., L, L], whose blocks on the diagonal are the units' own noise.

    Q = B B^H itself would not do: at a high SNR it is too near singular to be factored.
    """
    noise, units = power(root).sum(axis=-1), np.arange(network.units)
    scale = 1 / np.sqrt(np.where(noise > 0, noise, np.inf))[..., None]
    rows, signal = (network.by_unit(x * scale) for x in (root, W * math.sqrt(network.snr)))
    blocks = rows.reshape(*rows.shape[:-1], network.units, -1).swapaxes(-3, -2)
    directions, own, _ = np.linalg.svd(blocks[..., units, units, :, :])
    own = np.where(own > 1e-14 * own[..., :1], own, _UNUSED_NOISE)
    fed = rows * (units[:, None] != network.per_antenna(units))[:, None]
    loads = _information(directions.conj().mT @ np.concatenate([signal, fed], -1) / own[..., None])
    return np.where(network.per_unit(W.any(axis=-1) & ~(noise > 0)), np.inf, loads)


def _information(gains: Array) -> Array:
    """[..., N, n] -> (d/2) log2 det(I + G G^H)."""
    if gains.shape[-2] == 1:
        squares = power(gains).sum(axis=-1)
    else:
        squares = np.linalg.svd(gains, compute_uv=False) ** 2
    return np.log1p(squares).sum(axis=-1) * (dimensions(gains) / 2 / math.log(2))
