"""Where tasks run: on threads here, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from typing import NamedTuple

from rcof.core.errors import InputError, log
from rcof.core.threads import worker_count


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


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install rcof with its extra, rcof[cluster]"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        if not client.nthreads():
            log.warning("the scheduler at %s has no workers yet; waiting for one", address)
        # The scheduler itself runs again whatever a lost worker had taken on.
        yield Workers(
            client.get_executor(pure=False), lambda: max(sum(client.nthreads().values()), 1)
        )
    except CancelledError as error:
        raise OSError(f"lost the scheduler at {address}; what was finished is kept") from error
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=1)
