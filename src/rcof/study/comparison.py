"""`compare`: a sweep, summarised as a table."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rcof.channels.source import Reading, open_source
from rcof.core.arrays import Array
from rcof.engine.execution import Finished, Means, locally
from rcof.network.design import Status
from rcof.schemes.scheme import Scheme
from rcof.schemes.table import FAMILIES
from rcof.study.statistics import mean_half_width
from rcof.study.sweep import Point, Sweep, make_sweep

Channels = ArrayLike | str | os.PathLike[str]
Grid = float | Iterable[float] | str

LEVELS = np.linspace(0, 1, 201)


class Comparison(NamedTuple):
    table: pd.DataFrame
    quantiles: list[Array]  # of each row's rates at `LEVELS`, if they were asked for


def compare(
    channels: Channels,
    schemes: Sequence[str] | str | None = None,
    *,
    snr_db: Grid,
    fronthaul: Grid,
    trials: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    csi_error_db: float | None = None,
    normalize: bool = False,
    users: int | None = None,
    antennas: int | None = None,
) -> pd.DataFrame:
    """One row per scheme, SNR and fronthaul, all computed on the same channels.

    `channels` is an array [..., K, L], a model such as "rayleigh:users=4:antennas=4", or a path.
    `rate` is the mean symmetric rate per served user, in bits per symbol of `model`.

    >>> table = compare("soft-handoff:cells=4:gamma=0.7", ["rcof"], snr_db=20, fronthaul=[2, 6])
    >>> table[["scheme", "fronthaul", "rate", "model"]].round(4).values.tolist()
    [['rcof', 2.0, 2.0, 'complex'], ['rcof', 6.0, 3.7694, 'complex']]
    """
    source = open_source(channels, seed, Reading(None, None, normalize, users, antennas))
    sweep = make_sweep(source, schemes, snr_db, fronthaul, trials, csi_error_db)
    return run_sweep(sweep, locally(workers)).table


def run_sweep(sweep: Sweep, means: Means, quantiles: bool = False) -> Comparison:
    rows, curves, model = [], [], sweep.source.model
    for point, finished in zip(sweep.points, means(sweep.work()), strict=True):
        rows.append(_summarize(point, finished, model) | {"note": caveat(point.scheme, sweep)})
        if quantiles:
            curves.append(np.quantile(finished.records["rate"], LEVELS, method="inverted_cdf"))
    return Comparison(pd.DataFrame(rows), curves)


def caveat(scheme: Scheme, sweep: Sweep) -> str:
    """Why a scheme's rate is not to be set beside the others as it stands; empty if it is."""
    family = FAMILIES[scheme.name]
    notes = {
        "sum rate divided by the served users": family.sum_rate,
        "perfect channel knowledge": family.sum_rate and sweep.csi_error_db is not None,
        "unlimited fronthaul": family.unlimited_fronthaul,
        "may exceed the power limit": scheme.power == "column",
    }
    return "; ".join(note for note, applies in notes.items() if applies)


def status_shares(records: Array) -> dict[str, float]:
    counts = np.bincount(records["status"], minlength=len(Status))
    return {status.name.lower(): counts[status] / len(records) for status in list(Status)[1:]}


def _summarize(point: Point, finished: Finished, model: str) -> dict[str, Any]:
    records = finished.records
    rates = np.ascontiguousarray(records["rate"])
    return {
        "scheme": point.scheme.text,
        "snr_db": point.snr_db,
        "fronthaul": point.fronthaul,
        "rate": rates.mean(),
        "ci95": mean_half_width(rates),
        "p05": np.quantile(rates, 0.05),
        "zero_fraction": (rates == 0).mean(),
        "trials": len(rates),
        "model": model,
        "active_antennas": records["active_antennas"].mean(),
        **status_shares(records),
        "stopped": finished.reason,
    }
