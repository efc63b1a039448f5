"""From a variable, and perhaps its estimate, to the channels [batch, K, L] that trials draw on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcof.channels.axes import Drops, arrange, drops_of, sizes, unit_size_of
from rcof.channels.covariance import checked, columns_of, error_columns, without_columns
from rcof.channels.plausibility import GAINS, amplitudes, warn_if_no_channel
from rcof.channels.readers.variable import Variable
from rcof.core import limits
from rcof.core.arrays import Array, as_floats
from rcof.core.errors import InputError, log, unknown
from rcof.core.text import counted
from rcof.options import checks
from rcof.options.settings import Reading

# Of the users, their antennas each, L and the unit size, before anything loads.
SizeCheck = Callable[[int, int, int, int], object]


class Stored(NamedTuple):
    channels: Array  # [batch, K, L]; with `gains`, each link's RMS
    estimates: Array | None
    unit_size: int
    kept_units: Array  # bool: which of the variable's units are in `channels`
    covariance: Array | None  # [batch, K, L, N] with `gains="covariance"`
    error_covariance: Array | None  # [batch, K, L, N or 1]
    methods: tuple[str, ...]  # of reading, by their names in `revisions`
    drops: Drops | None


def take(
    variable: Variable,
    estimate: Variable | None,
    error: Variable | None,
    letters: str,
    reading: Reading,
    check: SizeCheck,
) -> Stored:
    _refuse_conflicts(variable, estimate, error, reading)
    matrices = reading["gains"] == "covariance"
    shape, axes = (
        without_columns(variable.shape, letters) if matrices else (variable.shape, letters)
    )
    _, users, antennas = sizes(shape, axes)
    repeats = 1
    if reading["gains"] and "n" not in letters and reading["unit_size"] is not None:
        unit_size = repeats = checks.whole(reading["unit_size"], "unit_size", 1, limits.ANTENNAS)
    else:
        unit_size = unit_size_of(shape, axes, reading["unit_size"])
    limits.at_most(variable.size * repeats, limits.ARRAY_ENTRIES, f"entries in {variable.name!r}")
    drops = drops_of(shape, axes)
    limits.at_most((drops or Drops()).channels, limits.REALIZATIONS, "channels in a drop")
    own = (drops or Drops()).user_antennas
    check(users // own, own, antennas * repeats, unit_size)
    # Whatever goes with the channels is stacked behind them, so that all lose the same entries.
    if matrices:
        parts = _rms_and_columns(variable, letters, reading)
    else:
        parts = [
            arrange(_amplitudes(each, letters, reading), letters)
            for each in (variable, estimate)
            if each
        ]
    is_real = not np.iscomplexobj(parts[0])
    if error:
        columns = error_columns(error, variable, letters, unit_size)
        limits.at_most(
            parts[0].size * len(columns), limits.ARRAY_ENTRIES, "entries in the error covariances"
        )
        parts += [np.broadcast_to(column, parts[0].shape) for column in columns]
    H = np.stack(parts) if len(parts) > 1 else parts[0][None]
    H = np.repeat(H, repeats, axis=3) if repeats > 1 else H
    methods = {
        "plain HDF5": any(each.ignored for each in (variable, estimate, error) if each),
        "users' dead antennas": reading["drop_zero"] and own > 1 and not H[0].any(axis=2).all(),
    }
    H, kept, drops = _without_gaps(H, drops, unit_size, reading)
    return Stored(
        as_floats(H[0].real if is_real and not estimate else H[0]),
        as_floats(H[1]) if estimate else None,
        unit_size,
        kept,
        checked(H[1:], f"the covariance {variable.name!r}", False) if matrices else None,
        checked(H[1:], "the error covariance", is_real) if error else None,
        tuple(method for method, applies in methods.items() if applies),
        drops,
    )


def _without_gaps(
    H: Array, drops: Drops | None, unit_size: int, reading: Reading
) -> tuple[Array, Array, Drops | None]:
    """What is left of H [parts, batch, K, L], which units those are, and its drops then.

    The helpers take it as [parts, drops, channels of a drop, users, m, units, N].
    """
    within, own, _ = drops or Drops()
    units = H.shape[3] // unit_size
    H, kept = (
        H.reshape(len(H), -1, within, H.shape[2] // own, own, units, unit_size),
        np.ones(units, bool),
    )
    if reading["drop_nan"]:
        H, kept = without_nan(H)
    if reading["drop_zero"]:
        H, kept[kept.copy()] = without_zeros(H)
    flat = H.reshape(len(H), -1, H.shape[3] * own, H.shape[5] * unit_size)
    drops = drops and Drops(H.shape[2], own)
    if not reading["drop_zero"]:
        _warn_of_zeros(flat[0], own, unit_size)
    elif drops and not (rows := flat[0].any(axis=(0, 2))).all():
        log.warning("dropped for being all 0: %d of the users' antennas", (~rows).sum())
        owners = np.flatnonzero(rows) // own
        each = np.bincount(owners)
        uneven = tuple(owners.tolist()) if each.min() < each.max() else ()
        flat, drops = flat[:, :, rows], Drops(drops.channels, int(each.max()), uneven)
    return flat, kept, drops


def _refuse_conflicts(
    variable: Variable, estimate: Variable | None, error: Variable | None, reading: Reading
) -> None:
    if reading["gains"] not in (None, *GAINS):
        raise unknown("kind of gains", str(reading["gains"]), GAINS)
    if estimate and reading["gains"]:
        raise InputError(
            "--gains draws its own fading, so there is nothing for --estimate to be of"
        )
    if estimate and estimate.shape != variable.shape:
        raise InputError(
            f"the estimate has the shape {estimate.shape}, and the channel {variable.shape}"
        )
    if error and (estimate or reading["gains"]):
        other = (
            "--estimate is trusted as exact"
            if estimate
            else "--gains has no estimates; use --pilots"
        )
        raise InputError(f"--error-covariance says that the channels are estimates, but {other}")


def _rms_and_columns(variable: Variable, letters: str, reading: Reading) -> list[Array]:
    columns = columns_of(_finite(variable, as_floats(variable.load()), reading), letters)
    own = np.arange(columns.shape[3]) % len(columns)  # the column that holds an antenna's variance
    variances = np.take_along_axis(columns, own[None, None, None], axis=0)[0]
    return [np.sqrt(np.abs(variances)), *columns]


def _amplitudes(variable: Variable, letters: str, reading: Reading) -> Array:
    values = as_floats(variable.load())
    if reading["gains"] and "r" in letters:
        raise InputError(f"--gains takes real power gains, and {variable.name!r} is complex")
    if reading["gains"]:
        values = amplitudes(variable.name, values, reading["gains"])
    elif "r" not in letters:
        warn_if_no_channel(variable, values)
    return _finite(variable, values, reading)


def _finite(variable: Variable, values: Array, reading: Reading) -> Array:
    if checks.peak(values) <= limits.AMPLITUDE:
        return values
    _refuse_bad_entries(values, variable, reading["drop_nan"])
    return np.where(np.isfinite(values), values, np.nan)


def _refuse_bad_entries(values: Array, variable: Variable, drop_nan: bool) -> None:
    bad = ~(np.abs(values) <= limits.AMPLITUDE)
    if drop_nan:
        bad &= np.isfinite(values)
    if not bad.any():
        return
    index = tuple(int(i) for i in np.unravel_index(bad.argmax(), bad.shape))
    place = f"index {index}, counting from 0"
    if variable.matlab:
        place += f", which MATLAB calls ({','.join(str(i + 1) for i in index)})"
    remedy = "" if np.isfinite(values[index]) else "; --drop-nan leaves out what is not finite"
    raise InputError(
        f"{variable.name!r} has {checks.describe_bad(values[index])} at {place}; "
        f"{bad.sum():,} of its {bad.size:,} entries cannot be used{remedy}"
    )


_DROPS, _WITHIN, _USERS, _OWN_ANTENNAS, _UNITS, _UNIT_ANTENNAS = range(6)


def without_nan(H: Array) -> tuple[Array, Array]:
    """What is left, and which units. First goes whatever is NaN throughout.

    Then go the drops with a NaN. If all have one, subcarriers go instead, or failing that, users.
    """
    missing = np.asarray(np.isnan(H).any(axis=0))
    if missing.all():
        raise InputError("every entry is NaN or infinite")
    left, units = _without(H, missing, np.any)
    missing = np.asarray(np.isnan(left).any(axis=0))
    for axis in _DROPS, _WITHIN, _USERS:
        if left.size and (whole := _throughout(~missing, axis)).any():
            left = left.compress(whole, axis + 1)
            _say_dropped(H, left, "holding NaN or infinity")
            return left, units
    raise InputError("every channel and every user has a NaN, so --drop-nan leaves nothing")


def without_zeros(H: Array) -> tuple[Array, Array]:
    """Drop whatever is 0 throughout; then, unless that is all, drops with a pathless user.

    A user's antenna that is 0 throughout is left to the caller, since the others stay.
    """
    if not H[0].any():
        raise InputError("every entry is 0, so --drop-zero leaves nothing")
    left, units = _without(H, H[0] == 0, np.all)
    silent = _throughout(left[0] == 0, _DROPS, _USERS, _OWN_ANTENNAS)
    whole = ~(silent & ~silent.all(axis=0)).any(axis=(1, 2))
    if not whole.any():
        log.warning("in every channel some user still has no path, each time a different one")
    left = left[:, whole] if whole.any() else left
    _say_dropped(H, left, "being all 0")
    return left, units


def _throughout(marked: Array, *axes: int) -> Array:
    """Along those axes, where all of a slice is marked."""
    return np.asarray(marked.all(axis=tuple(set(range(marked.ndim)) - set(axes))))


def _without(H: Array, bad: Array, spoils: Callable[..., Array]) -> tuple[Array, Array]:
    """`spoils` tells from their antennas which users and units are bad."""
    gone = {axis: _throughout(bad, axis) for axis in (_DROPS, _WITHIN)}
    gone |= {axis: spoils(_throughout(bad, axis, axis + 1), axis=1) for axis in (_USERS, _UNITS)}
    for axis, marked in gone.items():
        H = H.compress(~marked, axis + 1) if marked.any() else H
    return H, ~gone[_UNITS]


def _say_dropped(before: Array, after: Array, reason: str) -> None:
    drops, within, users, _, units, _ = np.subtract(before.shape[1:], after.shape[1:]).tolist()
    wide = before.shape[2] > 1
    parts = [
        (drops, counted(drops, "drop" if wide else "channel")),
        (within, f"{counted(within, 'channel')} of each drop"),
        (users, counted(users, "user")),
        (units, counted(units * before.shape[-1], "antenna")),
    ]
    if dropped := [text for count, text in parts if count]:
        log.warning("dropped for %s: %s", reason, ", ".join(dropped))


def _warn_of_zeros(H: Array, own: int, unit_size: int) -> None:
    """Of channels [batch, K, L]. A dead unit matters only where it is needed to serve the users."""
    if not H.any():
        return
    rows, advice = (
        np.asarray(H.any(axis=2)),
        "all 0, with no path at all; --drop-zero leaves them out",
    )
    units = np.asarray(H.any(axis=(0, 1))).reshape(-1, unit_size)
    parts = {
        "user": rows.reshape(len(H), -1, own).any(axis=(0, 2)),
        "users' antenna": rows.any(axis=0),
        "channel": rows.any(axis=1),
        "unit": units.any(axis=1) | (units.sum() >= H.shape[1]),
    }
    for noun, heard in parts.items():
        if count := int(np.count_nonzero(~heard)):
            verb = "is" if count == 1 else "are"
            log.warning("%s of the %s %s %s", f"{count:,}", counted(heard.size, noun), verb, advice)
            return
    if not rows.all():
        log.warning("%s of the users' rows are %s", f"{(~rows).mean():.1%}", advice)
