"""Some trials of a source: their channels, and what the central processor knows of them."""

from dataclasses import dataclass

import numpy as np

from rcof.channels.draws import ESTIMATES, gaussians
from rcof.channels.pilots import Pilots, estimate
from rcof.core.arrays import Array, dimensions, power
from rcof.network.knowledge import Knowledge


@dataclass(frozen=True)
class Trials:
    known: Knowledge
    # Where the processor trusts an estimate, the channels on which its designs are judged.
    truth: Knowledge | None = None

    def __len__(self) -> int:
        return len(self.known)

    def __getitem__(self, which: slice | Array) -> "Trials":
        return Trials(self.known[which], None if self.truth is None else self.truth[which])

    def known_at(self, snr_db: float) -> Knowledge:
        """The same object for as long as the SNR makes no difference to it."""
        return self.known


@dataclass
class SoundedTrials:
    """What the processor knows comes from pilots, and so may depend on the SNR."""

    pilots: Pilots
    channel: Array  # [batch, K, L] the true one, which no scheme sees
    covariance: Array  # [batch, K, U, N, N]
    noise: Array  # [batch, min(T, K), L] on each pilot that is used
    truth = None  # designs allow for the error, so they need no judging
    _last: tuple[float, Knowledge] | None = None

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, which: slice | Array) -> "SoundedTrials":
        return SoundedTrials(
            self.pilots, self.channel[which], self.covariance[which], self.noise[which]
        )

    def known_at(self, snr_db: float) -> Knowledge:
        snr_db = self.pilots.snr_at(snr_db)
        if self._last is None or self._last[0] != snr_db:
            self._last = (
                snr_db,
                estimate(self.channel, self.covariance, self.noise, self.pilots.count, snr_db),
            )
        return self._last[1]


AnyTrials = Trials | SoundedTrials


def estimates(H: Array, error_db: float, seed: int, start: int) -> Array:
    """Trials from `start` on as they are estimated: each link errs in proportion to its gain."""
    errors = gaussians(H.shape, dimensions(H), seed, ESTIMATES, start)
    return H + 10 ** (error_db / 20) * np.sqrt(power(H)) * errors
