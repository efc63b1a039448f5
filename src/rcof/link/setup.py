"""What a link knows before it has codes: the quantisers, and each decoder's scaling and noise."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from rcof.codes.built import CodeKind
from rcof.codes.delivery import CodeModel
from rcof.core.arrays import Array, join_parts, linear, power, split_parts
from rcof.core.errors import InputError
from rcof.equations.law import NoiseLaw
from rcof.equations.noise import exact_law
from rcof.field.matrices import inverse, inverse_over_parts, mod
from rcof.link.air import Air, UplinkAir
from rcof.link.quantizers import Quantizer
from rcof.link.quantizers.block_floating import BlockFloating
from rcof.link.quantizers.dithered import Dithered
from rcof.network.design import Design
from rcof.network.downlink.design import Downlink
from rcof.network.fronthaul import WithSignals
from rcof.network.quantizers import bfp_width, is_bfp
from rcof.network.uplink.design import Uplink

_MOST_BITS = 1e6  # per symbol; a link of more is not filled
_SAMPLES = 4096
_SHAPES = 0.5, 100.0  # of a Gamma law: one real Gaussian's square, and as good as constant


@dataclass(frozen=True)
class Quantizers:
    name: str  # "none" for messages and unlimited links
    overhead: float  # the fronthaul per sample, in bits of the model, that goes on being real
    # From its signals' variances, and its link's bits per frame and per real sample.
    make: Callable[[Array, int, float], Quantizer] | None = None


@dataclass(frozen=True)
class Setup:
    """A design as it can really be run with one kind of code."""

    asked: Design
    design: Design  # with the real quantiser's noise
    model: CodeModel  # whose p and modulus leave A invertible
    quantizers: Quantizers
    alpha: Array  # [M] on the signal as received
    in_cube: NoiseLaw  # [M] of each decoder's noise, if the streams lie in a cube
    # [M] the Gamma shapes of the variance that the estimate's error adds: in a cube, and if shaped.
    tails: tuple[Array, Array] | None
    burstiness: Array  # [M] as the design has it

    @property
    def p(self) -> int:
        return self.model.p or 0

    @property
    def length(self) -> int:
        return self.model.length or 0

    @property
    def d(self) -> int:
        return self.design.d

    @functools.cached_property
    def law(self) -> NoiseLaw:
        """[M] in units of the words' period. A shaped stream is as good as Gaussian."""
        return self.in_cube if self.model.modulus == 1 else self.gaussian(len(self.alpha) * self.d)

    def gaussian(self, terms: int | None = None) -> NoiseLaw:
        """With the first so many uniform terms, or all, as Gaussian. The streams' come first."""
        taken, scale = self.in_cube.widths[:, :terms], math.sqrt(self.model.power_share)
        deviation = np.sqrt(self.in_cube.deviation**2 + (taken**2).sum(axis=1) / 12)
        return NoiseLaw(deviation * scale, self.in_cube.widths[:, taken.shape[1] :] * scale)

    @functools.cached_property
    def pmfs(self) -> Array:
        """[M, levels] the laws by which to decode.

        The error's noise follows the power of each symbol, so its tails are heavier than the
        Gaussian that the rate assumes, and a decoder that ruled them out would lose frames. Its
        variance is taken to have a Gamma law.
        """
        law, model = self.law, self.model
        if self.tails is None:
            return law.pmf(model.levels)
        shares = power(self.alpha) * self.design.error_noise() / (12 * self.design.network.snr)
        parts = law.deviation, law.widths, shares * model.power_share, self.tails[model.modulus > 1]
        return np.array(
            [
                model.bursty_pmf(NoiseLaw(deviation, widths), share, shape)
                for deviation, widths, share, shape in zip(*parts, strict=True)
            ]
        )

    def of_users(self, rates: Array) -> Array:
        """[M] what those of the equations allow them; under `min`, the worst user's."""
        rates = self.design.of_users(rates)
        return np.full(len(rates), rates.min()) if self.design.objective == "min" else rates

    @functools.cached_property
    def lower_capacity(self) -> Array:
        """[M] that of each user's LDPC word, per symbol of the model. In a cube, it is QCoF."""
        return self.of_users(self.model.capacity(self.law, self.d))

    def upper_layer(self, caution: float = 1) -> tuple[Array, Array]:
        """[M] its capacity and what it delivers, per real dimension; in a cube, 0."""
        if self.model.modulus == 1:
            return np.zeros(len(self.alpha)), np.zeros(len(self.alpha))
        capacity, delivered = self.model.upper_layer(self.pmfs, caution)
        return self.of_users(capacity), self.of_users(delivered)

    @functools.cached_property
    def supported(self) -> Array:
        """[M]."""
        if self.sends_blocks:
            return self.design.user_rates
        over_the_air = self.lower_capacity + self.d * self.upper_layer()[0]
        rates = np.minimum(self.design.user_rates, over_the_air)
        return np.minimum(rates, self.asked.rate) if self.asked.objective == "min" else rates

    @property
    def sends_blocks(self) -> bool:
        """Of 5G's code. Its `model` then only says that a message is made of bits."""
        return self.design.code_kind is CodeKind.NR

    @property
    def is_nested(self) -> bool:
        return bool(self.design.nests_codes(self.model.soft))

    @functools.cached_property
    def combines(self) -> Array:
        """[M, M] whether a stream's message, or an equation's, holds user k's."""
        if self.design.direction == "uplink":
            return self.design.combines()
        return np.asarray(self.inverse != 0)  # the design knows nothing of the link's modulus

    @functools.cached_property
    def inverse(self) -> Array:
        """[M, M] of A, modulo the words' period."""
        A, p, m = self.design.coefficients, self.p, self.model.modulus
        if m == 1:
            return inverse(A, p)[0]
        lower, upper = inverse(A, p)[0], inverse_over_parts(A, m)[0]
        return mod(lower * (m * pow(m, -1, p)) + upper * (p * pow(p, -1, m)), p * m)

    @property
    def budgets(self) -> Array:
        """[U] each link's bits per frame."""
        return np.floor(self.length * np.minimum(self.design.data_links(), _MOST_BITS)).astype(int)

    def fullness(self, rates: Array) -> float:
        """Of the fullest link, at the users' rates [M, layers] per real dimension."""
        streams = np.where(self.combines[:, :, None], self.d * rates, -np.inf).max(axis=1)
        loads = self.design.messages_sent() @ streams.sum(axis=1)
        return float((loads / np.maximum(self.design.data_links(), 1e-300)).max())


