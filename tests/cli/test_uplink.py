"""Every command, study and export in the uplink."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import rcof

POINT = "h.npy --direction uplink --snr-db 20"


def test_compare_ranks_the_uplinks_own_default(cli):
    text = cli(f"compare {POINT} --fronthaul 2,4 --plot up.svg").out
    assert text.startswith("Uplink rate") and "the least cut" in text
    table = pd.read_csv(io.StringIO(cli(f"compare {POINT} --fronthaul 2 --format csv").out))
    best = "mmse single-cell cof:tuned mmse:tuned if:tuned sic:tuned sic:wyner-ziv bound"
    assert table["scheme"].tolist() == best.split() and set(table["direction"]) == {"uplink"}
    assert "Uplink rates" in cli(f"compare {POINT} --schemes paper --format latex").out


def test_a_tie_goes_to_what_is_simpler_to_build(cli):
    line = "compare rayleigh:users=1:antennas=1 --direction uplink --snr-db 20 --fronthaul inf"
    verdict = cli(f"{line} --schemes sic:wyner-ziv,if,mmse:wyner-ziv,sic --trials 3").out
    assert ["20", "inf", "if"] in [row.split()[:3] for row in verdict.splitlines()]


def test_a_plan_meets_its_target_and_no_less_would(cli):
    line = f"plan {POINT} --rate 1.5 --schemes buildable,mmse:tuned,bound"
    assert "an uplink rate" in (text := cli(line).out) and "qcof:tuned:p=251 saves" in text
    table = pd.read_csv(io.StringIO(cli(f"{line} --format csv").out))
    for row in table.itertuples():
        point = {"snr_db": 20, "direction": "uplink"}
        less, enough = (
            rcof.rate(row.scheme, np.load("h.npy"), fronthaul=row.fronthaul - cut, **point)
            for cut in (0.01, 0)
        )
        assert less < 1.5 <= enough + 1e-9


@pytest.mark.parametrize("scheme", ["sic:wyner-ziv", "if:tuned", "qcof:p=7", "single-cell"])
def test_a_design_is_shown_and_saved_whole(cli, scheme):
    line = f"design {POINT} --scheme {scheme} --fronthaul 3"
    design = rcof.design(scheme, np.load("h.npy"), snr_db=20, fronthaul=3, direction="uplink")
    assert f"in the uplink at 20 dB with fronthaul 3: rate {design.rate:.3f}" in cli(line).out
    shown = json.loads(cli(f"{line} --format json --out d.mat").out)
    assert "equation_unit" in cli(f"{line} --format csv --out d.npz").out
    for saved in (shown, loadmat("d.mat", squeeze_me=True), np.load("d.npz")):
        assert saved["direction"] == "uplink" and "beamformer" not in saved
        for name in ("user_gains", "combiner", "equation_units", "quantization_noise"):
            assert np.ravel(saved[name]) == pytest.approx(getattr(design, name).ravel())


def test_files_go_up(cli, tmp_path):
    for name in "ab":
        (tmp_path / name).write_bytes(name.encode() * 700)
    cli(f"link {POINT} --scheme sic --fronthaul 4 --length 512 --send a --send b --out arrived")
    assert (tmp_path / "arrived" / "b").read_bytes() == b"b" * 700


def test_a_study_keeps_its_direction(cli, tmp_path):
    study = 'source = "h.npy"\nschemes = "single-cell"\nsnr_db = [10, 20]\nfronthaul = 3\n'
    (tmp_path / "down.toml").write_text(study)
    (tmp_path / "up.toml").write_text(study + 'direction = "uplink"')
    assert cli("run up.toml --out up").out == cli("run up.toml --out up").out
    assert "direction was 'uplink' and is now 'downlink'" in cli("run down.toml --out up", 2).err
    cli("plot up --plot up.svg")


def test_a_scheme_of_the_other_direction_says_so(cli):
    assert "czf is a scheme of the downlink" in cli(f"compare {POINT} --schemes czf", 2).err
    assert "--direction uplink" in cli("design h.npy --scheme if --snr-db 9 --fronthaul 2", 2).err
