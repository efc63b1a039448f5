import shlex
import sys

import numpy as np
import pytest

import rcof
from rcof.cli.main import main
from rcof.core.errors import log


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command line in a directory that holds a few channel files."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(log, "handlers", [])
    monkeypatch.setattr(log, "propagate", True)
    np.save("h.npy", [[1, 2.1], [0.9, 1]])
    np.save("faint.npy", 1e-6 * rcof.draw_channels("rayleigh:users=2:antennas=5", 6).mT)

    def run(line, code=0):
        monkeypatch.setattr(sys, "argv", ["rcof", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        captured = capsys.readouterr()
        assert stop.value.code == code, captured.err
        return captured

    return run
