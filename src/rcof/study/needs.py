"""What one scheme needs of the links for one target: how much, how surely, or why none will do."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rcof.channels.source import Source
from rcof.core.arrays import Array, power
from rcof.schemes.scheme import Carries
from rcof.schemes.table import METHODS
from rcof.study.least_fronthaul import ROUNDING, Range, Shortfalls
from rcof.study.probing import Hasty, Probe, Prober
from rcof.study.records import status_shares
from rcof.study.split import Moves, split_links
from rcof.study.statistics import allowed_below, order_statistic, plausible_shortfalls
from rcof.study.sweep import Point, Sweep

_SPARE_BITS = 16  # above a stream's rate, past which a link is as good as unlimited
_MOST_BITS = 400
_NEAR = 0.9  # of the target: a search that gets less with unlimited links gets it with none
_DIP = 0.2  # of the target, by which one of our own schemes may dip
_FORMULA_PORTION = 8  # channels, on which a formula takes hardly longer than on one
_MOST_WEIGHTS = 4  # of which the edges are tried
_TRAINING = 40, 100  # the fewest and the most drops from which a split is chosen


class Need(NamedTuple):
    fronthaul: float  # of a link of weight 1; NaN if none is enough
    low: float = math.nan  # its 95% interval
    high: float = math.nan
    records: Array | None = None  # of every trial, at that fronthaul
    weights: Array | None = None  # if they are from a split
    obstacle: str = ""

    @property
    def total(self) -> float:
        """Of equal links, those in use count. Of a split, all do."""
        links = self.mean("active_links") if self.weights is None else float(self.weights.sum())
        return self.fronthaul * links

    def mean(self, field: str) -> float:
        return math.nan if self.records is None else float(self.records[field].mean())


@dataclass(frozen=True)
class Question:
    prober: Prober
    point: Point
    target: float
    outage: float
    count: Callable[[int], None]  # is told of the trials that are run

    @property
    def sweep(self) -> Sweep:
        return self.prober.sweep

    def need(self, unlimited: Array | None = None, weights: Array | None = None) -> Need:
        """`unlimited` are the records with unlimited links. `weights` are from a split."""
        probe, every = Probe(self.prober, self.point, self.count, weights), self.sweep.trials
        if unlimited is None:
            unlimited = without_limit(probe, self.outage)
        rates = probe.delivered(unlimited)
        shortfalls, allowed = (
            self._shortfalls(probe, rates),
            allowed_below(rates.size, self.outage),
        )
        ceiling = order_statistic(rates.ravel(), self.outage)
        is_short, needed = ceiling < self.target - ROUNDING, math.inf
        span = self._range(weights, unlimited["rate"].max() if is_short else None)
        if self._can_depend_on_links(ceiling):
            if weights is not None and len(unseen := self._unseen()) < every:
                own = allowed_below(rates[unseen].size, self.outage)
                span = span._replace(low=min(shortfalls.least(own, span, unseen), span.high))
            needed = shortfalls.least(allowed, span)
        if math.isinf(needed) and is_short:
            return Need(math.nan, obstacle=self._obstacle(unlimited, ceiling, shortfalls))
        if math.isinf(needed):
            return Need(needed, needed, needed, unlimited, weights)
        records, low, high = probe.kept(needed), math.nan, math.nan
        if every > 1:
            fewest, most = plausible_shortfalls(probe.delivered(records), self.outage)
            span = span._replace(low=self._range(weights, None).low)
            low, high = shortfalls.low_end(most, span, needed), math.inf
            if fewest >= 0 and (is_short or (rates < self.target - ROUNDING).sum() <= fewest):
                high = max(shortfalls.high_end(fewest, span, needed), needed)
        return Need(needed, low, high, records, weights)

    def split(self, equal: Need) -> Need:
        """The weights are chosen on some trials, and their scale on others."""
        if not math.isfinite(equal.fronthaul) or self.sweep.source.units == 1:
            return equal
        links = self._split_links(equal.fronthaul)
        for tried in links, (links + equal.fronthaul) / 2:  # the second leans less on those trials
            if (
                np.ptp(tried)
                and (found := self.need(None, tried / tried.max())).total < equal.total
            ):
                return found
        return equal

    def _split_links(self, guess: float) -> Array:
        trials, source = self._training(), self.sweep.source
        probe = Probe(self.prober, self.point, self.count)

        def rates(links: Array, which: Array) -> Array:
            weighted = Probe(self.prober, self.point, self.count, links / links.max())
            return weighted.rates(links.max(), which)

        first = probe.rates(guess, trials)
        own = Shortfalls(lambda at, which: probe.rates(at, trials[which]), self.target, first)
        allowed, span = allowed_below(first.size, self.outage), self._range(None, None)
        if math.isinf(start := own.high_end(allowed, span, guess)):
            return np.full(source.units, guess)
        moves = Moves(_weakest_first(source, trials[0]))
        if messages := sum(edge <= start + 0.01 for edge in span.edges):
            moves = Moves(moves.units, (1, 1 / messages), only_narrow=True)
        elif self.point.scheme.method.is_deployed:  # the thinnest link sets the schedule of all
            moves = Moves(moves.units, (1,))
        return split_links(rates, self.target, allowed, trials, start, moves)

    def _training(self) -> Array:
        """Further trials, if the source has them; or else a third of the plan's own."""
        source, own = self.sweep.source, self.sweep.trials
        count = int(np.clip(own, *_TRAINING))
        if not source.stored_drops or source.stored_drops >= own + count:
            return own + np.arange(count)
        return np.flatnonzero(np.arange(own) % source.stored_drops % 3 == 0)[: _TRAINING[1]]

    def _unseen(self) -> Array:
        every = np.arange(self.sweep.trials)
        return unseen if len(unseen := np.setdiff1d(every, self._training())) else every

    def _shortfalls(self, probe: Probe, unlimited: Array) -> Shortfalls:
        source = self.sweep.source
        is_quick = not self.point.scheme.tuned and source.footprint * source.drop_size < 2**12
        hasty = Hasty(probe, haste, self.target) if (haste := probe.haste(self.target)) else None
        portion = _FORMULA_PORTION if is_quick else 1
        return Shortfalls(probe.rates, self.target, unlimited, portion, hasty)

    def _can_depend_on_links(self, ceiling: float) -> bool:
        """Whether some limited link could meet the target."""
        scheme, trusts = self.point.scheme, self.sweep.source.csi.trusts_estimates
        hopeless = scheme.tuned and not trusts and ceiling < _NEAR * self.target
        beyond = self.target > self._top() + 1e-9
        return not (scheme.method.carries is Carries.EXACT_SIGNALS or hopeless or beyond)

    def _top(self) -> float:
        """The most that the scheme's code carries to a user."""
        source = self.sweep.source
        highest = self.point.scheme.code(source.d).delivered(np.array(math.inf))
        return float(self.sweep.scenario.airtime.net(highest * source.user_antennas))

    def _range(self, weights: Array | None, highest_rate: float | None) -> Range:
        """It is closer, if the `highest_rate` of any trial is given.

        No scheme delivers more than all the links carry together, and a link that carries messages
        must carry the whole of one.
        """
        scenario, source, method = self.sweep.scenario, self.sweep.source, self.point.scheme.method
        gross = scenario.airtime.gross
        sent = gross(self.target) / source.user_antennas
        given = source.link_weights or [1.0] * source.units if weights is None else weights
        widths = sorted(filter(None, given))[::-1] or [1.0]
        low, edges = sent * source.streams / sum(widths[: source.units]), []
        if method.carries is Carries.MESSAGES:
            low = max(low, sent / widths[0])
        if source.drops and (scenario.objective != "min" or source.streams < source.users):
            low = 0.0  # the users who fall short need no share of the links
        elif method.carries is Carries.MESSAGES and scenario.objective == "min":
            needs = [self._link_for(count + 1, sent) for count in range(source.streams)]
            edges = [x / w for w in list(dict.fromkeys(widths))[:_MOST_WEIGHTS] for x in needs]
        high = _MOST_BITS * source.unit_size
        if highest_rate is not None:
            carried = source.unit_size if method.compressed else source.streams
            high = carried * (gross(highest_rate) + _SPARE_BITS)
        is_ours = method in METHODS and not source.csi.trusts_estimates
        return Range(low, high / widths[-1], _DIP if is_ours else 1.0, edges)

    def _link_for(self, count: int, sent: float) -> float:
        """The least that carries so many messages, and whatever it pays for knowledge."""
        network, size = self.sweep.scenario.network(0, 0.0, 0.0), int(self.sweep.source.sizes.max())
        network = replace(network, unit_size=size, link_weights=(1.0,))
        if network.payment is None:
            return count * sent
        method = self.point.scheme.method
        beams = count if method.searches and method.has_design else 0

        def carries(millionths: int) -> bool:
            left = replace(network, fronthaul=millionths / 1e6).links_with(beams)
            return bool(left[0] >= count * sent)

        return bisect.bisect_left(range(2**34), True, key=carries) / 1e6

    def _obstacle(self, records: Array, ceiling: float, shortfalls: Shortfalls) -> str:
        source, shares = self.sweep.source, status_shares(records)
        shown, (best, where) = self.sweep.scenario.airtime.shown, shortfalls.best_seen(self.outage)
        if source.link_weights and not any(source.link_weights):
            return "every link weight is 0, so all the units are switched off"
        if (share := shares["rank_deficient"]) > self.outage:
            return f"the equations are rank deficient on {share:.1%} of the channels"
        if (share := shares["singular_channel"]) > self.outage:
            return f"{share:.1%} of the channels are singular"
        if source.drops and source.streams < source.users and not (ceiling or best):
            return "the users outnumber the antennas, and too many of them are never served"
        if ceiling >= self._top() - 1e-9:
            return f"its code carries no more than {shown(self._top())}"
        if best > ceiling + 1e-3:
            return (
                f"it peaks at about {shown(best)}, near R0 = {where:.2f}, and more fronthaul loses"
            )
        return f"noise and interference hold it to {shown(ceiling)} even with unlimited fronthaul"


def without_limit(probe: Probe, outage: float) -> Array:
    """Every trial's records. Those that set the rate at this outage are not made in haste."""
    every, haste = np.arange(probe.trials), probe.haste(math.inf)
    records, is_sure = probe.records(math.inf, every, haste), np.full(probe.trials, not haste)
    while True:
        worst = np.argsort(records["rate"], kind="stable")[: allowed_below(len(every), outage) + 1]
        if not len(unsure := np.sort(worst[~is_sure[worst]])):
            return records
        records[unsure], is_sure[unsure] = probe.records(math.inf, unsure), True


def _weakest_first(source: Source, trial: int) -> Array:
    """The units, by their share of what each user hears, in some channels from this trial's on."""
    start = trial * source.drop_size
    H = source.draw(start, start + max(2**14 // source.entries, 1))
    gains = power(H / (np.abs(H).max(axis=2, keepdims=True) + 1e-300))
    return np.argsort(gains.reshape(-1, source.units, source.unit_size).sum(axis=(0, 2)))
