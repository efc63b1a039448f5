"""`--axes`: one letter per axis of an array.

u is user, a is antenna, b is batch, and r holds a real and an imaginary part. n is the antenna
within a unit, and a then counts the units; m is likewise the antenna of a user. f is a batch axis
within a drop, such as the subcarriers, and b then counts the drops. p lists a link's paths, which
are summed.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.channels.axis_names import broad, named_axes
from rcof.channels.guessing import likely_orders
from rcof.channels.readers.variable import Variable, join
from rcof.core.arrays import Array
from rcof.core.errors import InputError, log
from rcof.options import checks
from rcof.options.declaration import declared
from rcof.options.settings import Axes

KEY = declared(Axes)["axes"].help.partition(": ")[2].partition(".")[0]


class Drops(NamedTuple):
    """How channels and their rows are grouped, where a user's throughput is wanted."""

    channels: int = 1  # in a drop: one placing of the users
    user_antennas: int = 1  # the most that a user has
    owners: tuple[int, ...] = ()  # the user of each row, if some have fewer

    def users_of(self, rows: Array) -> Array:
        return np.array(self.owners)[rows] if self.owners else rows // self.user_antennas

    def terminals(self, rows: int) -> int:
        return self.owners[-1] + 1 if self.owners else rows // self.user_antennas


def drops_of(shape: tuple[int, ...], axes: str) -> Drops | None:
    if not set("fm") & set(axes):
        return None
    return Drops(_length(shape, axes, "f"), _length(shape, axes, "m"))


def check_axes(axes: str | None, variable: Variable) -> str:
    """The letters for a variable."""
    shape = variable.shape
    described = f"an array of shape {shape}"
    if len(shape) < 2:
        raise InputError(f"{described} is no matrix; save it as users by antennas")
    if axes is None and (variable.letters or len(shape) == 2):
        axes = variable.letters or "ua"
    if not isinstance(axes, str) or len(axes) != len(shape) or set(axes) - set("umanbfpr"):
        key = f"one letter per axis ({KEY}), such as --axes {_guess(variable)}"
        if axes is None:
            raise InputError(f"{described} needs --axes: {key}")
        raise InputError(f"--axes {axes} does not fit {described}: give {key}")
    if "u" not in axes or not set("an") & set(axes):
        raise InputError(f"--axes {axes} needs both a u and an a, for {described}")
    if "r" in axes and (axes.count("r") > 1 or shape[axes.index("r")] != 2 or variable.is_complex):
        raise InputError(f"--axes {axes}: r marks one axis of length 2, in a real array")
    said = broad(named_axes(variable.axis_names))
    pairs = zip(said, broad(axes), strict=False)
    conflict = any(name not in ("b", "?", letter) for name, letter in pairs)
    if conflict and (guess := _guess(variable)) != axes:
        names = ", ".join(variable.axis_names)
        log.warning("its axes are called %s: is --axes %s meant?", names, guess)
    return axes


def _guess(variable: Variable) -> str:
    return likely_orders(variable)[0].letters


def sizes(shape: tuple[int, ...], axes: str) -> tuple[int, ...]:
    """(batch, K, L)."""
    return tuple(_length(shape, axes, letters) for letters in ("bf", "um", "an"))


def unit_size_of(shape: tuple[int, ...], axes: str, given: int | None) -> int:
    """The length of the n axes, or else the size that was given."""
    marked = _length(shape, axes, "n") if "n" in axes else None
    return settled_unit_size(given, marked, f"--axes {axes}", sizes(shape, axes)[2])


def settled_unit_size(given: int | None, implied: int | None, by: str, antennas: int) -> int:
    size = checks.unit_size((implied or 1) if given is None else given, antennas)
    if implied not in (None, size):
        raise InputError(f"the unit size is given as {size}, but {by} makes it {implied}")
    return size


def _length(shape: tuple[int, ...], axes: str, letters: str) -> int:
    return math.prod(n for n, axis in zip(shape, axes, strict=True) if axis in letters)


def arrange(values: Array, axes: str) -> Array:
    """-> [batch, K, L]. Axes with the same letter merge in C order, and paths are summed."""
    if paths := tuple(axis for axis, letter in enumerate(axes) if letter == "p"):
        values = values.sum(axis=paths, dtype=np.result_type(values, float), keepdims=True)
    ordered = values.transpose(
        sorted(range(len(axes)), key=lambda axis: "rbfumanp".index(axes[axis]))
    )
    return (join(*ordered) if "r" in axes else ordered).reshape(sizes(values.shape, axes))
