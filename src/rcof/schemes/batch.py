"""Channels on one network, with a memory of the work that schemes and grid points share."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np

from rcof.core.arrays import Array, dimensions
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network
from rcof.network.quantizers import depth_for
from rcof.schemes.haste import Haste
from rcof.solvers.beams.state import is_large

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Batch:
    known: Knowledge
    network: Network
    seed: int
    quantizer: str = "ideal"
    as_built: bool = False  # whether that quantiser is for real codes
    alone: int = 0  # if a search quantises antennas alone: how many of each unit's it uses
    served: Array | None = None  # [batch, M] the users to serve, if that is settled already
    haste: Haste | None = None
    at_any_snr: dict[Any, Any] = field(default_factory=dict)
    at_this_snr: dict[Any, Any] = field(default_factory=dict)
    at_this_point: dict[Any, Any] = field(default_factory=dict)

    @property
    def H(self) -> Array:
        """[batch, K, L], float64 or complex128."""
        return self.known.channel

    @property
    def snr(self) -> float:
        return self.network.snr

    @property
    def d(self) -> int:
        return dimensions(self.H)

    @property
    def nats(self) -> float:
        """Solvers count nats per complex symbol; this many make one bit per symbol of the model."""
        return 2 / self.d * math.log(2)

    @property
    def streams(self) -> int:
        return min(*self.H.shape[1:], self.network.most_streams)

    @property
    def is_large(self) -> bool:
        """Whether the searches are briefer."""
        return is_large(self.H.shape[2], self.streams)

    @property
    def used_antennas(self) -> int:
        """Of each unit."""
        return self.alone or self.network.unit_size

    @property
    def used_sizes(self) -> Array:
        """[U] the same, less the dead ones; at least 1."""
        return self.network.sizes.clip(1, self.used_antennas)

    def at(self, snr_db: float, fronthaul: float) -> "Batch":
        """The batch at another grid point. It forgets what held only at this one."""
        now = self.network
        if (snr_db, fronthaul) == (now.snr_db, now.fronthaul):
            return self
        return replace(
            self,
            network=replace(now, snr_db=snr_db, fronthaul=fronthaul),
            at_this_snr=self.at_this_snr if snr_db == now.snr_db else {},
            at_this_point={},
        )

    def knowing(self, known: Knowledge) -> "Batch":
        """The same network with other knowledge, for which nothing that it remembers holds."""
        return (
            self if known is self.known else Batch(known, self.network, self.seed, haste=self.haste)
        )

    def trusting(self) -> "Batch":
        """As if the estimates were exact."""
        return replace(self, known=self.known.trusted)

    def under(self, objective: str) -> "Batch":
        return replace(self, network=replace(self.network, objective=objective))


def once_per_channel(step: Function) -> Function:
    """Remember `step(batch, *hashable)`, which depends on neither the SNR nor the fronthaul."""
    return _remembered(step, "at_any_snr")


def once_per_snr(step: Function) -> Function:
    """Remember `step(batch, *hashable)`, which does not depend on the fronthaul."""
    return _remembered(step, "at_this_snr")


def once_per_point(step: Function) -> Function:
    """Remember `step(batch, *hashable)` until the batch moves to another grid point."""
    return _remembered(step, "at_this_point")


def _remembered(step: Function, memory_name: str) -> Function:
    @functools.wraps(step)
    def lookup(batch: Batch, *arguments: Any) -> Any:
        memory = getattr(batch, memory_name)
        compression = batch.quantizer, batch.as_built, batch.alone
        key = step, batch.known, batch.network.objective, compression, *arguments
        if key not in memory:
            memory[key] = step(batch, *arguments)
        return memory[key]

    return cast(Function, lookup)


_FINEST_BITS = 200  # per real sample, so that a finite link never gives a noise of 0


def antenna_depths(batch: Batch, signals: Array | None = None) -> Array:
    """[U] (1/2) log2(1 + signal / noise), when the used antennas share a link equally.

    Or [..., U], when each unit has so many `signals` in place of those.
    """
    count = batch.used_sizes if signals is None else signals
    return depth_for(batch.quantizer, batch.network.links / (count * batch.d))


def noise_shares(batch: Batch, signals: Array | None = None) -> tuple[Array, Array]:
    """[U] s and 1 - s: the shares of such an antenna's power that are noise, and signal."""
    depth = antenna_depths(batch, signals)
    exponent = -np.where(np.isinf(depth), np.inf, 2 * np.minimum(depth, _FINEST_BITS)) * math.log(2)
    on = np.greater(batch.network.link_weights, 0) & ((depth > 0) | (batch.quantizer == "ideal"))
    return np.exp(exponent) * on, -np.expm1(exponent)
