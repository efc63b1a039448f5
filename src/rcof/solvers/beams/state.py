"""What the beam solver is given, what it carries from step to step, and what it finds.

There are M streams and U units of n antennas, L in all. Outside the kernels, the arrays of an
`Iterate` or an `Incumbent` have a batch axis in front.
"""

from typing import Any, NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.simd import aligned_zeros
from rcof.jit.subroutines import inline, inner
from rcof.solvers.linalg import copy

UNLIMITED = 1e20  # stands for the signal-to-noise ratio of an unlimited link
AIM_MARGIN = 0.015  # in nats, over a threshold: a rate settles around its cap, not above it
_LARGE = 100_000  # L M^2, which a sweep costs. From there on, the searches are briefer.


@inline
def is_large(L: int, M: int) -> bool:
    return L * M * M >= _LARGE


class Overheads(NamedTuple):
    """What each direction of a unit that gets bits takes from its link, in nats."""

    quantizer: float  # the most that a real one needs
    relief: float  # how much less it needs for a deep direction
    beam: Array  # [U] for telling the unit of it
    idle: float  # the link has so many times its own rate more, for beams alone


class Problem(NamedTuple):
    columns: Array  # [L, M] H^T: what the users hear of each antenna
    error: Array  # [U, n, n, M] its error's covariances C, `packed`; with no units if H is exact
    links: Array  # [U] in nats
    objective: int
    shaped: bool  # whether a unit cancels the quantisation noise of those before it
    successive: bool  # whether a user is spared the streams that were encoded before its own
    overheads: Overheads
    uplink: bool  # whether the design is the dual uplink itself, with each mu at 1; see `uplink`


class Iterate(NamedTuple):
    """A choice of everything discrete, with the multipliers that suit it."""

    equations: Array  # [M, M] A
    order: Array  # [U] the encoding order
    user_order: Array  # [M] in which the streams are encoded, if that is successive
    sends: Array  # bool [U, M] which messages each unit gets
    rate_cap: Array  # [M] the rate beyond which a user gains nothing
    target_gain: Array  # [M] t
    rate_weight: Array  # [M] w, of each user's rate in the objective
    user_multiplier: Array  # [M] beta, which is also the user's power in the dual uplink
    power_multiplier: Array  # [U] mu, which is also the unit's noise there
    test_channel: Array  # [U, n, n] how a unit spends its bits; see `units`
    link_multiplier: Array  # [U] what a nat more on each link would be worth, as of the last sweep
    rate: Array  # [M] each user's, as of the last sweep, whatever its cap


class Beams(NamedTuple):
    """What a forward sweep makes. `own` and `feedback` are those of a `Shaper`."""

    beamformer: Array  # [L, M] W
    feedback: Array  # [L, M]
    own: Array  # [U, n, n]
    noise: Array  # [U, n, n] Q_uu
    load: Array  # [U]


class SweepState(NamedTuple):
    """What the sweeps tell the iteration on the multipliers."""

    # [S, M, M] P of (6): a residual r at the users costs r^H P r, once all units have done their
    # best. There is one for each stream if they have their own units, and else one for all.
    costs: Array
    target_cost: Array  # [M, M] C of (7)
    residual: Array  # [M, M] R of (8): diag(t) A - H W
    heard_noise: Array  # [M, M] H Q H^H; its diagonal ends with the estimates' noise too
    power: Array  # [U]
    error_cost: Array  # [U, n, n] D of (14)
    sent: Array  # [n, n] a unit's covariance, as it multiplies a packed C
    error_noise: Array  # [1, M]
    agility: Array  # [1] the share of their turn that the units' directions take


class Incumbent(NamedTuple):
    """The best design that a search has met."""

    beams: Beams  # not yet scaled to the power limit. Of an uplink, only `own`: its `combiners`
    target_gain: Array  # [M]
    equations: Array  # [M, M]
    order: Array  # [U]
    user_order: Array  # [M]
    value: Array  # [1] of the objective
    peak_power: Array  # [1] the power of the busiest unit


# Why an iteration stopped.
CONVERGED, LINKS_FULL, CANNOT_WIN, OUT_OF_STEPS, NOT_FINITE = range(5)
_NEGLIGIBLE_GAP = 1e-3  # in nats: not worth a user's notice


class Termination(NamedTuple):
    """How an iteration ended. In a `SearchResult`, each field is an array [batch]."""

    value: Any  # the best of the objective that it met
    reason: Any
    steps: Any
    gap: Any  # the least that it met; inf if none was a number


class SearchResult(NamedTuple):
    """What a search leaves, for a batch."""

    incumbents: Incumbent
    iterates: Iterate  # to start another search from
    end: Termination  # of the last iteration on those

    @property
    def cut_short(self) -> Array:
        """[batch] whether the iteration gave up, or broke down, with its gap still open."""
        return (self.end.reason >= OUT_OF_STEPS) & ~(self.end.gap < _NEGLIGIBLE_GAP)


