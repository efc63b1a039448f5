"""Symbols of Z_p as plain numbers: each block of them is one integer in base p."""

import functools

import numpy as np

from rcof.core.arrays import Array

# Long enough that rounding a block up to whole bits costs little, and short enough to be quick.
_BLOCK = 1024


def block_lengths(count: int) -> list[int]:
    return [min(_BLOCK, count - start) for start in range(0, count, _BLOCK)]


@functools.cache
def bits_to_hold(count: int, p: int) -> int:
    """The bits that the numbers for `count` symbols take."""
    return sum((p**length - 1).bit_length() for length in block_lengths(count))


def to_numbers(symbols: Array, p: int) -> list[int]:
    """[count] -> one integer per block, the first symbol being the least digit."""
    powers, base = _word(p)
    numbers = []
    for start in range(0, len(symbols), _BLOCK):
        block = symbols[start : start + _BLOCK].astype(np.int64)
        digits = np.append(block, np.zeros(-len(block) % len(powers), np.int64))
        number = 0
        for word in reversed((digits.reshape(-1, len(powers)) @ powers).tolist()):
            number = number * base + word
        numbers.append(number)
    return numbers


def to_symbols(numbers: list[int], count: int, p: int) -> Array:
    """The inverse of `to_numbers`."""
    powers, base = _word(p)
    blocks = []
    for number, length in zip(numbers, block_lengths(count), strict=True):
        words = []
        for _ in range(0, length, len(powers)):
            number, word = divmod(number, base)
            words.append(word)
        blocks.append((np.array(words)[:, None] // powers % p).ravel()[:length])
    return np.concatenate([np.zeros(0, np.int64), *blocks])


@functools.cache
def _word(p: int) -> tuple[Array, int]:
    """The powers of p that fit a machine word, and the next."""
    digits = 62 // p.bit_length()
    return p ** np.arange(digits), p**digits
