"""NetCDF 3, through SciPy, and the packing conventions that NetCDF 4 shares with it."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rcof.channels.readers.variable import TEXT, Variable, unusable
from rcof.core import limits
from rcof.core.arrays import Array

_MARKS, _LIMITS = ("_FillValue", "missing_value"), ("valid_range", "valid_min", "valid_max")
PACKING = (*_MARKS, *_LIMITS, "scale_factor", "add_offset", "_Unsigned")
# What the NetCDF library leaves where nothing was written, by kind and size of number.
_UNWRITTEN = {
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
    "i8": 2 - 2**63,
    "u8": 2**64 - 2,
}
_UNWRITTEN |= {f"i{size}": 1 - 2 ** (8 * size - 1) for size in (1, 2, 4)}
_UNWRITTEN |= {f"u{size}": 2 ** (8 * size) - 1 for size in (1, 2, 4)}


def read_netcdf(path: Path, files: ExitStack) -> list[Variable]:
    from scipy.io import netcdf_file  # the HDF5 reader needs this module, but not SciPy

    limits.at_most(path.stat().st_size, 16 * limits.ARRAY_ENTRIES, "bytes in a NetCDF 3 file")
    dataset = netcdf_file(files.enter_context(path.open("rb")), mmap=False)
    found = []
    for name, stored in dataset.variables.items():
        if stored.data.dtype.kind in "iuf" and name not in dataset.dimensions:
            packing = {key: getattr(stored, key) for key in PACKING if hasattr(stored, key)}
            read = partial(unpack, stored.data, packing, True)
            note, names = netcdf_note(packing), stored.dimensions
            found.append(Variable(name, stored.shape, False, read, note, axis_names=names))
        elif stored.data.dtype.kind == "S":
            found.append(unusable(name, TEXT))
    return found


def netcdf_note(packing: Mapping[str, Any]) -> str:
    applied = [key for key in ("scale_factor", "add_offset") if key in packing]
    return f"{' and '.join(applied)} applied" if applied else ""


def unpack(values: Array, packing: Mapping[str, Any], default_fill: bool) -> Array:
    """Apply the scale and offset, and make NaN of what is marked as missing or is out of range."""
    values = np.asarray(values)
    stored = values.dtype.newbyteorder("=")
    if stored.kind not in "iuf" or not (default_fill or packing):
        return values
    unsigned = stored.kind == "i" and packing.get("_Unsigned") in ("true", "True", b"true", b"True")

    def as_meant(numbers: Any) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            return (
                np.asarray(numbers)
                .astype(stored)
                .view(f"u{stored.itemsize}" if unsigned else stored)
            )

    given = {key: np.ravel(value) for key, value in packing.items()}
    given = {key: value for key, value in given.items() if value.dtype.kind in "iuf" and value.size}
    values, missing = as_meant(values), np.zeros(values.shape, bool)
    for key in given.keys() & _MARKS:
        missing |= np.isin(values, as_meant(given[key]), kind="sort")  # a table can overflow
    # Read as unsigned, the default fill lies in mid-range, where real data do too.
    if default_fill and "_FillValue" not in packing and not unsigned:
        missing |= values == as_meant(_UNWRITTEN.get(stored.str[1:], np.nan))
    # As in netCDF4, a limit counts only if the variable's own type can hold it.
    ends = {
        key: as_meant(given[key])
        for key in given.keys() & _LIMITS
        if np.array_equal(as_meant(given[key]).view(stored), given[key])
    }
    if len(ends.get("valid_range", ())) == 2:
        ends["valid_min"], ends["valid_max"] = np.split(ends["valid_range"], 2)
    missing |= (values < ends.get("valid_min", [-np.inf])[0]) | (
        values > ends.get("valid_max", [np.inf])[0]
    )
    scale, offset = given.get("scale_factor", [1])[0], given.get("add_offset", [0])[0]
    return np.where(missing, np.nan, values.astype(float) * scale + offset)
