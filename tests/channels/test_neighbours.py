"""One variable never sinks a file, and is read without walking the others."""

import zipfile
from contextlib import ExitStack

import h5py
import netCDF4
import numpy as np
import openpyxl
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st
from scipy.io import savemat

from rcof import InputError, load_channels
from rcof.channels.readers import hdf5
from rcof.channels.readers.detect import open_variables
from rcof.channels.readers.netcdf import read_netcdf
from rcof.core.arrays import gaussian
from rcof.report.inventory import inventory
from tests.channels import writers
from tests.helpers import DATA, SAMPLE, seeds

FAULTS = DATA / "faults"
EXPECTED = np.load(FAULTS / "expected.npz")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "channels"


def notes(path):
    with open_variables(path) as (_, variables):
        return {variable.name: variable.note for variable in variables if variable.listed}


@pytest.mark.parametrize("name", ["object_beside.mat", "two_objects_beside.mat", "python2.npy"])
def test_the_matrix_is_read_quietly(name, caplog):
    assert load_channels(FAULTS / name).tolist() == [SAMPLE.tolist()] and not caplog.records
    assert any("object" in note for note in notes(FAULTS / name).values()) == ("object" in name)


def test_an_object_alone_is_named_with_a_way_out():
    with pytest.raises(InputError, match=r"qd_channel object.*save"):
        load_channels(FAULTS / "v73_only_object.mat")


def test_a_missing_filter_is_named(monkeypatch):
    monkeypatch.delenv("HDF5_PLUGIN_PATH", raising=False)  # netCDF4 sets it, to filters of its own
    assert load_channels(FAULTS / "blosc.h5", variable="plain", axes="bua").shape == (500, 2, 3)
    with pytest.raises(InputError, match="blosc, which is missing"):
        load_channels(FAULTS / "blosc.h5", variable="H", axes="bua")


def test_undecodable_text_beside_and_within(path):
    savemat(path, {"s": {"title": "abcdef", "H": SAMPLE}, "name": "abcdef"}, appendmat=False)
    data = path.read_bytes().replace(b"abcdef", "😀é".encode()).replace(b"name", b"n\xe4me")
    path.write_bytes(data)
    assert load_channels(path).tolist() == [SAMPLE.tolist()] and notes(path)["s.title"] == "text"
    with h5py.File(path, "w") as file:
        file["H"], file[b"\xe4"], file["table"] = SAMPLE, b"\xff", np.zeros(2, "i4,S3")
    assert load_channels(path).tolist() == [SAMPLE.tolist()] and notes(path)["table"] == "a table"


@pytest.mark.parametrize("block", [512, 8192, 2**17])
def test_a_user_block_of_any_size(path, block):
    with h5py.File(path, "w", userblock_size=block) as file:
        file["H"] = SAMPLE
    assert load_channels(path).tolist() == [SAMPLE.tolist()]


def test_a_field_is_stacked_over_a_cell():
    name = "DeepMIMO_dataset{1}.user{:}.channel"
    H = load_channels(FAULTS / "deepmimo_6.mat", variable=name, axes="uau")
    assert np.array_equal(H, EXPECTED["deepmimo_6"])


@pytest.mark.parametrize("count", [3, 2500])
def test_a_field_is_stacked_over_a_struct_array(rng, path, count):
    H, runs = gaussian(rng, (count, 2, 3), 2), np.zeros(count, [("H", object), ("odd", object)])
    for index, run in enumerate(runs):
        run["H"], run["odd"] = H[index], np.ones((2, 2 + (index == 2)))
    savemat(path, {"runs": runs}, appendmat=False)
    for name in ("runs(:).H", "runs{:}.H"):
        assert np.array_equal(load_channels(path, variable=name, axes="uab"), H)
    assert np.array_equal(load_channels(path, variable=f"runs({count}).H")[0], H[-1])
    with pytest.raises(InputError, match=r"element 3 has \(2, 3\)"):
        load_channels(path, variable="runs(:).odd", axes="uab")


