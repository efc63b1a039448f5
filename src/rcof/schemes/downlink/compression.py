"""What the schemes that send quantised signals over the fronthaul have in common."""

import math
from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array
from rcof.network.downlink.signals import SignalDesign
from rcof.network.quantizers import POWER_SHARE, depth_for
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.drafts import draft
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_users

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


def power_share(batch: Batch) -> float:
    return 1.0 if batch.quantizer == "ideal" else POWER_SHARE


def compressed_draft(
    batch: Batch, scheme: Scheme, W: Array, A: Array, noise: Array
) -> SignalDesign:
    """With independent quantisation noises, of variances [batch, L]; both as if at full power."""
    share = power_share(batch)
    design = draft(SignalDesign, batch, scheme, served_users(batch), W * math.sqrt(share), A)
    design = replace(design, quantization_noise=noise * share)
    return replace(design, fronthaul_load=design.loads())
