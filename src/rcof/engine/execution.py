"""The one engine: it cuts a job into tasks, runs those that the store lacks, and keeps the results.

A job has points, and each point has numbered trials. A trial's record depends only on the job, the
point and the number, never on which task computed it. So tasks may be of any size and finish in any
order, and summaries, which read the records in order, come out the same.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from rcof.core.arrays import Array
from rcof.core.errors import InputError, Interrupted, log
from rcof.core.text import counted
from rcof.core.version import __version__
from rcof.engine.store import Series, Store
from rcof.engine.store_files import scratch_store
from rcof.engine.workers import Workers, threads
from rcof.system.activity import Progress, no_progress
from rcof.system.threads import in_worker

Task = Callable[[], Iterable[Array]]  # the records of each of its points, in turn

INTERRUPTED = "interrupted"  # why a point stopped, after Ctrl-C

# A task should be long enough to hide its overhead, which the quickest task shows; and short enough
# to lose little to a crash.
_OVERHEADS_PER_TASK, _LEAST_SECONDS, _MOST_SECONDS = 20, 0.25, 4.0
_TICK_SECONDS = 0.5


@dataclass(frozen=True)
class StoppingRule:
    """Looks at the running total of `tally` after every `every` trials, in order."""

    reason: str
    every: int
    tally: Callable[[Array], Array]
    is_met: Callable[[Array], bool]


class Step(NamedTuple):
    """A point, as part of a trial."""

    label: str  # for whoever is waiting
    effort: float  # beside the others
    group: Any  # the points of one group are worth having without the rest


@dataclass(frozen=True)
class Work:
    keys: list[str]  # a name for each point
    revisions: list[str]  # of each one's method; the same key and revision give the same records
    trials: int
    trials_name: str  # why a point stopped, if no rule stopped it
    record: np.dtype
    task: Callable[[int, int, list[int]], Task]  # (start, stop, points) -> something picklable
    task_sizes: tuple[int, int]  # the fewest and the most trials that a task should have
    rule: StoppingRule | None = None
    # Wraps the work, if it runs on several threads of this process.
    on_threads: Callable[[], AbstractContextManager[None]] = nullcontext
    facts: list[Any] | None = None  # for each point, what to keep with its records; as JSON
    steps: list[Step] | None = None  # for each point, if a task gives its records one by one


class Finished(NamedTuple):
    records: Array
    reason: str
    facts: Any  # as they were when the records were made


class Runner(Protocol):
    """A way to carry out work, which yields each point's records in turn."""

    def __call__(self, work: Work) -> Iterator[Finished]: ...


def whole(table: pd.DataFrame, count: str) -> pd.DataFrame:
    """The table, unless Ctrl-C cut it short. `count` names the column of its trials."""
    cut = table[table["stopped"] == INTERRUPTED]
    if len(cut):
        raise Interrupted(table, f"the {cut[count].iloc[0]:,} {count} that were finished")
    return table


def locally(workers: int | None = None, progress: Progress = no_progress) -> Runner:
    """On threads, keeping nothing."""

    def carry_out(work: Work) -> Iterator[Finished]:
        size = work.trials * len(work.keys) * work.record.itemsize
        with threads(workers) as pool, scratch_store(size) as store:
            yield from execute(work, store, pool, progress)

    return carry_out


@dataclass
class _Point:
    series: Series
    end: int  # the trials it will have, which a stopping rule may lower
    reason: str
    todo: list[tuple[int, int]]  # ranges that are neither finished nor in flight
    ahead: dict[int, int]  # finished ranges beyond `ready`, by their start
    ready: int = 0  # trials before this one are finished
    checked: int = 0  # and those before this one are in `total`
    total: Array = field(default_factory=lambda: np.zeros(1))

    @property
    def finished(self) -> int:
        return min(self.ready + sum(stop - start for start, stop in self.ahead.items()), self.end)


@dataclass
class _Flight:
    """A task that is under way. On a thread, its `records` are seen to grow."""

    start: int
    stop: int
    chosen: list[int]
    records: list[Array] = field(default_factory=list)
    wanted: bool = True


_Flying = dict[Future[tuple[list[Array], float]], _Flight]


def execute(work: Work, store: Store, workers: Workers, progress: Progress) -> Iterator[Finished]:
    """After Ctrl-C, yields what is finished, if anything is. A point may then have no records."""
    points = _resume_all(work, store)
    flying: _Flying = {}
    try:
        several = isinstance(workers.executor, ThreadPoolExecutor) and workers.capacity() > 1
        with work.on_threads() if several else nullcontext():
            _run(work, store, workers, points, flying, progress)
    except KeyboardInterrupt:
        for flight in flying.values():
            _keep(work, store, points, flight, list(flight.records))
        if not _cut_short(work, points):
            raise
    finally:
        for flight in flying.values():
            flight.wanted = False
    for point in points:
        yield Finished(
            store.read(point.series.name, 0, point.end, work.record),
            point.reason,
            point.series.facts,
        )


def _cut_short(work: Work, points: list[_Point]) -> bool:
    """To the trials that all points have; failing that, those of each group; or of each point."""
    groups = [step.group for step in work.steps or ()]
    for kinds in [[0] * len(points), *([groups, list(range(len(points)))] if groups else [])]:
        common: dict[Any, int] = {}
        for kind, point in zip(kinds, points, strict=True):
            if point.ready < point.end:
                common[kind] = min(common.get(kind, point.ready), point.ready)
        if any(common.get(kind, 1) for kind in kinds) and common:
            for kind, point in zip(kinds, points, strict=True):
                if common.get(kind, point.end) < point.end:
                    point.end, point.reason = common[kind], INTERRUPTED
            return True
    return False


