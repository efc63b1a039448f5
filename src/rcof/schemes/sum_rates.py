"""`cdpc` and `bound`: sum rates divided by M, which flatter the symmetric rate. No design."""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, power
from rcof.network.design import Status
from rcof.schemes.batch import Batch, once_per_snr
from rcof.schemes.compression import noise_share
from rcof.schemes.scheme import Scheme
from rcof.solvers.capacity import Capacity, sum_capacity


class Outcome(NamedTuple):
    """What a sweep keeps of a scheme on each channel."""

    rate: Array  # [N]
    status: Array  # [N]
    active_antennas: Array  # [N]


def bound(batch: Batch, scheme: Scheme, fronthaul: float) -> Outcome:
    """The cut-set bound min(L R0, C(H, SNR)) / M; an upper bound even if the solver stops early."""
    capacity = _capacity(batch)
    return _per_user(batch, np.minimum(batch.H.shape[2] * fronthaul, capacity.upper), capacity)


def cdpc(batch: Batch, scheme: Scheme, fronthaul: float) -> Outcome:
    """C(H', SNR (1 - s)) / M, where row k of H' is h_k / sqrt(1 + s SNR |h_k|^2)."""
    noise, signal = noise_share(fronthaul, batch.d)
    received = batch.snr * power(batch.H).sum(axis=2, keepdims=True)
    capacity = sum_capacity(batch.H * np.sqrt(batch.snr * signal / (1 + noise * received)))
    return _per_user(batch, capacity.lower, capacity)


@once_per_snr
def _capacity(batch: Batch) -> Capacity:
    return sum_capacity(batch.H * batch.snr**0.5)


def _per_user(batch: Batch, sum_rate: Array, capacity: Capacity) -> Outcome:
    size, _, antennas = batch.H.shape
    status = capacity.cut_short * Status.SEARCH_CUT_SHORT
    return Outcome(sum_rate / batch.streams, status, np.full(size, antennas))
