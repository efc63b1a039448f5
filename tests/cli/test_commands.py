import io
import json
import sys

import h5py
import numpy as np
import pandas as pd
import pytest

import rcof

MODEL = "rayleigh:users=2:antennas=2"
POINT = "--snr-db 20 --fronthaul 4"


def test_compare_marks_the_winner_and_says_how_it_read_the_file(cli):
    out, err = cli(
        "compare faint.npy --axes bau --normalize --snr-db -10:15:20 --fronthaul 2,inf "
        "--schemes paper"
    )
    assert "6 channels, 2 users, 5 antennas, complex model" in err and "warning" not in err
    assert "bits per complex symbol" in out and "may be above what the objective" in " ".join(
        out.split()
    )
    rows = [line.split() for line in out.splitlines() if "*" in line]
    assert [row[:2] for row in rows] == [
        [snr, r] for snr in ("-10", "5", "20") for r in ("2", "inf")
    ]
    for row in rows:
        competing = [float(cell.lstrip("*")) for cell in row[2:7]]
        assert row[2 + np.argmax(competing)].startswith("*") or "tie" in out


def test_the_default_verdict_is_the_tables_and_fits_the_page(cli):
    line = "compare faint.npy --axes bau --tx-power-dbm 10,30 --noise-dbm -110 --fronthaul 1,4"
    out, table = cli(line).out, pd.read_csv(io.StringIO(cli(f"{line} --format csv").out))
    assert max(map(len, out.splitlines())) <= 100 and "SNR" not in out
    assert "paper's" in out and "rqcof" not in out and "cdpc" not in out.split()
    rows = [line.split() for line in out.splitlines() if "%" in line and "±" in line][:4]
    assert [row[:2] for row in rows] == [[dbm, r] for dbm in ("10", "30") for r in ("1", "4")]
    for row, (_, point) in zip(rows, table.groupby(["snr_db", "fronthaul"]), strict=True):
        point = point.set_index("scheme")
        winner = point.loc[row[2]]
        assert winner["behind"] <= max(winner["behind_ci95"], 5e-4) and pd.isna(winner["note"])
        share = winner["rate"] / point.loc["bound", "rate"]
        assert [row[3], *row[-2:]] == [
            f"{winner['rate']:.3f}",
            f"{share:.0%}",
            f"{winner['total_fronthaul']:.1f}",
        ]


def test_long_names_and_many_schemes_keep_to_the_page(cli):
    names = [f"rqcof:p={p}:noise=gaussian:selection=random" for p in (3, 7, 11, 19, 23, 31)]
    out = cli(f"compare {MODEL} {POINT} --trials 5 --schemes {','.join(names)},bound").out
    assert max(map(len, out.splitlines())) <= 100 and out.count("noise=gaussian") >= 6


@pytest.mark.parametrize("scheme", ["cifbf:multivariate", "rcof:shared", "rzf"])
def test_a_design_for_a_hundred_units_stays_readable(cli, scheme):
    model = "cell-free:users=5:antennas=200:unit-size=2:side=500"
    line = f"design {model} --scheme {scheme} --snr-db 114 --fronthaul 2 --objective fair"
    out, facts = cli(line).out, json.loads(cli(f"{line} --format json").out)
    assert max(map(len, out.splitlines())) <= 100 and len(out.splitlines()) < 70
    assert ("A mod" in out) == (np.array(facts["coefficients"])[..., 0] != np.eye(5)).any()
    shown = [*facts["user_rates"], *facts["unit_power"], *facts["fronthaul_load"]]
    assert all(f"{value:.3f}" in out for value in shown if value) and not facts["violations"]


def test_ctrl_c_prints_the_trials_that_are_finished(cli, monkeypatch):
    def impatient(self, done, total, doing):
        if done >= 2 * 40:
            raise KeyboardInterrupt

    line = f"compare {MODEL} {POINT} --schemes rcof,czf --workers 1 --format csv --trials"
    with monkeypatch.context() as patch:
        patch.setattr("rcof.system.activity.Meter.update", impatient)
        patch.setattr("os._exit", sys.exit)
        out, err = cli(f"{line} 1000000", code=130)
    table = pd.read_csv(io.StringIO(out))
    (count,) = set(table["trials"])
    assert f"only the {count:,} trials that were finished" in err and 0 < count < 10**6
    assert out.replace(",interrupted,", ",trials,") == cli(f"{line} {count}").out


