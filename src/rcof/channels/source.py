"""A source of channels: channel i is the same matrix whoever asks for it, and however.

A trial is a drop: one placing of the users, with one channel or several in a row.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from rcof.channels.axes import Drops
from rcof.channels.covariance import as_blocks, fade
from rcof.channels.draws import CHANNELS, FADING, by_chunk, gaussians, shuffled
from rcof.channels.models import CellFree, Model
from rcof.channels.pilots import Pilots
from rcof.channels.site import Site
from rcof.core import limits
from rcof.core.arrays import Array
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
