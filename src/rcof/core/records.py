"""Batches held as NamedTuples of arrays, which may be nested. The batch axis comes first."""

from typing import Any, TypeVar, cast

from rcof.core.arrays import Array

Record = TypeVar("Record", bound=tuple[Any, ...])


def take(batch: Record, which: Array) -> Record:
    """A copy of some of the batch."""
    parts = (take(part, which) if isinstance(part, tuple) else part[which] for part in batch)
    return cast(Record, cast(Any, batch)._make(parts))


def put(batch: Record, which: Array, new: Record) -> None:
    for part, values in zip(batch, new, strict=True):
        if isinstance(part, tuple):
            put(part, which, values)
        else:
            part[which] = values
