"""The raw rates, the estimates, saved designs, and sweeps."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import rcof
from rcof import InputError
from rcof.core.errors import Interrupted
from rcof.study import comparison
from rcof.study.columns import outline
from rcof.study.planning import make_plan
from rcof.study.runs import runs_of
from rcof.study.scenario import open_scenario
from rcof.study.sweep import make_sweep
from tests.helpers import DATA

POINT = {"snr_db": 15, "fronthaul": 4}
CELLS = "cell-free:users=3:antennas=4:unit-size=2:side=100"


@pytest.mark.parametrize("objective", ["min", "sum"])
@pytest.mark.parametrize("users", [2, 5])
def test_each_users_rate_is_that_of_its_design(objective, users):
    model, at = f"rayleigh:users={users}:antennas=3", POINT | {"objective": objective}
    table = rcof.compare(model, "rzf,rcof,bound,cdpc", trials=6, per_user=True, **at)
    assert list(table["scheme"].unique()) == ["rzf", "rcof"]
    for scheme, rows in table.groupby("scheme"):
        design = rcof.design(scheme, rcof.draw_channels(model, 6), **at)
        assert rows["user"].tolist() == design.users.ravel().tolist()
        assert rows["rate"].tolist() == pytest.approx(design.user_rates.ravel())
        assert rows["trial"].tolist() == np.repeat(range(6), min(users, 3)).tolist()


def test_in_drops_it_is_each_users_throughput_and_gives_the_summary():
    at = {"snr_db": 110, "fronthaul": 4, "trials": 7, "realizations": 3, "bandwidth_mhz": 20}
    at |= {"objective": "sum", "pilots": 4, "coherence": 20}
    model = "cell-free:users=2:antennas=4:user-antennas=2:side=100"
    (row,) = rcof.compare(model, "rzf", **at).itertuples()
    rows = rcof.compare(model, "rzf", per_user=True, **at)
    assert len(rows) == 14 and rows["rate"].quantile(0.05) == pytest.approx(row.user_p05)
    assert rows["rate_mbps"].mean() == pytest.approx(row.user_rate_mbps)
    assert row.user_rate == pytest.approx(2 * row.rate)


def write_study(tmp_path, **keys):
    lines = (f"{key} = {json.dumps(value)}".replace('":', '" =') for key, value in keys.items())
    (tmp_path / "s.toml").write_text("\n".join(lines))
    return tmp_path / "s.toml"


def test_a_study_gives_the_users_rates_and_grows_a_sweep_without_computing_again(
    tmp_path, monkeypatch
):
    at = {
        "schemes": "rzf,czf",
        "snr_db": [0.1, 10],
        "fronthaul": 4,
        "trials": 5,
        "objective": "sum",
    }
    model, out = "rayleigh:antennas=3", tmp_path / "out"
    rcof.run_study(write_study(tmp_path, source=model, sweep={"users": [4]}, **at), out)
    study = write_study(tmp_path, source=model, sweep={"users": [2, 4]}, **at)
    expected = [
        rcof.compare(model, sweep={"users": [2, 4]}, per_user=x, **at) for x in (False, True)
    ]
    pd.testing.assert_frame_equal(rcof.run_study(study, out), expected[0])
    monkeypatch.setattr("rcof.study.sweep.evaluate", None)
    pd.testing.assert_frame_equal(rcof.run_study(study, out, per_user=True), expected[1])
    for change, named in [
        ({"sweep": {"users": [2]}}, "sweep was"),
        ({"seed": 1}, "seed was"),
        ({"sweep": []}, "sweep was"),
    ]:
        keys = {"source": f"{model}:users=2", "sweep": {"users": [2, 4]}} | at | change
        with pytest.raises(InputError, match=named):
            rcof.run_study(write_study(tmp_path, **keys), out)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_released_stores_give_their_users_rates(tmp_path, number):
    home = shutil.copytree(DATA / f"store-format-{number}" / "compare", tmp_path / "old")
    stored = pd.read_csv(home / "results.csv").set_index(["scheme", "snr_db", "fronthaul"])
    rows = rcof.run_study(home / "study.toml", home, per_user=True)
    by_trial = rows.groupby(["scheme", "snr_db", "fronthaul", "trial"])["rate"]
    objective = set(rows.get("objective", ["min"])).pop()
    each = {"min": "min", "sum": "mean", "fair": lambda x: x.prod() ** (1 / len(x))}[objective]
    means = by_trial.agg(each).groupby(level=[0, 1, 2]).mean()
    assert len(means) and means.tolist() == pytest.approx(stored["rate"][means.index].tolist())


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"realizations": 2},
        {"coherence": 40, "csi": "paid", "direction": "uplink", "fronthaul": 4},
    ],
)
def test_draw_estimates_gives_what_compare_saw(options):
    seen = []
    kind, shape = (rcof.Combiner, (2, 2, 2)) if "direction" in options else (rcof.Precoder, (4, 3))

    def spy(H, snr, error_covariance):
        seen.append((H, error_covariance))
        return np.ones((len(H), *shape))

    at = {"snr_db": 110, "pilots": 2, "seed": 3} | options
    rcof.compare(CELLS, kind("spy", spy), trials=5, workers=1, **{"fronthaul": 4} | at)
    found = rcof.draw_estimates(CELLS, 5, **at)
    assert (np.concatenate([H for H, _ in seen]) == found.estimate).all()
    assert (np.concatenate([C for _, C in seen]) == found.error_covariance).all()
    assert options or (found.channel == rcof.draw_channels(CELLS, 5, seed=3)).all()


def test_pilots_on_your_own_channels_take_mean_gains_for_the_statistics(rng, d):
    H = rcof.draw_channels("rayleigh:users=2:antennas=4" + ":real" * (d == 1), 600)
    H = H.reshape(3, 200, 2, 2, 2) * rng.uniform(0.3, 2, (3, 1, 2, 2, 1))
    H[..., 1, 1] = 0
    at = {"axes": "bfuan", "pilots": 2, "snr_db": 3}
    found = rcof.draw_estimates(H, 3, **at)
    gains = (abs(H) ** 2).mean(axis=1).sum(axis=3, keepdims=True) / [[2], [1]] * (H[:, 0] != 0)
    errors = gains / (1 + 2 * 10**0.3 * gains)
    assert (found.channel == H.reshape(600, 2, 4)).all()
    assert found.error_covariance[::200] == pytest.approx(errors[..., None] * np.eye(2))
    made = (abs(found.channel - found.estimate) ** 2).reshape(H.shape).mean(axis=1)
    assert made.mean() == pytest.approx(errors.mean(), rel=0.1)
    table = rcof.compare(H, "rzf", fronthaul=4, trials=3, **at)
    assert "mean over 200 entries" in table.attrs["knowledge"]
    design = rcof.design("rzf", H, fronthaul=4, coherence=10, **at)
    assert (design.channel == found.estimate).all()
    assert design.rate.mean() == pytest.approx(0.8 * table["rate"][0])


def test_a_mean_over_one_entry_is_said_to_flatter():
    table = rcof.compare(np.eye(2) + 0.1j, "rzf,local", pilots=2, trials=2, **POINT)
    assert "over 1 entry of the channel; so few flatter" in table.attrs["knowledge"]
    assert table["note"].tolist() == ["", "on Rayleigh fading with the channels' mean gains"]


PAID = {"pilots": 3, "coherence": 60, "csi": "paid", "bandwidth_mhz": 20}
OWN = rcof.Precoder("mine", lambda H, snr: H.conj().mT ** 3)
DESIGNS = [
    ("rqcof:p=7", {}),
    ("cdpc:multivariate", PAID | {"objective": "fair"}),
    ("czf:tuned", {"codes": "real"}),
    (OWN, {}),
    ("cof:tuned", {"direction": "uplink"}),
    ("sic:wyner-ziv", {"direction": "uplink"} | PAID),
]


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(("scheme", "options"), DESIGNS)
def test_a_saved_design_comes_back_whole(tmp_path, suffix, scheme, options, caplog):
    H = rcof.draw_channels("rayleigh:users=3:antennas=4", 2)
    for channels in (H[0], H[:, None]):
        design = rcof.design(scheme, channels, unit_size=2, **POINT, **options)
        design.save(tmp_path / f"d.{suffix}")
        loaded = rcof.load_design(tmp_path / f"d.{suffix}")
        assert type(loaded) is type(design) and "not valid" not in caplog.text
        for name, value in design.public_fields().items():
            np.testing.assert_array_equal(loaded.public_fields()[name], value, name, strict=True)
        assert loaded.working().fronthaul_load == pytest.approx(design.working().fronthaul_load)


@pytest.mark.parametrize(("scheme", "options"), [DESIGNS[0], DESIGNS[1], DESIGNS[3], DESIGNS[4]])
def test_a_saved_design_runs_on_the_link_as_the_original_does(tmp_path, scheme, options):
    design = rcof.design(
        scheme, "rayleigh:users=2:antennas=2", snr_db=20, fronthaul=6, seed=1, **options
    )
    design.save(tmp_path / "d.mat")
    before, after = (
        rcof.simulate_link(x, length=256, frames=2, shaping="cube")
        for x in (design, rcof.load_design(tmp_path / "d.mat"))
    )
    pd.testing.assert_frame_equal(after, before, rtol=1e-6)


@pytest.mark.parametrize("scheme", ["rcof", "czf:tuned", "cifbf:multivariate"])
def test_a_file_with_only_the_public_fields_loads(tmp_path, scheme):
    """As `rcof design --out` wrote them before designs could be loaded."""
    design = rcof.design(scheme, "rayleigh:users=3:antennas=6", unit_size=2, **POINT)
    np.savez(tmp_path / "d.npz", **design.public_fields() | {"p": 0})
    loaded = rcof.load_design(tmp_path / "d.npz")
    assert loaded.violations() == []
    assert loaded.quantization_covariance == pytest.approx(design.quantization_covariance, abs=1e-7)


def test_a_file_that_is_no_design_is_named_and_an_edited_one_is_checked(tmp_path, caplog):
    rcof.design("rzf", np.eye(2) + 0.1, **POINT).save(tmp_path / "d.npz")
    fields = dict(np.load(tmp_path / "d.npz"))
    np.savez(tmp_path / "loud.npz", **fields | {"beamformer": 2 * fields["beamformer"]})
    rcof.load_design(tmp_path / "loud.npz")
    assert "exceeds its power limit" in caplog.text
    np.savez(tmp_path / "short.npz", **fields | {"beamformer": np.ones(3)})
    (tmp_path / "cut.npz").write_bytes((tmp_path / "d.npz").read_bytes()[:500])
    for name, cause in [
        (tmp_path / "short.npz", "beamformer has the shape"),
        (tmp_path / "cut.npz", "no whole design"),
        (DATA / "textbook.mat", "lacks 'channel'"),
        (tmp_path / "none.npz", "No such file"),
    ]:
        with pytest.raises(InputError, match=cause):
            rcof.load_design(name)


def test_one_user_can_be_sent_a_file_alone():
    design = rcof.design("rqcof:p=17", [[1.0, 2.1], [0.9, 1.0]], snr_db=20, fronthaul=4)
    for payloads in ([b"first"], {1: b"first"}):
        assert [x.data for x in rcof.link.send(design, payloads, length=512)] == [b"first"]
    with pytest.raises(InputError, match="user 2 is not served"):
        rcof.link.send(design, {2: b""})


@pytest.mark.parametrize(
    ("ask", "own"),
    [(rcof.compare, {"fronthaul": [2, 4]}), (rcof.plan, {"rate": 0.3, "outage": 0.25})],
)
def test_each_swept_value_gives_the_rows_of_a_run_of_its_own(ask, own):
    at = {"snr_db": 110, "trials": 4, "pilots": 2} | own
    table = ask(CELLS, "rzf,czf", sweep={"unit-size": [1, 2], "coherence": "20,80"}, **at)
    assert list(table.columns[-2:]) == ["unit-size", "coherence"]
    for (size, coherence), rows in table.groupby(["unit-size", "coherence"]):
        model = CELLS.replace("size=2", f"size={size}")
        alone = ask(model, "rzf,czf", coherence=coherence, **at)
        pd.testing.assert_frame_equal(
            rows[alone.columns].reset_index(drop=True), alone, check_exact=True
        )
    assert len(table) == 4 * len(alone)


def test_options_are_swept_where_the_source_has_no_such_parameter():
    H = rcof.draw_channels("rayleigh:users=5:antennas=4", 3)
    table = rcof.compare(H, "rzf", sweep=["users=2:3", "unit_size=1,2"], trials=3, **POINT)
    assert (
        table["rate"].iloc[-1]
        == rcof.compare(H, "rzf", users=3, unit_size=2, trials=3, **POINT)["rate"][0]
    )
    assert table[["users", "units"]].to_numpy().tolist() == [[2, 4], [2, 2], [3, 4], [3, 2]]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"user": [1]}, "Did you mean 'users'"),
        ({"users": []}, "no values"),
        ({"snr_db": [1]}, "needs no sweep"),
        ({"users": [2, 2.5]}, "with users=2.5: users must be a whole number"),
        ({"unit-size": [2, 3]}, "with unit-size=3"),
        ({"coherence": [10]}, "needs --pilots"),
        (["users=1", "users=2"], "swept twice"),
        ({"users": "1:40", "side": "1:40"}, "too many runs"),
        (7, "a name and its values"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(sweep, message, monkeypatch):
    monkeypatch.setattr(comparison, "run_sweep", None)
    with pytest.raises(InputError, match=message):
        rcof.compare(CELLS, "rzf", sweep=sweep, snr_db=110, fronthaul=4)


def test_ctrl_c_keeps_a_sweeps_finished_runs(monkeypatch):
    def once(sweep, *rest, run=comparison.run_sweep):
        if sweep.source.users == 3:
            raise KeyboardInterrupt
        return run(sweep, *rest)

    monkeypatch.setattr(comparison, "run_sweep", once)
    with pytest.raises(Interrupted, match="first 1 of 2 runs") as stop:
        rcof.compare("rayleigh:antennas=3", "mr", sweep={"users": [2, 3]}, trials=2, **POINT)
    assert stop.value.table["users"].tolist() == [2]


@pytest.mark.parametrize(
    "more", [{}, PAID | {"codes": "real", "tx_power_dbm": 20, "noise_dbm": -90, "snr_db": None}]
)
def test_an_outline_has_the_numeric_columns_of_the_table_to_come(more):
    model, at = (
        f"{CELLS}:user-antennas=2",
        {"schemes": "rzf,oran", "snr_db": 110, "trials": 1} | more,
    )
    runs, scenario = runs_of(model, at), open_scenario(model, at)
    compared, planned = at | {"fronthaul": 4}, at | {"rate": 0.1, "outage": 0}
    for table, shape in [
        (rcof.compare(model, **compared), outline(runs, [make_sweep(scenario, compared)])),
        (rcof.plan(model, **planned), outline(runs, [make_plan(scenario, planned).sweep], [[0.1]])),
    ]:
        assert set(shape.select_dtypes("number")) == set(table.select_dtypes("number"))
