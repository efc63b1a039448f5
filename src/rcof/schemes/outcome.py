"""What a sweep keeps of a scheme on each channel."""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.network.design import Design


class Outcome(NamedTuple):
    rate: Array  # [batch]
    status: Array  # [batch]
    active_antennas: Array  # [batch]
    active_links: Array  # [batch] the sum of the weights of the units that send
    total_fronthaul: Array  # [batch] the sum of the units' loads
    user_rates: Array  # [batch, M]; NaN for a sum rate, which says nothing of any one user


def outcome_of(design: Design) -> Outcome:
    return Outcome(
        design.rate,
        design.status_code,
        design.active_antennas().sum(axis=1),
        (design.active_units() * np.array(design.link_weights)).sum(axis=1),
        design.spent_fronthaul().sum(axis=1),
        design.user_rates,
    )
