"""`czf`, `cifbf` and `ifbf`: the beams W = H^-1 A, scaled to the power limit and compressed."""

from dataclasses import replace

import numpy as np

from rcof.codes.delivery import IDEAL, CodeModel
from rcof.core.arrays import Array, power
from rcof.equations.noise import cof_rate
from rcof.lattice.minima import Minima, successive_minima
from rcof.network.downlink.signals import SignalDesign
from rcof.network.status import Status
from rcof.schemes.batch import Batch, noise_shares, once_per_channel
from rcof.schemes.drafts import compressed_draft, identity, with_status
from rcof.schemes.scheme import DOWNLINK, SIGNAL_OPTIONS, Carries, Member, Method, Receiver, Scheme
from rcof.schemes.serving import channel_inverse, served_channel
from rcof.schemes.tuning import untuned


def invert(batch: Batch, scheme: Scheme, A: Array) -> tuple[SignalDesign, Array]:
    """The draft that forces the channel to A, and each user's SNR / V [batch, M].

    V_k = c (1 + sum_l |h_kl|^2 q_l). Every antenna is quantised as if its unit were at full power,
    and c is what brings the busiest unit to its limit; under `power=column`, the longest column.
    """
    network, inverse = batch.network, channel_inverse(batch)
    noise, signal = noise_shares(batch)
    W, live = inverse.matrix @ A, inverse.reached.max(axis=1)
    if scheme.power == "antenna":
        used = network.per_unit(power(W).sum(axis=2))
    else:
        used = power(W).sum(axis=1).max(axis=1)[:, None] * np.greater(network.link_weights, 0)
    room = np.divide(signal, used, out=np.full(used.shape, np.inf), where=used > 1e-300)
    share = np.where(live, room.min(axis=1), 0.0)
    q = (
        live[:, None]
        * network.per_antenna(noise * batch.snr / network.sizes.clip(1))
        * network.live
    )
    heard = 1 + (power(served_channel(batch)) * q[:, None, :]).sum(axis=2)
    quality = (batch.snr * inverse.scale**2 * share)[:, None] * inverse.reached / heard
    return compressed_draft(batch, scheme, W * np.sqrt(share)[:, None, None], A, q), quality


def rated_inversion(batch: Batch, design: SignalDesign, decodable: Array) -> SignalDesign:
    """`decodable` is by the paper's formulas, which are for ideal quantisers and codes."""
    on_paper = batch.quantizer == "ideal" and design.codes == "ideal"
    design = design.with_rates(decodable if on_paper else None)
    singular = ~channel_inverse(batch).reached.all(axis=1)
    return with_status(design, Status.SINGULAR_CHANNEL, singular & (design.rate == 0))


@untuned
def czf(batch: Batch, scheme: Scheme) -> SignalDesign:
    """R_k = bits(1 + SNR / V_k) with W = H^-1; or with a p, QCoF.

    Simeone, Somekh, Poor and Shamai (2009), as Hong and Caire (2012) state it.
    """
    design, quality = invert(batch, scheme, identity(batch))
    decodable = design.decodable_rates() if scheme.p else IDEAL.rate(1 + quality, batch.d)
    return rated_inversion(batch, design, decodable)


@untuned
def cifbf(batch: Batch, scheme: Scheme) -> SignalDesign:
    """R_k = bits(SNR / V_k) with W = H^-1 A; or with a p, QCoF on Gaussian noise of variance V_k.

    Hong and Caire (2012).
    """
    minima = paper_equations(batch, scheme.p)
    A = minima.vectors.mT
    design, quality = invert(batch, scheme, A)
    decodable = CodeModel(scheme.p).rate(quality, batch.d)
    # The cap of `equation_rates`; `column` is as printed.
    if scheme.p and scheme.power == "antenna":
        decodable = np.minimum(decodable, cof_rate(design.effective_rows(), A, batch.snr))
    design = rated_inversion(batch, design, decodable)
    return with_status(design, Status.SEARCH_CUT_SHORT, minima.cut_short)


@once_per_channel
def paper_equations(batch: Batch, p: int | None) -> Minima:
    """The columns of A: the successive minima of the lattice of H^-1."""
    basis, _, reached = channel_inverse(batch)
    left_out = ~reached & reached.any(axis=1, keepdims=True)
    if batch.network.objective != "min":  # a user who is left out gets a dimension to itself
        basis = np.hstack([basis, left_out[:, None, :] * np.eye(batch.streams)])
    return successive_minima(basis, batch.streams, p)


CIFBF = Method(
    name="cifbf",
    direction=DOWNLINK,
    solve=cifbf,
    revision=1,
    summary="integer-forcing precoding",
    carries=Carries.SIGNALS,
    receiver=Receiver.EQUATION,
    intricacy=(0, 2),
    options=(*SIGNAL_OPTIONS, "power="),
    sets=(Member("paper", 2),),
)
IFBF = replace(
    CIFBF,
    name="ifbf",
    revision=1,
    summary="integer-forcing with unlimited fronthaul",
    carries=Carries.EXACT_SIGNALS,
    intricacy=(0, 3),
    options=("p=", "quantizer=", "power="),
    sets=(),
    unranked="unlimited fronthaul",
)
CZF = Method(
    name="czf",
    direction=DOWNLINK,
    solve=czf,
    revision=1,
    summary="linear precoding that starts from zero-forcing",
    carries=Carries.SIGNALS,
    receiver=Receiver.ORDINARY,
    intricacy=(0, 3),
    options=SIGNAL_OPTIONS,
    sets=(Member("paper", 3),),
)
METHODS = CIFBF, IFBF, CZF
