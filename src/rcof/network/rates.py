"""The rate at which a user can decode its equation, with or without a finite p."""

from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array, bits, dimensions, linear
from rcof.equations.noise import cof_rate, effective_noise, exact_law, gaussian_law, qcof_rate
from rcof.network.design import Design, effective_rows


def equation_rates(rows: Array, A: Array, snr: float, p: int | None, noise: str) -> Array:
    """[...] CoF of the equations A on `rows` [..., M], or QCoF if there is a p.

    QCoF is capped at CoF. The cap binds only below about 0.06 bit per real dimension, where a
    Gaussian stand-in for uniform noise would promise a rate even on a dead channel.
    """
    if p is None:
        return cof_rate(rows, A, snr)
    d, variance = dimensions(rows), effective_noise(rows, A, snr)[1]
    rates = np.zeros(variance.shape)
    # Nearer to the SNR than this, the exact series is very long and its rate is below 1e-7.
    live = (variance > 0) & (variance < snr * (1 - 1e-5 * (noise == "exact")))
    if live.any():
        variance = variance[live]
        law = (
            exact_law(rows[live], A[live], snr) if noise == "exact" else gaussian_law(variance, snr)
        )
        rates[live] = np.minimum(qcof_rate(law, p, d), bits(snr / variance, d))
    return rates


def user_rates(design: Design, noise: str = "exact") -> Array:
    """[..., M] what each served user can decode, with its best scaling."""
    snr = linear(design.snr_db)
    return equation_rates(effective_rows(design), design.coefficients, snr, design.p, noise)


def rate_on(design: Design, noise: str, H: Array) -> Array:
    """The rate of a design that was made for an estimate, on the true channel H.

    The users keep their equations and fit their scalings to what they really receive. The rate
    never exceeds the one designed for, since the central processor sends no faster.
    """
    return np.minimum(design.rate, user_rates(replace(design, channel=H), noise).min(axis=-1))
