import struct

import h5py
import netCDF4
import numpy as np
import pytest
from scipy.io import savemat

from rcof import InputError, load_channels
from rcof.channels.readers import isolation
from rcof.core.arrays import gaussian
from rcof.system.children import python_command
from tests.channels import writers
from tests.helpers import DATA, SAMPLE


@pytest.fixture
def path(tmp_path):
    return tmp_path / "channels.csv"  # a misleading name: only the content may count


@pytest.mark.parametrize("file", sorted((DATA / "forms").iterdir()), ids=lambda file: file.name)
def test_files_as_octave_and_numpy_write_them(file):
    stack = "stack" in file.name
    H = load_channels(file, axes="uab" if stack else None)
    assert H.tolist() == np.array([SAMPLE, 2 * SAMPLE][: 1 + stack]).tolist()


@pytest.mark.parametrize("name", ["nested.txt", "nested.mat", "nested.h5"])
def test_structs_and_cells_as_octave_writes_them(name):
    expected = {
        "s.a.H": SAMPLE,
        "c{1}": SAMPLE,
        "c{1,2}": 2 * SAMPLE[:1],
        "c{4}": [[1, 2], [3, 4]],
        "sa(2).H": 2 * SAMPLE,
        "cs": SAMPLE,
        "u": [[1, 2, 3], [4, 5, 6]],
        "z": [[1 + 2j]],
    }
    for variable, H in expected.items():
        assert load_channels(DATA / "octave" / name, variable=variable).tolist() == [
            np.array(H).tolist()
        ]


@pytest.mark.parametrize("write", writers.BINARY)
@pytest.mark.parametrize(
    ("shape", "axes"), [((3, 3, 3), "aub"), ((2, 1, 3, 2), "abuu"), ((1, 4), "au")]
)
def test_axes_are_those_that_the_writer_shows(rng, path, write, shape, axes):
    stored = gaussian(rng, shape, 2) * 1e-8
    write(path, stored)
    H = load_channels(path, variable=writers.variable_of(write), axes=axes)
    expected = {
        "aub": lambda: np.einsum("aub->bua", stored),
        "abuu": lambda: np.einsum("abuv->buva", stored).reshape(1, 6, 2),
        "au": lambda: stored.T[None],
    }
    assert H.tolist() == expected[axes]().tolist()


@pytest.mark.parametrize("write", writers.BINARY)
@pytest.mark.parametrize("share", [0.3, 0.95])
def test_a_truncated_file_is_refused(rng, path, write, share):
    write(path, gaussian(rng, (30, 30), 2))
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match=r"truncated|damaged"):
        load_channels(path, variable=writers.variable_of(write))


def test_matlab_73_structs_and_cells(path):
    def fill(file):
        refs = file.create_group("#refs#")
        items = [writers.matlab_dataset(refs, f"r{i}", (i + 1) * SAMPLE).ref for i in range(2)]
        setup, runs = file.create_group("setup"), file.create_group("runs")
        setup.attrs["MATLAB_class"] = runs.attrs["MATLAB_class"] = np.bytes_("struct")
        references = np.array(items, h5py.ref_dtype)[:, None]
        setup.create_dataset("H", data=references).attrs["MATLAB_class"] = np.bytes_("cell")
        runs["H"] = references

    writers.mat73(path, None, fill)
    assert (load_channels(path, variable="setup.H{2}") == 2 * SAMPLE).all()
    assert (load_channels(path, variable="runs(2).H") == 2 * SAMPLE).all()
    assert (load_channels(path, variable="setup.H", axes="uab") == [SAMPLE, 2 * SAMPLE]).all()


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_packing_and_gaps(path, form):
    with netCDF4.Dataset(path, "w", format=form) as file:
        axes = [file.createDimension(name, n).name for name, n in (("t", None), ("k", 1), ("l", 2))]
        H = file.createVariable("H", "i2", axes)
        H.scale_factor, H.add_offset = 0.25, 1.0
        H[0], H[2] = [[1.5, -2]], [[0, 3]]
    with pytest.raises(InputError, match=r"NaN at index \(1, 0, 0\)"):
        load_channels(path, axes="bua")
    assert load_channels(path, axes="bua", drop_nan=True).tolist() == [[[1.5, -2]], [[0, 3]]]


def test_a_nan_is_placed_in_the_files_own_axes(path):
    stored = np.ones((4, 3, 2))
    stored[3, 1, 0] = np.nan
    writers.mat5(path, stored)
    with pytest.raises(InputError, match=r"\(3, 1, 0\).*MATLAB calls \(4,2,1\).*--drop-nan"):
        load_channels(path, axes="aub")


@pytest.mark.parametrize(
    ("where", "shape", "said"),
    [
        (np.s_[1, 0, 0], (1, 3, 4), "1 channel"),
        (np.s_[:, :, 2], (2, 3, 3), "1 antenna"),
        (np.s_[:, 1, 2], (2, 2, 4), "1 user"),
    ],
)
def test_dropping_nan_says_what_went(path, caplog, where, shape, said):
    stored = np.ones((2, 3, 4))
    stored[where] = np.nan
    writers.npy(path, stored)
    assert load_channels(path, axes="bua", drop_nan=True).shape == shape
    assert said in caplog.text


