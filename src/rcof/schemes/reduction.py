"""The network as the beam solver takes it, and the way back."""

from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array, power, take_rows
from rcof.network.quantizers import (
    LEAST_DIRECTION_DEPTH,
    depth_for,
    direction_overhead,
    direction_relief,
    is_bfp,
)
from rcof.schemes.batch import Batch, antenna_depths
from rcof.solvers.beams.estimation import packed
from rcof.solvers.beams.state import Incumbent, Iterate, Overheads, iterates_for

# In nats. A weaker link is as good as none, and its noise would overflow; a stronger one is as good
# as unlimited, and its noise would round to 0.
_WEAKEST_LINK, _STRONGEST_LINK = 1e-12, 250.0
_FAINTEST_ERROR = 1e-40  # of the noise. A fainter one would steer beams whose squares round to 0.


@dataclass(frozen=True)
class Reduced:
    """Only the units that can send, and of each only the directions that it may use."""

    columns: Array  # [batch, U' n, M] H^T at unit SNR
    error: Array  # [batch, U', n, n, M] its error's covariances, as in a `Problem`
    units: Array  # [U'] those that can send
    directions: Array | None  # [batch, U', unit size, n]; None if all are kept
    all_units: int

    def even_iterates(self, links: Array, uplink: bool) -> Iterate:
        """With the strongest units first in the encoding order, and the weakest users in theirs."""
        size, antennas, streams = self.columns.shape
        iterates = iterates_for(size, links, antennas // len(links), streams, self.columns.dtype)
        strength = power(self.columns).reshape(size, len(links), -1).sum(axis=2)
        return iterates._replace(
            power_multiplier=np.ones_like(strength) if uplink else iterates.power_multiplier,
            order=np.argsort(-strength, axis=1, kind="stable"),
            user_order=np.argsort(power(self.columns).sum(axis=1), axis=1, kind="stable"),
        )

    def restore(self, rows: Array) -> Array:
        """[batch, U' n, X] or [batch, U', n, X] -> [batch, U, unit size, X]."""
        rows = rows.reshape(len(rows), len(self.units), -1, rows.shape[-1])
        rows = rows if self.directions is None else self.directions @ rows
        restored = np.zeros((len(rows), self.all_units, *rows.shape[2:]), rows.dtype)
        restored[:, self.units] = rows
        return restored

    def order(self, turns: Array) -> Array:
        """An order of these units [batch, U'] -> one of all the units, with the others last."""
        off = np.setdiff1d(np.arange(self.all_units), self.units)
        return np.hstack([self.units[turns], np.tile(off, (len(turns), 1))])

    def beamformer(self, incumbents: Incumbent) -> Array:
        """W [batch, L, M], with the busiest unit at its limit."""
        W = self.restore(incumbents.beams.beamformer)
        return W.reshape(len(W), -1, W.shape[-1]) / np.sqrt(incumbents.peak_power)[:, :, None]


def live_units(batch: Batch) -> Array:
    """Those that can send: a real quantiser needs some bits to pass anything, as does a beam."""
    if is_joint(batch):
        return np.flatnonzero(batch.network.links_with(1) > least_direction_bits(batch))
    return np.flatnonzero(antenna_depths(batch))


def least_direction_bits(batch: Batch) -> float:
    """Per symbol, for one direction of antennas that are compressed jointly."""
    least = LEAST_DIRECTION_DEPTH + direction_overhead(batch.quantizer)
    return least * batch.d * (batch.quantizer != "ideal")


def overheads(batch: Batch) -> Overheads:
    """On paper, every direction is charged the most that its quantiser can need."""
    costs = direction_overhead(batch.quantizer), direction_relief(batch.quantizer) * batch.as_built
    quantizer, relief = (cost * batch.d * batch.nats for cost in costs)
    sizes = batch.network.sizes[live_units(batch)]
    if (payment := batch.network.payment) is None or payment.uplink:
        return Overheads(quantizer, relief, np.zeros(len(sizes)), 0.0)
    data = payment.coherence - payment.pilots
    beams = payment.beam_bits(sizes) / data * batch.nats
    return Overheads(quantizer, relief, beams, payment.pilots / data)


def is_joint(batch: Batch) -> bool:
    """Whether units have several antennas, and treat them together. O-RAN's format does not."""
    return batch.network.unit_size > 1 and not (batch.alone or is_bfp(batch.quantizer))


def _directions(batch: Batch) -> int:
    """n. With an error, a direction that no estimate has can still steer away from that error."""
    size = batch.used_antennas
    reducible = is_joint(batch) and batch.known.error_covariance is None
    return min(size, batch.streams) if reducible else size


def reduce(batch: Batch, users: Array) -> Reduced:
    network = batch.network
    units = live_units(batch)
    columns = network.by_unit(_rounded(take_rows(batch.H, users) * batch.snr**0.5).mT)[:, units]
    directions = None
    if batch.used_antennas < network.unit_size:
        directions = _best_heard(columns, batch.used_antennas)
        columns = directions.mT @ columns
    elif _directions(batch) < network.unit_size:
        directions, columns = np.linalg.qr(columns)
        directions = directions.conj()
    flat = np.ascontiguousarray(columns).reshape(len(columns), -1, batch.streams)
    error = np.zeros((len(flat), 0, 1, 1, batch.streams))
    if batch.known.error_covariance is not None:
        error = _rounded(take_rows(batch.known.error_covariance, users) * batch.snr)[:, :, units]
        error[np.abs(error) < _FAINTEST_ERROR] = 0
        if directions is not None:
            error = directions.mT[:, None] @ error @ directions[:, None]
        error = np.ascontiguousarray(np.moveaxis(packed(error), 1, -1))
    return Reduced(flat, error, units, directions, network.units)


def _best_heard(columns: Array, count: int) -> Array:
    """[batch, U', N, count] picks each unit's antennas by amplitude, with all users made equal."""
    gains = power(columns)
    shares = gains / np.maximum(gains.sum(axis=(1, 2), keepdims=True), np.finfo(float).tiny)
    best = np.argsort(-np.sqrt(shares).sum(axis=3), axis=2, kind="stable")[..., :count]
    return np.eye(columns.shape[2], dtype=columns.dtype)[best].mT


def _rounded(H: Array) -> Array:
    """To 40 bits of each size. A search can turn on the last, which depends on the SNR's unit."""
    steps = np.ldexp(1.0, np.maximum(np.frexp(np.abs(H))[1] - 40, -1022))
    return np.ascontiguousarray(np.rint(H * (1 / steps)) * steps)


def signal_links(batch: Batch) -> Array:
    """[U'] in nats: less a real quantiser's overhead, unless the solver is to count that."""
    network = batch.network
    depths = antenna_depths(batch) * (batch.used_antennas * batch.d)
    if is_joint(batch):  # a unit of one direction is an antenna to the solver
        alone = batch.d * depth_for(batch.quantizer, network.links_with(1) / batch.d)
        depths = alone if _directions(batch) == 1 else network.links
    links = depths[live_units(batch)] * batch.nats
    return np.where(np.isinf(links).all(), links, np.clip(links, _WEAKEST_LINK, _STRONGEST_LINK))
