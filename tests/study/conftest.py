import pytest

import rcof
from rcof.study import sweep
from tests.study.studies import STUDY


@pytest.fixture
def study(tmp_path):
    def run(out="out", workers=None, encoding="utf-8", **changes):
        lines = [f"{key} = {value}" for key, value in (STUDY | changes).items() if value]
        (tmp_path / "study.toml").write_bytes("\r\n".join(["# Kanäle", *lines]).encode(encoding))
        rcof.run_study(tmp_path / "study.toml", tmp_path / out, workers=workers)
        return (tmp_path / out / "results.csv").read_bytes()

    return run


@pytest.fixture
def computed(monkeypatch):
    """Every (scheme, SNR, fronthaul, trial) that gets computed."""
    seen, task = [], sweep.Sweep._task

    def spy(self, start, stop, chosen):
        points = [self.points[index] for index in chosen]
        seen.extend(
            (p.scheme.text, p.snr_db, p.fronthaul, i) for p in points for i in range(start, stop)
        )
        return task(self, start, stop, chosen)

    monkeypatch.setattr(sweep.Sweep, "_task", spy)
    return seen
