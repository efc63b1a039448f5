"""From a file to channels [batch, K, L]."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack

from rcof.channels.arrays import as_error
from rcof.channels.axes import check_axes
from rcof.channels.choice import choose
from rcof.channels.readers.detect import TABLES, open_variables
from rcof.channels.readers.markers import check_missing
from rcof.channels.readers.matrices import matrices
from rcof.channels.readers.variable import Variable
from rcof.channels.stored import SizeCheck, Stored, take
from rcof.core.arrays import Array
from rcof.core.errors import InputError, log
from rcof.options.declaration import public, settled
from rcof.options.settings import Loading, Reading


@public()
def load_channels(path: str | os.PathLike[str], **options: Unpack[Loading]) -> Array:
    """Read channels from a file. Its format is told from its content.

    Args:
        path: A NumPy, MATLAB, Octave, HDF5, NetCDF, CSV or Excel file. The command `rcof inspect`
            lists its variables and their axes.

    Returns:
        [batch, K, L] Channels of K users and L antennas, as float64 or complex128. The axes b and f
        merge into the batch. A unit's antennas come out as neighbours, and so do a user's. Among
        gains or losses in dB, a `missing` link is infinitely weak.

    Examples:
        >>> import pathlib, tempfile, numpy as np, rcof
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "hall.npy")
        ...     np.save(path, np.ones((8, 3, 100), complex))  # antennas, users, snapshots
        ...     rcof.load_channels(path, axes="aub").shape
        (100, 3, 8)
    """
    stored, how = read_channels(path, settled(Reading, options), lambda *sizes: None)
    is_notable = "skipped" in how or "phases in" in how
    log.log(logging.WARNING if is_notable else logging.INFO, "%s was read as %s", path, how)
    return stored.channels


def read_channels(
    path: str | os.PathLike[str], reading: Reading, check_size: SizeCheck
) -> tuple[Stored, str]:
    """Also says how they were read, for a person."""
    given = reading["error_covariance"]  # a name, or in Python an array
    names: tuple[Any, ...] = reading["variable"], reading["estimate"]
    names += (given if isinstance(given, str) else None,)
    if not isinstance(path, str | os.PathLike) or not all(isinstance(n, str | None) for n in names):
        raise InputError("the path and the names of a file's variables must be text")
    wanted = reading["variable"] and ",".join(filter(None, names))
    columns = _column_names(reading["columns"])
    tables = matrices(columns, check_missing(reading["missing"]))
    with open_variables(Path(path), wanted, tables) as (kind, variables):
        if columns and kind not in TABLES:
            raise InputError(f"--columns is for a table of text or a workbook, and this is {kind}")
        estimate, error = (
            None if name is None else _usable(choose(variables, name)) for name in names[1:]
        )
        if reading["variable"] is None:
            taken = [part for each in (estimate, error) if each for part in each.name.split(",")]
            variables = [other for other in variables if other.name not in taken]
        variable = _usable(choose(variables, reading["variable"]))
        error = error or (None if given is None else as_error(given, variable))
        letters = check_axes(reading["axes"], variable)
        stored = take(variable, estimate, error, letters, reading, check_size)
    name = f"variable {variable.name}" if variable.name not in ("array", "table") else ""
    believed = f"designed on {estimate.name}" if estimate else ""
    believed += f"error covariance {names[2]}" if names[2] else ""
    return stored, ", ".join(filter(None, [kind, name, variable.note, f"axes {letters}", believed]))


def _column_names(given: Any) -> list[str]:
    if given is None:
        return []
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"--columns takes titles, a pattern or numbers, as text; not {given!r}")
    return names


def _usable(variable: Variable) -> Variable:
    if not variable.shape:
        variable.load()  # if it is unusable, this says why
    if variable.size == 0:
        raise InputError(f"{variable.name!r} is empty: its shape is {variable.shape}")
    if variable.ignored:
        log.warning(
            "%s is plain HDF5, not NetCDF, so its values are taken as stored, without its %s",
            variable.name,
            " and ".join(variable.ignored),
        )
    return variable
