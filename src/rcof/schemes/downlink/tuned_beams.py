"""Beams whose directions are given, with the powers and the compression of `czf:tuned`."""

import math
from dataclasses import replace

import numpy as np

from rcof.core.arrays import NATS, Array, power
from rcof.network.choice import best_of
from rcof.network.downlink.shaping import Shaper
from rcof.network.downlink.signals import SignalDesign
from rcof.network.quantizers import is_bfp
from rcof.schemes.batch import Batch, antenna_depths, noise_shares
from rcof.schemes.drafts import compressed_draft, draft, identity, power_share, with_chosen_beams
from rcof.schemes.reduction import is_joint, live_units
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_channel, served_users
from rcof.schemes.signal_search import MARGIN
from rcof.schemes.tuning import aimed
from rcof.solvers.given_beams import Given, compress


def tuned_along(
    batch: Batch, scheme: Scheme, plain: SignalDesign, beams: Array, keep_powers: bool = False
) -> SignalDesign:
    """R_k = bits(1 + SINR_k), over Q and the columns' powers, with the loads of `czf:tuned`.

    Where a unit must be told its directions, or a real quantiser passes few, each antenna may do
    better alone.
    """
    network, found = batch.network, [plain]
    joint = is_joint(batch) and not np.isinf(network.links).any()
    alone = not joint or network.payment is not None or batch.quantizer != "ideal"
    for jointly in [way for way, tried in ((True, joint), (False, alone)) if tried]:
        given = _given(batch, beams, jointly, keep_powers)

        def made(targets: Array | None, given: Given = given) -> SignalDesign:
            return _design(batch, scheme, given, targets, keep_powers)

        found.append(aimed(made(None), made))
    return best_of(*found)


def _given(batch: Batch, beams: Array, jointly: bool, keep_powers: bool) -> Given:
    network, N = batch.network, batch.network.unit_size
    beams = beams * network.live[:, None]
    if jointly:
        on = np.isin(np.arange(network.units), live_units(batch))
        links = np.tile(network.links_by_beams(N), (len(beams), 1, 1)) * (batch.nats * (1 - MARGIN))
    else:
        on = noise_shares(batch, signals := _signals(batch, beams))[1] > 1e-100
        links = network.per_antenna(NATS * antenna_depths(batch, signals))[..., None]
    W = beams * network.per_antenna(on)[..., None]
    if keep_powers:
        W = W / np.maximum(np.abs(W).max(axis=(1, 2), keepdims=True), 1) / power_share(batch) ** 0.5
    else:
        W = W / np.maximum(np.abs(W).max(axis=1, keepdims=True), 1e-300)
    error = batch.known.of_users(served_users(batch)).error_covariance
    snr = batch.snr * power_share(batch)
    return Given(
        served_channel(batch) * snr**0.5,
        None if error is None else error * snr,
        W,
        network.units,
        links,
        batch.quantizer if jointly else "ideal",
    )


def _signals(batch: Batch, beams: Array) -> Array:
    """[batch, U] the antennas that share each link: those that send, or in O-RAN's format all."""
    sends = np.asarray(beams.any(axis=2)) | is_bfp(batch.quantizer)
    return batch.network.per_unit(sends & batch.network.live).clip(1)


def _design(
    batch: Batch, scheme: Scheme, given: Given, targets: Array | None, keep_powers: bool
) -> SignalDesign:
    network, A = batch.network, identity(batch)
    W, roots, loads, _ = compress(given, network.objective, targets, keep_powers)
    if given.links.shape[2] == 1:
        noise, signal = map(network.per_antenna, noise_shares(batch, _signals(batch, given.beams)))
        W = W * (1 - MARGIN)
        q = batch.snr * power(W).sum(axis=2) * noise / np.maximum(signal, 1e-100)
        return compressed_draft(batch, scheme, W, A, q).with_rates()
    share = power_share(batch) * (1 - MARGIN)
    own = roots * math.sqrt(batch.snr * share)
    nothing = np.zeros((*own.shape[:-1], batch.streams), own.dtype)
    design = replace(
        draft(SignalDesign, batch, scheme, served_users(batch), W * math.sqrt(share), A),
        quantization_noise=power(own).sum(axis=-1).reshape(len(W), -1),
        fronthaul_load=loads / batch.nats,
        correlation=Shaper(own, nothing, nothing.mT),
    )
    return with_chosen_beams(design).with_rates()
