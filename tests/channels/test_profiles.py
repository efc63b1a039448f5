"""Padding, paths, spikes and maps, in files of those kinds."""

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import rcof
from rcof import InputError, load_channels
from rcof.channels.profiles import path_axis
from rcof.core.arrays import gaussian
from rcof.report.inventory import inventory
from tests.channels.test_tables import EXPECTED, FAULTS, offered
from tests.helpers import seeds

POINT = {"snr_db": 20, "fronthaul": 4}


def rate(source, scheme="rzf", **options):
    return rcof.compare(source, scheme, **POINT | options)["rate"][0]


def test_padded_files_give_their_rates():
    half = rate(FAULTS / "padded_half.npy", axes="buan", trials=20)
    assert half == pytest.approx(rate(EXPECTED["padded_half"], trials=20))
    assert half == pytest.approx(2.82, abs=0.005)
    real = "rzf:quantizer=bfp:width=9"
    narrow = rate(FAULTS / "padded_half.npy", real, axes="buan", trials=20, fronthaul=20)
    assert narrow == pytest.approx(6.14, abs=0.005)


def test_drop_zero_leaves_out_a_users_dead_antenna(caplog):
    file, at = FAULTS / "padded_user.npy", {"axes": "buma", "trials": 20}
    assert rate(file, **at) == 0 and "users' antennas is all 0" in caplog.text
    table = rcof.compare(file, "rzf", drop_zero=True, **POINT, **at)
    streams = rate(np.load(file).reshape(30, 4, 6)[:, :3], trials=20)
    assert table["rate"][0] == pytest.approx(streams) == pytest.approx(4.008, abs=5e-4)
    assert (table["users"][0], table["sum_rate"][0]) == (2, pytest.approx(3 * streams))
    assert rate(file, drop_zero=True, antennas=5, **at) > 0
    with pytest.raises(InputError, match="users of one size"):
        rate(file, drop_zero=True, users=1, **at)


def test_a_dead_unit_is_named_if_the_users_need_it(caplog):
    H = np.array([[1, 0.2, 0], [0.3, 1, 0], [1, 1j, 0]])
    rate(H[:2])
    assert not caplog.text
    assert rate(H, "czf") == 0 and "1 of the 3 units is all 0" in caplog.text
    assert rate(H, "czf", drop_zero=True) == rate(H[:, :2], "czf") > 0


def test_paths_are_summed(caplog):
    H = load_channels(FAULTS / "sionna_cir.npy", axes="bumanpb")
    assert pytest.approx(EXPECTED["sionna_cir"], rel=1e-5) == H and not caplog.text
    paths = np.load(FAULTS / "paths.npy").astype(complex)
    summed = rcof.rate("rzf", paths.sum(axis=3), **POINT)
    assert rcof.rate("rzf", paths, axes="buap", **POINT) == pytest.approx(summed)
    named = xarray.DataArray(paths.T, dims=["path", "antenna", "user", "drop"])
    assert rcof.rate("rzf", named, **POINT) == pytest.approx(summed)
    rate(paths, axes="buaf")
    assert "--axes buap sums them" in caplog.text


def test_the_powers_of_paths_add_and_lacking_ones_are_nothing(rng, tmp_path):
    powers = rng.uniform(0.1, 1, (2, 3, 4))
    powers[0, 1, 2:] = np.nan
    at = {"trials": 5, "missing": "nan"}
    np.save(tmp_path / "h.npy", 10 * np.log10(powers) - 80)
    summed = load_channels(tmp_path / "h.npy", axes="uap", missing="nan")[0]
    assert summed == pytest.approx(10 * np.log10(np.nansum(powers, axis=2)) - 80)
    in_db = rate(10 * np.log10(powers), axes="uap", gains="db", **at)
    assert in_db == pytest.approx(rate(np.nansum(powers, axis=2), gains="linear", trials=5))


@pytest.mark.parametrize(
    ("name", "first"),
    [("sionna_cir", "bumanpb"), ("paths", "buap"), ("radio_map", "auu --gains linear")],
)
def test_the_first_hint(name, first):
    assert offered(FAULTS / f"{name}.npy")[0].startswith(f"--axes {first}")


def test_inspect_says_what_no_option_can_put_right():
    paths = inventory(FAULTS / "path_table.mat")
    assert not paths["readings"] and "lists one link's paths" in paths["advice"]
    scaled = inventory(FAULTS / "deepmimo_scaled.npy")
    assert "27 dB for 512" in scaled["advice"] and "physical" not in scaled["reading"]
    undone = np.load(FAULTS / "deepmimo_scaled.npy") * 512**0.5
    assert undone == pytest.approx(EXPECTED["deepmimo_physical"], rel=1e-5)


@given(seeds, st.integers(0, 3), st.integers(5, 12))
def test_a_delay_profile_is_found_on_any_axis_and_fading_has_none(seed, axis, count):
    fading = gaussian(np.random.default_rng(seed), (20, 3, 4, count), 2)
    assert path_axis(np.moveaxis(fading * np.logspace(0, -1, count), 3, axis)).axis == axis
    assert path_axis(np.moveaxis(fading, 3, axis)) is None
    assert (
        path_axis(rcof.draw_channels(f"cell-free:users={count}:antennas=8", 9, seed=seed)) is None
    )


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("outlier", {"users": 4}, "1 of 2,400 entries, at index (%d, 2)"),
        ("null_carriers", {"axes": "bfua"}, "at 0, 28, 29, 30, 31, 32, 33, 34, 35 on axis 1"),
    ],
)
def test_what_sets_the_scale_is_named(name, options, named, caplog):
    H = np.load(FAULTS / f"{name}.npy")
    rate(H, trials=2, **options)
    assert "scale" not in caplog.text
    rate(H, trials=2, normalize=True, **options)
    assert named.replace("%d", str(abs(H).argmax() // 6)) in caplog.text


@pytest.mark.parametrize(
    "model", ["rayleigh:users=3:antennas=4", "cell-free:users=4:antennas=8:side=200"]
)
def test_ordinary_channels_set_their_scale_together(model, caplog):
    for seed in range(10):
        rate(rcof.draw_channels(model, 100, seed=seed), "mr", normalize=True)
    assert not caplog.text
