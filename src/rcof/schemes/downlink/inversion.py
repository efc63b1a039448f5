"""The paper's beamformer W = H^-1 A, scaled to the power limit and compressed."""

import numpy as np

from rcof.core.arrays import Array, power
from rcof.network.downlink.signals import SignalDesign
from rcof.network.status import Status
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.compression import compressed_draft
from rcof.schemes.drafts import with_status
from rcof.schemes.quantization import noise_shares
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import channel_inverse, served_channel


def invert(batch: Batch, scheme: Scheme, A: Array) -> tuple[SignalDesign, Array]:
    """The draft that forces the channel to A, and each user's SNR / V [batch, M].

    V_k = c (1 + sum_l |h_kl|^2 q_l). Every antenna is quantised as if its unit were at full power,
    and c is what brings the busiest unit to its limit; under `power=column`, the longest column.
    """
    network, inverse = batch.network, channel_inverse(batch)
    noise, signal = noise_shares(batch)
    W, live = inverse.matrix @ A, inverse.reached.max(axis=1)
    if scheme.power == "antenna":
        used = network.per_unit(power(W).sum(axis=2))
    else:
        used = power(W).sum(axis=1).max(axis=1)[:, None] * np.greater(network.link_weights, 0)
    room = np.divide(signal, used, out=np.full(used.shape, np.inf), where=used > 1e-300)
    share = np.where(live, room.min(axis=1), 0.0)
    q = live[:, None] * network.per_antenna(noise * batch.snr / network.unit_size)
    heard = 1 + (power(served_channel(batch)) * q[:, None, :]).sum(axis=2)
    quality = (batch.snr * inverse.scale**2 * share)[:, None] * inverse.reached / heard
    return compressed_draft(batch, scheme, W * np.sqrt(share)[:, None, None], A, q), quality


def rated_inversion(batch: Batch, design: SignalDesign, decodable: Array) -> SignalDesign:
    """`decodable` is by the paper's formulas, which are for the ideal quantiser."""
    design = design.with_rates(decodable if batch.quantizer == "ideal" else None)
    singular = ~channel_inverse(batch).reached.all(axis=1)
    return with_status(design, Status.SINGULAR_CHANNEL, singular & (design.rate == 0))
