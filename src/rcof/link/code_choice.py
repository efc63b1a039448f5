"""Which code to use on a link of a given capacity."""

import functools
import math

import numpy as np

from rcof.codes.code import dimension, ldpc
from rcof.codes.degrees import measured_gap
from rcof.core import limits
from rcof.core.errors import InputError
from rcof.link.modulation import Modulation
from rcof.options import checks

_MEASURED_LENGTH = 4096

_code = functools.lru_cache(maxsize=8)(ldpc)


def check_length(length: int) -> int:
    return checks.whole(length, "length", 16, limits.CODE_LENGTH)


def join_margin(p: int, capacity: float, length: int) -> float:
    """Codes are weakest where repetition sets in, at a capacity of 0.3 log2 p.

    That lies between the rates at which gaps were measured. With the usual margin alone, primes
    from 43 to 83 lose about a word in a hundred there. A short word's own margin covers it.
    """
    nearness = np.interp(capacity / math.log2(p), (0.25, 0.3, 0.35), (0, 1, 0))
    weakness = nearness * np.interp(p, (23, 43, 71, 127), (0, 0.035, 0.035, 0))
    return max(float(weakness) - _shortness(length), 0.0)


def _shortness(length: int) -> float:
    return 7 * max(length**-0.5 - _MEASURED_LENGTH**-0.5, 0)


def default_backoff(p: int, capacity: float, length: int, caution: float = 1) -> float:
    """Bits per real dimension below `capacity` at which few frames fail.

    It is the gap measured at length 4096, a margin, and what the noise's own spread costs a
    shorter word; all times `caution`.
    """
    margin = max(0.04, 0.015 * math.log2(p))  # between its measured rates, a large p varies more
    gap = measured_gap(p, capacity / math.log2(p)) + margin + _shortness(length)
    gap += join_margin(p, capacity, length)
    return min(caution * gap, 0.8 * capacity)


def modulation_at(rate: float, p: int, length: int, snr: float, d: int, seed: int) -> Modulation:
    """A code of at most `rate` bits per real dimension."""
    if not rate <= math.log2(p):
        raise InputError(f"a code over Z_{p} cannot carry {rate:.3f} bits per real dimension")
    if (k := dimension(p, length, max(rate, 0))) < 1:
        raise InputError(
            f"that leaves {max(rate, 0):.3g} bits per real dimension, too few for a code; "
            "it needs a design with a higher rate, or a smaller backoff"
        )
    return modulation_of(k, p, length, snr, d, seed)


def modulation_of(k: int, p: int, length: int, snr: float, d: int, seed: int) -> Modulation:
    return Modulation(_code(p, length, k * math.log2(p) / length, seed=seed), k, snr, d)
