"""Sources whose channels, or gains, were read from a file or given as an array."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from rcof.channels.axes import Drops
from rcof.channels.covariance import as_blocks, fade
from rcof.channels.draws import POOL
from rcof.channels.source import Source, Trials
from rcof.core import limits
from rcof.core.arrays import Array, dimensions, power
from rcof.core.errors import log
from rcof.core.text import counted
from rcof.options import checks


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredSource(Source):
    channels: Array  # [batch, K, L]; or a larger pool, from which each trial draws its own
    details: str = ""
    readings: tuple[str, ...] = ()  # the methods by which its file was read, beyond the plain ones
    realizations: int = 1  # of the fading, on each of them

    @property
    def d(self) -> int:
        return dimensions(self.channels)

    @property
    def stored_drops(self) -> int:
        return len(self.channels) * self.realizations // self.drop_size

    @cached_property
    def sizes(self) -> Array:
        sizes = self._reach.any(axis=0).reshape(-1, self.unit_size).sum(axis=1)
        return sizes if sizes.any() else sizes + self.unit_size

    @cached_property
    def _reach(self) -> Array:
        return self.csi.reach(self.channels)

    @property
    def stored_terminals(self) -> int:
        return (self.drops or Drops()).terminals(self.channels.shape[1])

    @property
    def is_pool(self) -> bool:
        return bool(self.channels[0].size > self.entries)

    @property
    def keeps_units(self) -> bool:
        return bool(self.channels.shape[2] == self.antennas)

    def draw(self, start: int, stop: int) -> Array:
        return self.chosen(self.channels, start, stop)

    @property
    def entries_in_a_mean(self) -> int:
        return 0 if self.has_fading_law else self.drop_size * int(self.sizes[self.sizes > 0].min())

    def covariances(self, start: int, stop: int) -> Array:
        gains = self.chosen(self._mean_gains, start, stop, self.drop_size)
        return as_blocks(gains[..., None].astype(self.channels.dtype), self.unit_size)

    @cached_property
    def _mean_gains(self) -> Array:
        """[drops, K, L] over each unit's live antennas and each drop's channels."""
        shape = self.stored_drops, self.drop_size, self.channels.shape[1], -1, self.unit_size
        gains = power(self.channels).reshape(shape).mean(axis=1)
        live = gains.any(axis=1, keepdims=True)
        means = gains.sum(axis=3, keepdims=True) / live.sum(axis=3, keepdims=True).clip(1)
        return np.asarray(means * live).reshape(len(gains), *self.channels.shape[1:])

    def chosen(self, stored: Array, start: int, stop: int, each: int = 1) -> Array:
        """An entry of what is stored may stand for `each` channels."""
        each *= self.realizations
        if self.order is None and each == 1 and stop <= len(stored) and not self.is_pool:
            return stored[start:stop]
        drops, within = np.divmod(np.arange(start, stop), self.drop_size)
        drops %= self.stored_drops
        drops = drops if self.order is None else self.order[drops]
        which = (drops * self.drop_size + within) // each
        if not self.is_pool:
            return stored[which]
        sizes = self.user_antennas, self.unit_size
        rows, antennas = (
            (picked[:, :, None] * size + np.arange(size)).reshape(len(which), -1)
            for picked, size in zip(self._picks(start, stop), sizes, strict=True)
        )
        if self.users == self.channels.shape[1]:  # who may differ in their antennas
            rows = np.arange(self.users)[None]
        return stored[which[:, None, None], rows[:, :, None], antennas[:, None]]

    def weights(self, start: int, stop: int) -> Array:
        if self.link_weights is not None and len(self.link_weights) > self.units:
            return np.array(self.link_weights)[self._picks(start, stop)[1]]
        return super().weights(start, stop)

    def _picks(self, start: int, stop: int) -> list[Array]:
        """The users [n, terminals] and the units [n, U] of each channel's drop."""
        sides = (
            (self.stored_terminals, self.terminals),
            (self.channels.shape[2] // self.unit_size, self.units),
        )

        def pick(rng: np.random.Generator, count: int) -> Array:
            draws = [
                np.sort(rng.choice(pool, wanted, replace=False))
                for _ in range(count)
                for pool, wanted in sides
            ]
            return np.concatenate(draws).reshape(count, -1)

        return np.hsplit(self._per_drop(pick, POOL, start, stop), [self.terminals])

    def portable(self, start: int, stop: int) -> Callable[[], Trials]:
        return partial(copy.copy, self.trials(start, stop))

    def trial_count(self, requested: int | None) -> int:
        """Stored drops repeat only if something varies each time."""
        stored, wanted = self.stored_drops, super().trial_count(requested)
        if self.csi.is_drawn or self.is_pool or self.has_fading_law:
            return wanted if requested else -(-wanted // stored) * stored
        if requested and wanted > stored:
            held = counted(stored, self.trial_name)
            log.warning("%s holds only %s, so that is the number of trials", self.name, held)
        return min(wanted, stored) if requested else stored

    def channel_count(self) -> int:
        return limits.TRIALS if self.is_pool or self.has_fading_law else len(self.channels)

    def peak(self) -> float:
        return checks.peak(self.channels)

    def summary(self) -> str:
        antennas = self.channels.shape[2]
        held = counted(self.stored_drops, self.trial_name)
        wide = f" of {self.drop_size:,} channels" if self.drop_size > 1 else ""
        pool = f" drawn from {self.stored_terminals} by {antennas}" if self.is_pool else ""
        details = f" ({self.details})" if self.details else ""
        return f"{self.name}: {held}{wide}, {self.size()}{pool}, {self.model} model{details}"

    def methods(self) -> dict[str, bool]:
        some_users = self.users < self.channels.shape[1]
        return {
            "correlated gains": self.is_correlated,
            "mean gains": bool(self.csi.pilots and self.entries_in_a_mean),
            **dict.fromkeys(self.readings, True),
            "dead antennas": not (self.channels if some_users else self._reach).all(),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class GainSource(StoredSource):
    """What is stored is each link's RMS, on which every trial draws Rayleigh fading."""

    covariance: Array | None = None  # [batch, K, L, N] of that fading, if it is correlated

    @property
    def d(self) -> int:
        return 2

    def draw(self, start: int, stop: int) -> Array:
        if self.covariance is None:
            return super().draw(start, stop) * self._white(start, stop)
        return fade(self.covariances(start, stop), self._white(start, stop))

    def covariances(self, start: int, stop: int) -> Array:
        if self.covariance is None:
            return as_blocks(super().draw(start, stop)[..., None] ** 2 + 0j, self.unit_size)
        return as_blocks(self.chosen(self.covariance, start, stop), self.unit_size)
