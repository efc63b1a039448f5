"""A source of channels: channel i is the same matrix whoever asks for it, and however.

A trial is a drop: one placing of the users, with one channel or several in a row.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from rcof.channels.axes import Drops
from rcof.channels.covariance import as_blocks, fade
from rcof.channels.draws import CHANNELS, FADING, POOL, by_chunk, gaussians, shuffled
from rcof.channels.models import CellFree, Model
from rcof.channels.pilots import Pilots
from rcof.channels.site import Site
from rcof.core import limits
from rcof.core.arrays import Array, dimensions, power
from rcof.core.errors import log
from rcof.core.text import counted
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network
from rcof.options import checks

DEFAULT_TRIALS = 1000
_FEWEST_DROPS = 100  # by default, where each has many channels
_PEAK_CHANNELS, _PEAK_ENTRIES = 8, 2**14  # the most that are drawn to see a model's scale


@dataclass
class Trials:
    """Some trials of a source."""

    channels: Knowledge
    truth: Knowledge | None = None  # on which designs are judged, if they trust an estimate

    def __getitem__(self, which: slice | Array) -> Self:
        truth = None if self.truth is None else self.truth[which]
        return replace(self, channels=self.channels[which], truth=truth)

    def dead_antennas(self) -> Array:
        """[batch, L] those that reach no user, in the estimate as in truth."""
        dead = self.channels.dead_antennas()
        return dead if self.truth is None else dead & self.truth.dead_antennas()

    def known_at(self, network: Network) -> Knowledge:
        """The same object for as long as the power and the fronthaul make no difference to it."""
        return self.channels


class Csi:
    """Exact knowledge, from which the kinds in `csi` differ."""

    option = ""  # that asks for it
    trusts_estimates = allows_for_error = is_drawn = False
    pilots: Pilots | None = None

    def trials(self, source: "Source", H: Array, start: int) -> Trials:
        """For the source's channels H [n, K, L], which begin at `start`."""
        return Trials(Knowledge(H))

    def reach(self, channels: Array) -> Array:
        """[batch, L] which antennas may reach some user, in the stored channels [batch, K, L]."""
        return np.asarray(channels.any(axis=1))

    def words(self) -> tuple[str, str]:
        """For a title; and what the processor does, for a sentence."""
        return "", "knows the channel exactly"

    def check_scale(self, strongest: float, snr_db: float) -> None:
        """Refuse what is beyond double precision."""
        checks.received_snr(strongest, snr_db)


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(ABC):
    name: str
    seed: int
    users: int  # K: each antenna of a user counts
    antennas: int
    unit_size: int = 1
    link_weights: tuple[float, ...] | None = None  # of all its units; None if all are 1
    drops: Drops | None = None  # None if a trial is one channel, and each of its rows a user
    csi: Csi = field(default_factory=Csi)
    site: Site | None = None  # if a model's units stay put
    has_fading_law: bool = False  # which `covariances` then gives
    is_correlated: bool = False
    order: Array | None = None  # in which trials take the stored drops, if not in their own

    @property
    @abstractmethod
    def d(self) -> int: ...

    @abstractmethod
    def draw(self, start: int, stop: int) -> Array:
        """Channels start to stop [n, K, L]."""

    @abstractmethod
    def peak(self) -> float:
        """About the largest amplitude."""

    @abstractmethod
    def summary(self) -> str:
        """How the source was read, for a person."""

    @abstractmethod
    def methods(self) -> dict[str, bool]:
        """Those by which its trials may be made, beyond the plain draws; and whether they are."""

    @property
    def entries_in_a_mean(self) -> int:
        """From how many each mean gain is taken, where those stand for its covariances; or 0."""
        return 0

    def covariances(self, start: int, stop: int) -> Array:
        """R [n, K, U, N, N] of those channels."""
        raise NotImplementedError

    def chosen(self, stored: Array, start: int, stop: int) -> Array:
        """Those channels' part of an array that is stored beside them."""
        raise NotImplementedError

    def trials(self, start: int, stop: int) -> Trials:
        return self.csi.trials(self, self.draw(start, stop), start)

    def portable(self, start: int, stop: int) -> Callable[[], Trials]:
        """Those trials, in the form that is cheapest to send to a worker."""
        return partial(self.trials, start, stop)

    def weights(self, start: int, stop: int) -> Array:
        """Those channels' link weights [n, U], or [1, U] if they are the same in all."""
        return np.array([self.link_weights or (1.0,) * self.units])

    def sampled(self, wanted: bool) -> Self:
        """For a run that may not reach all that is stored: the first channels are often alike."""
        return replace(self, order=shuffled(self.stored_drops, self.seed) if wanted else None)

    def trial_count(self, requested: int | None) -> int:
        """How many trials to run."""
        usual = max(DEFAULT_TRIALS // self.drop_size, _FEWEST_DROPS)
        return usual if requested is None else checks.whole(requested, "trials", 1, limits.TRIALS)

    def channel_count(self) -> int:
        """That an index may pick from."""
        return limits.TRIALS

    def _white(self, start: int, stop: int) -> Array:
        shape = stop - start, self.users, self.antennas
        return gaussians(shape, self.d, self.seed, FADING, start)

    def _per_drop(
        self, draw: Callable[[np.random.Generator, int], Array], stream: int, start: int, stop: int
    ) -> Array:
        """One draw for each drop, repeated for each of its channels from start to stop."""
        drops = np.arange(start, stop) // self.drop_size
        first, last = int(drops[0]), int(drops[-1])
        return by_chunk(draw, self.seed, stream, self.entries, first, last + 1)[drops - first]

    @property
    def units(self) -> int:
        return self.antennas // self.unit_size

    @property
    def sizes(self) -> Array:
        """How many antennas each of its units has, less those that are dead in every channel."""
        return np.full(self.units, self.unit_size)

    @property
    def streams(self) -> int:
        """A unit that is dead altogether counts, as one that is switched off does."""
        sizes = np.sort(np.where(self.sizes > 0, self.sizes, self.sizes.max()))
        return min(self.users, int(sizes[-self.units :].sum()))

    @property
    def entries(self) -> int:
        return self.users * self.antennas

    @property
    def footprint(self) -> int:
        """About how many numbers a channel in flight holds."""
        matrices = self.csi.allows_for_error or self.is_correlated
        return self.entries * (self.unit_size if matrices else 1)

    @property
    def model(self) -> str:
        return "complex" if self.d == 2 else "real"

    @property
    def drop_size(self) -> int:
        return self.drops.channels if self.drops else 1

    @property
    def user_antennas(self) -> int:
        return self.drops.user_antennas if self.drops else 1

    @property
    def terminals(self) -> int:
        """The users, each counted once whatever antennas it has."""
        return (self.drops or Drops()).terminals(self.users)

    @property
    def stored_drops(self) -> int:
        return 0

    @property
    def trial_name(self) -> str:
        return "drop" if self.drop_size > 1 else "channel"

    def size(self) -> str:
        each = np.bincount((self.drops or Drops()).users_of(np.arange(self.users)))
        own = f" of {_span(each)} antennas" if self.user_antennas > 1 else ""
        antennas, units = counted(self.antennas, "antenna"), ""
        if self.unit_size > 1:
            units = f" in {counted(self.units, 'unit')} of {_span(self.sizes)}"
        if (self.sizes < self.unit_size).any() and self.unit_size > 1:
            live = counted(self.sizes.sum(), "live antenna")
            antennas = live if len(self.sizes) == self.units else "antennas"
        return f"{counted(self.terminals, 'user')}{own}, {antennas}{units}"


def _span(counts: Array) -> str:
    return f"{counts.min()} to {counts.max()}" if counts.min() < counts.max() else f"{counts[0]}"


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelSource(Source):
    """With drops, each of the model's draws only places the users, and fading is drawn on that."""

    law: Model

    @property
    def d(self) -> int:
        return self.law.d

    def draw(self, start: int, stop: int) -> Array:
        if self.drop_size == 1:
            return by_chunk(self.law.draw, self.seed, CHANNELS, self.entries, start, stop)
        return fade(self.covariances(start, stop), self._white(start, stop))

    def covariances(self, start: int, stop: int) -> Array:
        rows = self._per_drop(self.law.covariances, CHANNELS, start, stop)
        return as_blocks(rows, self.unit_size)

    def user_places(self, drops: int) -> Array:
        """[drops, terminals, 2] in the first ones."""
        assert isinstance(self.law, CellFree)
        return by_chunk(self.law.user_places, self.seed, CHANNELS, self.entries, 0, drops)

    def peak(self) -> float:
        count = max(min(_PEAK_ENTRIES // self.entries, _PEAK_CHANNELS), 1)
        return checks.peak(self.draw(0, count))

    def summary(self) -> str:
        drops = f"drops of {self.drop_size:,} channels, " if self.drop_size > 1 else ""
        site = f", {self.site.summary()}" if self.site else ""
        return f"{self.name}: {drops}{self.size()}, {self.model} model{site}"

    def methods(self) -> dict[str, bool]:
        return {"local scattering": self.law.spread is not None}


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
