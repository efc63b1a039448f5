"""From a variable, and perhaps its estimate, to the channels [batch, K, L] that trials draw on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcof.channels.axes import Drops, arrange, drops_of, sizes, unit_size_of
from rcof.channels.covariance import checked, columns_of, error_columns, without_columns
from rcof.channels.gaps import without_gaps
from rcof.channels.plausibility import (
    GAINS,
    amplitudes,
    resemblance,
    warn_if_no_channel,
    warn_if_paths,
)
from rcof.channels.readers.markers import check_missing, is_marked, marker_of
from rcof.channels.readers.titles import Title
from rcof.channels.readers.variable import Variable
from rcof.channels.scale import warn_if_few_set_the_scale
from rcof.core import limits
from rcof.core.arrays import Array, as_floats
from rcof.core.errors import InputError, log, note, unknown
from rcof.options import checks
from rcof.options.settings import Reading

_SIGNS = {"db": 1, "loss-db": -1}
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
    decibels: str  # "db" or "loss-db", if it surely holds those and `gains` does not say so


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
    within, own, _ = drops or Drops()
    limits.at_most(within, limits.REALIZATIONS, "channels in a drop")
    check(users // own, own, antennas * repeats, unit_size)
    # Whatever goes with the channels is stacked behind them, so that all lose the same entries.
    if matrices:
        parts = _rms_and_columns(variable, letters, reading)
    else:
        parts = [_amplitudes(each, letters, reading) for each in (variable, estimate) if each]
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
        "titled tables": variable.by_titles,
        "users' dead antennas": reading["drop_zero"] and own > 1 and not H[0].any(axis=2).all(),
    }
    H, kept, drops = without_gaps(H, drops, unit_size, reading)
    return Stored(
        as_floats(H[0].real if is_real and not estimate else H[0]),
        as_floats(H[1]) if estimate else None,
        unit_size,
        kept,
        checked(H[1:], f"the covariance {variable.name!r}", False) if matrices else None,
        checked(H[1:], "the error covariance", is_real) if error else None,
        tuple(method for method, applies in methods.items() if applies),
        drops,
        "" if reading["gains"] else _surely_decibels(variable, H[0]),
    )


def _surely_decibels(variable: Variable, values: Array) -> str:
    """By its title, or by the infinities that stand for missing links."""
    if np.iscomplexobj(values) or not (
        Title.of(variable.title).unit == "dB" or np.isinf(values).any()
    ):
        return ""
    return "loss-db" if resemblance(variable.label, values) == "loss-db" else "db"


def _refuse_conflicts(
    variable: Variable, estimate: Variable | None, error: Variable | None, reading: Reading
) -> None:
    if reading["gains"] not in (None, *GAINS):
        raise unknown("kind of gains", str(reading["gains"]), GAINS)
    if estimate and reading["gains"]:
        raise InputError(
            "--gains draws its own fading, so there is nothing for --estimate to be of"
        )
    if reading["gains"] == "covariance" and reading["missing"] is not None:
        raise InputError("--missing is for gains and channels; give a missing covariance as zeros")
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
    """[batch, K, L]. What only looks like dB stays in dB, where silence is infinite."""
    values, marked = _unmarked(variable, reading)
    if reading["gains"] and "r" in letters:
        raise InputError(f"--gains takes real power gains, and {variable.name!r} is complex")
    is_plain = reading["gains"] or (marked is None and "p" not in letters)
    looks = "" if is_plain else resemblance(variable.label, values)
    if reading["gains"]:
        values = amplitudes(variable, values, reading["gains"])
    elif "r" not in letters:
        warn_if_no_channel(variable, values)
    values = _finite(variable, values if marked is None else np.where(marked, 0, values), reading)
    warn_if_paths(values, letters)
    if reading["normalize"]:
        warn_if_few_set_the_scale(values, letters)
    if reading["gains"] and "p" in letters:  # paths of unknown phase add their powers
        return np.sqrt(arrange(values**2, letters))
    if looks not in _SIGNS:
        return arrange(values, letters)
    sign = _SIGNS[looks]
    values = values if marked is None else np.where(marked, -sign * np.inf, values)
    if "p" not in letters:
        return arrange(values, letters)
    with np.errstate(divide="ignore"):
        return sign * 10 * np.log10(arrange(10 ** (sign * values / 10), letters))


def _unmarked(variable: Variable, reading: Reading) -> tuple[Array, Array | None]:
    """With NaN for what is `missing`; and where that is, if anywhere."""
    values, missing = as_floats(variable.load()), check_missing(reading["missing"])
    if not missing.numbers:
        if (marker := marker_of(variable, values)) is not None:
            log.warning(
                'the value %s stands out. If it means "not heard", give --missing %s',
                *[f"{marker:.10g}"] * 2,
            )
        return values, None
    marked = is_marked(values, missing.numbers if variable.marked is None else ())
    if count := variable.marked or int(marked.sum()):
        note(f"{count:,} of {values.size:,} entries are missing, and have no gain")
    else:
        log.warning("no entry of %r is %s, which --missing names", variable.name, missing)
    return (np.where(marked, np.nan, values), marked) if marked.any() else (values, None)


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
    if np.isnan(values[index]):
        remedy += ', and --missing nan takes it for "not heard"'
    if variable.letters:
        place += f" along {', '.join(variable.axis_names)}, where a row may be lacking"
    raise InputError(
        f"{variable.name!r} has {checks.describe_bad(values[index])} at {place}; "
        f"{bad.sum():,} of its {bad.size:,} entries cannot be used{remedy}"
    )
