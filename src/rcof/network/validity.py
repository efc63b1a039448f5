"""Whether a design holds. Everything is worked out again from its public fields."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rcof.core.arrays import Array, power
from rcof.equations.noise import cof_rate
from rcof.field.rank import rank
from rcof.network.loads import message_loads, shaped_noise_loads, white_noise_loads
from rcof.network.objective import value
from rcof.network.shaping import through
from rcof.network.signals import effective_rows, unit_power

if TYPE_CHECKING:
    from rcof.network.design import Design

_RATE_TOLERANCE = 1e-7
_POWER_TOLERANCE = 1e-9
# A nearly singular Q gives up its loads to fewer digits, and the error is toward too little.
_STATED_LOAD_TOLERANCE = 1e-3


def faults(design: "Design") -> dict[str, Array]:
    """For each thing that can be wrong, where in the batch [...] it is."""
    network, A, rates = design._network, design.coefficients, design.user_rates
    units = np.arange(network.units)
    ordered = (np.sort(design.encoding_order, axis=-1) == units).all(axis=-1)
    if not ordered.all():
        design = replace(
            design, encoding_order=np.where(ordered[..., None], design.encoding_order, units)
        )
    loads, stated = _loads(design), design.fronthaul_load
    sent = np.maximum(rates, design.rate[..., None]) if network.objective == "min" else rates
    decodable = cof_rate(effective_rows(design), A, network.snr)
    used = unit_power(design)
    sender = "an antenna" if network.unit_size == 1 else "a unit"
    at_any = {
        f"{sender} exceeds its power limit": ~(used <= 1 + _POWER_TOLERANCE),
        "a unit that is switched off sends": (used > 0) & np.equal(network.link_weights, 0),
        "a fronthaul link is overloaded": np.fmax(loads, stated) > network.links + _RATE_TOLERANCE,
        "a fronthaul load is misstated": ~np.isclose(loads, stated, 0, _STATED_LOAD_TOLERANCE),
        "Q is not a covariance": np.isnan(loads),
        "the quantisation noise is not the diagonal of Q": ~_is_variance(design),
        "the rate is above what a user can decode": ~(sent - _RATE_TOLERANCE <= decodable),
        "a user's rate is negative": rates < 0,
        "A is not made of integers": (np.round(A) != A).any(axis=-1),
        "a user is served twice": np.diff(np.sort(design.users, axis=-1), axis=-1) == 0,
    }
    misstated = ~(np.abs(design.rate - value(rates, network.objective)) <= _RATE_TOLERANCE)
    return {fault: np.asarray(where.any(axis=-1)) for fault, where in at_any.items()} | {
        "the rate is not the objective's value": misstated,
        "A is not of full rank": (sent > 0).any(axis=-1) & (rank(A, design.p) < A.shape[-1]),
        "the encoding order does not name each unit once": ~ordered,
    }


def _loads(design: "Design") -> Array:
    if not design.compressed:
        return message_loads(design)
    return white_noise_loads(design) if design._shaper is None else shaped_noise_loads(design)


def _is_variance(design: "Design") -> Array:
    """[..., L] whether `quantization_noise` is what each antenna really adds."""
    noise = design.quantization_noise
    if design._shaper is None:
        return noise >= 0 if design.compressed else noise == 0
    identity = np.broadcast_to(np.eye(noise.shape[-1]), (*noise.shape, noise.shape[-1]))
    made = power(through(identity, design._shaper, design.encoding_order)).sum(axis=-1)
    return np.isclose(made, noise, rtol=1e-6, atol=_POWER_TOLERANCE * design._network.snr)
