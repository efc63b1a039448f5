"""The file that a design is saved in: named arrays, for NumPy, MATLAB or Octave."""

import io
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.system.output import output_directory, write_atomically

FORMAT = 1  # of what stands beside the public fields
MAKING = "rcof_making"  # JSON: how the design was made
PRIVATE = "rcof_"  # the start of the names of arrays that only rcof reads


def check_design_path(path: Any) -> Path:
    """Before a design is made, so that no work is lost."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a design is saved under a path, not {path!r}")
    if (file := Path(path)).suffix.lower() not in (".mat", ".npz") or file.is_dir():
        raise InputError(f"a design is saved as a .mat or .npz file, not as {file}")
    output_directory(file.parent)
    return file


def write_arrays(file: Path, fields: Mapping[str, Any]) -> None:
    values: dict[str, Any] = {name: np.asarray(x) for name, x in fields.items()}
    buffer = io.BytesIO()
    if file.suffix.lower() == ".npz":
        np.savez(buffer, **values)
    else:
        from scipy.io import savemat  # slow to import

        # MATLAB cannot multiply integer matrices.
        floats = {name: x.astype(float) if x.dtype.kind == "i" else x for name, x in values.items()}
        savemat(buffer, floats)
    write_atomically(file, buffer.getvalue())


def read_arrays(file: Path) -> dict[str, Array]:
    """From MATLAB's format, each has at least two axes. Nothing is unpickled."""
    with file.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        if not (head := stream.read(6)).startswith((b"PK", b"MATLAB")):
            raise InputError("it is no design, which is saved as a .npz or .mat file")
        if head.startswith(b"PK"):
            with np.load(file, allow_pickle=False) as arrays:
                return dict(arrays)
        from scipy.io import loadmat

        stream.seek(0)
        return {name: x for name, x in loadmat(stream).items() if isinstance(x, np.ndarray)}
