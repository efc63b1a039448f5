"""Stores that released versions wrote."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import rcof
from rcof.study.saved import read_results
from tests.helpers import DATA
from tests.study.studies import snapshot

CHANGED_LINKS = ["link-cifbf", "link-cifbf-tuned", "link-rqcof-tuned"]


def query(directory, text):
    with closing(sqlite3.connect(directory / "store.sqlite")) as db:
        return db.execute(text).fetchall()


@pytest.mark.parametrize("name", ["compare", "link"])
@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_released_store_opens_whole(tmp_path, monkeypatch, name, version):
    fixture = DATA / f"store-format-{version}" / name
    shutil.copy(fixture / "store.sqlite", tmp_path)
    monkeypatch.setattr("rcof.engine.execution._timed", None)  # nothing may be computed again
    rcof.run_study(fixture / "study.toml", tmp_path)
    new, old = (pd.read_csv(place / "results.csv") for place in (tmp_path, fixture))
    pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old)
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (3,)


def test_a_store_of_format_1_resumes_and_invents_nothing(tmp_path, computed):
    fixture = DATA / "store-format-1" / "compare"
    (tmp_path / "old").mkdir()
    shutil.copy(fixture / "store.sqlite", tmp_path / "old")
    text, file = (fixture / "study.toml").read_text(), tmp_path / "study.toml"
    file.write_text(text + 'objective = "sum"')
    before = snapshot(tmp_path / "old")
    with pytest.raises(rcof.InputError, match="objective was 'min' and is now 'sum'"):
        rcof.run_study(file, tmp_path / "old")
    assert snapshot(tmp_path / "old") == before
    file.write_text(text.replace("40", "55").replace('"bound"', '"bound", "mr"') + "unit_size = 1")
    resumed = rcof.run_study(file, tmp_path / "old")
    assert len(computed) == 4 * (3 * 15 + 55)
    fresh = rcof.run_study(file, tmp_path / "new")
    fresh.loc[fresh["scheme"] != "mr", "total_fronthaul"] = np.nan
    pd.testing.assert_frame_equal(resumed, fresh)
    assert resumed["total_fronthaul"].count() == 4


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_old_store_is_plotted_as_it_is(tmp_path, version):
    shutil.copytree(DATA / f"store-format-{version}" / "compare", tmp_path, dirs_exist_ok=True)
    before = snapshot(tmp_path)
    assert rcof.plot(read_results(tmp_path, distributions=True), "users").axes
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("version", "mixed", "revision"),
    [(1, False, "czf:tuned 1"), (2, False, "czf:tuned 2"), (2, True, "czf:tuned 1")],
)
def test_a_searched_point_gets_the_revision_of_its_release(tmp_path, version, mixed, revision):
    """A fixture's point is renamed, since what matters is which release wrote it."""
    fixture = DATA / f"store-format-{version}" / "compare"
    shutil.copy(fixture / "store.sqlite", tmp_path)
    old = {1: "cifbf", 2: "czf"}[version]
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as db, db:
        db.execute(f"UPDATE chunks SET point = replace(point, '{old} ', 'czf:tuned ')")
        db.execute(f"""UPDATE meta SET value = replace(value, '"{old}"', '"czf:tuned"')""")
        if mixed:
            first = '[["rate", "<f8"], ["status", "|u1"], ["active_antennas", "<u2"]]'
            cut = "records = substr(records, 1, 11)"
            db.execute(f"UPDATE chunks SET layout = '{first}', {cut} WHERE stop = 1")
    text = (fixture / "study.toml").read_text().replace(f'"{old}"', '"czf:tuned"')
    (tmp_path / "study.toml").write_text(text)
    rates = rcof.run_study(tmp_path / "study.toml", tmp_path)["rate"]
    assert np.allclose(rates, pd.read_csv(fixture / "results.csv")["rate"], rtol=1e-9)
    assert query(tmp_path, "SELECT DISTINCT revision FROM series WHERE point LIKE 'czf:%'") == [
        (revision,)
    ]


@pytest.mark.parametrize("name", CHANGED_LINKS)
@pytest.mark.parametrize("with_results", [True, False])
def test_a_finished_link_of_a_changed_method_keeps_its_results(
    tmp_path, monkeypatch, name, with_results
):
    """longer.csv is that release's result for twice the frames, by the same design and code."""
    fixture = DATA / "store-format-1" / name
    shutil.copy(fixture / "store.sqlite", tmp_path)
    if with_results:
        shutil.copy(fixture / "longer.csv", tmp_path / "results.csv")
    file = tmp_path / "study.toml"
    file.write_text((fixture / "longer.toml").read_text().replace("frames=40", "frames=20"))
    monkeypatch.setattr("rcof.engine.execution._timed", None)
    table, old = rcof.run_study(file, tmp_path), pd.read_csv(fixture / "longer.csv")
    promised = ["theoretical_rate", "supported_rate", "predicted_entropy"]
    assert np.allclose(table[["user", "code_rate"]], old[["user", "code_rate"]], rtol=1e-9)
    assert (
        table[promised].equals(old[promised])
        if with_results
        else table[promised].isna().all(axis=None)
    )
    assert np.allclose(table["measured_entropy"], old["measured_entropy"], atol=0.03)
    assert set(table["quantizer"]) == {"scalar" if "cifbf" in name else "none"}
    (tmp_path / "results.csv").unlink()
    assert rcof.run_study(file, tmp_path).equals(table)


@pytest.mark.parametrize("name", CHANGED_LINKS)
def test_to_be_extended_it_is_computed_again_and_the_old_records_stay(tmp_path, caplog, name):
    fixture = DATA / "store-format-1" / name
    shutil.copy(fixture / "store.sqlite", tmp_path)
    old = query(tmp_path, "SELECT point, start, records FROM chunks")
    resumed = rcof.run_study(fixture / "longer.toml", tmp_path)
    assert "computed again from its first trial" in caplog.text
    assert resumed.equals(rcof.run_study(fixture / "longer.toml", tmp_path / "fresh"))
    assert set(old) < set(query(tmp_path, "SELECT point, start, records FROM chunks"))
