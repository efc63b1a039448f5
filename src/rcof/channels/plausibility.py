"""Signs that an array is not the channel that it is being read as."""

import re

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import log

_GAINS = re.compile(
    r"beta|gain|path_?loss|large_?scale|lsf|rsrp|(?<![a-z])pl(?![a-z])", re.IGNORECASE
)
_DECIBELS = re.compile(r"dB|(?<![a-zA-Z])db|_DB")
_POSITIONS = re.compile(
    r"pos(?!t)|loc(?!k|al)|coord|(?<![a-z])xyz?(?![a-z])|distanc", re.IGNORECASE
)
_ADVICE = {
    "linear": "power gains, not amplitudes; if so, add --gains linear",
    "db": "gains in dB, not amplitudes; if so, add --gains db",
    "loss": "losses in dB or distances, not amplitudes; --gains db takes gains, a loss's negative",
    "positions": "positions, not a channel",
}


def resemblance(name: str, values: Array) -> str:
    """ "linear", "db", "loss" or "positions"; or nothing, if it looks like a channel."""
    sample = values.ravel()[:: max(values.size // 2**16, 1)]
    sample = sample[np.abs(sample) < 1e100]
    if sample.size < 2 or not sample.any():
        return ""
    if _POSITIONS.search(name.rsplit(".", 1)[-1]):
        return "positions"
    sizes, many = np.abs(sample), sample.size >= 8
    if sample.imag.any():
        in_a_square = min(sample.real.min(), sample.imag.min()) >= 0 and np.median(sizes) > 10
        return "positions" if many and in_a_square else ""
    sample, named = sample.real, bool(_GAINS.search(name))
    if sample.max() < -10 or _DECIBELS.search(name):
        return "loss" if sample.min() > 30 else "db"
    if many and np.median(sizes) > 5 and {2, 3} & set(values.shape) and sample.std() > 25:
        whole = (sample == sample.round()).all() and sample.min() < 0  # as a converter gives them
        return "" if whole else "positions"
    if sample.min() >= 0:
        if many and sample.min() > 30:
            return "loss"
        wide = many and np.median(sizes) > 0 and sizes.max() > 30 * np.median(sizes)
        return "linear" if named or wide or (sample.size >= 4 and sizes.max() < 1e-3) else ""
    off_centre = many and abs(sample.mean()) > max(5, 0.7 * sample.std())
    return "db" if named or off_centre else ""


def warn_of_resemblance(name: str, values: Array) -> None:
    if kind := resemblance(name, values):
        log.warning("the numbers look like %s", _ADVICE[kind])


def is_doubtful(shape: tuple[int, ...], is_complex: bool) -> bool:
    """Whether users and antennas are unlikely to be the last two axes."""
    if len(shape) < 3:
        return False
    users, antennas = shape[-2:]
    batch_last = (
        antennas >= 50
        and antennas > 10 * users
        and shape[0] < antennas
        and 1 < shape[0] <= 64
        and users > 2
    )
    parts_last = antennas == 2 and not is_complex and (users > 4 or len(shape) > 3)
    singletons = len(shape) > 3 and 1 in shape[1:]
    return len(shape) > 4 or batch_last or parts_last or singletons
