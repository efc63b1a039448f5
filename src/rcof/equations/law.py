"""The law of noise that is rounded to the fine lattice and reduced modulo the coarse one.

In units of the coarse step, the noise is a Gaussian of deviation s plus uniform terms of widths w:

    P(j) = (1/p) sum_k exp(-2 (pi k s)^2) sinc(k/p) prod_w sinc(k w) cos(2 pi k j / p)

Noise that reaches only m < p bins has the same law modulo m, so we sum the series for that shorter
period. This keeps it to a few dozen terms however narrow the noise is.
"""

import math
from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array, as_floats
from rcof.jit.kernels import kernel
from rcof.jit.subroutines import inner

# A Gaussian has 1e-15 of its mass beyond this many deviations.
_REACH = 8.0
# Only a user 80 dB under the noise needs more terms, and each of its terms is below 1e-8.
_TERMS = 2**15


@dataclass(frozen=True)
class NoiseLaw:
    deviation: Array  # [...]
    widths: Array  # [..., T]

    def entropy(self, p: int) -> Array:
        """H(z~) [...] in bits."""
        return self._evaluate(p, 0)[0].reshape(self.deviation.shape)

    def pmf(self, p: int) -> Array:
        """P(z~ = j) [..., p]."""
        return self._evaluate(p, p)[1].reshape(*self.deviation.shape, p)

    def _evaluate(self, p: int, columns: int) -> tuple[Array, Array]:
        size = self.deviation.size
        entropy, pmf = np.empty(size), np.zeros((size, columns))
        widths = np.abs(as_floats(self.widths)).reshape(size, self.widths.shape[-1])
        _law_batch(as_floats(self.deviation).reshape(size), widths, p, entropy, pmf)
        return entropy, pmf


@kernel
def _law_batch(deviation: Array, widths: Array, p: int, entropy: Array, pmf: Array) -> None:
    terms = np.empty((3, widths.shape[1] + 1))
    table = np.empty((5, p // 2 + 1))
    spectrum, mass = table[0], table[1]
    for b in range(len(deviation)):
        reach = _REACH * deviation[b]
        for width in widths[b]:
            reach += width / 2
        period = 2 * math.ceil(reach * p - 0.5) + 1 if reach < 0.5 else p
        period = min(period, p)
        used = _spectrum(deviation[b], widths[b], p, period, terms, spectrum)
        _invert(used, period, table)
        total = 0.0
        for j in range(period // 2 + 1):
            share = max(mass[j], 0.0)
            if share > 1e-15:
                total -= (1 if 2 * j % period == 0 else 2) * share * math.log(share)
            if pmf.shape[1]:
                pmf[b, j] = pmf[b, (p - j) % p] = share
        entropy[b] = max(total, 0.0) / math.log(2)


@inner
def _spectrum(
    deviation: float, widths: Array, p: int, period: int, terms: Array, spectrum: Array
) -> int:
    """Fold the series' terms for k > 0 onto 0 .. period/2. Returns the highest place used."""
    for j in range(period // 2 + 1):
        spectrum[j] = 0.0
    if period == 1:
        return 0
    stretch = p / period
    # sin(k x) / x by the three-term recurrence, for each width and for the bin itself.
    count = 0
    for i in range(len(widths) + 1):
        angle = math.pi * (widths[i] * stretch if i < len(widths) else 1 / period)
        if angle > 1e-9:
            terms[0, count], terms[1, count] = math.sin(angle) / angle, 0.0
            terms[2, count] = 2 * math.cos(angle)
            count += 1
    ratio = math.exp(-2 * (math.pi * deviation * stretch) ** 2)
    envelope, squared, used = 1.0, ratio * ratio, 0
    for k in range(1, _TERMS):
        envelope *= ratio
        ratio *= squared
        if envelope < 1e-14:
            break
        term, inverse = envelope, 1 / k
        for i in range(count):
            current = terms[0, i]
            term *= current * inverse
            terms[0, i], terms[1, i] = terms[2, i] * current - terms[1, i], current
        place = k if k < period else k % period
        place = min(place, period - place)
        spectrum[place] += term
        used = max(used, place)
    return used


@inner
def _invert(used: int, period: int, table: Array) -> None:
    """table[1, j] = (1 + 2 sum_k table[0, k] cos(2 pi k j / period)) / period, by Clenshaw."""
    spectrum, mass, cosine, newer, older = table[0], table[1], table[2], table[3], table[4]
    bins = period // 2 + 1
    turn = complex(math.cos(2 * math.pi / period), math.sin(2 * math.pi / period))
    phase = 1 + 0j
    for j in range(bins):
        cosine[j], newer[j], older[j] = 2 * phase.real, 0.0, 0.0
        phase *= turn
    for k in range(used, 0, -1):
        term = spectrum[k]
        for j in range(bins):
            newer[j], older[j] = term + cosine[j] * newer[j] - older[j], newer[j]
    constant, share = 1 + 2 * spectrum[0], 1 / period
    for j in range(bins):
        mass[j] = (constant + cosine[j] * newer[j] - 2 * older[j]) * share
