"""5G's own code, through Sionna. `make test-nr` runs these, and `make test` does not."""

import numpy as np
import pytest
import torch
from sionna.phy.mapping import Demapper
from sionna.phy.nr.utils import calculate_tb_size, decode_mcs_index

import rcof
from benchmarks.nr_thresholds import is_lost
from rcof.codes import nr
from rcof.codes.transport import SYMBOLS, transport_for
from tests.helpers import frame, run_here
from tests.link.test_real_codes import POOR_PILOTS, RAYLEIGH, built

STEPS = nr.steps()
UPLINK = {"direction": "uplink"}


def transport_at(step):
    order, size = int(STEPS.bits_per_symbol[step]), int(STEPS.block_bits[step])
    return transport_for(order, float(STEPS.code_rate[step]), size), size


def test_the_table_has_sionnas_code_rates_and_block_sizes():
    for step in range(1, len(STEPS.mcs)):
        order, rate = decode_mcs_index(int(STEPS.mcs[step]), table_index=2, is_pusch=False)
        assert (STEPS.bits_per_symbol[step], STEPS.code_rate[step]) == (order, rate)
        size = calculate_tb_size(order, rate, num_coded_bits=SYMBOLS * order)[0]
        assert STEPS.block_bits[step] == size


@pytest.mark.parametrize("step", [4, 9, 17, 29])
def test_a_threshold_is_where_blocks_start_to_arrive(step):
    """With other noise than that which measured it."""
    sinr_db, blocks = 10 * np.log10(STEPS.sinr[step]), range(1000, 1012)
    assert sum(is_lost(*transport_at(step), block, sinr_db) for block in blocks) <= 1
    assert sum(is_lost(*transport_at(step), block, sinr_db - 0.5) for block in blocks) >= 6


def test_each_part_alone_gives_the_ratios_of_the_whole_symbol(rng, monkeypatch):
    (transport, size), seen = transport_at(20), []
    heard = transport.encode(rng.integers(2, size=(1, size))) + rng.normal(0, 0.1, SYMBOLS)
    nothing = torch.zeros(1, size), torch.zeros(1, dtype=torch.bool)
    monkeypatch.setattr(transport, "_decoder", lambda ratios: seen.append(ratios) or nothing)
    transport.decode(heard, 0.02)
    whole = Demapper("app", "qam", 6)(torch.from_numpy(heard).cfloat(), torch.tensor(0.02))
    assert seen[0].numpy() == pytest.approx(whole.numpy(), abs=1e-3)


@pytest.mark.parametrize(
    ("scheme", "fronthaul", "options"),
    [
        ("czf:multivariate", 4, {}),
        ("czf:multivariate", 0.6, {}),
        ("czf:multivariate", 6, {"objective": "fair"} | POOR_PILOTS),
        ("czf:tuned:quantizer=bfp", 9, {"objective": "sum"}),
        ("sharing", 1, {"model": f"{RAYLEIGH}:real"}),
        ("sharing", 4, {"objective": "fair"}),
        ("single-cell", 4, {"objective": "sum"}),
        ("mmse:tuned", 4, UPLINK),
        ("mmse:tuned:quantizer=scalar", 2, UPLINK | {"objective": "fair"}),
        ("sic:tuned", 6, UPLINK | {"objective": "sum"}),
        ("single-cell", 2, UPLINK | {"objective": "fair"}),
    ],
)
def test_the_promise_is_kept(scheme, fronthaul, options):
    design = built(scheme, fronthaul, **options)
    table = rcof.simulate_link(design, frames=16)
    assert table["code_rate"].tolist() == pytest.approx(design.user_rates, abs=1e-3)
    assert table["delivered_rate"].mean() >= 0.97 * design.user_rates.mean() > 0
    assert table["mcs"].tolist() == design.mcs.tolist()
    assert table["fronthaul_used"].max() <= fronthaul and table["power"].max() < 1.02


def test_a_waterfall_and_files(tmp_path, capsys):
    link = f"link {RAYLEIGH} --scheme czf:tuned --fronthaul 9 --codes real"
    rows = frame(run_here(f"{link} --snr-db 6,10,14 --frames 4 --format csv", capsys))
    assert rows.groupby("snr_db")["fer"].mean().tolist() == [1, 0, 0] and rows["mcs"].nunique() == 1
    files = [tmp_path / name for name in "abc"]
    for size, file in enumerate(files):
        file.write_bytes(bytes(range(256)) * 4 * size)
    sends = " ".join(f"--send {file}" for file in files)
    text = run_here(f"{link} --snr-db -4 {sends} --out {tmp_path / 'out'}", capsys).out
    assert "5G's LDPC code, QAM and the trellis quantiser" in text
    assert all((tmp_path / "out" / x.name).read_bytes() == x.read_bytes() for x in files)
