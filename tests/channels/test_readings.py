"""What the numbers are taken to mean: axes, gains, estimates and empty users."""

import shlex

import numpy as np
import pytest
import xarray
from scipy.io import savemat

import rcof
from rcof.channels.opening import open_source
from rcof.core.arrays import gaussian
from rcof.options.settings import Reading
from rcof.report.inventory import inventory
from tests.helpers import DATA

FAULTS = DATA / "faults"
POINT = {"snr_db": 20, "fronthaul": 4}


def offered(path):
    return [" ".join(shlex.split(each["command"])[3:]) for each in inventory(path)["readings"]]


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("workspace.mat", "--variable H "),
        ("batch_first.mat", "--axes bua"),
        ("deepmimo_6.mat", "--variable DeepMIMO_dataset{1}.user{:}.channel --axes mau"),
        ("beta_linear.mat", "--axes au --gains linear"),
        ("beta_db.mat", "--axes au --gains db"),
        ("zero_users.npy", "--drop-zero"),
    ],
)
def test_the_first_reading(name, start):
    assert start in offered(FAULTS / name)[0] and len(offered(FAULTS / name)) <= 3


@pytest.mark.parametrize("axes", ["bua", "bau", "uab", "aub", "abu", "uba"])
@pytest.mark.parametrize("sizes", [(100, 4, 16), (30, 10, 64), (12, 20, 8)])
def test_path_loss_tells_the_users(rng, tmp_path, axes, sizes):
    subcarriers = np.exp(0.1j * np.arange(sizes[0]))[:, None, None] * gaussian(rng, sizes[1:], 2)
    H = (gaussian(rng, sizes, 2) if sizes[0] == 100 else subcarriers) * 1e-5
    H *= 10 ** np.linspace(0, -1.5, sizes[1])[:, None]
    savemat(tmp_path / "x.mat", {"H": H.transpose(["bua".index(letter) for letter in axes])})
    assert offered(tmp_path / "x.mat")[0] == f"--axes {axes} --tx-power-dbm 20 --noise-dbm -94"


@pytest.mark.parametrize(
    ("shape", "axes"), [((5, 6, 1, 4, 2, 1, 12), "bumanff"), ((6, 1, 4, 2, 1, 12), "umanff")]
)
def test_a_raw_sionna_tensor(rng, tmp_path, caplog, shape, axes):
    H = gaussian(rng, shape, 2)
    np.save(tmp_path / "x.npy", H)
    assert offered(tmp_path / "x.npy")[0] == f"--axes {axes}"
    stacked = rcof.load_channels(tmp_path / "x.npy", axes=axes)
    expected = rcof.rate("czf", stacked, unit_size=2, **POINT)
    assert (rcof.rate("czf", H, axes=axes, **POINT) == expected).all() and not caplog.text
    rcof.rate("czf", H, **POINT)
    assert "1 user and 12 antennas" in caplog.text and axes in caplog.text


@pytest.mark.parametrize("shape", [(4, 8, 1000), (20, 4, 8, 2)])
def test_a_doubtful_shape_is_warned_of(rng, caplog, shape):
    for usual in [(3, 4), (50, 4, 8), (2, 40, 400), (2, 3, 4, 4)]:
        rcof.rate("mr", rng.normal(size=usual), **POINT)
    assert not caplog.text
    rcof.compare(rng.normal(size=shape), "mr", **POINT)
    assert "is read as channels of 8 users" in caplog.text


def test_a_tuple_of_parts_is_warned_of(rng, caplog):
    rcof.rate("mr", (rng.normal(size=(3, 4)), rng.normal(size=(3, 4))), **POINT)
    assert "(real, imaginary)" in caplog.text


def test_xarray_names_count(rng):
    H = gaussian(rng, (2, 5, 3, 4), 2)
    named = xarray.DataArray(H, dims=("drop", "subcarrier", "ue", "antenna"))
    turned = named.transpose("antenna", "drop", "ue", "subcarrier")
    assert (rcof.rate("czf", turned, **POINT) == rcof.rate("czf", H, **POINT)).all()
    assert rcof.compare(turned, "czf", **POINT).equals(rcof.compare(H, "czf", **POINT))


