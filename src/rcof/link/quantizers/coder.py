"""A range coder for integers under a rounded Gaussian, whose mean may follow a trellis's state.

The interval has 64 bits, leaves in words of 32, and is split by probabilities of 24.
"""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.kernels import kernel
from rcof.jit.subroutines import inline, inner
from rcof.link.quantizers.trellis import next_state

_PRECISION = 24
_SHIFT, _WORD, _ONE = np.uint64(_PRECISION), np.uint64(32), np.uint64(1)
_WORD_MASK, _FULL = np.uint64(2**32 - 1), np.uint64(2**64 - 1)
# The alphabet stays small: a wide Gaussian's low bits are nearly even, and go uncoded.
_COARSE_BITS = 6


class SymbolModel(NamedTuple):
    """[rows] each. An index is `coarse` 2^`fine_bits` + `fine`."""

    deviation: Array  # of the coarse part
    fine_bits: Array
    reach: Array  # the largest coarse part, either way


def model_for(deviations: Array) -> SymbolModel:
    """For indices with these standard deviations."""
    fine_bits = np.maximum(np.ceil(np.log2(deviations)).astype(np.int64) - _COARSE_BITS, 0)
    coarse = deviations / 2.0**fine_bits
    return SymbolModel(coarse, fine_bits, np.ceil(12 * coarse).astype(np.int64) + 2)


def encode(
    indices: Array, means: Array, model: SymbolModel, follow: bool, header: int, header_bits: int
) -> Array:
    """Indices [rows, n] -> words. With `follow`, the mean is 1/2 less in an odd coset."""
    words = np.zeros(2 * indices.size + 4, np.uint32)
    return words[: _encode(indices, means, model, follow, header, header_bits, words)]


def header_of(words: Array, header_bits: int) -> int:
    scale = (2**64 - 1) >> _PRECISION
    point = int(words[0]) << 32 | int(words[1]) if len(words) > 1 else int(words[0]) << 32
    return point // scale >> (_PRECISION - header_bits)


def decode(words: Array, means: Array, model: SymbolModel, follow: bool, header_bits: int) -> Array:
    indices = np.zeros(means.shape, np.int64)
    _decode(np.append(words, np.zeros(3, np.uint32)), means, model, follow, header_bits, indices)
    return indices


@inline
def _below(value: int, mean: float, deviation: float, reach: int) -> int:
    """The probability of the values below this one, in 24 bits; every value gets at least 1."""
    if value <= -reach or value > reach:
        return 0 if value <= -reach else 1 << _PRECISION
    share = 0.5 * math.erfc((mean + 0.5 - value) / (deviation * math.sqrt(2)))
    return int(((1 << _PRECISION) - 1 - 2 * reach) * share) + value + reach


@inline
def _coarse_mean(mean: float, fine_bits: int, state: int) -> float:
    return (mean - (state & 1) / 2 + 0.5) / (1 << fine_bits) - 0.5


@inner
def _narrow(interval: Array, words: Array, count: int, start: int, size: int) -> int:
    """`interval` is its lower end and its width. Returns how many words are out."""
    scale, before = interval[1] >> _SHIFT, interval[0]
    interval[0], interval[1] = before + scale * np.uint64(start), scale * np.uint64(size)
    if interval[0] < before:
        _carry(words, count)
    if interval[1] > _WORD_MASK:
        return count
    words[count] = interval[0] >> _WORD
    interval[0], interval[1] = interval[0] << _WORD, interval[1] << _WORD
    return count + 1


@inner
def _carry(words: Array, count: int) -> None:
    for i in range(count - 1, -1, -1):
        words[i] = (np.uint64(words[i]) + _ONE) & _WORD_MASK
        if words[i]:
            return


@kernel
def _encode(
    indices: Array,
    means: Array,
    model: SymbolModel,
    follow: bool,
    header: int,
    header_bits: int,
    words: Array,
) -> int:
    interval, count = np.zeros(2, np.uint64), 0
    interval[1], even = _FULL, 1 << (_PRECISION - header_bits)
    if header_bits:
        count = _narrow(interval, words, count, header * even, even)
    for row in range(len(indices)):
        deviation, fine_bits, reach = model.deviation[row], model.fine_bits[row], model.reach[row]
        state = 0
        for i in range(indices.shape[1]):
            coarse = min(max(indices[row, i] >> fine_bits, -reach), reach)
            mean = _coarse_mean(means[row, i], fine_bits, state)
            start = _below(coarse, mean, deviation, reach)
            size = _below(coarse + 1, mean, deviation, reach) - start
            count = _narrow(interval, words, count, start, size)
            state = next_state(state, coarse & 1) if follow and not fine_bits else 0
        even = 1 << (_PRECISION - fine_bits)
        for i in range(indices.shape[1] if fine_bits else 0):
            count = _narrow(
                interval, words, count, (indices[row, i] & ((1 << fine_bits) - 1)) * even, even
            )
    # One more word picks a point in the interval. A second pins it, if what follows could leave.
    point = interval[0] + _WORD_MASK
    if point < interval[0]:
        _carry(words, count)
    words[count] = point >> _WORD
    return count + 1 + ((interval[0] + interval[1]) >> _WORD == point >> _WORD)


@inner
def _take(interval: Array, words: Array, count: int, start: int, size: int) -> int:
    """`interval` is the point's place in it, and its width. Returns how many words are in."""
    scale = interval[1] >> _SHIFT
    interval[0], interval[1] = interval[0] - scale * np.uint64(start), scale * np.uint64(size)
    if interval[1] > _WORD_MASK:
        return count
    word = np.uint64(words[min(count, len(words) - 1)])
    interval[0], interval[1] = interval[0] << _WORD | word, interval[1] << _WORD
    return count + 1


@inline
def _quantile(interval: Array) -> int:
    return int(np.int64(interval[0] // (interval[1] >> _SHIFT)))


@kernel
def _decode(
    words: Array, means: Array, model: SymbolModel, follow: bool, header_bits: int, indices: Array
) -> None:
    interval, count = np.zeros(2, np.uint64), 2
    interval[0], interval[1] = np.uint64(words[0]) << _WORD | np.uint64(words[1]), _FULL
    even = 1 << (_PRECISION - header_bits)
    if header_bits:
        count = _take(interval, words, count, _quantile(interval) // even * even, even)
    for row in range(len(indices)):
        deviation, fine_bits, reach = model.deviation[row], model.fine_bits[row], model.reach[row]
        state = 0
        for i in range(indices.shape[1]):
            mean, quantile = _coarse_mean(means[row, i], fine_bits, state), _quantile(interval)
            low, high, start, stop = -reach, reach + 1, 0, 1 << _PRECISION
            while high - low > 1:
                middle = (low + high) >> 1
                edge = _below(middle, mean, deviation, reach)
                if edge <= quantile:
                    low, start = middle, edge
                else:
                    high, stop = middle, edge
            count = _take(interval, words, count, start, stop - start)
            indices[row, i] = low << fine_bits
            state = next_state(state, low & 1) if follow and not fine_bits else 0
        even = 1 << (_PRECISION - fine_bits)
        for i in range(indices.shape[1] if fine_bits else 0):
            fine = _quantile(interval) // even
            count = _take(interval, words, count, fine * even, even)
            indices[row, i] += fine
