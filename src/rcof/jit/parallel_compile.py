"""A second process that compiles some of the kernels, since one process can use only one core.

It is started only when something has to be compiled. The two claim kernels in a private directory,
so that neither repeats the other's work, and the results pass through the kernel cache.
"""

import contextlib
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rcof.system.activity import paused_for
from rcof.system.children import python_command

COMPILING = "compiling, which only a first run needs"
_CLAIMS = "RCOF_COMPILE_CLAIMS"  # tells the helper where they are
# The helper's input closes when its parent ends, by whatever signal.
_FOLLOW = f"""import os, shutil, threading
def follow():
    os.read(0, 1)
    shutil.rmtree(os.environ[{_CLAIMS!r}], ignore_errors=True)
    os._exit(1)
threading.Thread(target=follow, daemon=True).start()"""


@dataclass
class _Team:
    code: str | None = None  # for a helper to run, if one comes to be needed
    claims: Path | None = None
    helper: "subprocess.Popen[bytes] | None" = None
    partner_lives: Callable[[], bool] = bool


_team = _Team()
if _CLAIMS in os.environ:
    _parent = os.getppid()
    _team = _Team(None, Path(os.environ[_CLAIMS]), None, lambda: os.getppid() == _parent)


@contextlib.contextmanager
def helper_on_call(code: str) -> Iterator[None]:
    """Within this, the first compilation also starts a process that runs `code`."""
    if _team.code or _team.claims:
        yield
        return
    _team.code = code
    try:
        yield
    finally:
        helper, claims = _team.helper, _team.claims
        _team.code = _team.claims = _team.helper = None
        if helper is not None:
            helper.kill()
            helper.communicate()
        if claims is not None:
            shutil.rmtree(claims, ignore_errors=True)


def call_helper() -> None:
    if not _team.code or _team.claims:
        return
    with contextlib.suppress(OSError):
        _team.claims = Path(tempfile.mkdtemp(prefix="rcof-claims-"))
        command, environment = python_command(f"{_FOLLOW}\n{_team.code}")
        _team.helper = helper = subprocess.Popen(
            command,
            env=environment | {_CLAIMS: str(_team.claims)},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _team.partner_lives = lambda: helper.poll() is None


def was_done_elsewhere(name: str) -> bool:
    """Claim a kernel; or, if the other process has, wait until it is done with it."""
    if (claims := _team.claims) is None:
        return False
    try:
        (claims / name).mkdir()
    except FileExistsError:
        with paused_for(COMPILING):
            while (claims / name).exists() and _team.partner_lives():
                time.sleep(0.05)
        return True
    except OSError:
        pass
    return False


def done(name: str) -> None:
    if (claims := _team.claims) is not None:
        with contextlib.suppress(OSError):
            (claims / name).rmdir()
