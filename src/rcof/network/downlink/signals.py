"""A downlink whose fronthaul carries quantised signals, which the units just radiate."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rcof.core.arrays import Array, gaussian, linear, power, take_rows
from rcof.network.design import POWER_TOLERANCE, Join, Renumbering
from rcof.network.downlink.design import Downlink
from rcof.network.downlink.loads import shaped_noise_loads, white_noise_loads
from rcof.network.downlink.shaping import Shaper, through, unit_covariances, white
from rcof.network.fronthaul import WithSignals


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

    def sample_signal(self, rng: np.random.Generator, count: int) -> Array:
        white_noise = gaussian(rng, (len(self.beamformer), count), self.d)
        return super().sample_signal(rng, count) + self.noise_root() @ white_noise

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
