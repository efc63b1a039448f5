"""Channels that come as an array in Python."""

from typing import Any

from rcof.channels.axes import arrange, check_axes, unit_size_of
from rcof.channels.readers.variable import from_array as as_variable
from rcof.core import checks
from rcof.core.arrays import Array, as_floats


def arranged(values: Any, axes: str | None, unit_size: Any, name: str) -> tuple[Array, int]:
    """Channels [..., K, L], not yet checked for size or NaN, and their unit size."""
    array = checks.numeric(values, name, 2)
    if axes is None:
        return array, checks.unit_size(1 if unit_size is None else unit_size, array.shape[-1])
    letters = check_axes(axes, as_variable(name, array))
    size = unit_size_of(array.shape, letters, unit_size)
    H = as_floats(arrange(checks.finite(array, name, 2), letters))
    return H if "b" in letters else H[0], size


def from_array(values: Any, axes: str | None, unit_size: Any) -> tuple[Array, int]:
    """Channels [..., K, L] that schemes can work on, and their unit size."""
    H, size = arranged(values, axes, unless_default(unit_size), "H")
    return checks.channels(H), size


def unless_default(unit_size: Any) -> Any:
    """In Python a unit size of 1 is the default, and so leaves the last word to the source."""
    return None if type(unit_size) is int and unit_size == 1 else unit_size
