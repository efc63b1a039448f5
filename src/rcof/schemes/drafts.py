"""A `Design` from a scheme's choices. Its rates are left for `with_rates` to fill in."""

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from rcof.core.arrays import Array, as_integers
from rcof.network.choice import Kind
from rcof.network.downlink.design import Downlink
from rcof.network.downlink.signals import SignalDesign
from rcof.network.quantizers import POWER_SHARE
from rcof.network.status import Status
from rcof.network.uplink.design import Uplink
from rcof.schemes.batch import Batch
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_users

Down = TypeVar("Down", bound=Downlink)
Up = TypeVar("Up", bound=Uplink)


def draft(kind: type[Down], batch: Batch, scheme: Scheme, users: Array, W: Array, A: Array) -> Down:
    """Of a downlink, with no quantisation noise yet."""
    return kind(**_common(batch, scheme, users, A), beamformer=W)


def uplink_draft(kind: type[Up], batch: Batch, scheme: Scheme) -> Up:
    """With A = I and full power, and nothing forwarded yet."""
    users, network = served_users(batch), batch.network
    blocks = len(users), network.units, network.unit_size, network.unit_size
    return kind(
        **_common(batch, scheme, users, identity(batch)),
        user_gains=np.ones(users.shape, batch.H.dtype),
        combiner=np.zeros(blocks, batch.H.dtype),
        equation_units=np.full(users.shape, -1),
    )


def _common(batch: Batch, scheme: Scheme, users: Array, A: Array) -> dict[str, Any]:
    network, (size, streams) = batch.network, users.shape
    return vars(network) | {
        "scheme": scheme.text,
        "channel": batch.H,
        "error_covariance": batch.known.error_covariance,
        "p": scheme.p,
        "noise_law": scheme.noise,
        "quantizer": scheme.quantizer,
        "code_kind": scheme.code_kind,
        "users": users,
        "coefficients": as_integers(A),
        "quantization_noise": np.zeros((size, batch.H.shape[2])),
        "encoding_order": np.tile(np.arange(network.units), (size, 1)),
        "user_order": np.tile(np.arange(streams), (size, 1)),
        "fronthaul_load": np.zeros((size, network.units)),
        "user_rates": np.zeros((size, streams)),
        "rate": np.zeros(size),
        "chosen_beams": np.zeros(size, bool),
        "status_code": np.zeros(size, int),
    }


def identity(batch: Batch) -> Array:
    """[batch, M, M] A = I: every user decodes its own stream."""
    return np.tile(np.eye(batch.streams, dtype=batch.H.dtype), (len(batch.H), 1, 1))


def with_status(design: Kind, status: Status, where: Array) -> Kind:
    return replace(design, status_code=np.where(where, status, design.status_code))


def with_chosen_beams(design: Kind, where: Array | bool = True) -> Kind:
    """Its units must be told them, which costs fronthaul if knowledge is paid for."""
    return replace(design, chosen_beams=design.chosen_beams | where)


def power_share(batch: Batch) -> float:
    return 1.0 if batch.quantizer == "ideal" else POWER_SHARE


def compressed_draft(
    batch: Batch, scheme: Scheme, W: Array, A: Array, noise: Array
) -> SignalDesign:
    """With independent quantisation noises, of variances [batch, L]; both as if at full power."""
    share = power_share(batch)
    design = draft(SignalDesign, batch, scheme, served_users(batch), W * math.sqrt(share), A)
    design = replace(design, quantization_noise=noise * share)
    return replace(design, fronthaul_load=design.loads())
