"""Which users the beamforming schemes serve, and the inverse of their channel."""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, power, take_rows
from rcof.schemes.batch import Batch, once_per_channel

_SINGULAR_CONDITION = 1e12
_TINY = np.finfo(float).tiny


class Inverse(NamedTuple):
    matrix: Array  # [batch, L, M] the pseudo-inverse of the rows that are `reached`, times `scale`
    scale: Array  # [batch] their largest singular value
    reached: Array  # bool [batch, M]; where there are none, `matrix` is a placeholder


@once_per_channel
def live_channel(batch: Batch) -> Array:
    """[batch, K, L] H, with zeros for the units that are switched off."""
    on = batch.network.switched_on
    return batch.H if on.all() else batch.H * on


@once_per_channel
def served_users(batch: Batch) -> Array:
    """[batch, M], rising. With K > M, those that pivoted QR picks."""
    size, users, _ = batch.H.shape
    if batch.served is not None:
        return batch.served
    if users == batch.streams:
        return np.tile(np.arange(users), (size, 1))
    return np.sort(_pivots(live_channel(batch), batch.streams)[0], axis=1)


@once_per_channel
def served_channel(batch: Batch) -> Array:
    """[batch, M, L]."""
    return take_rows(live_channel(batch), served_users(batch))


@once_per_channel
def channel_inverse(batch: Batch) -> Inverse:
    """A singular channel reaches no user under `min`, and an independent few otherwise."""
    H = served_channel(batch)
    reached = np.ones(H.shape[:2], bool)
    left, values, right = np.linalg.svd(H, full_matrices=False)
    singular = (values[:, 0] > _SINGULAR_CONDITION * values[:, -1]) | (values[:, 0] < 1e-140)
    reached[singular] = False
    some = singular & (values[:, 0] >= 1e-140) & (batch.network.objective != "min")
    values[singular] = 1.0
    if some.any():
        users, lengths = _pivots(H[some], batch.streams)
        # Well short of singular, or the last user would cost the others all their rate.
        independent = lengths * _SINGULAR_CONDITION**0.5 > lengths[:, :1]
        reached[some] = take_rows(independent, np.argsort(users, axis=1))
        rows = H[some] * reached[some][:, :, None]
        left[some], found, right[some] = np.linalg.svd(rows, full_matrices=False)
        values[some] = np.where(np.sort(independent, axis=1)[:, ::-1], found, np.inf)
    matrix = right.conj().mT @ (left.conj().mT * (values[:, :1] / values)[:, :, None])
    matrix[some] *= reached[some][:, None, :]
    matrix[~singular | some] *= batch.network.switched_on[:, None]
    return Inverse(matrix, values[:, 0], reached)


def _pivots(H: Array, count: int) -> tuple[Array, Array]:
    """Pivoted QR: `count` rows [batch, count], the largest residual first, and those residuals.

    Once the rows that it has span all the others, as when a link is off, only rounding is left to
    choose by. So it begins anew on the others, whose residuals count as 0.
    """
    rows = H / np.maximum(np.abs(H).max(axis=(1, 2), keepdims=True), _TINY)
    residual, is_first_round = rows.copy(), np.ones(len(H), bool)
    chosen, lengths = np.empty((len(H), count), np.int64), np.empty((len(H), count))
    for step in range(count):
        squares = power(residual).sum(axis=2)
        if (spent := squares.max(axis=1) < _SINGULAR_CONDITION**-2).any():
            np.put_along_axis(rows, chosen[:, :step, None], 0, axis=1)
            residual[spent], is_first_round[spent] = rows[spent], False
            squares = power(residual).sum(axis=2)
        np.put_along_axis(squares, chosen[:, :step], -1.0, axis=1)
        chosen[:, step] = squares.argmax(axis=1)
        length = np.sqrt(np.maximum(squares.max(axis=1), _TINY))
        lengths[:, step] = length * is_first_round
        direction = take_rows(residual, chosen[:, step : step + 1]) / length[:, None, None]
        residual -= (residual @ direction.conj().mT) @ direction
    return chosen, lengths
