"""Units, plots, and the forms in which results leave."""

import io
import shutil
import subprocess
import sys
import types

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.io import loadmat

import rcof
from rcof.report.latex import to_latex
from rcof.study.saved import read_results
from rcof.study.tables import to_csv
from rcof.system import notebook
from tests.helpers import DATA, ROOT, frame

MODEL = "rayleigh:users=2:antennas=2"
POINT = {"snr_db": 20, "fronthaul": 4, "trials": 50}
ODD_NAMES = ["=1+1", "_under", r"$\nosuch$ & 50% #1 {x}~^", "[a]"]


@pytest.mark.parametrize(("model", "symbols"), [(MODEL, 100e6), (MODEL + ":real", 200e6)])
def test_speeds_are_bits_times_symbols(cli, model, symbols):
    line = f"compare {model} --schemes czf --trials 1e2 --format csv --tx-power-dbm -60"
    fast = frame(cli(f"{line} --bandwidth-mhz 100 --noise-figure-db 9 --fronthaul 400Mbps,1:2Gbps"))
    bits = np.array([0.4e9, 1e9, 2e9]) / symbols
    plain = frame(cli(f"{line} --noise-dbm -85 --fronthaul {','.join(map(str, bits))}"))
    # The speeds stand between the first 20 columns and outage.
    pd.testing.assert_frame_equal(fast.iloc[:, [*range(20), *range(-6, 0)]], plain)
    assert list(plain)[20] == "outage"
    assert fast["rate_mbps"].tolist() == pytest.approx((plain["rate"] * symbols / 1e6).tolist())
    assert fast["fronthaul_gbps"].tolist() == [0.4, 1, 2] and fast["trials"][0] == 100


def test_a_plan_in_engineers_units(cli):
    out = cli("plan h.npy --rate 30Mbps --bandwidth-mhz 10 --snr-db 20 --schemes rcof").out
    assert ["rcof", "20", "1.500", "2.0", "3.00", "0.030", "0.060"] in map(
        str.split, out.split("\n")
    )
    assert "no overheads" in " ".join(out.split())
    assert "Mbit/s per user" in cli("compare h.npy --bandwidth-mhz 10 --schemes czf").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--fronthaul 10Gbps", "needs --bandwidth-mhz"),
        ("--fronthaul 1,2Gbps --bandwidth-mhz 10", "one unit"),
        ("--fronthaul 10GBps --bandwidth-mhz 10", "10GBps"),
        ("--tx-power-dbm 20 --noise-figure-db 7", "needs --bandwidth-mhz"),
        ("--bandwidth-mhz 0", "positive"),
        ("--trials 1.25e1", "whole number"),
    ],
)
def test_bad_units(cli, options, message):
    assert message in cli(f"compare {MODEL} --schemes czf {options}", code=2).err


@pytest.mark.parametrize("objective", ["min", "fair"])
def test_a_directory_gives_the_distributions_that_a_table_does(cli, tmp_path, objective):
    lines = [
        f'source = "{MODEL}"',
        'schemes = "mr,czf"',
        f'objective = "{objective}"',
        "trials = 5e1",
    ]
    (tmp_path / "s.toml").write_text("\n".join([*lines, "snr_db = 20", "fronthaul = 4"]))
    cli("run s.toml --out out --plot run.png --plot-kind users")
    cli("plot out --plot saved.png --plot-kind users")
    assert (tmp_path / "run.png").read_bytes() == (tmp_path / "saved.png").read_bytes()
    design = rcof.design(
        "czf", rcof.draw_channels(MODEL, 50), snr_db=20, fronthaul=4, objective=objective
    )
    rates, shares = (
        rcof.plot(read_results(tmp_path / "out", True), "users").axes[0].lines[1].get_data()
    )
    assert rates == pytest.approx(
        np.quantile(design.user_rates, shares.round(6) - 1e-9 * (shares > 0), method="inverted_cdf")
    )
    cli("plot out/results.csv --plot curves.svg")
    assert (
        "a CSV does not" in cli("plot out/results.csv --plot x.png --plot-kind users", code=2).err
    )
    assert "results" in cli("plot s.toml --plot x.png", code=2).err


