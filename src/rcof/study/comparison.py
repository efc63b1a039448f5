"""`compare`: a sweep, summarised as a table."""

import itertools
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rcof.core.arrays import Array
from rcof.core.errors import Interrupted
from rcof.engine.execution import Finished, Runner, locally, whole
from rcof.options import checks
from rcof.options.declaration import public
from rcof.options.settings import CompareOptions, PerUser, Schemes, Subjects
from rcof.schemes.own import OwnScheme
from rcof.schemes.scheme import Scheme
from rcof.study import quantiles
from rcof.study.per_user import check_sweeps, per_user_table
from rcof.study.records import has, mean_served, status_shares, zero_share
from rcof.study.runs import Run, each, in_turn, runs_of
from rcof.study.scenario import open_scenario
from rcof.study.statistics import mean_half_width, paired_difference
from rcof.study.sweep import Point, Sweep, make_sweep
from rcof.system.activity import Progress
from rcof.system.notebook import python_progress

Channels = ArrayLike | str | os.PathLike[str]
SchemeList = Sequence[str | OwnScheme] | str | OwnScheme | None


@public(Schemes, Subjects, PerUser)
def compare(
    channels: Channels,
    schemes: SchemeList = None,
    *,
    per_user: bool = False,
    **options: Unpack[CompareOptions],
) -> pd.DataFrame:
    """Which scheme wins, and by how much. All schemes and grid points see the same channels.

    Returns:
        A DataFrame with a row for each scheme, SNR and fronthaul. `rate` is the mean of the
        objective, in bits per symbol, and `ci95` the half-width of its 95% interval. `behind` is
        the distance to the best scheme. With a bandwidth, `rate_mbps` and others give speeds.
        The manual's page "Comparing" lists every column. Each key of `sweep` has a column too.

        With `per_user`, it has a row for each scheme, point, `trial` and served `user`, whose own
        `rate` that is. References such as `bound` have none.

    Examples:
        >>> import rcof
        >>> network = "soft-handoff:cells=4:gamma=0.7"
        >>> table = rcof.compare(network, ["rcof"], snr_db=20, fronthaul=[2, 6])
        >>> table[["scheme", "fronthaul", "rate", "model"]].round(4).values.tolist()
        [['rcof', 2.0, 2.0, 'complex'], ['rcof', 6.0, 3.7694, 'complex']]
    """
    runs = runs_of(channels, {**options, "schemes": schemes})
    sweeps = each(
        runs, lambda run: make_sweep(open_scenario(run.channels, run.options), run.options)
    )
    records: list[Array] | None = [] if checks.truth(per_user, "per_user") else None
    if records is not None:
        check_sweeps(sweeps)
    with python_progress(sweeps[0].ways_to_less()) as update:
        table = run_all(runs, sweeps, update, records)
    return table if records is None else per_user_table(table, records)


def run_all(
    runs: list[Run], sweeps: list[Sweep], progress: Progress, kept: list[Array] | None = None
) -> pd.DataFrame:
    def work(number: int, update: Progress) -> pd.DataFrame:
        return run_sweep(sweeps[number], locally(runs[number].options["workers"], update), kept)

    return in_turn(runs, work, progress)


