import re
import shutil
import subprocess

import pytest

import rcof
from rcof.report.latex_compact import to_compact_latex

MODEL = "rayleigh:users=2:antennas=2"
RADIO = {"tx_power_dbm": [-10, 20], "noise_dbm": -10, "bandwidth_mhz": 400, "trials": 3}


@pytest.fixture(scope="module")
def tables():
    return [
        rcof.compare(MODEL, snr_db="0:10:30", fronthaul="2,4,inf", trials=3),
        rcof.compare(MODEL, "buildable", fronthaul="1:1:8Gbps", **RADIO),
        rcof.plan(MODEL, "mr,rzf:quantizer=bfp:width=9", rate="400Mbps", outage=0, **RADIO),
    ]


def test_every_rate_stands_under_its_point():
    table = rcof.compare(MODEL, "mr,czf", fronthaul=[2, 6], **RADIO)
    rows = [
        re.sub(r"\\textbf|[{}$\\]", "", line).strip().split(" & ")
        for line in to_compact_latex(table).splitlines()
        if " & " in line
    ]
    assert rows[0] == ["Power (dBm)", "-10", "-10", "20", "20"]
    assert rows[1] == ["Fronthaul (Gbit/s)", "0.8", "2.4", "0.8", "2.4"]
    for name, *cells in rows[2:4]:
        assert cells == [f"{rate:.1f}" for rate in 400 * table["rate"][table["scheme"] == name]]
    assert len(rows) == 5 and rows[4][0].startswith("95%")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_it_fits_a_column_with_room_between_the_numbers(tables, tmp_path):
    start = r"\documentclass{article}\usepackage{booktabs}\textwidth=252pt\begin{document}"
    body = "".join(rf"\noindent{to_compact_latex(table)}\par " for table in tables)
    spaced = body.replace(r"\extracolsep{\fill}", r"\extracolsep{2pt plus 1fill}")
    (tmp_path / "x.tex").write_text(start + spaced + r"\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "x.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0 and "Overfull \\hbox" not in result.stdout and spaced != body
