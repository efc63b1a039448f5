"""What a design's units send, and what its users hear."""

from typing import TYPE_CHECKING

import numpy as np

from rcof.core.arrays import Array, linear, power
from rcof.network.shaping import through

if TYPE_CHECKING:
    from rcof.network.design import Design


def active_antennas(design: "Design") -> Array:
    """[..., L] which antennas send anything."""
    return design.beamformer.any(axis=-1) | (design.quantization_noise > 0)


def antenna_power(design: "Design") -> Array:
    """[..., L] each antenna's power, as a share of its unit's limit."""
    return power(design.beamformer).sum(axis=-1) + design.quantization_noise / linear(design.snr_db)


def unit_power(design: "Design") -> Array:
    """[..., U] each unit's power, as a share of its limit."""
    return design._network.per_unit(antenna_power(design))


def streams_sent(design: "Design") -> Array:
    """[..., U, M] whether a unit sends a stream, on any of its antennas."""
    return np.asarray(design._network.by_unit(design.beamformer).any(axis=-2))


def served_rows(design: "Design") -> Array:
    """[..., M, L] the channels of the served users."""
    return np.take_along_axis(design.channel, design.users[..., None], axis=-2)


def received_noise(design: "Design") -> Array:
    """[..., M] 1 + h Q h^H: a user's own noise, and the quantisation noise that reaches it."""
    rows = served_rows(design)
    if design._shaper is None:
        return 1 + (power(rows) * design.quantization_noise[..., None, :]).sum(axis=-1)
    return 1 + power(through(rows, design._shaper, design.encoding_order)).sum(axis=-1)


def effective_rows(design: "Design") -> Array:
    """[..., M, M] what each served user sees of the streams, scaled to unit noise."""
    return served_rows(design) @ design.beamformer / np.sqrt(received_noise(design))[..., None]
