"""From a design to one that a link can run: with a p, and made for a real quantiser."""

import math
from dataclasses import replace

import numpy as np

from rcof.codes.code import check_code_prime
from rcof.core import limits
from rcof.core.arrays import dimensions
from rcof.core.errors import InputError
from rcof.field.matrices import inverse
from rcof.field.primes import field_primes
from rcof.jit.simd import require_compiler
from rcof.network.design import Design
from rcof.network.rates import decodable_rates
from rcof.network.signals import served_rows
from rcof.schemes.api import design_for
from rcof.schemes.scheme import Scheme

DEFAULT_QUANTIZER = "trellis"
# In bits per real dimension: what a smaller p may cost, and how far a user whose rate the links
# limit should be able to decode beyond it, since the code needs that.
_NEXT_TO_NOTHING, _HEADROOM = 0.01, 0.3


def check_design(design: Design) -> None:
    if not isinstance(design, Design) or design.rate.ndim:
        raise InputError("a link runs the Design of one channel matrix, as rcof.design returns it")


def realized(design: Design, p: int | None = None) -> Design:
    """For the same users. Its p is the scheme's, or this one, or the smallest that will do."""
    check_design(design)
    require_compiler("a link's decoder")
    scheme: Scheme = design._recipe[0]
    if design.compressed and math.isfinite(design.fronthaul):
        if scheme.quantizer == "ideal":
            raise InputError("the ideal quantiser is a bound; a link needs trellis, scalar or bfp")
        scheme = replace(scheme, quantizer=scheme.quantizer or DEFAULT_QUANTIZER)
    if scheme.p is None:
        scheme = replace(scheme, p=p or smallest_prime(_remade(design, scheme)))
    check_code_prime(scheme.p or 0)
    return _remade(design, scheme)


def smallest_prime(design: Design) -> int:
    """Of those that codes exist for. A smaller one decodes faster, and has the better codes."""
    d = dimensions(design.channel)
    primes = [p for p in field_primes(d, limits.CODE_PRIME) if inverse(design.coefficients, p)[1]]
    useful = design.user_rates + d * _HEADROOM * (design.user_rates > 0)
    wanted = (
        np.minimum(decodable_rates(replace(design, p=primes[-1])), useful) - d * _NEXT_TO_NOTHING
    )
    if design.objective == "min":
        wanted = wanted.min()
    return next(p for p in primes if (decodable_rates(replace(design, p=p)) >= wanted).all())


def _remade(design: Design, scheme: Scheme) -> Design:
    if scheme == design._recipe[0]:
        return design
    remade = design_for(scheme, served_rows(design), design._network, design._recipe[1])
    return replace(remade, channel=design.channel, users=design.users[remade.users])
