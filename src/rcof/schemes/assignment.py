"""Pairing users with antennas."""

import numpy as np

from rcof.core.arrays import Array
from rcof.schemes.batch import Batch, once_per_channel


@once_per_channel
def kept_antennas(batch: Batch) -> Array:
    """[N, M] the antenna of each stream. With K < L, the assignment of most sum log |h|."""
    size, users, antennas = batch.H.shape
    if users >= antennas:
        return np.tile(np.arange(antennas), (size, 1))
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    gains = np.log(np.maximum(np.abs(batch.H), np.finfo(float).tiny))
    return np.array([linear_sum_assignment(gain, maximize=True)[1] for gain in gains])


@once_per_channel
def kept_channel(batch: Batch) -> Array:
    """[N, K, M] the channel from the kept antennas."""
    if batch.H.shape[2] == batch.streams:
        return batch.H
    return np.take_along_axis(batch.H, kept_antennas(batch)[:, None, :], axis=2)


@once_per_channel
def full_power_beamformer(batch: Batch) -> Array:
    """[N, L, M] each kept antenna sends its own stream at full power; the rest are silent."""
    antennas = np.arange(batch.H.shape[2])
    return (antennas[:, None] == kept_antennas(batch)[:, None, :]).astype(batch.H.dtype)
