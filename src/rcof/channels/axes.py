"""`--axes`: one letter per axis of an array.

u is user, a is antenna, b is batch, and r holds a real and an imaginary part. n is the antenna
within a unit, and a then counts the units.
"""

import math
import re

from rcof.channels.readers.variable import Variable, join
from rcof.core import checks
from rcof.core.arrays import Array
from rcof.core.errors import InputError, log

KEY = "u user, a antenna, n antenna within a unit, b batch, r real and imaginary part"
_NAMES = {
    "a": re.compile(r"(n(um)?_?)?(antennas?|ants?|aps?)(_?(id|index|nr))?"),
    "u": re.compile(r"(n(um)?_?)?(users?|ues?|clients?)(_?(id|index|nr))?"),
    "r": re.compile(r"(_pfnc_)?complex|ri|re_?im|real_?imag"),
}


def check_axes(axes: str | None, variable: Variable) -> str:
    """The letters for a variable."""
    shape = variable.shape
    described = f"an array of shape {shape}"
    if len(shape) < 2:
        raise InputError(f"{described} is no matrix; save it as users by antennas")
    if axes is None and len(shape) == 2:
        axes = "ua"
    key = f"one letter per axis ({KEY}), such as --axes {guess(variable)}"
    if axes is None:
        raise InputError(f"{described} needs --axes: {key}")
    if not isinstance(axes, str) or len(axes) != len(shape) or set(axes) - set("uanbr"):
        raise InputError(f"--axes {axes} does not fit {described}: give {key}")
    if "u" not in axes or not set("an") & set(axes):
        raise InputError(f"--axes {axes} needs both a u and an a, for {described}")
    if "r" in axes and (axes.count("r") > 1 or shape[axes.index("r")] != 2 or variable.is_complex):
        raise InputError(f"--axes {axes}: r marks one axis of length 2, in a real array")
    given = axes.replace("n", "a")
    if any(name not in ("b", letter) for name, letter in zip(_named(variable), given, strict=True)):
        names = ", ".join(variable.axis_names)
        log.warning("the file calls its axes %s: is --axes %s meant?", names, guess(variable))
    return axes


def guess(variable: Variable) -> str:
    """The letters that the axes' names suggest, or else the commonest order for the shape."""
    letters, shape = _named(variable), variable.shape
    if set("ua") <= set(letters):
        return letters
    parts = "r" * (len(shape) > 3 and shape[-1] == 2 and not variable.is_complex)
    batch = "b" * (len(shape) - 2 - len(parts))
    letters = ("ua" + batch if variable.matlab else batch + "ua") + parts
    _, users, antennas = sizes(shape, letters)
    # A stack with more users than antennas more likely has its antennas first.
    return letters.replace("ua", "au") if batch and users > antennas else letters


def _named(variable: Variable) -> str:
    """A letter for each axis whose name tells, and b for the rest."""
    names = variable.axis_names or ("",) * len(variable.shape)
    return "".join(
        next((letter for letter, known in _NAMES.items() if known.fullmatch(name.lower())), "b")
        for name in names
    )


def sizes(shape: tuple[int, ...], axes: str) -> tuple[int, ...]:
    """(N, K, L)."""
    return tuple(_length(shape, axes, letters) for letters in ("b", "u", "an"))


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
    """-> [N, K, L]. Axes with the same letter merge in C order."""
    ordered = values.transpose(sorted(range(len(axes)), key=lambda axis: "rbuan".index(axes[axis])))
    return (join(*ordered) if "r" in axes else ordered).reshape(sizes(values.shape, axes))
