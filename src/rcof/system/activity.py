"""What the process is busy with, for whatever shows progress."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Protocol

TICK_SECONDS = 0.2
_FIRST_LINE, _NEXT_LINE = 4.0, 15.0  # seconds
_SETTLING = 2.0, 30.0  # the least and the most seconds of results that an estimate waits for
_LONG = 600.0  # seconds left, above which a user is told how to ask for less
_pauses: list[str] = []
_last_pause = -1.0


class Progress(Protocol):
    def __call__(self, done: float, total: float, doing: str = "") -> None: ...


def no_progress(done: float, total: float, doing: str = "") -> None:
    pass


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
    """How far some work is, and how long the rest will take.

    The first results wait for workers to start and for code to load, and come in small tasks. So
    the pace is that of the later half of the time since the first one, or since the last pause.
    """

    def __init__(self, advice: str = "") -> None:
        self.share, self._doing, self._advice = 0.0, "", advice
        self._began = self._first = time.monotonic()  # the wait, and its first result
        self._moves: deque[tuple[float, float]] = deque()  # recent times, and the shares then

    def update(self, done: float, total: float, doing: str = "") -> None:
        now, share, self._doing = time.monotonic(), done / (total or 1), doing
        moves = self._moves
        if self._began < _last_pause or _pauses or share < self.share:
            self._began = now
            moves.clear()
        if share > self.share:
            self._first = self._first if moves else now
            moves.append((now, share))
            while len(moves) > 2 and moves[1][0] <= (self._first + now) / 2:
                moves.popleft()
        self.share = share

    def seconds_left(self) -> float | None:
        """None until results have been coming for a while; longer, if the first was late."""
        moves = self._moves.copy()
        settling = min(max((self._first - self._began) / 2, _SETTLING[0]), _SETTLING[1])
        if _pauses or len(moves) < 2 or moves[-1][0] - self._first < settling:
            return None
        (then, before), (latest, share) = moves[0], moves[-1]
        return (latest - then) * (1 - share) / (share - before)

    def describe(self) -> str:
        if reasons := _pauses[-1:]:
            return reasons[0]
        if self.share == 0:
            return f"working on {self._doing or 'the first trials'}"
        text = f"{self.share:.0%} done" if self.share >= 0.01 else "under 1% done"
        if (left := self.seconds_left()) is not None:
            text += f", about {timedelta(seconds=round(left))} to go"
        return text + f"; on {self._doing}" * bool(self._doing)

    def take_advice(self) -> str:
        """How to ask for less: once, and only if the wait is long."""
        if not self._advice or (self.seconds_left() or 0) <= _LONG:
            return ""
        advice, self._advice = self._advice, ""
        return f"that is over ten minutes. {advice}"


def in_lines(
    write: Callable[[str], None], least: float, meter: Meter, finished: threading.Event
) -> None:
    """A line now and then, while the work is expected to need `least` seconds more."""
    due, estimated = time.monotonic() + _FIRST_LINE, True
    while not finished.wait(TICK_SECONDS):
        left = meter.seconds_left()
        if (time.monotonic() >= due or (left and not estimated)) and (left or 0) >= least:
            for line in filter(None, (meter.describe(), meter.take_advice())):
                write(line)
            due, estimated = time.monotonic() + _NEXT_LINE, left is not None


@contextlib.contextmanager
def watched(show: Callable[[Meter, threading.Event], None], advice: str) -> Iterator[Progress]:
    """Yields a meter's `update`. Meanwhile a thread runs `show`, until its event is set."""
    meter, finished = Meter(advice), threading.Event()
    ticker = threading.Thread(target=show, args=(meter, finished), daemon=True)
    ticker.start()
    try:
        yield meter.update
    finally:
        finished.set()
        ticker.join()
