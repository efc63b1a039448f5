"""The order in which a search takes the users and the units, whatever their own numbers are.

Each gets a signature from the strengths and phases of its paths, weighted by the ranks of the other
side. That is repeated until all differ. Where a network has a symmetry, any choice is as good.

A tuned uplink can undo any phase of a user or an antenna, so those are made canonical too.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, take_rows
from rcof.network.design import Design
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network, Renumbering
from rcof.network.uplink.design import Uplink, at_unit_noise
from rcof.schemes.batch import Batch, once_per_channel
from rcof.schemes.outcome import Outcome
from rcof.schemes.scheme import UPLINK, Scheme
from rcof.schemes.serving import live_channel, served_users

_ALIKE = 1e-9  # signatures that are closer than this share differ only by rounding


class _Numbering(NamedTuple):
    users: Array  # [batch, K] their own numbers, in the canonical order
    units: Array  # [batch, U]
    known: Knowledge  # in that order
    served: Array  # [batch, M]
    user_turns: Array  # [batch, K] by which each row of that was multiplied
    antenna_turns: Array  # [batch, U, 1, N] and each column


def in_canonical_order(
    solver: Callable[[Batch, Scheme], Design | Outcome], batch: Batch, scheme: Scheme
) -> Design | Outcome:
    # Single antennas that decode are searched as their mirror in the downlink is, phases and all.
    has_mirror = not scheme.method.compressed and batch.network.unit_size == 1
    turned = scheme.method.direction == UPLINK and scheme.method.searches and not has_mirror
    numbering = _numbering(batch, turned)
    network = batch.network.of_units(numbering.units[0])
    result = solver(
        replace(batch, known=numbering.known, network=network, served=numbering.served), scheme
    )
    if result.users is None:
        return result
    users = take_rows(numbering.users, result.users)
    places, units = np.argsort(users, axis=1), np.argsort(numbering.units, axis=1)
    if isinstance(result, Outcome):
        rates = take_rows(result.user_rates, places)
        return result._replace(users=take_rows(users, places), user_rates=rates)
    if turned and isinstance(result, Uplink):
        gains, turns = take_rows(numbering.user_turns, result.users), numbering.antenna_turns
        combiner = result.combiner * _across(turns).conj()
        result = replace(result, user_gains=result.user_gains * gains, combiner=combiner)
    design = result.renumbered(Renumbering(places, units, numbering.units)).knowing(batch.known)
    return replace(
        design,
        users=take_rows(users, places),
        link_weights=batch.network.link_weights,
        dead=batch.network.dead,
        encoding_order=design.encoding_order if scheme.multivariate else result.encoding_order,
        user_order=design.user_order if design.successive else result.user_order,
    )


@once_per_channel
def _numbering(batch: Batch, turned: bool) -> _Numbering:
    users, units = _canonical_orders(_paths(batch, turned), _kinds(batch.network))
    served = np.sort(take_rows(np.argsort(users, axis=1), served_users(batch)), axis=1)
    known = batch.known.of_users(users).of_units(units)
    on = batch.network.per_antenna(np.array(batch.network.link_weights)[units] > 0)[:, None]
    rows, columns = _aligning_turns(known.channel * on if turned else known.channel[:, :0])
    by_unit = columns.reshape(len(columns), -1, 1, batch.network.unit_size)
    if turned:
        error = known.error_covariance
        error = None if error is None else error * _across(by_unit)[:, None]
        H = known.channel * rows[:, :, None] * columns[:, None]
        known = replace(known, channel=H, error_covariance=error)
    return _Numbering(users, units, known, served, rows, by_unit)


def _across(turns: Array) -> Array:
    """[..., 1, N] -> [..., N, N] what turns the entries of a covariance."""
    return np.where(np.eye(turns.shape[-1]), 1, turns.mT * turns.conj())


def _aligning_turns(H: Array) -> tuple[Array, Array]:
    """Phases [batch, K] that align each row with those before, and [batch, L] for a real sum."""
    rows, turns = at_unit_noise(H), np.ones(H.shape[:2], H.dtype)
    total = np.zeros((len(H), H.shape[2]), H.dtype)
    for k in range(H.shape[1]):
        turns[:, k] = _phase((total * rows[:, k].conj()).sum(axis=1))
        total += rows[:, k] * turns[:, k, None]
    return turns, _phase(total.conj())


def _phase(z: Array) -> Array:
    return np.divide(z, np.abs(z), out=np.ones_like(z), where=np.abs(z) > _ALIKE)


def _paths(batch: Batch, turned: bool) -> list[Array]:
    """[batch, K, U] about the amplitude of each; and that of its error, which parts the like.

    If the users are to be `turned`, phases count only where all else ties.
    """
    H, error = live_channel(batch), batch.known.error_covariance
    found = [H.reshape(*H.shape[:2], batch.network.units, -1)]
    if error is not None:
        on = np.greater(batch.network.link_weights, 0)[:, None]
        found.append(error.reshape(*error.shape[:3], -1) * on)
    return [_tilted_size(each) for each in [*map(np.abs, found if turned else ()), *found]]


def _tilted_size(entries: Array) -> Array:
    """Of each last axis. Its phases and its order count a little."""
    tilted, N = np.abs(entries) + 0.1 * entries.real + 0.07 * entries.imag, entries.shape[-1]
    return tilted @ (1 + np.arange(N) / (7 * N))


def _kinds(network: Network) -> Array:
    """[U] each unit's rank: the widest links first, and of those the largest units."""
    by_link = np.unique(np.negative(network.link_weights), return_inverse=True)[1]
    return np.unique(by_link * (network.unit_size + 1) - network.sizes, return_inverse=True)[1]


