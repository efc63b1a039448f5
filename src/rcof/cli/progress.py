"""What a long run is doing, and the time left: a bar on a terminal, else a line now and then."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable

from rcof.cli.terminal import say
from rcof.system.activity import Meter, watched

_QUIET_SECONDS = 1.0  # work shorter than this shows no progress
_LINE_SECONDS = 15.0  # how often progress is reported to a log file
_TICK_SECONDS = 0.2


def progress() -> contextlib.AbstractContextManager[Callable[[int, int], None]]:
    return watched(_bar if sys.stderr.isatty() else _lines)


def _lines(meter: Meter, finished: threading.Event) -> None:
    due = time.monotonic() + _LINE_SECONDS
    while not finished.wait(_TICK_SECONDS):
        if text := meter.describe() if time.monotonic() >= due else "":
            say(text)
            due = time.monotonic() + _LINE_SECONDS


def _bar(meter: Meter, finished: threading.Event) -> None:
    if finished.wait(_QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

    columns = SpinnerColumn(), BarColumn(24), TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(meter.describe(), total=1)
        while not finished.wait(_TICK_SECONDS):
            bar.update(task, description=meter.describe(), completed=meter.share)
