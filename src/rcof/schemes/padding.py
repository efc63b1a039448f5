"""Dead antennas, whose channel is 0 for every user. They pad small units, and must cost nothing.

A scheme is given each unit's live antennas first, and no more antennas than the largest unit has.
So units that are padded alike are solved as if they never were. Where sizes differ, dead ones are
left, and the schemes count with `Network.sizes`. A unit with no live antenna is switched off.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rcof.network.design import Design
from rcof.network.knowledge import Knowledge
from rcof.network.network import Kept, Network
from rcof.schemes.batch import Batch, once_per_channel
from rcof.schemes.outcome import Outcome

Result = TypeVar("Result", bound=Design | Outcome)


def on_live_antennas(
    solver: Callable[[Batch, Kept], Result], batch: Batch, keep_layout: bool = False
) -> Result:
    """With `keep_layout` every antenna keeps its place, as a user's own function expects."""
    network = batch.network
    kept = Kept.of_all(network) if keep_layout or not network.dead else _kept(batch)
    if not network.dead:
        return solver(batch, kept)
    known = batch.known if keep_layout else _known(batch)
    result = solver(replace(batch, known=known, network=_narrowed(network, kept)), kept)
    if not isinstance(result, Design):
        return result
    return replace(
        result.widened(kept).knowing(batch.known),
        unit_size=network.unit_size,
        link_weights=network.link_weights,
        dead=network.dead,
    )


def _kept(batch: Batch) -> Kept:
    network = batch.network
    size = max(network.sizes.max(), math.ceil(batch.streams / network.units))
    live_first = np.argsort(~network.live.reshape(network.units, -1), axis=1, kind="stable")
    return Kept(live_first[:, :size], network.unit_size)


@once_per_channel
def _known(batch: Batch) -> Knowledge:
    return batch.known.of_antennas(_kept(batch))


def _narrowed(network: Network, kept: Kept) -> Network:
    weights = np.where(network.sizes > 0, network.link_weights, 0.0)
    narrow = replace(network, unit_size=kept.places.shape[1], link_weights=tuple(weights.tolist()))
    return narrow.without(~network.live[kept.antennas])
