"""The rates of a design: what its users can decode, and what they are given."""

from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array, bits, dimensions, linear
from rcof.equations.noise import cof_rate, effective_noise, exact_law, gaussian_law, qcof_rate
from rcof.field.matrices import inverse_pattern
from rcof.network.allocation import Routes, allocate_rates, common_ceiling
from rcof.network.design import Design
from rcof.network.loads import message_loads
from rcof.network.objective import value
from rcof.network.signals import effective_rows, streams_sent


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


def decodable_rates(design: Design, noise: str = "exact") -> Array:
    """[..., M] what each served user can decode, with its best scaling."""
    snr = linear(design.snr_db)
    return equation_rates(effective_rows(design), design.coefficients, snr, design.p, noise)


def with_rates(design: Design, decodable: Array) -> Design:
    """Designs [batch], with the best rates that the objective and the links make of `decodable`."""
    objective, links = design.objective, design._network.links
    if objective == "min":
        rate = decodable.min(axis=-1)
        if not design.compressed:
            rate = np.minimum(rate, common_ceiling(streams_sent(design), links))
        rates = np.repeat(rate[..., None], decodable.shape[-1], axis=-1)
    elif design.compressed:
        rates = decodable
    else:
        combines = inverse_pattern(design.coefficients, design.p)
        rates = allocate_rates(decodable, Routes(combines, streams_sent(design), links), objective)
    design = replace(design, user_rates=rates, rate=np.asarray(value(rates, objective)))
    return design if design.compressed else replace(design, fronthaul_load=message_loads(design))


def rates_on(design: Design, noise: str, H: Array) -> Array:
    """[..., M] the users' rates on the true channel H, by a design that was made for an estimate.

    The users keep their equations and fit their scalings to what they really receive. No rate
    exceeds the one designed for, since the central processor sends no faster.
    """
    rates = np.minimum(design.user_rates, decodable_rates(replace(design, channel=H), noise))
    if design.objective == "min":
        rates[...] = rates.min(axis=-1, keepdims=True)
    return rates
