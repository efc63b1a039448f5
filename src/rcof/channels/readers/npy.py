"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO

from numpy.lib import format as npy_format

from rcof.channels.readers.variable import (
    SEE_RECIPES,
    TEXT,
    Variable,
    holds_complex,
    holds_numbers,
    unusable,
)
from rcof.core.arrays import Array
from rcof.core.errors import InputError


def read_npy(path: Path, files: ExitStack) -> list[Variable]:
    return [_variable("array", lambda: path.open("rb"), path.stat().st_size)]


def read_npz(path: Path, files: ExitStack) -> list[Variable]:
    archive = files.enter_context(zipfile.ZipFile(path))
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise InputError(
            "it is a zip archive with no NumPy arrays; save a spreadsheet as .xlsx or CSV"
        )
    return [
        _variable(member.filename[:-4], partial(archive.open, member), member.file_size)
        for member in members
    ]


def _variable(name: str, opener: Callable[[], IO[bytes]], stored_bytes: int) -> Variable:
    with opener() as stream:
        if npy_format.read_magic(stream) == (1, 0):
            shape, _, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = npy_format.read_array_header_2_0(stream)
        stored_bytes -= stream.tell()
    if dtype.hasobject:
        return unusable(name, f"pickled objects, which are unsafe to open; {SEE_RECIPES}")
    if dtype.kind in "SU":
        return unusable(name, TEXT)
    if not holds_numbers(dtype):
        return unusable(name, f"not numbers but {dtype}")
    declared = math.prod(shape) * dtype.itemsize

    def read() -> Array:
        if declared > stored_bytes:
            raise InputError(f"it is truncated: {stored_bytes:,} of {declared:,} bytes are there")
        if declared < stored_bytes:
            raise InputError("more data follows its array; save several arrays as one .npz")
        with opener() as stream:
            return npy_format.read_array(stream, allow_pickle=False)

    return Variable(name, shape, holds_complex(dtype), read)
