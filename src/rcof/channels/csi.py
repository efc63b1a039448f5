"""How the central processor learns the channels, if not exactly: from pilots, or as estimates."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self

import numpy as np

from rcof.channels.covariance import as_blocks
from rcof.channels.draws import ESTIMATES, PILOT_NOISE, gaussians
from rcof.channels.pilots import Pilots, estimate
from rcof.channels.source import Csi, Source, Trials
from rcof.core.arrays import Array, dimensions, power
from rcof.core.text import counted
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network
from rcof.options import checks

_FAIR_MEAN = 100  # entries


@dataclass
class _Sounded(Trials):
    """Its `channels` are the true ones, which no scheme sees."""

    _: KW_ONLY
    pilots: Pilots
    covariance: Array  # [batch, K, U, N, N]
    noise: Array  # [batch, min(T, K), L] on each pilot that is used
    _last: tuple[tuple[float, ...], Knowledge] | None = field(default=None, init=False)

    def __getitem__(self, which: slice | Array) -> Self:
        part = super().__getitem__(which)
        return replace(part, covariance=self.covariance[which], noise=self.noise[which])

    def known_at(self, network: Network) -> Knowledge:
        snr_db, H = self.pilots.snr_at(network.snr_db), self.channels.channel
        payment, sizes = network.payment, network.sizes
        bits = None if payment is None else payment.pilot_bits(network.capacities, sizes)
        key = (snr_db,) if bits is None else (snr_db, *bits)
        if self._last is None or self._last[0] != key:
            self._last = (
                key,
                estimate(H, self.covariance, self.noise, self.pilots.count, snr_db, bits),
            )
        return self._last[1]


@dataclass(frozen=True)
class FromPilots(Csi):
    pilots: Pilots = field()
    entries: int = 0  # in each of the mean gains, if those stand for the covariances
    option, allows_for_error, is_drawn = "--pilots", True, True

    def trials(self, source: Source, H: Array, start: int) -> Trials:
        shape = len(H), min(self.pilots.count, H.shape[1]), H.shape[2]
        noise = gaussians(shape, dimensions(H), source.seed, PILOT_NOISE, start)
        covariance = source.covariances(start, start + len(H))
        return _Sounded(Knowledge(H), pilots=self.pilots, covariance=covariance, noise=noise)

    def words(self) -> tuple[str, str]:
        pilots, own = counted(self.pilots.count, "pilot"), self.pilots.snr_db
        snr = "the data's SNR" if own is None else f"an SNR of {own:g} dB"
        known = f"knows estimates from {pilots} at {snr}, and their error's covariance"
        if self.entries:
            over = f"{self.entries:,} {'entry' if self.entries == 1 else 'entries'}"
            known += f". Each link's mean gain is known, as the mean over {over} of the channel"
            known += "; so few flatter the estimates" if self.entries < _FAIR_MEAN else ""
        if (payment := self.pilots.payment) is None:
            return f", {pilots}", known
        paid = "the pilots" if payment.uplink else "the beams, and bring the pilots"
        return f", {pilots}, paid for", f"{known}. The links pay for {paid}"

    def check_scale(self, strongest: float, snr_db: float) -> None:
        super().check_scale(strongest, snr_db)
        energy = self.pilots.snr_at(snr_db) + 10 * math.log10(self.pilots.count)
        checks.received_snr(strongest, energy, "the pilots' summed SNR")


@dataclass(frozen=True, eq=False)
class WithError(Csi):
    """What is stored is estimates, with this error."""

    covariance: Array  # [batch, K, L, N or 1]
    option, allows_for_error = "--error-covariance", True

    def trials(self, source: Source, H: Array, start: int) -> Trials:
        rows = source.chosen(self.covariance, start, start + len(H))
        return Trials(Knowledge(H, as_blocks(rows, source.unit_size)))

    def reach(self, channels: Array) -> Array:
        return super().reach(channels) | self.covariance.any(axis=(1, 3))

    def words(self) -> tuple[str, str]:
        known = "knows estimates of the channel, and their error's covariance"
        return ", estimates with their error", known

    def check_scale(self, strongest: float, snr_db: float) -> None:
        super().check_scale(strongest, snr_db)
        checks.received_snr(float(np.abs(self.covariance).max()) ** 0.5, snr_db)


@dataclass(frozen=True, eq=False)
class StoredEstimates(Csi):
    estimates: Array  # of the stored channels, as their owner made them
    option, trusts_estimates = "--estimate", True

    def trials(self, source: Source, H: Array, start: int) -> Trials:
        return Trials(Knowledge(source.chosen(self.estimates, start, start + len(H))), Knowledge(H))

    def reach(self, channels: Array) -> Array:
        return super().reach(channels) | super().reach(self.estimates)

    def words(self) -> tuple[str, str]:
        return "", "trusts estimates; rates adapt perfectly to the true channel"


@dataclass(frozen=True)
class DrawnEstimates(Csi):
    """Each link errs in proportion to its gain."""

    error_db: float
    option, trusts_estimates, is_drawn = "--csi-error-db", True, True

    def trials(self, source: Source, H: Array, start: int) -> Trials:
        return Trials(Knowledge(estimates(H, self.error_db, source.seed, start)), Knowledge(H))

    def words(self) -> tuple[str, str]:
        error, adapt = f"{self.error_db:g} dB", "rates adapt perfectly to the true channel"
        return f", estimates at {error} error", f"trusts estimates that err by {error}; {adapt}"


def estimates(H: Array, error_db: float, seed: int, start: int) -> Array:
    errors = gaussians(H.shape, dimensions(H), seed, ESTIMATES, start)
    return H + 10 ** (error_db / 20) * np.sqrt(power(H)) * errors
