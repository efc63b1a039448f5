"""How many streams each unit can be sent, if all streams have one rate: its level."""

import numpy as np

from rcof.core.arrays import Array


def levels(links: Array, most: int, needed: int) -> Array:
    """The levels, falling, at which some unit takes one stream more, up to `most` streams.

    They start with the first at which the units take `needed` streams in all, if they ever do.
    """
    shares = np.sort((links[links > 0, None] / np.arange(1, most + 1)).ravel())
    return np.unique(shares[: max(len(shares) - needed + 1, 1)])[::-1]


def slots_at(links: Array, most: int, level: float | Array) -> Array:
    """[..., U] the streams that each unit takes, for levels [...]."""
    shares = links[:, None] / np.arange(1, most + 1)
    return (shares >= np.asarray(level)[..., None, None]).sum(axis=-1)
