"""Where tasks run: on threads here, unless on a `cluster`."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple

from rcof.system.threads import worker_count


class Workers(NamedTuple):
    executor: Executor
    capacity: Callable[[], int]  # how many tasks can run at once, just now


@contextlib.contextmanager
def threads(requested: int | None) -> Iterator[Workers]:
    count = worker_count(requested)
    executor = ThreadPoolExecutor(count, "rcof")
    try:
        yield Workers(executor, lambda: count)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