def iterates_for(size: int, links: Array, n: int, M: int, dtype: np.dtype) -> Iterate:
    """Iterates with A = I and even multipliers, whose units spend their bits evenly."""
    U = len(links)
    even = np.sqrt(np.minimum(np.expm1(np.minimum(links / n, 100)), UNLIMITED))
    return Iterate(
        equations=np.tile(np.eye(M, dtype=dtype), (size, 1, 1)),
        order=np.tile(np.arange(U), (size, 1)),
        user_order=np.tile(np.arange(M), (size, 1)),
        sends=np.zeros((size, U, M), bool),
        rate_cap=np.full((size, M), np.inf),
        target_gain=np.ones((size, M), dtype),
        rate_weight=np.full((size, M), 1 / M),
        user_multiplier=np.full((size, M), 1 / M),
        power_multiplier=np.full((size, U), 1 / U),
        test_channel=np.tile(even[:, None, None] * np.eye(n, dtype=dtype), (size, 1, 1, 1)),
        link_multiplier=np.zeros((size, U)),
        rate=np.zeros((size, M)),
    )


def beams_for(batch: tuple[int, ...], U: int, n: int, M: int, dtype: np.dtype) -> Beams:
    rows, blocks = np.zeros((*batch, U * n, M), dtype), np.zeros((*batch, U, n, n), dtype)
    return Beams(rows, rows.copy(), blocks, blocks.copy(), np.zeros((*batch, U)))


def sweep_state_for(U: int, n: int, M: int, S: int, dtype: np.dtype) -> SweepState:
    target_cost, residual, heard_noise = aligned_zeros((3, M, M), dtype)
    return SweepState(
        aligned_zeros((S, M, M), dtype),
        target_cost,
        residual,
        heard_noise,
        np.zeros(U),
        np.zeros((U, n, n), dtype),
        np.zeros((n, n)),
        np.zeros((1, M)),
        np.ones(1),
    )


def result_from(iterates: Iterate) -> SearchResult:
    """A copy of a batch of iterates, with incumbents that send nothing."""
    size, U, n, _ = iterates.test_channel.shape
    beams = beams_for((size,), U, n, iterates.target_gain.shape[1], iterates.target_gain.dtype)
    nothing = np.zeros((size, 1)), np.ones((size, 1))
    t, A = iterates.target_gain.copy(), iterates.equations.copy()
    incumbents = Incumbent(beams, t, A, iterates.order.copy(), iterates.user_order.copy(), *nothing)
    copies = Iterate(*(part.copy() for part in iterates))
    end = Termination(np.zeros(size), np.full(size, CONVERGED), np.zeros(size, int), np.zeros(size))
    return SearchResult(incumbents, copies, end)


@inline
def set_end(ends: Termination, b: int, end: Termination) -> None:
    ends.value[b], ends.reason[b], ends.steps[b], ends.gap[b] = end


@inline
def iterate_at(iterates: Iterate, b: int) -> Iterate:
    return Iterate(
        iterates.equations[b],
        iterates.order[b],
        iterates.user_order[b],
        iterates.sends[b],
        iterates.rate_cap[b],
        iterates.target_gain[b],
        iterates.rate_weight[b],
        iterates.user_multiplier[b],
        iterates.power_multiplier[b],
        iterates.test_channel[b],
        iterates.link_multiplier[b],
        iterates.rate[b],
    )


@inline
def incumbent_at(incumbents: Incumbent, b: int) -> Incumbent:
    beamformer, feedback, own, noise, load = incumbents.beams
    beams = Beams(beamformer[b], feedback[b], own[b], noise[b], load[b])
    return Incumbent(
        beams,
        incumbents.target_gain[b],
        incumbents.equations[b],
        incumbents.order[b],
        incumbents.user_order[b],
        incumbents.value[b],
        incumbents.peak_power[b],
    )


@inner
def copy_iterate(target: Iterate, source: Iterate) -> None:
    copy(target.equations, source.equations)
    copy(target.order, source.order)
    copy(target.user_order, source.user_order)
    copy(target.sends, source.sends)
    copy(target.rate_cap, source.rate_cap)
    copy(target.target_gain, source.target_gain)
    copy(target.rate_weight, source.rate_weight)
    copy(target.user_multiplier, source.user_multiplier)
    copy(target.power_multiplier, source.power_multiplier)
    copy(target.test_channel, source.test_channel)
    copy(target.link_multiplier, source.link_multiplier)
    copy(target.rate, source.rate)


@inner
def record_beams(incumbent: Incumbent, beams: Beams, peak_power: float) -> None:
    copy(incumbent.beams.beamformer, beams.beamformer)
    copy(incumbent.beams.feedback, beams.feedback)
    copy(incumbent.beams.own, beams.own)
    copy(incumbent.beams.noise, beams.noise)
    copy(incumbent.beams.load, beams.load)
    incumbent.peak_power[0] = peak_power


@inner
def record_choices(incumbent: Incumbent, iterate: Iterate, value: float) -> None:
    copy(incumbent.target_gain, iterate.target_gain)
    copy(incumbent.equations, iterate.equations)
    copy(incumbent.order, iterate.order)
    copy(incumbent.user_order, iterate.user_order)
    incumbent.value[0] = value
