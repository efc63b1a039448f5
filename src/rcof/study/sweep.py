"""A rate sweep as work for the engine: every scheme and grid point sees the same channels."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rcof.channels.source import Source, Trials
from rcof.core import limits
from rcof.core.arrays import Array, alike_rows
from rcof.core.errors import log, note
from rcof.core.text import counted
from rcof.engine.work import Step, StoppingRule, Task, Work
from rcof.network.design import Design
from rcof.network.network import Network
from rcof.options import checks
from rcof.schemes.batch import Batch
from rcof.schemes.haste import Haste
from rcof.schemes.oran import oran_judged_on
from rcof.schemes.outcome import Outcome, judged_on, outcome_of
from rcof.schemes.scheme import Scheme
from rcof.schemes.solving import check_pilots_for, solve
from rcof.schemes.table import METHODS, parse_schemes, with_codes
from rcof.schemes.warming import helped
from rcof.study.records import Layout
from rcof.study.revisions import methods_of, revision_of, source_methods
from rcof.study.scenario import Scenario
from rcof.study.statistics import half_width
from rcof.study.tables import with_direction, with_power, with_real_codes

# Trials after which `max_ci95` is looked at: fewer where L M^2, times the channels of a drop,
# makes each of them slow.
CHECK_EVERY, _CHECK_IF_SLOW, _SLOW = 256, 16, 10_000
_QUICK_ENTRIES = 512  # of channels, on which a formula of ours takes hardly longer than on one


class Point(NamedTuple):
    scheme: Scheme
    snr_db: float
    fronthaul: float


@dataclass(frozen=True)
class Sweep:
    scenario: Scenario
    points: list[Point]
    trials: int
    max_ci95: float | None = None
    check_every: int = CHECK_EVERY

    @property
    def source(self) -> Source:
        return self.scenario.source

    def sampled(self, wanted: bool) -> "Sweep":
        return replace(self, scenario=replace(self.scenario, source=self.source.sampled(wanted)))

    def facts(self) -> dict[str, Any]:
        """What reports need to know beyond a table's columns."""
        source, scenario = self.source, self.scenario
        kind = "user" if source.user_antennas == 1 else "stream"
        served = f", {counted(source.streams, kind)} served" * (source.streams < source.users)
        uplink = ", uplink" * (scenario.direction == "uplink")
        return {
            "title": f"{source.name}: {source.size()}{served}{source.csi.words()[0]}{uplink}",
            "codes": scenario.codes,
            "objective": scenario.objective,
            "noise_dbm": scenario.noise_dbm,
            "unit_size": int(source.sizes.max()),
            "weighted": source.link_weights is not None,
            **scenario.facts(),
            **scenario.airtime.speed_facts(),
            **self._own_facts(),
            **self._beam_facts(),
        }

    def _own_facts(self) -> dict[str, list[str]]:
        """Which of a user's own schemes treat a unit's antennas together. No name shows that."""
        schemes = dict.fromkeys(point.scheme for point in self.points)
        names = [x.text for x in schemes if x.joins_antennas]
        return {"own_compression": names} if names else {}

    def _beam_facts(self) -> dict[str, float]:
        """What a beam costs, and the fronthaul under which some link cannot carry one."""
        if (payment := self.scenario.payment) is None or payment.uplink:
            return {}
        thinnest = min(filter(None, self.source.link_weights or [1.0]), default=1.0)
        bits = int(payment.beam_bits(self.source.sizes).max())
        return {"beam_bits": bits, "beam_fronthaul": bits / payment.coherence / thinnest}

    def with_network(self, table: pd.DataFrame, served: list[float]) -> pd.DataFrame:
        """The columns that say what was asked, so that tables can be joined, saved and plotted."""
        source = self.source
        table = with_direction(table, self.scenario.direction).assign(
            users=source.terminals,
            served_users=served if source.user_antennas > 1 else source.streams,
            units=source.units,
            unit_size=int(source.sizes.max()),
        )
        if source.drops:
            table = table.assign(user_antennas=source.user_antennas, drop_size=source.drop_size)
        if self.scenario.objective != "min":
            table = table.assign(objective=self.scenario.objective)
        return with_real_codes(with_power(table, self.scenario.noise_dbm), self.scenario.codes)

    def say_which_channels(self, trials: int) -> None:
        """If so many trials leave some of the stored channels out."""
        source = self.source
        if trials >= source.stored_drops:
            return
        part = f"{trials:,} of {counted(source.stored_drops, source.trial_name)}"
        if source.order is None:
            log.warning("these are the first %s, which may not stand for the rest", part)
        else:
            note(f"using {part}: a sample of them all, drawn with seed {source.seed}")

    def ways_to_less(self, option: Callable[[str], str] = str, can_stop: bool = True) -> str:
        """Advice for a long wait. `option` spells an option's name."""
        distinct = [len(set(values)) > 1 for values in zip(*self.points, strict=True)]
        ways = {
            f"fewer {option('trials')}": self.trials > 1,
            f"fewer {option('schemes')}": distinct[0],
            "one SNR": distinct[1],
            f"one {option('fronthaul')}": distinct[2],
            f"a {'larger ' * bool(self.max_ci95)}{option('max_ci95')}": can_stop
            and self.trials > self.check_every,
        }
        fitting = [way for way, fits in ways.items() if fits]
        return f"For less, give {', or '.join(fitting)}." if fitting else ""

    @property
    def layout(self) -> Layout:
        source = self.source
        sizes = source.streams, source.terminals, source.drops
        return Layout(
            *sizes,
            self.scenario.objective,
            source.csi.trusts_estimates,
            self.scenario.airtime,
            bool(self.scenario.payment),
        )

    @property
    def most_channels(self) -> int:
        """That are worked on at once."""
        stored = 2**24 // self.layout.dtype.itemsize // len(self.points)
        return max(1, min(2**19 // self.source.footprint, stored))

    def work(self) -> Work:
        keys = [point_key(scheme.text, snr, bits) for scheme, snr, bits in self.points]
        rule = None
        if self.max_ci95 is not None:
            rule = StoppingRule(
                "max_ci95", self.check_every, _moments, partial(_narrow, self.max_ci95)
            )
        most = max(1, self.most_channels // self.source.drop_size)
        methods = {point.scheme.method for point in self.points}
        is_quick = all(x in METHODS and not (x.searches or x.by_statistics) for x in methods)
        entries = self.source.footprint * self.source.drop_size
        sizes = (int(np.clip(_QUICK_ENTRIES // entries, 1, most)) if is_quick else 1, most)
        schemes = (point.scheme for point in self.points)
        warming = partial(helped, list(schemes), self.source.d, self.source.unit_size)
        revisions = [
            revision_of([*methods_of(point.scheme), *source_methods(self.source)])
            for point in self.points
        ]
        parts = self.trials, "trials", self.layout.dtype, self._task, sizes, rule, warming
        return Work(keys, revisions, *parts, steps=self.steps())

    def steps(self) -> list[Step]:
        """Beside a search, a formula takes no time."""
        any_search = any(point.scheme.tuned for point in self.points)
        return [
            Step(scheme.text, 1.0 if scheme.tuned or not any_search else 0.0, (snr_db, fronthaul))
            for scheme, snr_db, fronthaul in self.points
        ]

    def _task(self, start: int, stop: int, chosen: list[int]) -> Task:
        source, points = self.source, [self.points[i] for i in chosen]
        start, stop = start * source.drop_size, stop * source.drop_size
        edges = [*range(start, stop, self.most_channels), stop]
        parts = [
            Channels(source.portable(*span), source.weights(*span))
            for span in itertools.pairwise(edges)
        ]
        job = Job(self.scenario.network(start, 0.0, 0.0), source.seed, self.layout)
        return partial(evaluate, parts, points, job)


class Channels(NamedTuple):
    draw: Callable[[], Trials]
    weights: Array  # [channels, U], or [1, U] for all


class Job(NamedTuple):
    network: Network  # but for the grid point and the weights
    seed: int
    layout: Layout
    haste: Haste | None = None


def point_key(scheme: str, snr_db: float, fronthaul: float) -> str:
    return f"{scheme} {snr_db!r} {fronthaul!r}"


def make_sweep(scenario: Scenario, options: Mapping[str, Any]) -> Sweep:
    """Over every combination of the scenario's SNRs with the `schemes` and `fronthaul` given."""
    source, snrs, max_ci95 = scenario.source, scenario.snr_db, options.get("max_ci95")
    fronthauls = list(
        map(checks.fronthaul, scenario.airtime.grid(options["fronthaul"], "fronthaul"))
    )
    given = "paid" if scenario.payment else "free", scenario.codes
    named = parse_schemes(options.get("schemes"), source.d, scenario.direction, *given)
    parsed = [with_codes(scheme, scenario.codes) for scheme in named]
    for scheme in parsed:
        check_pilots_for(scheme, source.csi.pilots is not None)
    limits.at_most(len(snrs) * len(fronthauls), limits.GRID_POINTS, "grid points")
    if max_ci95 is not None:
        max_ci95 = checks.positive(max_ci95, "max_ci95")
    count = source.trial_count(options.get("trials"))
    points = [
        Point(scheme, snr, limit) for scheme in parsed for snr in snrs for limit in fronthauls
    ]
    slow = max_ci95 is not None and source.drop_size * source.antennas * source.streams**2 >= _SLOW
    check_every = _CHECK_IF_SLOW if slow else CHECK_EVERY
    fewest = count if max_ci95 is None else min(count, check_every)
    scenario.warn_if_faint()
    return Sweep(scenario, points, count, max_ci95, check_every).sampled(
        fewest < source.stored_drops
    )


def evaluate(parts: list[Channels], points: list[Point], job: Job) -> Iterator[Array]:
    """Each point's records. Only a drop too large to hold at once comes in several parts."""
    earlier = [list(_channel_records(part, points, job)) for part in parts[:-1]]
    for index, last in enumerate(_channel_records(parts[-1], points, job)):
        yield job.layout.of_trials(np.concatenate([*(done[index] for done in earlier), last]))


def _channel_records(channels: Channels, points: list[Point], job: Job) -> Iterator[Array]:
    """Each point's, as soon as they and those before them are whole."""
    trials, given = channels.draw(), 0
    whole = [False] * len(points)
    records = [np.empty(len(trials.channels), job.layout.dtype) for _ in points]
    kinds = networks_of(trials, channels.weights, job.network)
    for kind, (network, which) in enumerate(kinds):
        for index, outcome in _outcomes(trials[which], job._replace(network=network), points):
            records[index][which] = job.layout.of_channels(outcome)
            whole[index] = kind == len(kinds) - 1
            while given < len(points) and whole[given]:
                yield records[given]
                given += 1


def networks_of(trials: Trials, weights: Array, network: Network) -> list[tuple[Network, Any]]:
    """Each with its trials, which differ in their drawn units' weights, or their dead antennas."""
    dead, units = trials.dead_antennas(), network.units
    kinds = alike_rows(np.hstack([np.broadcast_to(weights, (len(dead), units)), dead]))
    return [
        (replace(network, link_weights=tuple(row[:units].tolist())).without(row[units:] > 0), which)
        for row, which in kinds
    ]


def _outcomes(trials: Trials, job: Job, points: list[Point]) -> Iterator[tuple[int, Outcome]]:
    network, seed, _, haste = job
    batch, truth = None, None if trials.truth is None else Batch(trials.truth, network, seed)
    # A grid point at a time, and by SNR, because that is how long a batch remembers its work.
    for index, (scheme, snr_db, fronthaul) in sorted(enumerate(points), key=lambda x: x[1][1:]):
        known = trials.known_at(replace(network, snr_db=snr_db, fronthaul=fronthaul))
        batch = batch or Batch(known, network, seed, haste=haste)
        batch = batch.knowing(known).at(snr_db, fronthaul)
        truth = truth and truth.at(snr_db, fronthaul)
        yield index, _outcome(batch, scheme, truth)


def _outcome(batch: Batch, scheme: Scheme, truth: Batch | None) -> Outcome:
    if truth is not None and scheme.method.is_deployed:
        return oran_judged_on(batch, scheme, truth.H)
    result = solve(batch if truth is None or scheme.method.has_design else truth, scheme)
    if isinstance(result, Design):
        return outcome_of(result) if truth is None else judged_on(result, truth.H)
    return result


def _moments(records: Array) -> Array:
    rates = np.ascontiguousarray(records["rate"])
    return np.array([len(rates), rates.sum(), (rates**2).sum()])


def _narrow(width: float, moments: Array) -> bool:
    count, total, squares = moments
    return half_width(max(squares - total**2 / count, 0) / (count - 1), count) <= width
