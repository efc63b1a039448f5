"""Progress in a notebook, where there is no terminal to draw on."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from rcof.core.activity import Meter

TICK_SECONDS = 1.0


@contextlib.contextmanager
def notebook_progress() -> Iterator[Callable[[int, int], None]]:
    """Shows nothing outside a notebook, nor for a short call."""
    meter, finished = Meter(), threading.Event()
    ipython: Any = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        yield meter.update
        return
    # Made in this thread, so that it belongs to the cell that is running.
    line = ipython.display.display({"text/plain": ""}, raw=True, display_id=True)

    def show() -> None:
        while not finished.wait(TICK_SECONDS):
            text = meter.describe()
            bar = f'<progress value="{meter.share:.3f}"></progress> {text}'
            line.update({"text/plain": text, "text/html": bar}, raw=True)

    ticker = threading.Thread(target=show, daemon=True)
    ticker.start()
    try:
        yield meter.update
    finally:
        finished.set()
        ticker.join()
        line.update({"text/plain": ""}, raw=True)