def test_a_tensor_that_numpy_cannot_take(rng):
    class Tensor:
        """Refuses as torch's does."""

        def __init__(self, *obstacles):
            self.obstacles = set(obstacles)

        def __getattr__(self, method):
            if method not in ("detach", "cpu", "resolve_conj", "resolve_neg"):
                raise AttributeError(method)
            return lambda: Tensor(*self.obstacles - {method})

        def numpy(self, *_, **__):
            if self.obstacles:
                raise RuntimeError(self.obstacles)
            return H

        __array__ = numpy

    H = gaussian(rng, (3, 4), 2)
    assert rcof.rate("czf", Tensor("detach", "resolve_conj"), **POINT) == rcof.rate(
        "czf", H, **POINT
    )


@pytest.mark.parametrize("kind", ["linear", "db"])
def test_gains_get_rayleigh_fading(caplog, kind):
    file, expected = FAULTS / f"beta_{kind}.mat", np.load(FAULTS / "expected.npz")["beta_amplitude"]
    source = open_source(file, 0, Reading(axes="au", gains=kind, unit_size=2))
    H = source.draw(0, 4000) / np.repeat(expected, 2, axis=-1)
    assert source.trial_count(None) == 1000 and source.unit_size == 2 and not caplog.text
    assert np.allclose((abs(H) ** 2).mean(axis=0), 1, atol=0.08)
    assert (abs(H) ** 4).mean() == pytest.approx(2, abs=0.05)
    assert abs((H[..., ::2] * H[..., 1::2].conj()).mean()) < 0.02
    assert np.array_equal(source.draw(70, 90), source.draw(0, 100)[70:90])
    rcof.load_channels(file)
    assert f"--gains {kind}" in caplog.text


def test_positions_and_misplaced_gains(rng, caplog):
    for positions in (rng.uniform(0, 500, (10, 2)), rng.uniform(0, 500, (4, 4, 2)) @ [1, 1j]):
        caplog.clear()
        rcof.compare(positions, "mr", **POINT)
        assert "positions" in caplog.text
    for gains, kind, message in [
        (-80, "linear", "--gains db"),
        (1j, "db", "complex"),
        (1, "dbm", "db"),
    ]:
        with pytest.raises(rcof.InputError, match=message):
            rcof.compare(np.full((2, 2), gains), "mr", gains=kind, **POINT)


def test_a_design_on_their_estimate_is_judged_on_the_truth(rng, tmp_path):
    H = gaussian(rng, (30, 1, 3), 2)
    known = H + gaussian(rng, H.shape, 2)
    np.savez(tmp_path / "x.npz", H=H, H_hat=known)
    point = {"snr_db": 10, "fronthaul": np.inf, "axes": "bua"}
    table = rcof.compare(tmp_path / "x.npz", "mr", estimate="H_hat", **point)
    beams = known.conj() / abs(known).max(axis=2, keepdims=True)
    decodable = (np.log2(1 + 10 * abs((each * beams).sum(axis=2)) ** 2) for each in (H, known))
    assert table["rate"][0] == pytest.approx(next(decodable).mean())
    assert table.equals(rcof.compare(H, "mr", estimate=known, **point))
    pool = {"antennas": 2, "normalize": True, "trials": 40, **point}
    same = rcof.compare(H, "czf", estimate=H, **pool)["rate"][0]
    assert same == pytest.approx(rcof.compare(H, "czf", **pool)["rate"][0])
    with pytest.raises(rcof.InputError, match="shape"):
        rcof.compare(H, "mr", estimate=known[1:], **point)


def test_users_without_a_path_are_dropped_before_drawing_and_scaling(caplog):
    file, options = FAULTS / "zero_users.npy", {"users": 4, "normalize": True, **POINT}
    rcof.compare(file, "czf", **options)
    assert "--drop-zero" in caplog.text
    H = np.load(file)
    expected = rcof.compare(H[H.any(axis=1)], "czf", **options)
    assert rcof.compare(file, "czf", drop_zero=True, **options).equals(expected)


def test_a_warning_suggests_nothing_that_is_then_refused(caplog):
    rcof.compare("cell-free:users=2:antennas=2", "mr", trials=2, **POINT)
    assert "--tx-power-dbm" in caplog.text and "--normalize" not in caplog.text
