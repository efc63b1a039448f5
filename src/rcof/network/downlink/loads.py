"""What each unit's fronthaul link must carry of quantised signals, in bits per symbol."""

import math

import numpy as np

from rcof.core.arrays import Array, dimensions, power
from rcof.network.network import Network

# Q gets this share of its diagonal added before it is factored, so that a direction with no signal
# and no noise costs nothing, whatever rounding has left in it.
_RIDGE = 1e-11


def white_noise_loads(network: Network, W: Array, noise: Array) -> Array:
    """[..., U] (d/2) log2 det(I + SNR W_u^H Q_uu^-1 W_u), for a diagonal Q."""
    exact = W.any(axis=-1) & ~(noise > 0)
    whitened = W * (math.sqrt(network.snr) / np.sqrt(np.where(noise > 0, noise, np.inf)))[..., None]
    return np.where(network.per_unit(exact), np.inf, _information(network.by_unit(whitened)))


def shaped_noise_loads(network: Network, beamformer: Array, Q: Array, orders: Array) -> Array:
    """[..., U] the loads for any Q, from Q itself; NaN where it is not a covariance.

    In the encoding order, the Cholesky factor of Q has in a unit's rows the noise that the units
    before it determine, and then the factor of what is left.
    """
    size, loads = network.unit_size, np.full(orders.shape, np.nan)
    for index in np.ndindex(orders.shape[:-1]):
        order, noise = orders[index], np.diagonal(Q[index]).real
        if (noise < 0).any():
            continue
        antennas = (size * order[:, None] + np.arange(size)).ravel()
        scale = (1 / np.sqrt(np.where(noise > 0, noise, np.inf)))[antennas, None]
        correlation = Q[index][np.ix_(antennas, antennas)] * scale * scale.T
        np.fill_diagonal(correlation, 1 + _RIDGE)
        try:
            factor = network.by_unit(np.linalg.cholesky(correlation))
        except np.linalg.LinAlgError:
            continue
        places, W = np.arange(network.units), beamformer[index]
        blocks = factor.reshape(network.units, size, network.units, size)
        own = blocks[places, :, places]
        blocks[places, :, places] = 0
        signal = network.by_unit(W[antennas] * (math.sqrt(network.snr) * scale))
        loads[index][order] = _information(np.linalg.solve(own, np.dstack([signal, factor])))
        loads[index][network.per_unit(W.any(axis=-1) & ~(noise > 0)) > 0] = np.inf
    return loads


def _information(gains: Array) -> Array:
    """[..., N, n] -> (d/2) log2 det(I + G G^H)."""
    if gains.shape[-2] == 1:
        squares = power(gains).sum(axis=-1)
    else:
        squares = np.linalg.svd(gains, compute_uv=False) ** 2
    return np.log1p(squares).sum(axis=-1) * (dimensions(gains) / 2 / math.log(2))