def run_sweep(sweep: Sweep, runner: Runner, kept: list[Array] | None = None) -> pd.DataFrame:
    """Each row's records are added to those that are `kept`."""
    # A grid point at a time, so that only one point's records are held for pairing.
    order = sorted(range(len(sweep.points)), key=lambda index: sweep.points[index][1:])
    work = replace(sweep, points=[sweep.points[index] for index in order]).work()
    results = zip(order, runner(work), strict=True)
    rows: dict[int, dict[str, Any]] = {}
    served, knowledge, curves, held = {}, {}, {}, {}
    for _, group in itertools.groupby(results, lambda result: sweep.points[result[0]][1:]):
        rates = {}
        for index, finished in group:
            if not len(records := finished.records):
                continue
            point, rates[index] = sweep.points[index], np.ascontiguousarray(records["rate"])
            users = None if point.scheme.method.sum_rate else sweep.layout.user_rates(records)
            rows[index] = _summarize(sweep, point, finished, users)
            served[index] = mean_served(records)
            if kept is not None:
                held[index] = records
            if has(records, "knowledge_fronthaul"):
                knowledge[index] = records["knowledge_fronthaul"].mean()
            if len(order) <= quantiles.MOST_ROWS:
                own = records["user_rates"] if has(records, "user_rates") else None
                curves[index] = quantiles.packed(rates[index], own, sweep.source.user_antennas)
        ranked = [index for index in rates if not rows[index]["note"]]
        best = max(ranked, key=lambda index: rows[index]["rate"], default=None)
        for index in rates:
            behind = (
                (math.nan,) * 2 if best is None else paired_difference(rates[best], rates[index])
            )
            rows[index] |= dict(zip(("behind", "behind_ci95"), behind, strict=True))
    table = pd.DataFrame([rows[index] for index in sorted(rows)])
    table.attrs |= sweep.facts()
    sweep.say_which_channels(table["trials"].min())
    quantiles.attach(table, [curves[index] for index in sorted(curves)])
    quantiles.remember(table)
    table = sweep.scenario.airtime.with_speeds(table)
    table["outage"] = table.pop("outage")  # moved, so that the columns of speeds keep their places
    table = sweep.with_network(table, [served[index] for index in sorted(rows)])
    if knowledge:
        table["knowledge_fronthaul"] = [knowledge[index] for index in sorted(rows)]
    if sweep.source.user_antennas > 1:  # beside the rate of a stream
        mean = pd.DataFrame({"user_rate": table["sum_rate"] / table["users"]})
        for name, values in sweep.scenario.airtime.with_speeds(mean).items():
            table[str(name)] = values
    if kept is not None:
        kept += (held[index] for index in sorted(held))
    if len(rows) < len(order):
        raise Interrupted(table, f"the {len(rows)} of {len(order):,} results that had a trial")
    return whole(table, "trials")


def caveat(scheme: Scheme, sweep: Sweep) -> str:
    """Why a scheme's rate is not to be set beside the others as it stands; empty if it is."""
    method, source = scheme.method, sweep.source
    notes = {
        method.unranked: bool(method.unranked),
        "perfect channel knowledge": source.csi.trusts_estimates
        and not (method.has_design or method.is_deployed),
        "on the estimates, with no error": method.sum_rate and source.csi.allows_for_error,
        "on paper, since it has no link": sweep.scenario.codes == "real"
        and method.is_only_on_paper,
        "on Rayleigh fading with the channels' mean gains": method.by_statistics
        and bool(source.entries_in_a_mean),
        "may exceed the power limit": scheme.power == "column",
    }
    return "; ".join(note for note, applies in notes.items() if applies)


def _summarize(
    sweep: Sweep, point: Point, finished: Finished, users: Array | None
) -> dict[str, Any]:
    """`users` are their rates; None for a sum rate, which says nothing of any one user."""
    records = finished.records
    rates = np.ascontiguousarray(records["rate"])
    # Only a design that trusts an estimate can promise more than its users decode.
    outage = records["outage"].mean() if has(records, "outage") else 0.0
    return {
        "scheme": point.scheme.text,
        "snr_db": point.snr_db,
        "fronthaul": point.fronthaul,
        "rate": rates.mean(),
        "ci95": mean_half_width(rates),
        "p05": np.quantile(rates, 0.05),
        "zero_fraction": zero_share(records),
        "trials": len(rates),
        "model": sweep.source.model,
        "active_antennas": records["active_antennas"].mean(),
        **status_shares(records),
        "stopped": finished.reason,
        "note": caveat(point.scheme, sweep),
        "sum_rate": sweep.source.streams * rates.mean()
        if users is None
        else users.shape[1] * users.mean(),
        "user_p05": math.nan if users is None else np.quantile(users, 0.05),
        "total_fronthaul": records["total_fronthaul"].mean(),
        "outage": math.nan if users is None else outage,
    }
