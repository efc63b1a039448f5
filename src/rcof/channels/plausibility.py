"""Signs that an array is not the channel that it is being read as."""

import itertools
import math
import re

import numpy as np

from rcof.channels.guessing import covariance_letters
from rcof.channels.profiles import path_axis
from rcof.channels.readers.variable import Variable
from rcof.core.arrays import Array
from rcof.core.errors import InputError, log

_GAINS = re.compile(
    r"beta|gain|path_?loss|large_?scale|lsf|rsrp|rss|pow|(?<![a-z])pl(?![a-z])", re.IGNORECASE
)
_LOSSES = re.compile(r"loss|atten|(?<![a-z])pl(?![a-z])", re.IGNORECASE)
_MAGNITUDES = re.compile(r"abs|mag|ampl?(?![a-z])|amplitude", re.IGNORECASE)
_DECIBELS = re.compile(r"dB|(?<![a-zA-Z])(db|DBM?(?![a-zA-Z]))|_DB")
_POSITIONS = re.compile(
    r"pos(?!t)|loc(?!k|al)|coord|(?<![a-z])xyz?(?![a-z])|distanc", re.IGNORECASE
)
LOOKS = {
    "linear": "power gains, not a channel; if so, add --gains linear",
    "magnitudes": "magnitudes or powers, since none is negative. --gains linear takes powers, so "
    "square magnitudes first",
    "db": "gains in dB, not a channel; if so, add --gains db",
    "loss-db": "losses in dB, not a channel; if so, add --gains loss-db",
    "positions": "positions or distances, not a channel",
}
_LOSS_RANGE = (30, 300)  # dB
_MANY_VALUES = 12  # as many real gains are all positive by chance once in 4,096 times
_MAGNITUDE_SPREAD = 0.75  # deviation over mean: 0.52 for Rayleigh magnitudes, 1 for their squares
# Of a matrix's largest entry. It allows for single precision, and for what a subtraction has lost.
ROUNDING = 1e-5


