"""Fewer trials than a file has channels are a sample of the whole file."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import rcof
from rcof.channels.source import Source
from tests.helpers import DATA

FILE = DATA / "faults" / "wideband.npy"
POINT = {"snr_db": 20, "fronthaul": 6, "axes": "bbua"}
RATES = rcof.rate("rzf", np.load(FILE), **POINT)


def test_the_interval_of_a_sample_holds_the_mean_of_the_file(caplog):
    rows = [rcof.compare(FILE, "rzf", trials=20, seed=seed, **POINT).iloc[0] for seed in range(40)]
    assert sum(abs(row.rate - RATES.mean()) < row.ci95 for row in rows) >= 35
    assert "20 of 1,920" in caplog.text and len({row.rate for row in rows}) == 40
    assert rcof.compare(FILE, "rzf", trials=20, **POINT)["rate"][0] == rows[0].rate


def test_every_channel_is_taken_in_its_own_order(caplog):
    assert rcof.compare(FILE, "rzf", **POINT)["rate"][0] == RATES.mean() and not caplog.text


def test_a_run_that_may_stop_early_is_a_sample_too(caplog):
    row = rcof.compare(FILE, "rzf", max_ci95=0.2, **POINT).iloc[0]
    assert "256 of 1,920" in caplog.text and row.rate != RATES[:256].mean()
    assert row.rate == rcof.compare(FILE, "rzf", trials=256, **POINT)["rate"][0]


def test_an_estimate_is_sampled_with_its_channel():
    H = np.load(FILE)
    plain, trusted = (
        rcof.compare(H, "rzf", trials=30, estimate=estimate, **POINT) for estimate in (None, H)
    )
    assert trusted["rate"][0] == pytest.approx(plain["rate"][0])


def test_a_plan_is_for_the_whole_file():
    whole, part = (
        rcof.plan(FILE, "rzf", rate=2, snr_db=20, axes="bbua", outage=0.2, trials=trials)
        for trials in (None, 128)
    )
    assert part["fronthaul"][0] == pytest.approx(whole["fronthaul"][0], abs=0.2)


@pytest.mark.parametrize("begun_in_order", [False, True])
def test_a_stored_study_keeps_its_channels(tmp_path, monkeypatch, caplog, begun_in_order):
    def run(trials):
        settings = {"source": "wideband.npy", "schemes": "rzf", "trials": trials} | POINT
        text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
        (tmp_path / "study.toml").write_text(text)
        return rcof.run_study(tmp_path / "study.toml", tmp_path / "out")["rate"][0]

    shutil.copy(FILE, tmp_path)
    with monkeypatch.context() as patch:
        if begun_in_order:
            patch.setattr(Source, "sampled", lambda self, wanted: self)
        run(20)
    with closing(sqlite3.connect(tmp_path / "out" / "store.sqlite")) as db:
        (study,) = db.execute("SELECT value FROM meta WHERE key = 'study'").fetchone()
    assert ("sampled" in study) != begun_in_order
    sample = rcof.compare(FILE, "rzf", trials=50, **POINT)["rate"][0]
    assert run(50) == pytest.approx(RATES[:50].mean() if begun_in_order else sample)
    assert ("the first 50 of 1,920" in caplog.text) == begun_in_order
    assert run(1920) == pytest.approx(RATES.mean(), rel=1e-12)
