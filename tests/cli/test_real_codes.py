"""Real codes, from the commands: verdicts, plans, designs, studies and plots."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import rcof
from tests.helpers import frame

MODEL = "rayleigh:users=4:antennas=4"
COMPARE = (
    f"compare {MODEL} --snr-db 20 --trials 8 --schemes rcof:shared,czf:tuned,cdpc:multivariate"
)


def words(captured):
    return " ".join(captured.out.split())


@pytest.mark.parametrize(
    "line",
    [
        f"{COMPARE} --fronthaul 4",
        f"{COMPARE} --fronthaul 4 --format latex",
        f"{COMPARE} --fronthaul 4 --format latex-compact",
        f"plan {MODEL} --snr-db 20 --trials 4 --schemes czf --rate 1",
        f"design {MODEL} --snr-db 20 --scheme czf --fronthaul 4",
    ],
)
def test_every_verdict_says_which_codes_it_has(cli, line):
    paper, built = words(cli(line)), words(cli(f"{line} --codes real"))
    assert "rates are on paper" in paper and "rates are on paper" not in built
    assert "rates are as built" in built and "rates are as built" not in paper
    assert ("--codes real" in paper) == ("latex" not in line and "design" not in line)


def test_a_verdict_on_paper_says_where_real_codes_would_change_it(cli):
    line = COMPARE.replace("20", "0") + " --fronthaul"
    paper, built = (words(cli(f"{line} 1 {codes}")) for codes in ("", "--codes real"))
    assert "likely to change this verdict at R0 = 1; --codes real" in paper
    assert "0 1 cdpc:multivariate" in paper and "0 1 rcof:shared" in built
    assert "likely" not in words(cli(f"{COMPARE} --fronthaul 8"))
    assert "new receivers: rcof:shared, cdpc:multivariate. The others have 5G" in built
    assert "none is sent again" in built


def test_a_design_shows_and_saves_its_mcs(cli):
    line = f"design {MODEL} --snr-db 20 --scheme czf:tuned --fronthaul 0.7 --codes real"
    facts = json.loads(cli(f"{line} --format json --out design.mat").out)
    assert (facts["codes"], facts["mcs"], facts["repetitions"]) == ("real", [2] * 4, [4] * 4)
    assert facts["user_rates"] == [2472 / 4096 / 4] * 4 and facts["violations"] == []
    assert loadmat("design.mat")["repetitions"].ravel().tolist() == [4] * 4
    assert list(frame(cli(f"{line} --format csv")))[-3:] == ["codes", "mcs", "repetitions"]
    assert cli(line).out.count("2 x4") == 4
    assert "highest MCS" in words(cli(line.replace("20", "60").replace("0.7", "40")))


def test_a_plan_finds_the_edge_of_a_step_and_knows_the_top():
    point = {"snr_db": 25, "trials": 6, "codes": "real"}
    plan = rcof.plan(MODEL, "czf:tuned,cdpc:tuned", rate=1.6875, outage=0, **point)
    for row in plan.itertuples():
        H, links = rcof.draw_channels(MODEL, 6), (row.fronthaul - 0.002, row.fronthaul)
        worst = [
            rcof.rate(row.scheme, H, snr_db=25, fronthaul=x, codes="real").min() for x in links
        ]
        assert worst[0] < 1.6875 <= worst[1]
    beyond = rcof.plan(MODEL, "czf", rate=8, outage=0, **point | {"snr_db": 70})
    assert beyond["note"][0] == "its code carries no more than 7.377"


def test_a_study_keeps_its_codes(cli, tmp_path):
    text = f'source = "{MODEL}"\nschemes = "czf,rcof"\nsnr_db = 20\nfronthaul = 4\ntrials = 5\n'
    (tmp_path / "s.toml").write_text(text + 'codes = "real"')
    direct = rcof.compare(MODEL, "czf,rcof", snr_db=20, fronthaul=4, trials=5, codes="real")
    pd.testing.assert_frame_equal(rcof.run_study("s.toml", "built"), direct)
    (tmp_path / "s.toml").write_text(text)
    assert "codes was 'real' and is now 'ideal'" in cli("run s.toml --out built", 2).err
    cli("run s.toml --out paper")
    cli("plot paper built --plot both.svg")
    assert "one kind of codes" in cli("plot paper built --plot a.svg --plot-kind map", 2).err


def test_a_plot_shows_both():
    point = {"snr_db": 20, "fronthaul": [2, 4, 6], "trials": 3}
    tables = [rcof.compare(MODEL, "czf,rcof", codes=x, **point) for x in ("ideal", "real")]
    figure = rcof.plot(pd.concat(tables))
    for table, alpha in zip(tables, (0.35, None), strict=True):
        drawn = [x.get_ydata() for x in figure.axes[0].lines if x.get_alpha() == alpha]
        assert np.ravel(drawn).tolist() == table["rate"].tolist()
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.texts] == ["czf", "rcof"]
    assert "Faint lines: on paper" in " ".join(legend.get_title().get_text().split())
    assert "As built" in rcof.plot(tables[1]).legends[0].get_title().get_text()