def _canonical_orders(paths: list[Array], kinds: Array) -> tuple[Array, Array]:
    """Of the users and of the units: by their kinds, and then the strongest first."""
    size, K, U = paths[0].shape
    users = np.zeros((size, K), np.int64)
    units = np.tile(kinds, (size, 1))
    tied = np.arange(size)
    while len(tied):
        rows, columns = users[tied], units[tied]
        count = rows.max(axis=1) + columns.max(axis=1)
        for own in (each[tied] for each in paths):
            rows = _refined(rows, (own * _weights(columns)[:, None]).sum(axis=2))
            columns = _refined(columns, (own * _weights(rows)[:, :, None]).sum(axis=1))
        stalled = (rows.max(axis=1) + columns.max(axis=1) == count) & (count < K + U - 2)
        of_users = rows.max(axis=1) < K - 1
        for ranks, which in (rows, stalled & of_users), (columns, stalled & ~of_users):
            if which.any():
                ranks[which] = _with_one_singled_out(ranks[which])
        users[tied], units[tied] = rows, columns
        tied = tied[rows.max(axis=1) + columns.max(axis=1) < K + U - 2]
    return np.argsort(users, axis=1), np.argsort(units, axis=1)


def _weights(ranks: Array) -> Array:
    return 1 + 1 / np.sqrt(ranks + np.pi)


def _refined(ranks: Array, signatures: Array) -> Array:
    """Ranks from 0, with no gaps, that part those of one rank by their falling signatures."""
    order = np.lexsort((-signatures, ranks))
    ranked, falling = take_rows(ranks, order), take_rows(signatures, order)
    new = (ranked[:, 1:] != ranked[:, :-1]) | (falling[:, 1:] < falling[:, :-1] * (1 - _ALIKE))
    refined = np.zeros_like(ranks)
    np.put_along_axis(refined, order[:, 1:], new.cumsum(axis=1), axis=1)
    return refined


def _with_one_singled_out(ranks: Array) -> Array:
    """One of those that share the first shared rank goes before the others."""
    order = np.argsort(ranks, axis=1, kind="stable")
    shared = np.diff(take_rows(ranks, order), axis=1) == 0
    chosen = take_rows(order, shared.argmax(axis=1)[:, None])
    return _refined(ranks, 1.0 * (np.arange(ranks.shape[1]) == chosen))
