"""What knowledge of the channel takes from the links, when it is paid for.

In each block of B symbols, link u has B C_u bits each way. The units describe the pilots that they
hear: in the uplink with a share of those bits, and in the downlink over the idle direction. A
downlink's units must be told their beams. What is left is spread over the symbols of data, but is
never more than the C_u that each has with free knowledge.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array

_PART_BITS, _HEADER_BITS = 9, 24  # of a beam
# Of the pilots' quality, beside the data's. `python -m benchmarks knowledge` tests it.
_PILOT_WEIGHT = 0.65


@dataclass(frozen=True)
class Payment:
    """Its `links` are the C_u [U], of units with `sizes` [U]. An unlimited one pays nothing."""

    pilots: int  # T
    coherence: int  # B
    uplink: bool
    share: float | None  # of an uplink's bits, for the pilots; None for the default
    d: int

    def beam_bits(self, sizes: Array) -> Array:
        return _PART_BITS * self.d * sizes + _HEADER_BITS

    def pilot_bits(self, links: Array, sizes: Array) -> Array:
        """[U] in which each unit describes the pilots of a block."""
        if not self.uplink:
            return self.coherence * links
        if self.share is not None:
            return self.share * self.coherence * links
        share, per_sample = self.pilots / self.coherence, links / (self.d * sizes.clip(1))
        shares = np.array([default_share(share, bits) for bits in per_sample.tolist()])
        return shares * self.coherence * links

    def knowledge(self, links: Array, sizes: Array, beams: Array | int) -> Array:
        """[..., U] its part of each link's load, per symbol of the block, for `beams` [..., U]."""
        if self.uplink:
            bits = self.pilot_bits(links, sizes) + 0 * beams
        else:
            bits = beams * self.beam_bits(sizes)
        return np.where(np.isfinite(links), bits, 0) / self.coherence

    def data_links(self, links: Array, sizes: Array, beams: Array | int) -> Array:
        """[..., U] what is left, per symbol of data."""
        return np.clip((links - self.knowledge(links, sizes, beams)) / self.data_share, 0, links)

    @property
    def data_share(self) -> float:
        return 1 - self.pilots / self.coherence


@functools.lru_cache(maxsize=4096)
def default_share(of_symbols: float, bits: float) -> float:
    """For pilots that take this share of the symbols, on a link of so many bits per real sample.

    A sample of b bits keeps the share 1 - 4^-b of its power. This makes the most of the product of
    the data's and of a power of the pilots'. The link is idle during the pilots, so that is free.
    """
    from scipy.optimize import brentq  # slow to import, and seldom needed

    def log_slope(share: float, nats: float) -> float:
        return math.log(nats / -math.expm1(-share * nats)) - share * nats

    nats = min(max(bits, 1e-9), 1e3) * math.log(4)

    def balance(share: float) -> float:
        pilots, data = (
            log_slope(share, nats / of_symbols),
            log_slope(1 - share, nats / (1 - of_symbols)),
        )
        return math.log(_PILOT_WEIGHT) + pilots - data

    return brentq(balance, of_symbols, 1 - 1e-12) if balance(of_symbols) > 0 else of_symbols
