"""The effective noise of an equation, and the rates that follow from it."""

import math

import numpy as np

from rcof.core.arrays import Array, as_floats, bits, dimensions, power, split_parts
from rcof.equations.law import NoiseLaw
from rcof.jit.kernels import kernel
from rcof.jit.scalars import abs2, times

# What a cube costs against a sphere, in bits per real dimension: (1/2) log2(2 pi e / 12).
SHAPING_LOSS = 0.5 * math.log2(math.pi * math.e / 6)


def effective_noise(rows: Array, coefficients: Array, snr: float) -> tuple[Array, Array]:
    """alpha [...] and sigma^2 [...] of the equations `coefficients` on `rows`, both [..., L].

    alpha = SNR h^H a / (1 + SNR |h|^2), and sigma^2 = |alpha|^2 + SNR |alpha h - a|^2.
    """
    *batch, length = rows.shape
    flat = as_floats(rows).reshape(-1, length)
    vectors = as_floats(coefficients.astype(flat.dtype, copy=False)).reshape(-1, length)
    alpha, variance = np.empty(len(flat), flat.dtype), np.empty(len(flat))
    _noise_batch(flat, vectors, snr, alpha, variance)
    return alpha.reshape(batch), variance.reshape(batch)


@kernel
def _noise_batch(rows: Array, vectors: Array, snr: float, alpha: Array, variance: Array) -> None:
    for b in range(len(rows)):
        along, strength = times(rows[b, 0], 0.0), 0.0
        for i in range(rows.shape[1]):
            along += rows[b, i].conjugate() * vectors[b, i]
            strength += abs2(rows[b, i])
        scaling = times(along, snr / (1 + snr * strength))
        mismatch = 0.0
        for i in range(rows.shape[1]):
            mismatch += abs2(scaling * rows[b, i] - vectors[b, i])
        alpha[b], variance[b] = scaling, abs2(scaling) + snr * mismatch


def cof_rate(rows: Array, coefficients: Array, snr: float) -> Array:
    """CoF = bits(SNR / sigma^2) [...]; 0 for the zero vector, which is no equation."""
    variance = effective_noise(rows, coefficients, snr)[1]
    return bits(snr / np.where(variance > 0, variance, snr), dimensions(rows))


def exact_law(rows: Array, coefficients: Array, snr: float) -> NoiseLaw:
    """The law on one real dimension: a Gaussian, plus a uniform term per part of alpha h - a."""
    alpha = effective_noise(rows, coefficients, snr)[0]
    widths = split_parts(alpha[..., None] * rows - coefficients)
    return NoiseLaw(np.sqrt(power(alpha) / (12 * snr)), widths.reshape(*alpha.shape, -1))


def gaussian_law(variance: Array, snr: float) -> NoiseLaw:
    """One Gaussian of the given variance per symbol of the model."""
    return NoiseLaw(np.sqrt(variance / (12 * snr)), np.zeros((*variance.shape, 0)))


def qcof_rate(law: NoiseLaw, p: int, d: int) -> Array:
    """QCoF = d (log2 p - H(z~))."""
    return d * np.maximum(math.log2(p) - law.entropy(p), 0.0)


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
