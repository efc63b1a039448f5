"""What crosses one unit's link in one frame. Each kind packs to bits, which are counted."""

import math
from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array, join_parts, split_parts
from rcof.link.quantizers import Packet, Quantizer
from rcof.link.radix import bits_to_hold, to_numbers, to_symbols


@dataclass(frozen=True)
class MessageLink:
    """Carries the message symbols of each stream that the unit sends."""

    p: int
    counts: tuple[int, ...]  # k, for each of them
    d: int

    @property
    def bits(self) -> int:
        return sum(bits_to_hold(self.d * k, self.p) for k in self.counts)

    def pack(self, messages: list[Array]) -> Packet:
        return Packet(
            [to_numbers(split_parts(part).ravel(), self.p) for part in messages], self.bits
        )

    def unpack(self, packet: Packet) -> list[Array]:
        return [
            join_parts(to_symbols(numbers, self.d * k, self.p).reshape(self.d, k))
            for numbers, k in zip(packet.payload, self.counts, strict=True)
        ]


@dataclass(frozen=True)
class SignalLink:
    """Carries a unit's signal, in the directions in which the design gives it noise of its own."""

    directions: Array  # [N, n] each scaled to that noise
    coordinates: Array  # [n, N] the inverse
    quantizer: Quantizer | None  # None if the link is unlimited

    def pack(self, signal: Array, dither: Array) -> Packet:
        """Signal [N, length], and dither [n, length]."""
        if self.quantizer is None:
            return Packet(signal, math.inf)
        samples = _real(self.coordinates @ signal)
        return self.quantizer.pack(
            samples * math.sqrt(samples.shape[1] / signal.shape[1]), _real(dither)
        )

    def unpack(self, packet: Packet, dither: Array) -> Array:
        if self.quantizer is None:
            return np.asarray(packet.payload)
        samples = np.ascontiguousarray(self.quantizer.unpack(packet, _real(dither)))
        return self.directions @ (samples * math.sqrt(dither.shape[1] / samples.shape[1])).view(
            dither.dtype
        )


def _real(values: Array) -> Array:
    """[n, length] -> [n, d length], each real part followed by its imaginary part."""
    return np.ascontiguousarray(values).view(np.float64)
