"""Which trials each point of a job has, and which it still lacks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import log
from rcof.core.text import counted
from rcof.engine.store import Series, Store
from rcof.engine.work import Work

INTERRUPTED = "interrupted"  # why a point stopped, after Ctrl-C


@dataclass
class PointState:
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


def cut_short(work: Work, points: list[PointState]) -> bool:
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


def resume_all(work: Work, store: Store) -> list[PointState]:
    """A point is never continued by another revision of its method than the one that began it.

    A finished one is kept as it is, unless new work would stand beside it on another basis.
    """
    found = _stored_points(work, store)
    on_basis = [point is not None and work.basis in point.series.revision for point in found]
    all_old = _are_all_old(work, found)
    points, begun = [], {}
    kept: list[str] = []
    redone: list[str] = []
    for index, (key, revision, point) in enumerate(
        zip(work.keys, work.revisions, found, strict=True)
    ):
        if point and point.series.revision != revision:
            stays = point.ready >= point.end and (on_basis[index] or all_old)
            (kept if stays else redone).append(key)
            point = point if stays else None
        if point is None:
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


def is_finished_on_another_basis(work: Work, store: Store) -> bool:
    return _are_all_old(work, _stored_points(work, store))


def _stored_points(work: Work, store: Store) -> list[PointState | None]:
    found: list[PointState | None] = []
    for key, revision in zip(work.keys, work.revisions, strict=True):
        stored = store.series(key)
        current = [series for series in stored if series.revision == revision]
        found.append(_resume(work, store, (current or stored)[0]) if stored else None)
    return found


def _are_all_old(work: Work, found: list[PointState | None]) -> bool:
    return all(x and x.ready >= x.end and work.basis not in x.series.revision for x in found)


def _listed(keys: list[str]) -> str:
    return f"{counted(len(keys), 'point')} ({'; '.join(keys[:3])}{'; ...' * (len(keys) > 3)})"


def _resume(work: Work, store: Store, series: Series) -> PointState:
    spans = store.spans(series.name)
    edges = [0, *(edge for span in spans for edge in span), work.trials]
    gaps = [
        (start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if start < stop
    ]
    point = PointState(series, work.trials, work.trials_name, gaps, dict(spans))
    advance(work, store, point)
    return point


def next_claim(
    points: list[PointState], sizes: dict[tuple[int, ...], int]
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


def advance(work: Work, store: Store, point: PointState) -> None:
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
