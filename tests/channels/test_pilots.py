"""Correlated fading, pilots and their estimates."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import rcof
from rcof.channels import models, pilots
from rcof.channels.scattering import local_scattering
from rcof.core.arrays import gaussian
from rcof.network.network import Network
from rcof.study.scenario import open_scenario
from tests.helpers import DATA, covariances

BOOK = loadmat(DATA / "textbook.mat")
R, C = (BOOK[name].transpose(3, 2, 0, 1)[None] for name in "RC")
SPREAD = "cell-free:users=5:antennas=6:unit-size=3:side=150:spread=15"
POINT = {"snr_db": 110, "fronthaul": 6}


def at(snr_db):
    return Network(snr_db, np.inf, 1, (), "min")


def source_of(channels, **options):
    return open_scenario(channels, {"snr_db": 0} | options).source


def test_the_covariances_are_the_textbooks():
    apart = BOOK["UEpositions"] - BOOK["APpositions"].T
    offsets = models.wrapped(np.stack([apart.real, apart.imag], axis=-1), 250)
    gains = 10 ** (BOOK["gainOverNoisedB"].T / 10)[..., None, None]
    assert np.allclose(
        models.correlation_at(offsets[None], 15, 3, 10), R / gains, rtol=0, atol=1e-9
    )


def test_the_pilots_and_the_errors_are_the_textbooks():
    assert (pilots.assign_pilots(R, 3) + 1).tolist() == BOOK["pilotIndex"].T.tolist()
    known = pilots.estimate(np.zeros((1, 6, 15), complex), R, np.zeros((1, 3, 15), complex), 3, 20)
    assert np.allclose(known.error_covariance, C, rtol=1e-9, atol=0)


@pytest.mark.parametrize(("degrees", "antennas"), [(0, 8), (3, 64), (15, 16), (60, 4)])
def test_the_series_is_the_integral(degrees, antennas):
    spread, steps = np.radians(degrees), np.linspace(-8, 8, 801)
    weights = np.exp(-(steps**2) / 2) / np.exp(-(steps**2) / 2).sum()
    phases = np.pi * np.outer(np.sin(2.1 + spread * steps), np.cos(0.4 + spread * steps))
    row = [weights @ np.exp(1j * lag * phases) @ weights for lag in range(antennas)]
    found = local_scattering(np.full((1, 1, 1), 2.1), np.full((1, 1, 1), 0.4), spread, antennas)
    assert np.allclose(found[0, 0, 0, 0], row, rtol=0, atol=1e-10)


def test_a_spread_changes_only_the_correlation():
    plain, spread = (source_of(model) for model in (SPREAD.rsplit(":", 1)[0], SPREAD))
    H, covariance = (
        spread.draw(0, 3000).reshape(-1, 3),
        spread.covariances(0, 3000).reshape(-1, 3, 3),
    )
    gains = plain.covariances(0, 3000).reshape(-1, 3, 3)[:, :1, :1].real
    assert np.allclose(covariance.diagonal(0, 1, 2), gains[:, 0], rtol=1e-12, atol=0)
    # Weighted by its own correlation, since over all directions a missing conjugate averages out.
    products, correlation = H[:, :, None] * H[:, None].conj() / gains, covariance / gains
    assert np.abs(((products - correlation) * correlation).mean(axis=0)).max() < 0.03
    assert np.array_equal(spread.draw(300, 303), spread.draw(0, 400)[300:303])


@pytest.mark.parametrize("count", [1, 2, 7])
def test_the_error_is_what_its_covariance_says_and_is_apart_from_the_estimate(rng, count):
    given = covariances(rng, (3, 2), 2, 2) * rng.uniform(0.2, 2, (3, 2, 1, 1))
    trials = source_of(given, gains="covariance", axes="uann", pilots=count).trials(0, 40_000)
    known = trials.known_at(at(3))
    H, estimate = trials.channels.channel.reshape(-1, 3, 2, 2), known.channel.reshape(-1, 3, 2, 2)

    def moments(a, b):
        return np.einsum("bkui,bkuj->kuij", a, b.conj()) / len(a)

    assert np.allclose(moments(H, H), given, atol=0.06)
    assert np.allclose(moments(H - estimate, H - estimate), known.error_covariance[0], atol=0.03)
    assert np.allclose(moments(H - estimate, estimate), 0, atol=0.02)


@pytest.mark.parametrize("flag", ["", ":real"])
def test_rayleigh_users_take_the_pilots_in_turn(flag):
    known = (
        source_of(f"rayleigh:users=3:antennas=2{flag}", pilots=2).trials(0, 9000).known_at(at(10))
    )
    expected = 1 - 20 / (1 + 20 * np.array([2, 1, 2]))
    assert np.allclose(known.error_covariance[0, :, :, 0, 0], expected[:, None])
    assert np.allclose(known.channel.var(axis=(0, 2)), 1 - expected, rtol=0.04)
    assert np.allclose(known.channel[:, 0], known.channel[:, 2])
    assert np.iscomplexobj(known.error_covariance) == np.iscomplexobj(known.channel) == (not flag)


def test_a_comparison_rates_the_estimates_of_each_snr():
    schemes, options = ["rzf", "sharing", "cdpc:tuned", "bound"], {"trials": 6, "pilots": 2}
    table = rcof.compare(SPREAD, schemes, snr_db=[100, 115], fronthaul=6, **options)
    trials = source_of(SPREAD, pilots=2).trials(0, 6)
    for row in table.itertuples():
        H, error = (known := trials.known_at(at(row.snr_db))).channel, known.error_covariance
        point = {"snr_db": row.snr_db, "fronthaul": 6, "unit_size": 3, "error_covariance": error}
        assert row.rate == rcof.rate(row.scheme, H, **point).mean()
    assert "on the estimates" in table["note"].iloc[-1] and table["outage"].max() == 0
    powers = {"tx_power_dbm": [6, 21], "noise_dbm": -94, "pilot_power_dbm": 6}
    fixed = rcof.compare(SPREAD, schemes, fronthaul=6, **powers, **options)["rate"]
    assert (fixed[::2] == table["rate"][::2]).all() and (fixed[1:6:2] < table["rate"][1:6:2]).all()


def test_the_coherence_scales_every_rate_and_no_load():
    options = POINT | {"trials": 8, "pilots": 2, "objective": "fair", "bandwidth_mhz": 20}
    whole, net = (
        rcof.compare(SPREAD, "rzf,sharing,bound", coherence=B, **options) for B in (None, 10)
    )
    rates = ["rate", "ci95", "p05", "sum_rate", "user_p05", "behind", "behind_ci95", "rate_mbps"]
    assert np.allclose(net[rates], 0.8 * whole[rates], equal_nan=True)
    assert net["total_fronthaul"].equals(whole["total_fronthaul"])
    options = {"snr_db": 110, "trials": 8, "pilots": 2, "outage": 0.3}
    whole, net = (
        rcof.plan(SPREAD, "czf:tuned,sharing", rate=rate, coherence=B, **options)
        for rate, B in ((0.25, None), (0.2, 10))
    )
    assert np.allclose(net["fronthaul"], whole["fronthaul"], atol=0.002) and net["reachable"].all()


def test_the_textbooks_files_are_read_as_they_are():
    file = DATA / "textbook.mat"
    source = source_of(file, variable="R", axes="nnau", gains="covariance", pilots=3)
    assert np.allclose(source.trials(0, 2).known_at(at(20)).error_covariance, C, rtol=1e-9, atol=0)
    options = {"snr_db": 20, "fronthaul": 6, "unit_size": 3}
    table = rcof.compare(file, "rzf", variable="Hhat", axes="abu", error_covariance="C", **options)
    direct = rcof.rate("rzf", BOOK["Hhat"], axes="abu", error_covariance=C[0], **options)
    assert table["rate"][0] == pytest.approx(direct.mean(), rel=1e-12)


def test_an_error_covariance_follows_its_channel_through_pools_gaps_and_scaling(rng, tmp_path):
    H = 1e-4 * gaussian(rng, (5, 4, 6), 2)
    H[1, 2, 3], H[:, 3] = np.nan, 0
    error = abs(np.nan_to_num(H)).reshape(5, 4, 3, 2, 1) * abs(np.nan_to_num(H)).reshape(
        5, 4, 3, 1, 2
    )
    savemat(tmp_path / "h.mat", {"H": H, "C": error})
    reading = {"axes": "bua", "unit_size": 2, "users": 2, "antennas": 4, "normalize": True}
    reading |= {"drop_nan": True, "drop_zero": True}
    for channels, given in ((H, error), (tmp_path / "h.mat", "C"), (tmp_path / "h.mat", error)):
        named = {"variable": "H"} if given is error and channels is not H else {}
        known = (
            source_of(channels, error_covariance=given, **reading, **named).trials(0, 30).channels
        )
        sizes = abs(known.channel).reshape(30, 2, 2, 2)
        assert np.allclose(known.error_covariance, sizes[..., None] * sizes[..., None, :])


def test_shapes_that_could_be_read_in_two_ways(rng, tmp_path, caplog):
    H, error = gaussian(rng, (2, 4), 2), covariances(rng, (2, 2), 2, 2)
    for stored in (error, error.transpose(2, 3, 1, 0)):
        savemat(tmp_path / "h.mat", {"H": H, "C": stored})
        source = source_of(tmp_path / "h.mat", unit_size=2, error_covariance="C")
        assert np.allclose(source.trials(0, 1).channels.error_covariance, error)
    variances = rng.random((4, 2))
    source = source_of(gaussian(rng, (3, 4, 2), 2), axes="bau", error_covariance=variances)
    assert (source.trials(0, 3).channels.error_covariance[..., 0, 0] == variances.T).all()
    assert not caplog.text
    source_of(error, axes="uann")
    assert "use --gains covariance" in caplog.text


def test_plain_gains_take_pilots_too(rng):
    gains = rng.uniform(0.5, 2, (3, 2))
    matrices = gains[..., None, None] * np.eye(2)
    options = {"snr_db": 10, "fronthaul": 6, "trials": 5, "pilots": 2}
    plain = rcof.compare(gains, "rzf", gains="linear", unit_size=2, **options)
    full = rcof.compare(matrices, "rzf", gains="covariance", axes="uann", **options)
    assert plain["rate"][0] == pytest.approx(full["rate"][0]) and plain["rate"][0] > 0


@pytest.mark.parametrize(
    ("channels", "options", "message"),
    [
        (SPREAD, {"pilots": 0}, "pilots must be from 1"),
        (SPREAD, {"pilots": 1.5}, "whole number"),
        (SPREAD, {"pilots": 4, "coherence": 4}, "longer than the pilots"),
        (SPREAD, {"coherence": 200}, "--coherence needs --pilots"),
        (SPREAD, {"pilot_snr_db": 9}, "--pilot-snr-db needs --pilots"),
        (SPREAD, {"pilots": 2, "pilot_power_dbm": 20}, "needs --noise-dbm"),
        (SPREAD, {"pilots": 2, "pilot_power_dbm": 20, "pilot_snr_db": 9}, "not both"),
        (SPREAD, {"pilots": 2, "pilot_snr_db": 300}, "pilots' summed SNR"),
        (SPREAD, {"pilots": 2, "csi_error_db": -10}, "either --pilots or --csi-error-db"),
        (SPREAD, {"error_covariance": np.ones((5, 6))}, "on a model, use --pilots"),
        (SPREAD.replace("spread=15", "spread=-1"), {}, "spread is an angle"),
        ("soft-handoff:cells=2:gamma=1", {"pilots": 2}, "needs each link's covariance"),
        (np.eye(2), {"pilots": 2, "error_covariance": np.eye(2)}, "not both"),
        (np.eye(2), {"error_covariance": np.eye(2), "estimate": np.eye(2)}, "trusted as exact"),
        (np.eye(2), {"error_covariance": np.eye(2), "gains": "linear"}, "use --pilots"),
        (np.eye(2), {"error_covariance": np.eye(2), "csi_error_db": -9}, "not both"),
        (np.eye(2), {"gains": "covariance"}, "letter n twice"),
        (np.ones((2, 3, 1, 1)), {"gains": "covariance", "axes": "nnau"}, "two axes of one length"),
        (np.tri(2)[None, None], {"gains": "covariance", "axes": "uann"}, "not Hermitian"),
        (-np.eye(2)[None, None], {"gains": "covariance", "axes": "uann"}, "is negative"),
    ],
)
def test_bad_input_names_its_cause(channels, options, message):
    with pytest.raises(rcof.InputError, match=message):
        rcof.compare(channels, "mr", **POINT, **options)


def test_the_processor_keeps_the_drop_as_users_and_units_are_picked():
    source = source_of("cell-free:users=4:antennas=6:unit-size=2:side=99:spread=9", pilots=2)
    known, R = source.trials(0, 3).known_at(at(20)), source.covariances(0, 3)
    users, units = np.tile([3, 0], (2, 1)), np.tile([2, 0, 1], (2, 1))
    drop = known.trusted[1:].of_users(users).of_units(units).statistics
    assert np.array_equal(drop.covariance, R[1:, [3, 0]][:, :, [2, 0, 1]])
    assert np.array_equal(drop.pilot_of, pilots.assign_pilots(R, 2)[1:, [3, 0]])
    assert (drop.pilots, drop.pilot_snr) == pytest.approx((2, 100))
