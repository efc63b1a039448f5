"""What the schemes that send quantised signals over the fronthaul have in common."""

import math
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, as_integers, power, take_rows
from rcof.network.design import Design
from rcof.schemes.batch import Batch, once_per_channel
from rcof.schemes.scheme import Scheme

_SINGULAR_CONDITION = 1e12


class Inverse(NamedTuple):
    matrix: Array  # [N, L, M] the pseudo-inverse of the served rows, times `scale`
    scale: Array  # [N] their largest singular value
    singular: Array  # [N]; `matrix` is then a placeholder


def noise_share(fronthaul: float, d: int) -> tuple[float, float]:
    """s = 2^(-2 R0 / d), the share of an antenna's power that is quantisation noise, and 1 - s."""
    if math.isinf(fronthaul):
        return 0.0, 1.0
    exponent = -min(2 * fronthaul / d, 400) * math.log(2)  # finite R0 never gives s = 0
    return math.exp(exponent), -math.expm1(exponent)


@once_per_channel
def served_users(batch: Batch) -> Array:
    """[N, M], rising. With K > L, those that pivoted QR picks: the largest residual first."""
    size, users, antennas = batch.H.shape
    if users <= antennas:
        return np.tile(np.arange(users), (size, 1))
    tiny = np.finfo(float).tiny
    residual = batch.H / np.maximum(np.abs(batch.H).max(axis=(1, 2), keepdims=True), tiny)
    chosen = np.empty((size, antennas), np.int64)
    for step in range(antennas):
        lengths = power(residual).sum(axis=2)
        np.put_along_axis(lengths, chosen[:, :step], -1.0, axis=1)
        chosen[:, step] = lengths.argmax(axis=1)
        length = np.sqrt(np.maximum(lengths.max(axis=1), tiny))
        direction = take_rows(residual, chosen[:, step : step + 1]) / length[:, None, None]
        residual -= (residual @ direction.conj().mT) @ direction
    return np.sort(chosen, axis=1)


@once_per_channel
def served_channel(batch: Batch) -> Array:
    """[N, M, L]."""
    return take_rows(batch.H, served_users(batch))


@once_per_channel
def channel_inverse(batch: Batch) -> Inverse:
    left, values, right = np.linalg.svd(served_channel(batch), full_matrices=False)
    singular = (values[:, 0] > _SINGULAR_CONDITION * values[:, -1]) | (values[:, 0] < 1e-140)
    values[singular] = 1.0
    matrix = right.conj().mT @ (left.conj().mT * (values[:, :1] / values)[:, :, None])
    return Inverse(matrix, values[:, 0], singular)


def identity(batch: Batch) -> Array:
    """[N, M, M] A = I: every user decodes its own stream."""
    return np.tile(np.eye(batch.streams, dtype=batch.H.dtype), (len(batch.H), 1, 1))


def compressed_design(
    batch: Batch, scheme: Scheme, fronthaul: float, W: Array, A: Array, q: Array
) -> Design:
    """A design whose rate and status are still to be filled in."""
    return Design(
        scheme.text,
        batch.snr_db,
        fronthaul,
        scheme.p,
        compressed=True,
        channel=batch.H,
        users=served_users(batch),
        beamformer=W,
        coefficients=as_integers(A),
        quantization_noise=q,
        rate=np.zeros(len(W)),
        _status=np.zeros(len(W), int),
    )