def resemblance(name: str, values: Array) -> str:
    """One of `LOOKS`; or nothing, if it looks like a channel."""
    sample = values.ravel()[:: max(values.size // 2**16, 1) | 1]
    sample = sample[np.abs(sample) < 1e100]
    if sample.size < 2 or not sample.any():
        return ""
    if _POSITIONS.search(name.rsplit(".", 1)[-1]):
        return "positions"
    sizes, many = np.abs(sample), sample.size >= 8
    if sample.imag.any():
        in_a_square = min(sample.real.min(), sample.imag.min()) >= 0 and np.median(sizes) > 10
        return "positions" if many and in_a_square else ""
    sample, named, in_db = sample.real, bool(_GAINS.search(name)), bool(_DECIBELS.search(name))
    if _LOSSES.search(name):
        if sample.max() < _LOSS_RANGE[1] and np.median(sample) > (0 if in_db else 10):
            return "loss-db"
    elif not named and _LOSS_RANGE[0] < sample.min() <= sample.max() < _LOSS_RANGE[1]:
        return "loss-db" if many or in_db else ""
    if sample.max() < -10 or in_db:
        return "db"
    if many and np.median(sizes) > 5 and {2, 3} & set(values.shape) and sample.std() > 25:
        whole = (sample == sample.round()).all() and sample.min() < 0  # as a converter gives them
        if not (named and sample.min() >= 0):
            return "" if whole else "positions"
    if sample.min() >= 0:
        return _without_signs(name, sample)
    off_centre = many and abs(sample.mean()) > max(5, 0.7 * sample.std())
    return "db" if named or off_centre else ""


def _without_signs(name: str, sample: Array) -> str:
    """A small matrix, or one of a few distinct gains as in the Wyner model, may be meant."""
    present = sample[sample > 0] / sample.max()
    wide = sample.size >= 8 and np.median(present) < 1 / 30
    tiny = sample.size >= 4 and sample.max() < 1e-3
    if _MAGNITUDES.search(name):
        return "magnitudes"
    if _GAINS.search(name) or wide or tiny:
        return "linear"
    if len(np.unique(present)) < _MANY_VALUES:
        return ""
    return "magnitudes" if present.std() < _MAGNITUDE_SPREAD * present.mean() else "linear"


def is_hermitian(values: Array, first: int, last: int) -> bool:
    """In those two axes. What is not finite does not count against it."""
    if values.shape[first] != values.shape[last]:
        return False
    with np.errstate(invalid="ignore"):
        skew = np.abs(values - values.swapaxes(first, last).conj())
    return not (skew > ROUNDING * np.abs(values).max(axis=(first, last), keepdims=True)).any()


def covariance_axes(values: Array) -> tuple[int, int] | None:
    """Two axes that hold Hermitian matrices with no negative variance, in too great a variety to be
    a symmetric channel."""
    for pair in itertools.combinations(range(values.ndim), 2):
        if not values.shape[pair[0]] == values.shape[pair[1]] > 1:
            continue
        matrices = np.moveaxis(values, pair, (-2, -1))
        places = np.arange(count := math.prod(matrices.shape[:-2]))[:: max(count // 64, 1)]
        some = matrices[np.unravel_index(places, matrices.shape[:-2])] if count > 1 else matrices
        some = some.reshape(-1, *matrices.shape[-2:])
        variances = np.diagonal(some, axis1=1, axis2=2).real
        varied = some.imag.any() or len(np.unique(variances)) > 2
        if varied and is_hermitian(some, 1, 2) and variances.min() >= 0 and variances.any():
            return pair
    return None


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


GAINS = ("linear", "db", "loss-db", "covariance")


def amplitudes(variable: Variable, gains: Array, kind: str) -> Array:
    """Each link's RMS, from power gains that are "linear", "db" or "loss-db"."""
    name = variable.name
    if gains.imag.any():
        hint = "; for covariances, use --gains covariance" * bool(covariance_axes(gains))
        raise InputError(f"--gains {kind} takes real power gains, and {name!r} is complex{hint}")
    gains = gains.real
    finite = gains[np.isfinite(gains)]
    if kind == "linear" and (gains < 0).any():
        raise InputError(f"{name!r} has negative gains; if they are in dB, use --gains db")
    looks = resemblance(variable.label, gains)
    if kind == "loss-db" and finite.size and np.median(finite) < 0:
        log.warning("losses in dB are mostly positive; if these are gains, use --gains db")
    elif kind != "loss-db" and looks == "loss-db":
        log.warning("these look like losses in dB; if so, use --gains loss-db")
    elif kind != "linear" and looks == "linear" and np.median(finite) < 1e-3:
        log.warning("these look like linear gains, not dB; if so, use --gains linear")
    with np.errstate(over="ignore"):
        return np.sqrt(gains) if kind == "linear" else 10 ** (gains / (20 if kind == "db" else -20))


def warn_if_paths(values: Array, letters: str) -> None:
    paths = None if "p" in letters else path_axis(values)
    if paths and (paths.is_likely or letters[paths.axis] in "bf"):
        summed = f"{letters[: paths.axis]}p{letters[paths.axis + 1 :]}"
        fits = "u" in summed and set("an") & set(summed)
        log.warning(
            "the power falls along axis %d, counting from 0, as over a link's paths. If those are "
            "paths, %s sums them",
            paths.axis,
            f"--axes {summed}" if fits else "the letter p of --axes",
        )


def warn_if_no_channel(variable: Variable, values: Array) -> None:
    if pair := covariance_axes(values):
        letters = covariance_letters(variable, values, pair)
        advice = f"; if so, use --gains covariance --axes {letters[0].letters}" if letters else ""
        log.warning("it holds Hermitian matrices, like covariances and not a channel%s", advice)
    elif kind := resemblance(variable.label, values):
        log.warning("the numbers look like %s", LOOKS[kind])
