"""How finely an antenna is quantised, when it is quantised alone."""

import math

import numpy as np

from rcof.core.arrays import Array
from rcof.network.quantizers import depth_for
from rcof.schemes.batch import Batch

_FINEST_BITS = 200  # per real sample, so that a finite link never gives a noise of 0


def antenna_depths(batch: Batch) -> Array:
    """[U] (1/2) log2(1 + signal / noise), when each antenna is quantised alone with C_u / N."""
    return depth_for(batch.quantizer, batch.network.links / (batch.network.unit_size * batch.d))


def noise_shares(batch: Batch) -> tuple[Array, Array]:
    """[U] s and 1 - s: the shares of such an antenna's power that are noise, and signal."""
    depth = antenna_depths(batch)
    exponent = -np.where(np.isinf(depth), np.inf, 2 * np.minimum(depth, _FINEST_BITS)) * math.log(2)
    on = np.greater(batch.network.link_weights, 0) & ((depth > 0) | (batch.quantizer == "ideal"))
    return np.exp(exponent) * on, -np.expm1(exponent)