def _keep(
    work: Work, store: Store, points: list[_Point], flight: _Flight, records: list[Array]
) -> None:
    """The records of the flight's first points, or of all."""
    parts = dict(zip(flight.chosen, records, strict=False))
    store.add(flight.start, {points[index].series.name: part for index, part in parts.items()})
    for index in parts:
        points[index].ahead[flight.start] = flight.stop
        _advance(work, store, points[index])


def _report(work: Work, points: list[_Point], flying: _Flying, progress: Progress) -> None:
    done, doing = np.array([point.finished for point in points]), ""
    for flight in flying.values():
        count = len(flight.records)
        done[flight.chosen[:count]] += flight.stop - flight.start
        if work.steps and not doing and count < len(flight.chosen):
            doing = work.steps[flight.chosen[count]].label
    efforts = np.array([step.effort for step in work.steps]) if work.steps else np.ones(len(points))
    ends = np.array([point.end for point in points])
    progress(efforts @ np.minimum(done, ends), efforts @ ends, doing)


def _run(
    work: Work,
    store: Store,
    workers: Workers,
    points: list[_Point],
    flying: _Flying,
    progress: Progress,
) -> None:
    # How long a trial takes depends on which points it is for.
    sizes: dict[tuple[int, ...], int] = defaultdict(lambda: work.task_sizes[0])
    quickest: dict[tuple[int, ...], float] = defaultdict(lambda: math.inf)
    while any(point.ready < point.end for point in points):
        _report(work, points, flying, progress)
        count = workers.capacity()
        while len(flying) < 2 * count and (claim := _claim(points, sizes)):
            flight = _Flight(*claim)
            flying[workers.executor.submit(_timed, work.task(*claim), flight, __version__)] = flight
        for future in wait(flying, timeout=_TICK_SECONDS, return_when=FIRST_COMPLETED).done:
            flight = flying.pop(future)
            records, seconds = future.result()
            _keep(work, store, points, flight, records)
            start, stop, kind = flight.start, flight.stop, tuple(flight.chosen)
            quickest[kind] = min(quickest[kind], seconds)
            aim = min(max(_OVERHEADS_PER_TASK * quickest[kind], _LEAST_SECONDS), _MOST_SECONDS)
            fitting = int((stop - start) * min(aim / max(seconds, 1e-6), 16))
            share = -(-work.trials // (2 * count))  # so that no worker is left with nothing
            sizes[kind] = max(min(fitting, share, work.task_sizes[1]), work.task_sizes[0])


def _resume_all(work: Work, store: Store) -> list[_Point]:
    """A point is never continued by another revision of its method than the one that began it."""
    points, begun = [], {}
    kept: list[str] = []
    redone: list[str] = []
    for index, (key, revision) in enumerate(zip(work.keys, work.revisions, strict=True)):
        stored = store.series(key)
        current = [series for series in stored if series.revision == revision]
        point = _resume(work, store, (current or stored)[0]) if stored else None
        if point and not current:
            (kept if point.ready >= point.end else redone).append(key)
        if not point or (not current and point.ready < point.end):
            begun[key] = Series(f"{key} [{revision}]", revision, work.facts and work.facts[index])
            point = _resume(work, store, begun[key])
        points.append(point)
    store.begin(begun)
    if redone:
        log.warning(
            "the method has changed for %s. Each is computed again from its first trial, and the "
            "store keeps the old records too",
            _listed(redone),
        )
    if kept:
        log.warning(
            "results are as they were stored, though the method has since changed, for %s",
            _listed(kept),
        )
    return points


def _listed(keys: list[str]) -> str:
    return f"{counted(len(keys), 'point')} ({'; '.join(keys[:3])}{'; ...' * (len(keys) > 3)})"


def _resume(work: Work, store: Store, series: Series) -> _Point:
    spans = store.spans(series.name)
    edges = [0, *(edge for span in spans for edge in span), work.trials]
    gaps = [
        (start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if start < stop
    ]
    point = _Point(series, work.trials, work.trials_name, gaps, dict(spans))
    _advance(work, store, point)
    return point


def _claim(
    points: list[_Point], sizes: dict[tuple[int, ...], int]
) -> tuple[int, int, list[int]] | None:
    """Take the earliest trials that any point lacks, for all the points that lack them."""
    firsts = {i: point.todo[0] for i, point in enumerate(points) if point.todo}
    if not firsts:
        return None
    start = min(firsts.values())[0]
    chosen = [i for i, (begin, _) in firsts.items() if begin == start]
    edges = (end if begin == start else begin for begin, end in firsts.values())
    stop = min(start + sizes[tuple(chosen)], *edges)
    for index in chosen:
        points[index].todo[:1] = [(stop, firsts[index][1])] if stop < firsts[index][1] else []
    return start, stop, chosen


def _advance(work: Work, store: Store, point: _Point) -> None:
    """Count in the trials that are now finished in order, and let the rule look at them."""
    while point.ready in point.ahead:
        point.ready = point.ahead.pop(point.ready)
    rule = work.rule
    if rule is None or (count := (min(point.ready, point.end) - point.checked) // rule.every) < 1:
        return
    records = store.read(
        point.series.name, point.checked, point.checked + count * rule.every, work.record
    )
    for part in np.split(records, count):
        point.total = point.total + rule.tally(part)
        point.checked += rule.every
        if rule.is_met(point.total):
            point.end, point.reason, point.todo = point.checked, rule.reason, []
            return


def _timed(task: Task, flight: _Flight, version: str) -> tuple[list[Array], float]:
    if version != __version__:
        raise InputError(f"a worker has rcof {__version__}, and this run has {version}")
    in_worker.set(True)
    began = time.perf_counter()
    for records in task():
        flight.records.append(records)
        if not flight.wanted:
            break
    return flight.records, time.perf_counter() - began
