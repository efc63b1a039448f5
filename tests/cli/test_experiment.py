"""Sweeps, the users' rates, saved designs and saved results, from the command line."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rcof
from tests.helpers import DATA

MODEL, POINT = "rayleigh:users=2:antennas=3", "--snr-db 10,20 --fronthaul 2,4 --trials 6"
STUDY = (
    f'source = "{MODEL}"\nsnr_db = [10, 20]\nfronthaul = [2, 4]\ntrials = 6\nbandwidth_mhz = 20\n'
)


def test_a_sweep_and_its_users_rates(cli):
    swept = "--schemes mr,czf --sweep pilots=1,2 --coherence 20"
    shown = cli(f"compare {MODEL} {POINT} {swept} --per-user u.csv")
    assert "pilots  SNR dB  R0  winner" in shown.out and "take 5 to 10% of the symbols" in " ".join(
        shown.out.split()
    )
    at = {"snr_db": [10, 20], "fronthaul": [2, 4], "trials": 6, "coherence": 20, "per_user": True}
    expected = rcof.compare(MODEL, "mr,czf", sweep={"pilots": [1, 2]}, **at)
    pd.testing.assert_frame_equal(pd.read_csv("u.csv"), expected, check_dtype=False)
    plan = f"plan {MODEL} --snr-db 20 --rate 1 --trials 4 --outage 0 --schemes czf,mr"
    plan += " --sweep users=1,2"
    assert "With users=2:" in cli(f"{plan} --bandwidth-mhz 5 --out p.csv --plot p.png").out
    assert "Users & 1 & 2 \\" in cli("plot p.csv --format latex-compact").out
    assert "With users=2:" in cli("plot p.csv --format table --plot q.png").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--plot x.png --plot-x user", "Did you mean 'users'"),
        ("--plot x.png --plot-y rate_mbps", "needs --bandwidth-mhz"),
        ("--plot x.png --plot-y scheme", "more than numbers"),
        ("--plot x.png --plot-kind map --plot-y p05", "only the curves"),
        ("--plot x.png --plot-kind map --sweep users=1,2", "differ in users"),
        ("--plot x.png --plot-kind users --sweep users=1:4", "16 panels"),
        ("--plot x.png --plot-hide all", "part to leave out"),
        (r"--plot x.png --plot-ylabel '\(\frac\)'", "cannot be set"),
        ("--per-user x.txt", "saved as a .csv"),
        ("--per-user x.csv --schemes bound", "no users' rates"),
        ("--per-user h.npy/x.csv", "it is a file"),
    ],
)
def test_every_output_option_is_checked_before_the_work(cli, monkeypatch, options, message):
    monkeypatch.setattr("rcof.study.comparison.run_sweep", None)
    assert message in cli(f"compare {MODEL} {POINT} {options}", 2).err


def test_saved_results_are_picked_from_joined_and_printed(cli):
    Path("a.toml").write_text(STUDY + 'schemes = "mr,rzf,czf,bound"')
    Path("b.toml").write_text(STUDY + 'schemes = "mr,rzf"\nseed = 1')
    Path("up.toml").write_text(STUDY + 'schemes = "mmse"\ndirection = "uplink"')
    for name in ("a", "b", "up"):
        cli(f"run {name}.toml --out {name}")
    some = cli("plot a --schemes mr,czf --fronthaul 80Mbps --snr-db 20 --format csv").out
    expected = rcof.compare(MODEL, "mr,czf", snr_db=20, fronthaul=4, trials=6, bandwidth_mhz=20)
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(some), keep_default_na=False), expected, check_dtype=False
    )
    cli("plot a b --plot-kind users --fronthaul 4 --snr-db 20 --plot two.svg")
    assert "rzf (b)" in Path("two.svg").read_text()
    text = cli("plot a/results.csv b up --format table").out
    assert text.count("Rate per served user") == 2 and text.count("Uplink rate") == 1
    Path("c.toml").write_text(STUDY + 'schemes = "rcof"\npilots = 2')
    cli("run c.toml --out c")
    apart = " ".join(cli("plot b c --snr-db 20 --fronthaul 4 --format latex-compact").out.split())
    assert "Study & b & c" in apart and "For c: The processor knows estimates" in apart
    assert "the results have 2, 4" in cli("plot a --fronthaul 3 --format csv", 2).err
    assert "Did you mean 'rzf'" in cli("plot a --schemes zf --format csv", 2).err


@pytest.mark.parametrize("number", [1, 2, 3])
def test_released_results_print_in_every_format(cli, number):
    shutil.copytree(DATA / f"store-format-{number}", "old")
    for kind, form in [
        ("compare", "table"),
        ("compare", "latex-compact"),
        ("compare", "latex"),
        ("link", "table"),
        ("link", "latex"),
    ]:
        rate = pd.read_csv(f"old/{kind}/results.csv").iloc[0][
            {"compare": "rate", "link": "supported_rate"}[kind]
        ]
        assert f"{rate:.1f}"[:-1] in cli(f"plot old/{kind} --format {form}").out


def test_the_link_runs_a_saved_design_and_carries_one_file(cli):
    made = "h.npy --scheme rqcof:p=17 --snr-db 20 --fronthaul 4 --bandwidth-mhz 10"
    assert "Alpha is the factor" in cli(f"design {made} --out d.mat").out
    sending = "--length 512 --frames 4 --format csv"
    assert cli(f"link --design d.mat {sending}").out == cli(f"link {made} {sending}").out
    Path("one.txt").write_text("alone")
    assert (
        cli(
            "link --design d.mat --length 512 --send one.txt --user 1 --out got --format csv"
        ).out.splitlines()[1][:2]
        == "1,"
    )
    assert Path("got/one.txt").read_text() == "alone"
    assert "leave out --snr-db" in cli("link --design d.mat --snr-db 3", 2).err
    assert "give --scheme and --fronthaul" in cli("link h.npy --snr-db 3", 2).err


def test_six_axes_alone_are_weak_evidence(cli):
    np.save(
        "six.npy", rcof.draw_channels("rayleigh:users=6:antennas=128", 8).reshape(8, 3, 2, 4, 2, 16)
    )
    shown = cli("inspect six.npy").out
    assert "The evidence is weak" in shown and "--axes bumanf" in shown
