"""A source of channels: trial i is the same matrix whoever asks for it, and however."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from rcof.channels.covariance import as_blocks, fade
from rcof.channels.draws import CHANNELS, FADING, PILOT_NOISE, POOL, by_chunk, gaussians, shuffled
from rcof.channels.models import CellFree, Model, Rayleigh
from rcof.channels.pilots import Pilots
from rcof.channels.trials import AnyTrials, SoundedTrials, Trials, estimates
from rcof.core import limits
from rcof.core.arrays import Array, dimensions
from rcof.core.errors import log
from rcof.core.text import counted
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network, make_network
from rcof.options import checks

DEFAULT_TRIALS = 1000
_FAINT_DB = -10
_PHYSICAL = 0.1  # an amplitude above this has no path loss in it


@dataclass(frozen=True, eq=False)
class Source:
    origin: Model | Array  # a model, or stored channels [batch, K, L] that may be a larger pool
    users: int
    antennas: int
    seed: int
    name: str
    details: str = ""
    unit_size: int = 1
    link_weights: tuple[float, ...] | None = None  # of the origin's units; None if all are 1
    fades: bool = False  # what is stored is each link's RMS, on which every trial draws its fading
    estimate: Array | None = None  # the stored channels, as their owner estimated them
    csi_error_db: float | None = None  # or the error of the estimates that every trial draws
    covariance: Array | None = None  # [batch, K, L, N] of the fading, if it is correlated
    error_covariance: Array | None = None  # [batch, K, L, N or 1], if what is stored is estimates
    pilots: Pilots | None = None
    ignores_packing: bool = False  # that of NetCDF, in a plain HDF5 file
    order: Array | None = None  # in which trials take the stored channels, if not in their own

    def draw(self, start: int, stop: int) -> Array:
        """Trials start to stop [n, K, L]."""
        if not isinstance(self.origin, np.ndarray):
            return by_chunk(self.origin.draw, self.seed, CHANNELS, self.entries, start, stop)
        H = self._chosen(self.origin, start, stop)
        if not self.fades:
            return H
        white = gaussians(H.shape, 2, self.seed, FADING, start)
        return H * white if self.covariance is None else fade(self.covariances(start, stop), white)

    def covariances(self, start: int, stop: int) -> Array:
        """R [n, K, U, N, N] of those trials, for a source whose fading has a known law."""
        if isinstance(self.origin, Rayleigh | CellFree):
            rows = by_chunk(self.origin.covariances, self.seed, CHANNELS, self.entries, start, stop)
        elif self.covariance is not None:
            rows = self._chosen(self.covariance, start, stop)
        else:
            rows = self._chosen(np.asarray(self.origin), start, stop)[..., None] ** 2 + 0j
        return as_blocks(rows, self.unit_size)

    def trials(self, start: int, stop: int) -> AnyTrials:
        H = self.draw(start, stop)
        if self.pilots is not None:
            shape = len(H), min(self.pilots.count, self.users), self.antennas
            noise = gaussians(shape, dimensions(H), self.seed, PILOT_NOISE, start)
            return SoundedTrials(self.pilots, H, self.covariances(start, stop), noise)
        if self.error_covariance is not None:
            error = as_blocks(self._chosen(self.error_covariance, start, stop), self.unit_size)
            return Trials(Knowledge(H, error))
        if self.estimate is not None:
            return Trials(Knowledge(self._chosen(self.estimate, start, stop)), Knowledge(H))
        if self.csi_error_db is not None:
            return Trials(
                Knowledge(estimates(H, self.csi_error_db, self.seed, start)), Knowledge(H)
            )
        return Trials(Knowledge(H))

    @property
    def trusts_estimates(self) -> bool:
        return self.estimate is not None or self.csi_error_db is not None

    @property
    def allows_for_error(self) -> bool:
        return self.pilots is not None or self.error_covariance is not None

    @property
    def data_share(self) -> float:
        """Of the symbols; the rest are pilots."""
        return self.pilots.data_share if self.pilots else 1.0

    def facts(self) -> dict[str, Any]:
        """What every report says of the channel's knowledge."""
        return {"knowledge": self._assumption(), "data_share": self.data_share}

    def _assumption(self) -> str:
        """One line on what the central processor knows."""
        if pilots := self.pilots:
            snr = "the data's SNR" if pilots.snr_db is None else f"an SNR of {pilots.snr_db:g} dB"
            known = f"estimates from {counted(pilots.count, 'pilot')} at {snr}"
            return f"The processor knows {known}, and their error's covariance."
        if self.error_covariance is not None:
            return "The processor knows estimates of the channel, and their error's covariance."
        if self.trusts_estimates:
            error = "" if self.csi_error_db is None else f" that err by {self.csi_error_db:g} dB"
            return (
                f"The processor trusts estimates{error}; rates adapt perfectly to the true channel."
            )
        return "The processor knows the channel exactly."

    def _chosen(self, stored: Array, start: int, stop: int) -> Array:
        which = np.arange(start, stop) % len(stored)
        which = which if self.order is None else self.order[which]
        if not self.is_pool:
            return stored[which]
        users, units = self._picks(stored, start, stop)
        antennas = units[:, :, None] * self.unit_size + np.arange(self.unit_size)
        return stored[which[:, None, None], users[:, :, None], antennas.reshape(len(which), 1, -1)]

    def weights(self, start: int, stop: int) -> Array:
        """Those trials' link weights [n, U], or [1, U] if they are the same in all."""
        if self.link_weights is None:
            return np.ones((1, self.units))
        if isinstance(self.origin, np.ndarray) and len(self.link_weights) > self.units:
            return np.array(self.link_weights)[self._picks(self.origin, start, stop)[1]]
        return np.array([self.link_weights])

    def _picks(self, pool: Array, start: int, stop: int) -> list[Array]:
        """Each trial's users [n, K] and units [n, U]."""

        def pick(rng: np.random.Generator, count: int) -> Array:
            sides = ((pool.shape[1], self.users), (pool.shape[2] // self.unit_size, self.units))
            draws = [
                np.sort(rng.choice(*side, replace=False)) for _ in range(count) for side in sides
            ]
            return np.concatenate(draws).reshape(count, -1)

        return np.hsplit(by_chunk(pick, self.seed, POOL, self.entries, start, stop), [self.users])

    def portable(self, start: int, stop: int) -> Callable[[], AnyTrials]:
        """Those trials, in the form that is cheapest to send to a worker."""
        if isinstance(self.origin, np.ndarray):
            return partial(copy.copy, self.trials(start, stop))
        return partial(self.trials, start, stop)

    @property
    def units(self) -> int:
        return self.antennas // self.unit_size

    @property
    def streams(self) -> int:
        return min(self.users, self.antennas)

    @property
    def entries(self) -> int:
        return self.users * self.antennas

    @property
    def is_pool(self) -> bool:
        return isinstance(self.origin, np.ndarray) and self.origin[0].size > self.entries

    @property
    def footprint(self) -> int:
        """About how many numbers a trial in flight holds."""
        matrices = self.allows_for_error or self.covariance is not None
        return self.entries * (
            self.unit_size if matrices or getattr(self.origin, "spread", None) else 1
        )

    @cached_property
    def d(self) -> int:
        return dimensions(self.draw(0, 1))

    @property
    def model(self) -> str:
        return "complex" if self.d == 2 else "real"

    def trial_count(self, requested: int | None) -> int:
        """How many trials to run. Stored channels repeat only if something varies each time."""
        if requested is not None:
            requested = checks.whole(requested, "trials", 1, limits.TRIALS)
        if not isinstance(self.origin, np.ndarray):
            return requested or DEFAULT_TRIALS
        stored = len(self.origin)
        if self.csi_error_db is not None or self.is_pool or self.fades:
            return requested or -(-DEFAULT_TRIALS // stored) * stored
        if requested and requested > stored:
            log.warning(
                "%s holds only %s, so that is the number of trials",
                self.name,
                counted(stored, "channel"),
            )
        return min(requested or stored, stored)

    @property
    def stored_count(self) -> int:
        """0 for a model."""
        return len(self.origin) if isinstance(self.origin, np.ndarray) else 0

    def sampled(self, wanted: bool) -> "Source":
        """For a run that may not reach every stored channel: the first are often all one drop's."""
        return replace(self, order=shuffled(self.stored_count, self.seed) if wanted else None)

    def one(self, index: int) -> AnyTrials:
        """Trial `index`, as a batch of one."""
        stored = isinstance(self.origin, np.ndarray) and not (self.is_pool or self.fades)
        last = (self.trial_count(None) if stored else limits.TRIALS) - 1
        index = checks.whole(index, "index", 0, last)
        return self.trials(index, index + 1)

    def network(self, index: int, snr_db: float, fronthaul: float, objective: str) -> Network:
        """That of trial `index`."""
        weights = self.weights(index, index + 1)[0]
        return make_network(self.antennas, snr_db, fronthaul, self.unit_size, weights, objective)

    def size(self) -> str:
        units = f" in {counted(self.units, 'unit')} of {self.unit_size}" * (self.unit_size > 1)
        return f"{counted(self.users, 'user')}, {counted(self.antennas, 'antenna')}{units}"

    def summary(self) -> str:
        """How the source was read, for a person."""
        size = self.size()
        if isinstance(self.origin, np.ndarray):
            count, users, antennas = self.origin.shape
            pool = f" drawn from {users} by {antennas}" if self.is_pool else ""
            size = f"{counted(count, 'channel')}, {size}{pool}"
        details = f" ({self.details})" if self.details else ""
        return f"{self.name}: {size}, {self.model} model{details}"

    def check_scale(self, snr_db: list[float], noise_dbm: float | None) -> None:
        """Refuse an SNR beyond double precision, and warn of one that leaves no signal."""
        sample = self.origin if isinstance(self.origin, np.ndarray) else self.draw(0, 8)
        strongest, highest = checks.peak(sample), max(map(checks.snr_db, snr_db))
        checks.received_snr(strongest, highest)
        if self.pilots:
            energy = self.pilots.snr_at(highest) + 10 * math.log10(self.pilots.count)
            checks.received_snr(strongest, energy, "the pilots' summed SNR")
        if self.error_covariance is not None:
            checks.received_snr(float(np.abs(self.error_covariance).max()) ** 0.5, highest)
        if strongest == 0:
            log.warning("every entry of the channel is 0, so every rate will be")
        elif (received := highest + 20 * np.log10(strongest)) < _FAINT_DB:
            power = f"an SNR of {highest:g} dB"
            if noise_dbm is not None:
                power, advice = f"{highest + noise_dbm:g} dBm", "Check the powers, and the units"
                advice += f" of {self.name}"
            elif strongest > _PHYSICAL:
                advice = "Raise the SNR"
            else:
                advice = "If the channel is in physical units, use --tx-power-dbm with --noise-dbm"
                advice += ", or else --normalize" * bool(self.stored_count)
            log.warning(
                "even at %s the strongest link is %.0f dB below the noise. %s",
                power,
                -received,
                advice,
            )