def test_several_candidates_are_listed_and_half_a_pair_is_noticed(path, caplog):
    savemat(path, {"H_r": SAMPLE.real, "H_i": SAMPLE.imag}, appendmat=False)
    with pytest.raises(InputError, match=r"(?s)--variable.*H_r,H_i  \(2 x 3\)"):
        load_channels(path)
    with pytest.raises(InputError, match="unknown variable 'G'"):
        load_channels(path, variable="G")
    load_channels(path, variable="H_r")
    assert "--variable H_r,H_i joins both" in caplog.text


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        (None, r"\(5, 3, 2\) needs --axes.*--axes bau"),
        ("ua", "does not fit"),
        ("bux", "does not fit"),
        ("bbu", "both"),
    ],
)
def test_bad_axes(path, axes, message):
    writers.npy(path, np.ones((5, 3, 2)))
    with pytest.raises(InputError, match=message):
        load_channels(path, axes=axes)


def test_nothing_is_unpickled(path, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").mkdir, ()

    writers.npy(path, np.array([[Trap()]]))
    with pytest.raises(InputError, match="pickled"):
        load_channels(path)
    assert list(tmp_path.iterdir()) == [path]


def test_links_to_other_files_are_not_followed(path, tmp_path):
    writers.hdf5(tmp_path / "other.h5", SAMPLE)
    with h5py.File(path, "w") as file:
        file["H"] = h5py.ExternalLink(tmp_path / "other.h5", "run/one/H")
    with pytest.raises(InputError, match="no matrix"):
        load_channels(path)


def huge_npy(path):
    with path.open("wb") as stream:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(stream, header)


def huge_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", (10**6, 10**6), "f8", chunks=(10, 10))


def huge_mat(path):
    savemat(path, {"H": np.ones((7, 9))}, appendmat=False)
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<2i", 7, 9), struct.pack("<2i", 10**6, 10**6))
    )


def huge_octave(path):
    path.write_text("# name: H\n# type: matrix\n# rows: 1000000\n# columns: 1000000\n1\n")


@pytest.mark.parametrize("write", [huge_npy, huge_hdf5, huge_mat, huge_octave])
def test_a_declared_size_past_the_limit_is_refused(path, write):
    write(path)
    with pytest.raises(InputError, match="too many entries"):
        load_channels(path)


def test_a_stuck_hdf5_library_is_given_up_on(path, monkeypatch):
    writers.hdf5(path, SAMPLE)
    stuck = "import h5py, time; h5py.File = lambda *_, **__: time.sleep(600); "
    monkeypatch.setattr(isolation, "python_command", lambda code: python_command(stuck + code))
    monkeypatch.setattr(isolation, "PATIENCE_SECONDS", 0.1)
    with pytest.raises(InputError, match="crashed or hung"):
        load_channels(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\x80\x04K\x01.", "pickle"),
        (bytes(range(256)), "neither"),
    ],
)
def test_other_things_are_named(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_channels(path)


def test_missing_files_and_directories(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        load_channels(tmp_path / "absent.npy")
    with pytest.raises(InputError, match="directory"):
        load_channels(tmp_path)


@pytest.mark.parametrize(
    "write", [writers.npy, writers.npz, writers.mat5, writers.mat7, writers.netcdf3]
)
def test_damage_gives_a_result_or_our_error(rng, path, write):
    write(path, SAMPLE)
    original, refused = np.frombuffer(path.read_bytes(), np.uint8), 0
    for _ in range(300):
        damaged = original.copy()
        damaged[rng.integers(len(damaged), size=2)] = rng.choice([0, 1, 14, 127, 255], 2)
        path.write_bytes(damaged.tobytes())
        try:
            assert np.isfinite(load_channels(path, variable=writers.variable_of(write))).all()
        except InputError:
            refused += 1
    assert refused > 30


def test_parts_on_an_axis_of_their_own(path):
    writers.npy(path, np.stack([SAMPLE.real, SAMPLE.imag], axis=-1)[None])
    with pytest.raises(InputError, match="such as --axes buar"):
        load_channels(path)
    with pytest.raises(InputError, match="length 2"):
        load_channels(path, axes="bura")
    assert (load_channels(path, axes="buar") == SAMPLE).all()


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_axes_that_contradict_their_names_are_questioned(path, caplog, form):
    with netCDF4.Dataset(path, "w", format=form) as file:
        axes = [file.createDimension(name, 2).name for name in ("antenna", "user")]
        file.createVariable("H", "f8", axes)[:] = np.eye(2)
    load_channels(path, axes="au")
    assert not caplog.text
    load_channels(path)
    assert "is --axes au meant" in caplog.text


def test_gains_in_decibels_are_questioned(path, caplog):
    writers.npy(path, np.array([[-80.0, -95]]))
    load_channels(path)
    assert "gains in dB" in caplog.text
