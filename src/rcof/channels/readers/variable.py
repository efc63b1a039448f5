"""What every reader returns."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rcof.core import limits
from rcof.core.arrays import Array
from rcof.core.errors import InputError

TEXT = "text"
SEE_RECIPES = 'to save a numeric array from Python, see "Other layouts" in docs/channels.md'
QUICK_ENTRIES = 2**25
_PART_NAMES = (("real", "imag"), ("r", "i"), ("re", "im"), ("real", "imaginary"))


@dataclass(frozen=True, eq=False)
class Variable:
    """An array of numbers, with its axes in the order that the program that wrote it shows them."""

    name: str
    shape: tuple[int, ...]
    is_complex: bool
    read: Callable[[], Array]
    note: str = ""
    matlab: bool = False  # counts from 1, and makes a row of every list
    alias: str | None = None
    axis_names: tuple[str, ...] = ()
    listed: bool = True  # False for a cell's element when the whole cell is one variable too
    scattered: bool = False  # over so many elements of a cell that loading it takes long
    ignored: tuple[str, ...] = ()  # attributes by which NetCDF, but not HDF5, would change it
    # What a table's titles say.
    title: str = ""  # of its first column of gains, unless that is half of a pair
    letters: str = ""  # of its axes, if its rows say whose they are
    columns: str = ""  # for `--columns`, if the table holds other quantities too
    by_titles: bool = False  # whether it is more than the table's numbers as they stand
    marked: int | None = None  # for pairs, how many were `--missing`, and are 0 already
    marker: float | None = None  # and a value of theirs that looks as if it should be

    @property
    def label(self) -> str:
        """All the words that say what it holds."""
        return f"{self.name} {self.title.replace('.', ' ')}".rstrip()

    @property
    def is_quick(self) -> bool:
        """Whether it may be loaded just to have a look."""
        return not self.scattered and 0 < self.size <= QUICK_ENTRIES

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def load(self) -> Array:
        limits.at_most(self.size, limits.ARRAY_ENTRIES, f"entries in {self.name!r}")
        values = np.asarray(self.read())
        if parts := _part_fields(values.dtype):
            values = join(values[parts[0]], values[parts[1]])
        return values


def from_array(name: str, values: Array, note: str = "") -> Variable:
    return Variable(name, values.shape, values.dtype.kind == "c", lambda: values, note)


def holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "biufc" or _part_fields(dtype) is not None


def holds_complex(dtype: np.dtype) -> bool:
    return dtype.kind == "c" or _part_fields(dtype) is not None


def join(real: Array, imaginary: Array) -> Array:
    values = np.empty(real.shape, np.complex128)
    with np.errstate(invalid="ignore"):  # not `+ 1j *`, which turns an infinity into NaN
        values.real, values.imag = real, imaginary
    return values


def _part_fields(dtype: np.dtype) -> tuple[str, str] | None:
    """The real and imaginary fields of a compound type that is a complex number."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imaginary in _PART_NAMES:
        if len(dtype.names or ()) == 2 and names.keys() == {real, imaginary}:
            return names[real], names[imaginary]
    return None


def unusable(name: str, reason: str) -> Variable:
    """A variable that is listed, but refuses to load."""

    def refuse() -> Array:
        raise InputError(f"the variable is {reason}")

    return Variable(name, (), False, refuse, reason)


def matlab_object(class_name: str) -> Variable:
    advice = "; only MATLAB can open it, so save its numbers as an array"
    if class_name in ("string", "datetime", "duration", "categorical", "function_handle"):
        advice = ""
    elif class_name == "qd_channel":
        advice += ": H = c.fr(bandwidth, subcarriers); save H.mat H"
    return unusable("", f"a {class_name} object{advice}")


def split_names(wanted: str) -> list[str]:
    """At the commas that are not between subscripts."""
    return re.split(r",(?![\d, ]*[)}])", wanted)
