"""Choosing the reader by a file's content, and turning any failure to read into our own error."""

import contextlib
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from rcof.channels.readers.delimited import Tables, read_delimited
from rcof.channels.readers.matrices import matrices
from rcof.channels.readers.variable import SEE_RECIPES, Variable
from rcof.core import limits
from rcof.core.errors import InputError
from rcof.core.text import decode

TABLES = "delimited text", "Excel workbook"  # the formats that have columns
_HDF5 = b"\x89HDF\r\n\x1a\n"
_TORCH = (
    "it is a PyTorch file, which is a pickle and unsafe to open. In Python, run "
    'numpy.save("H.npy", torch.load(FILE).numpy(force=True)); '
    'see "Other layouts" in docs/channels.md'
)
_REFUSED = {
    b"\x80\x02\x8a\x0a\x6c\xfc\x9c\x46": _TORCH,
    b"\x1f\x8b": "it is compressed with gzip; unpack it first",
    b"Octave-1-": "it is in Octave's binary format; save it with -v7, -hdf5 or -text",
    b"CDF\x05": "it is NetCDF's CDF-5 variant; convert it to NetCDF 4",
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted Excel workbook; save it as .xlsx or CSV",
    **{
        bytes([0x80, version]): f"it is a pickle, which is unsafe to open; {SEE_RECIPES}"
        for version in (2, 3, 4, 5)
    },
}


@contextlib.contextmanager
def open_variables(
    path: Path, wanted: str | None = None, tables: Tables | None = None
) -> Iterator[tuple[str, list[Variable]]]:
    """The name of a file's format, and its variables, which can be loaded until the block ends.

    If some are `wanted`, the others may be left out.
    """
    try:
        # Libraries warn of old headers, of styles and of their own future. None of that is damage.
        with warnings.catch_warnings(action="ignore"), ExitStack() as files:
            yield _read(path, files, wanted, tables or matrices())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception as error:  # the libraries raise whatever a damaged file runs them into
        reason = str(error) or type(error).__name__
        raise InputError(f"{path}: it is truncated or damaged ({reason[:200]})") from error


def _read(
    path: Path, files: ExitStack, wanted: str | None, tables: Tables
) -> tuple[str, list[Variable]]:
    """Each reader is imported only when its format is met: SciPy takes a while."""
    if path.exists() and not path.is_file():
        raise InputError("it is a directory" if path.is_dir() else "it is not a regular file")
    with path.open("rb") as stream:
        head = stream.read(4096)
    if not head:
        raise InputError("it is empty")
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(path, files, tables)
    if head.startswith(b"\x93NUMPY"):
        from rcof.channels.readers.npy import read_npy

        return "NumPy .npy", read_npy(path, files)
    if _is_hdf5(path):
        from rcof.channels.readers.isolation import read_hdf5_apart

        return "MATLAB v7.3" if head.startswith(b"MATLAB") else "HDF5", read_hdf5_apart(
            path, files, wanted
        )
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        from rcof.channels.readers.netcdf import read_netcdf

        return "NetCDF 3", read_netcdf(path, files)
    if head[124:128] in (b"\0\1IM", b"\1\0MI") or _is_matlab_4(head):
        from rcof.channels.readers.mat import read_mat

        return "MATLAB", read_mat(path, files, wanted)
    for magic, reason in _REFUSED.items():
        if head.startswith(magic):
            raise InputError(reason)
    if head.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")):
        raise InputError("it is a truncated MATLAB file")
    return _read_text(path, wanted, tables)


def _read_zip(path: Path, files: ExitStack, tables: Tables) -> tuple[str, list[Variable]]:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        from rcof.channels.readers.spreadsheet import read_xlsx

        return TABLES[1], read_xlsx(path, files, tables)
    if any(name.endswith("/data.pkl") for name in names):
        raise InputError(_TORCH)
    from rcof.channels.readers.npy import read_npz

    return "NumPy .npz", read_npz(path, files)


def _is_hdf5(path: Path) -> bool:
    """Its signature may follow a user's block, of any power of two from 512 bytes."""
    with path.open("rb") as stream:
        for offset in (0, *(2**power for power in range(9, path.stat().st_size.bit_length()))):
            stream.seek(offset)
            if stream.read(len(_HDF5)) == _HDF5:
                return True
    return False


def _read_text(path: Path, wanted: str | None, tables: Tables) -> tuple[str, list[Variable]]:
    from rcof.channels.readers.octave import is_octave_text, read_octave_text

    limits.at_most(path.stat().st_size, limits.TEXT_BYTES, "bytes for a text file")
    text = decode(path.read_bytes())[0]
    if text.startswith("version https://git-lfs"):
        raise InputError("it is a Git LFS pointer; fetch the data with git lfs pull")
    if is_octave_text(text):
        return "Octave text", read_octave_text(text, wanted)
    return TABLES[0], read_delimited(text, tables)


def _is_matlab_4(head: bytes) -> bool:
    """v4 has no signature: five small integers, the last the length of a name that ends in NUL."""
    for order in ("little", "big"):
        kind, _, _, imaginary, length = (
            int.from_bytes(head[i : i + 4], order) for i in range(0, 20, 4)
        )
        if kind < 2000 and imaginary < 2 and 1 < length < 256 and head[19 + length :][:1] == b"\0":
            return True
    return False
