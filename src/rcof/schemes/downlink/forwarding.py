"""`rcof` and `rqcof`: the fronthaul carries messages, and each antenna encodes its own."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rcof.codes.built import Codes
from rcof.core.arrays import Array, take_rows
from rcof.network.choice import best_of
from rcof.network.downlink.design import MessageDesign
from rcof.network.objective import utility
from rcof.schemes.batch import Batch, once_per_channel, once_per_snr
from rcof.schemes.downlink.assignment import full_power_beamformer, kept_channel
from rcof.schemes.drafts import draft, with_chosen_beams
from rcof.schemes.scheme import DOWNLINK, Carries, Member, Method, Receiver, Scheme
from rcof.schemes.tuning import untuned
from rcof.solvers import selection
from rcof.solvers.selection import BestEquations, Candidates, RateRule, Selection


@dataclass(frozen=True)
class Streams:
    """A beamformer, what the users hear through it at unit noise, and the choices that follow."""

    beamformer: Array  # [batch, L, M]
    rows: Array  # [batch, K, M]
    best_equations: BestEquations
    rule: RateRule

    @functools.cached_property
    def symmetric(self) -> Selection:
        return selection.joint(self.rows, self.best_equations, self.rule)

    @functools.cached_property
    def candidates(self) -> Candidates:
        everyone = np.ones(self.rows.shape[:2], bool)
        return selection.candidates(self.rows, self.rule, everyone, np.zeros(len(everyone)))


@untuned
def rcof(batch: Batch, scheme: Scheme) -> MessageDesign:
    """R_k = CoF(h_k, a_k), or QCoF with a p, as far as the links allow.

    Each antenna sends one stream at full power. Hong and Caire (2012).
    """
    rule = rate_rule(batch, scheme)
    if scheme.selection == "joint":
        return jointly(batch, scheme, full_power_streams(batch, rule))
    chosen = _alone(batch, rule, scheme.selection == "random")
    return _design(batch, scheme, full_power_beamformer(batch), chosen)


def rate_rule(batch: Batch, scheme: Scheme) -> RateRule:
    return RateRule(batch.snr, scheme.p, scheme.noise)


def noise_with(batch: Batch, W: Array) -> Array:
    """[batch, K] each user's own noise, and what it hears of these beams through its error."""
    beams = batch.network.by_unit(W)
    return 1 + batch.known.error_noise(batch.snr * beams @ beams.conj().mT)


def streams_of(batch: Batch, W: Array, rule: RateRule) -> Streams:
    rows = batch.H @ W
    if batch.known.error_covariance is not None:
        rows /= np.sqrt(noise_with(batch, W))[:, :, None]
    return Streams(W, rows, selection.best_equations(rows, batch.snr), rule)


@once_per_snr
def full_power_streams(batch: Batch, rule: RateRule) -> Streams:
    if batch.known.error_covariance is not None:
        return streams_of(batch, full_power_beamformer(batch), rule)
    return Streams(full_power_beamformer(batch), kept_channel(batch), _best_equations(batch), rule)


def jointly(batch: Batch, scheme: Scheme, streams: Streams) -> MessageDesign:
    """The design in which users and equations are chosen together, for this beamformer."""
    selections = _joint_selections(batch, streams, scheme.code(batch.d))
    return best_of(*(_design(batch, scheme, streams.beamformer, chosen) for chosen in selections))


def _joint_selections(batch: Batch, streams: Streams, code: Codes) -> Iterator[Selection]:
    """What the links allow a user depends on A, so the choice is made for its two extremes."""
    network = batch.network
    if network.objective != "min":
        offered, links = streams.candidates, network.links
        rates = code.delivered(offered.rates)
        counts = network.by_unit(streams.beamformer).any(axis=2).sum(axis=2)
        least = np.where(counts > 0, links / np.maximum(counts, 1), np.inf).min(axis=1)
        most = np.where(counts > 0, links, np.where(counts.any(axis=1), 0, np.inf)[:, None]).max(
            axis=1
        )
        for ceiling in [least] if (least == most).all() else [least, most]:
            worth = utility(np.minimum(rates, ceiling[:, None, None]), network.objective)
            yield selection.heaviest(streams.rows, offered, worth, streams.rule)
        yield selection.greedy(
            streams.rows, streams.best_equations, streams.rule, all_or_none=False
        )
    yield streams.symmetric


def _design(batch: Batch, scheme: Scheme, W: Array, chosen: Selection) -> MessageDesign:
    design = draft(MessageDesign, batch, scheme, chosen.users, W, chosen.coefficients)
    design = with_chosen_beams(design, (full_power_beamformer(batch) != W).any(axis=(1, 2)))
    return replace(design, status_code=chosen.status).with_rates(chosen.rates)


@once_per_snr
def _best_equations(batch: Batch) -> BestEquations:
    return selection.best_equations(kept_channel(batch), batch.snr)


@once_per_channel
def _random_users(batch: Batch) -> Array:
    return selection.random_users(kept_channel(batch), batch.seed)


@once_per_snr
def _alone(batch: Batch, rule: RateRule, at_random: bool) -> Selection:
    """Each user picks its own equation."""
    rows, all_or_none = kept_channel(batch), batch.network.objective == "min"
    if not at_random:
        return selection.greedy(rows, _best_equations(batch), rule, all_or_none)
    users = _random_users(batch)
    rows = take_rows(rows, users)
    chosen = selection.greedy(rows, selection.best_equations(rows, batch.snr), rule, all_or_none)
    return chosen._replace(users=users)


RCOF = Method(
    name="rcof",
    direction=DOWNLINK,
    solve=rcof,
    revision=1,
    summary="Reverse Compute-and-Forward",
    carries=Carries.MESSAGES,
    receiver=Receiver.EQUATION,
    intricacy=(0, 0),
    options=("selection=",),
    sets=(Member("paper", 0),),
)
RQCOF = replace(
    RCOF,
    name="rqcof",
    revision=1,
    summary="Reverse Compute-and-Forward with a code over Z_p",
    intricacy=(0, 1),
    options=("selection=", "p=", "noise="),
    sets=(Member("paper", 1),),
    p=251,
)
METHODS = RCOF, RQCOF
