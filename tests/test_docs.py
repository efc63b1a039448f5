"""The manual's examples run, and its links lead somewhere."""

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
from tests.helpers import DATA, ROOT, run, run_here
from tests.manual import README, TEXT, agree, blocks, commands, session

FIRST_COMMAND, *COMMANDS = (line for page in TEXT for line in commands(page))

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
    shutil.copytree(ROOT / "examples", home / "examples")
    subprocess.run([sys.executable, "make_channels.py", "hall.npy"], cwd=home, check=True)
    (home / "study.toml").write_text(blocks(ROOT / "docs" / "studies.md", "toml")[0])
    shutil.copy(DATA / "faults" / "interleaved_blocks.txt", home / "blocks.txt")
    for name, (shape, _) in RECIPES.items():
        H = gaussian(np.random.default_rng(0), shape, 2)
        np.save(home / name, H) if name.endswith("npy") else savemat(home / name, {"H": H})
    return home


def grouped(line):
    """`plot` draws what `run` left, and `link` runs what `design` kept: one worker takes them."""
    is_linked = line.startswith(("rcof run", "rcof plot")) or "kept.npz" in line
    marks = [pytest.mark.xdist_group("study")] * is_linked
    return pytest.param(line, marks=marks, id=re.sub(r"\W+", "-", line)[:100])


@pytest.mark.slow
@pytest.mark.parametrize("line", [grouped(line) for line in COMMANDS])
def test_commands(home, line, monkeypatch, capsys):
    monkeypatch.chdir(home)
    words, (out, err) = shlex.split(line), run_here(line.removeprefix("rcof"), capsys)
    assert (out or words[1] == "plot") and "warning" not in err, err
    for name in RECIPES.keys() & set(words):
        assert RECIPES[name][1] in err


@pytest.mark.slow
def test_the_readme_shows_what_its_command_prints(tmp_path):
    """This one runs as a user would run it, in a process of its own."""
    result, shown = run(*shlex.split(FIRST_COMMAND)[1:], cwd=tmp_path), blocks(README, "text")[0]
    assert any(agree(shown, table) for table in result.stdout.split("\n\n")), result
    assert (tmp_path / "rates.png").stat().st_size and "warning" not in result.stderr


def test_only_a_last_digit_may_differ():
    assert agree("rzf  0.800  0.13  145", "rzf 0.801 0.12 144")
    for shown, printed in [
        ("0.800", "0.940"),
        ("0.800", "0.802"),
        ("0.8", "0.94"),
        ("17.0", "18.0"),
    ]:
        assert not agree(shown, printed) and not agree(printed, shown)
    assert not any(agree("rzf 0.13 0", x) for x in ("rzf 0.15 0", "mr 0.13 0", "rzf 0.13 1"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in TEXT if ">>>" in TEXT[page]], ids=lambda p: p.name
)
def test_python_sessions(home, monkeypatch, page):
    monkeypatch.chdir(home)
    failed, attempted = session(page)
    assert attempted > failed == 0


@pytest.mark.parametrize("page", TEXT, ids=lambda page: page.name)
def test_links(page):
    """As a repository's viewer follows them. `make docs` checks the site's."""
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", TEXT[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", TEXT[path], re.MULTILINE)
            assert anchor in [
                re.sub(r"[`,.:]", "", title).lower().replace(" ", "-") for title in titles
            ]


def test_the_api_page_and_the_reference_have_everything_public():
    modules = [rcof.lattice, rcof.codes, rcof.link]
    names = {f"{x.__name__}.{name}" for x in [rcof, *modules] for name in x.__all__}
    names -= {module.__name__ for module in modules}
    listed = re.findall(r"`(rcof\.[\w.]+)`(?=,| \|)", TEXT[ROOT / "docs" / "api.md"])
    rendered = re.findall(r"::\s(rcof[\w.]+)[(\n]", (ROOT / "docs" / "reference.txt").read_text())
    assert set(listed) == names == {*rendered, "rcof.__version__"}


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
