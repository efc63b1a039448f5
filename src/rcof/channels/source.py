"""A source of channels: channel i is the same matrix whoever asks for it, and however.

A trial is a drop: one placing of the users, with one channel or several in a row.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from rcof.channels.axes import Drops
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
_FEWEST_DROPS = 100  # by default, where each has many channels
_FAINT_DB = -10
_PHYSICAL = 0.1  # an amplitude above this has no path loss in it


@dataclass(frozen=True, eq=False)
class Source:
    origin: Model | Array  # a model, or stored channels [batch, K, L] that may be a larger pool
    users: int  # K: each antenna of a user counts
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
    order: Array | None = None  # in which trials take the stored drops, if not in their own
    drops: Drops | None = None  # None if a trial is one channel, and each of its rows a user
    realizations: int = 1  # of the fading, on each of the origin's channels

    def draw(self, start: int, stop: int) -> Array:
        """Channels start to stop [n, K, L]."""
        if isinstance(self.origin, np.ndarray):
            H = self._chosen(self.origin, start, stop)
            if not self.fades:
                return H
        elif self.realizations == 1:
            return by_chunk(self.origin.draw, self.seed, CHANNELS, self.entries, start, stop)
        white = gaussians(
            (stop - start, self.users, self.antennas), self.d, self.seed, FADING, start
        )
        if self.fades and self.covariance is None:
            return H * white
        return fade(self.covariances(start, stop), white)

    def _per_drop(
        self, draw: Callable[[np.random.Generator, int], Array], stream: int, start: int, stop: int
    ) -> Array:
        """One draw for each drop, repeated for each of its channels from start to stop."""
        drops = np.arange(start, stop) // self.drop_size
        first, last = int(drops[0]), int(drops[-1])
        return by_chunk(draw, self.seed, stream, self.entries, first, last + 1)[drops - first]

    def covariances(self, start: int, stop: int) -> Array:
        """R [n, K, U, N, N] of those channels, for a source whose fading has a known law."""
        if isinstance(self.origin, Rayleigh | CellFree):
            rows = self._per_drop(self.origin.covariances, CHANNELS, start, stop)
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
        drops, within = np.divmod(np.arange(start, stop), self.drop_size)
        drops %= self.stored_drops
        drops = drops if self.order is None else self.order[drops]
        which = (drops * self.drop_size + within) // self.realizations
        if not self.is_pool:
            return stored[which]
        rows, antennas = (
            (picked[:, :, None] * size + np.arange(size)).reshape(len(which), -1)
            for picked, size in zip(
                self._picks(stored, start, stop), (self.user_antennas, self.unit_size), strict=True
            )
        )
        return stored[which[:, None, None], rows[:, :, None], antennas[:, None]]

    def weights(self, start: int, stop: int) -> Array:
        """Those channels' link weights [n, U], or [1, U] if they are the same in all."""
        if self.link_weights is None:
            return np.ones((1, self.units))
        if isinstance(self.origin, np.ndarray) and len(self.link_weights) > self.units:
            return np.array(self.link_weights)[self._picks(self.origin, start, stop)[1]]
        return np.array([self.link_weights])

    def _picks(self, pool: Array, start: int, stop: int) -> list[Array]:
        """The users [n, terminals] and the units [n, U] of each channel's drop."""
        sides = (
            (pool.shape[1] // self.user_antennas, self.terminals),
            (pool.shape[2] // self.unit_size, self.units),
        )

        def pick(rng: np.random.Generator, count: int) -> Array:
            draws = [
                np.sort(rng.choice(*side, replace=False)) for _ in range(count) for side in sides
            ]
            return np.concatenate(draws).reshape(count, -1)

        return np.hsplit(self._per_drop(pick, POOL, start, stop), [self.terminals])

    def portable(self, start: int, stop: int) -> Callable[[], AnyTrials]:
        """Those channels, in the form that is cheapest to send to a worker."""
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
        """About how many numbers a channel in flight holds."""
        matrices = self.allows_for_error or self.covariance is not None
        return self.entries * (
            self.unit_size if matrices or getattr(self.origin, "spread", None) else 1
        )

    @cached_property
    def d(self) -> int:
        if isinstance(self.origin, np.ndarray):
            return 2 if self.fades else dimensions(self.origin)
        return 1 if isinstance(self.origin, Rayleigh) and self.origin.real else 2

    @property
    def model(self) -> str:
        return "complex" if self.d == 2 else "real"

    @property
    def has_fading_law(self) -> bool:
        return self.fades or isinstance(self.origin, Rayleigh | CellFree)

    @property
    def drop_size(self) -> int:
        return self.drops.channels if self.drops else 1

    @property
    def user_antennas(self) -> int:
        return self.drops.user_antennas if self.drops else 1

    @property
    def terminals(self) -> int:
        """The users, each counted once whatever antennas it has."""
        return self.users // self.user_antennas

    @property
    def stored_drops(self) -> int:
        """0 for a model."""
        stored = len(self.origin) if isinstance(self.origin, np.ndarray) else 0
        return stored * self.realizations // self.drop_size

    @property
    def trial_name(self) -> str:
        return "drop" if self.drop_size > 1 else "channel"

    def trial_count(self, requested: int | None) -> int:
        """How many trials to run. Stored drops repeat only if something varies each time."""
        if requested is not None:
            requested = checks.whole(requested, "trials", 1, limits.TRIALS)
        stored, usual = self.stored_drops, max(DEFAULT_TRIALS // self.drop_size, _FEWEST_DROPS)
        if not stored:
            return requested or usual
        if self.csi_error_db is not None or self.is_pool or self.fades:
            return requested or -(-usual // stored) * stored
        if requested and requested > stored:
            held = counted(stored, self.trial_name)
            log.warning("%s holds only %s, so that is the number of trials", self.name, held)
        return min(requested or stored, stored)

    def sampled(self, wanted: bool) -> "Source":
        """For a run that may not reach all that is stored: the first channels are often alike."""
        return replace(self, order=shuffled(self.stored_drops, self.seed) if wanted else None)

    def one(self, index: int) -> AnyTrials:
        """Channel `index`, as a batch of one."""
        stored = self.stored_drops and not (self.is_pool or self.fades)
        last = (self.trial_count(None) * self.drop_size if stored else limits.TRIALS) - 1
        index = checks.whole(index, "index", 0, last)
        return self.trials(index, index + 1)

    def network(self, index: int, snr_db: float, fronthaul: float, objective: str) -> Network:
        """That of channel `index`."""
        weights = self.weights(index, index + 1)[0]
        return make_network(self.antennas, snr_db, fronthaul, self.unit_size, weights, objective)

    def size(self) -> str:
        own = f" of {self.user_antennas} antennas" * (self.user_antennas > 1)
        units = f" in {counted(self.units, 'unit')} of {self.unit_size}" * (self.unit_size > 1)
        return f"{counted(self.terminals, 'user')}{own}, {counted(self.antennas, 'antenna')}{units}"

    def summary(self) -> str:
        """How the source was read, for a person."""
        size, wide = self.size(), f" of {self.drop_size:,} channels" * (self.drop_size > 1)
        if isinstance(self.origin, np.ndarray):
            _, rows, antennas = self.origin.shape
            pool = f" drawn from {rows // self.user_antennas} by {antennas}" * self.is_pool
            size = f"{counted(self.stored_drops, self.trial_name)}{wide}, {size}{pool}"
        elif wide:
            size = f"drops{wide}, {size}"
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
                advice += ", or else --normalize" * bool(self.stored_drops)
            log.warning(
                "even at %s the strongest link is %.0f dB below the noise. %s",
                power,
                -received,
                advice,
            )
