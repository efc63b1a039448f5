"""The kernel cache, under faults."""

import os
import resource
import subprocess
import sys

import pytest

KERNEL = "from rcof.jit.kernels import kernel\n@kernel\ndef answer():\n    return {}\n"
NO_LOCKS = """
import errno, fcntl
def refuse(*_): raise OSError(errno.ENOSYS, "no locks")
fcntl.flock = fcntl.lockf = refuse
"""


@pytest.fixture
def answer(tmp_path):
    """What a kernel that returns `value` gives in a new process, and whether it was compiled."""

    def run(value, prelude="", largest_file=resource.RLIM_INFINITY):
        (tmp_path / "mine.py").write_text(KERNEL.format(value))
        result = subprocess.run(
            [sys.executable, "-B", "-c", f"{prelude}\nimport mine; print(mine.answer())"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file,) * 2),
            capture_output=True,
            text=True,
            check=True,
        )
        return int(result.stdout), "compiling" in result.stderr

    return run


def test_a_failed_write_never_revives_old_code(answer):
    assert answer(1) == (1, True)
    assert answer(2, largest_file=512) == (2, True)
    assert answer(2) == (2, True)


def test_an_unreadable_entry_is_a_miss_and_no_lock_is_needed(answer, tmp_path):
    answer(1, NO_LOCKS)
    (entry,) = tmp_path.rglob("*.nbi")
    for damaged in (b"", entry.read_bytes()[:-9] + b"elsewhere"):
        entry.write_bytes(damaged)
        assert answer(1, NO_LOCKS) == (1, True)
    assert answer(1, NO_LOCKS) == (1, False)
