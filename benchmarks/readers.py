"""Every reader at a usual size, and at ten times that."""

import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from scipy.io import savemat

import rcof
from benchmarks.harness import duration, table, timed
from rcof.core.arrays import gaussian
from tests.channels import writers

ROWS, COLUMNS = 6000, 16


def csv(path, H):
    np.savetxt(path, H, delimiter=",")


def octave(path, H):
    head = f"# name: H\n# type: complex matrix\n# rows: {len(H)}\n# columns: {COLUMNS}\n"
    lines = (" ".join(f"({z.real},{z.imag})" for z in row) for row in H)
    path.write_text(head + "\n".join(lines) + "\n")


def xlsx(path, H):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in H.real.tolist():
        sheet.append(row)
    book.save(path)


def mat_structs(path, H):
    users = np.zeros(len(H), [("channel", object)])
    users["channel"] = list(H)
    savemat(path, {"users": users}, appendmat=False)


FORMATS = {
    "`.npy`": writers.npy,
    "`.npz`": writers.npz,
    "MATLAB v7": writers.mat7,
    "MATLAB v7, a struct for each row": mat_structs,
    "MATLAB v7.3": writers.mat73,
    "HDF5": writers.hdf5,
    "NetCDF 3": writers.netcdf3,
    "NetCDF 4": writers.netcdf4,
    "CSV": csv,
    "Octave text": octave,
    "`.xlsx`, real": xlsx,
}


def rows(path):
    for name, write in FORMATS.items():
        options, seconds = {"variable": writers.variable_of(write)}, []
        if write is mat_structs:
            options = {"variable": "users(:).channel", "axes": "bau"}
        for count in (ROWS, 10 * ROWS):
            write(path, gaussian(np.random.default_rng(0), (count, COLUMNS), 2))
            H, taken = timed(
                lambda options=options: rcof.load_channels(path, **options),
                repeats=1 + (count == ROWS),
            )
            assert H.shape == (1, count, COLUMNS)
            seconds.append(taken)
        yield name, *map(duration, seconds), f"{seconds[1] / seconds[0]:.1f}x"


def links(path):
    """A shuffled row for each link, against pandas' own reading and sorting."""

    def by_pandas():
        read = pd.read_csv(path).sort_values(["drop", "user", "antenna"])
        return (read["re"] + 1j * read["im"]).to_numpy()

    for drops in (100, 1000):
        H = gaussian(rng := np.random.default_rng(0), (drops, 25, 40), 2).round(6)
        keys = dict(
            zip(("drop", "user", "antenna"), np.indices(H.shape).reshape(3, -1), strict=True)
        )
        listed = pd.DataFrame(keys | {"re": H.real.ravel(), "im": H.imag.ravel()})
        listed.iloc[rng.permutation(H.size)].to_csv(path, index=False)
        (ours, taken), (theirs, peer) = timed(lambda: rcof.load_channels(path)), timed(by_pandas)
        assert np.allclose(ours, H) and np.allclose(theirs, H.ravel())
        yield f"{H.size:,}", duration(taken), duration(peer), f"{taken / peer:.0f}x"


def main():
    with tempfile.TemporaryDirectory() as home:
        headers = ["format", f"{ROWS:,} rows", f"{10 * ROWS:,} rows", "ratio"]
        table("Readers", headers, rows(Path(home) / "channels"))
        table("Links", ["rows", "rcof", "pandas", "ratio"], links(Path(home) / "links"))
