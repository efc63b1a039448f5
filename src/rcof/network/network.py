"""Everything that describes a network but its channel."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rcof.core import limits
from rcof.core.arrays import Array, linear, take_rows
from rcof.core.errors import InputError
from rcof.core.text import counted
from rcof.network.payment import Payment
from rcof.options import checks
from rcof.options.notation import parse_number


@dataclass(frozen=True)
class Network:
    """U radio units of N neighbouring antennas each, at one operating point.

    A unit's antennas together have power at most the SNR, and share one fronthaul link. Those that
    are `dead` reach no user, and take no share of either.
    """

    snr_db: float
    fronthaul: float  # R0; unit u's link carries R0 link_weights[u]
    unit_size: int
    link_weights: tuple[float, ...]  # [U]; 0 switches a unit off
    objective: str
    payment: Payment | None = None  # None if knowledge of the channel is free
    dead: tuple[int, ...] = ()  # antennas, the same in all the channels of a batch
    most_streams: int = limits.STREAMS  # the source's antennas, less its padding

    @property
    def snr(self) -> float:
        return linear(self.snr_db)

    @property
    def units(self) -> int:
        return len(self.link_weights)

    @property
    def live(self) -> Array:
        """[L] which antennas are not dead."""
        live = np.ones(self.units * self.unit_size, bool)
        live[list(self.dead)] = False
        return live

    @property
    def sizes(self) -> Array:
        """[U] how many live antennas each unit has."""
        return self.per_unit(self.live) if self.dead else np.full(self.units, self.unit_size)

    def without(self, dead: Array) -> "Network":
        """With these antennas [L] dead. If that is all, they stay: nothing can be heard anyway."""
        return replace(self, dead=() if dead.all() else tuple(np.flatnonzero(dead).tolist()))

    def of_units(self, units: Array) -> "Network":
        """Only these, in this order."""
        weights, live = np.array(self.link_weights), self.live.reshape(self.units, -1)
        return replace(self, link_weights=tuple(weights[units].tolist())).without(~live[units])

    @property
    def capacities(self) -> Array:
        """[U] C_u, in bits per symbol."""
        return np.array(
            [self.fronthaul * weight if weight else 0 for weight in self.link_weights], float
        )

    @property
    def links(self) -> Array:
        """[U] what each has for a symbol of data, if its unit is told no beams."""
        return self.links_with(0)

    def links_with(self, beams: Array | int) -> Array:
        """[..., U] the same, with so many beams [..., U] for each unit."""
        if self.payment is None:
            return self.capacities + 0 * beams
        return self.payment.data_links(self.capacities, self.sizes, beams)

    def links_by_beams(self, most: int) -> Array:
        """[U, most] with 1 beam, with 2, and so on."""
        return self.links_with(np.arange(1, most + 1)[:, None]).T

    def knowledge_loads(self, beams: Array | int = 0) -> Array:
        """[..., U] what knowledge of the channel takes, per symbol of the block."""
        if self.payment is None:
            return np.zeros(self.units) * beams
        return self.payment.knowledge(self.capacities, self.sizes, beams)

    @property
    def switched_on(self) -> Array:
        """[L] which antennas are live, and belong to a unit that is not switched off."""
        return self.per_antenna(np.array(self.link_weights) > 0) & self.live

    def per_antenna(self, values: Array) -> Array:
        """[..., U] -> [..., L]."""
        return np.repeat(values, self.unit_size, axis=-1)

    def per_unit(self, values: Array) -> Array:
        """[..., L] -> the sums [..., U]."""
        return values.reshape(*values.shape[:-1], self.units, self.unit_size).sum(axis=-1)

    def by_unit(self, rows: Array) -> Array:
        """[..., L, n] -> [..., U, N, n]."""
        return rows.reshape(*rows.shape[:-2], self.units, self.unit_size, rows.shape[-1])


class Kept(NamedTuple):
    """Some antennas of each unit."""

    places: Array  # [U, n] within their units
    unit_size: int  # N

    @classmethod
    def of_all(cls, network: Network) -> "Kept":
        return cls(np.tile(np.arange(network.unit_size), (network.units, 1)), network.unit_size)

    @property
    def antennas(self) -> Array:
        """[U n]."""
        return (self.places + self.unit_size * np.arange(len(self.places))[:, None]).ravel()

    def of_blocks(self, blocks: Array) -> Array:
        """[..., U, N, N] -> [..., U, n, n]."""
        units = np.arange(len(self.places))[:, None, None]
        kept = blocks[..., units, self.places[:, :, None], self.places[:, None]]
        return np.ascontiguousarray(kept)

    def widen(self, rows: Array) -> Array:
        """[batch, U n, ...] -> [batch, L, ...], with zeros for the others."""
        wide = np.zeros((len(rows), len(self.places) * self.unit_size, *rows.shape[2:]), rows.dtype)
        wide[:, self.antennas] = rows
        return wide

    def widen_rows(self, blocks: Array) -> Array:
        """[batch, U, n, X] -> [batch, U, N, X]."""
        size, units, _, columns = blocks.shape
        return self.widen(blocks.reshape(size, -1, columns)).reshape(size, units, -1, columns)

    def widen_blocks(self, blocks: Array) -> Array:
        """[batch, U, n, n] -> [batch, U, N, N]."""
        return self.widen_rows(self.widen_rows(blocks.mT).mT)


class Renumbering(NamedTuple):
    """Of designs [batch]. A stream, and an equation, goes with the served user in its place."""

    places: Array  # [batch, M] the old place of each served user
    units: Array  # [batch, U] the old number of each unit
    new_units: Array  # [batch, U] the inverse

    def of_antennas(self, rows: Array) -> Array:
        """For [batch, L, ...]."""
        return take_rows(rows.reshape(*self.units.shape, -1), self.units).reshape(rows.shape)

    def of_streams(self, columns: Array) -> Array:
        """For [batch, ..., M]."""
        places = np.expand_dims(self.places, tuple(range(1, columns.ndim - 1)))
        return np.take_along_axis(columns, places, axis=-1)


def check_link_weights(given: Any, units: int) -> tuple[float, ...]:
    """One weight for each unit, from numbers or from text such as `1,1,4`; all 1 for None."""
    if given is None:
        return (1.0,) * units
    if isinstance(given, str):
        given = [parse_number(part, "a link weight") for part in given.split(",")]
    elif isinstance(given, Set | Mapping):
        raise InputError("link_weights must be a list, in the order of the units")
    elif not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        given = [given]
    weights = tuple(checks.number(weight, "a link weight") for weight in given)
    if len(weights) != units:
        raise InputError(
            f"got {counted(len(weights), 'link weight')} for {counted(units, 'unit')}; "
            "give one for each unit"
        )
    for unit, weight in enumerate(weights):
        if weight < 0:
            raise InputError(f"a link weight cannot be negative: unit {unit} has {weight:g}")
        if weight > limits.AMPLITUDE:
            size = "infinite" if math.isinf(weight) else f"above {limits.AMPLITUDE:g}"
            raise InputError(f"a link weight cannot be {size}, as that of unit {unit} is")
    return weights
