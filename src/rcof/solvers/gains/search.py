"""The search over proposals: a part of them fresh, and the rest the best so far, disturbed.

Every channel sees the same random numbers, so its result does not depend on its batch.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.core.jit import kernel
from rcof.core.scalars import abs2, like, parts, times
from rcof.core.subroutines import inner
from rcof.network.objective import SUM
from rcof.solvers.gains.descent import (
    Fit,
    Gains,
    Rules,
    copy_gains,
    descend,
    fit_for,
    gains_for,
    hear,
    may_send,
)
from rcof.solvers.linalg import norm2
from rcof.solvers.picking import Picker, pick_equations, picker_for

_PROPOSALS = 600
_NODES_PER_STREAM = 400_000
_TURNS = 6  # of picking and descending, for a proposal that keeps its promise
_POLISH_STEPS = 100


class Start(NamedTuple):
    """A design to polish first, if it keeps to the rules."""

    beamformer: Array  # [N, L, M], with at most one nonzero in a row
    users: Array  # [N, M]
    coefficients: Array  # [N, M, M]
    full_rank: Array  # bool [N]


class _Work(NamedTuple):
    now: Gains
    best: Gains
    picker: Picker
    fit: Fit


def tuned_gains(H: Array, start: Start, rules: Rules, p: int | None, seed: int) -> Array:
    """W [N, L, M], with at most one nonzero in each row."""
    (_, K, L), M, active = H.shape, start.users.shape[1], rules.active
    proposals = max(20, min(_PROPOSALS, 8 * _PROPOSALS // active, 400 * _PROPOSALS // (K * active)))
    draws = np.random.default_rng(seed).random((proposals, L, 4))
    W = np.zeros_like(start.beamformer)
    dtype = H.dtype
    work = _Work(
        gains_for(L, dtype), gains_for(L, dtype), picker_for(K, M, dtype, p), fit_for(M, L, dtype)
    )
    _tune_batch(H, Start(*map(np.ascontiguousarray, start)), rules, draws, work, W)
    return W


@kernel
def _tune_batch(H: Array, start: Start, rules: Rules, draws: Array, work: _Work, W: Array) -> None:
    now, best, picker, fit = work
    (_, K, L), M = H.shape, W.shape[2]
    # With users to spare the strongest pick first, and with none the weakest, if all must be
    # served.
    strongest_first = K > M or rules.objective == SUM
    for b in range(len(H)):
        known = _adopt(start.beamformer[b], rules, best) and start.full_rank[b]
        for m in range(M):
            picker.users[m] = start.users[b, m]
            for i in range(M):
                picker.vectors[start.users[b, m], i] = start.coefficients[b, m, i]
        lowest, budget = 1.0, _NODES_PER_STREAM * M
        for proposal in range(len(draws)):
            copy_gains(now, best)
            # The first and last passes only polish: the start, and the best found.
            polish = proposal == 0 or proposal == len(draws) - 1
            if not polish:
                if budget <= 0:
                    continue
                fresh = proposal < len(draws) // 4 or proposal % 3 == 0
                _propose(H[b], rules, now, draws[proposal], M, fresh)
            cost = np.inf
            for turn in range(_TURNS):
                if proposal > 0 or turn > 0 or not known:
                    for k in range(K):
                        hear(H[b, k], now, picker.rows[k])
                    budget -= pick_equations(picker, strongest_first)
                steps = _POLISH_STEPS if polish else 4 + 6 * turn
                before, cost = cost, descend(H[b], rules, now, picker, fit, steps)
                if cost < lowest:
                    lowest = cost
                    copy_gains(best, now)
                if cost > 0.995 * before or cost > lowest * (1 + 0.5 / (1 + turn) ** 2):
                    break
        for l in range(L):
            if best.stream[l] >= 0:
                W[b, l, best.stream[l]] = best.gain[l]


@inner
def _adopt(W: Array, rules: Rules, gains: Gains) -> bool:
    """Take from W what the rules allow. Returns whether that is all of it."""
    whole = True
    for l in range(len(W)):
        gains.gain[l], gains.stream[l] = 0.0, -1
    for l in range(len(W)):
        for m in range(W.shape[1]):
            if W[l, m] != 0:
                if may_send(gains.stream, rules.slots, l, m):
                    gains.gain[l], gains.stream[l] = W[l, m], m
                else:
                    whole = False
    return whole


@inner
def _propose(H: Array, rules: Rules, gains: Gains, draw: Array, M: int, fresh: bool) -> None:
    """Redraw every gain, and which antennas send; or only one or two of the gains."""
    (gain, stream), (K, L) = gains, H.shape
    n, places = L // len(rules.slots), 0
    for slots in rules.slots:
        places += slots
    streams = min(M, places)
    if (
        rules.objective == SUM
    ):  # fewer streams interfere less, so the sum may gain from dropping some
        streams = max(1, streams - int(-1.2 * math.log(1 - draw[0, 1])))
    if fresh and (streams < L or places < L):
        for l in range(L):
            gain[l], stream[l] = 0.0, -1
        # If there is no stream for some users, chance says which.
        first, taken = int(draw[L - 1, 1] * K) if streams < M else 0, 0
        for turn in range(rules.active * (streams if n > 1 else 1)):
            # Each stream in turn takes a free antenna that its user hears well.
            user, m = (first + (turn % streams if streams < M else turn)) % K, turn % streams
            pick, top = -1, -1.0
            for l in range(L if taken < rules.active else 0):
                merit = abs2(H[user, l]) * draw[l, 2] ** 3
                if stream[l] < 0 and merit > top and may_send(stream, rules.slots, l, m):
                    pick, top = l, merit
            if pick >= 0:
                stream[pick], taken = m, taken + 1
    elif fresh:
        for l in range(L):
            stream[l] = l
    one, other, seen = int(draw[0, 3] * rules.active), int(draw[L - 1, 3] * rules.active), 0
    for l in range(L):
        if stream[l] >= 0:
            if fresh or seen == one or (seen == other and draw[0, 2] < 0.5):
                size, angle = (1 - 0.7 * draw[l, 0] ** 2) / math.sqrt(n), 2 * math.pi * draw[l, 1]
                real = math.cos(angle) if parts(gain[l]) == 2 else math.copysign(1, angle - math.pi)
                gain[l] = like(gain[l], size * real, size * math.sin(angle))
            seen += 1
    for first in range(0, L if n > 1 else 0, n):
        shrink = 1 / math.sqrt(max(norm2(gain[first : first + n]), 1.0))
        for l in range(first, first + n):
            gain[l] = times(gain[l], shrink)
