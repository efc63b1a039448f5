"""Figures that fit a paper, in the user's units and against any column."""

import sys

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.text import Text

import rcof
from rcof.report.canvas import save

RADIO = {"tx_power_dbm": [-85, -75], "bandwidth_mhz": 20, "noise_figure_db": 7}


@pytest.fixture(scope="module")
def table():
    return rcof.compare(
        "rayleigh:users=3:antennas=2", fronthaul="0.04:0.04:0.08Gbps", trials=4, **RADIO
    )


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def texts(figure):
    figure.draw_without_rendering()
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


def words(figure):
    return " ".join(" ".join(text.get_text() for text in texts(figure)).split())


@pytest.mark.parametrize("kind", ["curves", "distribution", "users", "map"])
def test_one_column_is_legible_and_the_legend_covers_nothing(table, kind):
    figure = rcof.plot(table, kind, size=3.5)
    assert figure.get_figwidth() == 3.5 and min(text.get_size() for text in texts(figure)) >= 7
    box = figure.legends[0].get_window_extent()
    assert not any(box.overlaps(ax.get_tightbbox()) for ax in figure.axes)
    assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= figure.bbox.width
    for expected in ("Mbit/s", "Gbit/s", "dBm", "Only 2 of the 3 users are served"):
        assert expected in words(figure)


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_in_the_users_own_narrow_axes(table, layout):
    figure, ax = plt.subplots(figsize=(3.5, 3), layout=layout)
    rcof.plot(table[table["tx_power_dbm"] == -75], ax=ax)
    figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert box.y0 >= 0 and box.y1 <= ax.xaxis.label.get_window_extent().y0


def test_curves_are_in_the_units_that_were_given(table):
    rows = table[(table["scheme"] == "rzf") & (table["tx_power_dbm"] == -75)]
    (line,) = rcof.plot(rows).axes[0].lines
    assert line.get_xdata().tolist() == [0.04, 0.08]
    assert line.get_ydata() == pytest.approx(20 * rows["rate"].to_numpy())


def test_users_keep_their_speeds_when_the_objective_is_0():
    H = [[1, 0.1, 0], [0.1, 1, 0], [0, 0, 0]]
    row = rcof.compare(H, "mr", snr_db=10, fronthaul=4, objective="fair", bandwidth_mhz=10)
    (line,) = rcof.plot(row, "users").axes[0].lines
    assert row["rate"][0] == 0 < row["sum_rate_mbps"][0]
    assert line.get_xdata().max() == pytest.approx(row["sum_rate_mbps"][0] / 2, rel=1e-3)


def test_words_can_be_set(table):
    given = {"title": "Hall", "xlabel": "Across", "ylabel": "Up", "labels": {"rzf": "Ours"}}
    figure = rcof.plot(table, size="5x4", **given)
    assert {"Hall", "Across", "Up", "Ours"} <= set(words(figure).split())
    assert "rzf" not in words(figure) and figure.get_size_inches().tolist() == [5, 4]


@pytest.mark.parametrize(("x", "values"), [("users", [1, 2, 4]), ("mine", [-1, -0.5, -0.25])])
def test_joined_tables_against_any_column(x, values):
    joined = pd.concat(
        rcof.compare(f"rayleigh:users={k}:antennas=2", "mr", snr_db=9, fronthaul=4, trials=3)
        for k in (4, 1, 2)
    )
    joined["mine"] = -1 / joined["users"]
    (line,) = rcof.plot(joined, x=x).axes[0].lines
    assert line.get_xdata().tolist() == values
    assert line.get_ydata().tolist() == joined["rate"].iloc[[1, 2, 0]].tolist()
    assert rcof.plot(joined.drop(columns="mine")).axes[0].get_xlabel() == "Users"
    with pytest.raises(rcof.InputError, match="stands twice at one point"):
        rcof.plot(pd.concat([joined, joined]), x=x)


@pytest.mark.parametrize("notebook", [False, True])
def test_pyplot_can_show_it_in_a_notebook_and_keeps_its_own(table, tmp_path, monkeypatch, notebook):
    own = plt.figure()
    if notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", object())
    figure = rcof.plot(table)
    assert plt.gcf() is own and len(plt.get_fignums()) == 1 + notebook
    save(figure, tmp_path / "x.png")
    assert plt.get_fignums() == [own.number]


def test_joined_tables_keep_their_objective_and_an_axis_that_is_asked_for():
    point = {"tx_power_dbm": 0, "fronthaul": 4, "objective": "fair"}
    joined = pd.concat(rcof.compare([[1.0]], "mr", noise_dbm=-x, **point) for x in (5, 10))
    (ax,) = rcof.plot(joined, x="snr_db").axes
    assert ax.lines[0].get_xdata().tolist() == [5, 10] and "Geometric mean" in ax.get_ylabel()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "user"}, "Did you mean 'users'"),
        ({"x": "scheme"}, "more than numbers"),
        ({"x": "users", "kind": "map"}, "only the curves"),
        ({"size": 350}, "inches"),
        ({"labels": {"zf": "ZF"}}, "unknown scheme to label"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(rcof.InputError, match=message):
        rcof.plot(table, **options)
