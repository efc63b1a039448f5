"""Layered belief propagation over Z_p, on sixteen frames at once.

We decode the noise z from its syndrome, not the codeword. Every symbol of every frame then has the
same prior, on the same short window of values -w .. w, and a message never leaves that window. So
a check needs its Fourier transform only from and to the window, the transform's factors are the
same in every frame, and the frames can ride in the lanes of one vector. Lanes never mix: a frame's
result does not depend on its companions.

A message has 2 w + 1 vectors: the value 0, then +1, -1, +2, -2 and so on.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from rcof.codes.check_node import (
    GROUP,
    HEADROOM,
    LANES,
    ONE,
    ZERO,
    Graph,
    State,
    update_check,
    update_pair,
)
from rcof.core import limits
from rcof.core.arrays import Array
from rcof.field.primes import inverses_mod
from rcof.jit.kernels import kernel
from rcof.jit.simd import (
    BYTES,
    aligned,
    fma,
    if_greater,
    load,
    require_compiler,
    rint,
    splat,
    store,
)
from rcof.jit.subroutines import inner

# The noise falls outside the window about this often per symbol, and its frame is then lost.
_TAIL = 2e-10
# A frame is given up after this many passes with no new low in its unsatisfied checks.
PATIENCE = 30


@dataclass(frozen=True)
class Decoder:
    p: int
    checks: csr_array
    graph: Graph

    def estimate_noise(self, received: Array, pmf: Array, iterations: int) -> tuple[Array, Array]:
        """[batch, n] -> the likeliest noise [batch, n], and its passes [batch], or -1."""
        require_compiler("the decoder")
        p = self.p
        center = int(pmf.argmax())
        prior = _window(np.roll(pmf / pmf.sum(), -center))
        half = len(prior) // 2
        syndromes = np.ascontiguousarray((self.checks @ (received - center).T).T % p)
        frequencies, values = _padded(max(p // 2, 1)), _padded(half)
        angles = 2 * np.pi / p * np.outer(np.arange(p), np.arange(1, max(frequencies, values) + 1))
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1).astype(np.float32)
        waves = np.ascontiguousarray(waves.reshape(p, -1, GROUP, 2).transpose(1, 0, 2, 3))
        tables = (prior, waves, inverses_mod(p))
        widest = int(np.diff(self.checks.indptr).max(initial=1))
        vectors = self.checks.nnz * len(prior) + 4 * frequencies * widest
        limits.at_most(vectors * BYTES // 2**20, limits.DECODER_MEGABYTES, "MB of decoder messages")
        state = (
            aligned(max(self.checks.nnz, 1) * len(prior), np.float32),
            aligned(2 * frequencies * (2 * widest + 1), np.float32),
            aligned(2 * max(values, half) + 1, np.float32),
            aligned(received.shape[1], np.float32),
            aligned(self.checks.shape[0] + 2, np.float32),
        )
        noise, passes = np.zeros(received.shape, np.int64), np.empty(len(received), np.int64)
        _decode(self.graph, tables, syndromes, iterations, state, noise, passes)
        return (noise + center) % p, passes


def decoder_for(checks: csr_array, p: int) -> Decoder:
    starts, columns = checks.indptr.astype(np.int64), checks.indices.astype(np.int64)
    places = np.argsort(np.argsort(columns, kind="stable"))
    column_starts = np.concatenate(
        [[0], np.cumsum(np.bincount(columns, minlength=checks.shape[1]))]
    )
    return Decoder(
        p, checks, (starts, columns, checks.data.astype(np.int64), places, column_starts)
    )


def _padded(count: int) -> int:
    return -(-count // GROUP) * GROUP


def _window(pmf: Array) -> Array:
    """The prior on the shortest window that holds nearly all of `pmf`, whose mode is at 0."""
    p = len(pmf)
    steps = np.arange(1, p // 2 + 1)
    pairs = np.stack([pmf[steps], pmf[-steps] * (p > 2)], axis=1)
    beyond = np.cumsum(pairs.sum(axis=1)[::-1])[::-1]
    half = max(int((beyond > _TAIL).sum()), 1)
    prior = np.maximum(np.append(pmf[0], pairs[:half]) / pmf[0], 1e-10)
    if p == 2:
        prior[2] = 0  # -1 is +1
    return prior.astype(np.float32)


@kernel
def _decode(
    graph: Graph,
    tables: tuple[Array, Array, Array],
    syndromes: Array,
    iterations: int,
    state: State,
    noise: Array,
    passes: Array,
) -> None:
    """When a lane's frame is done, the next frame takes the lane.

    `waves[b, r, i]` is the cosine and sine of 2 pi r (GROUP b + i + 1) / p.
    """
    prior, waves, inverses = tables
    messages, _, _, decisions, wanted = state
    checks = syndromes.shape[1]
    lanes = np.empty((4, LANES), np.int64)
    frame, age, fewest, deadline = lanes[0], lanes[1], lanes[2], lanes[3]
    for lane in range(LANES):
        frame[lane] = -1
    started = finished = 0
    while finished < len(noise):
        before = started
        for lane in range(LANES):
            fresh = frame[lane] < 0 and started < len(noise)
            wanted[checks + 1, lane] = fresh or before == 0
            if fresh:
                frame[lane], age[lane], fewest[lane] = started, 0, checks + 1
                for check in range(checks):
                    wanted[check, lane] = syndromes[started, check]
                started += 1
        if started > before:
            fresh_lanes, one = load(wanted, checks + 1), splat(ONE)
            for i in range(len(messages)):
                store(messages, i, if_greater(fresh_lanes, splat(ZERO), one, load(messages, i)))
        for check in range(checks):
            if graph[0][check + 1] - graph[0][check] == 2:
                update_pair(graph, check, prior, inverses, state)
            else:
                update_check(graph, check, prior, waves, state)
        _decide(graph, prior, len(inverses), state)
        for lane in range(LANES):
            age[lane] += 1
            if wanted[checks, lane] < fewest[lane]:
                fewest[lane], deadline[lane] = wanted[checks, lane], age[lane] + PATIENCE
            solved = fewest[lane] == 0
            if frame[lane] >= 0 and (solved or age[lane] >= min(iterations, deadline[lane])):
                passes[frame[lane]] = age[lane] if solved else -1
                for column in range(noise.shape[1]):
                    noise[frame[lane], column] = int(decisions[column, lane])
                frame[lane] = -1
                finished += 1


@inner
def _decide(graph: Graph, prior: Array, p: int, state: State) -> None:
    """Take each symbol's likeliest value, and count the checks that this leaves unsatisfied."""
    starts, columns, labels, _, column_starts = graph
    messages, _, _, decisions, wanted = state
    size, checks = len(prior), len(starts) - 1
    zero = splat(ZERO)
    for column in range(len(decisions)):
        top = choice = zero
        for j in range(size):
            value = splat(prior[j] * HEADROOM)
            for place in range(column_starts[column], column_starts[column + 1]):
                value = value * load(messages, place * size + j)
            offset = splat(np.float32((j + 1) // 2 if j % 2 else -(j // 2)))
            top, choice = if_greater(value, top, value, top), if_greater(value, top, offset, choice)
        store(decisions, column, choice)
    modulus, inverse, wrong = splat(np.float32(p)), splat(np.float32(1 / p)), zero
    for check in range(checks):
        total = zero - load(wanted, check)
        for edge in range(starts[check], starts[check + 1]):
            total = fma(splat(np.float32(labels[edge])), load(decisions, columns[edge]), total)
            total = total - modulus * rint(total * inverse)
        wrong = wrong + if_greater(total * total, zero, splat(ONE), zero)
    store(wanted, checks, wrong)