def test_csv_and_json_are_the_python_table(cli):
    expected = rcof.compare(MODEL, "rcof,bound", snr_db=20, fronthaul=np.inf, trials=1, seed=3)
    line = f"compare {MODEL} --schemes rcof,bound --snr-db 20 --fronthaul inf --trials 1 --seed 3"
    table = pd.read_csv(io.StringIO(cli(f"{line} --format csv").out))
    assert list(table) == list(expected) and np.allclose(table["rate"], expected["rate"])
    row = json.loads(cli(f"{line} --format json").out, parse_constant=pytest.fail)[0]
    assert (row["rate"], row["fronthaul"], row["ci95"]) == (expected["rate"][0], "inf", None)


def test_physical_units(cli):
    line = "compare faint.npy --axes bau --schemes rcof --format csv"
    assert "--normalize" in cli(f"{line} --snr-db 20").err
    header, *rows = cli(f"{line} --snr-db 140").out.splitlines()
    in_dbm = cli(f"{line} --tx-power-dbm 30 --noise-dbm -110").out.splitlines()
    assert in_dbm == [f"{header},tx_power_dbm", *(f"{row},30" for row in rows)]


@pytest.mark.parametrize(
    ("name", "kind", "start"),
    [
        ("a.png", "curves", b"\x89PNG"),
        ("new/a.pdf", "distribution", b"%PDF"),
        ("a.svg", "map", b"<?xml"),
        ("a.png", "users --objective fair --unit-size 2", b"\x89PNG"),
    ],
)
def test_plots(cli, tmp_path, name, kind, start):
    cli(f"compare {MODEL} --trials 9 --snr-db 0,20 --plot {name} --plot-kind {kind}")
    assert (tmp_path / name).read_bytes().startswith(start)


def test_design_shows_an_inverse_that_undoes_a(cli):
    facts = json.loads(cli(f"design h.npy --scheme rqcof:p=17 {POINT} --format json").out)
    assert (np.array(facts["coefficients"]) @ facts["q_inverse"] % 17 == np.eye(2)).all()
    assert facts["rate"] == min(facts["user_rates"])
    assert facts["alpha"] == pytest.approx(rcof.best_equation(np.load("h.npy"), snr_db=20).alpha)
    assert (
        f"Bottleneck: user {np.argmin(facts['user_rates'])}"
        in cli(f"design h.npy --scheme rqcof:p=17 {POINT}").out
    )
    assert (
        "Bottleneck: the fronthaul"
        in cli("design h.npy --scheme rcof --snr-db 20 --fronthaul 1").out
    )


@pytest.mark.parametrize("scheme", ["cifbf", "ifbf:p=7", "czf:tuned", "single-cell"])
def test_design_of_a_models_trial(cli, scheme):
    expected = rcof.rate(scheme, rcof.draw_channels(MODEL, 301)[300], snr_db=20, fronthaul=4)
    line = f"design {MODEL} --scheme {scheme} {POINT} --index 300"
    assert f"rate {expected:.3f} per served user" in cli(line).out
    assert pd.read_csv(io.StringIO(cli(f"{line} --format csv").out))["rate"][1] == pytest.approx(
        expected
    )


def test_inspect_suggests_a_command_that_runs_whatever_the_names(cli):
    with h5py.File("it's [b]a file", "w") as file:
        for part in ("re", "im"):
            file[f"=[red]$H {part}"] = np.random.default_rng(0).normal(0, 1e-5, (4, 2, 3))
        file["\x1b[31m"] = 1
    out = cli("""inspect "it's [b]a file" """).out
    assert "=[red]$H re" in out and "4 x 2 x 3" in out and "\x1b" not in out
    command = next(line for line in out.splitlines() if "rcof compare" in line)
    assert (
        "4 channels, 2 users, 3 antennas, complex" in cli(command.strip().removeprefix("rcof")).err
    )
    assert "\n'=[red]$H re," in cli("""inspect "it's [b]a file" --format csv""").out


def test_plan(cli):
    out = cli("plan h.npy --rate 1.5 --snr-db 20 --schemes rcof,single-cell").out
    assert ["rcof", "20", "1.500", "2.0", "3.00"] in [line.split() for line in out.splitlines()]
    assert "cannot" in out


def test_link_reports_and_draws_a_waterfall(cli, tmp_path):
    line = "link h.npy --scheme cifbf:p=7 --snr-db 10:5:20 --fronthaul 4 --length 256 --frames 16"
    assert "rate-distortion bound" in cli(f"{line} --plot fall.png").out
    assert (tmp_path / "fall.png").stat().st_size > 10_000


