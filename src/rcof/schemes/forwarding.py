"""`rcof` and `rqcof`: the fronthaul carries messages, and each antenna encodes its own."""

import numpy as np

from rcof.core.arrays import Array, as_integers, take_rows
from rcof.network.design import Design, where_batched
from rcof.schemes.assignment import full_power_beamformer, kept_antennas, kept_channel
from rcof.schemes.batch import Batch, once_per_channel, once_per_snr
from rcof.schemes.scheme import Scheme
from rcof.solvers import selection
from rcof.solvers.gains import tuned_gains
from rcof.solvers.selection import Selection, Wishes


def rcof(batch: Batch, scheme: Scheme, fronthaul: float) -> Design:
    """min(R0, the least CoF or QCoF rate among the served users)."""
    W, chosen = (
        full_power_beamformer(batch),
        _select(batch, scheme.selection, scheme.p, scheme.noise),
    )
    if scheme.tuned:
        antennas = batch.H.shape[2]
        for active in sorted({batch.streams, min(2 * batch.streams, antennas), antennas}):
            # Gains alone are free, and worth having for their margin. Every further antenna costs
            # a fronthaul link, so those are taken only while the links are not yet full.
            wanted = (chosen.rate < fronthaul) | (active == batch.streams)
            if wanted.any():
                gains, tuned = _tune(batch, active, scheme.p, scheme.noise)
                wins = wanted & (tuned.rate > chosen.rate)
                W, chosen = where_batched(wins, gains, W), selection.switch(wins, chosen, tuned)
    return forwarding_design(batch, scheme, fronthaul, W, chosen)


def forwarding_design(
    batch: Batch, scheme: Scheme, fronthaul: float, W: Array, chosen: Selection
) -> Design:
    return Design(
        scheme.text,
        batch.snr_db,
        fronthaul,
        scheme.p,
        compressed=False,
        channel=batch.H,
        users=chosen.users,
        beamformer=W,
        coefficients=as_integers(chosen.coefficients),
        quantization_noise=np.zeros(W.shape[:2]),
        rate=np.minimum(chosen.rate, fronthaul),
        _status=chosen.status,
    )


@once_per_snr
def _wishes(batch: Batch) -> Wishes:
    return selection.wishes(kept_channel(batch), batch.snr)


@once_per_channel
def _random_users(batch: Batch) -> Array:
    return selection.random_users(kept_channel(batch), batch.seed)


@once_per_snr
def _select(batch: Batch, rule: str, p: int | None, noise: str) -> Selection:
    rows = kept_channel(batch)
    if rule == "random":
        users = _random_users(batch)
        rows = take_rows(rows, users)
        chosen = selection.greedy(rows, selection.wishes(rows, batch.snr), batch.snr, p, noise)
        return chosen._replace(users=users)
    select = selection.joint if rule == "joint" else selection.greedy
    return select(rows, _wishes(batch), batch.snr, p, noise)


@once_per_snr
def _tune(batch: Batch, active: int, p: int | None, noise: str) -> tuple[Array, Selection]:
    untuned = _select(batch, "joint", p, noise)
    W = tuned_gains(batch.H * batch.snr**0.5, kept_antennas(batch), untuned, active, p, batch.seed)
    rows = batch.H @ W
    return W, selection.joint(rows, selection.wishes(rows, batch.snr), batch.snr, p, noise)