def setup_of(asked: Design, real: Design, model: CodeModel) -> Setup:
    quantized = real if isinstance(real, WithSignals) and real.needs_quantizer else None
    quantizers = _quantizers(quantized) if quantized else Quantizers("none", 0.0)
    if quantizers.make and asked.active_antennas().any() and not real.active_antennas().any():
        raise InputError(
            f"a real quantiser needs more fronthaul than {asked.fronthaul:g} bits per symbol, "
            f"before {real.quantizer} passes anything"
        )
    if not undoes(model.p or 0, real) or not real.active_antennas().any():
        raise InputError(
            f"at {asked.snr_db:g} dB the design has rate 0 (status: {real.status}), so there "
            f"is nothing to send; {_remedies(real)}"
        )
    snr, rows = linear(real.snr_db), real.effective_rows()
    alpha = real.scalings()
    law = exact_law(rows, real.coefficients, snr)
    if quantized and quantizers.name == "scalar":  # its errors are uniform, not Gaussian
        errors = quantized.quantization_errors()
        widths = split_parts(alpha[:, None] * errors / math.sqrt(snr)).reshape(len(rows), -1)
        rest = np.maximum(real.received_noise() - real.heard_quantization(), 0)
        law = NoiseLaw(np.sqrt(power(alpha) * rest / (12 * snr)), np.hstack([law.widths, widths]))
    tails = None
    if real.error_noise().any():
        tails = _tail_shapes(real, shaped=False), _tail_shapes(real, shaped=True)
    return Setup(asked, real, model, quantizers, alpha, law, tails, real.burstiness())


def undoes(prime: int, design: Design) -> bool:
    """Whether A has an inverse modulo this."""
    return bool(inverse_over_parts(design.coefficients, prime)[1])


def _tail_shapes(design: Design, shaped: bool) -> Array:
    """[M] from a sample of the variance that the error adds at each symbol."""
    rng, size = np.random.default_rng(0), (len(design.users), design.d, _SAMPLES)
    streams = join_parts(rng.normal(0, 12**-0.5, size) if shaped else rng.random(size) - 0.5)
    if isinstance(design, Uplink):
        variances = design.error_shares() @ power(streams)
    else:
        signal = cast(Downlink, design).sample_signal(streams, rng)
        variances = air_of(design).error_variances(signal[_active(design)])
    shapes = variances.mean(axis=1) ** 2 / np.maximum(variances.var(axis=1), 1e-300)
    return np.clip(shapes, *_SHAPES)


def air_of(design: Design) -> Air:
    """Between the served users and the antennas of the active units."""
    H, error = (
        design.served_rows()[:, _active(design)],
        design.knowledge.of_users(design.users).error_covariance,
    )
    error = None if error is None else error[:, design.active_units()]
    return UplinkAir(H.T, error) if isinstance(design, Uplink) else Air(H, error)


def _active(design: Design) -> Array:
    return design.network.per_antenna(design.active_units())


def _remedies(design: Design) -> str:
    searched, links = design.made_by.better_form, design.network.links
    remedies = {
        f"try {searched}": bool(searched) and links.any(),
        "give it fronthaul": not links.any(),
        "raise the SNR": links.any() and design.status != "singular channel",
    }
    return ", or ".join(text for text, fits in remedies.items() if fits) or "try another scheme"


def _quantizers(design: WithSignals) -> Quantizers:
    name, loads = str(design.quantizer), design.fronthaul_load
    unused, directions = design.spent_fronthaul() - loads, design.quantized_directions()
    overhead = min((unused / np.maximum(directions, 1))[loads > 0], default=0.0)

    def make(variances: Array, budget: int, bits: float) -> Quantizer:
        if is_bfp(name):
            return BlockFloating(variances, int(bfp_width(name, np.asarray(bits))))
        return Dithered(variances, budget, name == "trellis")

    return Quantizers(name.partition(":")[0], float(overhead), make)