def test_link_carries_files_and_never_passes_off_a_damaged_one(cli, tmp_path, rng):
    files = {"a.bin": rng.bytes(3000), "b.txt": b"short" * 200}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    line = f"link h.npy --scheme rqcof:p=17 {POINT} --length 512 --send a.bin --send b.txt"
    cli(f"{line} --out good")
    assert {path.name: path.read_bytes() for path in (tmp_path / "good").iterdir()} == files
    assert "damaged" in cli(f"{line} --out bad --backoff -0.8", code=1).err
    assert {path.name for path in (tmp_path / "bad").iterdir()} == {
        "a.bin.damaged",
        "b.txt.damaged",
    }
    (tmp_path / "good" / "a.bin").write_bytes(b"precious")
    assert "overwritten" in cli(f"{line} --out good", code=2).err
    assert (tmp_path / "good" / "a.bin").read_bytes() == b"precious"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare absent.npy", "No such file"),
        ("compare faint.npy", "needs --axes"),
        ("compare h.npy --schemes rqcof:p=9", "not prime"),
        ("compare h.npy --schemes nope", "unknown scheme"),
        ("compare h.npy --fronthaul -1", "negative"),
        ("compare h.npy --snr-db 0:0.01:30 --fronthaul 0:0.01:9", "too many grid points"),
        ("compare h.npy --plot-kind map", "needs --plot"),
        ("compare h.npy --users 3", "from 1 to 2"),
        ("compare h.npy --trials 0", "trials"),
        ("compare h.npy --unit-size 3", "does not divide the 2 antennas"),
        ("compare h.npy --link-weights 1,2,3", "3 link weights for 2 units"),
        ("compare h.npy --link-weights 1,x", "must be a number"),
        ("plan h.npy --rate 1 --snr-db 9 --link-weights -1,2", "cannot be negative"),
        (f"design h.npy --scheme mr {POINT} --objective best", "unknown objective"),
        ("compare faint.npy --axes bnu --antennas 3", "whole units of 5"),
        ("compare cell-free:users=2:antennas=4:unit-size=2 --unit-size 4", "the model makes it 2"),
        ("compare h.npy --workers 0", "workers"),
        ("compare h.npy --plot rates.bmp", ".png, .pdf or .svg"),
        ("compare h.npy --plot h.npy/rates.png", "it is a file"),
        ("compare h.npy --plot a.png --plot-kind distribution --snr-db 0:30", "panels"),
        (f"compare {MODEL} --users 0", "applies to files"),
        (f"compare {MODEL} --normalize", "applies to files"),
        ("compare rayleigh:users=100:antennas=100", "limit is 64"),
        (f"design h.npy --scheme rcof {POINT} --index 1", "index must be from 0 to 0"),
        ("design h.npy --scheme rcof --fronthaul 4", "give --snr-db"),
        ("plan h.npy --rate 1 --snr-db 10 --outage 5", "such as 0.05"),
        (f"link h.npy --scheme rqcof {POINT} --send h.npy", "go together"),
        (f"link h.npy --scheme rqcof {POINT} {'--send h.npy ' * 3}--out x", "one file for each"),
        ("run absent.toml --out x", "No such file"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, line, message):
    out, err = cli(line, code=2)
    assert out == "" and err.count("error:") == 1 and message in err.splitlines()[-1]


def test_the_verdict_names_the_best_for_ordinary_receivers_where_that_is_not_the_winner(cli):
    line = "compare rayleigh:users=3:antennas=3 --snr-db 20 --fronthaul 6 --trials 20 --schemes"
    out, table = (
        cli(f"{line} best").out,
        pd.read_csv(io.StringIO(cli(f"{line} best --format csv").out)),
    )
    best = table.set_index("scheme").loc["czf:multivariate"]
    row = out.split("ordinary receivers")[1].splitlines()[2].split()
    assert row[2:] == [
        "czf:multivariate",
        f"{best['rate']:.3f}",
        f"{best['behind']:.3f}",
        f"±{best['behind_ci95']:.3f}",
    ]
    linear = cli(f"{line} linear").out
    assert "ordinary" not in linear and "cdpc" not in linear and "sharing" in linear


def test_a_dirty_paper_design_shows_and_saves_its_order(cli):
    line = f"design rayleigh:users=3:antennas=3 --scheme cdpc:multivariate {POINT}"
    assert "dirty-paper coded" in cli(f"{line} --out d.npz").out
    facts, saved = json.loads(cli(f"{line} --format json").out), np.load("d.npz")
    assert facts["successive"] and saved["successive"] and not facts["violations"]
    assert facts["user_order"] == saved["user_order"].tolist() != [0, 1, 2]
