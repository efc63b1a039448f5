"""A `Design` from a scheme's choices. Its rates are left for `with_rates` to fill in."""

from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array, as_integers
from rcof.network.design import Design, Status
from rcof.schemes.batch import Batch
from rcof.schemes.scheme import Scheme


def draft(batch: Batch, scheme: Scheme, users: Array, W: Array, A: Array) -> Design:
    """With messages on the fronthaul. `compressed_draft` builds on it."""
    network, (size, antennas, streams) = batch.network, W.shape
    return Design(
        scheme=scheme.text,
        **vars(network),
        p=scheme.p,
        compressed=False,
        channel=batch.H,
        users=users,
        beamformer=W,
        coefficients=as_integers(A),
        quantization_noise=np.zeros((size, antennas)),
        encoding_order=np.tile(np.arange(network.units), (size, 1)),
        fronthaul_load=np.zeros((size, network.units)),
        user_rates=np.zeros((size, streams)),
        rate=np.zeros(size),
        _status=np.zeros(size, int),
    )


def identity(batch: Batch) -> Array:
    """[batch, M, M] A = I: every user decodes its own stream."""
    return np.tile(np.eye(batch.streams, dtype=batch.H.dtype), (len(batch.H), 1, 1))


def with_status(design: Design, status: Status, where: Array) -> Design:
    return replace(design, _status=np.where(where, status, design._status))
