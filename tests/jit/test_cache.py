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
READ_ONLY = """
import errno, tempfile
def refuse(*_, **__): raise OSError(errno.EROFS, "read-only")
tempfile.TemporaryFile = refuse
"""
NO_PRIVATE_PARTS = """
import numba
from numba.core import caching, codegen, options
numba.njit(lambda: 0)()
del caching.NullCache, codegen.JITCodeLibrary, options.DefaultOptions._nrt
from rcof.jit import internals
assert not internals.OWN_CACHE and not internals.TRANSLATION
"""
SOME_RATES = """
import rcof
for scheme in ("rqcof", "bound"):
    print(rcof.rate(scheme, [[1, 2.1], [0.9, 1]], snr_db=20, fronthaul=9).round(9))
"""

pytestmark = pytest.mark.slow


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


@pytest.mark.parametrize("setting", ["NUMBA_OPT", "NUMBA_LOOP_VECTORIZE"])
def test_slower_code_is_never_taken_for_the_usual(answer, setting):
    assert answer(1, f"import os; os.environ[{setting!r}] = '0'") == (1, True)
    assert answer(1) == (1, True)


@pytest.mark.parametrize("beside_the_source", [True, False])
def test_a_warmed_cache_that_cannot_be_written_is_still_read(answer, beside_the_source):
    """Root can write anywhere, so the refusal is injected."""
    place = "import os; del os.environ['NUMBA_CACHE_DIR']" * beside_the_source
    assert answer(1, place) == (1, True)
    assert answer(1, place + READ_ONLY) == (1, False)


def test_without_numbas_private_parts_the_public_way_serves(tmp_path):
    def run(prelude):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} if prelude else None
        done = subprocess.run(
            [sys.executable, "-c", prelude + SOME_RATES], env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    first, second = run(NO_PRIVATE_PARTS), run(NO_PRIVATE_PARTS)
    assert first.stdout == second.stdout == run("").stdout
    assert "compiling" in first.stderr and "compiling" not in second.stderr
