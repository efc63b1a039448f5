"""The nested lattices that every transmitter and receiver shares, and the code on top of them.

Symbols of the complex model are Gaussian integers mod p: their real and imaginary parts are two
words of the same code.

A word is a vector of integers modulo the `period`: p in the cube, and p m when it is shaped. Either
way, a sum of words is a word, and modulating it gives the sum of their signals modulo the coarse
lattice.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rcof.codes.code import Code
from rcof.codes.decoder import nearest_codewords
from rcof.codes.shaping import LightCode
from rcof.core.arrays import Array, join_parts, split_parts
from rcof.field.matrices import mod

Layers = tuple[tuple[int, int], ...]  # of a message: how many symbols each has, and of what prime


@dataclass(frozen=True)
class Modulation:
    code: Code
    k: int  # message symbols per word; any more that the code has are sent as 0
    snr: float
    d: int

    @property
    def length(self) -> int:
        """The symbols of a frame."""
        return self.code.length

    @property
    def frames(self) -> int:
        """How many belong together, and start at a multiple of that."""
        return 1

    @property
    def period(self) -> int:
        return self.code.p

    @property
    def layers(self) -> Layers:
        return ((self.k, self.code.p),)

    @property
    def size(self) -> int:
        """The symbols of a message, in all its layers."""
        return sum(count for count, _ in self.layers)

    @property
    def span(self) -> float:
        """The period, as it is sent: a signal then has power SNR."""
        return math.sqrt(12 * self.snr / self.d)

    @property
    def rate(self) -> float:
        """Bits per symbol of the model."""
        return sum(self.d * k / self.length * math.log2(q) for k, q in self.layers)

    def under(self, other: "Modulation") -> "Modulation":
        """With the other's upper layer."""
        return self

    def draw_messages(self, rng: np.random.Generator, count: int) -> Array:
        """[count, size], from which each user takes its `own`."""
        return join_parts(rng.integers(self.period, size=(count, self.d, self.size)))

    def own(self, symbols: Array) -> Array:
        """A message, from the first of any symbols modulo the period."""
        return symbols[..., : self.k]

    def draw_dither(self, rng: np.random.Generator, count: int) -> Array:
        """[count, n], uniform on the cell around 0 of the unit lattice."""
        return join_parts(rng.random((count, self.d, self.length)) - 0.5)

    def encode(self, messages: Array) -> Array:
        """[..., size] -> words [..., n]."""
        parts = split_parts(messages)
        padding = [(0, 0)] * (parts.ndim - 1) + [(0, self.code.k - self.k)]
        return join_parts(self.code.encode(np.pad(parts, padding)))

    def message_of(self, words: Array) -> Array:
        """The inverse of `encode`."""
        return words[..., self.code._encoder.message_places[: self.k]]

    def modulate(self, words: Array, dither: Array) -> Array:
        """Map, dither, and reduce modulo the coarse lattice."""
        point = words / self.code.p + dither
        return self.span * (point - np.round(point))

    def decode(self, heard: Array, pmf: Array) -> tuple[Array, Array]:
        """From words [..., n] plus noise, on the levels of `pmf`: the messages, and if found."""
        words, converged = nearest_codewords(self.code._decoder, heard, pmf)
        return Modulation.message_of(self, words), converged


@dataclass(frozen=True)
class Shaped(Modulation):
    """A word is the LDPC code's modulo p, and p times the light code's modulo m.

    The coarse lattice is p times the shaping lattice.
    """

    light: LightCode = field(kw_only=True)

    @property
    def _m(self) -> int:
        return self.light.lattice.modulus

    @property
    def period(self) -> int:
        return self.code.p * self._m

    @property
    def layers(self) -> Layers:
        return (self.k, self.code.p), (self.light.k, self._m)

    @property
    def span(self) -> float:
        return math.sqrt(self.snr / self.d / self.light.lattice.power)

    def under(self, other: Modulation) -> Modulation:
        return replace(other, code=self.code, k=self.k)

    def own(self, symbols: Array) -> Array:
        lower, upper = symbols[..., : self.k], symbols[..., self.k : self.size]
        return np.concatenate([mod(lower, self.code.p), mod(upper, self._m)], axis=-1)

    def _lifted(self, lower: Array) -> Array:
        """The same modulo p, and 0 modulo m."""
        return lower * (self._m * pow(self._m, -1, self.code.p))

    def encode(self, messages: Array) -> Array:
        upper = self.light.encode(split_parts(messages[..., self.k :]).astype(np.int64))
        lower = self._lifted(super().encode(messages[..., : self.k]))
        return mod(lower + self.code.p * join_parts(upper), self.period)

    def message_of(self, words: Array) -> Array:
        cosets = split_parts(words).astype(np.int64) * pow(self.code.p, -1, self._m)
        lower = mod(super().message_of(words), self.code.p)
        return np.concatenate([lower, join_parts(self.light.message_of(cosets))], axis=-1)

    def modulate(self, words: Array, dither: Array) -> Array:
        points = split_parts(words / self.period + dither)
        return self.span * join_parts(self.light.lattice.reduce(points))

    def decode(self, heard: Array, pmf: Array) -> tuple[Array, Array]:
        """The lower layer from what is heard modulo p; and then the upper from the rest."""
        folded, parts = pmf.reshape(self._m, -1).sum(axis=0), len(pmf) // self.period
        words, converged = nearest_codewords(self.code._decoder, heard % len(folded), folded)
        messages = Modulation.message_of(self, words)
        if not self.light.k:
            return messages, converged
        upper, solved = self.light.decode((heard - parts * self._lifted(words)) % len(pmf), pmf)
        return np.concatenate([messages, upper], axis=-1), converged & solved


def modulate_all(modulations: list[Modulation], words: Array, dither: Array) -> Array:
    """Each stream by its own: [F, M, n]."""
    each = [own.modulate(words[:, m], dither[:, m]) for m, own in enumerate(modulations)]
    return np.stack(each, axis=1)


class Reception(NamedTuple):
    symbols: Array  # [F, n] rounded, before decoding: the wanted codeword plus noise, mod p
    messages: Array  # [F, size]
    converged: Array  # [F]


@dataclass(frozen=True)
class Receiver:
    modulation: Modulation
    coefficients: Array  # [M] a
    alpha: complex
    noise_pmf: Array  # on the levels that it tells apart: with hard decisions, p of them

    def receive(self, signal: Array, dither: Array) -> Reception:
        """What it hears [F, n], and the streams' dither [F, M, n]."""
        modulation, levels = self.modulation, len(self.noise_pmf)
        heard = self.alpha * signal / modulation.span - self.coefficients @ dither
        symbols = mod(np.round(heard * modulation.period), modulation.code.p)
        if not modulation.size:
            return Reception(symbols, symbols[:, :0], np.ones(len(symbols), bool))
        finely = np.round(split_parts(heard) * levels).astype(np.int64) % levels
        messages, converged = modulation.decode(finely, self.noise_pmf)
        return Reception(symbols, join_parts(messages), converged.min(axis=-1))
