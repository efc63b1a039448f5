"""Progress in a notebook, where there is no terminal to draw on."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from rcof.system.activity import Meter, watched

TICK_SECONDS = 1.0


@contextlib.contextmanager
def notebook_progress() -> Iterator[Callable[[int, int], None]]:
    """Shows nothing outside a notebook, nor for a short call."""
    ipython: Any = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        yield Meter().update
        return
    # Made in this thread, so that it belongs to the cell that is running.
    line = ipython.display.display({"text/plain": ""}, raw=True, display_id=True)

    def show(meter: Meter, finished: threading.Event) -> None:
        while not finished.wait(TICK_SECONDS):
            text = meter.describe()
            bar = f'<progress value="{meter.share:.3f}"></progress> {text}'
            line.update({"text/plain": text, "text/html": bar}, raw=True)

    try:
        with watched(show) as update:
            yield update
    finally:
        line.update({"text/plain": ""}, raw=True)
