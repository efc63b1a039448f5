"""Files of large-scale gains, and the warning for one that is read as a channel."""

import numpy as np

from rcof.channels.guessing import covariance_letters
from rcof.channels.plausibility import LOOKS, covariance_axes, resemblance
from rcof.channels.readers.variable import Variable
from rcof.core.arrays import Array
from rcof.core.errors import InputError, log

GAINS = ("linear", "db", "loss-db", "covariance")


def amplitudes(name: str, gains: Array, kind: str) -> Array:
    """Each link's RMS, from power gains that are "linear", "db" or "loss-db"."""
    if gains.imag.any():
        hint = "; for covariances, use --gains covariance" * bool(covariance_axes(gains))
        raise InputError(f"--gains {kind} takes real power gains, and {name!r} is complex{hint}")
    gains = gains.real
    finite = gains[np.isfinite(gains)]
    if kind == "linear" and (gains < 0).any():
        raise InputError(f"{name!r} has negative gains; if they are in dB, use --gains db")
    looks = resemblance(name, gains)
    if kind == "loss-db" and finite.size and np.median(finite) < 0:
        log.warning("losses in dB are mostly positive; if these are gains, use --gains db")
    elif kind != "loss-db" and looks == "loss-db":
        log.warning("these look like losses in dB; if so, use --gains loss-db")
    elif kind != "linear" and looks == "linear" and np.median(finite) < 1e-3:
        log.warning("these look like linear gains, not dB; if so, use --gains linear")
    with np.errstate(over="ignore"):
        return np.sqrt(gains) if kind == "linear" else 10 ** (gains / (20 if kind == "db" else -20))


def warn_if_no_channel(variable: Variable, values: Array) -> None:
    if pair := covariance_axes(values):
        letters = covariance_letters(variable, values, pair)
        advice = f"; if so, use --gains covariance --axes {letters[0].letters}" if letters else ""
        log.warning("it holds Hermitian matrices, like covariances and not a channel%s", advice)
    elif kind := resemblance(variable.name, values):
        log.warning("the numbers look like %s", LOOKS[kind])
