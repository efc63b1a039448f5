"""What a long run is doing, and the time left: a bar on a terminal, else a line now and then."""

import contextlib
import sys
import threading
from functools import partial

from rcof.cli.terminal import say
from rcof.system.activity import TICK_SECONDS, Meter, Progress, in_lines, watched

_QUIET_SECONDS = 1.0  # work shorter than this shows no bar
_SETTLING_SECONDS = 4.0  # an earlier estimate is too rough to give advice on


def progress(advice: str = "") -> contextlib.AbstractContextManager[Progress]:
    """`advice` says how to ask for less."""
    return watched(_bar if sys.stderr.isatty() else partial(in_lines, say, 0.0), advice)


def _bar(meter: Meter, finished: threading.Event) -> None:
    if finished.wait(_QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.progress import BarColumn, SpinnerColumn, TextColumn
    from rich.progress import Progress as Bar

    columns = SpinnerColumn(), BarColumn(24), TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with Bar(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(meter.describe(), total=1)
        while not finished.wait(TICK_SECONDS):
            bar.update(task, description=meter.describe(), completed=meter.share)
            if (bar.tasks[0].elapsed or 0) > _SETTLING_SECONDS and (advice := meter.take_advice()):
                console.print(advice, markup=False, highlight=False)
