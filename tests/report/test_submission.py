"""Figures and tables that a journal would take."""

import itertools
import shutil
import subprocess

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.text import Text

import rcof
from rcof.report.latex import to_latex
from rcof.report.latex_compact import to_compact_latex
from rcof.report.looks import look_of

MODEL = "cell-free:users=2:antennas=4:unit-size=2:side=100"
RADIO = {"tx_power_dbm": 20, "noise_dbm": -94, "trials": 4}


@pytest.fixture(scope="module")
def grid():
    radio = RADIO | {"tx_power_dbm": [10, 20], "objective": "fair"}
    return rcof.compare(MODEL, "mr,mr:quantizer=bfp:width=9,bound", fronthaul="40:40:320", **radio)


@pytest.fixture(scope="module")
def both():
    ways = {"downlink": "rzf,bound", "uplink": "mmse,bound"}
    return pd.concat(
        rcof.compare(MODEL, x, direction=way, fronthaul=[2, 4], **RADIO) for way, x in ways.items()
    )


def drawn(figure):
    """The box of each text that is really drawn, as the renderer gets them."""
    boxes, draw = {}, Text.draw

    def spy(text, renderer):
        if text.get_visible() and text.get_text():
            boxes[text] = text.get_window_extent(renderer)
        draw(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", spy)
        figure.draw_without_rendering()
    return boxes


def words(figure):
    return " ".join(" ".join(text.get_text() for text in drawn(figure)).split())


@pytest.mark.parametrize(
    ("kind", "count"),
    [("users", 1), ("users", 2), ("users", 5), ("distribution", 8), ("curves", 3), ("curves", 7)],
)
def test_no_text_overlaps_or_is_cut_in_a_column(grid, kind, count):
    rows = grid[
        (grid["fronthaul"] <= 40 * count) & ((grid["tx_power_dbm"] == 20) | (kind == "curves"))
    ]
    x = "tx_power_dbm" if kind == "curves" else None
    labels = {"mr": r"Maximum ratio with \(\beta_{k} = 1\), and a name too long for any one line"}
    figure = rcof.plot(rows, kind, size=3.5, x=x, labels=labels)
    boxes = drawn(figure)
    assert len(figure.axes) == count and figure.get_figheight() < 9.5
    for (first, a), (second, b) in itertools.combinations(boxes.items(), 2):
        assert not a.padded(-0.5).overlaps(b.padded(-0.5)), (first, second)
    for text, box in boxes.items():
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), text
        assert not any(box.overlaps(ax.bbox) for ax in figure.axes) and text.get_size() >= 7, text
    assert "bound reaches" in words(figure)


def test_a_size_that_cannot_hold_the_text_is_reported(grid, caplog):
    rcof.plot(grid[grid["tx_power_dbm"] == 20], "users", size=(3.5, 2))
    assert "does not fit" in caplog.text


def test_each_direction_is_named_and_has_its_own_looks(both):
    figure = rcof.plot(both)
    assert [ax.get_title() for ax in figure.axes] == ["downlink", "uplink"]
    assert [line.get_label() for line in figure.axes[1].lines] == ["mmse", "bound ‡"]
    _, ax = plt.subplots()
    assert "mmse (uplink)" in words(rcof.plot(both, ax=ax))
    plt.close("all")
    for down, up in [("czf:tuned", "mmse:tuned"), ("rzf", "mmse"), ("rcof:shared", "cof:tuned")]:
        assert look_of(down)["color"] != look_of(up)["color"]


def test_the_distributions_of_joined_tables():
    tables = [
        rcof.compare(f"rayleigh:users=2:antennas={x}", "rzf", snr_db=9, fronthaul=4, trials=9)
        for x in (2, 4)
    ]
    joined = pd.concat(x.assign(study=name) for x, name in zip(tables, "AB", strict=True))
    lines = rcof.plot(joined, "users").axes[0].lines
    assert [line.get_label() for line in lines] == ["rzf (A)", "rzf (B)"]
    for line, table in zip(lines, tables, strict=True):
        assert (line.get_xdata() == rcof.plot(table, "users").axes[0].lines[0].get_xdata()).all()


