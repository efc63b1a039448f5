"""A fixed-point iteration, sped up. The caller says which way each variable should step.

Anderson's method mixes the last few steps so as to cancel what is left, which deals with variables
that drift together. A stride for each variable deals with one that drifts alone, as a price does on
its way to 0. The constants were fitted for the fewest steps on a mix of networks.
"""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.subroutines import inline, inner
from rcof.solvers.linalg import cholesky, solve_adjoint, solve_lower

_MEMORY = 5
_LONGEST_MOVE = 4.0
# A stride grows while its step hardly shrinks, and is cut when its step turns round.
_STALLED, _GROWTH = 0.7, 1.25
_TURNED, _CUT, _SHORTEST_STRIDE = 0.15, 0.25, 0.8
# Keeps the mix from trusting a move that changed next to nothing.
_DOUBT = 3e-4


class Pace(NamedTuple):
    step: Array  # [n] set by the caller
    importance: Array  # [n] set by the caller: how much each step's square counts
    move: Array  # [n] the result
    last_step: Array  # [n]
    stride: Array  # [n]
    moves: Array  # [memory, n] the last few
    changes: Array  # [memory, n] and how each changed the step
    gram: Array  # [memory, memory]
    mix: Array  # [memory, 1]


def pace_for(n: int) -> Pace:
    history = *np.zeros((2, _MEMORY, n)), np.zeros((_MEMORY, _MEMORY)), np.zeros((_MEMORY, 1))
    return Pace(*np.zeros((5, n)), *history)


@inner
def accelerate(pace: Pace, count: int, ridge: float) -> None:
    """Set `pace.move`, after `count` earlier moves. A larger `ridge` extrapolates less."""
    step, used = pace.step, min(count, _MEMORY)
    for i in range(len(step)):
        step[i] = min(max(step[i], -_LONGEST_MOVE), _LONGEST_MOVE)
        stride, last = (pace.stride[i], pace.last_step[i]) if count else (1.0, 0.0)
        if count:
            pace.moves[(count - 1) % _MEMORY, i] = pace.move[i]
            pace.changes[(count - 1) % _MEMORY, i] = step[i] - last
        if step[i] * last > _STALLED * last * last:
            stride *= _GROWTH
        elif step[i] * last < -_TURNED * last * last:
            stride = max(stride * _CUT, _SHORTEST_STRIDE)
        if abs(step[i]) * stride > _LONGEST_MOVE:
            stride = _LONGEST_MOVE / abs(step[i])
        pace.stride[i], pace.last_step[i] = stride, step[i]
    gram, mix = pace.gram[:used], pace.mix[:used]
    for a in range(used):
        for b in range(a + 1):
            gram[a, b] = _product(pace.changes[a], pace.changes[b], pace.importance)
        doubt = _DOUBT * _product(pace.moves[a], pace.moves[a], pace.importance)
        gram[a, a] += ridge * gram[a, a] + doubt + 1e-30
        mix[a, 0] = _product(pace.changes[a], step, pace.importance)
    cholesky(gram)
    solve_lower(gram, mix)
    solve_adjoint(gram, mix)
    for i in range(len(step)):
        move = step[i] * pace.stride[i]
        for a in range(used):
            move -= mix[a, 0] * (pace.moves[a, i] + pace.stride[i] * pace.changes[a, i])
        pace.move[i] = min(max(move, -_LONGEST_MOVE), _LONGEST_MOVE)
    # The mix is drawn to any stationary point; one that lies against the step is a saddle.
    if not _product(pace.move, step, pace.importance) > 0:
        for i in range(len(step)):
            pace.move[i] = step[i] * pace.stride[i]


@inline
def _product(a: Array, b: Array, importance: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i] * importance[i]
    return total
