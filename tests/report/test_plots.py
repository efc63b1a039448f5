import numpy as np
import pandas as pd
import pytest

import rcof
from rcof.report import canvas
from rcof.report.looks import _KNOWN, scheme_looks
from rcof.report.ranking import verdict

MODEL = "rayleigh:users=2:antennas=2"


@pytest.mark.parametrize(
    ("snr_db", "fronthaul", "panels", "x_label"),
    [
        ("0:10:20", "2,4", 2, "SNR (dB)"),
        (10, "1,2,inf", 1, "Fronthaul per link (bits per complex symbol)"),
    ],
)
def test_curves_show_the_table_and_differ_without_colour(snr_db, fronthaul, panels, x_label):
    table = rcof.compare(MODEL, "paper", snr_db=snr_db, fronthaul=fronthaul, trials=20)
    axes = rcof.plot(table).axes
    assert len(axes) == panels and axes[0].get_xlabel() == x_label
    drawn = np.concatenate([line.get_ydata() for ax in axes for line in ax.lines])
    assert sorted(drawn) == sorted(table["rate"])
    assert len({line.get_marker() for line in axes[0].lines}) == table["scheme"].nunique()


def test_a_title_is_never_read_as_mathematics(tmp_path):
    table = rcof.compare(MODEL, snr_db=10, fronthaul=2, trials=5)
    canvas.save(rcof.plot(table, title=r"a$\nosuch_$b"), tmp_path / "plot.svg")
    assert r"a$\nosuch_$b" in (tmp_path / "plot.svg").read_text()


def test_the_map_names_the_winners():
    table = rcof.compare(
        "soft-handoff:cells=4:gamma=0.7", "rcof,cifbf,bound", snr_db=20, fronthaul="2,10"
    )
    figure = rcof.plot(table, "map")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["rcof", "cifbf"]


def point(**rows):
    columns = ["rate", "behind", "behind_ci95", "note"]
    table = pd.DataFrame([(*row, "")[:4] for row in rows.values()], columns=columns)
    return table.assign(scheme=[name.replace("_", ":") for name in rows]).itertuples()


def test_references_do_not_compete_and_a_tie_goes_to_the_simpler():
    found = verdict(point(rcof=(2, 0, 0), czf=(1.5, 0.5, 0.1), bound=(9, -7, 0, "a bound")))
    assert (found.winner.scheme, *found[1:]) == ("rcof", "czf", 0.5, 0.1, False)
    rows = {"cifbf_tuned": (2, 0, 0), "czf_tuned": (1.995, 0.005, 0.01), "mr": (1.99, 0.01, 0.005)}
    found = verdict(point(**rows))
    assert (found.winner.scheme, *found[1:]) == ("czf:tuned", "cifbf:tuned", -0.005, 0.01, True)
    assert verdict(point(rcof=(2, 1e-4, np.nan), cifbf=(2.0001, 0, np.nan))).winner.scheme == "rcof"
    assert verdict(point(rcof=(1e-9, 0, 0))) is None


@pytest.mark.parametrize(("behind", "interval"), [(0.1, 0.2), (0.005, 0.016), (0, 0.5)])
def test_a_simpler_scheme_does_not_win_because_the_trials_are_few(behind, interval):
    found = verdict(point(cifbf_tuned=(2, 0, 0), czf_tuned=(2 - behind, behind, interval)))
    assert (found.winner.scheme, *found[1:]) == ("cifbf:tuned", "czf:tuned", behind, interval, True)


def looks(figure):
    lines = figure.axes[0].lines
    return {line.get_label(): (line.get_color(), line.get_marker()) for line in lines}


def test_the_default_plot_leads_with_the_best_and_every_scheme_keeps_its_look():
    grid = {"snr_db": [0, 20], "fronthaul": 3, "trials": 5}
    table = rcof.compare(MODEL, **grid)
    figure = rcof.plot(table)
    assert list(looks(figure))[-3:] == ["cdpc:multivariate", "paper's best", "bound †"]
    paper = table[table["scheme"].isin(["rcof", "rqcof", "cifbf", "czf", "single-cell"])]
    assert list(figure.axes[0].lines[-2].get_ydata()) == list(paper.groupby("snr_db")["rate"].max())
    names = ["rqcof:p=7", "czf:tuned", "rqcof:p=3", "sharing", "mr", "rcof:selection=joint"]
    many, few = (looks(rcof.plot(rcof.compare(MODEL, s, **grid))) for s in (names, names[2:0:-1]))
    assert few.items() <= many.items() and many["czf:tuned"] == looks(figure)["czf:tuned"]
    variants = scheme_looks([f"rqcof:p={p}" for p in range(60)] + list(_KNOWN))
    assert len({(look["color"], look["marker"]) for look in variants}) == len(variants)


def test_the_bound_does_not_squeeze_the_rest_and_powers_are_shown_as_given():
    table = rcof.compare(
        MODEL, "mr,bound", tx_power_dbm=[0, 20], noise_dbm=-30, fronthaul=99, trials=50
    )
    (ax,) = rcof.plot(table).axes
    assert (
        table["rate"].max() > 3 * ax.get_ylim()[1] > 3 * table["rate"][1] > 1.5 * ax.get_ylim()[1]
    )
    assert "bound reaches" in ax.texts[0].get_text()
    assert "dBm" in ax.get_xlabel() and list(ax.lines[0].get_xdata()) == [0, 20]


def test_a_long_title_stays_on_the_page():
    model = "cell-free:users=2:antennas=8:unit-size=4:side=1000"
    figure = rcof.plot(rcof.compare(model, "mr", snr_db=114, fronthaul=[2, 4], trials=2))
    figure.draw_without_rendering()
    assert figure.texts[0].get_window_extent().width < figure.bbox.width


def test_in_a_tie_linear_goes_before_integer_equations_and_those_before_dirty_paper():
    rows = {
        "cdpc_tuned": (3, 0, 0),
        "cifbf_multivariate": (2.999, 0.001, 0.01),
        "rcof": (2.998, 0.002, 0.01),
    }
    assert verdict(point(**rows)).winner.scheme == "rcof"
    assert (
        verdict(point(**rows, czf_multivariate=(2.99, 0.01, 0.015))).winner.scheme
        == "czf:multivariate"
    )
    del rows["rcof"]
    assert verdict(point(**rows)).winner.scheme == "cifbf:multivariate"
