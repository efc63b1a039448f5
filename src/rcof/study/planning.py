"""`plan`: the least fronthaul at which each scheme meets each target rate."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from rcof.channels.stored_source import StoredSource
from rcof.core import limits
from rcof.core.arrays import Array
from rcof.core.errors import InputError, Interrupted, log
from rcof.options import checks
from rcof.options.declaration import public, settled
from rcof.options.settings import Planning, PlanOptions, Schemes, Subjects
from rcof.schemes.oran import FORMATS
from rcof.study import site_map
from rcof.study.comparison import Channels, SchemeList, caveat
from rcof.study.needs import Need, Question, without_limit
from rcof.study.probing import Probe, Prober, probing
from rcof.study.records import has, mean_served
from rcof.study.runs import Run, each, in_turn, runs_of
from rcof.study.scenario import Scenario, open_scenario
from rcof.study.statistics import order_statistic
from rcof.study.sweep import Point, Sweep, make_sweep
from rcof.system.activity import Progress, no_progress
from rcof.system.notebook import python_progress

_SITE_TRIALS = 60  # by default; it takes 59 to bound an outage of 5%
_USUAL_RUNS, _SPLIT_RUNS = 3.5, 20  # of each trial for a target, for the time left


class Plan(NamedTuple):
    sweep: Sweep  # at unlimited fronthaul
    rates: list[float]
    outage: float
    split: bool

    @property
    def has_map(self) -> bool:
        return site_map.can_be_drawn(self.sweep, len(self.sweep.points) * len(self.rates))


class _Answer(NamedTuple):
    need: Need
    category_a: Need | None  # if it is O-RAN's


@public(Schemes, Subjects)
def plan(
    channels: Channels, schemes: SchemeList = None, **options: Unpack[PlanOptions]
) -> pd.DataFrame:
    """The least fronthaul at which each scheme reaches a target rate.

    Returns:
        A DataFrame with a row for each scheme, SNR and target. `fronthaul` is what one link needs,
        and `total_fronthaul` what all need together, in bits per symbol; with a bandwidth, the same
        names with `_gbps` give speeds. `fronthaul_low` and `fronthaul_high` are a 95% interval.
        Where no fronthaul is enough they are NaN, `reachable` is False, and `note` says why.

    Examples:
        >>> import rcof
        >>> network = "soft-handoff:cells=4:gamma=0.7"
        >>> table = rcof.plan(network, ["rcof", "cifbf"], rate=3, snr_db=20)
        >>> table[["scheme", "fronthaul", "total_fronthaul"]].values.tolist()
        [['rcof', 3.0, 12.0], ['cifbf', 4.026, 16.104]]
    """
    runs = runs_of(channels, {**options, "schemes": schemes})
    plans = each(runs, lambda run: make_plan(open_scenario(run.channels, run.options), run.options))
    with python_progress(plans[0].sweep.ways_to_less(can_stop=False)) as update:
        return plan_all(runs, plans, update)


def plan_all(runs: list[Run], plans: list[Plan], progress: Progress) -> pd.DataFrame:
    workers = runs[0].options["workers"]
    return in_turn(runs, lambda at, update: run_plan(plans[at], workers, update), progress)


def make_plan(scenario: Scenario, given: Mapping[str, Any]) -> Plan:
    options, source = settled(Planning, given), scenario.source
    rates = [
        checks.positive(x, "rate") for x in scenario.airtime.grid(options["rate"], "rate", True)
    ]
    limits.at_most(len(rates) * len(scenario.snr_db), limits.GRID_POINTS, "grid points")
    if not 0 <= (outage := checks.number(options["outage"], "outage")) < 1:
        raise InputError(f"outage is a share from 0 to below 1, such as 0.05, not {outage:g}")
    split = checks.truth(options["split"], "split")
    if split and source.link_weights is not None:
        raise InputError("--split chooses the links' weights itself; leave out --link-weights")
    if split and not (source.site or (isinstance(source, StoredSource) and source.keeps_units)):
        raise InputError(
            "--split needs units that are the same in every drop: cell-free with --sites, or a "
            "file without --antennas"
        )
    trials = _SITE_TRIALS if source.site and given.get("trials") is None else given.get("trials")
    sweep = make_sweep(scenario, {**given, "fronthaul": math.inf, "trials": trials})
    if 0 < outage * sweep.trials * (source.terminals if source.drops else 1) < 1 < sweep.trials:
        log.warning(
            "%d trials cannot show an outage of %g; the worst one counts", sweep.trials, outage
        )
    return Plan(sweep, rates, outage, split)


def run_plan(
    asked: Plan, workers: int | None = None, progress: Progress = no_progress
) -> pd.DataFrame:
    sweep, points = asked.sweep, asked.sweep.points
    rows = list(itertools.product(range(len(points)), asked.rates))
    efforts, usual = [x.effort for x in sweep.steps()], _SPLIT_RUNS if asked.split else _USUAL_RUNS
    unlimited: dict[int, Array] = {}
    answers: dict[tuple[int, float], _Answer] = {}
    counts: Counter[tuple[int, float]] = Counter()  # trials run so far; at a rate of 0, unlimited

    def count(row: tuple[int, float], trials: int) -> None:
        counts[row] += trials

    def tick() -> None:
        runs = {row: min(x / sweep.trials, 0.95 * usual) for row, x in counts.copy().items()}
        doing = [points[row[0]].scheme.text for row in runs if row not in answers]
        runs |= dict.fromkeys(answers.copy(), usual)
        done = sum(efforts[index] * x for (index, _), x in runs.items())
        progress(done, sum(efforts) * (1 + usual * len(asked.rates)), "".join(doing[-1:]))

    def first(index: int) -> None:
        probe = Probe(prober, points[index], partial(count, (index, 0)))
        unlimited[index] = without_limit(probe, asked.outage)

    def answer(row: tuple[int, float]) -> None:
        question = Question(prober, points[row[0]], row[1], asked.outage, partial(count, row))
        answers[row] = _answer(question, unlimited[row[0]], asked.split)

    with probing(sweep, workers) as prober:
        try:
            prober.side_by_side((partial(first, x) for x in range(len(points))), tick)
            by_target = sorted(rows, key=lambda row: row[1])  # so that Ctrl-C leaves whole answers
            prober.side_by_side((partial(answer, row) for row in by_target), tick)
        except KeyboardInterrupt:
            if not (done := {row: answers[row] for row in rows if row in answers}):
                raise
            table = _table(asked, prober, unlimited, done)
            raise Interrupted(table, "the rows that were finished") from None
        return _table(asked, prober, unlimited, {row: answers[row] for row in rows})


def _answer(question: Question, unlimited: Array, split: bool) -> _Answer:
    def need_of(own: Question) -> Need:
        need = own.need(unlimited)
        return own.split(need) if split else need

    need, scheme = need_of(question), question.point.scheme
    if not scheme.method.is_deployed:
        return _Answer(need, None)
    if scheme.format == "antennas":
        return _Answer(need, need)
    point = question.point._replace(scheme=replace(scheme, format="antennas"))
    return _Answer(need, need_of(replace(question, point=point)))


def _table(
    asked: Plan,
    prober: Prober,
    unlimited: dict[int, Array],
    answers: dict[tuple[int, float], _Answer],
) -> pd.DataFrame:
    sweep, airtime = asked.sweep, asked.sweep.scenario.airtime
    needs = [need for need, _ in answers.values()]
    rows = [
        _row(asked, prober, sweep.points[index], rate, unlimited[index], need)
        for (index, rate), need in zip(answers, needs, strict=True)
    ]
    table = pd.DataFrame(rows)
    table.attrs |= sweep.facts()
    sweep.say_which_channels(sweep.trials)
    served = [mean_served(unlimited[index]) for index, _ in answers]
    table = sweep.with_network(airtime.with_speeds(table), served)
    if has(next(iter(unlimited.values())), "knowledge_fronthaul"):
        table["knowledge_fronthaul"] = [need.mean("knowledge_fronthaul") for need in needs]
    links = {"fronthaul_low": [x.low for x in needs], "fronthaul_high": [x.high for x in needs]}
    if any(plain for _, plain in answers.values()):
        table["oran_format"] = [
            _format_of(x.need) if x.category_a else "" for x in answers.values()
        ]
        plains = [plain or Need(math.nan) for _, plain in answers.values()]
        links["category_a_fronthaul"] = [plain.fronthaul for plain in plains]
        links["category_a_total"] = [plain.total for plain in plains]
    table = airtime.with_speeds(table.assign(**links), " ".join(links))
    widths = [_links(need, sweep) for need in needs]
    if asked.split:
        table["link_fronthaul"] = [[] if x is None else x.tolist() for x in widths]
    keys = [(sweep.points[index], rate) for index, rate in answers]
    if asked.has_map:
        site_map.attach(table, sweep, zip(keys, widths, (x.records for x in needs), strict=True))
    return table


def _row(
    asked: Plan, prober: Prober, point: Point, rate: float, unlimited: Array, need: Need
) -> dict[str, Any]:
    rates = Probe(prober, point).delivered(unlimited)
    return {
        "scheme": point.scheme.text,
        "snr_db": point.snr_db,
        "rate": rate,
        "outage": asked.outage,
        "reachable": not math.isnan(need.fronthaul),
        "fronthaul": need.fronthaul,
        "total_fronthaul": need.total,
        "active_antennas": need.mean("active_antennas"),
        "best_rate": order_statistic(rates.ravel(), asked.outage),
        "trials": asked.sweep.trials,
        "model": asked.sweep.source.model,
        "note": "; ".join(filter(None, [need.obstacle, caveat(point.scheme, asked.sweep)])),
    }


def _links(need: Need, sweep: Sweep) -> Array | None:
    if need.records is None:
        return None
    weights = sweep.source.weights(0, 1)[0] if need.weights is None else need.weights
    return np.where(weights > 0, need.fronthaul, 0) * weights


def _format_of(need: Need) -> str:
    """Those that O-RAN takes on any channel, the commonest first."""
    if need.records is None:
        return ""
    shares = zip(need.records["formats"].mean(axis=0), FORMATS, strict=True)
    return " ".join(name for share, name in sorted(shares, reverse=True) if share)
