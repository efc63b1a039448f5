"""What the commands say, and hand over, when the channel is not known exactly."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

SOURCE = "rayleigh:users=2:antennas=3 --snr-db 20"
LINES = {
    "compare": f"compare {SOURCE} --fronthaul 4 --schemes rzf,bound --trials 5",
    "plan": f"plan {SOURCE} --rate 0.5 --schemes rzf --trials 20",
    "design": f"design {SOURCE} --fronthaul 4 --scheme cdpc:tuned",
    "link": f"link {SOURCE} --fronthaul 4 --scheme cdpc:tuned --length 256 --frames 2",
}


@pytest.mark.parametrize("command", LINES)
@pytest.mark.parametrize(("options", "words"), [("", "exactly"), ("--pilots 2", "from 2 pilots")])
def test_every_verdict_says_in_one_line_what_was_known(cli, command, options, words):
    line = f"{LINES[command]} {options}"
    for text in (cli(line).out, cli(f"{line} --format csv").err):
        (said,) = (row for row in text.splitlines() if row.startswith("The processor"))
        assert words in said and said.endswith(".")


def test_trusted_estimates_come_with_their_caveat_and_their_outage(cli):
    out = cli(f"{LINES['compare']} --csi-error-db -10").out
    assert "trusts estimates that err by -10 dB; rates adapt perfectly" in out and "Outage" in out


def test_a_design_and_a_link_report_net_of_the_pilots(cli):
    options = ["--pilots 2", "--pilots 2 --coherence 8"]
    whole, net = (
        json.loads(cli(f"{LINES['design']} {x} --format json --out d.mat").out) for x in options
    )
    assert net["rate"] == pytest.approx(0.75 * whole["rate"]) and not net["violations"]
    assert np.allclose(net["user_rates"], 0.75 * np.array(whole["user_rates"]))
    saved = loadmat("d.mat")
    assert saved["rate"].item() == pytest.approx(net["rate"]) and saved["data_share"].item() == 0.75
    assert np.allclose(saved["error_covariance"], 1 / 201) and saved["error_covariance"].shape == (
        2,
        3,
        1,
        1,
    )
    assert f"rate {net['rate']:.3f}" in cli(f"{LINES['design']} {options[1]}").out
    whole, net = (
        pd.read_csv(io.StringIO(cli(f"{LINES['link']} {x} --format csv").out)) for x in options
    )
    rates = ["theoretical_rate", "supported_rate", "code_rate", "delivered_rate"]
    assert np.allclose(net[rates], 0.75 * whole[rates])


def test_a_files_error_covariance_reaches_every_command(cli):
    np.savez("e.npz", H=np.load("h.npy"), C=np.full((2, 2), 0.01))
    for line in LINES.values():
        line = (
            line.replace(SOURCE.split()[0], "e.npz --error-covariance C")
            .replace(" --trials 5", "")
            .replace(" --trials 20", "")
        )
        out, err = cli(line)
        assert "their error's covariance" in out and "error covariance C" in err
    assert "not both" in cli("compare e.npz --error-covariance C --pilots 2", code=2).err
