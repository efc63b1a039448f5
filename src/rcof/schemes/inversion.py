"""The paper's beamformer W = H^-1 A, scaled to the power limit and compressed."""

from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array, power
from rcof.network.design import Design, Status
from rcof.schemes.batch import Batch
from rcof.schemes.compression import channel_inverse, compressed_design, noise_share, served_channel
from rcof.schemes.scheme import Scheme


def invert(batch: Batch, scheme: Scheme, fronthaul: float, A: Array) -> tuple[Design, Array]:
    """The design that forces the channel to A, and SNR / V [N]; the caller fills in the rate.

    V = c (1 + (1 + SNR max |h_k|^2) / (1/s - 1)), where c is the largest squared norm of a row of
    H^-1 A, or of a column under `power=column`.
    """
    inverse = channel_inverse(batch)
    noise, signal = noise_share(fronthaul, batch.d)
    W = inverse.matrix @ A
    share = signal / power(W).sum(axis=2 if scheme.power == "antenna" else 1).max(axis=1)
    share[inverse.singular] = 0.0
    strongest = power(served_channel(batch)).sum(axis=2).max(axis=1)
    quality = batch.snr * inverse.scale**2 * share / (1 + noise * batch.snr * strongest)
    q = np.where(inverse.singular[:, None], 0.0, np.full(W.shape[:2], noise * batch.snr))
    design = compressed_design(batch, scheme, fronthaul, W * np.sqrt(share)[:, None, None], A, q)
    return replace(design, _status=inverse.singular * Status.SINGULAR_CHANNEL), quality
