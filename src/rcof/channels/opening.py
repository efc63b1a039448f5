"""From what a user names or passes to a `Source`."""

import math
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, Unpack

import numpy as np

from rcof.channels.arrays import as_error, as_variable, default_axes, from_array
from rcof.channels.axes import Drops, check_axes, settled_unit_size
from rcof.channels.covariance import check_covariance_size
from rcof.channels.csi import DrawnEstimates, FromPilots, StoredEstimates, WithError
from rcof.channels.files import read_channels
from rcof.channels.models import MODELS, Model, parse_model
from rcof.channels.pilots import Pilots
from rcof.channels.site import open_site
from rcof.channels.source import Csi, ModelSource, Source
from rcof.channels.stored import Stored, take
from rcof.channels.stored_source import GainSource, StoredSource
from rcof.core import limits
from rcof.core.arrays import Array, power
from rcof.core.errors import InputError, log
from rcof.network.network import check_link_weights
from rcof.options import checks
from rcof.options.declaration import declared, flag, public, settled
from rcof.options.settings import DesignOptions, Placing, Reading, Seeding

AnySource = TypeVar("AnySource", bound=Source)


def is_model(channels: Any) -> bool:
    """Whether text names a model, or was meant to, and not a file."""
    if not isinstance(channels, str):
        return False
    return channels.split(":")[0] in MODELS or ("=" in channels and not os.path.exists(channels))


def open_source(channels: Any, seed: int, reading: Reading) -> Source:
    """A source from a model's name, a path, or an array [..., K, L]."""
    seed, reading = checks.seed(seed), settled(Reading, reading)
    if is_model(channels):
        return _from_model(channels, seed, reading)
    refuse_places(reading)
    drawn = partial(_drawn_size, reading)
    if isinstance(channels, str | os.PathLike):
        name, (stored, how) = Path(channels).name, read_channels(channels, reading, drawn)
    else:
        _refuse_options(reading, ["variable", "columns"], "an array")
        has_gaps = reading["drop_nan"] or reading["missing"] is not None
        variable = as_variable(channels, "channels", keep_gaps=has_gaps)
        letters = reading["axes"]
        if letters is None:
            letters = default_axes(
                channels, variable, reading["unit_size"], reading["link_weights"]
            )
        letters = check_axes(letters, variable)
        believed, errs = reading["estimate"], reading["error_covariance"]
        estimate = None if believed is None else as_variable(believed, "estimate", like=variable)
        error = None if errs is None else as_error(errs, variable)
        name, how = "the array", ""
        stored = take(variable, estimate, error, letters, reading, drawn)
    if stored.decibels:
        raise InputError(f"{name} holds dB, not amplitudes; add --gains {stored.decibels}")
    if reading["gains"]:
        law = "gains" if stored.covariance is None else "covariances"
        how = f"{how}, Rayleigh fading on its {law}".lstrip(", ")
    if reading["normalize"]:
        stored, scale = _normalized(stored, name)
        how = f"{how}, normalized from an RMS of {scale:.3g}".lstrip(", ")
    H, drops = stored.channels, stored.drops or Drops()
    terminals = drops.terminals(H.shape[1])
    if drops.owners and reading["users"] not in (None, terminals):
        raise InputError("--users draws users of one size, and some here have dead antennas")
    users, antennas = drawn(terminals, drops.user_antennas, H.shape[2], stored.unit_size)
    users = len(drops.owners) or users
    kind: Callable[..., StoredSource] = StoredSource
    if reading["gains"]:
        kind = partial(GainSource, covariance=stored.covariance, has_fading_law=True)
    source = kind(
        name=name,
        seed=seed,
        users=users,
        antennas=antennas,
        unit_size=stored.unit_size,
        link_weights=_weights(reading["link_weights"], stored.kept_units),
        drops=stored.drops,
        csi=_given_csi(stored.estimates, stored.error_covariance),
        is_correlated=stored.covariance is not None,
        channels=H,
        details=how,
        readings=stored.methods,
    )
    return replace(_with_realizations(source, reading), realizations=int(reading["realizations"]))


