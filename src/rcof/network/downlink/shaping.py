"""Correlated quantisation noise, held as the noise shaper that makes it.

The units are quantised in turn. Unit u adds its own error, and feeds back what the users would
hear of the errors before it:

    z_u = own_u e_u - feedback_u y,    then    y += hears_u z_u

where e is white. So z = B e and Q = B B^H. This takes L (M + N) numbers, where Q takes L^2.
"""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array


class Shaper(NamedTuple):
    own: Array  # [..., U, N, N]
    feedback: Array  # [..., U, N, M]
    hears: Array  # [..., U, M, N] the channel that the design was made for


def white(noise: Array, unit_size: int, streams: int, dtype: np.dtype) -> Shaper:
    """The shaper of independent noises, with variances [..., L]."""
    own = np.sqrt(noise).reshape(*noise.shape[:-1], -1, unit_size, 1) * np.eye(unit_size)
    feedback = np.zeros((*own.shape[:-1], streams), dtype)
    return Shaper(own.astype(dtype), feedback, feedback.mT)


def shaper_of(Q: Array, hears: Array, order: Array) -> Shaper:
    """That which makes Q [L, L], if any does: each unit's noise is regressed on y."""
    units, streams, size = hears.shape
    own, feedback = np.zeros((units, size, size), Q.dtype), np.zeros_like(hears.mT)
    earlier = np.zeros((streams, len(Q)), Q.dtype)  # y, as a function of z
    for unit in order:
        rows = slice(unit * size, (unit + 1) * size)
        cross, heard = Q[rows] @ earlier.conj().T, earlier @ Q @ earlier.conj().T
        feedback[unit] = -cross @ np.linalg.pinv(heard, rcond=1e-12, hermitian=True)
        values, vectors = np.linalg.eigh(Q[rows, rows] + feedback[unit] @ cross.conj().T)
        own[unit] = vectors * np.sqrt(
            np.where(values > 1e-10 * Q[rows, rows].trace().real, values, 0)
        )
        earlier[:, rows] = hears[unit]
    return Shaper(own, feedback, hears)


def through(rows: Array, shaper: Shaper, order: Array) -> Array:
    """rows B [..., R, L], for rows [..., R, L] and the encoding order [..., U].

    Row r hears noise of variance |rows_r B|^2.
    """
    *batch, count, antennas = rows.shape
    own, feedback, hears = (part.reshape(-1, *part.shape[-3:]) for part in shaper)
    size, units, unit_size, streams = feedback.shape
    direct = rows.reshape(size, count, units, unit_size)
    if not feedback.any():
        return (direct.swapaxes(1, 2) @ own).swapaxes(1, 2).reshape(*batch, count, antennas)
    result, each = np.empty(direct.shape, own.dtype), np.arange(size)
    # What the rows hear, by way of the later units, of each entry of y.
    indirect = np.zeros((size, count, streams), own.dtype)
    for unit in order.reshape(size, units).T[::-1]:
        total = direct[each, :, unit] + indirect @ hears[each, unit]
        indirect -= total @ feedback[each, unit]
        result[each, :, unit] = total @ own[each, unit]
    return result.reshape(*batch, count, antennas)


def unit_covariances(shaper: Shaper, order: Array) -> Array:
    """[..., U, N, N] the blocks on the diagonal of Q, without forming the rest of it."""
    own, feedback, hears = (part.reshape(-1, *part.shape[-3:]) for part in shaper)
    size, units, _, streams = feedback.shape
    blocks, each = own @ own.conj().mT, np.arange(size)
    heard = np.zeros((size, streams, streams), own.dtype)  # the covariance of y
    for unit in order.reshape(size, units).T if feedback.any() else ():
        F, G = feedback[each, unit], hears[each, unit]
        fed = F @ heard
        blocks[each, unit] = block = blocks[each, unit] + fed @ F.conj().mT
        half = G @ (block @ G.conj().mT / 2 - fed)
        heard += half + half.conj().mT
    return blocks.reshape(shaper.own.shape)
