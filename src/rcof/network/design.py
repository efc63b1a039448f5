"""The one description of a downlink that every scheme yields, and its check."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from rcof.core.arrays import Array, bits, dimensions, linear, model_name, power
from rcof.equations.noise import cof_rate
from rcof.field.rank import rank


class Status(IntEnum):
    OK = 0
    RANK_DEFICIENT = 1
    SINGULAR_CHANNEL = 2
    SEARCH_CUT_SHORT = 3


STATUS_TEXT = np.array([status.name.lower().replace("_", " ") for status in Status])

_RATE_TOLERANCE = 1e-7
_POWER_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Design:
    """How M = min(K, L) users are served. Every array has the batch axes of H in front.

    M streams x of power SNR leave as v = W x + quantisation noise. Served user k decodes row k of
    A, and the central processor undoes A mod p beforehand. Rates and fronthaul are in bits per
    symbol of `model`.
    """

    scheme: str
    snr_db: float
    fronthaul: float  # per antenna; inf for `ifbf`, whatever was asked
    p: int | None
    compressed: bool  # whether the fronthaul carries quantised signals, not messages
    channel: Array = field(repr=False)  # [..., K, L] H
    users: Array  # [..., M]
    beamformer: Array  # [..., L, M] W
    coefficients: Array  # [..., M, M] A: int64, or Gaussian integers as complex128
    quantization_noise: Array  # [..., L] q
    rate: Array  # [...] symmetric, per served user
    _status: Array = field(repr=False)

    @property
    def status(self) -> Array:
        """[...] "ok", "rank deficient", "singular channel" or "search cut short"."""
        return np.asarray(STATUS_TEXT[self._status])

    @property
    def model(self) -> str:
        """Whether the model is "real" or "complex"."""
        return model_name(self.channel)

    def is_valid(self) -> Array:
        """[...] whether the power, the fronthaul, the rank of A and every user's rate all hold."""
        return ~np.any(list(_faults(self).values()), axis=0)

    def violations(self) -> list[str]:
        """What is wrong with any design in the batch; empty if all are valid."""
        return [fault for fault, where in _faults(self).items() if where.any()]


_BATCHED = (
    "channel",
    "users",
    "beamformer",
    "coefficients",
    "quantization_noise",
    "rate",
    "_status",
)


def combine(designs: Sequence[Design], join: Callable[[list[Array]], Array]) -> Design:
    """The design whose every array is `join` of that array from each of `designs`."""
    arrays = {name: join([getattr(design, name) for design in designs]) for name in _BATCHED}
    return replace(designs[0], **arrays)  # type: ignore[arg-type]


def choose(take_second: Array, first: Design, second: Design) -> Design:
    """Channel by channel, one of two designs."""
    return combine([first, second], lambda pair: where_batched(take_second, pair[1], pair[0]))


def where_batched(condition: Array, then: Array, otherwise: Array) -> Array:
    """`np.where` for a condition [N] on arrays [N, ...]."""
    return np.where(condition.reshape(-1, *[1] * (then.ndim - 1)), then, otherwise)


def active_antennas(design: Design) -> Array:
    """[..., L] which antennas send anything, and so use their fronthaul."""
    return design.beamformer.any(axis=-1) | (design.quantization_noise > 0)


def antenna_power(design: Design) -> Array:
    """[..., L] each antenna's power as a share of its limit."""
    return power(design.beamformer).sum(axis=-1) + design.quantization_noise / linear(design.snr_db)


def served_rows(design: Design) -> Array:
    """[..., M, L] the channels of the served users."""
    return np.take_along_axis(design.channel, design.users[..., None], axis=-2)


def received_noise(design: Design) -> Array:
    """[..., M] each served user's own unit noise, plus the quantisation noise that reaches it."""
    return 1 + (power(served_rows(design)) * design.quantization_noise[..., None, :]).sum(axis=-1)


def effective_rows(design: Design) -> Array:
    """[..., M, M] what each served user sees of the streams, scaled to unit noise."""
    return served_rows(design) @ design.beamformer / np.sqrt(received_noise(design))[..., None]


def _faults(design: Design) -> dict[str, Array]:
    snr, d = linear(design.snr_db), dimensions(design.channel)
    A, q, rate = design.coefficients, design.quantization_noise, design.rate - _RATE_TOLERANCE
    if not design.compressed:
        overloaded = (np.count_nonzero(design.beamformer, axis=-1) > 1).any(axis=-1)
        overloaded |= rate > design.fronthaul
    else:
        signal = snr * power(design.beamformer).sum(axis=-1)
        ratio = np.divide(signal, q, out=np.where(signal > 0, math.inf, 0.0), where=q > 0)
        overloaded = (bits(1 + ratio, d) > design.fronthaul + _RATE_TOLERANCE).any(axis=-1)
    within_power = (antenna_power(design) <= 1 + _POWER_TOLERANCE) & (q >= 0)
    supported = cof_rate(effective_rows(design), A, snr).min(axis=-1)
    repeated = np.diff(np.sort(design.users, axis=-1), axis=-1) == 0
    return {
        "an antenna exceeds its power limit": ~within_power.all(axis=-1),
        "a fronthaul link is overloaded": overloaded,
        "the rate is above what a user can decode": ~(rate <= supported),
        "A is not made of integers": (np.round(A) != A).any(axis=(-2, -1)),
        "A is not of full rank": (design.rate > 0) & (rank(A, design.p) < A.shape[-1]),
        "a user is served twice": repeated.any(axis=-1),
    }
