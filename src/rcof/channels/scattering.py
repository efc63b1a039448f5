"""Correlated fading at a linear array of half-wavelength spacing.

This is the local scattering model of Demir, Björnson and Sanguinetti, "Foundations of User-Centric
Cell-Free Massive MIMO" (2021). For a user at azimuth phi and elevation theta,

    R[m, n] = E exp(j pi (n - m) sin(phi + a) cos(theta + b))

with a and b Gaussian. It needs no quadrature: sin x cos y = (sin(x + y) + sin(x - y)) / 2, and a +
b is independent of a - b. So R is a product of two means, each a Bessel series by Jacobi-Anger.
"""

import functools
import math

import numpy as np
from scipy.special import jv

from rcof.core.arrays import Array

_NEGLIGIBLE = 1e-17


def local_scattering(azimuth: Array, elevation: Array, spread: float, antennas: int) -> Array:
    """[batch, K, U] angles -> R [batch, K, U, N, N] of unit diagonal. All angles are in radians."""
    orders, series = _series(spread, antennas)
    first_row = np.ones((*azimuth.shape, antennas), complex)
    for angle in (azimuth + elevation, azimuth - elevation):
        first_row *= np.exp(1j * angle[..., None] * orders) @ series
    lags = np.arange(antennas) - np.arange(antennas)[:, None]
    entries = first_row[..., np.abs(lags)]
    return np.where(lags > 0, entries, np.where(lags < 0, entries.conj(), 1))


@functools.lru_cache(maxsize=4)
def _series(spread: float, antennas: int) -> tuple[Array, Array]:
    """The orders i that matter, and [i, lag] J_i(pi lag / 2) exp(-(i spread)^2)."""
    reach = 40 + math.ceil(1.8 * antennas)  # past its argument, a Bessel function soon dies away
    orders = np.arange(-reach, reach + 1)
    series = (
        jv(orders[:, None], np.pi / 2 * np.arange(antennas))
        * np.exp(-((orders * spread) ** 2))[:, None]
    )
    kept = np.abs(series).max(axis=1) > _NEGLIGIBLE
    return orders[kept], series[kept].astype(complex)
