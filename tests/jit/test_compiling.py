"""Compiling ahead of time, and the second process that helps."""

import os
import select
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

EVERYTHING = """
import pkgutil, sys, rcof
from rcof.cli.main import app
from rcof.jit.kernels import KERNELS
for module in pkgutil.walk_packages(rcof.__path__, "rcof."):
    if module.name != "rcof.__main__":
        __import__(module.name)
app(["compile"], standalone_mode=False)
print(len(KERNELS), [kernel.__name__ for kernel in KERNELS if not kernel.signatures])
"""
PARENT = """
import time
from rcof.jit import parallel_compile
with parallel_compile.helper_on_call("import time; held = open({!r}, 'w'); time.sleep(3000)"):
    parallel_compile.call_helper()
    time.sleep(3000)
"""


def test_one_command_compiles_every_kernel():
    done = subprocess.run([sys.executable, "-c", EVERYTHING], capture_output=True, text=True)
    count, unused = done.stdout.splitlines()[-1].split(" ", 1)
    assert int(count) > 20 and unused == "[]" and "warning" not in done.stderr


@pytest.mark.parametrize("end", ["terminate", "kill"])
def test_the_helper_ends_with_its_parent(tmp_path, end):
    """It holds a pipe open for as long as it lives, so reading that ends when it does."""
    os.mkfifo(pipe := tmp_path / "pipe")
    code = PARENT.format(str(pipe))
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", code], env=env) as parent, pipe.open() as held:
        assert list(tmp_path.glob("rcof-claims-*"))
        getattr(parent, end)()
        assert select.select([held], [], [], 600)[0] and held.read() == ""
    assert not list(tmp_path.glob("rcof-claims-*"))