def refuse_places(options: Mapping[str, Any]) -> None:
    for name in declared(Placing):
        if options.get(name) is not None:
            raise InputError(f"{flag(name)} is for the model cell-free, not for given channels")


def open_array(values: Any, options: DesignOptions) -> tuple[Source, tuple[int, ...]]:
    """Just the channels that are given, with no trials to draw; and the shape of their batch."""
    refuse_places(options)
    weights = options["link_weights"]
    H, error, size, within = from_array(
        values, options["axes"], options["unit_size"], options["error_covariance"], weights
    )
    *batch, users, antennas = H.shape
    source = StoredSource(
        name="H",
        seed=checks.seed(options["seed"]),
        users=users,
        antennas=antennas,
        unit_size=size,
        link_weights=check_link_weights(weights, antennas // size),
        drops=Drops(within) if within > 1 else None,
        csi=_given_csi(None, error),
        channels=H.reshape(-1, users, antennas),
    )
    return source, tuple(batch)


def _given_csi(estimates: Array | None, error: Array | None) -> Csi:
    if estimates is not None:
        return StoredEstimates(estimates)
    return Csi() if error is None else WithError(error)


def _with_realizations(source: AnySource, reading: Reading) -> AnySource:
    count = checks.whole(reading["realizations"], "realizations", 1, limits.REALIZATIONS)
    if count == 1:
        return source
    if not source.has_fading_law:
        advice = ". Mark a file's own subcarriers with f in --axes" if source.stored_drops else ""
        raise InputError(
            f"--realizations draws new fading, which {source.name} does not describe; cell-free, "
            f"rayleigh and --gains do{advice}"
        )
    drops = source.drops or Drops()
    limits.at_most(drops.channels * count, limits.REALIZATIONS, "channels in a drop")
    return replace(source, drops=drops._replace(channels=drops.channels * count))


def with_pilots(source: Source, pilots: Pilots | None) -> Source:
    """Each trial is estimated from these, if there are any."""
    if pilots is None:
        return source
    source = _learning(source, FromPilots(pilots, source.entries_in_a_mean))
    if not (source.has_fading_law or source.entries_in_a_mean):
        raise InputError(
            f"--pilots needs each link's covariance, which {source.name} does not give; cell-free, "
            "rayleigh and your own channels do"
        )
    check_covariance_size(source.users, source.antennas, source.unit_size)
    return source


def with_csi_error(source: Source, error_db: Any) -> Source:
    """Each trial is designed for an estimate that errs by this much, if it is not None."""
    if error_db is None:
        return source
    error_db = checks.number(error_db, "csi_error_db")
    source = _learning(source, DrawnEstimates(error_db))
    if not -math.inf < error_db <= 30:
        raise InputError(f"the estimate's error must be finite and at most 30 dB: {error_db:g}")
    if error_db > 0:
        log.warning("an error of +%g dB is larger than the channel itself", error_db)
    return source


def _learning(source: Source, csi: Csi) -> Source:
    if source.csi.option:
        raise InputError(f"give either {source.csi.option} or {csi.option}, not both")
    return replace(source, csi=csi)


def _from_model(text: str, seed: int, reading: Reading) -> Source:
    model = parse_model(text, open_site(reading))
    if reading["error_covariance"] is not None:
        raise InputError("--error-covariance applies to files and arrays; on a model, use --pilots")
    own = {"unit_size", "link_weights", "realizations", *declared(Placing)}
    _refuse_options(reading, set(reading) - own, "a model")
    checks.streams(model.users, model.antennas)
    sited = None if model.unit_size == 1 else model.unit_size
    unit_size = settled_unit_size(reading["unit_size"], sited, "the model", model.antennas)
    if model.site and unit_size != model.unit_size:
        raise InputError(f"with --sites, add :unit-size={unit_size} to the model")
    if model.unit_size == 1 < unit_size:
        log.warning(
            "each antenna stands at a site of its own; add :unit-size=%d to the model to put a "
            "unit's antennas together",
            unit_size,
        )
    weights = _weights(reading["link_weights"], np.ones(model.antennas // unit_size, bool))
    source = replace(_drawn_from(model, text, seed), unit_size=unit_size, link_weights=weights)
    return _with_realizations(source, reading)


def _drawn_from(model: Model, name: str, seed: int) -> Source:
    return ModelSource(
        name=name,
        seed=seed,
        users=model.users,
        antennas=model.antennas,
        drops=Drops(1, model.user_antennas) if model.user_antennas > 1 else None,
        site=model.site,
        has_fading_law=model.has_fading_law,
        is_correlated=bool(model.spread),
        law=model,
    )


def _refuse_options(reading: Reading, options: Collection[str], kind: str) -> None:
    for key, value in reading.items():
        default = declared(Reading)[key].default
        if key in options and value is not None and (default is None or value != default):
            raise InputError(f"{flag(key)} applies to files, not to {kind}")


def _weights(given: Any, kept: Array) -> tuple[float, ...] | None:
    """There is one for each of the source's own units, whichever of them are then used."""
    weights = np.array(check_link_weights(given, len(kept)))[kept]
    return None if (weights == 1).all() else tuple(weights.tolist())


def _drawn_size(
    reading: Reading, users: int, user_antennas: int, antennas: int, unit_size: int
) -> tuple[int, int]:
    """K and L of a trial."""
    if reading["users"] is not None:
        users = checks.whole(reading["users"], "users, drawn from those in the file,", 1, users)
    if reading["antennas"] is not None:
        antennas = checks.whole(
            reading["antennas"], "antennas, drawn from the file's,", 1, antennas
        )
        if antennas % unit_size:
            raise InputError(
                f"--antennas draws whole units of {unit_size}, so it cannot be {antennas}"
            )
    users *= user_antennas
    checks.channel_size(users, antennas)
    checks.streams(users, antennas)
    return users, antennas


def _normalized(stored: Stored, name: str) -> tuple[Stored, float]:
    """And the RMS that it had."""
    if (strongest := checks.peak(stored.channels)) < 1e-300:
        raise InputError(f"{name} cannot be normalized: every entry is 0")
    scale = strongest * np.sqrt(power(stored.channels / strongest).mean())
    estimates = None if stored.estimates is None else stored.estimates / scale
    powers: dict[str, Any] = {x: getattr(stored, x) for x in ("covariance", "error_covariance")}
    powers = {name: x / scale / scale for name, x in powers.items() if x is not None}
    return stored._replace(channels=stored.channels / scale, estimates=estimates, **powers), scale


@public(Seeding)
def draw_channels(model: str, trials: int, *, seed: int = 0, **placing: Unpack[Placing]) -> Array:
    """Draw channels from a model: the same ones that `compare` sees with this seed.

    Args:
        model: Such as "rayleigh:users=4:antennas=4", "soft-handoff:cells=8:gamma=0.7" or
            "cell-free:users=8:antennas=16:side=300".
        trials: The number of channels.

    Returns:
        [trials, K, L] The amplitudes between K users and L antennas. A user's own antennas are
        neighbouring rows.

    Examples:
        >>> import rcof
        >>> rcof.draw_channels("soft-handoff:cells=2:gamma=0.7", 1).real.tolist()
        [[[1.0, 0.0], [0.7, 1.0]]]
    """
    source = _drawn_from(parse_model(model, open_site(placing)), model, checks.seed(seed))
    count = checks.whole(trials, "trials", 1, limits.TRIALS)
    limits.at_most(count * source.entries, limits.ARRAY_ENTRIES, "entries in the channels")
    return source.draw(0, count)
