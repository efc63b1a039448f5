"""A source of channels: trial i is the same matrix whoever asks for it, and however."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rcof.channels.draws import CHANNELS, FADING, POOL, by_chunk, gaussians
from rcof.channels.models import Model
from rcof.channels.trials import Trials, estimates
from rcof.core import limits
from rcof.core.arrays import Array, dimensions, model_name
from rcof.core.errors import log
from rcof.core.text import counted
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network, make_network
from rcof.options import checks

DEFAULT_TRIALS = 1000
_FAINT_DB = -10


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

    def draw(self, start: int, stop: int) -> Array:
        """Trials start to stop [n, K, L]."""
        if not isinstance(self.origin, np.ndarray):
            return by_chunk(self.origin.draw, self.seed, CHANNELS, self.entries, start, stop)
        H = self._chosen(self.origin, start, stop)
        return H * gaussians(H.shape, 2, self.seed, FADING, start) if self.fades else H

    def trials(self, start: int, stop: int) -> Trials:
        H = self.draw(start, stop)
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

    def _chosen(self, stored: Array, start: int, stop: int) -> Array:
        which = np.arange(start, stop) % len(stored)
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

    def portable(self, start: int, stop: int) -> Callable[[], Trials]:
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
    def d(self) -> int:
        return dimensions(self.draw(0, 1))

    @property
    def model(self) -> str:
        return model_name(self.draw(0, 1))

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

    def one(self, index: int) -> Trials:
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

    def check_scale(self, snr_db: list[float]) -> None:
        """Refuse an SNR beyond double precision, and warn of one that leaves no signal."""
        sample = self.origin if isinstance(self.origin, np.ndarray) else self.draw(0, 8)
        strongest, highest = checks.peak(sample), max(map(checks.snr_db, snr_db))
        checks.received_snr(strongest, highest)
        if strongest == 0:
            log.warning("every entry of the channel is 0, so every rate will be")
        elif (received := highest + 20 * np.log10(strongest)) < _FAINT_DB:
            log.warning(
                "even at an SNR of %g dB the strongest link is %.0f dB below the noise. If the "
                "channel is in physical units, use --tx-power-dbm with --noise-dbm%s",
                highest,
                -received,
                ", or else --normalize" * isinstance(self.origin, np.ndarray),
            )
