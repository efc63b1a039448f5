"""Format 1's designs and its scalar quantiser, for which they were coarsened, not remade."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rcof.core.arrays import Array, dimensions, linear, power
from rcof.core.errors import InputError
from rcof.equations.noise import SHAPING_LOSS
from rcof.legacy.gains import tuned_gains
from rcof.legacy.precoder import tuned_precoder
from rcof.link.quantizers import Packet, coder
from rcof.link.setup import Quantizers, Setup, setup_of
from rcof.network.design import Design, choose, combine
from rcof.network.signals import antenna_power
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.forwarding import full_power_streams, jointly, rate_rule, streams_of
from rcof.schemes.downlink.integer_forcing import cifbf, paper_equations
from rcof.schemes.downlink.zero_forcing import czf
from rcof.schemes.scheme import Scheme

_POWER_SHARE, _FINEST_BITS = 0.99, 24
# A frame's coded length varies by about a bit per root sample; it gets this many deviations,
_DEVIATIONS = 4.0
_CODER_BITS = 96  # and the range coder this much to finish in.


def could_run(design: Design) -> bool:
    scheme: Scheme = design._recipe[0]
    plain = (design.unit_size, set(design.link_weights), design.objective) == (1, {1}, "min")
    new = scheme.multivariate or scheme.shared or scheme.quantizer
    return plain and bool(design.p) and scheme.name in ("rqcof", "cifbf", "ifbf", "czf") and not new


def design_again(design: Design) -> Design:
    """The untuned schemes are as they were."""
    scheme, seed = design._recipe
    if not scheme.tuned:
        return design
    batch = Batch(design.channel[None], design._network, seed)
    found = _beamforming(batch, scheme) if design.compressed else _forwarding(batch, scheme)
    return replace(
        combine([found], lambda arrays: np.asarray(arrays[0][0])), _recipe=design._recipe
    )


def _forwarding(batch: Batch, scheme: Scheme) -> Design:
    rule, antennas = rate_rule(batch, scheme), batch.H.shape[2]
    best = untuned = full_power_streams(batch, rule)
    for active in sorted({batch.streams, min(2 * batch.streams, antennas), antennas}):
        if (
            rate := best.symmetric.rates.min()
        ) < batch.network.fronthaul or active == batch.streams:
            tuned = streams_of(batch, tuned_gains(batch, untuned.symmetric, active, scheme.p), rule)
            best = tuned if tuned.symmetric.rates.min() > rate else best
    return jointly(batch, scheme, best)


def _beamforming(batch: Batch, scheme: Scheme) -> Design:
    designs = [czf(batch, scheme), tuned_precoder(batch, scheme, None)]
    if scheme.name != "czf":
        A = paper_equations(batch, scheme.p).vectors.mT
        designs = [cifbf(batch, scheme), *designs, tuned_precoder(batch, scheme, A)]
    best = designs[0]
    for rival in designs[1:]:
        best = choose(rival.rate > best.rate, best, rival)
    return best


def setup(design: Design, length: int) -> Setup:
    """Coarsen every quantiser by what a real one costs, and turn the power down to fit."""
    if not design.compressed or not design.beamformer.any():
        return setup_of(design, design, length, Quantizers("none", 0.0))
    d, q, quantizers = (
        dimensions(design.channel),
        design.quantization_noise,
        Quantizers("none", 0.0),
    )
    if math.isfinite(design.fronthaul):
        overhead = SHAPING_LOSS + _DEVIATIONS / math.sqrt(d * length) + _CODER_BITS / (d * length)
        usable = min(design.fronthaul / d - overhead, _FINEST_BITS)
        if usable <= 0:
            raise InputError(f"a real quantiser needs more than {d * overhead:.2f} bits per symbol")
        signal = linear(design.snr_db) * power(design.beamformer).sum(axis=1)
        coarser = (4 ** (usable + overhead) - 1) / (4**usable - 1)
        q = np.maximum(q * coarser, signal / (4**usable - 1)) * (signal > 0)
        quantizers = Quantizers("scalar", d * overhead, lambda v, budget, _: _Scalar(v, budget, d))
    real = replace(design, quantization_noise=q)
    scale = _POWER_SHARE / antenna_power(real).max()
    real = replace(real, beamformer=real.beamformer * scale**0.5, quantization_noise=q * scale)
    return setup_of(design, real, length, quantizers)


@dataclass(frozen=True)
class _Scalar:
    """A frame that would overrun the budget is turned down until it fits."""

    variances: Array
    budget: int
    d: int

    def pack(self, signal: Array, dither: Array) -> Packet:
        samples, offsets = self._by_parts(signal) / math.sqrt(12), self._by_parts(dither)
        for gain in 0.99 ** (np.arange(25) ** 2):
            indices = np.round(gain * samples + offsets).astype(np.int64)
            words = coder.encode(indices, offsets, self._model, False, 0, 0)
            if 32 * len(words) <= self.budget:
                return Packet(words, 32 * len(words))
        return Packet(None, 0)

    def unpack(self, packet: Packet, dither: Array) -> Array:
        if packet.payload is None:
            return np.zeros_like(dither)
        offsets = self._by_parts(dither)
        errors = coder.decode(packet.payload, offsets, self._model, False, 0) - offsets
        return math.sqrt(12) * errors.reshape(self.d, -1).T.reshape(1, -1)

    @property
    def _model(self) -> coder.SymbolModel:
        return coder.model_for(np.sqrt(self.variances / 12))

    def _by_parts(self, samples: Array) -> Array:
        """All the real parts, then all the imaginary ones."""
        return np.ascontiguousarray(samples.reshape(-1, self.d).T).reshape(1, -1)
