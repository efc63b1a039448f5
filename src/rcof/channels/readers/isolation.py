"""Reading HDF5 in a process of its own: on a damaged file, its C library can crash or never return.

The child says that it has started, lists the variables, then loads each one that it is asked for.
While it gets on with a long answer, it sends signs of life.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rcof.channels.readers.variable import Variable
from rcof.core.errors import InputError
from rcof.system.children import python_command

# The child may be silent for this long, and a second more for each megabyte involved.
PATIENCE_SECONDS = 15.0
_STARTED, _ALIVE = b"rcof reads HDF5\n", "alive"


def read_hdf5_apart(path: Path, files: ExitStack, wanted: str | None) -> list[Variable]:
    command, environment = python_command(f"from {__name__} import serve; serve()")
    errors = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    pipe = subprocess.PIPE
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, env=environment)
    files.enter_context(suppress(BrokenPipeError))
    files.enter_context(child)
    files.callback(child.kill)
    # Python may be slow to start, and may print as it does. Neither is the file's fault.
    if not any(line.endswith(_STARTED) for line in child.stdout or ()):
        errors.seek(0)
        cause = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"the Python that reads HDF5, {sys.executable}, did not start: {cause}")
    megabytes = path.stat().st_size / 1e6
    return [
        replace(variable, read=partial(_ask, child, index, megabytes + variable.size / 1e5))
        for index, variable in enumerate(_ask(child, (path, wanted), megabytes))
    ]


def _ask(child: "subprocess.Popen[bytes]", question: Any, megabytes: float) -> Any:
    assert child.stdin and child.stdout
    answer: Any = _ALIVE
    try:
        child.stdin.write(pickle.dumps(question))
        child.stdin.flush()
        while isinstance(answer, str):
            watchdog = threading.Timer(PATIENCE_SECONDS + megabytes, child.kill)
            watchdog.start()
            try:
                answer = pickle.load(child.stdout)
            finally:
                watchdog.cancel()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        raise InputError("it is damaged: the HDF5 library crashed or hung on it") from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def serve() -> None:
    from rcof.channels.readers import hdf5

    warnings.simplefilter("ignore")
    sys.stdout.flush()
    out, sending = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)

    def send(data: bytes) -> None:
        with sending:
            out.write(data)
            out.flush()

    def show_life() -> None:
        while True:
            before = next(hdf5.visits)
            time.sleep(PATIENCE_SECONDS / 15)
            if next(hdf5.visits) > before + 1:
                send(pickle.dumps(_ALIVE))

    send(_STARTED)
    threading.Thread(target=show_life, daemon=True).start()
    variables: list[Variable] = []
    with ExitStack() as files, suppress(EOFError):
        while True:
            question = pickle.load(sys.stdin.buffer)
            answer: Any
            try:
                if isinstance(question, int):
                    answer = variables[question].load()
                else:
                    variables = hdf5.read_hdf5(question[0], files, question[1])
                    answer = [replace(variable, read=None) for variable in variables]  # type: ignore[arg-type]
            except Exception as error:
                answer = error if isinstance(error, InputError) else RuntimeError(str(error))
            send(pickle.dumps(answer, pickle.HIGHEST_PROTOCOL))
