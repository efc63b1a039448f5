import pandas as pd
import pytest

from tests.helpers import run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("paper")]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    assert run("paper", "--out", out).returncode == 0
    return out


def rates(file, index, places):
    table = pd.read_csv(file).pivot(index=index, columns="scheme", values="rate")
    return table.loc[places].to_dict("list")


def test_the_figures_data_are_the_reference_tables(out):
    first = rates(out / "figure1.csv", "fronthaul", [2, 3, 4, 5, 6, 7, 8, 10])
    assert first["bound"] == pytest.approx([2, 3, 4, 5, 6, 6.688, 6.688, 6.688], abs=1e-3)
    assert first["cdpc"] == pytest.approx(
        [1.747, 2.586, 3.421, 4.226, 4.956, 5.563, 6.012, 6.485], abs=1e-3
    )
    assert first["rcof"] == pytest.approx(
        [2, 3, 3.915, 4.448, 4.722, 4.796, 4.796, 4.796], abs=0.02
    )
    assert first["cifbf"] == pytest.approx(
        [0.707, 1.894, 2.925, 3.843, 4.640, 5.284, 5.754, 6.244], abs=0.02
    )
    second = rates(out / "uncapped.csv", "snr_db", [5, 10, 15, 20, 25, 30])
    assert second["rcof"] == pytest.approx(
        [1.3220, 2.4549, 3.3117, 3.7694, 4.8686, 6.0185], abs=1e-4
    )
    third = rates(out / "figure3.csv", "snr_db", [0, 10, 20, 30, 40])
    assert third["rcof"] == pytest.approx([0.45, 1.03, 1.50, 1.86, 2.19], abs=0.05)
    assert third["rqcof:p=17"] == pytest.approx([0.26, 0.77, 1.23, 1.57, 1.89], abs=0.05)
    assert third["rcof:selection=random"] == pytest.approx([0.02, 0.35, 0.88, 1.32, 1.64], abs=0.1)

    for name in ("figure1", "figure2", "figure3"):
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    report = (out / "report.md").read_text()
    verdicts = [line.endswith("**Holds.**") for line in report.splitlines() if line[:1].isdigit()]
    assert verdicts == [True, False, False, *[True] * 7]
    assert "meets the bound up to R0 = 3.40" in report and "nan" not in report
