"""The one description of a downlink that every scheme yields."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from rcof.core.arrays import Array, model_name
from rcof.network.display import design_html
from rcof.network.network import Network
from rcof.network.shaping import Shaper, through, white
from rcof.network.validity import faults


class Status(IntEnum):
    OK = 0
    RANK_DEFICIENT = 1
    SINGULAR_CHANNEL = 2
    SEARCH_CUT_SHORT = 3


STATUS_TEXT = np.array([status.name.lower().replace("_", " ") for status in Status])


@dataclass(frozen=True, eq=False)
class Design:
    """How M = min(K, L) users are served by U units. Every array has the batch axes of H in front.

    M streams x of power SNR leave as v = W x + z, where z is quantisation noise of covariance Q.
    Served user k decodes row k of A, and the central processor undoes A mod p beforehand. Rates
    and fronthaul are in bits per symbol of `model`.
    """

    scheme: str
    snr_db: float
    fronthaul: float  # R0; inf for `ifbf`, whatever was asked
    unit_size: int  # N, the antennas of a unit
    link_weights: tuple[float, ...]  # unit u's link carries R0 link_weights[u]
    objective: str
    p: int | None
    compressed: bool  # whether the fronthaul carries quantised signals, not messages
    channel: Array = field(repr=False)  # [..., K, L] H
    users: Array  # [..., M]
    beamformer: Array  # [..., L, M] W
    coefficients: Array  # [..., M, M] A: int64, or Gaussian integers as complex128
    quantization_noise: Array  # [..., L] the diagonal of Q
    encoding_order: Array  # [..., U] the units, in the order in which they are quantised
    fronthaul_load: Array  # [..., U] what each unit's link carries
    user_rates: Array  # [..., M]
    rate: Array  # [...] the objective's value, per served user
    _status: Array = field(repr=False)
    _shaper: Shaper | None = field(default=None, repr=False)  # None if Q is diagonal
    _recipe: Any = field(default=None, repr=False)  # the parsed scheme and the seed, for a link

    @property
    def status(self) -> Array:
        """[...] "ok", "rank deficient", "singular channel" or "search cut short"."""
        return np.asarray(STATUS_TEXT[self._status])

    @property
    def model(self) -> str:
        """Whether the model is "real" or "complex"."""
        return model_name(self.channel)

    @functools.cached_property
    def quantization_covariance(self) -> Array:
        """[..., L, L] Q. It is large, so it is formed when it is first asked for."""
        noise = self.quantization_noise
        identity = np.eye(noise.shape[-1], dtype=self.channel.dtype)
        diagonal = noise[..., None] * identity
        if self._shaper is None:
            return diagonal
        root = through(np.broadcast_to(identity, diagonal.shape), self._shaper, self.encoding_order)
        # Rescaled to the stored diagonal, which differs by rounding, so that Q keeps its rank.
        lengths = np.linalg.norm(root, axis=-1)
        root = root * (np.sqrt(np.abs(noise)) / np.where(lengths > 0, lengths, np.inf))[..., None]
        below = np.tril(root @ root.conj().mT, -1)
        return below + diagonal + below.conj().mT

    def _repr_html_(self) -> str:
        return design_html(self)

    def is_valid(self) -> Array:
        """[...] whether the power, the fronthaul, the rank of A and every user's rate all hold."""
        return ~np.any(list(faults(self).values()), axis=0)

    def violations(self) -> list[str]:
        """What is wrong with any design in the batch; empty if all are valid."""
        return [fault for fault, where in faults(self).items() if where.any()]

    @property
    def _network(self) -> Network:
        return Network(
            self.snr_db, self.fronthaul, self.unit_size, self.link_weights, self.objective
        )


_BATCHED = (
    "channel",
    "users",
    "beamformer",
    "coefficients",
    "quantization_noise",
    "encoding_order",
    "fronthaul_load",
    "user_rates",
    "rate",
    "_status",
)


def combine(designs: Sequence[Design], join: Callable[[list[Array]], Array]) -> Design:
    """The design whose every array is `join` of that array from each of `designs`."""
    arrays: dict[str, Any] = {
        name: join([getattr(design, name) for design in designs]) for name in _BATCHED
    }
    if any(design._shaper is not None for design in designs):
        parts = zip(*map(shaper_of, designs), strict=True)
        arrays["_shaper"] = Shaper(*(join(list(part)) for part in parts))
    return replace(designs[0], **arrays)


def shaper_of(design: Design) -> Shaper:
    streams, dtype = design.users.shape[-1], design.channel.dtype
    return design._shaper or white(design.quantization_noise, design.unit_size, streams, dtype)


def quieter(design: Design, factor: float) -> Design:
    """With its quantisation noise times `factor`."""
    shaper = design._shaper and design._shaper._replace(own=design._shaper.own * factor**0.5)
    return replace(design, quantization_noise=design.quantization_noise * factor, _shaper=shaper)


def best_of(*designs: Design) -> Design:
    """Channel by channel, the first design of the highest rate, and then of the highest sum."""
    return functools.reduce(_better, designs)


def _better(first: Design, second: Design) -> Design:
    more = second.user_rates.sum(axis=-1) > first.user_rates.sum(axis=-1)
    return choose((second.rate > first.rate) | ((second.rate == first.rate) & more), first, second)


def choose(take_second: Array, first: Design, second: Design) -> Design:
    """Channel by channel, one of two designs."""
    if not take_second.any() and (first._shaper is None) == (second._shaper is None):
        return first
    return combine([first, second], lambda pair: where_batched(take_second, pair[1], pair[0]))


def where_batched(condition: Array, then: Array, otherwise: Array) -> Array:
    """`np.where` for a condition [batch] on arrays [batch, ...]."""
    return np.where(condition.reshape(-1, *[1] * (then.ndim - 1)), then, otherwise)
