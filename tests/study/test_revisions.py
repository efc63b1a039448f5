"""A store never mixes two revisions of a method."""

import json
from dataclasses import replace

import numpy as np
import pytest

import rcof
from rcof.channels.source import Source
from rcof.schemes.table import METHODS, parse_scheme
from rcof.study import sweep
from rcof.study.revisions import REVISIONS, methods_of
from rcof.study.saved import read_results
from tests.helpers import DATA
from tests.study import fingerprints
from tests.study.studies import LINK

RECORDED = json.loads(fingerprints.FILE.read_text())


@pytest.mark.parametrize("method", REVISIONS)
def test_results_change_only_with_the_revision(method):
    assert RECORDED[method]["revision"] == REVISIONS[method], fingerprints.__doc__
    assert fingerprints.matches(fingerprints.results(method), RECORDED[method]), (
        f"the results of {method} have changed: raise its revision"
    )


def test_a_small_change_to_a_search_shows(monkeypatch):
    monkeypatch.setattr("rcof.schemes.signal_search._ORDERS", 2)
    results = fingerprints.results("czf:multivariate")
    assert not fingerprints.matches(results, RECORDED["czf:multivariate"])


@pytest.mark.parametrize("method", REVISIONS)
def test_any_one_value_shows(method):
    values, slack = RECORDED[method]["results"], RECORDED[method]["slack"]
    assert len(slack) < len(values) and max(slack.values(), default=0) <= 0.2
    for place, step in enumerate(np.eye(len(values))):
        change = 2 * slack.get(str(place), 1e-6) * step
        assert not fingerprints.matches(values + change, RECORDED[method])


def test_every_scheme_has_a_revision():
    for method in METHODS:
        assert methods_of(parse_scheme(method.text, direction=method.direction)) == [method.key]
        assert REVISIONS[method.key] == method.revision
    assert set(RECORDED) == set(REVISIONS)


@pytest.fixture
def change_czf(monkeypatch):
    def change():
        solve = sweep.solve

        def halved(batch, scheme):
            design = solve(batch, scheme)
            return design.limited_to(design.user_rates / 2) if scheme.text == "czf" else design

        monkeypatch.setitem(REVISIONS, "czf", REVISIONS["czf"] + 1)
        monkeypatch.setattr(sweep, "solve", halved)

    return change


def test_a_finished_point_is_kept_and_an_extended_one_begun_anew(
    study, computed, change_czf, caplog
):
    first = study()
    change_czf()
    computed.clear()
    assert study() == first and not computed and "as they were stored" in caplog.text
    longer = study(trials="310")
    assert len(computed) == 4 * (10 + 310) and "changed for 4 points (czf 10.0 3.0;" in caplog.text
    assert longer == study("fresh", trials="310")


def test_old_and_new_readings_of_a_file_never_stand_in_one_table(study, computed, monkeypatch):
    plain = {"source": f"'{DATA / 'faults' / 'plain_scale_factor.h5'}'", "trials": "1"}
    with monkeypatch.context() as before:  # as a release that applied the scale
        before.setattr("rcof.channels.source.Source.trials", scaled(Source.trials))
        for module in ("sweep", "run"):
            before.setattr(f"rcof.study.{module}.source_methods", lambda _: [])
        first = study(**plain)
    computed.clear()
    assert study(**plain) == first and not computed
    assert first != study("fresh", **plain)
    grown = plain | {"schemes": '["rcof", "czf", "mr"]'}
    assert study(**grown) == study("fresh", **grown)


def scaled(trials):
    def smaller(self, start, stop):
        return trials(replace(self, channels=self.channels / 1000), start, stop)

    return smaller


def test_a_point_that_its_rule_stopped_is_finished(study, computed, change_czf):
    first = study(max_ci95="5")
    change_czf()
    computed.clear()
    assert study(max_ci95="5", trials="900") == first and not computed


def test_a_plot_takes_the_records_behind_the_results(study, change_czf, tmp_path):
    first = study()
    before = read_results(tmp_path / "out", distributions=True).attrs
    change_czf()
    study(trials="310")
    (tmp_path / "out" / "results.csv").write_bytes(first)  # as if the second run were cut short
    assert read_results(tmp_path / "out", distributions=True).attrs == before


def test_a_finished_link_keeps_its_design_and_its_p(study, monkeypatch):
    link = LINK | {"scheme": '"cifbf"', "fronthaul": "5", "shaping": '"cube"'}
    first = study(**link)
    monkeypatch.setitem(REVISIONS, "signal link", 99)
    monkeypatch.setattr("rcof.link.coding.smallest_prime", lambda _: 251)
    assert study(**link) == first
    assert study(**link | {"frames": "21"}) == study("fresh", **link | {"frames": "21"})
    assert b",251," in study(**link | {"frames": "21"}) and b",251," not in first


def test_a_link_is_begun_anew_only_if_a_changed_margin_applies_to_it(study, monkeypatch, caplog):
    link = LINK | {
        "source": '"soft-handoff:cells=1:gamma=0"',
        "scheme": '"rqcof:p=43"',
        "fronthaul": "9",
        "code_rate": None,
        "length": "4096",
        "frames": "1",
    }
    for snr_db, applies in (("[20]", False), ("[11]", True)):
        with monkeypatch.context() as patch:
            patch.setattr("rcof.study.link_simulation.join_margin", lambda *_: 0)
            study(snr_db, **link | {"snr_db": snr_db})
        study(snr_db, **link | {"snr_db": snr_db, "frames": "2"})
        assert ("computed again" in caplog.text) == applies


def test_a_finished_study_whose_file_now_has_other_users_opens_as_stored(tmp_path, monkeypatch):
    (tmp_path / "h.csv").write_text("x,y,a,b\n1,5,0.5,-1\n7,2,1,0.3\n")
    (study := tmp_path / "s.toml").write_text(
        'source = "h.csv"\nschemes = "rzf"\nobjective = "sum"'
    )
    with monkeypatch.context() as earlier:  # when positions were read as antennas
        earlier.setattr("rcof.channels.readers.matrices.coordinates_among", lambda titles: [])
        before = rcof.run_study(study, tmp_path / "out")
    saved = (tmp_path / "out" / "results.csv").read_text()
    after = rcof.run_study(study, tmp_path / "out")
    assert (tmp_path / "out" / "results.csv").read_text() == saved
    assert after["rate"].tolist() == pytest.approx(before["rate"]) and set(after["units"]) == {4}
    assert set(rcof.run_study(study, tmp_path / "anew")["units"]) == {2}
