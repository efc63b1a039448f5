"""Some trials of a source: their channels, and what the central processor knows of them."""

from dataclasses import dataclass

import numpy as np

from rcof.channels.draws import ESTIMATES, gaussians
from rcof.core.arrays import Array, dimensions, power
from rcof.network.knowledge import Knowledge


@dataclass(frozen=True)
class Trials:
    known: Knowledge
    # Where the processor trusts an estimate, the channels on which its designs are judged.
    truth: Knowledge | None = None

    def __getitem__(self, which: slice | Array) -> "Trials":
        return Trials(self.known[which], None if self.truth is None else self.truth[which])

    def known_at(self, snr_db: float) -> Knowledge:
        """The same object for as long as the SNR makes no difference to it."""
        return self.known


def estimates(H: Array, error_db: float, seed: int, start: int) -> Array:
    """Trials from `start` on as they are estimated: each link errs in proportion to its gain."""
    errors = gaussians(H.shape, dimensions(H), seed, ESTIMATES, start)
    return H + 10 ** (error_db / 20) * np.sqrt(power(H)) * errors