@pytest.mark.parametrize("version", [1, 2])
def test_released_directories_are_plotted_and_left_as_they_are(cli, tmp_path, version):
    for name, kind in (("compare", "distribution"), ("link", "curves")):
        fixture = DATA / f"store-format-{version}" / name
        shutil.copytree(fixture, tmp_path / name)
        cli(f"plot {name} --plot {name}.png --plot-kind {kind}")
        assert (tmp_path / name / "store.sqlite").read_bytes() == (
            fixture / "store.sqlite"
        ).read_bytes()


def test_a_plot_goes_into_given_axes_and_names_stay_text(tmp_path):
    schemes = [rcof.Precoder(name, lambda H, snr: H.conj().mT) for name in ODD_NAMES]
    table, figure = rcof.compare(MODEL, schemes, **POINT), Figure()
    for kind, ax in zip(["curves", "users", "map"], figure.subplots(3), strict=True):
        assert rcof.plot(table[::-1], kind, ax) is figure
    figure.savefig(io.BytesIO())
    assert len(figure.axes[1].get_legend().get_texts()) == 4 and not figure.legends
    assert rcof.plot(table)._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(rcof.InputError, match="2 panels"):
        rcof.plot(rcof.compare(MODEL, "mr", snr_db=[0, 9], fronthaul=[1, 2]), ax=ax)
    assert "\n'=1+1," in to_csv(table)
    (tmp_path / "saved.csv").write_text(to_csv(table))
    assert read_results(tmp_path / "saved.csv", False)["scheme"].tolist() == ODD_NAMES
    starts = [line.split(" & 20")[0] for line in to_latex(table).splitlines()[4:8]]
    escaped = r"\$\textbackslash{}nosuch\$ \& 50\% \#1 \{x\}\textasciitilde{}\textasciicircum{}"
    assert starts == ["=1+1", r"\_under", escaped, "{[}a{]}"]


@pytest.mark.parametrize(
    "line",
    [
        "compare h.npy --schemes paper",
        "plan h.npy --rate 1 --snr-db 9 --schemes paper",
        "inspect h.npy",
        "design h.npy --scheme czf --snr-db 9 --fronthaul inf",
    ],
)
def test_every_latex_row_fills_its_columns(cli, line):
    first, *rows = cli(f"{line} --format latex").out.splitlines()
    counts = {row.count(" & ") + 1 for row in rows if " & " in row}
    assert counts == {len(first.removeprefix(r"\begin{tabular}").strip("{}"))}


def test_a_design_is_saved_under_its_own_names(cli):
    design = rcof.design("cifbf", np.load("h.npy"), snr_db=20, fronthaul=4)
    for name, load in (("d.npz", np.load), ("d.mat", loadmat)):
        cli(f"design h.npy --scheme cifbf --snr-db 20 --fronthaul 4 --out {name}")
        for field in (
            "beamformer",
            "coefficients",
            "quantization_covariance",
            "user_rates",
            "scheme",
        ):
            assert (load(name)[field].ravel() == np.ravel(getattr(design, field))).all()
    assert "itself" in cli("design d.npz --scheme czf --fronthaul 4 --out d.npz", code=2).err


def test_in_a_notebook(monkeypatch):
    shown = []
    handle = types.SimpleNamespace(update=lambda data, raw: shown.append(data["text/plain"]))
    ipython = types.SimpleNamespace(
        get_ipython=lambda: types.SimpleNamespace(kernel=None),
        display=types.SimpleNamespace(display=lambda *_, **__: handle),
    )
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setattr(notebook, "TICK_SECONDS", 0.001)

    def patient(H, snr):
        while not shown:
            pass
        return H.mT

    rcof.compare(MODEL, [mine := rcof.Precoder("<b>", patient)], **POINT)
    assert shown[0] and shown[-1] == ""
    for H in (np.eye(20), np.ones((3, 1, 1))):
        design = rcof.design(mine, H, snr_db=20, fronthaul=4)
        assert (
            "&lt;b&gt;" in design._repr_html_()
            and f"{design.rate.mean():.3f}" in design._repr_html_()
        )


@pytest.mark.slow
def test_the_worked_example(tmp_path):
    command = [sys.executable, ROOT / "examples" / "own_precoder.py", "3", "4", "10"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert result.stdout.count("local MMSE") == 2 and "cifbf:multivariate" in result.stdout
    assert (tmp_path / "users.png").stat().st_size > 10_000 and "NaN" not in result.stdout.split(
        "note"
    )[1].splitlines()[2]
