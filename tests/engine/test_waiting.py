"""What a long run says, and what Ctrl-C leaves of one whose first trial is not finished."""

import threading

import pytest

import rcof
from rcof.core.errors import Interrupted
from rcof.study import sweep
from rcof.system import activity

MODEL, SCHEMES = "rayleigh:users=2:antennas=2", ["rzf", "czf:tuned", "cdpc:tuned"]
POINT = {"snr_db": 20, "workers": 1}


@pytest.mark.parametrize(("stuck_at", "rows"), [(2, 2), (4, 3)])
def test_ctrl_c_in_the_first_trial_leaves_whole_points_or_else_the_first_schemes(
    monkeypatch, stuck_at, rows
):
    solve, calls, stuck, released = sweep.solve, [], threading.Event(), threading.Event()
    expected = rcof.compare(MODEL, SCHEMES, fronthaul=[2, 4], trials=1, **POINT)

    def slow(batch, scheme):
        calls.append(scheme)
        if len(calls) == stuck_at + 1:
            stuck.set()
            released.wait()
        return solve(batch, scheme)

    def impatient(self, done, total, doing):
        if stuck.is_set() and doing == SCHEMES[stuck_at % 3]:
            raise KeyboardInterrupt

    monkeypatch.setattr(sweep, "solve", slow)
    monkeypatch.setattr(activity.Meter, "update", impatient)
    try:
        with pytest.raises(Interrupted, match=f"the {rows} of 6 results") as stop:
            rcof.compare(MODEL, SCHEMES, fronthaul=[2, 4], trials=50, **POINT)
    finally:
        released.set()
    table = stop.value.table
    assert table["rate"].tolist() == expected[expected["fronthaul"] == 2]["rate"][:rows].tolist()
    assert set(table["stopped"]) == {"interrupted"}


class Clock:
    """An event that is never waited for: each look moves the time on, and the work with it."""

    def __init__(self, meter, pace):
        self.now, self.meter, self.pace = 0.0, meter, pace

    def wait(self, seconds):
        self.now += 1
        self.meter.update(self.now * self.pace, 1, "czf:tuned")
        return self.now > 20


@pytest.mark.parametrize(("pace", "least", "count"), [(1e-3, 20, 3), (1e-2, 20, 2), (0.045, 20, 0)])
def test_lines_name_the_scheme_and_advise_once_if_the_wait_is_long(monkeypatch, pace, least, count):
    clock, lines = Clock(meter := activity.Meter("Ask for less."), pace), []
    monkeypatch.setattr(activity.time, "monotonic", lambda: clock.now)
    monkeypatch.setattr(activity, "_last_pause", -1.0)
    activity.in_lines(lines.append, least, meter, clock)
    assert len(lines) == count
    if count == 3:
        assert lines[0] == "under 1% done, about 0:16:36 to go; on czf:tuned"
        assert lines[1] == "that is over ten minutes. Ask for less."


def test_max_ci95_stops_compare_as_it_does_a_study(tmp_path):
    point = {"snr_db": 20, "fronthaul": 3, "trials": 5000, "max_ci95": 0.05}
    lines = [
        f'source = "{MODEL}"',
        'schemes = "rzf,czf"',
        *(f"{k} = {v}" for k, v in point.items()),
    ]
    (tmp_path / "study.toml").write_text("\n".join(lines))
    table = rcof.compare(MODEL, "rzf,czf", **point)
    assert table.equals(rcof.run_study(tmp_path / "study.toml", tmp_path / "out"))
    assert set(table["stopped"]) == {"max_ci95"} and (table["ci95"] <= 0.05).all()


def test_a_large_network_is_looked_at_sooner_unless_its_study_was_begun_otherwise(
    tmp_path, monkeypatch
):
    large, study = "rayleigh:users=16:antennas=64", tmp_path / "study.toml"
    study.write_text(f'source = "{large}"\nschemes = "mr"\nsnr_db = 9\nfronthaul = 2\nmax_ci95 = 1')
    assert rcof.run_study(study, tmp_path / "new")["trials"].tolist() == [16]
    with monkeypatch.context() as patch:
        patch.setattr(sweep, "_SLOW", 10**9)
        rcof.run_study(study, tmp_path / "old")
    assert rcof.run_study(study, tmp_path / "old")["trials"].tolist() == [256]
