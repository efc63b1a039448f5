"""What the schemes that send quantised signals over the fronthaul have in common."""

import math
from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array
from rcof.network.design import Design
from rcof.network.loads import white_noise_loads
from rcof.schemes.batch import Batch
from rcof.schemes.drafts import draft
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_users

_FINEST_BITS = 400  # per complex sample, so that a finite link never gives a noise of 0


def noise_shares(batch: Batch) -> tuple[Array, Array]:
    """[U] s and 1 - s: the shares of a unit's power that are quantisation noise, and signal.

    That is when each antenna is quantised alone with C_u / N, so s = 2^(-2 C_u / (N d)).
    """
    network = batch.network
    depth = 2 * network.links / (network.unit_size * batch.d)
    exponent = -np.where(np.isinf(depth), np.inf, np.minimum(depth, _FINEST_BITS)) * math.log(2)
    return np.exp(exponent) * np.greater(network.link_weights, 0), -np.expm1(exponent)


def compressed_draft(batch: Batch, scheme: Scheme, W: Array, A: Array, noise: Array) -> Design:
    """With independent quantisation noises, of variances [N, L]."""
    design = draft(batch, scheme, served_users(batch), W, A)
    design = replace(design, compressed=True, quantization_noise=noise)
    return replace(design, fronthaul_load=white_noise_loads(design))
