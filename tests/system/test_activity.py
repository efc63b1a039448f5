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
