"""Which antenna sends which stream, when each stream has one antenna."""

import numpy as np

from rcof.core.arrays import Array
from rcof.schemes.batch import Batch, once_per_channel


@once_per_channel
def kept_antennas(batch: Batch) -> Array:
    """[batch, M] the antenna of each stream, or -1 where too few are switched on.

    With antennas to spare, they are those of the assignment with the most sum log |h|. Unless all
    users share one rate, none is kept for a user who hears nothing.
    """
    size, users, _ = batch.H.shape
    on = np.flatnonzero(batch.network.switched_on)
    kept = np.full((size, batch.streams), -1)
    hears = np.ones((size, users), bool)
    if batch.network.objective != "min":
        hears &= batch.H[:, :, on].any(axis=2)
    spare = hears.sum(axis=1) < len(on)
    if not spare.all():
        kept[~spare, : len(on)] = on
    if spare.any():
        from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

        gains = np.log(np.maximum(np.abs(batch.H[:, :, on]), np.finfo(float).tiny))
        for b in np.flatnonzero(spare):
            picks = linear_sum_assignment(gains[b, hears[b]], maximize=True)[1]
            kept[b, : len(picks)] = on[picks]
    return kept


@once_per_channel
def full_power_beamformer(batch: Batch) -> Array:
    """[batch, L, M] each kept antenna sends its own stream, and those of a unit share its power."""
    network = batch.network
    sends = np.arange(batch.H.shape[2])[:, None] == kept_antennas(batch)[:, None, :]
    sharing = network.per_antenna(network.per_unit(sends.sum(axis=2)))
    return (sends / np.sqrt(np.maximum(sharing, 1))[:, :, None]).astype(batch.H.dtype)


@once_per_channel
def kept_channel(batch: Batch) -> Array:
    """[batch, K, M] what the users hear of each stream."""
    H, network = batch.H, batch.network
    plain = network.unit_size == 1 and network.objective == "min" and all(network.link_weights)
    return H if plain and H.shape[2] == batch.streams else H @ full_power_beamformer(batch)
