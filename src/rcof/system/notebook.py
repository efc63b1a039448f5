"""Progress for a call from Python: a bar in a notebook, and elsewhere lines in the log."""

import contextlib
import html
import sys
import threading
from collections.abc import Iterator
from functools import partial
from typing import Any

from rcof.core.errors import log
from rcof.system.activity import Meter, Progress, in_lines, watched

TICK_SECONDS = 1.0
_WORTH_A_LINE = 20.0  # seconds to go


@contextlib.contextmanager
def python_progress(advice: str = "") -> Iterator[Progress]:
    """Shows nothing for a short call. `advice` says how to ask for less."""
    ipython: Any = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        write = partial(log.getChild("progress").warning, "rcof: %s")
        with watched(partial(in_lines, write, _WORTH_A_LINE), advice) as update:
            yield update
        return
    # Made in this thread, so that it belongs to the cell that is running.
    line = ipython.display.display({"text/plain": ""}, raw=True, display_id=True)

    def show(meter: Meter, finished: threading.Event) -> None:
        advised = ""
        while not finished.wait(TICK_SECONDS):
            advised = advised or meter.take_advice()
            text = meter.describe() + f"; {advised}" * bool(advised)
            bar = f'<progress value="{meter.share:.3f}"></progress> {html.escape(text)}'
            line.update({"text/plain": text, "text/html": bar}, raw=True)

    try:
        with watched(show, advice) as update:
            yield update
    finally:
        line.update({"text/plain": ""}, raw=True)
