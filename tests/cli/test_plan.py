"""A plan as an engineer gets it: its savings, its files and its pictures."""

import itertools
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import rcof
from rcof.report.plan import plan_text
from tests.helpers import ROOT, frame

MODEL = "cell-free:users=2:unit-size=4"
RADIO = {"tx_power_dbm": 0, "bandwidth_mhz": 100, "subcarrier_khz": 30, "noise_figure_db": 7}
SITE = {"sites": ROOT / "examples" / "hall.csv", "area": "60x40", **RADIO}
LINE = f"plan {MODEL} --sites hall.csv --area 60x40 " + " ".join(
    f"--{key.replace('_', '-')} {value}" for key, value in RADIO.items()
)


@pytest.fixture(autouse=True)
def hall(tmp_path):
    shutil.copy(SITE["sites"], tmp_path)


@pytest.fixture(scope="module")
def table():
    return rcof.plan(MODEL, "oran,rzf,cifbf,mr", rate="0.1Gbps,0.3Gbps", codes="real", **SITE)


def words(text):
    return " ".join(text.split())


def test_a_saving_names_its_format_with_category_a_beside_it(table):
    text, rows = words(plan_text(table, False)), table[table["rate_mbps"] > 200].set_index("scheme")
    plain = rcof.plan(MODEL, "oran:format=antennas", rate="300Mbps", codes="real", **SITE)
    oran, rzf, cifbf = rows.loc[["oran", "rzf", "cifbf"], "fronthaul_gbps"]
    assert rows.loc["oran", "category_a_fronthaul_gbps"] == plain["fronthaul_gbps"][0] > 3 * oran
    assert table["trials"][0] == 60 and oran < min(rzf, cifbf)
    said = text.partition("For 0.3 Gbit/s at 0 dBm, in Gbit/s on each link: ")[2]
    assert said.startswith(
        f"O-RAN: its modulation compression needs {oran:.3f}, and Category A "
        f"{plain['fronthaul_gbps'][0]:.3f}. Best: "
    )
    assert (
        f"Ordinary receivers: rzf needs {rzf:.3f}; no saving against O-RAN's modulation "
        f"compression, but {rzf / oran - 1:.0%} more."
    ) in said
    assert "4 antennas of 9 bits, each link then needs 6.849 Gbit/s" in text and "saves" not in text


def test_the_best_and_the_best_for_ordinary_receivers():
    schemes = "oran:format=layers,rcof:selection=joint,rzf"
    plan = rcof.plan("soft-handoff:cells=3:gamma=0.7", schemes, rate=3, snr_db=25, trials=60)
    oran, rcof_, rzf = plan["fronthaul"]
    text, rival = words(plan_text(plan, False)), "on paper against O-RAN's Category B."
    assert (
        f"Best: rcof:selection=joint needs 3.000; it saves {1 - rcof_ / oran:.0%} {rival}" in text
    )
    assert f"Ordinary receivers: rzf needs {rzf:.3f}; it saves {1 - rzf / oran:.0%} {rival}" in text


def test_no_saving_is_stated_against_what_cannot_reach_the_target(cli):
    text = words(cli("plan h.npy --rate 3.5 --snr-db 20 --schemes oran,cdpc:tuned,ifbf").out)
    assert "no fronthaul is enough, so there is no saving" in text and "saves" not in text


def test_a_precoder_named_oran_is_not_the_standard():
    mine = rcof.Precoder("oran", lambda H, snr: np.linalg.pinv(H))
    text = plan_text(rcof.plan(np.eye(2), [mine, "rzf"], rate=1, snr_db=20), False)
    assert "against O-RAN" not in text


def test_the_curves_are_the_needs_with_their_intervals(table):
    (ax,) = (figure := rcof.plot(table, labels={"oran": "O-RAN"})).axes
    assert [line.get_label() for line in ax.lines][:3] == ["O-RAN", "rzf", "cifbf"]
    rows = table[table["scheme"] == "rzf"]
    assert ax.lines[1].get_xydata() == pytest.approx(np.c_[[0.1, 0.3], rows["fronthaul_gbps"]])
    band = ax.collections[1].get_paths()[0].vertices[:, 1]
    ends = rows["fronthaul_low_gbps"].min(), rows["fronthaul_high_gbps"].max()
    assert (band.min(), band.max()) == pytest.approx(ends) and "Gbit/s" in ax.get_xlabel()
    assert "no fronthaul is enough: mr" in words(figure.legends[0].get_title().get_text())


