"""From a `Design` to a working chain: the real quantiser, each user's noise law, and the code."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rcof.codes.code import check_code_prime
from rcof.core import checks
from rcof.core.arrays import Array, dimensions, linear, power, split_parts
from rcof.core.errors import InputError, log
from rcof.equations.law import NoiseLaw
from rcof.equations.noise import effective_noise, exact_law, qcof_rate
from rcof.field.matrices import inverse
from rcof.link.antenna import Antenna
from rcof.link.chain import Chain
from rcof.link.code_choice import check_length, default_backoff, modulation_at
from rcof.link.fronthaul import (
    Fronthaul,
    MessageLink,
    QuantizedLink,
    UnlimitedLink,
    quantizer_overhead,
)
from rcof.link.modulation import Modulation
from rcof.link.processor import CentralProcessor
from rcof.link.radix import bits_to_hold
from rcof.link.user import User
from rcof.network.design import Design
from rcof.network.signals import (
    active_antennas,
    antenna_power,
    effective_rows,
    received_noise,
    served_rows,
)

# Beamformed signals aim this far under the power limit, so that what is measured stays under it.
_POWER_SHARE = 0.99
_FINEST_BITS = 24  # per real dimension; more fronthaul than this goes unused


@dataclass(frozen=True)
class Setup:
    """A design as it can really be run with words of `length` symbols."""

    asked: Design
    design: Design  # under compression, with the real quantiser's noise
    length: int
    p: int
    inverse: Array  # [M, M] of Q
    alpha: Array  # [M] on the signal as received
    law: NoiseLaw  # [M]
    over_the_air: float  # the worst user's QCoF, per symbol of the model

    @property
    def d(self) -> int:
        return dimensions(self.design.channel)

    @property
    def supported(self) -> float:
        return min(float(self.asked.rate), self.over_the_air)

    @property
    def quantizer_overhead(self) -> float:
        """Fronthaul, per symbol of the model, that goes on not having an ideal quantiser."""
        quantized = self.design.compressed and math.isfinite(self.design.fronthaul)
        return self.d * quantizer_overhead(self.d * self.length) if quantized else 0.0


def set_up(design: Design, length: int) -> Setup:
    length, p = check_length(length), _check(design)
    inverse_q, invertible = inverse(design.coefficients, p)
    if not invertible or not design.beamformer.any():
        raise InputError(
            f"at {design.snr_db:g} dB the design has rate 0 (status: {design.status}), so there "
            "is nothing to send; try the option tuned, a higher SNR or more fronthaul"
        )
    real = _with_real_quantizer(design, length) if design.compressed else design
    snr, rows, q = linear(real.snr_db), effective_rows(real), real.quantization_noise
    scaling = effective_noise(rows, real.coefficients, snr)[0]
    alpha = scaling / np.sqrt(received_noise(real))
    # The quantisers' errors are uniform terms, not part of the Gaussian one.
    errors = split_parts(alpha[:, None] * served_rows(real) * np.sqrt(q / snr)).reshape(
        len(rows), -1
    )
    widths = np.hstack([exact_law(rows, real.coefficients, snr).widths, errors])
    law = NoiseLaw(np.sqrt(power(alpha) / (12 * snr)), widths)
    over_the_air = float(qcof_rate(law, p, dimensions(rows)).min())
    return Setup(design, real, length, p, inverse_q, alpha, law, over_the_air)


def _check(design: Design) -> int:
    if not isinstance(design, Design) or design.rate.ndim:
        raise InputError("a link runs the Design of one channel matrix, as rcof.design returns it")
    if design.p is None:
        raise InputError(
            f"a link needs a scheme with a p, such as rqcof:p=19 or cifbf:p=19, not {design.scheme}"
        )
    equal = design.unit_size == 1 and set(design.link_weights) == {1} and design.objective == "min"
    if (
        not equal
        or design._shaper
        or (design.beamformer != 0).sum(axis=1).max() > 1 > design.compressed
    ):
        raise InputError(
            "a link needs single antennas on equal links, one rate for all users, and a scheme "
            "that is neither multivariate nor shared"
        )
    return check_code_prime(design.p)


def _with_real_quantizer(design: Design, length: int) -> Design:
    """Coarsen every quantiser by what a real one costs, and turn the power down to fit."""
    d, q = dimensions(design.channel), design.quantization_noise
    if math.isfinite(design.fronthaul):
        overhead = quantizer_overhead(d * length)
        usable = design.fronthaul / d - overhead
        if usable <= 0:
            raise InputError(
                f"a real quantiser needs more than {d * overhead:.2f} bits per symbol of fronthaul "
                f"at length {length}, and there are {design.fronthaul:g}"
            )
        signal = linear(design.snr_db) * power(design.beamformer).sum(axis=1)
        usable = min(usable, _FINEST_BITS)
        coarser = (4 ** (usable + overhead) - 1) / (4**usable - 1)
        q = np.maximum(q * coarser, signal / (4**usable - 1)) * (signal > 0)
    design = replace(design, quantization_noise=q)
    scale = _POWER_SHARE / antenna_power(design).max()
    return replace(design, beamformer=design.beamformer * scale**0.5, quantization_noise=q * scale)


def choose_code(
    setup: Setup, backoff: float | None, code_rate: float | None, seed: int, caution: float = 1
) -> Modulation:
    """The code of `code_rate`, or `backoff` below the supported rate, or one that will work."""
    d, p, length, design = setup.d, setup.p, setup.length, setup.design
    if code_rate is not None and backoff is not None:
        raise InputError("give either a code rate or a backoff, not both")
    if code_rate is not None:
        rate = checks.positive(code_rate, "code rate") / d
    elif backoff is not None:
        rate = setup.supported / d - checks.number(backoff, "backoff")
    else:
        capacity = setup.over_the_air / d
        rate = min(setup.supported / d, capacity - default_backoff(p, capacity, length, caution))
    if p > 100 and rate < 2:
        log.warning("at so low a rate, p = %d decodes very slowly; p = 19 would do as well", p)
    if not design.compressed and d * rate > design.fronthaul:
        log.warning("the fronthaul holds the code's rate to %g", design.fronthaul)
        rate = design.fronthaul / d
    modulation = modulation_at(rate, p, length, linear(design.snr_db), d, seed)
    k = modulation.k
    while not design.compressed and k > 1 and bits_to_hold(d * k, p) > length * design.fronthaul:
        k -= 1
    return replace(modulation, k=k)


def assemble(setup: Setup, modulation: Modulation) -> Chain:
    design, d = setup.design, setup.d
    modulation = replace(modulation, snr=linear(design.snr_db))
    active = active_antennas(design)
    W, q = design.beamformer[active], design.quantization_noise[active]
    links: list[Fronthaul]
    antennas = []
    if not design.compressed:
        links = [MessageLink(setup.p, modulation.k, d)] * len(W)
        antennas = [Antenna(modulation, int(abs(row).argmax()), row.sum()) for row in W]
    elif math.isinf(design.fronthaul):
        links = [UnlimitedLink()] * len(W)
    else:
        steps = np.sqrt(12 * q / d)
        deviations = np.sqrt(modulation.snr * power(W).sum(axis=1) / d) / steps
        budget = math.floor(setup.length * min(design.fronthaul, 1e6))
        links = [QuantizedLink(*pair, budget) for pair in zip(steps, deviations, strict=True)]
    receivers = zip(design.coefficients, setup.alpha, setup.law.pmf(setup.p), strict=True)
    return Chain(
        modulation,
        CentralProcessor(modulation, setup.inverse, W, design.compressed),
        links,
        antennas,
        served_rows(design)[:, active],
        [User(modulation, *receiver) for receiver in receivers],
    )
