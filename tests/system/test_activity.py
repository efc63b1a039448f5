import pytest

from rcof.system import activity


def test_the_time_left_leaves_out_a_pause_and_names_it(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(activity.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(activity, "_last_pause", -1.0)
    meter = activity.Meter()
    meter.update(0, 100)
    assert "%" not in meter.describe()
    with activity.paused_for("compiling"):
        clock[0] = 500
        assert meter.describe() == "compiling"
    for clock[0], done in ((501, 10), (511, 20), (521, 30)):
        meter.update(done, 100)
    assert meter.describe() == "30% done, about 0:01:10 to go"


def test_the_first_estimate_leaves_out_the_start_of_the_workers(monkeypatch):
    """A cluster's first small task comes after 4 s, and the rest take 3 s more."""
    clock, estimates = [0.0], []
    monkeypatch.setattr(activity.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(activity, "_last_pause", -1.0)
    meter = activity.Meter()
    steps = [(0, 0), (4, 1), (4.3, 2), (4.5, 30), (5, 200), (5.5, 400), (6, 600), (6.5, 800)]
    for clock[0], done in steps:
        meter.update(done, 1000)
        estimates.append(meter.seconds_left())
    assert estimates[:6] == [None] * 6 and estimates[6:] == pytest.approx([1.0, 0.5])
