"""Checks on what callers pass. Each returns the value in the form that the kernels take."""

import math
import numbers
from typing import Any

import numpy as np

from rcof.core import limits
from rcof.core.arrays import Array, as_floats
from rcof.core.errors import InputError
from rcof.options.containers import unwrap


def numeric(values: Any, name: str, min_axes: int) -> Array:
    """A non-empty array of numbers, in the dtype that it came in."""
    if np.ma.is_masked(array := unwrap(values, name).array):
        raise InputError(f"{name} has masked entries; fill or remove them")
    array = np.asarray(array)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    if array.size == 0:
        raise InputError(f"{name} is empty: its shape is {array.shape}")
    if array.ndim < min_axes:
        raise InputError(f"{name} needs {min_axes} or more axes, but its shape is {array.shape}")
    return array


def finite(values: Any, name: str, min_axes: int) -> Array:
    """A non-empty float64 or complex128 array with no NaN or infinity."""
    array = as_floats(numeric(values, name, min_axes))
    if not peak(array) <= limits.AMPLITUDE:
        index = tuple(np.argwhere(~(np.abs(array) <= limits.AMPLITUDE))[0].tolist())
        raise InputError(f"{name} has {describe_bad(array[index])} at index {index}")
    return array


def describe_bad(value: complex) -> str:
    if np.isfinite(value):
        return f"a value above {limits.AMPLITUDE:g}"
    return "NaN" if np.isnan(value) else "an infinite value"


def peak(array: Array) -> float:
    """The largest real or imaginary part of a C-ordered float array, by magnitude; NaN spreads."""
    parts = array.reshape(-1).view(np.float64)
    return float(np.maximum(parts.max(), -parts.min()))


def channel_size(users: int, antennas: int) -> None:
    limits.at_most(users, limits.USERS, "users")
    limits.at_most(antennas, limits.ANTENNAS, "antennas")


def streams(users: int, antennas: int) -> None:
    if min(users, antennas) > limits.STREAMS:
        raise InputError(
            f"{users} users on {antennas} antennas means {min(users, antennas)} served streams, "
            f"and the limit is {limits.STREAMS}; use fewer (from a file, --users draws some)"
        )


def channels(values: Any, name: str = "H") -> Array:
    """Channel matrices [..., K, L] that schemes can work on."""
    array = numeric(values, name, 2)
    channel_size(*array.shape[-2:])
    streams(*array.shape[-2:])
    limits.at_most(array.size, limits.ARRAY_ENTRIES, f"entries in {name}")
    return finite(array, name, 2)


def number(value: Any, name: str) -> float:
    """One real number that is not NaN."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be one real number, not {value!r}")
    if math.isnan(value):
        raise InputError(f"{name} is NaN")
    return float(value) + 0.0


def whole(value: Any, name: str, low: int, high: int) -> int:
    if isinstance(value := as_count(value), bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}, not {int(value):,}")
    return int(value)


def as_count(value: Any) -> Any:
    """1e3 is a float, but means a count. From 2^53 on, a float may not be what was written."""
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        else value
    )


def positive(value: Any, name: str) -> float:
    result = number(value, name)
    if not 0 < result < math.inf:
        raise InputError(f"{name} must be positive and finite, not {result:g}")
    return result


def seed(value: Any) -> int:
    return whole(value, "seed", 0, 2**63 - 1)


def snr_db(value: Any) -> float:
    result = number(value, "snr_db")
    if abs(result) > limits.SNR_DB:
        raise InputError(f"the SNR must be within ±{limits.SNR_DB} dB, not {result:g} dB")
    return result


def received_snr(largest_amplitude: float, snr: float, what: str = "an SNR") -> None:
    """Refuse an SNR, in dB, that puts the strongest link beyond double precision."""
    received = snr + 20 * math.log10(max(largest_amplitude, 1e-300))
    if received > limits.RECEIVED_SNR_DB:
        raise InputError(
            f"at {what} of {snr:g} dB the strongest link is {received:.0f} dB above the noise, "
            f"and the limit is {limits.RECEIVED_SNR_DB} dB; check the power and the channel's scale"
        )


def fronthaul(value: Any) -> float:
    result = number(value, "fronthaul")
    if result < 0:
        raise InputError(f"fronthaul cannot be negative: got {result:g} bits per symbol")
    return result


def unit_size(value: Any, antennas: int) -> int:
    size = whole(value, "the unit size", 1, limits.ANTENNAS)
    if antennas % size:
        raise InputError(f"a unit size of {size} does not divide the {antennas} antennas")
    return size


def truth(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is True or False, not {value!r}")
    return bool(value)
