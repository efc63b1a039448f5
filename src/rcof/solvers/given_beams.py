"""The best powers and compression for a downlink's beams, whose directions are given.

Stream k has the power p_k. Unit u sends the signal covariance S_u, and quantisation noise Q_u. The
users' multipliers beta and the unit's mu give that noise the cost trace(G_u Q_u), with

    G_u = mu_u I + sum_k beta_k (h_k^H h_k + C_k^T)

Where G_u is white, S_u has eigenvalues s. The cheapest noise that the link allows has the same
directions, and variances with q (q + s) = lambda s. Each stream's cost then moves p and beta.
"""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import NATS, Array, power, put, take
from rcof.network.objective import value
from rcof.network.quantizers import bits_for, depth_for

_STEPS, _NEWTON_STEPS = 60, 7
_POWER_STEP, _UNIT_STEP, _DECAY = 0.8, 1.8, 0.97
_NO_SIGNAL = 1e-9  # of a unit's strongest direction: a weaker one is left out
_LEAST = 1e-12  # of the greatest power or multiplier
_DEEPEST = 23.0  # nats. Finer noise would be lost in the rounding of the directions.


class Given(NamedTuple):
    """At unit SNR, in nats. Each of the U groups of n antennas is compressed together."""

    channel: Array  # [batch, M, L]
    error: Array | None  # [batch, M, units, N, N]
    beams: Array  # [batch, L, M]
    units: int  # which have a power limit: U, or fewer
    links: Array  # [batch, U, n] what each group has for 1 direction, for 2, and so on
    quantizer: str


class Compressed(NamedTuple):
    """With the busiest unit at its limit."""

    beams: Array  # [batch, L, M]
    noise_roots: Array  # [batch, U, n, n] a column of zeros is a direction that is not sent
    loads: Array  # [batch, U]
    worth: Array  # [batch]


def compress(given: Given, objective: str, targets: Array | None, keep_powers: bool) -> Compressed:
    """With `targets` [batch, M], the SINRs stand in the ratios of those of these rates.

    With `keep_powers` the beams are only scaled down together, and only if they must be.
    """
    size, _, M = given.beams.shape
    powers, beta = np.ones((2, size, M))
    mu = _floored(power(given.beams).reshape(size, given.units, -1).sum(axis=2) > 0)
    wanted = np.ones((size, M)) if targets is None else np.maximum(np.expm1(targets), 1e-60)
    balances, best = objective == "min" or targets is not None, None
    for step in range(_STEPS):
        mu *= beta.sum(axis=1, keepdims=True) / mu.sum(axis=1, keepdims=True)
        W, roots, loads, costs = _cheapest(given, given.beams * np.sqrt(powers)[:, None], beta, mu)
        used, heard, noise = _received(given, W, roots)
        peak = used.max(axis=1, keepdims=True)
        peak = np.where(peak > (1 if keep_powers else 1e-60), peak, 1.0)
        signal, crosstalk = heard.diagonal(axis1=1, axis2=2), heard * (1 - np.eye(M))
        noise += peak + crosstalk.sum(axis=2)
        sinr = np.maximum(signal / noise, 1e-30)
        reached = sinr / wanted
        worth = reached.min(axis=1) if balances else value(np.log1p(sinr), objective)
        scale = 1 / np.sqrt(peak)[:, :, None]
        found = Compressed(W * scale, roots * scale[..., None], loads, worth)
        best = best or found
        put(best, better := np.flatnonzero(worth > best.worth), take(found, better))

        costs += (beta[:, :, None] * crosstalk).sum(axis=1)
        stride, change = _DECAY**step, np.ones((size, M))
        if not balances:
            gain = sinr / (1 + sinr) / (np.log1p(sinr) if objective == "fair" else 1)
            beta, change = gain / noise, gain / np.maximum(costs, 1e-300) if step else change
        elif keep_powers:
            beta = _floored(beta / reached**stride)
        else:
            beta, change = _floored(costs / noise), 1 / reached
        if not keep_powers:
            change = np.clip(change * (signal > 0), 1e-30, 1e30)
            powers = _floored(powers * change ** (_POWER_STEP * stride))
        mu = _floored(mu * np.maximum(_floored(used), 0.2) ** (_UNIT_STEP * stride))
    assert best is not None
    return best