@pytest.mark.parametrize("wanted", [None, "H", "users{40000}.H"])
def test_a_large_cell_is_not_walked(path, wanted):
    def fill(file):
        writers.matlab_dataset(file, "H", SAMPLE)
        one = file.create_group("#refs#/a")
        one.attrs["MATLAB_class"] = np.bytes_("struct")
        writers.matlab_dataset(one, "H", 2 * SAMPLE)
        cell = file.create_dataset("users", data=[[one.ref] * 54_000], dtype=h5py.ref_dtype)
        cell.attrs["MATLAB_class"] = np.bytes_("cell")

    writers.mat73(path, None, fill)
    before = next(hdf5.visits)
    with ExitStack() as files:
        assert (wanted or "users{:}.H") in [v.name for v in hdf5.read_hdf5(path, files, wanted)]
    assert next(hdf5.visits) - before < 50
    assert [row["name"] for row in inventory(path)["variables"] if row["rms"] > 0] == ["H"]


def test_the_published_netcdf_faults():
    with open_variables(FAULTS / "unsigned.nc") as (_, variables):
        assert np.allclose(variables[0].load().ravel(), EXPECTED["unsigned"].ravel())
    for name in ("valid_range.nc", "unwritten_uint16.nc"):
        with pytest.raises(InputError, match="NaN"):
            load_channels(FAULTS / name)


@given(seeds, st.sampled_from(["i1", "u1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"]))
def test_netcdf_is_read_as_netcdf4_reads_it(path, seed, kind):
    rng = np.random.default_rng(seed)
    default = netCDF4.default_fillvals[kind]
    raw = np.array([*np.array([-100, -2, 0, 1, 5, 7, 120]).astype(kind), default], kind)
    options = {"_Unsigned": "true", "scale_factor": 0.5, "add_offset": 3.0, "missing_value": raw[4]}
    options |= {"valid_range": raw[[3, 5]], "valid_min": raw[3], "valid_max": raw[6]}
    classic = kind[0] != "u" and kind != "i8" and rng.random() < 0.5
    fill = [None, raw[1], None if classic else False][rng.integers(3)]
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC" if classic else "NETCDF4") as file:
        stored = file.createVariable("H", kind, file.createDimension("x", 8), fill_value=fill)
        stored[:] = raw
        stored.setncatts({key: value for key, value in options.items() if rng.random() < 0.35})
    with netCDF4.Dataset(path) as file, ExitStack() as files:
        try:
            expected = np.ma.filled(file["H"][:].astype(float), np.nan)
        except TypeError:  # netCDF4 cannot make its own mask for some unsigned bytes
            reject()
        (variable,) = read_netcdf(path, files) if classic else hdf5.read_hdf5(path, files, None)
        assert np.allclose(variable.load(), expected, equal_nan=True)


def test_a_workbook_is_read_as_text_is(path):
    book = openpyxl.Workbook()
    for row in [
        ["Gains"],
        [],
        [None, "user", "AP 1", "AP 2"],
        [None, "a", 0.5, "1+2i"],
        [None, "b", -3, 1e-9],
    ]:
        book.active.append(row)
    book.create_sheet("notes").append(["measured", "indoors"])
    book.save(path)
    assert load_channels(path).tolist() == [[[0.5, 1 + 2j], [-3, 1e-9]]]
    book.create_sheet("second").append([1.5, "=A1*2"])
    book.save(path)
    with pytest.raises(InputError, match="formula with no stored value"):
        load_channels(path, variable="second")


def test_a_torch_file_is_refused_with_a_recipe(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("H/data.pkl", b"\x80\x02")
    old = path.with_name("old")
    old.write_bytes(b"\x80\x02\x8a\x0a" + (0x1950A86A20F9469CFC6C).to_bytes(10, "little"))
    for file in (path, old):
        with pytest.raises(InputError, match=r"PyTorch.*numpy.save"):
            load_channels(file)


def test_a_long_cell_is_read_or_shown_whole(path):
    long = f"0.5{'0' * 300}+0.25{'0' * 300}i"
    path.write_text(f"1.5,{long}\n2.5,3.5\n")
    assert load_channels(path)[0, 0, 1] == 0.5 + 0.25j
    path.write_text(f"1.5,2.5\n2.5,0.{'1' * 60}x\n1.5,2.5\n")
    with pytest.raises(InputError, match="1x' is not a number"):
        load_channels(path)
