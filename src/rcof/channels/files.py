"""From a file to channels [N, K, L]."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rcof.channels.axes import arrange, check_axes, sizes, unit_size_of
from rcof.channels.choice import choose
from rcof.channels.readers.detect import open_variables
from rcof.channels.readers.variable import Variable
from rcof.core import checks, limits
from rcof.core.arrays import Array, as_floats
from rcof.core.errors import InputError, log
from rcof.core.settings import Reading
from rcof.core.text import counted


class Stored(NamedTuple):
    channels: Array  # [N, K, L]
    unit_size: int
    kept_units: Array  # bool: which of the file's units are in `channels`
    how: str  # they were read, for a person


def load_channels(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    axes: str | None = None,
    drop_nan: bool = False,
) -> Array:
    """The channels in a file, as float64 or complex128 [N, K, L]: K users and L antennas.

    The format is told from the content. `variable` picks one of several, and "H_r,H_i" joins real
    and imaginary parts. `axes` has one letter per axis, in the order that the program that wrote
    the file shows them: u user, a antenna, b batch, r real and imaginary part, and n for the
    antennas within a unit, which come out as neighbours. A matrix defaults to "ua".
    """
    reading = Reading(variable, axes, drop_nan=drop_nan)
    H, _, _, how = read_channels(path, reading, lambda users, antennas, unit_size: None)
    log.log(logging.WARNING if "skipped" in how else logging.INFO, "%s was read as %s", path, how)
    return H


def read_channels(
    path: str | os.PathLike[str], reading: Reading, check_size: Callable[[int, int, int], object]
) -> Stored:
    """`check_size(K, L, unit size)` runs before anything is loaded."""
    wanted, drop_nan = reading.variable, reading.drop_nan
    if not isinstance(path, str | os.PathLike) or not isinstance(wanted, str | None):
        raise InputError("the path and the variable's name must be text")
    with open_variables(Path(path)) as (kind, variables):
        variable = choose(variables, wanted)
        if not variable.shape:
            variable.load()  # if it is unusable, this says why
        if variable.size == 0:
            raise InputError(f"{variable.name!r} is empty: its shape is {variable.shape}")
        limits.at_most(variable.size, limits.ARRAY_ENTRIES, f"entries in {variable.name!r}")
        letters = check_axes(reading.axes, variable)
        unit_size = unit_size_of(variable.shape, letters, reading.unit_size)
        _, users, antennas = sizes(variable.shape, letters)
        check_size(users, antennas, unit_size)
        values = as_floats(variable.load())
        if not checks.peak(values) <= limits.AMPLITUDE:
            _refuse_bad_entries(values, variable, drop_nan)
        H = as_floats(arrange(values, letters))
        kept = np.ones(antennas // unit_size, bool)
        if drop_nan:
            H, kept = _without_nan(H, unit_size)
    if H.dtype.kind == "f" and H.size > 1 and H.max() < -10:
        log.warning("every entry is below -10; gains in dB must first be made amplitudes")
    name = f"variable {variable.name}" if variable.name not in ("array", "table") else ""
    how = ", ".join(filter(None, [kind, name, variable.note, f"axes {letters}"]))
    return Stored(H, unit_size, kept, how)


def _refuse_bad_entries(values: Array, variable: Variable, drop_nan: bool) -> None:
    bad = ~(np.abs(values) <= limits.AMPLITUDE)
    if drop_nan:
        bad &= ~np.isnan(values)
    if not bad.any():
        return
    index = tuple(int(i) for i in np.unravel_index(bad.argmax(), bad.shape))
    place = f"index {index}, counting from 0"
    if variable.matlab:
        place += f", which MATLAB calls ({','.join(str(i + 1) for i in index)})"
    remedy = "; --drop-nan leaves out what holds NaN" if np.isnan(values[index]) else ""
    raise InputError(
        f"{variable.name!r} has {checks.describe_bad(values[index])} at {place}; "
        f"{bad.sum():,} of its {bad.size:,} entries cannot be used{remedy}"
    )


def _without_nan(H: Array, unit_size: int) -> tuple[Array, Array]:
    """Drop whatever is NaN throughout; then channels with a NaN or, if all have one, users.

    A unit goes whole if any of its antennas does. Also returns which units stay.
    """
    before, missing = H.shape, np.isnan(H)
    if missing.all():
        raise InputError("every entry is NaN")
    keep = [~missing.all(axis=others) for others in ((1, 2), (0, 2), (0, 1))]
    units = np.asarray(keep[2].reshape(-1, unit_size).all(axis=1))
    H = H[np.ix_(keep[0], keep[1], np.repeat(units, unit_size))]
    whole = ~np.isnan(H).any(axis=(1, 2))
    H = H[whole] if whole.any() else H[:, ~np.isnan(H).any(axis=(0, 2))]
    if H.size == 0:
        raise InputError("every channel and every user has a NaN, so --drop-nan leaves nothing")
    nouns = zip(before, H.shape, ("channel", "user", "antenna"), strict=True)
    if dropped := [counted(old - new, noun) for old, new, noun in nouns if new < old]:
        log.warning("dropped for holding NaN: %s", ", ".join(dropped))
    return as_floats(H), units
