"""A unit that gets messages. One that gets quantised signals just radiates them."""

from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array
from rcof.link.modulation import Modulation


@dataclass(frozen=True)
class Unit:
    streams: list[int]  # that it sends
    modulations: list[Modulation]  # of those
    beams: Array  # [N, streams]

    def transmit(self, messages: list[Array], dither: Array) -> Array:
        """Its streams' messages [F, k], and all dithers [F, M, n] -> its signal [F, N, n]."""
        signals = [
            modulation.modulate(modulation.encode(message), dither[:, stream])
            for stream, modulation, message in zip(
                self.streams, self.modulations, messages, strict=True
            )
        ]
        return self.beams @ np.stack(signals, axis=1)
