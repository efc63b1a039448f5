"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat

import rcof
from rcof.core.arrays import gaussian
from tests.helpers import DATA, ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES}


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


COMMANDS = [
    line
    for text in TEXT.values()
    for block in blocks(text, "sh")
    for line in block.splitlines()
    if line.startswith("rcof ")
]

# Stand-ins with the shapes that those tools document, and the users and antennas they hold.
RECIPES = {
    "sionna.npy": ((2, 3, 1, 2, 2, 2, 5), "3 users, 4 antennas in 2 units"),
    "sionna_rt.npy": ((3, 1, 2, 2, 1, 5), "3 users, 4 antennas in 2 units"),
    "stations.npy": ((3, 50, 1, 2, 2), "4 users, 6 antennas in 3 units"),
    "deepmimo.npy": ((50, 1, 6, 2), "4 users, 6 antennas"),
    "quadriga.mat": ((3, 4, 5, 2), "3 users, 4 antennas"),
    "pathgains.mat": ((10, 1, 4, 2), "2 users, 4 antennas"),
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("manual")
    shutil.copy(ROOT / "examples" / "make_channels.py", home)
    subprocess.run([sys.executable, "make_channels.py", "hall.npy"], cwd=home, check=True)
    (home / "study.toml").write_text(blocks(TEXT[ROOT / "docs" / "studies.md"], "toml")[0])
    shutil.copy(DATA / "faults" / "interleaved_blocks.txt", home / "blocks.txt")
    for name, (shape, _) in RECIPES.items():
        H = gaussian(np.random.default_rng(0), shape, 2)
        np.save(home / name, H) if name.endswith("npy") else savemat(home / name, {"H": H})
    return home


def grouped(line):
    """`plot` draws what `run` left, so one worker takes both."""
    marks = [pytest.mark.xdist_group("study")] * line.startswith(("rcof run", "rcof plot"))
    return pytest.param(line, marks=marks, id=re.sub(r"\W+", "-", line)[:100])


@pytest.mark.slow
@pytest.mark.parametrize("line", [grouped(line) for line in COMMANDS])
def test_commands(home, line):
    words = shlex.split(line)
    result = run(*words[1:], cwd=home)
    assert (
        result.returncode == 0
        and (result.stdout or words[1] == "plot")
        and "warning" not in result.stderr
    ), result.stderr
    for name in RECIPES.keys() & set(words):
        assert RECIPES[name][1] in result.stderr


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in TEXT[page]], ids=lambda p: p.name
)
def test_python_sessions(home, monkeypatch, page):
    monkeypatch.chdir(home)
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", TEXT[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", TEXT[path], re.MULTILINE)
            assert anchor in [
                re.sub(r"[`,]", "", title).lower().replace(" ", "-") for title in titles
            ]


def test_the_api_page_names_everything_public():
    names = [*rcof.__all__, *rcof.lattice.__all__, *rcof.codes.__all__, *rcof.link.__all__]
    page = TEXT[ROOT / "docs" / "api.md"]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", page)] == ["__version__"]


def test_example_studies(tmp_path):
    rates = rcof.run_study(ROOT / "examples" / "cell_free.toml", tmp_path / "rates")
    assert "max_ci95" in set(rates["stopped"])
    errors = rcof.run_study(ROOT / "examples" / "waterfall.toml", tmp_path / "link")["fer"]
    assert errors.iloc[0] > 0.5 and errors.iloc[-1] < 0.05


def test_example_uplink(capsys):
    runpy.run_path(ROOT / "examples" / "uplink.py")
    assert "16 of 16 frames decoded" in capsys.readouterr().out


@pytest.mark.slow
def test_example_throughput(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["throughput.py", "7"])
    example = runpy.run_path(ROOT / "examples" / "throughput.py")
    for direction, plan in example["plans"].items():
        nine, least, tuned = plan["fronthaul_gbps"]
        # 20 million symbols a second, on 4 antennas, with 12 of them in 24 * 9 + 8 bits.
        assert nine == pytest.approx(0.02 * 4 * 224 / 12, abs=1e-4) and nine > least > 2 * tuned
        for row in plan.iloc[1:].itertuples():
            rates = rcof.compare(
                example["gains_db"],
                row.scheme,
                fronthaul=[0.9 * row.fronthaul, row.fronthaul],
                direction=direction,
                tx_power_dbm=row.tx_power_dbm,
                **example["network"],
            )["user_p05_mbps"]
            assert rates[0] < 100 <= rates[1] + 1e-9  # of 21 users, that is the second worst
