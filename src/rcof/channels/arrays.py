"""Channels that come as an array in Python."""

import math
import operator
from typing import Any

import numpy as np

from rcof.channels.axes import Drops, arrange, check_axes, drops_of, sizes, unit_size_of
from rcof.channels.axis_names import broad, is_unnamed, may_be_uplink, named_axes
from rcof.channels.covariance import checked, error_columns
from rcof.channels.guessing import likely_orders
from rcof.channels.plausibility import is_doubtful
from rcof.channels.readers.variable import Variable
from rcof.core import limits
from rcof.core.arrays import Array, as_floats
from rcof.core.errors import InputError, log
from rcof.core.text import counted
from rcof.options import checks
from rcof.options.containers import in_order, unwrap


def as_variable(
    values: Any, name: str, min_axes: int = 2, like: Variable | None = None, keep_gaps: bool = False
) -> Variable:
    """With its axes' names, if it has them; and then in the order of those of `like`.

    With `keep_gaps`, what is masked becomes NaN, and is not refused.
    """
    array, names = in_order(unwrap(values, name), like.axis_names if like else ())
    if keep_gaps and np.ma.is_masked(array) and array.dtype.kind in "biufc":
        array = np.where(np.ma.getmaskarray(array), np.nan, np.ma.getdata(array))
    array = checks.numeric(array, name, min_axes)
    return Variable(name, array.shape, array.dtype.kind == "c", lambda: array, axis_names=names)


def default_axes(values: Any, variable: Variable, unit_size: Any, link_weights: Any) -> str:
    """What the axes' names say; or else users and antennas last, with a warning if in doubt."""
    shape = variable.shape
    if not all(map(is_unnamed, variable.axis_names)):
        return _by_names(variable, unit_size, link_weights)
    size = f"{counted(shape[-2], 'user')} and {counted(shape[-1], 'antenna')}"
    read = f"{variable.name} of shape {shape} is read as channels of {size}"
    if isinstance(values, tuple) and len(shape) > 2 and shape[0] == 2 and not variable.is_complex:
        log.warning("%s. If it is (real, imaginary), pass real + 1j * imaginary", read)
    elif is_doubtful(shape, variable.is_complex):
        log.warning(
            "%s. Say which axes they are, as in axes=%r", read, likely_orders(variable)[0].letters
        )
    return "b" * (len(shape) - 2) + "ua"


def _by_names(variable: Variable, unit_size: Any, link_weights: Any) -> str:
    """Of the axes whose names do not tell, the last are what is missing, and the rest a batch."""
    names = variable.axis_names
    letters = named = named_axes(names)
    for missing in (letter for letter in "au" if letter not in letters):
        letters = missing.join(letters.rsplit("?", 1))
    letters = letters.replace("?", "b")
    if not {"u", "a"} <= set(letters):
        letters = "b" * (len(names) - 2) + "ua"
    guessed = [
        name or "unnamed"
        for name, said, taken in zip(names, named, letters, strict=True)
        if said != taken and not (taken == "b" and not name)
    ]
    if "n" in letters and _has_other_units(variable.shape, letters, unit_size, link_weights):
        letters = broad(letters, "n")
    doubts = {
        f"these names do not tell: {', '.join(guessed)}": bool(guessed),
        "the receivers are taken for the users": may_be_uplink(names),
        f"{names[0]} is taken for the units, and not for a batch": letters == "aun",
    }
    if doubt := next((text for text, applies in doubts.items() if applies), None):
        count, users, antennas = sizes(variable.shape, letters)
        log.warning(
            "%s is read with axes=%r, as %s of %s and %s, since %s. If that is wrong, give axes=",
            variable.name,
            letters,
            counted(count, "channel"),
            counted(users, "user"),
            counted(antennas, "antenna"),
            doubt,
        )
    return letters


def _has_other_units(shape: tuple[int, ...], letters: str, unit_size: Any, weights: Any) -> bool:
    """Whether the caller has grouped the antennas otherwise than the names would."""
    if unit_size is not None:
        return bool(
            checks.whole(unit_size, "unit_size", 1, limits.ANTENNAS)
            != unit_size_of(shape, letters, None)
        )
    weights = weights.split(",") if isinstance(weights, str) else weights
    return operator.length_hint(weights) == sizes(shape, letters)[2]


def from_array(
    values: Any, axes: str | None, unit_size: Any, error: Any, link_weights: Any
) -> tuple[Array, Array | None, int, int]:
    """Channels [..., K, L], their `error` [batch, K, L, N or 1], N, and the channels in a drop.

    Batch axes stay apart, unless `axes` is given.
    """
    variable = as_variable(values, "H")
    letters = default_axes(values, variable, unit_size, link_weights) if axes is None else axes
    letters = check_axes(letters, variable)
    size, H = unit_size_of(variable.shape, letters, unit_size), variable.read()
    if letters.lstrip("b") != "ua" or axes is not None:
        H = as_floats(arrange(checks.finite(H, "H", 2), letters))
        batch = [n for n, letter in zip(variable.shape, letters, strict=True) if letter in "bf"]
        H = np.reshape(H, (*([-1] if batch and axes else batch), *H.shape[1:]))
    H, within = checks.channels(H), (drops_of(variable.shape, letters) or Drops()).channels
    if error is None:
        return H, None, size, within
    columns = error_columns(as_error(error, variable), variable, letters, size)
    rows = checked(columns, "the error covariance", not np.iscomplexobj(H))
    return H, np.broadcast_to(rows, (math.prod(H.shape[:-2]), *rows.shape[1:])), size, within


def as_error(values: Any, channel: Variable) -> Variable:
    if isinstance(values, str):
        raise InputError(f"the error covariance {values!r} is a name, and only a file has those")
    return as_variable(values, "the error covariance", 0, channel)
