"""A receiver: it knows its own equation and noise law, and nothing of the others."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, join_parts, split_parts
from rcof.link.modulation import Modulation


class Reception(NamedTuple):
    symbols: Array  # [F, n] before decoding: the wanted codeword plus noise, mod p
    messages: Array  # [F, k]
    converged: Array  # [F]


@dataclass(frozen=True)
class Receiver:
    modulation: Modulation
    coefficients: Array  # [M] a
    alpha: complex
    noise_pmf: Array  # [p]

    def receive(self, signal: Array, dither: Array) -> Reception:
        """What it hears [F, n], and the streams' dither [F, M, n]."""
        symbols = self.modulation.demodulate(self.alpha * signal, self.coefficients @ dither)
        if not self.modulation.k:
            return Reception(symbols, symbols[:, :0], np.ones(len(symbols), bool))
        decoded = self.modulation.code.decode(split_parts(symbols), self.noise_pmf)
        messages = join_parts(decoded.messages[..., : self.modulation.k])
        return Reception(symbols, messages, decoded.converged.min(axis=-1))
