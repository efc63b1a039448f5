"""A rate sweep as work for the engine: every scheme and grid point sees the same channels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rcof.channels.source import Source, estimates
from rcof.core import checks, limits
from rcof.core.arrays import Array
from rcof.core.errors import InputError, log
from rcof.core.notation import parse_grid
from rcof.engine.execution import StoppingRule, Task, Work
from rcof.network.design import Design, active_antennas
from rcof.network.rates import rate_on
from rcof.schemes.batch import Batch
from rcof.schemes.scheme import Scheme
from rcof.schemes.sum_rates import Outcome
from rcof.schemes.table import FAMILIES, parse_schemes, solve
from rcof.study.statistics import half_width

RECORD = np.dtype([("rate", "<f8"), ("status", "u1"), ("active_antennas", "<u2")])
_CHECK_EVERY = 256


class Point(NamedTuple):
    scheme: Scheme
    snr_db: float
    fronthaul: float


@dataclass(frozen=True)
class Sweep:
    source: Source
    points: list[Point]
    trials: int
    csi_error_db: float | None = None
    max_ci95: float | None = None

    def work(self) -> Work:
        keys = [
            f"{scheme.text} {snr_db!r} {fronthaul!r}" for scheme, snr_db, fronthaul in self.points
        ]
        largest = max(1, min(2**19 // self.source.entries, 2**20 // len(keys)))
        rule = None
        if self.max_ci95 is not None:
            rule = StoppingRule("max_ci95", _CHECK_EVERY, _moments, partial(_narrow, self.max_ci95))
        return Work(keys, self.trials, "trials", RECORD, self._task, (1, largest), rule)

    def _task(self, start: int, stop: int, chosen: list[int]) -> Task:
        channels, points = self.source.portable(start, stop), [self.points[i] for i in chosen]
        return partial(_evaluate, channels, start, points, self.source.seed, self.csi_error_db)


def make_sweep(
    source: Source,
    schemes: Any,
    snr_db: Any,
    fronthaul: Any,
    trials: int | None = None,
    csi_error_db: float | None = None,
    max_ci95: float | None = None,
) -> Sweep:
    """A checked sweep over every combination, from values as users give them."""
    parsed = parse_schemes(schemes, source.d)
    snrs = [checks.snr_db(value) for value in parse_grid(snr_db, "snr_db")]
    fronthauls = [checks.fronthaul(value) for value in parse_grid(fronthaul, "fronthaul")]
    limits.at_most(len(snrs) * len(fronthauls), limits.GRID_POINTS, "grid points")
    if csi_error_db is not None:
        csi_error_db = checks.number(csi_error_db, "csi_error_db")
        if not -math.inf < csi_error_db <= 30:
            raise InputError(
                f"the estimate's error must be finite and at most 30 dB: {csi_error_db:g}"
            )
        if csi_error_db > 0:
            log.warning("an error of +%g dB is larger than the channel itself", csi_error_db)
    if max_ci95 is not None:
        max_ci95 = checks.positive(max_ci95, "max_ci95")
    count = source.trials(trials, varies=csi_error_db is not None)
    source.check_scale(snrs)
    points = [
        Point(scheme, snr, limit) for scheme in parsed for snr in snrs for limit in fronthauls
    ]
    return Sweep(source, points, count, csi_error_db, max_ci95)


def _evaluate(
    channels: Callable[[], Array],
    start: int,
    points: list[Point],
    seed: int,
    csi_error_db: float | None,
) -> list[Array]:
    H = channels()
    truth = known = Batch(H, math.nan, seed)
    if csi_error_db is not None:
        known = Batch(estimates(H, csi_error_db, seed, start), math.nan, seed)
    records = [np.empty(len(H), RECORD) for _ in points]
    # By SNR, because that is how long a batch remembers most of its work.
    for point, record in sorted(zip(points, records, strict=True), key=lambda pair: pair[0].snr_db):
        scheme, snr_db, fronthaul = point
        known = known.at(snr_db)
        truth = known if csi_error_db is None else truth.at(snr_db)
        result = solve(truth if FAMILIES[scheme.name].sum_rate else known, scheme, fronthaul)
        if isinstance(result, Design):
            rate = result.rate if csi_error_db is None else rate_on(result, scheme.noise, H)
            result = Outcome(rate, result._status, active_antennas(result).sum(axis=1))
        record["rate"], record["status"], record["active_antennas"] = result
    return records


def _moments(records: Array) -> Array:
    rates = np.ascontiguousarray(records["rate"])
    return np.array([len(rates), rates.sum(), (rates**2).sum()])


def _narrow(width: float, moments: Array) -> bool:
    count, total, squares = moments
    return half_width(max(squares - total**2 / count, 0) / (count - 1), count) <= width
