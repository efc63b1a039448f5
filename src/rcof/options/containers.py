"""Arrays as other libraries hold them, alone or in lists, with their masks and axis names."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import InputError

_DEEPEST = 32


class Unwrapped(NamedTuple):
    array: Array  # masked, if any entry is
    names: tuple[str, ...] = ()  # of the axes; "" for one that has none


def unwrap(values: Any, name: str) -> Unwrapped:
    try:
        return _unwrap(values, name, 0)
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers") from error


def in_order(given: Unwrapped, names: tuple[str, ...]) -> Unwrapped:
    """With its axes in the order of `names`, if it has just those."""
    if given.names == names or not len(set(names)) == len(names) == len(given.names):
        return given
    if set(given.names) != set(names):
        return given
    return Unwrapped(given.array.transpose([given.names.index(name) for name in names]), names)


def _unwrap(values: Any, name: str, depth: int) -> Unwrapped:
    if isinstance(values, list | tuple):
        if depth > _DEEPEST or all(isinstance(item, numbers.Number) for item in values):
            return Unwrapped(np.asarray(values))
        return _stacked([_unwrap(item, name, depth + 1) for item in values], name)
    if hasattr(values, "resolve_conj"):
        return Unwrapped(_from_torch(values))
    if hasattr(values, "set_auto_mask"):  # netCDF4 masks what is missing only when it is indexed
        return Unwrapped(values[...], tuple(values.dimensions))
    labels = (getattr(axis, "label", axis) for axis in getattr(values, "dims", ()))  # h5py, xarray
    names = tuple(map(str, labels))
    array = values if np.ma.is_masked(values) else np.asarray(values)
    return Unwrapped(array, names if any(names) else ())


def _stacked(parts: list[Unwrapped], name: str) -> Unwrapped:
    """A part without names is taken to have those of the others."""
    names = next((part.names for part in parts if part.names), ())
    parts = [in_order(part, names) for part in parts]
    for part in parts:
        if part.names not in (names, ()):
            first, other = (", ".join(each) for each in (names, part.names))
            raise InputError(f"the arrays in {name} have different axes: {first}, and {other}")
    arrays = [part.array for part in parts]
    stack = np.ma.stack if any(map(np.ma.is_masked, arrays)) else np.stack
    return Unwrapped(stack(arrays), ("", *names) if names else ())


def _from_torch(tensor: Any) -> Array:
    """NumPy cannot take one that has a gradient or a conjugate bit, or is on a GPU."""
    plain = tensor.detach().cpu().resolve_conj().resolve_neg()
    try:
        return plain.numpy()
    except TypeError:  # a half precision that NumPy lacks
        return (plain.cdouble() if plain.is_complex() else plain.double()).numpy()
