"""`single-cell`: no cooperation. One antenna per user at full power; interference is noise."""

import numpy as np

from rcof.core.arrays import bits, power, take_rows
from rcof.network.design import Design
from rcof.schemes.assignment import full_power_beamformer, kept_channel
from rcof.schemes.batch import Batch, once_per_snr
from rcof.schemes.forwarding import forwarding_design
from rcof.schemes.scheme import Scheme
from rcof.solvers.matching import bottleneck_assignment
from rcof.solvers.selection import Selection


def single_cell(batch: Batch, scheme: Scheme, fronthaul: float) -> Design:
    """min(R0, the worst user's bits(1 + SINR)) under the assignment that is best for that user."""
    return forwarding_design(batch, scheme, fronthaul, full_power_beamformer(batch), _assign(batch))


@once_per_snr
def _assign(batch: Batch) -> Selection:
    received = batch.snr * power(kept_channel(batch))
    identity = np.eye(batch.streams)
    # Adding the other antennas, not subtracting this one from the total, keeps a weak sum exact.
    sinr = received / (1 + received @ (1 - identity))
    user_of = bottleneck_assignment(sinr)
    worst = np.diagonal(take_rows(sinr, user_of), axis1=1, axis2=2).min(axis=1)
    A = identity.astype(batch.H.dtype)[np.argsort(user_of, axis=1)]
    return Selection(np.sort(user_of, axis=1), A, bits(1 + worst, batch.d), np.zeros(len(A), int))
