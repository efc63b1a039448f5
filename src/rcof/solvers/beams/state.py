"""What the beam solver is given, what it carries from step to step, and what it finds.

There are M streams and U units of n antennas, L in all. Outside the kernels, the arrays of a
`Point` or an `Answer` have a batch axis in front.
"""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.subroutines import inline, inner
from rcof.solvers.linalg import copy

UNLIMITED = 1e20  # stands for the signal-to-noise ratio of an unlimited link


class Problem(NamedTuple):
    columns: Array  # [L, M] H^T: what the users hear of each antenna
    links: Array  # [U] in nats
    objective: int
    shaped: bool  # whether a unit cancels the quantisation noise of those before it
    overhead: float  # that a real quantiser needs, for each direction of a unit that gets bits


class Point(NamedTuple):
    """A choice of everything discrete, with the prices that suit it."""

    equations: Array  # [M, M] A
    order: Array  # [U] the encoding order
    sends: Array  # bool [U, M] which messages each unit gets
    ceiling: Array  # [M] the rate beyond which a user gains nothing
    aim: Array  # [M] t
    weight: Array  # [M] of each user's rate in the objective
    user_price: Array  # [M] beta, which is also the user's power in the dual uplink
    power_price: Array  # [U] mu, which is also the unit's noise there
    depth: Array  # [U, n, n] how a unit spends its bits; see `units`
    urgency: Array  # [U] what a nat more on each link would be worth, as of the last sweep
    rate: Array  # [M] each user's, as of the last sweep, whatever its ceiling


class Beams(NamedTuple):
    """What a forward sweep makes. `own` and `feedback` are those of a `Shaper`."""

    beamformer: Array  # [L, M] W
    feedback: Array  # [L, M]
    own: Array  # [U, n, n]
    noise: Array  # [U, n, n] Q_uu
    load: Array  # [U]


class Balance(NamedTuple):
    """What the sweeps tell the iteration on the prices."""

    # [S, M, M] P: missing r at the users costs r^H P r, once all units have done their best. There
    # is one for each stream if they have their own units, and else one for all.
    costs: Array
    coupling: Array  # [M, M] C
    missing: Array  # [M, M] diag(t) A - H W
    heard_noise: Array  # [M, M] H Q H^H; only its diagonal is sure to be set
    power: Array  # [U]


class Answer(NamedTuple):
    """The best design that a search has met."""

    beams: Beams  # not yet scaled to the power limit
    equations: Array  # [M, M]
    order: Array  # [U]
    value: Array  # [1] of the objective
    busiest: Array  # [1] the power of the busiest unit


class Found(NamedTuple):
    """What a search leaves, for a batch."""

    answers: Answer
    points: Point  # to start another search from
    values: Array  # [N] of those points
    cut_short: Array  # [N] whether the steps ran out before the gap closed


def points_for(size: int, links: Array, n: int, M: int, dtype: np.dtype) -> Point:
    """A batch of points with A = I and even prices, where each unit spends its bits evenly."""
    U = len(links)
    even = np.sqrt(np.minimum(np.expm1(np.minimum(links / n, 100)), UNLIMITED))
    return Point(
        equations=np.tile(np.eye(M, dtype=dtype), (size, 1, 1)),
        order=np.tile(np.arange(U), (size, 1)),
        sends=np.zeros((size, U, M), bool),
        ceiling=np.full((size, M), np.inf),
        aim=np.ones((size, M), dtype),
        weight=np.full((size, M), 1 / M),
        user_price=np.full((size, M), 1 / M),
        power_price=np.full((size, U), 1 / U),
        depth=np.tile(even[:, None, None] * np.eye(n, dtype=dtype), (size, 1, 1, 1)),
        urgency=np.zeros((size, U)),
        rate=np.zeros((size, M)),
    )


def beams_for(batch: tuple[int, ...], U: int, n: int, M: int, dtype: np.dtype) -> Beams:
    rows, blocks = np.zeros((*batch, U * n, M), dtype), np.zeros((*batch, U, n, n), dtype)
    return Beams(rows, rows.copy(), blocks, blocks.copy(), np.zeros((*batch, U)))


def balance_for(U: int, M: int, S: int, dtype: np.dtype) -> Balance:
    coupling, missing, heard_noise = np.zeros((3, M, M), dtype)
    return Balance(np.zeros((S, M, M), dtype), coupling, missing, heard_noise, np.zeros(U))


def found_from(points: Point) -> Found:
    """A copy of a batch of points, with answers that send nothing."""
    size, U, n, _ = points.depth.shape
    beams = beams_for((size,), U, n, points.aim.shape[1], points.aim.dtype)
    nothing = np.zeros((size, 1)), np.ones((size, 1))
    answers = Answer(beams, points.equations.copy(), points.order.copy(), *nothing)
    copies = Point(*(part.copy() for part in points))
    return Found(answers, copies, np.zeros(size), np.zeros(size, bool))


@inline
def point_at(points: Point, b: int) -> Point:
    return Point(
        points.equations[b],
        points.order[b],
        points.sends[b],
        points.ceiling[b],
        points.aim[b],
        points.weight[b],
        points.user_price[b],
        points.power_price[b],
        points.depth[b],
        points.urgency[b],
        points.rate[b],
    )


@inline
def answer_at(answers: Answer, b: int) -> Answer:
    beamformer, feedback, own, noise, load = answers.beams
    beams = Beams(beamformer[b], feedback[b], own[b], noise[b], load[b])
    return Answer(
        beams, answers.equations[b], answers.order[b], answers.value[b], answers.busiest[b]
    )


@inner
def copy_point(target: Point, source: Point) -> None:
    copy(target.equations, source.equations)
    copy(target.order, source.order)
    copy(target.sends, source.sends)
    copy(target.ceiling, source.ceiling)
    copy(target.aim, source.aim)
    copy(target.weight, source.weight)
    copy(target.user_price, source.user_price)
    copy(target.power_price, source.power_price)
    copy(target.depth, source.depth)
    copy(target.urgency, source.urgency)
    copy(target.rate, source.rate)


@inner
def record(answer: Answer, point: Point, beams: Beams, value: float, busiest: float) -> None:
    copy(answer.beams.beamformer, beams.beamformer)
    copy(answer.beams.feedback, beams.feedback)
    copy(answer.beams.own, beams.own)
    copy(answer.beams.noise, beams.noise)
    copy(answer.beams.load, beams.load)
    copy(answer.equations, point.equations)
    copy(answer.order, point.order)
    answer.value[0], answer.busiest[0] = value, busiest
