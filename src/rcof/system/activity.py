"""What the process is busy with, for whatever shows progress."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

_pauses: list[str] = []
_last_pause = -1.0


@contextlib.contextmanager
def paused_for(reason: str) -> Iterator[None]:
    """While this lasts the work does not advance, and its pace says nothing of the time left."""
    global _last_pause
    _pauses.append(reason)
    try:
        yield
    finally:
        _pauses.remove(reason)
        _last_pause = time.monotonic()


class Meter:
    """How far some work is, and how long the rest will take at its pace since the last pause."""

    def __init__(self) -> None:
        self.share = 0.0
        self._first: tuple[float, float] | None = None  # a time, and the share then
        self._latest = 0.0  # when the share last moved

    def update(self, done: int, total: int) -> None:
        now, share = time.monotonic(), done / max(total, 1)
        if self._first is None or self._first[0] < _last_pause or _pauses or share < self.share:
            self._first = now, share
        if share != self.share:
            self.share, self._latest = share, now

    def describe(self) -> str:
        if reasons := _pauses[-1:]:
            return reasons[0]
        if self._first is None or self.share == 0:
            return "working on the first trials"
        began, before = self._first
        text = f"{self.share:.0%} done" if self.share >= 0.01 else "under 1% done"
        if self.share > before:
            left = (self._latest - began) * (1 - self.share) / (self.share - before)
            text += f", about {timedelta(seconds=round(left))} to go"
        return text


@contextlib.contextmanager
def watched(show: Callable[[Meter, threading.Event], None]) -> Iterator[Callable[[int, int], None]]:
    """Yields a meter's `update`. Meanwhile a thread runs `show`, until its event is set."""
    meter, finished = Meter(), threading.Event()
    ticker = threading.Thread(target=show, args=(meter, finished), daemon=True)
    ticker.start()
    try:
        yield meter.update
    finally:
        finished.set()
        ticker.join()