def test_a_site_shows_units_links_and_users():
    options = {"objective": "fair", "trials": 30, **SITE}
    plan = rcof.plan(MODEL, "rzf", rate="300Mbps", outage=0.1, **options)
    ax, needed = rcof.plot(plan, "site").axes[0], plan["fronthaul_gbps"][0]
    short, units = (line.get_xydata() for line in ax.lines)
    assert units.tolist() == pd.read_csv(SITE["sites"])[["x_m", "y_m"]].values.tolist()
    assert [float(text.get_text()) for text in ax.texts] == pytest.approx([needed] * 4, rel=0.005)
    H = rcof.draw_channels(MODEL, 30, sites=SITE["sites"], area="60x40")
    point = {"snr_db": plan["snr_db"][0], "unit_size": 4, "objective": "fair"}
    rates = rcof.design("rzf", H, fronthaul=plan["fronthaul"][0], **point).user_rates
    assert len(short) == (rates < plan["rate"][0] - 1e-9).sum() > 0
    assert len(ax.collections[0].get_offsets()) == 60 - len(short)


def test_a_plan_is_saved_and_plotted_again(cli, tmp_path):
    line = f"{LINE} --rate 100:100:200Mbps --schemes rzf,oran"
    assert "For 200 Mbit/s:" in cli(f"{line} --out p.csv --plot p.svg --plot-title ''").out
    assert pd.read_csv("p.csv").equals(frame(cli(f"{line} --format csv")))
    cli("plot p.csv --plot again.svg")
    first, again = (
        re.findall("<!-- (.*) -->", (tmp_path / name).read_text())
        for name in ("p.svg", "again.svg")
    )
    assert first == again and "oran" in first
    assert "a CSV does not" in cli("plot p.csv --plot x.png --plot-kind site", 2).err


def test_a_split_lists_its_links_as_link_weights_takes_them(cli):
    line = "plan faint.npy --axes bau --rate 1 --snr-db 140 --outage 0.2 --schemes rzf --split"
    links = frame(cli(f"{line} --format csv"))["link_fronthaul"][0]
    again = f"{line.removesuffix('--split')} --link-weights {links} --format csv"
    assert frame(cli(again))["fronthaul"][0] == pytest.approx(1, abs=0.002)
    assert "in the order of the units: rzf: " in words(cli(line).out)


@pytest.mark.parametrize("form", ["latex", "latex-compact"])
@pytest.mark.parametrize("line", ["plan h.npy --rate 1,2", "compare h.npy --fronthaul 4"])
def test_rows_of_a_table_can_be_renamed(cli, line, form):
    out = cli(f"{line} --snr-db 30 --schemes rzf,oran --format {form} --label 'rzf=A & B=C'").out
    assert "\nA \\& B=C & " in out and "rzf" not in out and "\noran & " in out
    assert ("The format of oran is O-RAN's" in out) == line.startswith("plan")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--plot p.png --plot-kind map", "a plan has curves and a site"),
        ("--plot p.png --plot-x user", "Did you mean 'users'"),
        ("--plot p.png --tx-power-dbm 0:20", "21 panels"),
        ("--label rzf=A", "--label needs --plot FILE, or --format latex"),
        ("--format latex --label zf=A", "--label takes SCHEME=TEXT"),
        ("--out hall.csv", "a file that this command reads"),
        ("--out p.json", "saved as a .csv"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(cli, monkeypatch, options, message):
    monkeypatch.setattr("rcof.study.planning.run_plan", None)
    assert message in cli(f"{LINE} --rate 1,2 --schemes rzf {options}", 2).err


@pytest.mark.parametrize(("rates", "area"), [("2", "60x40"), ("1,2", "60x40"), ("1:4", "20x90")])
def test_nothing_overlaps_on_a_site(rates, area):
    site = {"sites": SITE["sites"], "area": area, "snr_db": 110, "trials": 20}
    figure = rcof.plot(rcof.plan(MODEL, "rzf", rate=rates, **site), "site")
    figure.draw_without_rendering()
    boxes = [x.get_tightbbox() for x in (*figure.axes, *figure.legends, *figure.texts)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_only_a_plan_on_a_site_draws_one(cli):
    plot = "--snr-db 9 --schemes rzf --plot p.png --plot-kind site"
    assert "needs --sites" in cli(f"plan h.npy --rate 1 {plot}", 2).err
    assert "drawn for a plan" in cli(f"compare h.npy {plot}", 2).err
