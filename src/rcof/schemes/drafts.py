"""A `Design` from a scheme's choices. Its rates are left for `with_rates` to fill in."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from rcof.core.arrays import Array, as_integers
from rcof.network.downlink.design import Downlink
from rcof.network.status import Status
from rcof.schemes.batch import Batch
from rcof.schemes.scheme import Scheme

Kind = TypeVar("Kind", bound=Downlink)


def draft(kind: type[Kind], batch: Batch, scheme: Scheme, users: Array, W: Array, A: Array) -> Kind:
    """With no quantisation noise yet."""
    network, (size, antennas, streams) = batch.network, W.shape
    return kind(
        scheme=scheme.text,
        **vars(network),
        channel=batch.H,
        error_covariance=batch.known.error_covariance,
        p=scheme.p,
        noise_law=scheme.noise,
        quantizer=scheme.quantizer,
        users=users,
        beamformer=W,
        coefficients=as_integers(A),
        quantization_noise=np.zeros((size, antennas)),
        encoding_order=np.tile(np.arange(network.units), (size, 1)),
        user_order=np.tile(np.arange(streams), (size, 1)),
        fronthaul_load=np.zeros((size, network.units)),
        user_rates=np.zeros((size, streams)),
        rate=np.zeros(size),
        status_code=np.zeros(size, int),
    )


def identity(batch: Batch) -> Array:
    """[batch, M, M] A = I: every user decodes its own stream."""
    return np.tile(np.eye(batch.streams, dtype=batch.H.dtype), (len(batch.H), 1, 1))


def with_status(design: Kind, status: Status, where: Array) -> Kind:
    return replace(design, status_code=np.where(where, status, design.status_code))
