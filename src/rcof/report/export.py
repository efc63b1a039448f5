"""A design as a file for MATLAB, Octave or NumPy."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from rcof.network.design import Design
from rcof.system.output import write_atomically


def save_design(design: Design, path: Path) -> None:
    """Each field under its own name. Indices count from 0, and p is 0 if there is none."""
    values: dict[str, Any] = {name: np.asarray(x) for name, x in design.public_fields().items()}
    values["p"], buffer = np.asarray(design.p or 0), io.BytesIO()
    if path.suffix.lower() == ".npz":
        np.savez(buffer, **values)
    else:  # MATLAB cannot multiply integer matrices
        savemat(
            buffer, {n: v.astype(float) if v.dtype.kind == "i" else v for n, v in values.items()}
        )
    write_atomically(path, buffer.getvalue())
