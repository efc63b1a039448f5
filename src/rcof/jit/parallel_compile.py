"""More processes that compile some of the kernels, since one process can use only one core.

They are started only when something has to be compiled. All claim kernels in a private directory,
so that none repeats another's work, and the results pass through the kernel cache.
"""

import contextlib
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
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
    codes: tuple[str, ...] = ()  # for helpers to run, if they come to be needed
    claims: Path | None = None
    helpers: "list[subprocess.Popen[bytes]]" = field(default_factory=list)
    partner_lives: Callable[[], bool] = bool


_team = _Team()
if _CLAIMS in os.environ:
    _parent = os.getppid()
    _team = _Team((), Path(os.environ[_CLAIMS]), [], lambda: os.getppid() == _parent)


@contextlib.contextmanager
def helper_on_call(*codes: str) -> Iterator[None]:
    """Within this, the first compilation also starts a process for each of `codes`."""
    if _team.codes or _team.claims:
        yield
        return
    _team.codes = codes
    try:
        yield
    finally:
        helpers, claims = _team.helpers, _team.claims
        _team.codes, _team.claims, _team.helpers = (), None, []
        for helper in helpers:
            helper.kill()
            helper.communicate()
        if claims is not None:
            shutil.rmtree(claims, ignore_errors=True)


def call_helper() -> None:
    if not _team.codes or _team.claims:
        return
    with contextlib.suppress(OSError):
        _team.claims = Path(tempfile.mkdtemp(prefix="rcof-claims-"))
        helpers = _team.helpers
        _team.partner_lives = lambda: any(helper.poll() is None for helper in helpers)
        for code in _team.codes:
            command, environment = python_command(f"{_FOLLOW}\n{code}")
            helper = subprocess.Popen(
                command,
                env=environment | {_CLAIMS: str(_team.claims)},
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            helpers.append(helper)


def was_done_elsewhere(name: str) -> bool:
    """Claim a kernel; or, if another process has, wait until it is done with it."""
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
