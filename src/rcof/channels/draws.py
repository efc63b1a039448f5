"""Random draws by trial: trial i gets the same numbers whoever asks for it, and however.

Trials are drawn in chunks of a fixed size, each from a generator that depends only on the seed, the
kind of draw and the chunk's number.
"""

from collections.abc import Callable

import numpy as np

from rcof.core.arrays import Array, gaussian

CHANNELS, POOL, ESTIMATES, FADING, PILOT_NOISE, SAMPLE = range(6)  # independent random streams


def gaussians(shape: tuple[int, ...], d: int, seed: int, stream: int, start: int) -> Array:
    def draw(rng: np.random.Generator, count: int) -> Array:
        return gaussian(rng, (count, *shape[1:]), d)

    return by_chunk(draw, seed, stream, shape[1] * shape[2], start, start + shape[0])


def shuffled(count: int, seed: int) -> Array:
    """The numbers below `count`, in an order of which any beginning is a fair sample."""
    return _generator(seed, SAMPLE, 0).permutation(count)


def _generator(seed: int, stream: int, chunk: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, chunk)))


def by_chunk(
    draw: Callable[[np.random.Generator, int], Array],
    seed: int,
    stream: int,
    entries: int,
    start: int,
    stop: int,
) -> Array:
    size = min(256, max(1, 2**16 // entries))
    parts = []
    for chunk in range(start // size, -(-stop // size)):
        rng = _generator(seed, stream, chunk)
        parts.append(draw(rng, min(size, stop - chunk * size))[max(start - chunk * size, 0) :])
    return np.concatenate(parts)
