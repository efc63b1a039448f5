"""`single-cell`: no cooperation. One antenna per user at full power; interference is noise."""

import numpy as np

from rcof.codes.delivery import IDEAL
from rcof.core.arrays import Array, power, take_rows
from rcof.network.downlink.design import MessageDesign
from rcof.network.objective import utility
from rcof.schemes.batch import Batch, once_per_snr
from rcof.schemes.downlink.assignment import full_power_beamformer, kept_channel
from rcof.schemes.drafts import draft
from rcof.schemes.scheme import DOWNLINK, Carries, Member, Method, Receiver, Scheme
from rcof.schemes.tuning import untuned
from rcof.solvers.matching import best_sum_assignment, bottleneck_assignment


@untuned
def single_cell(batch: Batch, scheme: Scheme) -> MessageDesign:
    """R_k = min(R0, bits(1 + SINR_k)), or QCoF with a p, in the pairing that suits the objective.

    Simeone, Somekh, Poor and Shamai (2009).
    """
    network, W, sinr = batch.network, full_power_beamformer(batch), _sinr(batch)
    if network.objective == "min":
        user_of = _best_for_the_worst(batch)
    else:
        sends = network.by_unit(W).any(axis=2)
        shares = network.links / np.maximum(sends.sum(axis=2), 1)
        ceilings = np.where(sends, shares[:, :, None], 0.0).max(axis=1, keepdims=True)
        rates = np.minimum(scheme.code(batch.d).delivered(IDEAL.rate(1 + sinr, batch.d)), ceilings)
        user_of = best_sum_assignment(utility(rates, network.objective))
    A = np.eye(batch.streams, dtype=W.dtype)[np.argsort(user_of, axis=1)]
    users = np.sort(user_of, axis=1)
    design = draft(MessageDesign, batch, scheme, users, W, A)
    if scheme.p:
        return design.with_rates()
    own = (take_rows(sinr, users) * A.real).sum(axis=2)
    return design.with_rates(IDEAL.rate(1 + own, batch.d))


@once_per_snr
def _sinr(batch: Batch) -> Array:
    """[batch, K, M] of each stream at each user."""
    received = batch.snr * power(kept_channel(batch))
    # Adding the other antennas, not subtracting this one from the total, keeps a weak sum exact.
    return received / (1 + received @ (1 - np.eye(batch.streams)))


@once_per_snr
def _best_for_the_worst(batch: Batch) -> Array:
    return bottleneck_assignment(_sinr(batch))


SINGLE_CELL = Method(
    name="single-cell",
    direction=DOWNLINK,
    solve=single_cell,
    revision=1,
    summary="each user is served by one antenna",
    carries=Carries.MESSAGES,
    receiver=Receiver.ORDINARY,
    intricacy=(0, 0),
    options=("p=",),
    sets=(Member("paper", 4),),
)
METHODS = (SINGLE_CELL,)
