"""A source of channels: trial i is the same matrix whoever asks for it, and however.

Trials are drawn in chunks of a fixed size, each from a generator that depends only on the seed and
the chunk's number.
"""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rcof.channels.arrays import as_variable, default_axes
from rcof.channels.axes import check_axes, settled_unit_size
from rcof.channels.files import read_channels
from rcof.channels.models import MODELS, CellFree, Model, parse_model
from rcof.channels.stored import take
from rcof.core import limits
from rcof.core.arrays import Array, dimensions, gaussian, model_name, power
from rcof.core.errors import InputError, log
from rcof.core.text import counted
from rcof.network.network import Network, check_link_weights, make_network
from rcof.options import checks
from rcof.options.settings import Reading

DEFAULT_TRIALS = 1000
_CHANNELS, _POOL, _ESTIMATES, _FADING = range(4)  # independent random streams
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
    known: Array | None = None  # the stored channels, as their owner estimated them

    def draw(self, start: int, stop: int) -> Array:
        """Trials start to stop [n, K, L]."""
        if not isinstance(self.origin, np.ndarray):
            return _by_chunk(self.origin.draw, self.seed, _CHANNELS, self.entries, start, stop)
        H = self._chosen(self.origin, start, stop)
        return H * _gaussians(H.shape, 2, self.seed, _FADING, start) if self.fades else H

    def draw_known(self, start: int, stop: int) -> Array | None:
        return None if self.known is None else self._chosen(self.known, start, stop)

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

        return np.hsplit(_by_chunk(pick, self.seed, _POOL, self.entries, start, stop), [self.users])

    def portable(self, start: int, stop: int) -> Callable[[], Array]:
        """Those trials, in the form that is cheapest to send to a worker."""
        if isinstance(self.origin, np.ndarray):
            return partial(np.asarray, self.draw(start, stop))
        return partial(self.draw, start, stop)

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

    def trials(self, requested: int | None, varies: bool = False) -> int:
        """How many trials to run. Stored channels repeat only if something `varies` each time."""
        if requested is not None:
            requested = checks.whole(requested, "trials", 1, limits.TRIALS)
        if not isinstance(self.origin, np.ndarray):
            return requested or DEFAULT_TRIALS
        stored = len(self.origin)
        if varies or self.is_pool or self.fades:
            return requested or -(-DEFAULT_TRIALS // stored) * stored
        if requested and requested > stored:
            log.warning(
                "%s holds only %s, so that is the number of trials",
                self.name,
                counted(stored, "channel"),
            )
        return min(requested or stored, stored)

    def one(self, index: int) -> Array:
        """Trial `index` [K, L]."""
        stored = isinstance(self.origin, np.ndarray) and not (self.is_pool or self.fades)
        last = (self.trials(None) if stored else limits.TRIALS) - 1
        return self.draw(checks.whole(index, "index", 0, last), index + 1)[0]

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


def estimates(H: Array, error_db: float, seed: int, start: int) -> Array:
    """Trials from `start` on as they are estimated: each link errs in proportion to its gain."""
    errors = _gaussians(H.shape, dimensions(H), seed, _ESTIMATES, start)
    return H + 10 ** (error_db / 20) * np.sqrt(power(H)) * errors


def _gaussians(shape: tuple[int, ...], d: int, seed: int, stream: int, start: int) -> Array:
    def draw(rng: np.random.Generator, count: int) -> Array:
        return gaussian(rng, (count, *shape[1:]), d)

    return _by_chunk(draw, seed, stream, shape[1] * shape[2], start, start + shape[0])


def _by_chunk(
    draw: Callable[[np.random.Generator, int], Array],
    seed: int,
    stream: int,
    entries: int,
    start: int,
    stop: int,
) -> Array:
    size = min(256, max(1, 2**16 // entries))
    parts = []
    for chunk in range(start // size, -(-stop // size)):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, chunk)))
        parts.append(draw(rng, min(size, stop - chunk * size))[max(start - chunk * size, 0) :])
    return np.concatenate(parts)


def is_model(channels: Any) -> bool:
    """Whether text names a model, or was meant to, and not a file."""
    if not isinstance(channels, str):
        return False
    return channels.split(":")[0] in MODELS or ("=" in channels and not os.path.exists(channels))


def open_source(channels: Any, seed: int, reading: Reading) -> Source:
    """A source from a model's name, a path, or an array [..., K, L]."""
    seed = checks.seed(seed)
    if is_model(channels):
        return _from_model(channels, seed, reading)
    drawn = partial(_drawn_size, reading)
    if isinstance(channels, str | os.PathLike):
        name, (stored, how) = Path(channels).name, read_channels(channels, reading, drawn)
    else:
        _refuse_options(reading, ["variable"], "an array")
        variable = as_variable(channels, "channels")
        letters = check_axes(
            default_axes(channels, variable) if reading.axes is None else reading.axes, variable
        )
        estimate = None if reading.estimate is None else as_variable(reading.estimate, "estimate")
        name, stored, how = "the array", take(variable, estimate, letters, reading, drawn), ""
    H, known, unit_size, kept = stored
    if reading.gains:
        how = f"{how}, Rayleigh fading on its gains".lstrip(", ")
    size, weights = drawn(H.shape[1], H.shape[2], unit_size), _weights(reading, kept)
    source = Source(H, *size, seed, name, how, unit_size, weights, bool(reading.gains), known)
    return _normalized(source, H) if reading.normalize else source


def _from_model(text: str, seed: int, reading: Reading) -> Source:
    model = parse_model(text)
    _refuse_options(reading, set(vars(reading)) - {"unit_size", "link_weights"}, "a model")
    checks.streams(model.users, model.antennas)
    sited = model.unit_size if isinstance(model, CellFree) and model.unit_size > 1 else None
    unit_size = settled_unit_size(reading.unit_size, sited, "the model", model.antennas)
    if isinstance(model, CellFree) and unit_size > model.unit_size:
        log.warning(
            "each antenna stands at a site of its own; add :unit-size=%d to the model to put a "
            "unit's antennas together",
            unit_size,
        )
    weights = _weights(reading, np.ones(model.antennas // unit_size, bool))
    return Source(model, model.users, model.antennas, seed, text, "", unit_size, weights)


def _refuse_options(reading: Reading, options: Collection[str], kind: str) -> None:
    for key, default in vars(Reading()).items():
        value = getattr(reading, key)
        if key in options and value is not None and (default is None or value != default):
            raise InputError(f"--{key.replace('_', '-')} applies to files, not to {kind}")


def _weights(reading: Reading, kept: Array) -> tuple[float, ...] | None:
    """There is one for each of the source's own units, whichever of them are then used."""
    weights = np.array(check_link_weights(reading.link_weights, len(kept)))[kept]
    return None if (weights == 1).all() else tuple(weights.tolist())


def _drawn_size(reading: Reading, users: int, antennas: int, unit_size: int) -> tuple[int, int]:
    if reading.users is not None:
        users = checks.whole(reading.users, "users, drawn from those in the file,", 1, users)
    if reading.antennas is not None:
        antennas = checks.whole(reading.antennas, "antennas, drawn from the file's,", 1, antennas)
        if antennas % unit_size:
            raise InputError(
                f"--antennas draws whole units of {unit_size}, so it cannot be {antennas}"
            )
    checks.channel_size(users, antennas)
    checks.streams(users, antennas)
    return users, antennas


def _normalized(source: Source, H: Array) -> Source:
    if (strongest := checks.peak(H)) < 1e-300:
        raise InputError(f"{source.name} cannot be normalized: every entry is 0")
    scale = strongest * np.sqrt(power(H / strongest).mean())
    details = f"{source.details}, normalized from an RMS of {scale:.3g}".lstrip(", ")
    known = None if source.known is None else source.known / scale
    return replace(source, origin=H / scale, known=known, details=details)


def draw_channels(model: str, trials: int, *, seed: int = 0) -> Array:
    """The channels [trials, K, L] that `compare` sees for this model and seed.

    >>> draw_channels("soft-handoff:cells=2:gamma=0.7", 1).real.tolist()
    [[[1.0, 0.0], [0.7, 1.0]]]
    """
    parsed = parse_model(model)
    source = Source(parsed, parsed.users, parsed.antennas, checks.seed(seed), model)
    count = checks.whole(trials, "trials", 1, limits.TRIALS)
    limits.at_most(count * source.entries, limits.ARRAY_ENTRIES, "entries in the channels")
    return source.draw(0, count)
