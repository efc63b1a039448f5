"""What the study engine costs: threads, the store, and a million trials."""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rcof
from benchmarks.harness import command, table, timed

MODEL, GRID = (
    "rayleigh:users=4:antennas=4",
    {"snr_db": [10, 20], "fronthaul": [2, 6], "schemes": ["paper"]},
)


def rows(home):
    def study(trials):
        lines = [
            f'source = "{MODEL}"',
            f"trials = {trials}",
            *(f"{k} = {v}" for k, v in GRID.items()),
        ]
        (home / "study.toml").write_text("\n".join(lines))
        return home / "study.toml", tempfile.mkdtemp(dir=home)

    def seconds(work, prepare=tuple):
        return timed(work, prepare, repeats=1)[1]

    rcof.compare(MODEL, trials=10, **GRID)
    rounds = [
        (
            seconds(lambda: rcof.compare(MODEL, trials=100_000, workers=1, **GRID)),
            seconds(lambda: rcof.compare(MODEL, trials=100_000, workers=2, **GRID)),
            seconds(lambda *paths: rcof.run_study(*paths, workers=2), lambda: study(100_000)),
        )
        for _ in range(3)
    ]
    one, two, stored = map(min, zip(*rounds, strict=True))
    yield "two threads against one", f"{one / two:.2f}x"
    yield "the store on disk against memory", f"{stored / two - 1:+.1%}"
    runs = []
    for trials in (10**5, 10**6):
        file, out = study(trials)
        runs.append(command("run", file, "--out", out, "--workers", 2))
    (short, small), (long, large) = runs
    yield "`rcof run`, 1e5 to 1e6 trials: time", f"{short:.1f} s to {long:.1f} s"
    yield "the same: peak memory", f"{small:.0f} MB to {large:.0f} MB"
    yield "Ctrl-C to exit", f"{interrupt(*study(10**7)):.2f} s"


def interrupt(file, out):
    child = subprocess.Popen(
        [sys.executable, "-m", "rcof", "run", file, "--out", out],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    time.sleep(5)
    child.send_signal(signal.SIGINT)
    code, seconds = timed(child.wait, repeats=1)
    assert code == 130
    return seconds


def main():
    with tempfile.TemporaryDirectory() as home:
        table("Studies", ["measure", "result"], rows(Path(home)))
