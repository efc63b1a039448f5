"""What a sweep keeps of a scheme on each channel."""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, dimensions
from rcof.network.design import Design
from rcof.network.objective import value
from rcof.network.quantizers import bits_spent
from rcof.network.signals import active_antennas


class Outcome(NamedTuple):
    rate: Array  # [batch]
    status: Array  # [batch]
    active_antennas: Array  # [batch]
    active_links: Array  # [batch] the sum of the weights of the units that send
    total_fronthaul: Array  # [batch] the sum of the units' loads
    user_rates: Array  # [batch, M]; NaN for a sum rate, which says nothing of any one user


def outcome_of(design: Design, user_rates: Array) -> Outcome:
    """`user_rates` are the design's own, or what is left of them on the true channel."""
    active = active_antennas(design)
    return Outcome(
        value(user_rates, design.objective),
        design._status,
        active.sum(axis=1),
        ((design._network.per_unit(active) > 0) * np.array(design.link_weights)).sum(axis=1),
        _spent(design).sum(axis=1),
        user_rates,
    )


def _spent(design: Design) -> Array:
    """[batch, U] the loads; but a real quantiser takes more than they say."""
    quantizer, samples = design._recipe[0].quantizer, design.unit_size * dimensions(design.channel)
    if quantizer in (None, "ideal"):
        return design.fronthaul_load
    spent = samples * bits_spent(quantizer, design._network.links / samples)
    return np.where(design.fronthaul_load > 0, spent, 0.0)
