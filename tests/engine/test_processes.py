"""Real processes, killed for real. Each test waits for progress that it can see, not for a time."""

import contextlib
import json
import resource
import signal
import subprocess
import sys
import time

import pytest

from rcof.engine.store import durable_store
from tests.helpers import RCOF, run

TRIALS = 120_000
STUDY = f"""
source = "rayleigh:users=4:antennas=4"
schemes = ["rqcof", "cifbf", "bound"]
snr_db = [10, 20]
fronthaul = [4]
trials = {TRIALS}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The study file, and the bytes of an undisturbed run."""
    home = tmp_path_factory.mktemp("study")
    (home / "study.toml").write_text(STUDY)
    assert run("run", home / "study.toml", "--out", home / "calm").returncode == 0
    return home / "study.toml", (home / "calm" / "results.csv").read_bytes()


@contextlib.contextmanager
def process(*command, **options):
    options.setdefault("stderr", subprocess.DEVNULL)
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def wait_until(condition, child):
    deadline = time.monotonic() + 240
    while not condition():
        assert child.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def wait_for_progress(out, child):
    log = out / "store.sqlite-wal"
    wait_until(lambda: log.exists() and log.stat().st_size > 1_500_000, child)


def finished_trials(out):
    with durable_store(out / "store.sqlite") as store:
        return sum(stop - start for start, stop in store.spans("bound 20.0 4.0"))


def test_interruptions_of_every_kind_lose_nothing(study, tmp_path):
    file, expected = study
    command, done = [*RCOF, "run", file, "--out", tmp_path], 0

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    full = subprocess.run(command, preexec_fn=small_disk, capture_output=True, text=True)
    assert full.returncode == 1 and "what was finished is kept" in full.stderr
    assert "Traceback" not in full.stderr
    for sent, code in ((signal.SIGKILL, -9), (signal.SIGKILL, -9), (signal.SIGINT, 130)):
        done, before = finished_trials(tmp_path), done
        assert before < done < TRIALS
        with process(*command) as child:
            wait_for_progress(tmp_path, child)
            child.send_signal(signal.SIGSTOP)
            second = run("run", file, "--out", tmp_path)
            assert second.returncode == 2 and "busy" in second.stderr
            child.send_signal(sent)
            child.send_signal(signal.SIGCONT)
            assert child.wait(60) == code
        assert not (tmp_path / "results.csv").exists()
    assert done < finished_trials(tmp_path) < TRIALS
    assert run("run", file, "--out", tmp_path, "--workers", 3).returncode == 0
    assert (tmp_path / "results.csv").read_bytes() == expected


def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(study, tmp_path):
    from distributed import Client

    file, expected = study
    dask, contact, out = (
        [sys.executable, "-m", "dask"],
        tmp_path / "scheduler.json",
        tmp_path / "out",
    )
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(
            process(*dask, "scheduler", *local, "--port", 0, "--scheduler-file", contact)
        )
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), scheduler)
        address = json.loads(contact.read_text())["address"]
        worker = [*dask, "worker", address, *local, "--nthreads", 1, "--no-nanny"]
        workers = [stack.enter_context(process(*worker, cwd=tmp_path)) for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        with process(*RCOF, "run", file, "--out", out, "--scheduler", address) as child:
            wait_for_progress(out, child)
            assert not (out / "results.csv").exists()
            workers[0].kill()
            assert child.wait(240) == 0
    assert (out / "results.csv").read_bytes() == expected