def test_any_column_goes_up_with_its_unit_and_parts_can_be_left_out():
    table = rcof.compare(
        MODEL, "mr,bound", fronthaul=4, bandwidth_mhz=20, sweep={"side": [50, 90]}, **RADIO
    )
    for y, label in [
        ("user_p05", "users get (bits per"),
        ("total_fronthaul_gbps", "Total fronthaul (Gbit/s)"),
    ]:
        figure = rcof.plot(table, y=y)
        assert figure.axes[0].lines[0].get_ydata().tolist() == table[y][::2].tolist()
        assert label in words(figure) and "Side (m)" in words(figure)
    bare = rcof.plot(table, hide="bands,notes,headings")
    assert not bare.axes[0].collections and not bare.axes[0].get_title()
    assert not any(x in words(bare) for x in ("95%", "†", "cell-free", "reaches"))
    with pytest.raises(rcof.InputError, match="Did you mean 'bands'"):
        rcof.plot(table, hide="band")


def test_only_a_label_that_asks_is_mathematics(both):
    figure = rcof.plot(both, xlabel=r"\(R_0\) at $5", labels={"rzf": "$x$"})
    assert figure.axes[0].get_xlabel() == r"$R_0$ at \$5" and r"\$x\$" in words(figure)
    with pytest.raises(rcof.InputError, match="cannot be set"):
        rcof.plot(both, title=r"\(\nosuch\)")
    latex = to_compact_latex(both.replace({"mmse": r"\(x\)"}), {"rzf": r"\(\alpha\) 5%"})
    assert r"$\alpha$ 5\%" in latex and "$x$" not in latex


def test_savefig_embeds_no_type_3_font(both, tmp_path):
    rcof.plot(both, title=r"\(\alpha\)").savefig(tmp_path / "x.pdf")
    data = (tmp_path / "x.pdf").read_bytes()
    assert b"/Type3" not in data and b"/FontFile2" in data


def test_tables_say_whose_each_figure_is(both):
    table = rcof.compare(f"{MODEL}:user-antennas=2", "rzf", fronthaul=4, bandwidth_mhz=20, **RADIO)
    head, row = (
        line.replace(r"\strut ", "").split(" & ") for line in to_latex(table).splitlines()[2:5:2]
    )
    assert r"rate\\per stream\\(Mbit/s)" in head[3] and r"per user\\(Mbit/s)" in head[-1]
    expected = [20 * table[name][0] for name in ("rate", "ci95", "user_p05")]
    assert [float(row[at].rstrip(" \\")) for at in (3, 4, -1)] == pytest.approx(expected, abs=0.05)
    assert "bit/symbol" not in to_latex(table)
    compact = to_compact_latex(table)
    assert "downlink rates, in Mbit/s per stream, as a mean over 4 channels" in compact
    width = float(compact.partition(r"within $\pm$ & ")[2].split()[0])
    assert expected[1] <= width < expected[1] + 0.1
    assert all(f"& {way}" in to_compact_latex(both) for way in ("downlink", "uplink"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_every_table_compiles_within_its_width(both, grid, tmp_path):
    speeds = RADIO | {"bandwidth_mhz": 20, "sweep": {"users": [1, 2], "unit-size": [1, 2]}}
    tables = [both, grid, rcof.compare(MODEL, "mr,rzf", fronthaul=4, **speeds)]
    tables.append(rcof.plan(MODEL, "rzf,czf", rate="10Mbps,20Mbps", outage=0.25, **speeds))
    labels = {"rzf": r"RZF, \(\alpha = K / \rho\)"}
    for width, write in (252, to_compact_latex), (516, to_latex):
        start = rf"\documentclass{{article}}\usepackage{{booktabs}}\textwidth={width}pt"
        start += r"\begin{document}"
        body = "".join(rf"\noindent\footnotesize {write(x, labels)}\par " for x in tables)
        (tmp_path / "x.tex").write_text(start + body + r"\end{document}")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "x.tex"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0 and "Overfull \\hbox" not in result.stdout, result.stdout


def test_a_sweep_joined_to_a_run_without_it_loses_no_row():
    at = {"snr_db": 20, "fronthaul": 4, "trials": 3}
    swept = rcof.compare(
        "rayleigh:users=2:antennas=2", "mr", sweep={"csi_error_db": [-20, -5]}, **at
    )
    assert "err by -20 to -5 dB" in swept.attrs["knowledge"]
    both = pd.concat([rcof.compare("rayleigh:users=2:antennas=2", "mr", **at), swept])
    figure = rcof.plot(both)
    assert [ax.lines[0].get_ydata()[0] for ax in figure.axes] == both["rate"].tolist()
    assert figure.axes[0].get_title() == "no estimate's error"
