"""Ungerboeck's one-dimensional code of 64 states, as a lattice between 4Z^n and Z^n.

A state allows the points of one coset of 2Z: 2 j + (state mod 2). The index j's parity then picks
the next state.
"""

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.kernels import kernel
from rcof.jit.subroutines import inline

_STATES, _CHECK_0, _CHECK_1 = 64, 0o103, 0o24
ERROR_VARIANCE = 0.2498  # measured; rounding to 2Z, at the same rate, has 1/3


@inline
def next_state(state: int, parity: int) -> int:
    return (state ^ (_CHECK_0 * (state & 1)) ^ (_CHECK_1 * parity)) >> 1


def nearest_path(targets: Array) -> Array:
    """[rows, n] -> the indices j of the nearest point to each row, by Viterbi's algorithm."""
    indices = np.empty(targets.shape, np.int64)
    _viterbi(np.ascontiguousarray(targets), indices)
    return indices


def points_of(indices: Array) -> Array:
    points = np.empty(indices.shape)
    _walk(indices, points)
    return points


@kernel
def _viterbi(targets: Array, indices: Array) -> None:
    # Each state's two ways in: where from, and with a point of which class mod 4.
    origin, label = np.zeros((2, _STATES), np.uint64), np.zeros((2, _STATES), np.uint64)
    for way in range(2):
        for state in range(_STATES):
            origin[way, next_state(state, way)] = state
            label[way, next_state(state, way)] = 2 * way + (state & 1)
    taken = np.empty((targets.shape[1], _STATES), np.bool_)
    cost, later, miss = np.empty(_STATES), np.empty(_STATES), np.empty(4)
    for row in range(len(targets)):
        for state in range(_STATES):
            cost[state] = np.inf if state else 0.0
        for i in range(targets.shape[1]):
            for kind in range(4):
                away = targets[row, i] - kind
                miss[kind] = (away - 4 * np.rint(away / 4)) ** 2
            for state in range(_STATES):
                even = cost[origin[0, state]] + miss[label[0, state]]
                odd = cost[origin[1, state]] + miss[label[1, state]]
                later[state], taken[i, state] = min(even, odd), odd < even
            cost, later = later, cost
        state = 0
        for other in range(_STATES):
            state = other if cost[other] < cost[state] else state
        for i in range(targets.shape[1] - 1, -1, -1):
            way = int(taken[i, state])
            kind, state = int(np.int64(label[way, state])), int(np.int64(origin[way, state]))
            indices[row, i] = 2 * int(np.rint((targets[row, i] - kind) / 4)) + way


@kernel
def _walk(indices: Array, points: Array) -> None:
    for row in range(len(indices)):
        state = 0
        for i in range(indices.shape[1]):
            points[row, i] = 2 * indices[row, i] + (state & 1)
            state = next_state(state, indices[row, i] & 1)