def _received(given: Given, W: Array, roots: Array) -> tuple[Array, Array, Array]:
    """Each unit's power; what each user hears of each stream [batch, M, M], and of all noise."""
    H, (size, L, M) = given.channel, W.shape
    sent = np.concatenate([W, _by_units(roots, given.units).reshape(size, L, -1)], axis=2)
    blocks = sent.reshape(size, given.units, -1, sent.shape[2])
    noise = power(H.reshape(size, M, roots.shape[1], 1, -1) @ roots[:, None]).sum(axis=(2, 3, 4))
    if given.error is not None:
        noise += (given.error * (blocks @ blocks.conj().mT)[:, None]).real.sum(axis=(2, 3, 4))
    return power(blocks).sum(axis=(2, 3)), power(H @ W), noise


def _floored(values: Array) -> Array:
    return np.maximum(values / np.maximum(values.max(axis=1, keepdims=True), 1e-300), _LEAST)


def _by_units(roots: Array, units: int) -> Array:
    """[batch, U, n, n] -> [batch, units, N, N]."""
    if roots.shape[1] == units:
        return roots
    return roots.reshape(len(roots), units, -1, 1) * np.eye(roots.shape[1] // units)


def _cheapest(given: Given, W: Array, beta: Array, mu: Array) -> tuple[Array, Array, Array, Array]:
    """W less what is too weak to send; the noise's roots; the loads; and each stream's cost.

    That cost [batch, M] is of its power, of its noise through the errors, and of its bits.
    """
    (size, U, n), M = given.links.shape, W.shape[2]
    N = U * n // given.units
    own = mu[:, :, None, None] * np.eye(N)
    if given.error is not None:
        own = own + (beta[:, :, None, None, None] * given.error.mT).sum(axis=1)
    by_unit = W.reshape(size, given.units, N, M)
    costs = (by_unit.conj() * (own @ by_unit)).real.sum(axis=(1, 2))
    if n < N:
        own = own.diagonal(axis1=2, axis2=3).reshape(size, U, 1, 1)
    columns = given.channel.mT.reshape(size, U, n, M)
    weights, frame = np.linalg.eigh(own + (columns.conj() * beta[:, None, None]) @ columns.mT)
    weights = np.sqrt(np.maximum(weights, 1e-14 * weights[..., -1:]))[..., None, :]
    white = (frame * weights).conj().mT @ W.reshape(size, U, n, M)
    signals, directions = np.linalg.eigh(white @ white.conj().mT)
    kept = signals > np.maximum(_NO_SIGNAL * signals[..., -1:], 1e-200)
    links = np.take_along_axis(given.links, kept.sum(axis=2, keepdims=True).clip(1) - 1, axis=2)
    level, ratios = _water(signals, kept, links, given.quantizer)
    kept &= (ratios > 0).any(axis=2, keepdims=True)
    parts, outlets = directions.conj().mT @ white * kept[..., None], frame / weights @ directions
    noises = np.divide(signals, ratios, out=np.zeros(signals.shape), where=kept)
    bits = np.divide(level, signals + noises, out=np.zeros(signals.shape), where=kept)
    costs += (bits[..., None] * power(parts)).sum(axis=(1, 2))
    loads = (np.log1p(ratios) * kept).sum(axis=2)
    return (outlets @ parts).reshape(W.shape), outlets * np.sqrt(noises)[..., None, :], loads, costs


def _water(signals: Array, kept: Array, links: Array, quantizer: str) -> tuple[Array, Array]:
    """lambda [batch, U, 1], and each direction's s / q; 0 if the link cannot carry them all.

    Newton's method comes near lambda, and the directions' bits are then scaled to fill the link.
    """
    count = kept.sum(axis=2, keepdims=True).clip(1)
    links, signals = np.minimum(links, _DEEPEST * count), np.where(kept, signals, 1.0)
    if signals.shape[2] == 1:
        ratios = np.expm1(NATS * depth_for(quantizer, links / NATS))
        return signals * (1 + ratios) / np.maximum(ratios, 1e-100) ** 2, ratios * kept
    level = (np.log(signals).sum(axis=2, keepdims=True) - links) / count
    for _ in range(_NEWTON_STEPS):
        over = signals * np.exp(-level)
        ratios = (over / 2 + np.sqrt(over * (1 + over / 4))) * kept
        spent = bits_for(quantizer, np.log1p(ratios) / NATS) * kept
        total = np.maximum(spent.sum(axis=2, keepdims=True) * NATS, 1e-300)
        slope = np.maximum((ratios / (ratios + 2)).sum(axis=2, keepdims=True), 1e-300)
        level += np.clip((total - links) / slope, -8, 8)
    depths = NATS * depth_for(quantizer, spent * (links / total)) * kept
    return np.exp(level), np.expm1(depths) * ((depths > 1e-9) == kept).all(axis=2, keepdims=True)
