"""`mr` and `rzf`: the textbook precoders, plain or with their powers and compression tuned."""

from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array, power
from rcof.network.downlink.signals import SignalDesign
from rcof.schemes.batch import Batch, noise_shares, once_per_snr
from rcof.schemes.downlink.tuned_beams import tuned_along
from rcof.schemes.drafts import compressed_draft, identity, power_share
from rcof.schemes.scheme import (
    DOWNLINK,
    SIGNAL_OPTIONS,
    TUNED,
    Carries,
    Member,
    Method,
    Receiver,
    Scheme,
)
from rcof.schemes.serving import served_channel
from rcof.schemes.tuning import quickly_tuned


def mr(batch: Batch, scheme: Scheme) -> SignalDesign:
    """Maximum ratio: W is along H^H, and R_k = bits(1 + SINR_k). Lo (1999)."""
    return along(batch, scheme, served_channel(batch).conj().mT)


def rzf(batch: Batch, scheme: Scheme) -> SignalDesign:
    """W is along H^H (H H^H + M / (U SNR) I)^-1, and R_k = bits(1 + SINR_k).

    The regularised zero-forcing of Peel, Hochwald and Swindlehurst (2005).
    """
    return along(batch, scheme, _regularized_inverse(batch))


@quickly_tuned
def tuned_mr(batch: Batch, scheme: Scheme) -> SignalDesign:
    """W is along H^H, and R_k = bits(1 + SINR_k) over its powers and Q.

    Lo (1999), with the compression of `czf:tuned`.
    """
    return tuned_along(batch, scheme, mr(batch, scheme), served_channel(batch).conj().mT)


@quickly_tuned
def tuned_rzf(batch: Batch, scheme: Scheme) -> SignalDesign:
    """W is along that of `rzf`, and R_k = bits(1 + SINR_k) over its powers and Q.

    Peel, Hochwald and Swindlehurst (2005), with the compression of `czf:tuned`.
    """
    return tuned_along(batch, scheme, rzf(batch, scheme), _regularized_inverse(batch))


def along(batch: Batch, scheme: Scheme, beams: Array, keep_powers: bool = False) -> SignalDesign:
    """The columns of `beams` [batch, L, M] at equal norms, with the busiest unit at its limit.

    With `keep_powers` they are as given, but for one factor if that unit is over its limit. Each
    antenna is quantised alone, for its own power.
    """
    network, (noise, signal) = batch.network, noise_shares(batch)
    W = beams * (network.per_antenna(signal > 1e-100) & network.live)[:, None]
    peaks = np.abs(W).max(axis=(1, 2) if keep_powers else 1, keepdims=True)
    W = W / np.maximum(peaks, 1e-300)
    if not keep_powers:
        W /= np.sqrt(np.maximum(power(W).sum(axis=1, keepdims=True), 1e-300))
    signal = np.maximum(signal, 1e-100)
    used = network.per_unit(power(W).sum(axis=2)) / signal
    excess = np.sqrt(np.maximum(used.max(axis=1), 1e-300))[:, None, None]
    if keep_powers:
        excess = np.maximum(excess, power_share(batch) ** 0.5 / np.maximum(peaks, 1e-300))
    W /= excess
    W[power(W).sum(axis=2) < 1e-100] = 0  # its noise would round to 0
    q = batch.snr * power(W).sum(axis=2) * network.per_antenna(noise / signal)
    design = compressed_draft(batch, scheme, W, identity(batch), q)
    return design.with_rates()


@once_per_snr
def _regularized_inverse(batch: Batch) -> Array:
    H, units = served_channel(batch) * batch.snr**0.5, sum(map(bool, batch.network.link_weights))
    # The floor keeps the system regular at an SNR so high that rounding would lose the first term.
    ridge = np.maximum(batch.streams / max(units, 1), 1e-15 * power(H).sum(axis=2, keepdims=True))
    return np.linalg.solve(H @ H.conj().mT + ridge * np.eye(batch.streams), H).conj().mT


RZF = Method(
    name="rzf",
    direction=DOWNLINK,
    solve=rzf,
    revision=1,
    summary="regularised zero-forcing",
    carries=Carries.SIGNALS,
    receiver=Receiver.ORDINARY,
    intricacy=(0, 2),
    options=SIGNAL_OPTIONS,
    sets=(Member("best", 0),),
)
MR = replace(
    RZF,
    name="mr",
    solve=mr,
    revision=1,
    summary="maximum-ratio precoding",
    intricacy=(0, 1),
    sets=(),
)
METHODS = (
    RZF,
    RZF.searched(TUNED, solve=tuned_rzf, revision=1),
    MR,
    MR.searched(TUNED, solve=tuned_mr, revision=1),
)
