"""Which moduli are allowed, and the large primes that stand in for the rationals."""

import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from rcof.core import limits
from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.options import checks

# Residues are held in doubles. Below this, a difference of two complex products of them is exact.
_EXACT_MODULUS = 2**25
LARGE_PRIME_BITS = 24


def is_prime(n: int) -> bool:
    return n >= 2 and all(n % factor for factor in range(2, math.isqrt(n) + 1))


def _makes_field(n: int, d: int) -> bool:
    return (d == 1 or n % 4 == 3) and is_prime(n)


def check_prime(value: Any, d: int = 1) -> int:
    """p, if Z/p (d = 1) or Z[j]/p (d = 2) is a field that we support."""
    p = checks.whole(value, "p", 2, limits.PRIME)
    if _makes_field(p, d):
        return p

    def first(candidates: Iterable[int]) -> list[int]:
        return list(itertools.islice((n for n in candidates if _makes_field(n, d)), 1))

    near = first(range(p, 1, -1)) + first(range(p, limits.PRIME + 1))
    cause = (
        "cannot serve complex channels, which need p = 3 mod 4" if is_prime(p) else "is not prime"
    )
    raise InputError(f"p = {p} {cause}; the nearest valid: {' and '.join(map(str, near))}")


def inverses_mod(p: int) -> Array:
    """[p] the inverse of each value, and 0 for 0."""
    return np.array([0, *(pow(value, -1, p) for value in range(1, p))])


@functools.cache
def large_prime(index: int) -> int:
    """The primes below 2^25 that are 3 mod 4, largest first: they serve both models."""
    n = (large_prime(index - 1) if index else _EXACT_MODULUS) - 1
    while not _makes_field(n, 2):
        n -= 1
    return n


@functools.cache
def field_primes(d: int, most: int) -> list[int]:
    """Every p up to `most` that `check_prime` allows."""
    return [n for n in range(2, most + 1) if _makes_field(n, d)]
