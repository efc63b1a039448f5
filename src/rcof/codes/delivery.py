"""What a kind of code delivers at an SINR: the ideal one, or ours over Z_p.

Our words lie in a cube, or in the rounder region of a shaping lattice. A shaped word has two
layers: the lower is a word of the LDPC code, and the upper a coset of that lattice.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import entr, roots_genlaguerre

from rcof.codes.degrees import MOST_SMALL_PRIME, measured_gap, soft_gap
from rcof.codes.shaping import ShapingLattice, shaping_lattice
from rcof.core import limits
from rcof.core.arrays import Array, bits
from rcof.equations.law import NoiseLaw
from rcof.equations.noise import gaussian_law, qcof_rate
from rcof.options import checks

_MEASURED_LENGTH = 4096
PARTS = 31  # of a step, in which soft decisions are made; finer ones would gain under 0.001 bit
_SOFT_MARGIN = 0.015  # beyond the measured gap
_MOST_DOUBT = 0.04  # in bits, that a light code can resolve: beyond it, its decoder stalls
LEAST_CAPACITY = 0.1  # per real dimension. Below it codes lose frames, so such a user is left out.
# With soft decisions a p costs nothing once it holds the rate, so a few will do, in either model.
SOFT_PRIMES = (7, 11, 19, 31, 67, 127, 251, 503, 1019)
_LEAST_NESTED, _MOST_NESTING = 1.05, 0.76  # per real dimension, and as a share of log2 p
_TAIL_MARGIN = 0.025  # for a `burstiness` of 1
_NODES = 16
_FAINTEST = 1e-6  # a lower ratio has too long a series


@dataclass(frozen=True)
class CodeModel:
    """With no p it is ideal. With no length it reaches the capacity of its alphabet."""

    p: int | None = None
    length: int | None = None
    soft: bool = False  # whether the receiver decodes without rounding first
    modulus: int = 1  # of the shaping lattice; 1 for the cube

    def rate(self, ratio: Array, d: int) -> Array:
        """Per symbol, in Gaussian noise. `ratio` is 1 + SINR, or an equation's SNR / sigma^2."""
        if self.p is None:
            return bits(ratio, d)
        law = self.gaussian(ratio)
        capacity = self.capacity(law, d) * (ratio > _FAINTEST)
        if self.length is None:
            return capacity
        capacity = np.minimum(capacity, bits(ratio, d))
        upper = self.upper_layer(law.pmf(self.levels))[1]
        return capacity - d * (self.backoff(capacity / d) - upper)

    @property
    def levels(self) -> int:
        """That a receiver tells apart, within the period of a symbol."""
        assert self.p is not None
        return self.p * self.modulus * (PARTS if self.soft else 1)

    def gaussian(self, ratio: Array) -> NoiseLaw:
        """In units of that period."""
        law = gaussian_law(1 / np.maximum(ratio, _FAINTEST), 1.0)
        return NoiseLaw(law.deviation * math.sqrt(self.power_share), law.widths)

    @property
    def power_share(self) -> float:
        """A signal's power over that of a cube with the same period."""
        return 1.0 if self.modulus == 1 else 12 * self.lattice.power

    @property
    def lattice(self) -> ShapingLattice:
        return shaping_lattice(self.modulus, self.length)

    def folded(self, law: NoiseLaw) -> NoiseLaw:
        """As the lower layer meets it: modulo p."""
        return NoiseLaw(law.deviation * self.modulus, law.widths * self.modulus)

    def capacity(self, law: NoiseLaw, d: int) -> Array:
        """Of the lower layer, per symbol: the entropy of what is heard, less that of the noise."""
        assert self.p is not None
        law = self.folded(law)
        if not self.soft:
            return qcof_rate(law, self.p, d)
        within = NoiseLaw(law.deviation * self.p, law.widths * self.p).entropy(PARTS)
        return d * np.maximum(math.log2(self.p) + within - law.entropy(self.p * PARTS), 0)

    def bursty_pmf(self, law: NoiseLaw, varying: Array, shape: float) -> Array:
        """[..., levels] if so much [...] of the Gaussian variance has a Gamma law of this shape."""
        nodes, weights = roots_genlaguerre(_NODES, shape - 1)
        variances = law.deviation[..., None] ** 2 + varying[..., None] * (nodes / shape - 1)
        widths = np.repeat(law.widths[..., None, :], _NODES, axis=-2)
        mixed = NoiseLaw(np.sqrt(np.maximum(variances, 0)), widths)
        return weights @ mixed.pmf(self.levels) / weights.sum()

    def tail_margin(self, burstiness: Array) -> Array:
        """What the lower layer needs beyond its `backoff`, when the noise's variance varies.

        `burstiness` is the variance of that variance, over its squared mean. It comes from an
        estimate's error, whose noise follows each symbol's power; in a cube, that varies little.
        """
        return _TAIL_MARGIN * burstiness * (self.modulus > 1)

    def upper_layer(self, pmf: Array, caution: float = 1) -> tuple[Array, Array]:
        """Its capacity, and what it delivers, per real dimension, in noise of `pmf` [..., levels].

        Once the lower layer is known, little doubt is left. The light code's checks cost about
        twice that, and more in a short word; `python -m benchmarks shaping` holds this fit to it.
        """
        assert self.length is not None
        pmf, m, whole = np.maximum(pmf, 0), self.modulus, math.log2(self.modulus) / 2
        lower = pmf.reshape(*pmf.shape[:-1], m, -1).sum(axis=-2)
        doubt = np.maximum(entr(pmf).sum(axis=-1) - entr(lower).sum(axis=-1), 0) / math.log(2)
        cost = 2.1 * doubt + 12 * np.sqrt(doubt / self.length) + 25 * whole / self.length
        delivered = np.maximum(whole - max(caution, 1) * cost, 0) * (doubt <= _MOST_DOUBT)
        return (whole - doubt) * (delivered > 0), delivered

    def safe_rates(
        self, capacity: Array, gaussian: Array, caution: float = 1
    ) -> tuple[Array, Array]:
        """Of the lower layer, per real dimension: by these decisions, and by hard ones.

        The gaps of soft decisions were measured in `gaussian` noise, and so count from its
        capacity. The wider ones of hard decisions hold for the noise as it is.
        """
        own = hard = capacity - replace(self, soft=False).backoff(capacity, caution)
        if self.soft:
            gaussian = np.minimum(gaussian, capacity)
            own = np.maximum(hard, gaussian - self.backoff(gaussian, caution))
        return own, hard

    @property
    def nesting_gap(self) -> float:
        """How far under the rate of hard decisions a code works that lies within a larger one.

        Soft decisions have a smaller p, which makes the code around it one of a higher rate.
        """
        return 0.16 if self.soft else 0.1

    @property
    def nesting_range(self) -> tuple[float, float]:
        """The least and the most rate of the lower layers of codes that lie within one another.

        The subcodes of a code of a higher rate have too many symbols in three checks. Over a large
        field, those of a lower rate have too few. `python -m benchmarks delivery` tests the range.
        """
        assert self.p is not None
        return _LEAST_NESTED * (self.p > MOST_SMALL_PRIME), _MOST_NESTING * math.log2(self.p)

    def backoff(self, capacity: Array, caution: float = 1) -> Array:
        """Bits per real dimension below the lower layer's `capacity` at which few frames fail.

        It is the gap measured at length 4096, a margin, and what the noise's own spread costs a
        shorter word; all times `caution`. Where soft decisions have no gap of their own, that of
        hard ones is safe.
        """
        p, length = self.p, self.length
        assert p is not None and length is not None
        share = capacity / math.log2(p)
        margin = max(0.04, 0.015 * math.log2(p))  # a large p varies more between measured rates
        gap = measured_gap(p, share) + margin + _shortness(length)
        gap = gap + join_margin(p, capacity, length)
        if self.soft:
            own = soft_gap(p, share) + _SOFT_MARGIN + _shortness(length)
            gap = np.where(np.isfinite(own), own, gap)
        return np.minimum(caution * gap, 0.8 * capacity)


IDEAL = CodeModel()


def check_length(length: int) -> int:
    return checks.whole(length, "length", 16, limits.CODE_LENGTH)


def join_margin(p: int, capacity: Array, length: int) -> Array:
    """Codes are weakest where repetition sets in, at a capacity of 0.3 log2 p.

    That lies between the rates at which gaps were measured. With the usual margin alone, primes
    from 43 to 83 lose about a word in a hundred there. A short word's own margin covers it.
    """
    nearness = np.interp(capacity / math.log2(p), (0.25, 0.3, 0.35), (0, 1, 0))
    weakness = nearness * np.interp(p, (23, 43, 71, 127), (0, 0.035, 0.035, 0))
    return np.maximum(weakness - _shortness(length), 0.0)


def _shortness(length: int) -> float:
    return 7 * max(length**-0.5 - _MEASURED_LENGTH**-0.5, 0)
